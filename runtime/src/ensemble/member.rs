//! One member on its way, and how it comes to its outcome.

use super::escort::Escort;
use super::kit::{Kit, Steps, shared};
use super::outcome::{Outcome, Status};
use super::trail::{Point, Trail};
use crate::analysis::Growth;
use crate::error::Error;
use crate::schemes::Scheme;
use crate::stepping::detour;
use crate::switches::Timetable;
use crate::system::{Coordinates, Field, Frame, Hamiltonian, Interval, Model, Space, State};

/// A system with its start, and its place in the input.
#[derive(Clone)]
pub struct Job<H: Hamiltonian> {
    pub number: u64,
    pub system: H,
    pub start: State<H::Coordinates>,
    /// The points of its [`Trail`], once it has been run for a journal.
    pub trail: Vec<Point<H::Coordinates>>,
}

impl<H: Hamiltonian> From<((H, State<H::Coordinates>), u64)> for Job<H> {
    fn from(((system, start), number): ((H, State<H::Coordinates>), u64)) -> Self {
        Job {
            number,
            system,
            start,
            trail: Vec::new(),
        }
    }
}

/// Members share lanes only if their sizes, their integer parameters and their switches in t agree.
pub type Layout = Vec<i64>;

pub struct Member<'e, H: Hamiltonian, S> {
    kit: &'e Kit<'e, H, S>,
    pub job: Job<H>,
    pub model: Model<H>,
    /// H₀.
    pub energy: f64,
    /// What is known so far.
    pub outcome: Outcome<H::Coordinates>,
    pub growth: Option<Growth>,
    /// The steps after which it is next asked whether it has escaped, and those after which that or its trail is due.
    next_escape: u64,
    pub next_check: u64,
    trail: Option<Trail<H::Coordinates>>,
    /// `None` if lanes can do all that is asked.
    pub escort: Option<Box<Escort<'e, H, S>>>,
}

/// A member, or the job that gives none, with its outcome.
pub type Made<'e, H, S> =
    Result<Box<Member<'e, H, S>>, (Job<H>, Outcome<<H as Hamiltonian>::Coordinates>)>;

impl<'e, H: Hamiltonian, S: Scheme> Member<'e, H, S> {
    /// The member of `job`, which is to run `alone` or may not. The error is one that every member would have.
    pub fn new(kit: &'e Kit<'e, H, S>, job: Job<H>, alone: bool) -> Result<Made<'e, H, S>, Error> {
        let (plan, start, t0) = (kit.plan, &job.start, kit.plan.options.start_time);
        plan.check_size(start)?;
        let mut outcome = Outcome::at(t0, start.clone());
        let is_plain =
            kit.steps == Steps::Fixed && kit.carry_tangent.is_none() && !plan.is_watched();
        let unescorted = (is_plain && !alone && start.check_finite(t0).is_ok())
            .then(|| Model::checked(job.system.clone(), start).ok())
            .flatten()
            .filter(|model| model.check_claims(t0, start).is_ok());
        let (model, escort, growth) = match unescorted {
            Some(model) => (model, None, None),
            None => match Self::escort(kit, &job)? {
                Ok((escort, growth)) => (escort.run.model.clone(), Some(escort), growth),
                Err(error) => {
                    outcome.status = Status::Failed(error);
                    return Ok(Err((job, outcome)));
                }
            },
        };
        outcome.samples.reserve_exact(plan.times.len());
        let trail = plan.needs_witness::<H>().then(|| Trail::new(&job, t0));
        Ok(Ok(Box::new(Member {
            kit,
            energy: model.value(t0, start.p.as_flat(), start.q.as_flat()),
            job,
            model,
            outcome,
            growth,
            next_escape: plan.escape_period(),
            next_check: (trail.as_ref()).map_or(plan.escape_period(), |trail| trail.due),
            trail,
            escort,
        })))
    }

    #[allow(clippy::type_complexity)] // Either kind of error, or the two parts.
    fn escort(
        kit: &Kit<'e, H, S>,
        job: &Job<H>,
    ) -> Result<Result<(Box<Escort<'e, H, S>>, Option<Growth>), Error>, Error> {
        let duration = kit.plan.end - kit.plan.options.start_time;
        shared(kit.start(&job.system, &job.start)?.and_then(|mut run| {
            run.engine.headway.must_arrive = !kit.plan.may_end_early();
            let growth = kit.carry_tangent.map(|carry| carry(&mut run, duration));
            Ok((Box::new(Escort::new(run, kit.plan)), growth.transpose()?))
        }))
    }

    /// Whether it starts at rest on a kink, where no lane can hold it.
    pub fn starts_at_rest(&self) -> bool {
        let plan = self.kit.plan;
        let (t, h) = (plan.options.start_time, plan.onward_step().unwrap_or(0.0));
        H::STRUCTURE.kinks
            && detour::starts_at_rest(&self.model, Interval { t, h }, &self.job.start.to_flat())
    }

    pub fn layout(&self) -> Layout {
        let mut layout = vec![self.model.n() as i64, self.model.has_walls().into()];
        self.job.system.layout(&mut layout);
        layout.extend(Timetable::settings(&self.model).map(|x| x.to_bits() as i64));
        layout
    }

    /// Its escort and its outcome, for a member that has both.
    pub fn escorted(&mut self) -> (&mut Escort<'e, H, S>, &mut Outcome<H::Coordinates>) {
        let escort = self.escort.as_mut().expect("a member with an escort");
        (escort, &mut self.outcome)
    }

    /// Moves its outcome to the point `z` of `space`.
    pub fn place(&mut self, space: Space, time: f64, z: &[f64]) {
        space.extract(z, &mut self.outcome.state);
        self.outcome.time = time;
    }

    /// The same for the point of its escort, whose events may have changed H₀.
    pub fn place_at_escort(&mut self) {
        if let Some(escort) = &self.escort {
            let (engine, outcome) = (&escort.run.engine, &mut self.outcome);
            engine.space.extract(&engine.here.z, &mut outcome.state);
            (outcome.time, self.energy) = (engine.here.time, escort.run.start.1);
        }
    }

    fn energy_error(&self) -> f64 {
        let Outcome { time, state, .. } = &self.outcome;
        self.model
            .value(*time, state.p.as_flat(), state.q.as_flat())
            - self.energy
    }

    /// Takes in the tangent vector that comes with `z`, if it has one.
    #[inline]
    fn grow(&mut self, time: f64, z: &[f64]) -> Result<(), Error> {
        let elapsed = (time - self.kit.plan.options.start_time).abs();
        (self.growth.as_mut()).map_or(Ok(()), |growth| growth.add(elapsed, time, z))
    }

    /// Whether it ends where it has been placed, after this many `steps`.
    #[inline(always)]
    fn review(&mut self, steps: u64) -> Option<Status> {
        let plan = self.kit.plan;
        if plan.energy_tolerance.is_some() && !plan.tolerates(self.energy_error()) {
            return Some(Status::Inaccurate);
        }
        if steps < self.next_check {
            return None;
        }
        let Outcome { time, state, .. } = &self.outcome;
        let is_asked = steps >= self.next_escape;
        if is_asked {
            self.next_escape = steps.saturating_add(plan.escape_period());
        }
        self.next_check = self.next_escape;
        if let Some(trail) = &mut self.trail {
            trail.see(steps, *time, state);
            self.next_check = self.next_check.min(trail.due);
        }
        (is_asked && plan.escaped(*time, state)).then_some(Status::Escaped)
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
        let space = match self.kit.steps {
            Steps::Variable => self.model.space().widened(true),
            _ => self.model.space(),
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

    /// Lets its escort take a step, and tells whether the member has ended in it.
    pub fn search_step(&mut self) -> Option<Status> {
        let (escort, outcome) = self.escorted();
        let status = escort
            .step(outcome)
            .unwrap_or_else(|error| Some(Status::Failed(error)))?;
        self.place_at_escort();
        // As in a single run, the chaos of fixed steps is that of the whole ones.
        let is_whole = self.escorted().0.run.engine.here.offset == 0.0;
        if (is_whole || self.kit.steps != Steps::Fixed)
            && let Err(error) = self.grow_with_escort()
            && !matches!(status, Status::Failed(_))
        {
            return Some(Status::Failed(error));
        }
        Some(status)
    }

    fn grow_with_escort(&mut self) -> Result<(), Error> {
        let here = std::mem::take(&mut self.escorted().0.run.engine.here);
        let grown = self.grow(here.time, &here.z);
        self.escorted().0.run.engine.here = here;
        grown
    }

    /// Follows its escort from the end of a step, or from the start, to the end.
    pub fn go_on_alone(&mut self) -> Status {
        let plan = self.kit.plan;
        let sees_each_step = plan.is_watched()
            || self.growth.is_some()
            || plan.energy_tolerance.is_some()
            || !plan.times.is_empty();
        loop {
            let ended = if sees_each_step {
                self.search_step()
            } else {
                self.cruise()
            };
            if let Some(status) = ended {
                return status;
            }
            self.place_at_escort();
            if let Err(error) = self.grow_with_escort() {
                return Status::Failed(error);
            }
            let steps = self.escorted().0.run.engine.anchor.steps;
            if let Some(status) = self.review(steps) {
                return status;
            }
            if let (Some(growth), Some(escort)) = (&mut self.growth, &mut self.escort) {
                growth.renormalise(&mut escort.run.engine);
            }
        }
    }

    /// Takes the steps up to the next check in one go.
    fn cruise(&mut self) -> Option<Status> {
        let (end, next_check) = (self.kit.plan.end, self.next_check);
        let engine = &mut self.escorted().0.run.engine;
        let arrived = engine.advance(end, next_check - engine.anchor.steps);
        self.place_at_escort();
        arrived.map_or_else(
            |error| Some(Status::Failed(error)),
            |arrived| arrived.then_some(Status::Finished),
        )
    }

    /// Ends where it has been placed.
    pub fn finish(mut self, status: Status) -> (Job<H>, Outcome<H::Coordinates>) {
        let (plan, energy_error) = (self.kit.plan, self.energy_error());
        let (time, outcome) = (self.outcome.time, &mut self.outcome);
        let claims = (self.model).check_stated(time, outcome.state.blocks().into());
        let status = claims.map_or_else(Status::Failed, |()| status);
        outcome.status = match status {
            Status::Failed(_) => status,
            _ if !energy_error.is_finite() => {
                let flaw = (&self.model as &dyn Field).flaw(time, &outcome.state.to_flat());
                Status::Failed(Error::not_finite(time, flaw))
            }
            _ if !plan.tolerates(energy_error) => Status::Inaccurate,
            Status::Finished if plan.escaped(time, &outcome.state) => Status::Escaped,
            _ => status,
        };
        outcome.energy_error = energy_error;
        // Lanes take the samples in a fixed step before the step itself.
        let reached = (plan.times).partition_point(|&t| (time - t) * plan.direction() >= 0.0);
        outcome.samples.truncate(reached);
        if outcome.samples.len() < plan.times.len() {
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
