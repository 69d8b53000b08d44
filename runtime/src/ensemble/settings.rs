//! What all members of an ensemble share, as it is given.

use std::ops::Range;
use std::path::PathBuf;

use super::summary::Samples;
use crate::analysis::Event;
use crate::driver::Steps;
use crate::error::Error;
use crate::limits;
use crate::plan::LONGEST_MEMBERS;
use crate::schemes::AnyScheme;
use crate::stepping::{Grid, Options};
use crate::system::{Coordinates, Facts, Flat, FlatState};

/// The outcomes of a batch may take this many bytes for each thread.
const BATCH_BYTES: usize = 1 << 25;
/// But it has a member for each lane, and at most the first number of members for each second number of threads.
const LARGEST_BATCH: (usize, usize) = (4096, 8);
/// No processor has more lanes than this.
const MOST_LANES: usize = 32;
pub type Escape<'a> = dyn Fn(f64, &FlatState) -> bool + Send + Sync + 'a;

/// A time for each member, by its place in the input.
pub type OwnTimes<'a> = dyn Fn(usize) -> f64 + Send + Sync + 'a;

/// The times at which a member starts and ends.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: f64,
    pub end: f64,
}

impl Span {
    /// 1 if it runs forwards, and −1 if backwards.
    pub fn direction(self) -> f64 {
        (self.end - self.start).signum()
    }
}

pub struct Settings<'a> {
    pub scheme: AnyScheme,
    pub is_variable: bool,
    pub has_chaos: bool,
    /// `None` if each member finds its first step for itself.
    pub step: Option<f64>,
    pub end: f64,
    pub options: Options,
    /// What stands in for the start time of those, and for the end.
    pub starts: Option<Box<OwnTimes<'a>>>,
    pub ends: Option<Box<OwnTimes<'a>>>,
    pub escape: Option<(u64, Box<Escape<'a>>)>,
    pub energy_tolerance: Option<f64>,
    /// The times of the samples.
    pub times: Vec<f64>,
    /// Makes a list with room for so many.
    pub new_samples: fn(usize) -> Box<dyn Samples>,
    /// Why the list of them was refused.
    pub refusal: Option<Error>,
    pub events: Vec<Event<'a, Flat>>,
    /// The functions whose extremes are wanted.
    pub ranged: Vec<Event<'a, Flat>>,
    pub journal: Option<PathBuf>,
    #[cfg_attr(not(feature = "progress"), expect(dead_code))]
    pub has_progress: bool,
}

impl Settings<'_> {
    /// Whether members have their own start or end.
    pub fn has_own_times(&self) -> bool {
        self.starts.is_some() || self.ends.is_some()
    }

    /// That of the member with this `number`.
    pub fn span(&self, number: u64) -> Span {
        Span {
            start: self
                .starts
                .as_ref()
                .map_or(self.options.start_time, |own| own(number as usize)),
            end: self
                .ends
                .as_ref()
                .map_or(self.end, |own| own(number as usize)),
        }
    }

    /// The options of the run of the member with this `number` and this `span`.
    pub fn options_of(&self, number: u64, span: Span) -> Options {
        Options {
            stream: number,
            ..self.options.start_time(span.start)
        }
    }

    /// The places of the sample times that lie in a `span`.
    pub fn samples_in(&self, Span { start, end }: Span) -> Range<usize> {
        let (low, high, times) = (start.min(end), start.max(end), &self.times);
        match self.times_fall() {
            true => times.partition_point(|&t| t > high)..times.partition_point(|&t| t >= low),
            false => times.partition_point(|&t| t < low)..times.partition_point(|&t| t <= high),
        }
    }

    fn times_fall(&self) -> bool {
        self.times.first() > self.times.last()
    }

    /// The step, pointing at the end of a `span`.
    pub fn onward_step(&self, span: Span) -> Option<f64> {
        self.step.map(|step| step.copysign(span.direction()))
    }

    /// The steps of a run that has this `step`, if any.
    pub fn steps(&self, step: Option<f64>) -> Steps {
        match step {
            Some(h) if self.is_variable => Steps::Variable(h),
            Some(h) => Steps::Fixed(h),
            None => Steps::Own,
        }
    }

    /// Whether the steps are searched for events or extremes.
    pub fn is_watched(&self) -> bool {
        !self.events.is_empty() || !self.ranged.is_empty()
    }

    /// Whether the end of each step is looked at.
    pub fn sees_each_step(&self) -> bool {
        self.is_watched() || self.has_chaos || self.energy_tolerance.is_some()
    }

    /// Whether that is only for its tangent vector.
    pub fn sees_only_chaos(&self) -> bool {
        self.has_chaos && !self.is_watched() && self.energy_tolerance.is_none()
    }

    /// The vectors of a member: its state, and perhaps a tangent vector.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.has_chaos)
    }

    /// Whether a journal must recognise functions whose code it cannot see.
    pub fn needs_witness(&self, facts: &Facts) -> bool {
        self.journal.is_some() && (facts.has_stated || self.is_watched() || self.escape.is_some())
    }

    /// Whether a member may escape, or meet a terminal event.
    pub fn may_end_early(&self) -> bool {
        self.escape.is_some() || self.events.iter().any(|event| event.terminal)
    }

    /// The steps from one check for escape to the next.
    pub fn escape_period(&self) -> u64 {
        self.escape.as_ref().map_or(u64::MAX, |(steps, _)| *steps)
    }

    pub fn escaped(&self, time: f64, state: &FlatState) -> bool {
        (self.escape.as_ref()).is_some_and(|(_, escaped)| escaped(time, state))
    }

    #[inline]
    pub fn tolerates(&self, energy_error: f64) -> bool {
        (self.energy_tolerance).is_none_or(|tolerance| energy_error.abs() <= tolerance)
    }

    /// How many members like `start` are held at a time, for this many `threads`.
    pub fn batch(&self, start: &FlatState, threads: usize) -> usize {
        let is_small = start.q.as_flat().len() <= LONGEST_MEMBERS.0;
        let (lanes, (most, shared)) = (if is_small { MOST_LANES } else { 1 }, LARGEST_BATCH);
        let fitting = (BATCH_BYTES / self.bytes(start)).max(lanes);
        (fitting * threads).clamp(MOST_LANES, most * threads.div_ceil(shared))
    }

    /// About the memory that the outcome of such a member takes, without its hits.
    pub fn bytes(&self, start: &FlatState) -> usize {
        256 + 2 * size_of_val(start.q.as_flat()) * (self.times.len() + 1)
    }

    /// Checks that the samples of such a member can be held.
    pub fn check_size(&self, start: &FlatState) -> Result<(), Error> {
        let (p, q) = start.blocks();
        let shape = [self.times.len(), p.len() + q.len()];
        let remedy = "give fewer times, or stream each member's samples to a file inside `map`";
        limits::check_size("the size of a member's samples", shape, remedy)
    }

    /// Checks the steps and the end. Variable steps lie in the fictitious time of a `transformed` system.
    pub fn check_steps(&self, transformed: &Facts) -> Result<(), Error> {
        self.options.check_alone()?;
        if self.is_variable && !transformed.structure.clocked {
            let remedy = "variable steps need a `#[time_scale]` function in its `hamiltonian!` block; add one, or use `Ensemble::adaptive`";
            return Err(Error::argument("the system", transformed.name, remedy));
        }
        match (self.has_own_times(), self.step) {
            (true, step) => step.map_or(Ok(()), |h| self.options.check_step(h, 0.0)),
            (false, _) => self.check_span(self.span(0)),
        }
    }

    /// The span of the member with this `number`, if it can be run. The error is one of the whole ensemble.
    pub fn checked_span(&self, number: u64) -> Result<Span, Error> {
        let span = self.span(number);
        if !self.has_own_times() {
            return Ok(span);
        }
        let refuse = |reason: &dyn std::fmt::Display| {
            let remedy = format!(
                "it runs from {:?} to {:?}, and {reason}",
                span.start, span.end
            );
            Error::argument("the member", number, &remedy)
        };
        self.check_span(span).map_err(|error| refuse(&error))?;
        match self.times[self.samples_in(span)] {
            [first, .., last] if (last - first) * span.direction() < 0.0 => Err(refuse(
                &"the sample times go the other way; give each direction an ensemble of its own",
            )),
            _ => Ok(span),
        }
    }

    fn check_span(&self, Span { start: t0, end }: Span) -> Result<(), Error> {
        let options = self.options.start_time(t0);
        options.check_alone()?;
        match self.step {
            Some(h) if self.is_variable => options.check_step(h, 0.0)?,
            Some(h) => {
                options.check_step(h, t0)?;
                Grid { t0, h }.locate(0, end)?;
            }
            None if self.may_end_early() => {}
            None => options.check_reach(end)?,
        }
        match (end - t0).is_finite() {
            true => Ok(()),
            false => Err(Error::argument("the end time", end, "give a finite time")),
        }
    }

    /// Checks what is asked of the members.
    pub fn check_output(&self, facts: &Facts) -> Result<(), Error> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        if self.escape_period() == 0 {
            let name = "the steps between checks for escape";
            return Err(Error::argument(name, 0, "give 1 or more"));
        }
        if let Some(tolerance) = self.energy_tolerance {
            let refuse =
                |remedy: &str| Err(Error::argument("the energy tolerance", tolerance, remedy));
            if !(tolerance > 0.0 && tolerance.is_finite()) {
                return refuse("give the largest |H − H₀| that you accept, above zero");
            } else if facts.structure.plain_flow {
                return refuse(
                    "a plain flow has no energy; leave it out, and use `Ensemble::adaptive`",
                );
            } else if facts.structure.driven {
                return refuse(
                    "this H depends on t, so that H − H₀ is work and no error; leave it out, and use `Ensemble::adaptive`",
                );
            }
        }
        let (mut last, end) = match self.has_own_times() {
            true if self.times_fall() => (f64::MAX, f64::MIN),
            true => (f64::MIN, f64::MAX),
            false => (self.options.start_time, self.end),
        };
        for &time in &self.times {
            if !(last.min(end)..=last.max(end)).contains(&time) {
                let remedy = format!(
                    "give times in order from the start to the end; this one must lie between {last:?} and {end:?}"
                );
                return Err(Error::argument("the time of a sample", time, &remedy));
            }
            last = time;
        }
        match self
            .events
            .iter()
            .position(|event| self.has_chaos && event.acts())
        {
            Some(index) => {
                let remedy = "it changes the state, and nothing tells how that changes a tangent vector; leave out its `then`, or `with_chaos`";
                Err(Error::argument("the event", index, remedy))
            }
            None => Ok(()),
        }
    }
}
