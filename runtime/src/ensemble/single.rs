//! A member's own run, for the steps that need a closer look than lanes can give.
//!
//! It finds samples, hits and extremes by the searches that every single run has. A member that runs alone takes
//! all its steps here.

use super::member::{Job, Member};
use super::outcome::Status;
use super::settings::Settings;
use crate::analysis::{Extremes, Growth};
use crate::driver::Run;
use crate::driver::engine::Engine;
use crate::error::Error;

/// The run of a `job`, headed for the end, and the growth of its tangent vector if it has one.
pub fn start(settings: &Settings<'_>, job: &Job) -> Result<(Box<Run>, Option<Growth>), Error> {
    let (source, scheme, options) = (
        job.source.clone(),
        settings.scheme.clone(),
        settings.options_of(job.number, job.span),
    );
    let steps = settings.steps(settings.onward_step(job.span));
    let mut run = Run::new(source, scheme, job.start.point(), steps, options)?;
    if settings.step.is_none() {
        (run.engine).go_on(run.engine.grid.h.copysign(job.span.direction()));
    }
    run.engine.headway.must_arrive = !settings.may_end_early();
    let growth = (settings.has_chaos).then(|| run.carry_tangent(job.span.end - job.span.start));
    run.engine.show();
    Ok((Box::new(run), growth.transpose()?))
}

fn own(run: &mut Option<Box<Run>>) -> &mut Run {
    run.as_mut().expect("a member that has its own run")
}

impl Member<'_> {
    pub fn engine(&mut self) -> &mut Engine {
        &mut own(&mut self.run).engine
    }

    /// Moves its summary to where its run stands. Events may have changed H₀.
    pub fn follow_run(&mut self) {
        let run = own(&mut self.run);
        (self.summary).place(run.engine.space, run.time(), &run.engine.here.z);
        self.energy = run.start.1;
    }

    /// The same, and takes in that point. Tells whether it is the end.
    pub fn note(&mut self) -> Result<bool, Error> {
        self.follow_run();
        let (settings, summary) = (self.setup.settings, &mut self.summary);
        let engine = &own(&mut self.run).engine;
        while self.times.get(summary.samples.count()) == Some(&summary.time) {
            summary.sample(engine.space, &engine.here.z);
        }
        if let Some(ranges) = &mut self.ranges {
            (summary.extremes).resize(settings.ranged.len(), Extremes::NONE);
            ranges.open(engine, &mut summary.extremes)?;
        }
        Ok(summary.time == self.job.span.end)
    }

    /// Takes the sample at which its run stands, and goes on to the next for as long as that needs no step.
    fn sample_within_step(&mut self) {
        let (summary, engine) = (&mut self.summary, &mut own(&mut self.run).engine);
        for pair in self.times[summary.samples.count()..].windows(2) {
            if pair[0] != engine.here.time {
                break;
            }
            summary.sample(engine.space, &engine.here.z);
            engine.move_within_step(pair[1]);
        }
    }

    /// Goes to the end of a step, or to the end of the member if that comes first.
    fn step(&mut self) -> Result<Option<Status>, Error> {
        let (settings, steps) = (self.setup.settings, self.engine().anchor.steps);
        let mut has_arrived = self.note()?;
        while !has_arrived {
            let target = self.target();
            let (run, summary, mut is_stopped) = (own(&mut self.run), &mut self.summary, false);
            let engine = &mut run.engine;
            let leg = match &mut self.watch {
                Some(watch) => watch.leg(engine, target)?,
                None => {
                    let mut leg = engine.open_leg();
                    engine.clock.travel(engine, &mut leg, target).map(|_| leg)?
                }
            };
            if let Some(ranges) = &mut self.ranges
                && (leg.to - leg.from) * self.job.span.direction() > 0.0
            {
                ranges.close(engine, leg, &mut summary.extremes)?;
            }
            while let Some(watch) = &mut self.watch
                && let Some(hit) = run.report(watch, &mut summary.state)?
            {
                is_stopped |= settings.events[hit.event].terminal;
                summary.hits.push(hit);
            }
            if !settings.is_watched() {
                self.sample_within_step();
            }
            has_arrived = self.note()?;
            let engine = self.engine();
            if is_stopped {
                return Ok(Some(Status::Stopped));
            } else if !has_arrived && engine.clock.has_ended_step(engine, steps) {
                return Ok(None);
            }
        }
        Ok(Some(Status::Finished))
    }

    /// The same, with any failure as its end.
    pub fn search_step(&mut self) -> Option<Status> {
        let status = (self.step()).unwrap_or_else(|error| Some(Status::Failed(error)))?;
        self.follow_run();
        // As in a single run, the chaos of fixed steps is that of the whole ones.
        if (self.engine().here.offset == 0.0 || !self.setup.is_fixed())
            && let Err(error) = self.grow(None)
            && !matches!(status, Status::Failed(_))
        {
            return Some(Status::Failed(error));
        }
        Some(status)
    }

    /// Follows its run from the end of a step, or from the start, to the end.
    pub fn go_on_alone(&mut self) -> Status {
        let settings = self.setup.settings;
        loop {
            let ended = match settings.sees_each_step() || !self.times.is_empty() {
                true => self.search_step(),
                false => self.cruise(),
            };
            let steps = self.engine().anchor.steps;
            match ended.or_else(|| self.review(steps, None)) {
                Some(status) => return status,
                None => self.renormalise(),
            }
        }
    }

    /// Takes the steps up to the next check in one go.
    fn cruise(&mut self) -> Option<Status> {
        let (end, next_check, engine) = (self.job.span.end, self.next_check, self.engine());
        let arrived = engine.advance(end, next_check - engine.anchor.steps);
        self.follow_run();
        match arrived {
            Ok(arrived) => arrived.then_some(Status::Finished),
            Err(error) => Some(Status::Failed(error)),
        }
    }

    /// Takes in the tangent vector, where it has been placed. That comes with the point `z` of a lane, or else from its run.
    #[inline]
    pub fn grow(&mut self, z: Option<&[f64]>) -> Result<(), Error> {
        let (time, t0) = (self.summary.time, self.job.span.start);
        self.growth.as_mut().map_or(Ok(()), |growth| {
            let z = z.unwrap_or(&own(&mut self.run).engine.here.z);
            growth.add((time - t0).abs(), time, z)
        })
    }

    /// Scales back the tangent vector of its run, if that needs it.
    pub fn renormalise(&mut self) {
        if let Some(growth) = &mut self.growth {
            growth.renormalise(&mut own(&mut self.run).engine);
        }
    }
}
