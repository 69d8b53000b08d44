//! The user's functions, as a search along an orbit sees them.

use super::events::Event;
use super::profile::{GAPS, SAMPLES};
use crate::driver::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::system::{Coordinates, Space, State};

/// A true point of the orbit, with the vector field there.
#[derive(Clone)]
pub struct Node {
    pub position: Position,
    pub flow: Vec<f64>,
    /// The time that passes for each unit of offset.
    pub pace: f64,
}

impl Node {
    pub fn new(engine: &Engine, position: Position) -> Node {
        let mut node = Node {
            flow: position.z.clone(),
            position,
            pace: 1.0,
        };
        node.find_flow(engine);
        node
    }

    /// Becomes the engine's present position.
    #[inline]
    pub fn follow(&mut self, engine: &Engine) {
        (self.position.offset, self.position.time) = (engine.here.offset, engine.here.time);
        (self.position.z.iter_mut().zip(&engine.here.z)).for_each(|(z, here)| *z = *here);
        self.find_flow(engine);
    }

    /// Goes from the end of one adaptive step to the start of the next, where `leg` begins, and tells whether the two
    /// differ. They do by the impulse of a jump of H.
    pub fn leap(
        &mut self,
        engine: &mut Engine,
        leg: Leg,
        start: &mut Position,
    ) -> Result<bool, Error> {
        engine.probe(leg, leg.from, start)?;
        let differs = start.z != self.position.z;
        if differs {
            std::mem::swap(&mut self.position, start);
            self.find_flow(engine);
        }
        Ok(differs)
    }

    #[inline]
    fn find_flow(&mut self, engine: &Engine) {
        engine.flow(self.position.time, &self.position.z, &mut self.flow);
        self.pace = engine.space.clock().map_or(1.0, |clock| self.flow[clock]);
    }

    /// The time at a small further offset.
    #[inline]
    pub fn time_after(&self, lag: f64) -> f64 {
        self.position.time + lag * self.pace
    }
}

/// Whether a step of `engine` may begin elsewhere than the last one has ended.
pub fn may_leap(engine: &Engine) -> bool {
    !engine.clock.is_fixed_by_user() && engine.system.structure().state_switches
}

/// A function of the orbit, and the crossings of it that count.
pub trait Watched {
    /// The function at (t, z).
    fn value(&mut self, t: f64, z: &[f64]) -> f64;
    /// The function at the inner [`SAMPLES`] of the cubic from `a` to `b`.
    fn along(&mut self, a: &Node, b: &Node) -> [f64; GAPS - 1];
    /// Whether crossings in this direction count.
    fn counts(&self, rising: bool) -> bool;
    /// Whether the zero at this point counts.
    fn confirms(&mut self, at: &Position) -> bool;
    /// Whether a hit changes the state.
    fn acts(&self) -> bool;
}

/// An event, with a state in the user's type to hand to its function.
pub struct Watcher<'a, C> {
    event: &'a Event<'a, C>,
    space: Space,
    state: &'a mut State<C>,
}

impl<C: Coordinates> Watched for Watcher<'_, C> {
    #[inline]
    fn value(&mut self, t: f64, z: &[f64]) -> f64 {
        self.space.extract(z, self.state.blocks_mut());
        self.event.at(t, self.state)
    }

    #[inline(always)]
    fn along(&mut self, a: &Node, b: &Node) -> [f64; GAPS - 1] {
        let (space, width) = (self.space, b.position.offset - a.position.offset);
        let on_cubic = |i: usize, [_, by_rise, by_first, by_last]: [f64; 4]| {
            let (from, to) = (a.position.z[i], b.position.z[i]);
            from + by_rise * (to - from)
                + by_first * (width * a.flow[i])
                + by_last * (width * b.flow[i])
        };
        let mut values = [0.0; GAPS - 1];
        for (value, weights) in values.iter_mut().zip(SAMPLES) {
            let (p, q) = self.state.blocks_mut();
            for (i, p) in p.iter_mut().enumerate() {
                *p = on_cubic(i, weights);
            }
            for (i, q) in q.iter_mut().enumerate() {
                *q = on_cubic(space.momenta() + i, weights);
            }
            let elapsed = match space.clock() {
                Some(clock) => on_cubic(clock, weights) - a.position.z[clock],
                None => weights[0] * width,
            };
            *value = self.event.at(a.position.time + elapsed, self.state);
        }
        values
    }

    fn counts(&self, rising: bool) -> bool {
        self.event.rising.is_none_or(|wanted| wanted == rising)
    }

    fn confirms(&mut self, at: &Position) -> bool {
        self.event.angle.is_none_or(|angle| {
            self.space.extract(&at.z, self.state.blocks_mut());
            (self.event.function.at(at.time, self.state) - angle).cos() > 0.0
        })
    }

    fn acts(&self) -> bool {
        self.event.acts()
    }
}

/// A list of events, and a state to hand to them.
pub struct Watchers<'a, C> {
    pub events: &'a [Event<'a, C>],
    pub space: Space,
    pub state: State<C>,
}

impl<C: Coordinates> Watchers<'_, C> {
    #[inline(always)]
    pub fn get(&mut self, index: usize) -> Watcher<'_, C> {
        Watcher {
            event: &self.events[index],
            space: self.space,
            state: &mut self.state,
        }
    }
}

/// The error for the user's function with this `name`.
#[cold]
pub fn not_finite(name: &'static str, value: f64, time: f64) -> Error {
    let remedy = format!("it must be finite along the orbit, and is not at t = {time:?}");
    Error::argument(name, value, &remedy)
}
