//! One run of one system with one scheme.

use std::fmt;

use super::engine::Engine;
use crate::error::Error;
use crate::schemes::{self, Orbit, Scheme};
use crate::solvers::lambda::Tuning;
use crate::solvers::statistics::Statistics;
use crate::stepping::{Options, Problem};
use crate::system::kernels::Kernels;
use crate::system::model::Model;
use crate::system::{Coordinates, Hamiltonian, State, TimeScale};

/// A run of the system `H` with the scheme `S`.
///
/// Steps lie on the grid t₀ + n·h. A time between two grid points is reached by a side step of the
/// same scheme, from which the run does not continue, so asking for output never changes the
/// trajectory. After an error the integrator holds its last good state.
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
pub struct Integrator<H: Hamiltonian, S> {
    pub(crate) model: Model<H>,
    pub(crate) scheme: S,
    pub(crate) options: Options,
    pub(crate) engine: Engine,
    /// The engine's state at the start, and H there.
    pub(crate) start: (Vec<f64>, f64),
    state: State<H::Coordinates>,
}

impl<H: Hamiltonian, S: Scheme> Integrator<H, S> {
    /// A run from `start` at time 0, with the fixed step `step`. A negative step runs backwards.
    ///
    /// # Errors
    /// If the step is zero or not finite, the start is not finite or is singular, sizes disagree, or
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
        options.check(step)?;
        start.check_finite(options.start_time)?;
        let (model, z) = (Model::checked(system, &start)?, start.to_flat());
        Self::assemble(model.clone(), model, scheme, start, z, step, options)
    }

    /// A run with variable steps Δt ≈ g·`step`, where g is the system's `#[time_scale]` function.
    ///
    /// It takes fixed steps of the Hamiltonian K = g·(H − H₀) in a fictitious time, so the scheme
    /// keeps its structure. Times, output and events are all in physical time. K is not separable,
    /// so [`Splitting`](crate::Splitting) does not apply.
    ///
    /// # Errors
    /// As for [`with_options`](Self::with_options), and if g is not positive at the start.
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
        // The grid of the fictitious time starts at 0.
        let time = options.start_time;
        options
            .start_time(if time.is_finite() { 0.0 } else { time })
            .check(step)?;
        start.check_finite(time)?;
        let model = Model::checked(system.clone(), &start)?;
        let (p, q) = (start.p.as_flat(), start.q.as_flat());
        let z = [p, &[-model.value(time, p, q)], q, &[time]].concat();
        Self::assemble(
            Model::new(system.extend(), model.n() + 1),
            model,
            scheme,
            start,
            z,
            step,
            options,
        )
    }

    fn assemble<K: Kernels>(
        stepped: Model<K>,
        model: Model<H>,
        scheme: S,
        state: State<H::Coordinates>,
        z: Vec<f64>,
        step: f64,
        options: Options,
    ) -> Result<Self, Error> {
        let variable = stepped.n() > model.n();
        let problem = Problem::new(std::slice::from_ref(&stepped), &model, options)?;
        let stepper = schemes::stepper(Orbit, &scheme, &problem)?;
        let engine = Engine::new(
            stepper,
            problem.setup.fields[0].clone(),
            z.clone(),
            options.start_time,
            step,
            variable,
        )?;
        let energy = model.value(options.start_time, state.p.as_flat(), state.q.as_flat());
        Ok(Integrator {
            model,
            scheme,
            options,
            engine,
            start: (z, energy),
            state,
        })
    }
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// Goes to the next grid point in the direction of the step.
    ///
    /// # Errors
    /// If the step meets a singularity or its equation cannot be solved.
    pub fn step(&mut self) -> Result<(), Error> {
        self.drive(Engine::step)
    }

    /// Goes forwards or backwards to exactly `time`. This is faster than a loop over
    /// [`step`](Self::step).
    ///
    /// # Errors
    /// If `time` is not finite, or a step on the way fails. The run then stands before that step.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        self.drive(|engine| engine.advance(time, u64::MAX))
            .map(|_| ())
    }

    /// Moves the engine, and brings the user's state up to date whatever the outcome.
    pub(crate) fn drive<R>(&mut self, action: impl FnOnce(&mut Engine) -> R) -> R {
        let result = action(&mut self.engine);
        self.state.set_flat(&self.engine.here.z);
        result
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.engine.here.time
    }

    /// The present state.
    pub fn state(&self) -> &State<H::Coordinates> {
        &self.state
    }

    /// H at the present state and time.
    pub fn energy(&self) -> f64 {
        self.model
            .value(self.time(), self.state.p.as_flat(), self.state.q.as_flat())
    }

    /// H − H₀. For a time-dependent H this is the work done, and no error.
    pub fn energy_error(&self) -> f64 {
        self.energy() - self.start.1
    }

    /// The present value of the `#[invariant]` function `name`, if there is one.
    pub fn invariant(&self, name: &str) -> Option<f64> {
        H::INVARIANTS
            .iter()
            .position(|known| *known == name)
            .map(|index| self.invariant_at(index))
    }

    pub(crate) fn invariant_at(&self, index: usize) -> f64 {
        self.model.system.invariant(
            index,
            &self.model.constants,
            self.time(),
            self.state.p.as_flat(),
            self.state.q.as_flat(),
        )
    }

    /// The system.
    pub fn system(&self) -> &H {
        &self.model.system
    }

    /// The scheme.
    pub fn scheme(&self) -> &S {
        &self.scheme
    }

    /// The step that the run was given.
    pub fn step_size(&self) -> f64 {
        self.engine.grid.h
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            steps: self.engine.steps,
            ..self.engine.stepper.statistics()
        }
    }

    /// The λ of the last [`Equip`](crate::Equip) step, and how it was found. `None` before the first
    /// step, and for other schemes.
    pub fn tuning(&self) -> Option<Tuning> {
        self.engine.tuning
    }
}

impl<H: Hamiltonian, S: fmt::Debug> fmt::Debug for Integrator<H, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integrator")
            .field("system", self.system())
            .field("scheme", &self.scheme)
            .field("step", &self.step_size())
            .field("options", &self.options)
            .field("time", &self.time())
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}

/// One line: the system, the scheme, the step and how far the run has come.
impl<H: Hamiltonian, S: fmt::Display> fmt::Display for Integrator<H, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.engine.variable {
            "variable steps"
        } else {
            "steps"
        };
        write!(
            f,
            "{} by {} with {kind} of {:?}: t = {:?} after {} steps, H − H₀ = {:.1e}",
            H::NAME,
            self.scheme,
            self.step_size(),
            self.time(),
            self.engine.steps,
            self.energy_error()
        )
    }
}
