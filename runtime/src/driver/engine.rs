//! Moving along the grid, and to the times between its points.
//!
//! The run has a last grid point, the *anchor*, and shows a point at some offset from it. The trajectory
//! does not go on from that point, so asking for output never changes it. Which steps lead to a given time,
//! and how an offset is reached, is for the [`Clock`] to say.
//!
//! On a fixed grid, the point shown is the stepper's own. The engine of one large system keeps no copy of it until
//! something asks it to [`show`](Engine::show) one, as a side step or a search for events does.

use std::sync::Arc;

use super::adaptive::OwnSteps;
use super::clock::{Clock, Fixed, Transformed};
use super::side_step::SideSteps;
use super::split::Splitter;
use crate::error::Error;
use crate::manifold::Shared;
use crate::safeguards::{Fault, Headway, Progress};
use crate::solvers::Details;
use crate::stepping::{Bulk, FURTHEST, Grid, Problem, Stepper};
use crate::switches::Timetable;
use crate::system::{Blocks, Interval, Space, System};

/// A point of the orbit, on the grid or off it.
#[derive(Clone, Default)]
pub struct Position {
    /// The size of the side step from the anchor.
    pub offset: f64,
    pub time: f64,
    /// The state of each member, one after another, or a state and its tangent vector.
    pub z: Vec<f64>,
}

/// A grid point that the run has reached.
#[derive(Clone, Copy, Default)]
pub struct Anchor {
    pub index: i64,
    /// The time since the origin of the grid.
    pub elapsed: f64,
    /// The steps that led there, in either direction.
    pub steps: u64,
}

/// A move within one cell of the grid, between two offsets from `anchor`.
#[derive(Clone, Copy)]
pub struct Leg {
    pub anchor: Anchor,
    pub from: f64,
    pub to: f64,
}

#[derive(Clone)]
pub struct Engine {
    pub stepper: Box<dyn Stepper>,
    /// The system that is stepped.
    pub system: Arc<System>,
    /// Its constraints.
    pub manifold: Option<Shared>,
    pub space: Space,
    /// Whether a step may hold an impulse.
    pub has_jumps: bool,
    pub clock: &'static dyn Clock,
    pub grid: Grid,
    pub anchor: Anchor,
    /// What the user sees, and what the method tells of the step that led there. Its `z` may be empty until the
    /// engine is asked to [`show`](Self::show) it.
    pub here: Position,
    pub details: Details,
    /// For steps that are not fixed.
    pub headway: Headway,
    pub(super) side_steps: SideSteps,
    /// For a system with switches in t.
    splitter: Option<Splitter>,
}

impl Engine {
    /// An engine at `starts`: one, or one for each member of an ensemble.
    pub fn new(mut stepper: Box<dyn Stepper>, problem: &Problem, h: f64, starts: &[f64]) -> Engine {
        let t0 = problem.options.start_time;
        stepper.begin(Interval { t: t0, h }, starts, None);
        Engine::around(stepper, problem, h, starts.to_vec())
    }

    /// The engine of a single run, which makes no copy of its `start` that it can do without.
    pub fn single(
        mut stepper: Box<dyn Stepper>,
        problem: &Problem,
        h: f64,
        mut start: Vec<f64>,
    ) -> Engine {
        let t = problem.options.start_time;
        match stepper.bulk().filter(|_| problem.space.clock().is_none()) {
            Some(bulk) => {
                let mut hand_over = |own: &mut Vec<f64>| *own = std::mem::take(&mut start);
                bulk.begin_in_place(Interval { t, h }, &mut hand_over, None);
            }
            None => stepper.begin(Interval { t, h }, &start, None),
        }
        Engine::around(stepper, problem, h, start)
    }

    /// The engine of a stepper that has begun, which shows `z`.
    fn around(mut stepper: Box<dyn Stepper>, problem: &Problem, h: f64, z: Vec<f64>) -> Engine {
        let t0 = problem.options.start_time;
        let clock: &dyn Clock = match problem.space.clock() {
            Some(_) => &Transformed,
            None if stepper.adaptive().is_some() => &OwnSteps,
            None => &Fixed,
        };
        let timetable = stepper
            .adaptive()
            .is_none()
            .then(|| Timetable::new(problem.system()))
            .flatten();
        Engine {
            splitter: timetable.map(|timetable| Splitter::new(timetable, &mut *stepper)),
            stepper,
            system: Arc::clone(problem.system()),
            manifold: problem.manifold.clone(),
            space: problem.space,
            has_jumps: problem.system().structure().jumps,
            clock,
            grid: Grid { t0, h },
            anchor: Anchor::default(),
            here: Position {
                offset: 0.0,
                time: t0,
                z,
            },
            details: Details::default(),
            headway: Headway::default(),
            side_steps: SideSteps::default(),
        }
    }

    /// The flow at a point of the orbit, with the forces of any constraints. Where those are not determined, it is that of H alone.
    #[inline]
    pub fn flow(&self, time: f64, z: &[f64], out: &mut [f64]) {
        self.system.flow(time, z, out);
        if self
            .manifold
            .as_ref()
            .is_some_and(|manifold| manifold.with(|manifold| manifold.react(time, z, out).is_err()))
        {
            self.system.flow(time, z, out);
        }
    }

    /// Checks that `state` meets any constraints.
    #[inline]
    pub fn check_constraints(&self, time: f64, state: (&[f64], &[f64])) -> Result<(), Error> {
        (self.manifold.as_ref()).map_or(Ok(()), |manifold| {
            manifold.with(|manifold| manifold.check(time, self.grid.h, state.into()))
        })
    }

    /// Fills the point in `here`, and keeps it up to date from now on.
    #[inline]
    pub fn show(&mut self) {
        if self.here.z.is_empty() {
            self.here.z = self.point();
        }
    }

    /// The same, for an engine that is handed on.
    pub fn shown(mut self) -> Engine {
        self.show();
        self
    }

    /// A copy of the point where it stands.
    pub fn point(&self) -> Vec<f64> {
        let mut z = self.here.z.clone();
        if z.is_empty() {
            z.resize(self.space.length(), 0.0);
            self.stepper.read(&mut z);
        }
        z
    }

    /// The stepper, while it alone has that point.
    #[inline(always)]
    fn unshown(&mut self) -> Option<&mut dyn Bulk> {
        self.here.z.is_empty().then(|| self.stepper.bulk())?
    }

    /// Writes the user's part of that point to `state`.
    #[inline(always)]
    pub fn extract(&mut self, state: Blocks<'_>) {
        if let Some(bulk) = self.unshown() {
            bulk.read_blocks(state.into());
        } else {
            self.space.extract(&self.here.z, state);
        }
    }

    /// Goes on from `here`, whose state may have been changed, with steps of `h`.
    pub fn go_on(&mut self, h: f64) {
        self.show();
        let next = self.regrid(h);
        self.stepper.write(next, &self.here.z);
    }

    /// The same as a new run from `state`, which measures its energy from there. The user's H is `energy`.
    #[inline]
    pub fn start_again(&mut self, state: (&[f64], &[f64]), energy: f64) {
        let (space, first) = (self.space, self.regrid(self.clock.step_after_change(self)));
        let stepped = space.clock().is_none().then_some(energy);
        if let Some(bulk) = self.unshown() {
            bulk.begin_in_place(first, &mut |z| space.embed(state, energy, z), stepped);
        } else {
            space.embed(state, energy, &mut self.here.z);
            self.stepper.begin(first, &self.here.z, stepped);
        }
    }

    /// Measures the energy from `start`, which the run had at `time`, and goes on from `here`.
    pub fn measure_from(&mut self, time: f64, start: &[f64], h: f64) {
        let t = self.space.clock().map_or(time, |_| self.grid.t0);
        self.show();
        self.stepper.begin(Interval { t, h }, start, None);
        self.go_on(h);
    }

    /// Makes `here` the anchor of a grid with steps of `h`, and returns the step from there.
    #[inline]
    fn regrid(&mut self, h: f64) -> Interval {
        self.clock.regrid(self, h);
        self.side_steps.forget();
        (self.here.offset, self.details) = (0.0, Details::default());
        self.grid.interval(self.anchor.index, 1)
    }

    /// Begins a grid in t at `here`, with steps of `h`.
    pub(super) fn start_grid_here(&mut self, h: f64) {
        let t0 = self.here.time;
        self.grid = Grid { t0, h };
        self.anchor = self.anchor_at(0, &self.here.z);
    }

    /// Goes to the next grid point in the direction of h.
    pub fn step(&mut self) -> Result<(), Error> {
        self.clock.step(self)
    }

    /// Goes towards `target` past at most `limit` grid points, and tells whether it has arrived.
    #[inline]
    pub fn advance(&mut self, target: f64, limit: u64) -> Result<bool, Error> {
        if self.is_at(target)? {
            return Ok(true);
        }
        let must_arrive = self.headway.must_arrive;
        self.headway.must_arrive |= limit as f64 > FURTHEST;
        let arrived = self.clock.advance(self, target, limit);
        self.headway.must_arrive = must_arrive;
        arrived
    }

    /// Goes to `target` if that takes no step, and tells whether it has. Most samples of an adaptive run lie in the same step as the one before.
    #[inline(always)]
    pub fn move_within_step(&mut self, target: f64) -> bool {
        let Some(offset) = self.stepper.read_at(target, &mut self.here.z) else {
            return false;
        };
        (self.here.offset, self.here.time) = (offset, target);
        true
    }

    /// Checks that variable steps will reach `target`, from the time `elapsed` after this many `steps`.
    #[inline]
    pub fn check_headway(&mut self, steps: u64, elapsed: f64, target: f64) -> Result<(), Fault> {
        let (time, rejected) = ([self.grid.t0, elapsed], 0);
        match self.headway.is_due(steps, target - time[0] - elapsed) {
            true => self.headway.check(
                Progress {
                    steps,
                    rejected,
                    time,
                },
                target,
                1.0,
            ),
            false => Ok(()),
        }
    }

    /// Whether the engine shows the time `target`, which must be finite.
    #[inline]
    pub fn is_at(&self, target: f64) -> Result<bool, Error> {
        if !target.is_finite() {
            return Err(Error::argument(
                "the target time",
                target,
                "give a finite time",
            ));
        }
        Ok(self.here.time == target)
    }

    /// The time of the anchor.
    pub fn anchor_time(&self) -> f64 {
        self.grid.t0 + self.anchor.elapsed
    }

    /// Begins a leg here, so that the engine can come back into it.
    pub fn open_leg(&mut self) -> Leg {
        self.clock.open_leg(self);
        Leg {
            anchor: self.anchor,
            from: self.here.offset,
            to: 0.0,
        }
    }

    /// Steps to a grid point and shows it, or the last one reached.
    pub fn run_to(&mut self, index: i64) -> Result<(), Error> {
        match self.take(self.grid, self.anchor.index, index) {
            Ok(()) => self.arrive(index),
            Err((reached, fault)) => {
                self.arrive(reached);
                return Err(fault.at(self.here.time));
            }
        }
        Ok(())
    }

    /// The same for a stepper with lanes, which cannot fail. It shows nothing.
    pub fn glide_to(&mut self, index: i64) {
        _ = self.take(self.grid, self.anchor.index, index);
        self.anchor.index = index;
    }

    /// Puts the engine on the grid point `index`, where the state is `z`.
    pub fn stand_at(&mut self, index: i64, z: &[f64]) {
        self.stepper.write(self.grid.interval(index, 1), z);
        self.side_steps.forget();
        self.arrive(index);
        self.anchor.steps = index.unsigned_abs();
    }

    /// As [`Stepper::advance`], with the steps split at switches.
    #[inline(always)]
    fn take(&mut self, grid: Grid, from: i64, to: i64) -> Result<(), (i64, Fault)> {
        match &mut self.splitter {
            Some(splitter) => splitter.advance(&mut *self.stepper, grid, from, to),
            None => self.stepper.advance(grid, from, to),
        }
    }

    /// Moves the stepper alone, by one step of size `h` from the time `t`.
    pub fn take_one(&mut self, t: f64, h: f64) -> Result<(), Fault> {
        (self.take(Grid { t0: t, h }, 0, 1)).map_err(|(_, fault)| fault)
    }

    /// Shows the grid point on which the stepper stands.
    #[inline(always)]
    pub(super) fn arrive(&mut self, index: i64) {
        self.anchor.steps += index.abs_diff(self.anchor.index);
        if !self.here.z.is_empty() {
            self.stepper.read(&mut self.here.z);
        }
        self.anchor = self.anchor_at(index, &self.here.z);
        (self.here.offset, self.here.time) = (0.0, self.anchor_time());
        self.details = self.stepper.work().details;
    }

    /// Undoes `leg`, which must be the last, and stops at `offset` instead.
    pub fn stop(&mut self, leg: Leg, offset: f64) -> Result<(), Error> {
        self.clock.stop(self, leg, offset)
    }

    /// The position at `offset` in `leg`, which must be the last. The engine stays where it is.
    pub fn probe(&mut self, leg: Leg, offset: f64, position: &mut Position) -> Result<(), Error> {
        self.clock.probe(self, leg, offset, position)
    }

    /// The grid point `index`, where the state is `z`.
    #[inline(always)]
    pub fn anchor_at(&self, index: i64, z: &[f64]) -> Anchor {
        let elapsed = (self.space.clock()).map_or(index as f64 * self.grid.h, |clock| z[clock]);
        Anchor {
            index,
            elapsed,
            ..self.anchor
        }
    }

    /// The time since the grid's origin at `offset` from `anchor`, where the state is `z`.
    #[inline]
    pub fn elapsed(&self, anchor: Anchor, offset: f64, z: &[f64]) -> f64 {
        (self.space.clock()).map_or(anchor.elapsed + offset, |clock| z[clock])
    }

    /// The time at `offset` in `leg`, where the state is `z`.
    #[inline]
    pub fn time_at(&self, leg: Leg, offset: f64, z: &[f64]) -> f64 {
        self.grid.t0 + self.elapsed(leg.anchor, offset, z)
    }
}
