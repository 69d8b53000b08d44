//! One member on its way, and how it comes to its outcome.

use std::sync::Arc;

use super::outcome::Status;
use super::settings::{Settings, Span};
use super::setup::{Input, Setup, shared};
use super::single;
use super::summary::Summary;
use super::trail::{Point, Trail};
use crate::analysis::{Growth, Ranges, Watch};
use crate::driver::Run;
use crate::error::Error;
use crate::stepping::detour;
use crate::switches::Timetable;
use crate::system::{Flat, FlatState, Interval, Kernel, Source, System};

/// A system with its start, and its place in the input.
#[derive(Clone)]
pub struct Job {
    pub number: u64,
    pub source: Arc<dyn Source>,
    pub start: FlatState,
    pub span: Span,
    /// The points of its [`Trail`], once it has been run for a journal.
    pub trail: Vec<Point>,
}

impl Job {
    pub fn new(settings: &Settings<'_>, (source, start): Input, number: u64) -> Result<Job, Error> {
        Ok(Job {
            number,
            source,
            start,
            span: settings.checked_span(number)?,
            trail: Vec::new(),
        })
    }
}

/// Members share lanes only if their sizes, their directions, their integer parameters and their switches in t agree.
pub type SharingKey = Vec<i64>;

pub struct Member<'e> {
    pub setup: &'e Setup<'e>,
    pub job: Job,
    /// The times of its samples.
    pub times: &'e [f64],
    pub system: Arc<System>,
    /// H₀.
    pub energy: f64,
    /// What is known so far.
    pub summary: Summary,
    pub growth: Option<Growth>,
    /// The steps after which it is next asked whether it has escaped, and those after which that or its trail is due.
    next_escape: u64,
    pub next_check: u64,
    trail: Option<Trail>,
    /// Its [own run](single), unless lanes can do all that is asked, and the searches of that.
    pub run: Option<Box<Run>>,
    pub watch: Option<Box<Watch<'e, Flat>>>,
    pub ranges: Option<Box<Ranges<'e>>>,
}

/// A member, or the job that gives none, with its outcome.
pub type Made<'e> = Result<Box<Member<'e>>, (Job, Summary)>;

impl<'e> Member<'e> {
    /// The member of `job`, which is to run `alone` or may not. The error is one that every member would have.
    pub fn new(setup: &'e Setup<'e>, job: Job, alone: bool) -> Result<Made<'e>, Error> {
        let (settings, start) = (setup.settings, &job.start);
        let (t0, sampled) = (job.span.start, settings.samples_in(job.span));
        settings.check_size(start)?;
        let mut summary = Summary::new(settings, &job);
        let is_plain = setup.is_fixed() && !settings.has_chaos && !settings.is_watched();
        let in_lanes_only = (is_plain && !alone && start.point().check_finite(t0).is_ok())
            .then(|| System::fitting(Arc::clone(&job.source), start.point()).ok())
            .flatten()
            .filter(|system| system.check_claims(t0, start.point()).is_ok())
            .filter(|system| {
                settings
                    .scheme
                    .check_start(system, t0, start.point())
                    .is_ok()
            });
        let (system, mut run, growth) = match in_lanes_only {
            Some(system) => (system, None, None),
            None => match shared(single::start(settings, &job))? {
                Ok((run, growth)) => (run.system.clone(), Some(run), growth),
                Err(error) => {
                    summary.status = Status::Failed(error);
                    summary.keep_samples(0);
                    return Ok(Err((job, summary)));
                }
            },
        };
        let trail = settings
            .needs_witness(&setup.facts)
            .then(|| Trail::new(&job, t0));
        Ok(Ok(Box::new(Member {
            setup,
            energy: system.value(Kernel::Energy, t0, start.blocks()),
            watch: (run.as_mut().filter(|_| !settings.events.is_empty()))
                .map(|run| run.watch(&settings.events, start, job.span.end).into()),
            ranges: (run.as_ref().filter(|_| !settings.ranged.is_empty()))
                .map(|run| Ranges::new(&settings.ranged, start.clone(), &run.engine).into()),
            job,
            times: &settings.times[sampled],
            system,
            summary,
            growth,
            next_escape: settings.escape_period(),
            next_check: (trail.as_ref()).map_or(settings.escape_period(), |trail| trail.due),
            trail,
            run,
        })))
    }

    /// Whether it starts at rest on a kink, where no lane can hold it.
    pub fn starts_at_rest(&self) -> bool {
        let h = self
            .setup
            .settings
            .onward_step(self.job.span)
            .unwrap_or(0.0);
        let t = self.summary.time;
        self.system.structure().kinks
            && detour::starts_at_rest(&self.system, Interval { t, h }, &self.job.start.to_flat())
    }

    pub fn sharing_key(&self) -> SharingKey {
        let (n, has_walls) = (self.system.space().width(), self.system.has_walls());
        let mut key = vec![n as i64, has_walls.into(), self.job.span.direction() as i64];
        key.extend(self.job.source.integers());
        key.extend(Timetable::settings(&self.system).map(|x| x.to_bits() as i64));
        key
    }

    /// The time of its next sample, or else the end.
    pub fn target(&self) -> f64 {
        *self
            .times
            .get(self.summary.samples.count())
            .unwrap_or(&self.job.span.end)
    }

    fn energy_error(&self) -> f64 {
        let Summary {
            time, state, work, ..
        } = &self.summary;
        self.system.value(Kernel::Energy, *time, state.blocks()) - self.energy - work.unwrap_or(0.0)
    }

    /// Whether it ends where it has been placed, after this many `steps`. `z` is for [`grow`](Self::grow).
    #[inline(always)]
    pub fn review(&mut self, steps: u64, z: Option<&[f64]>) -> Option<Status> {
        let settings = self.setup.settings;
        if let Err(error) = self.grow(z) {
            return Some(Status::Failed(error));
        }
        if settings.energy_tolerance.is_some() && !settings.tolerates(self.energy_error()) {
            return Some(Status::Inaccurate);
        }
        if steps < self.next_check {
            return None;
        }
        let Summary { time, state, .. } = &self.summary;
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

    /// Ends where it has been placed.
    pub fn finish(mut self: Box<Self>, status: Status) -> (Job, Summary) {
        let (settings, energy_error) = (self.setup.settings, self.energy_error());
        let (time, summary) = (self.summary.time, &mut self.summary);
        let claims = (self.system).check_stated(time, summary.state.blocks());
        let status = claims.map_or_else(Status::Failed, |()| status);
        summary.status = match status {
            Status::Failed(_) => status,
            _ if !energy_error.is_finite() => {
                let flaw = self.system.flaw(time, &summary.state.to_flat());
                Status::Failed(Error::not_finite(time, flaw))
            }
            _ if !settings.tolerates(energy_error) => Status::Inaccurate,
            Status::Finished if settings.escaped(time, &summary.state) => Status::Escaped,
            _ => status,
        };
        summary.energy_error = energy_error;
        // Lanes take the samples in a fixed step before the step itself.
        let reached = self
            .times
            .partition_point(|&t| (time - t) * self.job.span.direction() >= 0.0);
        summary.keep_samples(reached);
        if summary.extremes.iter().any(|range| range.min > range.max) {
            summary.extremes.clear();
        }
        if let Some(growth) = self.growth.filter(Growth::has_begun) {
            (summary.megno, summary.lyapunov) = (Some(growth.megno()), Some(growth.lyapunov()));
        }
        self.job.trail = self.trail.map_or(Vec::new(), Trail::into_points);
        (self.job, self.summary)
    }
}
