//! The search of a run for a list of events, leg by leg.

use std::collections::VecDeque;

use super::crossing::{Node, Search, Watched};
use super::events::Event;
use super::watcher::Watchers;
use crate::driver::engine::{Engine, Leg, Position};
use crate::driver::{Bookmark, Zero};
use crate::error::Error;
use crate::solvers::root::crosses;
use crate::system::{Coordinates, State};

/// The halvings that find how much of a failing step can be taken.
const SHORTENINGS: u32 = 30;
/// An adaptive step knows nothing of the functions, and in free flight may span any number of their zeros. So
/// a search begins with legs of this share of a step, which grow by the next factor while they need few halvings.
const FIRST_STRIDE: f64 = 1.0 / 4096.0;
const STRIDE_GROWTH: f64 = 3.0;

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
            arrived = self.travel(engine)?.1;
        }
        Ok(())
    }

    /// Takes one leg towards `end`, from wherever the engine has been put, and stops at any hit in it.
    pub fn leg(&mut self, engine: &mut Engine, end: f64) -> Result<Leg, Error> {
        self.end = end;
        self.ends[1].follow(engine);
        let leg = self.travel(engine)?.0;
        let is_short = engine.anchor.steps == leg.anchor.steps;
        let to = if is_short { engine.here.offset } else { leg.to };
        Ok(Leg { to, ..leg })
    }

    /// The longest step in which the signs along its cubic tell all that it needs to know.
    pub fn longest_unseen(&self) -> f64 {
        match self.zeros.iter().any(Option::is_some) {
            true => 0.0,
            false => self.stride,
        }
    }

    /// Takes and searches one leg, and tells whether that has led to the end.
    #[inline(always)]
    fn travel(&mut self, engine: &mut Engine) -> Result<(Leg, bool), Error> {
        let (mut leg, target) = (engine.open_leg(), self.target(engine.here.time));
        let outcome = (engine.clock.travel(engine, &mut leg, target)).and_then(|arrived| {
            // The grid point from which the end is reached may lie a rounding beyond it.
            if (leg.to > leg.from) == self.forwards {
                self.search(engine, leg)?;
            }
            Ok(arrived && target == self.end)
        });
        match outcome {
            Ok(arrived) => Ok((leg, arrived)),
            Err(error) => (self.search_before_failure(engine, leg))
                .map(|()| (leg, false))
                .ok_or(error),
        }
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
