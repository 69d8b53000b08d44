//! The user's functions, as a search along an orbit sees them.

use super::crossing::{Node, PIECES, SAMPLES, Watched, point};
use super::events::Event;
use crate::driver::engine::Position;
use crate::error::Error;
use crate::system::{Coordinates, Space, State};

/// An event, with a state in the user's type to hand to its function.
pub struct Watcher<'a, C> {
    event: &'a Event<'a, C>,
    space: Space,
    state: &'a mut State<C>,
}

impl<C: Coordinates> Watched for Watcher<'_, C> {
    #[inline]
    fn value(&mut self, t: f64, z: &[f64]) -> f64 {
        self.space.extract(z, self.state);
        self.event.at(t, self.state)
    }

    #[inline(always)]
    fn along(&mut self, a: &Node, b: &Node) -> [f64; PIECES - 1] {
        let (space, n, width) = (
            self.space,
            self.state.q.as_flat().len(),
            b.position.offset - a.position.offset,
        );
        let ends = |first: usize, n: usize| {
            let (from, to) = (&a.position.z[first..][..n], &b.position.z[first..][..n]);
            let (leaving, arriving) = (&a.flow[first..][..n], &b.flow[first..][..n]);
            move |i: usize, [_, by_rise, by_first, by_last]: [f64; 4]| {
                from[i]
                    + by_rise * (to[i] - from[i])
                    + by_first * (width * leaving[i])
                    + by_last * (width * arriving[i])
            }
        };
        let (momentum, position, mut values) =
            (ends(0, n), ends(space.momenta(), n), [0.0; PIECES - 1]);
        for (value, weights) in values.iter_mut().zip(SAMPLES) {
            let (p, q) = self.state.blocks_mut();
            (p.iter_mut().take(n).enumerate()).for_each(|(i, p)| *p = momentum(i, weights));
            (q[..n].iter_mut().enumerate()).for_each(|(i, q)| *q = position(i, weights));
            let elapsed = (space.clock()).map_or(weights[0] * width, |clock| {
                ends(clock, 1)(0, weights) - a.position.z[clock]
            });
            *value = self.event.at(a.position.time + elapsed, self.state);
        }
        values
    }

    fn counts(&self, rising: bool) -> bool {
        self.event.rising.is_none_or(|wanted| wanted == rising)
    }

    fn confirms(&mut self, t: f64, z: &[f64]) -> bool {
        self.space.extract(z, self.state);
        (self.event.angle)
            .is_none_or(|angle| (self.event.function.at(t, self.state) - angle).cos() > 0.0)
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

    pub fn values(&mut self, at: &Position) -> Vec<f64> {
        (0..self.events.len())
            .map(|index| self.get(index).value(at.time, &at.z))
            .collect()
    }

    /// Checks that every function is finite at this point.
    pub fn check(&mut self, at: &Position) -> Result<(), Error> {
        (0..self.events.len()).try_for_each(|index| point(&mut self.get(index), at).map(|_| ()))
    }
}
