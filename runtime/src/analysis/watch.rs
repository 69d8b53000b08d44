//! The search of a run for a list of events, leg by leg.

use std::collections::VecDeque;

use super::crossing::{Node, PIECES, SAMPLES, Search, Watched, point};
use super::events::Event;
use crate::driver::engine::{Engine, Leg, Position};
use crate::driver::{Bookmark, Zero};
use crate::error::Error;
use crate::solvers::root::crosses;
use crate::system::{Coordinates, Space, State};

/// The halvings that find how much of a failing step can be taken.
const SHORTENINGS: u32 = 30;
/// An adaptive step knows nothing of the functions, and in free flight may span any number of their zeros. So
/// a search begins with legs of this share of a step, which grow by the next factor while they need few halvings.
const FIRST_STRIDE: f64 = 1.0 / 4096.0;
const STRIDE_GROWTH: f64 = 3.0;

/// An event, with a state in the user's type to hand to its function.
struct Watcher<'a, C> {
    event: &'a Event<'a, C>,
    space: Space,
    state: &'a mut State<C>,
}

impl<C: Coordinates> Watcher<'_, C> {
    /// An angle is watched through the sine of its distance from the value, which has no jump. The
    /// cosine tells its true zero from the one opposite.
    #[inline(always)]
    fn call(&self, t: f64) -> f64 {
        let value = (self.event.function)(t, self.state);
        (self.event.angle).map_or(value, |angle| (value - angle).sin())
    }
}

impl<C: Coordinates> Watched for Watcher<'_, C> {
    #[inline]
    fn value(&mut self, t: f64, z: &[f64]) -> f64 {
        self.space.extract(z, self.state);
        self.call(t)
    }

    #[inline(always)]
    fn along(&mut self, a: &Node, b: &Node) -> [f64; PIECES - 1] {
        let (space, n, width) = (
            self.space,
            self.state.p.as_flat().len(),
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
            (ends(0, n), ends(space.width(), n), [0.0; PIECES - 1]);
        for (value, weights) in values.iter_mut().zip(SAMPLES) {
            let (p, q) = (
                &mut self.state.p.as_flat_mut()[..n],
                &mut self.state.q.as_flat_mut()[..n],
            );
            for i in 0..n {
                (p[i], q[i]) = (momentum(i, weights), position(i, weights));
            }
            let elapsed = (space.clock()).map_or(weights[0] * width, |clock| {
                ends(clock, 1)(0, weights) - a.position.z[clock]
            });
            *value = self.call(a.position.time + elapsed);
        }
        values
    }

    fn counts(&self, rising: bool) -> bool {
        self.event.rising.is_none_or(|wanted| wanted == rising)
    }

    fn confirms(&mut self, t: f64, z: &[f64]) -> bool {
        self.space.extract(z, self.state);
        (self.event.angle)
            .is_none_or(|angle| ((self.event.function)(t, self.state) - angle).cos() > 0.0)
    }
}

/// A list of events, and a state to hand to them.
struct Watchers<'a, C> {
    events: &'a [Event<'a, C>],
    space: Space,
    state: State<C>,
}

impl<C: Coordinates> Watchers<'_, C> {
    #[inline(always)]
    fn get(&mut self, index: usize) -> Watcher<'_, C> {
        Watcher {
            event: &self.events[index],
            space: self.space,
            state: &mut self.state,
        }
    }

    fn values(&mut self, at: &Position) -> Vec<f64> {
        (0..self.events.len())
            .map(|index| self.get(index).value(at.time, &at.z))
            .collect()
    }

    /// Checks that every function is finite at this point.
    fn check(&mut self, at: &Position) -> Result<(), Error> {
        (0..self.events.len()).try_for_each(|index| point(&mut self.get(index), at).map(|_| ()))
    }
}

/// The search of a run for a list of events.
pub struct Watch<'a, C> {
    watchers: Watchers<'a, C>,
    end: f64,
    forwards: bool,
    /// The longest leg.
    stride: f64,
    ends: [Node; 2],
    scratch: Position,
    /// For each event, the zero on which the search stands, if any.
    zeros: Vec<Option<Zero>>,
    /// For each event, the time at which it last acted.
    acted: Vec<f64>,
    /// The hits at the run's present point that are still to be reported.
    pub due: VecDeque<(usize, bool)>,
}

impl<'a, C: Coordinates> Watch<'a, C> {
    /// A search from the engine's position. It goes on from `bookmark` if that is of the same events.
    pub fn new(
        events: &'a [Event<'a, C>],
        state: State<C>,
        engine: &Engine,
        end: f64,
        bookmark: Option<&Bookmark>,
    ) -> Self {
        let (node, space) = (Node::new(engine, engine.here.clone()), engine.space);
        let forwards = match bookmark {
            Some(bookmark) if end == engine.here.time => bookmark.forwards,
            _ => end > engine.here.time,
        };
        let mut watch = Watch {
            watchers: Watchers {
                events,
                space,
                state,
            },
            end,
            forwards,
            stride: 0.0,
            ends: [node.clone(), node],
            scratch: engine.here.clone(),
            zeros: vec![None; events.len()],
            acted: vec![f64::NAN; events.len()],
            due: VecDeque::new(),
        };
        watch.begin(engine);
        if let Some(bookmark) = bookmark
            && bookmark.forwards == forwards
            && bookmark.values == watch.watchers.values(&engine.here)
        {
            watch.zeros.clone_from(&bookmark.zeros);
            watch.acted.clone_from(&bookmark.acted);
            let counts =
                |&(index, rising): &(usize, bool)| watch.watchers.get(index).counts(rising);
            watch.due = bookmark.due.iter().copied().filter(counts).collect();
        }
        watch
    }

    /// Takes the engine's position as a new start.
    fn begin(&mut self, engine: &Engine) {
        self.ends[1].follow(engine);
        for index in 0..self.zeros.len() {
            self.zeros[index] = self.is_on_zero(engine, index).then_some(Zero::Plain);
        }
        self.stride = match engine.clock.is_fixed_by_user() {
            true => f64::INFINITY,
            false => FIRST_STRIDE * engine.grid.h.abs().min((self.end - engine.here.time).abs()),
        };
    }

    fn is_on_zero(&mut self, engine: &Engine, index: usize) -> bool {
        let watcher = &mut self.watchers.get(index);
        self.ends[1].is_on_zero(watcher, engine.grid.h, &mut self.scratch.z)
    }

    /// What another search needs to go on from the engine's position.
    pub fn bookmark(&mut self, engine: &Engine) -> Bookmark {
        Bookmark {
            values: self.watchers.values(&engine.here),
            forwards: self.forwards,
            due: self.due.clone(),
            zeros: self.zeros.clone(),
            acted: self.acted.clone(),
        }
    }

    /// Goes on after the event `index`, which was `rising` or not, has changed the state.
    pub fn go_on_after(
        &mut self,
        engine: &Engine,
        index: usize,
        rising: bool,
    ) -> Result<(), Error> {
        self.begin(engine);
        let slope = self.ends[1].slope(
            &mut self.watchers.get(index),
            engine.grid.h,
            &mut self.scratch.z,
        );
        if self.zeros[index].is_some() && if rising { slope < 0.0 } else { slope > 0.0 } {
            self.zeros[index] = Some(Zero::Rebound(if self.forwards { slope } else { -slope }));
        }
        if std::mem::replace(&mut self.acted[index], engine.here.time) == engine.here.time {
            return Err(piled_up(index, engine.here.time));
        }
        Ok(())
    }

    /// Moves the engine to the next hit, or to the end if there is none.
    pub fn seek(&mut self, engine: &mut Engine) -> Result<(), Error> {
        self.ends[1].follow(engine);
        let mut arrived = engine.is_at(self.end)?;
        while self.due.is_empty() && !arrived {
            let (mut leg, target) = (engine.open_leg(), self.target(engine.here.time));
            let outcome = engine
                .clock
                .travel(engine, &mut leg, target)
                .and_then(|arrived| {
                    // The grid point from which the end is reached may lie a rounding beyond it.
                    if (leg.to > leg.from) == self.forwards {
                        self.search(engine, leg)?;
                    }
                    Ok(arrived && target == self.end)
                });
            match outcome {
                Ok(outcome) => arrived = outcome,
                Err(error) => self.search_before_failure(engine, leg).ok_or(error)?,
            }
        }
        Ok(())
    }

    /// The end, or a stride towards it from `now`.
    #[inline]
    fn target(&self, now: f64) -> f64 {
        let stride = self.stride + 4.0 * f64::EPSILON * now.abs();
        match stride < (self.end - now).abs() {
            true => now + stride.copysign(self.end - now),
            false => self.end,
        }
    }

    /// Sets the stride after a leg of this `length` that needed halving to this `depth`.
    fn adapt_stride(&mut self, length: f64, depth: u32) {
        self.stride = match depth {
            _ if self.stride == f64::INFINITY => return,
            0 | 1 => self.stride.max(STRIDE_GROWTH * length),
            2 | 3 => self.stride,
            _ => 0.5 * self.stride.min(STRIDE_GROWTH * length),
        };
    }

    /// A function that has rebounded must have left its rounding on the way to its next hit, at `offset` in `leg`.
    fn check_rebound(
        &mut self,
        engine: &mut Engine,
        leg: Leg,
        index: usize,
        offset: f64,
    ) -> Result<(), Error> {
        if let Some(Zero::Rebound(_)) = self.zeros[index] {
            engine.probe(leg, 0.5 * (leg.from + offset), &mut self.scratch)?;
            let middle = Node::new(engine, self.scratch.clone());
            if middle.is_on_zero(
                &mut self.watchers.get(index),
                engine.grid.h,
                &mut self.scratch.z,
            ) {
                engine.stop(leg, leg.from)?;
                return Err(piled_up(index, engine.here.time));
            }
        }
        Ok(())
    }

    /// Notes which functions have left their zeros, after a `leg` with no hit. One that has rebounded must not be
    /// found on the far side: its next hit was then too close to be told from the last.
    fn leave_zeros(&mut self, engine: &mut Engine, leg: Leg) -> Result<(), Error> {
        for index in 0..self.zeros.len() {
            if self.zeros[index].is_some() && !self.is_on_zero(engine, index) {
                let value = self
                    .watchers
                    .get(index)
                    .value(engine.here.time, &engine.here.z);
                if matches!(self.zeros[index], Some(Zero::Rebound(side)) if side.signum() * value < 0.0)
                {
                    engine.stop(leg, leg.from)?;
                    return Err(piled_up(index, engine.here.time));
                }
                self.zeros[index] = None;
            }
        }
        Ok(())
    }

    /// Finds the first hits in `leg`, at whose end the engine stands, and takes it back to them.
    fn search(&mut self, engine: &mut Engine, leg: Leg) -> Result<(), Error> {
        self.ends.swap(0, 1);
        let [from, to] = &mut self.ends;
        to.follow(engine);
        (from.position.offset, to.position.offset) = (leg.from, leg.to);
        let (mut found, mut depth) = (Vec::new(), 0);
        for (index, zero) in self.zeros.iter().enumerate() {
            let watcher = &mut self.watchers.get(index);
            let mut search = Search::new(engine, leg, watcher, &mut self.scratch, zero.is_some());
            if let Some(crossing) = search.first(from, to, 0)? {
                found.push((index, crossing));
            }
            depth = depth.max(search.depth());
        }
        self.adapt_stride((leg.to - leg.from).abs(), depth);

        let distance = |offset: &f64| (offset - leg.from).abs();
        let offsets = found.iter().map(|(_, crossing)| crossing.offset);
        let Some(first) = offsets.min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            return self.leave_zeros(engine, leg);
        };
        for &(index, crossing) in found.iter().filter(|hit| hit.1.offset == first) {
            self.check_rebound(engine, leg, index, crossing.offset)?;
        }
        self.zeros.fill(None);
        if first != leg.to {
            engine.stop(leg, first)?;
        }
        // Later crossings are found again from here, except those that rounding has put behind.
        let close = 1e-9 * (leg.to - leg.from).abs();
        for (index, crossing) in found {
            let value = self
                .watchers
                .get(index)
                .value(engine.here.time, &engine.here.z);
            if crossing.offset == first
                || (distance(&crossing.offset) - distance(&first) <= close
                    && crosses(crossing.before, value))
            {
                self.due.push_back((index, crossing.rising));
            }
        }
        Ok(())
    }

    /// Looks for hits in as much of a failed `leg` as can be taken. Without any, the engine goes back to
    /// where the leg began.
    fn search_before_failure(&mut self, engine: &mut Engine, leg: Leg) -> Option<()> {
        let (mut good, mut bad) = (leg.from, leg.to);
        for _ in 0..SHORTENINGS {
            let middle = 0.5 * (good + bad);
            let taken = engine
                .stop(leg, middle)
                .and_then(|()| self.watchers.check(&engine.here));
            let is_good =
                taken.is_ok() && (self.end - engine.here.time) * (leg.to - leg.from) > 0.0;
            *(if is_good { &mut good } else { &mut bad }) = middle;
        }
        engine.stop(leg, leg.from).ok()?;
        self.ends[1].follow(engine);
        let searched = engine
            .stop(leg, good)
            .and_then(|()| self.search(engine, Leg { to: good, ..leg }));
        if searched.is_ok() && !self.due.is_empty() {
            return Some(());
        }
        engine.stop(leg, leg.from).ok().and(None)
    }
}

fn piled_up(event: usize, time: f64) -> Error {
    let remedy = format!(
        "the hits of event {event} pile up there, as the bounces of a ball do when it comes to rest; end the search before, as with a terminal event on the energy"
    );
    Error::argument("the time of the next hit", time, &remedy)
}
