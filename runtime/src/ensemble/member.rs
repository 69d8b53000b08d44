//! One member on its way, and how it comes to its outcome.

use std::sync::Arc;

use super::outcome::{Outcome, Status};
use super::setup::{Input, Setup, shared};
use super::single::SingleRun;
use super::trail::{Point, Trail};
use crate::analysis::Growth;
use crate::error::Error;
use crate::stepping::detour;
use crate::switches::Timetable;
use crate::system::{Coordinates, Frame, Interval, Kernel, Source, Space, State, System};

/// A system with its start, and its place in the input.
#[derive(Clone)]
pub struct Job<C: Coordinates> {
    pub number: u64,
    pub source: Arc<dyn Source>,
    pub start: State<C>,
    /// The points of its [`Trail`], once it has been run for a journal.
    pub trail: Vec<Point<C>>,
}

impl<C: Coordinates> From<(Input<C>, u64)> for Job<C> {
    fn from(((source, start), number): (Input<C>, u64)) -> Self {
        Job {
            number,
            source,
            start,
            trail: Vec::new(),
        }
    }
}

/// Members share lanes only if their sizes, their integer parameters and their switches in t agree.
pub type SharingKey = Vec<i64>;

pub struct Member<'e, C: Coordinates> {
    setup: &'e Setup<'e, C>,
    pub job: Job<C>,
    pub system: Arc<System>,
    /// H₀.
    pub energy: f64,
    /// What is known so far.
    pub outcome: Outcome<C>,
    pub growth: Option<Growth>,
    /// The steps after which it is next asked whether it has escaped, and those after which that or its trail is due.
    next_escape: u64,
    pub next_check: u64,
    trail: Option<Trail<C>>,
    /// `None` if lanes can do all that is asked.
    pub single: Option<Box<SingleRun<'e, C>>>,
}

/// A member, or the job that gives none, with its outcome.
pub type Made<'e, C> = Result<Box<Member<'e, C>>, (Job<C>, Outcome<C>)>;

impl<'e, C: Coordinates> Member<'e, C> {
    /// The member of `job`, which is to run `alone` or may not. The error is one that every member would have.
    pub fn new(setup: &'e Setup<'e, C>, job: Job<C>, alone: bool) -> Result<Made<'e, C>, Error> {
        let (settings, start, t0) = (
            setup.settings,
            &job.start,
            setup.settings.options.start_time,
        );
        settings.check_size(start)?;
        let mut outcome = Outcome::at(t0, start.clone());
        let is_plain = setup.is_fixed() && !setup.has_chaos && !settings.is_watched();
        let in_lanes_only = (is_plain && !alone && start.point().check_finite(t0).is_ok())
            .then(|| System::fitting(Arc::clone(&job.source), start.point()).ok())
            .flatten()
            .filter(|system| system.check_claims(t0, start.point()).is_ok());
        let (system, single, growth) = match in_lanes_only {
            Some(system) => (system, None, None),
            None => match Self::single(setup, &job)? {
                Ok((single, growth)) => (single.run.system.clone(), Some(single), growth),
                Err(error) => {
                    outcome.status = Status::Failed(error);
                    return Ok(Err((job, outcome)));
                }
            },
        };
        outcome.samples.reserve_exact(settings.times.len());
        let trail = settings
            .needs_witness(&setup.facts)
            .then(|| Trail::new(&job, t0));
        Ok(Ok(Box::new(Member {
            setup,
            energy: system.value(Kernel::Energy, t0, start.blocks()),
            job,
            system,
            outcome,
            growth,
            next_escape: settings.escape_period(),
            next_check: (trail.as_ref()).map_or(settings.escape_period(), |trail| trail.due),
            trail,
            single,
        })))
    }

    #[allow(clippy::type_complexity)] // Either kind of error, or the two parts.
    fn single(
        setup: &Setup<'e, C>,
        job: &Job<C>,
    ) -> Result<Result<(Box<SingleRun<'e, C>>, Option<Growth>), Error>, Error> {
        let duration = setup.settings.end - setup.settings.options.start_time;
        shared(setup.start(&job.source, &job.start).and_then(|mut run| {
            run.engine.headway.must_arrive = !setup.settings.may_end_early();
            let growth = setup.has_chaos.then(|| run.carry_tangent(duration));
            Ok((
                Box::new(SingleRun::new(run, job.start.clone(), setup.settings)),
                growth.transpose()?,
            ))
        }))
    }

    /// Whether it starts at rest on a kink, where no lane can hold it.
    pub fn starts_at_rest(&self) -> bool {
        let settings = self.setup.settings;
        let (t, h) = (
            settings.options.start_time,
            settings.onward_step().unwrap_or(0.0),
        );
        self.system.structure().kinks
            && detour::starts_at_rest(&self.system, Interval { t, h }, &self.job.start.to_flat())
    }

    pub fn layout(&self) -> SharingKey {
        let mut layout = vec![
            self.system.space().width() as i64,
            self.system.has_walls().into(),
        ];
        layout.extend(self.job.source.integers());
        layout.extend(Timetable::settings(&self.system).map(|x| x.to_bits() as i64));
        layout
    }

    /// Its single run and its outcome, for a member that has both.
    pub fn single_run(&mut self) -> (&mut SingleRun<'e, C>, &mut Outcome<C>) {
        let single = self
            .single
            .as_mut()
            .expect("a member that has its single run");
        (single, &mut self.outcome)
    }

    /// Moves its outcome to the point `z` of `space`.
    pub fn place(&mut self, space: Space, time: f64, z: &[f64]) {
        space.extract(z, self.outcome.state.blocks_mut());
        self.outcome.time = time;
    }

    /// The same for the point of its single run, whose events may have changed H₀.
    pub fn place_at_single(&mut self) {
        if let Some(single) = &self.single {
            let (engine, outcome) = (&single.run.engine, &mut self.outcome);
            engine
                .space
                .extract(&engine.here.z, outcome.state.blocks_mut());
            (outcome.time, self.energy) = (engine.here.time, single.run.start.1);
        }
    }

    fn energy_error(&self) -> f64 {
        let Outcome { time, state, .. } = &self.outcome;
        self.system.value(Kernel::Energy, *time, state.blocks()) - self.energy
    }

    /// Takes in the tangent vector that comes with `z`, if it has one.
    #[inline]
    fn grow(&mut self, time: f64, z: &[f64]) -> Result<(), Error> {
        let elapsed = (time - self.setup.settings.options.start_time).abs();
        (self.growth.as_mut()).map_or(Ok(()), |growth| growth.add(elapsed, time, z))
    }

    /// Whether it ends where it has been placed, after this many `steps`.
    #[inline(always)]
    fn review(&mut self, steps: u64) -> Option<Status> {
        let settings = self.setup.settings;
        if settings.energy_tolerance.is_some() && !settings.tolerates(self.energy_error()) {
            return Some(Status::Inaccurate);
        }
        if steps < self.next_check {
            return None;
        }
        let Outcome { time, state, .. } = &self.outcome;
        let is_asked = steps >= self.next_escape;
        if is_asked {
            self.next_escape = steps.saturating_add(settings.escape_period());
        }
        self.next_check = self.next_escape;
        if let Some(trail) = &mut self.trail {
            trail.see(steps, *time, state);
            self.next_check = self.next_check.min(trail.due);
        }
        (is_asked && settings.escaped(*time, state)).then_some(Status::Escaped)
    }

    /// The same for the end of a step in a lane of a `frame`, at `time`. `z` is scratch.
    #[inline(always)]
    pub fn review_lane(
        &mut self,
        (frame, lane): (&Frame, usize),
        time: f64,
        steps: u64,
        z: &mut [f64],
    ) -> Option<Status> {
        let space = match self.setup.is_variable {
            true => self.system.space().widened(true),
            false => self.system.space(),
        };
        (self.outcome.state).fill(|i| frame.z[space.index(i)].0[lane]);
        self.outcome.time = time;
        if self.growth.is_some() {
            frame.read(lane, z);
            if let Err(error) = self.grow(time, z) {
                return Some(Status::Failed(error));
            }
        }
        self.review(steps)
    }

    /// Lets its single run take a step, and tells whether the member has ended in it.
    pub fn search_step(&mut self) -> Option<Status> {
        let (single, outcome) = self.single_run();
        let status = single
            .step(outcome)
            .unwrap_or_else(|error| Some(Status::Failed(error)))?;
        self.place_at_single();
        // As in a single run, the chaos of fixed steps is that of the whole ones.
        let is_whole = self.single_run().0.run.engine.here.offset == 0.0;
        if (is_whole || !self.setup.is_fixed())
            && let Err(error) = self.grow_with_single()
            && !matches!(status, Status::Failed(_))
        {
            return Some(Status::Failed(error));
        }
        Some(status)
    }

    fn grow_with_single(&mut self) -> Result<(), Error> {
        let here = std::mem::take(&mut self.single_run().0.run.engine.here);
        let grown = self.grow(here.time, &here.z);
        self.single_run().0.run.engine.here = here;
        grown
    }

    /// Follows its single run from the end of a step, or from the start, to the end.
    pub fn go_on_alone(&mut self) -> Status {
        let settings = self.setup.settings;
        let sees_each_step = settings.is_watched()
            || self.growth.is_some()
            || settings.energy_tolerance.is_some()
            || !settings.times.is_empty();
        loop {
            let ended = if sees_each_step {
                self.search_step()
            } else {
                self.cruise()
            };
            if let Some(status) = ended {
                return status;
            }
            self.place_at_single();
            if let Err(error) = self.grow_with_single() {
                return Status::Failed(error);
            }
            let steps = self.single_run().0.run.engine.anchor.steps;
            if let Some(status) = self.review(steps) {
                return status;
            }
            if let (Some(growth), Some(single)) = (&mut self.growth, &mut self.single) {
                growth.renormalise(&mut single.run.engine);
            }
        }
    }

    /// Takes the steps up to the next check in one go.
    fn cruise(&mut self) -> Option<Status> {
        let (end, next_check) = (self.setup.settings.end, self.next_check);
        let engine = &mut self.single_run().0.run.engine;
        let arrived = engine.advance(end, next_check - engine.anchor.steps);
        self.place_at_single();
        arrived.map_or_else(
            |error| Some(Status::Failed(error)),
            |arrived| arrived.then_some(Status::Finished),
        )
    }

    /// Ends where it has been placed.
    pub fn finish(mut self, status: Status) -> (Job<C>, Outcome<C>) {
        let (settings, energy_error) = (self.setup.settings, self.energy_error());
        let (time, outcome) = (self.outcome.time, &mut self.outcome);
        let claims = (self.system).check_stated(time, outcome.state.blocks());
        let status = claims.map_or_else(Status::Failed, |()| status);
        outcome.status = match status {
            Status::Failed(_) => status,
            _ if !energy_error.is_finite() => {
                let flaw = self.system.flaw(time, &outcome.state.to_flat());
                Status::Failed(Error::not_finite(time, flaw))
            }
            _ if !settings.tolerates(energy_error) => Status::Inaccurate,
            Status::Finished if settings.escaped(time, &outcome.state) => Status::Escaped,
            _ => status,
        };
        outcome.energy_error = energy_error;
        // Lanes take the samples in a fixed step before the step itself.
        let reached =
            (settings.times).partition_point(|&t| (time - t) * settings.direction() >= 0.0);
        outcome.samples.truncate(reached);
        if outcome.samples.len() < settings.times.len() {
            outcome.samples.shrink_to_fit();
        }
        if outcome.extremes.iter().any(|range| range.min > range.max) {
            outcome.extremes.clear();
        }
        if let Some(growth) = self.growth.filter(Growth::has_begun) {
            (outcome.megno, outcome.lyapunov) = (Some(growth.megno()), Some(growth.lyapunov()));
        }
        self.job.trail = self.trail.map_or(Vec::new(), Trail::into_points);
        (self.job, self.outcome)
    }
}
