//! Many orbits at once, on vector lanes and threads.
//!
//! Members are read in batches. Each batch is cut into groups, which threads take in any order, and
//! [`group`] steps the members of a group side by side.

mod group;

use std::fmt;

#[cfg(feature = "threads")]
use rayon::prelude::*;

use crate::driver::Integrator;
use crate::error::Error;
use crate::schemes::Scheme;
use crate::stepping::{Grid, Options};
use crate::system::{Coordinates, Hamiltonian, State};

/// A batch holds up to this many members, and fewer if they would take more than this many numbers.
const BATCH: (usize, usize) = (4096, 1 << 22);
/// The members that a thread takes at a time: a whole number of vectors on every processor.
const GROUP: usize = 32;

type Escape<'a, C> = dyn Fn(f64, &State<C>) -> bool + Send + Sync + 'a;

/// How a member of an ensemble ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// It reached the end time.
    Finished,
    /// It met the condition of [`Ensemble::escape_when`].
    Escaped,
    /// It could not start, or a step failed.
    Failed(Error),
}

/// Where and how a member of an ensemble ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<C> {
    /// How it ended.
    pub status: Status,
    /// The time of its last good state.
    pub time: f64,
    /// That state.
    pub state: State<C>,
    /// H − H₀ there.
    pub energy_error: f64,
}

/// One scheme, step and end time for many members, each a system with a start.
///
/// Members share vector lanes, and with the `threads` feature they are spread over rayon's current
/// pool. Results come in input order. A member's result depends neither on the other members nor on
/// the number of threads, and agrees with a single [`Integrator`]'s to rounding.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let members = (1..=100).map(|k| {
///     let g = f64::from(k) / 10.0;
///     (hamiltonian!(|p: f64, q: f64| 0.5 * p * p - g * q.cos()), State { p: 0.0, q: 1.0 })
/// });
/// let outcomes = Ensemble::new(Splitting::new(8), 0.05, 10.0).run(members)?;
/// assert!(outcomes.iter().all(|outcome| outcome.status == Status::Finished));
/// # Ok::<(), Error>(())
/// ```
#[must_use]
pub struct Ensemble<'a, C, S> {
    scheme: S,
    step: f64,
    end: f64,
    options: Options,
    escape: Option<(u64, Box<Escape<'a, C>>)>,
    #[cfg(feature = "progress")]
    progress: bool,
}

impl<'a, C: Coordinates, S: Scheme> Ensemble<'a, C, S> {
    /// An ensemble that runs to the time `end`, with the fixed step `step`.
    pub fn new(scheme: S, step: f64, end: f64) -> Self {
        Ensemble {
            scheme,
            step,
            end,
            options: Options::default(),
            escape: None,
            #[cfg(feature = "progress")]
            progress: false,
        }
    }

    /// With a start time, a solver or other [`Options`].
    pub fn options(self, options: Options) -> Self {
        Ensemble { options, ..self }
    }

    /// Ends a member once `escaped(t, state)` holds. It is asked after every `steps` steps, and at the
    /// end. [`map`](Self::map) leaves this to its closure.
    pub fn escape_when(
        self,
        steps: u64,
        escaped: impl Fn(f64, &State<C>) -> bool + Send + Sync + 'a,
    ) -> Self {
        Ensemble {
            escape: Some((steps, Box::new(escaped))),
            ..self
        }
    }

    /// Shows a progress bar, if standard error is a terminal.
    #[cfg(feature = "progress")]
    pub fn with_progress(self) -> Self {
        Ensemble {
            progress: true,
            ..self
        }
    }

    /// The outcome of each member.
    ///
    /// # Errors
    /// Only for what all members share: the scheme, the step, the end time and the options.
    pub fn run<H: Hamiltonian<Coordinates = C>>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
    ) -> Result<Vec<Outcome<C>>, Error> {
        self.fold(members, Vec::new(), collect)
    }

    /// Folds the outcomes into `initial`, in input order. Only a few thousand members are held at a
    /// time, so there may be any number.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn fold<H: Hamiltonian<Coordinates = C>, A>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
        initial: A,
        fold: impl FnMut(A, Outcome<C>) -> A,
    ) -> Result<A, Error> {
        if let Some((0, _)) = self.escape {
            return Err(Error::argument(
                "the steps between checks for escape",
                0,
                "give 1 or more",
            ));
        }
        let size = if self.shares_lanes(H::STRUCTURE) {
            GROUP
        } else {
            1
        };
        self.stream(members, size, |group| self.run_group(group), initial, fold)
    }

    /// Calls `study(run, end)` with a fresh [`Integrator`] for each member, for anything beyond the
    /// end state: chaos indicators, events, sections. It uses threads, but members share no lanes.
    ///
    /// # Errors
    /// As for [`run`](Self::run). A member's own error stands in its place in the list. `study` can return
    /// any error of yours through [`Error::custom`].
    pub fn map<H: Hamiltonian<Coordinates = C>, R: Send>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
        study: impl Fn(&mut Integrator<H, S>, f64) -> Result<R, Error> + Sync,
    ) -> Result<Vec<Result<R, Error>>, Error> {
        let work = |group: &[(H, State<C>)]| {
            group
                .iter()
                .map(|member| {
                    Ok(self
                        .start(member)?
                        .and_then(|mut run| study(&mut run, self.end)))
                })
                .collect()
        };
        self.stream(members, 1, work, Vec::new(), collect)
    }

    /// A run of one member. The outer error is one that every member would have.
    fn start<H: Hamiltonian<Coordinates = C>>(
        &self,
        (system, state): &(H, State<C>),
    ) -> Result<Result<Integrator<H, S>, Error>, Error> {
        match Integrator::with_options(
            system.clone(),
            self.scheme.clone(),
            state.clone(),
            self.step,
            self.options,
        ) {
            Err(shared @ (Error::InvalidScheme { .. } | Error::InvalidArgument { .. })) => {
                Err(shared)
            }
            own => Ok(own),
        }
    }

    fn stream<H: Hamiltonian<Coordinates = C>, R: Send, A>(
        &self,
        members: impl IntoIterator<Item = (H, State<C>)>,
        group: usize,
        work: impl Fn(&[(H, State<C>)]) -> Result<Vec<R>, Error> + Sync,
        mut total: A,
        mut fold: impl FnMut(A, R) -> A,
    ) -> Result<A, Error> {
        self.options.check(self.step)?;
        let (t0, h) = (self.options.start_time, self.step);
        Grid { t0, h }.locate(0, self.end)?;
        let mut members = members.into_iter().peekable();
        #[cfg(feature = "progress")]
        let bar = crate::output::progress::members(self.progress, members.size_hint());
        let work = |group: &[(H, State<C>)]| {
            let results = work(group);
            #[cfg(feature = "progress")]
            bar.inc(group.len() as u64);
            results
        };
        while let Some((_, first)) = members.peek() {
            let size = (BATCH.1 / (first.p.as_flat().len() + 1))
                .clamp(GROUP, BATCH.0)
                .next_multiple_of(GROUP);
            let batch: Vec<(H, State<C>)> = members.by_ref().take(size).collect();
            #[cfg(feature = "threads")]
            let groups = batch.par_chunks(group);
            #[cfg(not(feature = "threads"))]
            let groups = batch.chunks(group);
            for results in groups.map(&work).collect::<Vec<_>>() {
                total = results?.into_iter().fold(total, &mut fold);
            }
        }
        Ok(total)
    }
}

fn collect<R>(mut all: Vec<R>, one: R) -> Vec<R> {
    all.push(one);
    all
}

impl<C, S: fmt::Debug> fmt::Debug for Ensemble<'_, C, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ensemble")
            .field("scheme", &self.scheme)
            .field("step", &self.step)
            .field("end", &self.end)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
