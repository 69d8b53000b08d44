//! The search of a run for a list of events, leg by leg.

mod bookmark;
mod standing;

use standing::Standing;

use super::crossing::Crossing;
use super::events::Event;
use super::profile::rounding::Gauge;
use super::profile::walk::{Walk, finite};
use super::watcher::{Node, Watched, Watchers, may_leap};
use crate::driver::Track;
use crate::driver::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::system::{Coordinates, State};

/// The halvings that find how much of a failing step can be taken.
const SHORTENINGS: u32 = 30;
/// An adaptive step knows nothing of the functions, and in free flight may span any number of their zeros. So
/// a search begins with legs of this share of a step, which grow by the next factor while their samples follow the functions.
const FIRST_STRIDE: f64 = 1.0 / 4096.0;
const STRIDE_GROWTH: f64 = 3.0;
/// The times that one event may act at one instant, as a wall does on a ball in a sharp corner.
const MOST_AT_ONCE: u32 = 100;

/// The search of a run for a list of events.
pub struct Watch<'a, C> {
    watchers: Watchers<'a, C>,
    end: f64,
    forwards: bool,
    /// Whether it has nowhere to go, and only reports the hits that are due.
    is_idle: bool,
    may_leap: bool,
    /// The longest leg, in time.
    stride: f64,
    /// The ends of the last leg. The search stands on the second.
    ends: [Node; 2],
    scratch: Position,
    tracks: Vec<Track>,
    /// The same at the end of the leg that is being searched.
    ahead: Vec<Track>,
    /// Whether the state may have changed since the tracks were made.
    is_changed: bool,
}

impl<'a, C: Coordinates> Watch<'a, C> {
    /// A search from the engine's position, whose state `is_given` or has been reached by steps.
    pub fn new(
        events: &'a [Event<'a, C>],
        state: State<C>,
        engine: &Engine,
        end: f64,
        is_given: bool,
    ) -> Self {
        let (node, space) = (Node::new(engine, engine.here.clone()), engine.space);
        Watch {
            watchers: Watchers {
                events,
                space,
                state,
            },
            end,
            forwards: end > engine.here.time,
            is_idle: end == engine.here.time || !end.is_finite(),
            may_leap: may_leap(engine),
            stride: 0.0,
            ends: [node.clone(), node],
            scratch: engine.here.clone(),
            tracks: vec![
                Track {
                    is_given,
                    ..Track::default()
                };
                events.len()
            ],
            ahead: vec![Track::default(); events.len()],
            is_changed: true,
        }
    }

    pub fn events(&self) -> &'a [Event<'a, C>] {
        self.watchers.events
    }

    /// Calls `task` on the event `index`, where the search stands.
    fn stand(&mut self, engine: &Engine, index: usize, task: impl FnOnce(&mut Standing<'_>)) {
        task(&mut Standing {
            track: &mut self.tracks[index],
            gauge: Gauge {
                watched: &mut self.watchers.get(index),
                scratch: &mut self.scratch.z,
            },
            node: &self.ends[1],
            h: (engine.grid.h).copysign(if self.forwards { 1.0 } else { -1.0 }),
        });
    }

    fn stand_each(&mut self, engine: &Engine, task: impl Fn(&mut Standing<'_>)) {
        (0..self.tracks.len()).for_each(|index| self.stand(engine, index, &task));
    }

    fn has_due(&self) -> bool {
        self.tracks.iter().any(|track| track.due.is_some())
    }

    /// Takes the next hit at the present point that is still to be reported: its event, and whether that was rising.
    pub fn next_due(&mut self, engine: &Engine) -> Result<Option<(usize, bool)>, Error> {
        self.go_on(engine);
        let Some(index) = self.tracks.iter().position(|track| track.due.is_some()) else {
            return Ok(None);
        };
        if self.events()[index].acts() && self.tracks[index].last_hits.1 > MOST_AT_ONCE {
            return Err(piled_up(index, engine.here.time));
        }
        Ok(self.tracks[index].due.take().map(|rising| (index, rising)))
    }

    /// Measures what must be known of the state, should it be changed.
    fn prepare(&mut self, engine: &Engine) {
        self.stand_each(engine, |standing| standing.prepare());
    }

    /// Gets ready for an action.
    pub fn before_action(&mut self, engine: &Engine) {
        self.prepare(engine);
        self.expect_change();
    }

    fn expect_change(&mut self) {
        self.is_changed = true;
        (self.tracks.iter_mut()).for_each(|track| track.is_given = true);
    }

    /// Takes in any change of the state, and begins the search for the events that are new to it.
    fn go_on(&mut self, engine: &Engine) {
        if !self.is_changed {
            return;
        }
        self.ends[1].follow(engine);
        // A search that has turned round begins once the hits that were due have had their turn.
        let is_waiting = self.is_idle || self.has_due();
        self.stand_each(engine, |standing| {
            if !is_waiting || standing.track.side.is_some() {
                standing.go_on();
            }
        });
        self.is_changed = self.tracks.iter().any(|track| track.side.is_none());
        let rest = (self.end - engine.here.time).abs();
        self.stride = match engine.clock.is_fixed_by_user() {
            true => f64::INFINITY,
            false => FIRST_STRIDE * engine.grid.h.abs().min(rest),
        };
    }

    /// Moves the engine to the next hit, or to the end if there is none.
    pub fn seek(&mut self, engine: &mut Engine) -> Result<(), Error> {
        let mut arrived = engine.is_at(self.end)?;
        if !arrived && !self.is_changed {
            // A function may read something that has been changed since the last hit.
            let Position { time, z, .. } = &engine.here;
            let mut tracks = self.tracks.iter().enumerate();
            if tracks.any(|(index, track)| self.watchers.get(index).value(*time, z) != track.value)
            {
                self.expect_change();
            }
        }
        self.go_on(engine);
        if !arrived && !self.has_due() {
            self.check(&engine.here)?;
        }
        while !arrived && !self.has_due() {
            arrived = self.travel(engine, self.end)?.1;
        }
        Ok(())
    }

    /// Takes one leg towards `target`, from wherever the engine has been put, and stops at any hit in it.
    pub fn leg(&mut self, engine: &mut Engine, target: f64) -> Result<Leg, Error> {
        self.go_on(engine);
        self.ends[1].follow(engine);
        for (index, track) in self.tracks.iter_mut().enumerate() {
            let is_calm = track.is_calm();
            track.value = finite::<Track>(&mut self.watchers.get(index), &engine.here)?;
            // Steps that have passed unseen may have had crossings that do not count.
            if is_calm && track.value != 0.0 {
                track.side = Some(track.value.signum() as i8);
            }
        }
        let leg = self.travel(engine, target)?.0;
        let is_short = engine.anchor.steps == leg.anchor.steps;
        let to = if is_short { engine.here.offset } else { leg.to };
        Ok(Leg { to, ..leg })
    }

    /// The longest step, in time, in which the signs along its cubic tell all that it needs to know.
    pub fn longest_unseen(&self) -> f64 {
        match self.tracks.iter().all(Track::is_calm) {
            true => self.stride,
            false => 0.0,
        }
    }

    /// Checks that every function is finite at this point.
    fn check(&mut self, at: &Position) -> Result<(), Error> {
        (0..self.tracks.len())
            .try_for_each(|index| finite::<Track>(&mut self.watchers.get(index), at).map(|_| ()))
    }

    /// Takes and searches one leg towards `goal`, and tells whether that has led there.
    #[inline(always)]
    fn travel(&mut self, engine: &mut Engine, goal: f64) -> Result<(Leg, bool), Error> {
        let (mut leg, target) = (engine.open_leg(), self.target(engine.here.time, goal));
        let outcome = (engine.clock.travel(engine, &mut leg, target)).and_then(|arrived| {
            // The grid point from which the end is reached may lie a rounding beyond it.
            if leg.to != leg.from && (leg.to > leg.from) == self.forwards {
                self.search(engine, leg)?;
            } else {
                self.ends[1].follow(engine);
                self.stand_each(engine, |standing| standing.track.value = standing.value());
            }
            Ok(arrived && engine.here.time == goal)
        });
        let arrived = match outcome {
            Ok(arrived) => arrived,
            Err(error) => self
                .search_before_failure(engine, leg)
                .map(|()| false)
                .ok_or(error)?,
        };
        if engine.here.time == self.end {
            self.stand_each(engine, |standing| standing.reach(standing.instant()));
        }
        Ok((leg, arrived))
    }

    /// The `goal`, or a stride towards it from `now`.
    #[inline]
    fn target(&self, now: f64, goal: f64) -> f64 {
        let stride = self.stride + 4.0 * f64::EPSILON * now.abs();
        match stride < (goal - now).abs() {
            true => now + stride.copysign(goal - now),
            false => goal,
        }
    }

    /// Sets the stride after a leg of this `duration`, in which the samples could follow the functions over this `share`.
    #[inline]
    fn adapt_stride(&mut self, duration: f64, share: f64) {
        if share > 0.4 {
            self.stride = self.stride.max(STRIDE_GROWTH * duration);
        } else if share < 0.1 {
            self.stride = (8.0 * share).max(1.0 / 64.0) * duration;
        }
    }

    /// Finds the first hits in `leg`, at whose end the engine stands, and takes it back to them.
    #[inline(always)]
    fn search(&mut self, engine: &mut Engine, mut leg: Leg) -> Result<(), Error> {
        if self.may_leap && self.ends[1].leap(engine, leg, &mut self.scratch)? {
            self.stand_each(engine, |standing| standing.leap());
            if self.has_due() {
                return engine.stop(leg, leg.from);
            }
        }
        self.ends.swap(0, 1);
        let [from, to] = &mut self.ends;
        to.follow(engine);
        (from.position.offset, to.position.offset) = (leg.from, leg.to);
        let (duration, mut share) = ((to.position.time - from.position.time).abs(), 1.0_f64);

        // A crossing ends the leg there, and then all other events are followed up to that point.
        let (count, mut first, mut index, mut done) = (self.tracks.len(), None, 0, 0);
        while done < count {
            let (track, watcher) = (&mut self.ahead[index], self.watchers.get(index));
            *track = self.tracks[index];
            let (mut walk, value) = (
                Walk::new(engine, leg, watcher, &mut self.scratch),
                track.value,
            );
            let crossing = match leg.to == leg.from {
                true => None,
                false => walk.through(track, [from, to], value)?,
            };
            share = share.min(walk.widest / walk.length());
            if let Some(crossing @ (Crossing::Hit(offset) | Crossing::PileUp(offset))) = crossing {
                if offset != leg.to {
                    engine.stop(leg, offset)?;
                    to.follow(engine);
                    (leg.to, done) = (offset, 0);
                    first = None;
                }
                first.get_or_insert_with(Vec::new).push((index, crossing));
            }
            (index, done) = (if index + 1 < count { index + 1 } else { 0 }, done + 1);
        }
        self.adapt_stride(duration, share);
        match first {
            Some(crossings) => self.meet(engine, &crossings),
            None => {
                std::mem::swap(&mut self.tracks, &mut self.ahead);
                Ok(())
            }
        }
    }

    /// Takes in the `crossings` on which the engine has stopped, and those within rounding of them.
    fn meet(&mut self, engine: &Engine, crossings: &[(usize, Crossing)]) -> Result<(), Error> {
        let is_pile = |(_, crossing): &&(usize, Crossing)| matches!(crossing, Crossing::PileUp(_));
        if let Some((index, _)) = crossings.iter().find(is_pile) {
            return Err(piled_up(*index, engine.here.time));
        }
        std::mem::swap(&mut self.tracks, &mut self.ahead);
        for &(index, _) in crossings {
            self.stand(engine, index, |standing| {
                standing.track.value = standing.value();
                standing.hit();
            });
        }
        self.stand_each(engine, |standing| standing.reach(0.0));
        Ok(())
    }

    /// Looks for hits in as much of a failed `leg` as can be taken. Without any, the engine goes back to
    /// where the leg began.
    fn search_before_failure(&mut self, engine: &mut Engine, leg: Leg) -> Option<()> {
        let (mut good, mut bad, tracks) = (leg.from, leg.to, self.tracks.clone());
        for _ in 0..SHORTENINGS {
            let middle = 0.5 * (good + bad);
            let taken = (engine.stop(leg, middle)).and_then(|()| self.check(&engine.here));
            let is_good =
                taken.is_ok() && (self.end - engine.here.time) * (leg.to - leg.from) > 0.0;
            *(if is_good { &mut good } else { &mut bad }) = middle;
        }
        engine.stop(leg, leg.from).ok()?;
        self.ends[1].follow(engine);
        if good != leg.from
            && engine.stop(leg, good).is_ok()
            && self.search(engine, Leg { to: good, ..leg }).is_ok()
            && self.has_due()
        {
            return Some(());
        }
        self.tracks = tracks;
        engine.stop(leg, leg.from).ok()?;
        self.ends[1].follow(engine);
        None
    }
}

fn piled_up(event: usize, time: f64) -> Error {
    let remedy = format!(
        "the hits of event {event} pile up there, as the bounces of a ball do when it comes to rest; end the search before, as with a terminal event on the energy"
    );
    Error::argument("the time of the next hit", time, &remedy)
}
