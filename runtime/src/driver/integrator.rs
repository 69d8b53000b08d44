//! One run of one system with one scheme.

use std::fmt;
use std::sync::Arc;

use super::{Run, Steps};
use crate::error::Error;
use crate::plan::Plan;
use crate::schemes::{Adaptive, AnyScheme, Scheme};
use crate::solvers::{Statistics, Tuning};
use crate::stepping::Options;
use crate::system::{Hamiltonian, Kernel, Source, State, TimeScale};
use crate::written::source;

/// A run of the system `H` with the scheme `S`.
///
/// Fixed steps lie on the grid t₀ + n·h, and those of an [`adaptive`](Self::adaptive) run where the orbit
/// needs them. The run does not continue from a time between two steps, so asking for output never changes the
/// trajectory. After an error the integrator holds its last good state. A clone goes on exactly as the
/// run itself would.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let oscillator = hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q));
/// let mut run = Integrator::new(oscillator, Gauss::new(16), State { p: 0.0, q: 1.0 }, 0.5)?;
/// run.advance_to(10.2)?;
/// assert!((run.state().q - 10.2_f64.cos()).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Integrator<H: Hamiltonian, S> {
    pub(crate) run: Run,
    pub(crate) state: State<H::Coordinates>,
    pub(crate) system: Arc<H>,
    /// Makes a source of another such system, with the machine code that the scheme needs.
    pub(crate) source: fn(Arc<H>) -> Arc<dyn Source>,
    scheme: S,
}

impl<H: Hamiltonian> Integrator<H, Adaptive> {
    /// A run from `start` at time 0 that chooses its own steps, and is accurate to rounding.
    ///
    /// It goes forwards or backwards as it is asked to. A step ends wherever H changes its formula, and a time
    /// inside a step is read from a polynomial that is as accurate as the step.
    ///
    /// ```
    /// use hamiltonian_runtime::prelude::*;
    ///
    /// // A comet of eccentricity 0.9999 and period 2π, from its aphelion.
    /// let comet = hamiltonian!(|p: Vector2<f64>, q: Vector2<f64>| 0.5 * p.norm_squared() - 1.0 / q.norm());
    /// let start = State { p: Vector2::new(0.0, (1e-4_f64 / 1.9999).sqrt()), q: Vector2::new(1.9999, 0.0) };
    /// let mut run = Integrator::adaptive(comet, start)?;
    /// run.advance_to(std::f64::consts::TAU)?;
    /// assert!((run.state().q - start.q).norm() < 1e-10);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the start is not finite or is singular, or sizes disagree.
    pub fn adaptive(system: H, start: State<H::Coordinates>) -> Result<Self, Error> {
        Self::adaptive_with_options(system, start, Options::default())
    }

    /// As [`adaptive`](Self::adaptive), with a [tolerance](Options::tolerance), a start time or other
    /// [`Options`].
    ///
    /// # Errors
    /// As for `adaptive`, and if an option is not valid.
    pub fn adaptive_with_options(
        system: H,
        start: State<H::Coordinates>,
        options: Options,
    ) -> Result<Self, Error> {
        Self::start(system, Adaptive, start, Steps::Own, options)
    }

    /// The same run, in the type that runs of all other schemes can have too.
    pub fn with_any_scheme(self) -> Integrator<H, AnyScheme> {
        Integrator {
            run: self.run,
            state: self.state,
            system: self.system,
            source: self.source,
            scheme: Adaptive.into(),
        }
    }
}

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// A run from `start` at time 0, with the fixed step `step`. A negative step runs backwards.
    ///
    /// # Errors
    /// If the step is zero or not finite, the start is not finite, is singular or is off the constraints, sizes disagree, or
    /// the scheme is not valid for this system.
    pub fn new(
        system: H,
        scheme: S,
        start: State<H::Coordinates>,
        step: f64,
    ) -> Result<Self, Error> {
        Self::with_options(system, scheme, start, step, Options::default())
    }

    /// As [`new`](Self::new), with a start time, a solver or other [`Options`].
    ///
    /// # Errors
    /// As for `new`, and if an option is not valid.
    pub fn with_options(
        system: H,
        scheme: S,
        start: State<H::Coordinates>,
        step: f64,
        options: Options,
    ) -> Result<Self, Error> {
        Self::start(system, scheme, start, Steps::Fixed(step), options)
    }

    /// A run with variable steps Δt ≈ g·`step`, where g is the system's `#[time_scale]` function.
    ///
    /// It takes fixed steps of the Hamiltonian Γ = g·(H − H₀) in a fictitious time, so the scheme
    /// keeps its structure. Times, output and events are all in physical time. Γ is not separable,
    /// so [`Splitting`](crate::Splitting) does not apply.
    ///
    /// # Errors
    /// As for [`with_options`](Self::with_options), and if g is not positive at the start, or reads
    /// a body so light that the rounding of H would throw it off.
    pub fn with_variable_steps(
        system: H,
        scheme: S,
        start: State<H::Coordinates>,
        step: f64,
        options: Options,
    ) -> Result<Self, Error>
    where
        H: TimeScale,
    {
        Self::start(system, scheme, start, Steps::Variable(step), options)
    }

    pub(crate) fn start(
        system: H,
        scheme: S,
        state: State<H::Coordinates>,
        steps: Steps,
        options: Options,
    ) -> Result<Self, Error> {
        let system = Arc::new(system);
        let run = Run::new(
            source::<H, S::Orbit>(Arc::clone(&system)),
            scheme.to_any(),
            state.point(),
            steps,
            options,
        )?;
        Ok(Integrator {
            run,
            state,
            system,
            source: source::<H, S::Orbit>,
            scheme,
        })
    }
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// Goes to the next grid point in the direction of the step. For an adaptive run that is the end of its next
    /// step, in the direction of its last, and forwards at first.
    ///
    /// # Errors
    /// If the step meets a singularity or its equation cannot be solved.
    pub fn step(&mut self) -> Result<(), Error> {
        self.run
            .travel(self.state.blocks_mut(), |engine| engine.step())
    }

    /// Goes forwards or backwards to exactly `time`. This is faster than a loop over
    /// [`step`](Self::step).
    ///
    /// # Errors
    /// If `time` is not finite or over 2⁵² steps away, or a step on the way fails. The run then stands before that step.
    #[inline]
    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        self.run
            .advance(self.state.blocks_mut(), time, u64::MAX)
            .map(|_| ())
    }

    /// Goes towards `time` by at most so many `steps`, and tells whether it has arrived. However a way is cut into such calls, the
    /// result is that of [`advance_to`](Self::advance_to) bit for bit.
    ///
    /// # Errors
    /// As for `advance_to`.
    #[inline]
    pub fn advance_towards(&mut self, time: f64, steps: u64) -> Result<bool, Error> {
        self.run.engine.headway.must_arrive = true;
        let state = self.state.blocks_mut();
        let arrived = self.run.advance(state, time, steps.max(1));
        self.run.engine.headway.must_arrive = false;
        arrived
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The present state.
    pub fn state(&self) -> &State<H::Coordinates> {
        &self.state
    }

    /// H at the present state and time.
    pub fn energy(&self) -> f64 {
        self.run
            .system
            .value(Kernel::Energy, self.time(), self.state.blocks())
    }

    /// H − H₀ − [`work`](Self::work), where H₀ is the energy at the start, or just after the last change of the state or the system.
    /// If H depends on t, this holds the work of that too, and is no error.
    pub fn energy_error(&self) -> f64 {
        self.run.energy_error(self.energy())
    }

    /// The energy that the `#[force]` functions, and the bath of [`Langevin`](crate::Langevin), have put in since H₀ was taken.
    pub fn work(&self) -> f64 {
        self.run.integrals().0.unwrap_or(0.0)
    }

    /// The integral of the `#[integral]` function `name` over time, from the start of the run. A change of the state leaves it as it is.
    ///
    /// # Errors
    /// If there is no such function.
    pub fn integral(&self, name: &str) -> Result<f64, Error> {
        let names = self.run.system.facts.integrals;
        let remedy = || format!("name one of {names:?}, or mark a function with `#[integral]`");
        let index = names.iter().position(|known| *known == name);
        (index.map(|k| self.run.integrals().1[k]))
            .ok_or_else(|| Error::argument("the integral", name, &remedy()))
    }

    /// The present value of the `#[invariant]` function `name`, if there is one.
    pub fn invariant(&self, name: &str) -> Option<f64> {
        self.run
            .system
            .facts
            .invariants
            .iter()
            .position(|known| *known == name)
            .map(|index| {
                self.run
                    .system
                    .value(Kernel::Invariant(index), self.time(), self.state.blocks())
            })
    }

    /// H, the energy error and the work of a [`sample`](Self::sample), and its invariants and then its integrals,
    /// for a caller that has its own place for them.
    #[doc(hidden)]
    #[inline]
    pub fn readings(&self) -> Result<([f64; 3], impl Iterator<Item = f64>), Error> {
        let (system, time, energy) = (&self.run.system, self.time(), self.energy());
        if !energy.is_finite() {
            return Err(self.run.not_finite(&self.state));
        }
        let invariant = move |k| system.value(Kernel::Invariant(k), time, self.state.blocks());
        let invariants = (0..system.facts.invariants.len()).map(invariant);
        let others = invariants.chain(self.run.integrals().1.iter().copied());
        Ok(([energy, self.run.energy_error(energy), self.work()], others))
    }

    /// The system.
    pub fn system(&self) -> &H {
        &self.system
    }

    /// The scheme.
    pub fn scheme(&self) -> &S {
        &self.scheme
    }

    /// The step that the run was given, or that an adaptive run will try next.
    pub fn step_size(&self) -> f64 {
        self.run.engine.grid.h
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.run.statistics()
    }

    /// How this run is computed, and why. Print it to see whether H has the structure that you expect, and whether its loops use
    /// vector instructions and threads.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - q.cos());
    /// let run = Integrator::new(pendulum, Splitting::new(4), State { p: 0.0, q: 1.0 }, 0.1)?;
    /// assert!(run.plan().to_string().contains("kicks and drifts: H is T(p) + V(q, t)"));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn plan(&self) -> Plan {
        self.run.plan()
    }

    /// The λ of the last [`Equip`](crate::Equip) step, and how it was found. `None` before the first
    /// step, and for other schemes.
    pub fn tuning(&self) -> Option<Tuning> {
        self.run.engine.details.tuning
    }
}

impl<H: Hamiltonian, S: fmt::Debug> fmt::Debug for Integrator<H, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integrator")
            .field("system", self.system())
            .field("scheme", &self.scheme)
            .field("step", &self.step_size())
            .field("options", &self.run.options)
            .field("time", &self.time())
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}

/// One line: the system, the scheme, the step and how far the run has come.
impl<H: Hamiltonian, S: fmt::Display> fmt::Display for Integrator<H, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = self.run.engine.clock.describe(self.step_size());
        let less = self.run.integrals().0.map_or("", |_| " − work");
        write!(
            f,
            "{} by {} with {steps}: t = {:?} after {} steps, H − H₀{less} = {:.1e}",
            self.run.system.facts.name,
            self.scheme,
            self.time(),
            self.run.engine.anchor.steps,
            self.energy_error()
        )
    }
}
