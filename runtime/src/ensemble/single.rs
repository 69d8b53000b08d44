//! A member's own run, for the steps that need a closer look than lanes can give.
//!
//! It finds samples, hits and extremes by the searches that every single run has. A member that runs alone takes
//! all its steps here.

use super::outcome::{Outcome, Status};
use super::settings::Settings;
use crate::analysis::{Extremes, Ranges, Watch};
use crate::driver::Run;
use crate::error::Error;
use crate::system::{Coordinates, State};

pub struct SingleRun<'e, C: Coordinates> {
    pub run: Run,
    pub state: State<C>,
    settings: &'e Settings<'e, C>,
    watch: Option<Watch<'e, C>>,
    ranges: Option<Ranges<'e, C>>,
}

impl<'e, C: Coordinates> SingleRun<'e, C> {
    pub fn new(mut run: Run, state: State<C>, settings: &'e Settings<'e, C>) -> Self {
        run.engine.show();
        SingleRun {
            watch: (!settings.events.is_empty())
                .then(|| run.watch(&settings.events, &state, settings.end)),
            ranges: (!settings.ranged.is_empty())
                .then(|| Ranges::new(&settings.ranged, state.clone(), &run.engine)),
            run,
            state,
            settings,
        }
    }

    /// See [`Watch::longest_unseen`].
    pub fn longest_unseen(&self) -> f64 {
        (self.watch.as_ref()).map_or(f64::INFINITY, Watch::longest_unseen)
    }

    /// Takes in the point where the run stands, and tells whether that is the end.
    pub fn note(&mut self, outcome: &mut Outcome<C>) -> Result<bool, Error> {
        self.run.engine.extract(self.state.blocks_mut());
        while self.settings.times.get(outcome.samples.len()) == Some(&self.run.time()) {
            outcome.samples.push(self.state.clone());
        }
        if let Some(ranges) = &mut self.ranges {
            (outcome.extremes).resize(self.settings.ranged.len(), Extremes::NONE);
            ranges.open(&self.run.engine, &mut outcome.extremes)?;
        }
        Ok(self.run.time() == self.settings.end)
    }

    /// Goes to the end of a step, or to the end of the member if that comes first.
    pub fn step(&mut self, outcome: &mut Outcome<C>) -> Result<Option<Status>, Error> {
        let (settings, steps) = (self.settings, self.run.engine.anchor.steps);
        let mut has_arrived = self.note(outcome)?;
        while !has_arrived {
            let (engine, next) = (
                &mut self.run.engine,
                settings.times.get(outcome.samples.len()),
            );
            let target = next.copied().unwrap_or(settings.end);
            let leg = match &mut self.watch {
                Some(watch) => watch.leg(engine, target)?,
                None => {
                    let mut leg = engine.open_leg();
                    engine.clock.travel(engine, &mut leg, target).map(|_| leg)?
                }
            };
            if let Some(ranges) = &mut self.ranges
                && (leg.to - leg.from) * settings.direction() > 0.0
            {
                ranges.close(engine, leg, &mut outcome.extremes)?;
            }
            let is_stopped = self.report_hits(outcome)?;
            has_arrived = self.note(outcome)?;
            let engine = &mut self.run.engine;
            if is_stopped {
                return Ok(Some(Status::Stopped));
            } else if !has_arrived && engine.clock.has_ended_step(engine, steps) {
                return Ok(None);
            }
        }
        Ok(Some(Status::Finished))
    }

    /// Tells whether one of the hits that are due is terminal.
    fn report_hits(&mut self, outcome: &mut Outcome<C>) -> Result<bool, Error> {
        let (events, mut is_stopped) = (&self.settings.events, false);
        while let Some(watch) = &mut self.watch
            && let Some(hit) = self.run.report(watch, &mut self.state)?
        {
            is_stopped |= events[hit.event].terminal;
            outcome.hits.push(hit);
        }
        Ok(is_stopped)
    }
}
