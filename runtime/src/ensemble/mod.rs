//! Many orbits at once, on vector lanes, threads and ranks.
//!
//! | File | Job |
//! |---|---|
//! | this one, [`results`], [`outcome`] | the typed shell. All below it has [flat](crate::system::Flat) states, and is compiled once. |
//! | [`settings`], [`setup`] | what all members share, as it is given and once it is checked |
//! | [`batches`], `mpi` | hand out the members, and put their outcomes in order |
//! | [`worker`], [`lanes`] | one thread, and the members in its lanes |
//! | [`on_grid`], [`own_steps`] | step the members in those lanes |
//! | [`member`], [`single`] | one member, and its own run for the steps that lanes cannot do |
//! | [`summary`] | what is known of it so far |
//! | [`ledger`], `journal`, `record`, `stored`, `npy` | keep the outcomes |
//! | [`trail`], `witness` | let a journal recognise the user's functions |

mod batches;
#[cfg(feature = "checkpoint")]
mod journal;
mod lanes;
mod ledger;
mod member;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(feature = "npy")]
mod npy;
mod on_grid;
mod outcome;
mod own_steps;
#[cfg(any(feature = "checkpoint", feature = "mpi"))]
mod record;
mod results;
mod settings;
mod setup;
mod single;
#[cfg(any(feature = "checkpoint", feature = "mpi"))]
mod stored;
mod summary;
mod trail;
#[cfg(feature = "checkpoint")]
mod witness;
mod worker;

use std::fmt;
use std::marker::PhantomData;

#[cfg(feature = "mpi")]
pub use self::mpi::Mpi;
pub use outcome::{Outcome, Status};
use settings::Settings;

use crate::analysis::Event;
use crate::schemes::{Adaptive, Scheme};
use crate::stepping::Options;
use crate::system::{Coordinates, FlatState, State};

/// One way to step for many members, each a system with a start.
///
/// Members share vector lanes, and a lane whose member has ended takes the next. With the `threads` feature they are
/// spread over rayon's current pool. Results come in input order. A member's result depends neither on the other
/// members nor on the number of threads, and agrees with a single [`Integrator`](crate::Integrator)'s to rounding.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let members = (1..=100).map(|k| {
///     let g = f64::from(k) / 10.0;
///     (hamiltonian!(|p: f64, q: f64| 0.5 * p * p - g * q.cos()), State { p: 0.0, q: 1.0 })
/// });
/// let outcomes = Ensemble::adaptive(10.0).extremes(|_, state: &State<f64>| state.q).run(members)?;
/// assert!(outcomes.iter().all(|outcome| outcome.status == Status::Finished));
/// assert!((outcomes[99].extremes[0].min + 1.0).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
///
/// The two flags are set by [`with_variable_steps`](Self::with_variable_steps) and [`with_chaos`](Self::with_chaos).
/// The second spares other ensembles the time that it takes to compile its kernels.
#[must_use]
pub struct Ensemble<'a, C, S, const VARIABLE: bool = false, const CHAOS: bool = false> {
    scheme: S,
    settings: Settings<'a>,
    coordinates: PhantomData<fn(C) -> C>,
}

impl<C: Coordinates> Ensemble<'_, C, Adaptive> {
    /// An ensemble that runs to the time `end`, and in which each member chooses its own steps, as
    /// [`Integrator::adaptive`](crate::Integrator::adaptive) does.
    pub fn adaptive(end: f64) -> Self {
        Ensemble::with(Adaptive, None, end)
    }
}

impl<C: Coordinates, S: Scheme> Ensemble<'_, C, S> {
    /// An ensemble that runs to the time `end`, with the fixed step `step`. Unless that is sure to suit every
    /// member, set an [`energy_tolerance`](Self::energy_tolerance).
    pub fn new(scheme: S, step: f64, end: f64) -> Self {
        Ensemble::with(scheme, Some(step), end)
    }
}

impl<C: Coordinates, S: Scheme> Ensemble<'_, C, S, true> {
    /// The same with steps Δt ≈ g·`step`, where g is the system's `#[time_scale]` function. See
    /// [`Integrator::with_variable_steps`](crate::Integrator::with_variable_steps).
    pub fn with_variable_steps(scheme: S, step: f64, end: f64) -> Self {
        Ensemble::with(scheme, Some(step), end)
    }
}

impl<'a, C: Coordinates, S: Scheme, const VARIABLE: bool, const CHAOS: bool>
    Ensemble<'a, C, S, VARIABLE, CHAOS>
{
    fn with(scheme: S, step: Option<f64>, end: f64) -> Self {
        Ensemble {
            settings: Settings {
                scheme: scheme.to_any(),
                is_variable: VARIABLE,
                has_chaos: CHAOS,
                step,
                end,
                options: Options::default(),
                starts: None,
                ends: None,
                escape: None,
                energy_tolerance: None,
                times: Vec::new(),
                new_samples: |room| Box::new(Vec::<State<C>>::with_capacity(room)),
                refusal: None,
                events: Vec::new(),
                ranged: Vec::new(),
                journal: None,
                has_progress: false,
            },
            scheme,
            coordinates: PhantomData,
        }
    }

    /// With a start time, a tolerance or other [`Options`].
    pub fn options(mut self, options: Options) -> Self {
        self.settings.options = options;
        self
    }

    /// Starts the member at each place of the input at the time `start(place)`, as the stars of a stream are released.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// let oscillator = hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q));
    /// let members = vec![(oscillator, State { p: 0.0, q: 1.0 }); 3];
    /// let outcomes = Ensemble::adaptive(5.0).start_times(|place| place as f64).run(members)?;
    /// assert!((outcomes[2].state.q - 3_f64.cos()).abs() < 1e-14);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn start_times(mut self, start: impl Fn(usize) -> f64 + Send + Sync + 'a) -> Self {
        self.settings.starts = Some(Box::new(start));
        self
    }

    /// Ends the member at each place at the time `end(place)`, and not at that of the ensemble.
    pub fn end_times(mut self, end: impl Fn(usize) -> f64 + Send + Sync + 'a) -> Self {
        self.settings.ends = Some(Box::new(end));
        self
    }

    /// Ends a member once `escaped(t, state)` holds. It is asked after every `steps` steps, and at the
    /// end. [`map`](Self::map) leaves this to its closure.
    pub fn escape_when(
        mut self,
        steps: u64,
        escaped: impl Fn(f64, &State<C>) -> bool + Send + Sync + 'a,
    ) -> Self {
        let escaped = move |t, flat: &FlatState| State::shown(flat, |state| escaped(t, state));
        self.settings.escape = Some((steps, Box::new(escaped)));
        self
    }

    /// Ends a member as [`Status::Inaccurate`] at the first step after which |H − H₀| is beyond `tolerance`. That
    /// tells the members for which a fixed step is too long. H must not depend on t.
    pub fn energy_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.energy_tolerance = Some(tolerance);
        self
    }

    /// Keeps each member's states at these `times` in [`Outcome::samples`]. They must run in order from the start to
    /// the end, and be at most 10⁸. A member with its own start or end has those that lie between them.
    pub fn sample_at(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        (self.settings.times, self.settings.refusal) =
            match crate::limits::list("the number of sample times", times) {
                Ok(times) => (times, None),
                Err(error) => (Vec::new(), Some(error)),
            };
        self
    }

    /// Watches each member for one more `event`, and keeps its [`Outcome::hits`]. For a section, those are its
    /// points. A terminal event ends the member as [`Status::Stopped`]. If an event [acts](Event::then), members share
    /// no lanes.
    pub fn event(mut self, event: Event<'a, C>) -> Self {
        self.settings.events.push(event.flat());
        self
    }

    /// Adds the least and the greatest value of `function(t, state)` along each orbit to [`Outcome::extremes`].
    /// They are found between the steps too, to rounding. The function is followed as that of an [`Event`] is.
    pub fn extremes(mut self, function: impl Fn(f64, &State<C>) -> f64 + Send + Sync + 'a) -> Self {
        self.settings.ranged.push(Event::new(function).flat());
        self
    }

    /// Carries a tangent vector along each orbit, for [`Outcome::megno`] and [`Outcome::lyapunov`].
    pub fn with_chaos(mut self) -> Ensemble<'a, C, S, VARIABLE, true> {
        self.settings.has_chaos = true;
        Ensemble {
            scheme: self.scheme,
            settings: self.settings,
            coordinates: PhantomData,
        }
    }

    /// Writes each outcome to the file `path` as soon as it is known, and takes those that are there already. So the
    /// same program resumes a run that was killed, with the same results. It may bring more members, and use other
    /// threads or ranks.
    ///
    /// A file of another ensemble is refused. So is one whose closures, or whose functions from outside H, gave other
    /// values: they are called at points along each stored orbit to tell that.
    #[cfg(feature = "checkpoint")]
    pub fn journal(mut self, path: impl AsRef<std::path::Path>) -> Self {
        self.settings.journal = Some(path.as_ref().to_owned());
        self
    }

    /// Shows a progress bar, if standard error is a terminal.
    #[cfg(feature = "progress")]
    pub fn with_progress(mut self) -> Self {
        self.settings.has_progress = true;
        self
    }
}

impl<C, S: fmt::Debug, const VARIABLE: bool, const CHAOS: bool> fmt::Debug
    for Ensemble<'_, C, S, VARIABLE, CHAOS>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Ensemble");
        fields.field("scheme", &self.scheme);
        if let Some(step) = &self.settings.step {
            fields.field("step", step);
        }
        (fields.field("end", &self.settings.end))
            .field("options", &self.settings.options)
            .finish_non_exhaustive()
    }
}
