//! One run of one system with one scheme.

use std::fmt;

use super::Bookmark;
use super::engine::Engine;
use crate::error::Error;
use crate::schemes::{self, Adaptive, Orbit, Scheme};
use crate::solvers::{Statistics, Tuning};
use crate::stepping::adaptive::first_step;
use crate::stepping::{Options, Problem};
use crate::system::{Coordinates, Field, Hamiltonian, Kernels, Model, State, TimeScale};

/// Makes the engine of a run, from its start and its step.
type Assemble<H, S> = fn(&Model<H>, &S, Options, Vec<f64>, f64) -> Result<Engine, Error>;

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
    pub(crate) model: Model<H>,
    pub(crate) scheme: S,
    pub(crate) options: Options,
    pub(crate) engine: Engine,
    /// The time from which the energy is measured, and H then.
    pub(crate) start: (f64, f64),
    /// The step with which the run was made.
    #[cfg_attr(not(feature = "checkpoint"), expect(dead_code))]
    pub(crate) first_step: f64,
    pub(crate) assemble: Assemble<H, S>,
    pub(crate) bookmark: Option<Bookmark>,
    pub(super) state: State<H::Coordinates>,
    /// Room for a point and its flow, where a new state needs more checks than a finite H.
    pub(super) scratch: Vec<f64>,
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
        Self::from_first_step(system, Adaptive, start, options)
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
        options.check(step)?;
        Self::start(
            system,
            scheme,
            start,
            |_| step,
            options,
            false,
            plain_engine,
        )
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
        Self::transformed(system, scheme, start, step, options)
    }

    /// A run that finds its first step for itself.
    pub(crate) fn from_first_step(
        system: H,
        scheme: S,
        start: State<H::Coordinates>,
        options: Options,
    ) -> Result<Self, Error> {
        options.check_alone()?;
        let time = options.start_time;
        let step =
            |(field, z): (&dyn Field, &[f64])| first_step(field, time, z).min(options.max_step);
        Self::start(system, scheme, start, step, options, false, plain_engine)
    }

    /// [`with_variable_steps`](Self::with_variable_steps), for a caller that has checked for a time scale.
    pub(crate) fn transformed(
        system: H,
        scheme: S,
        start: State<H::Coordinates>,
        step: f64,
        options: Options,
    ) -> Result<Self, Error> {
        // The grid of the fictitious time starts at 0.
        options.check_alone()?;
        options.check_step(step, 0.0)?;
        let assemble: Assemble<H, S> = |model, scheme, options, z, h| {
            let stepped = model.transformed(options.start_time);
            engine(&stepped, model, scheme, options, z, h)
        };
        Self::start(system, scheme, start, |_| step, options, true, assemble)
    }
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    pub(super) fn start(
        system: H,
        scheme: S,
        state: State<H::Coordinates>,
        step: impl FnOnce((&dyn Field, &[f64])) -> f64,
        options: Options,
        clocked: bool,
        assemble: Assemble<H, S>,
    ) -> Result<Self, Error> {
        let time = options.start_time;
        state.check_finite(time)?;
        let model = Model::checked(system, &state)?;
        model.check_claims(time, &state)?;
        let energy = model.value(time, state.p.as_flat(), state.q.as_flat());
        let space = if clocked {
            model.space().widened(true)
        } else {
            model.space()
        };
        let mut z = vec![0.0; space.length()];
        space.embed(&state, energy, &mut z);
        let flaw = (&model as &dyn Field).flaw(time, &state.to_flat());
        let step = step((&model, &z));
        let engine = match (assemble(&model, &scheme, options, z, step), flaw) {
            (Err(error @ Error::InvalidScheme { .. }), _) => Err(error),
            (_, Some(_)) => Err(model.not_finite(time, flaw)),
            (engine, None) => engine,
        }?;
        engine.check_constraints(time, &state)?;
        if clocked {
            engine.field.check_time_scale(time, step, &engine.here.z)?;
            let mut flow = engine.here.z.clone();
            engine.field.flow(time, &engine.here.z, &mut flow);
            let gain = step * flow[space.clock().unwrap_or_default()];
            crate::limits::check_step("the step times the time scale", gain)?;
        }
        let is_checked = clocked || H::STRUCTURE.special_points;
        Ok(Integrator {
            engine,
            model,
            scheme,
            options,
            start: (time, energy),
            first_step: step,
            assemble,
            bookmark: None,
            state,
            scratch: vec![0.0; if is_checked { 2 * space.length() } else { 0 }],
        })
    }
}

/// The engine that steps the user's `model` itself.
fn plain_engine<H: Hamiltonian>(
    model: &Model<H>,
    scheme: &impl Scheme,
    options: Options,
    z: Vec<f64>,
    h: f64,
) -> Result<Engine, Error> {
    engine(model, model, scheme, options, z, h)
}

/// The engine that steps `stepped`, which comes from the user's `model`.
fn engine<K: Kernels, H: Hamiltonian>(
    stepped: &Model<K>,
    model: &Model<H>,
    scheme: &impl Scheme,
    options: Options,
    z: Vec<f64>,
    h: f64,
) -> Result<Engine, Error> {
    let problem = Problem::new(std::slice::from_ref(stepped), model, options)?;
    let stepper = schemes::stepper(Orbit, scheme, &problem)?;
    Ok(Engine::single(stepper, &problem.context, h, z))
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// Goes to the next grid point in the direction of the step. For an adaptive run that is the end of its next
    /// step, in the direction of its last, and forwards at first.
    ///
    /// # Errors
    /// If the step meets a singularity or its equation cannot be solved.
    pub fn step(&mut self) -> Result<(), Error> {
        self.travel(Engine::step)
    }

    /// Goes forwards or backwards to exactly `time`. This is faster than a loop over
    /// [`step`](Self::step).
    ///
    /// # Errors
    /// If `time` is not finite or over 2⁵² steps away, or a step on the way fails. The run then stands before that step.
    #[inline]
    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        self.options.check_reach(time)?;
        self.travel(|engine| engine.advance(time, u64::MAX))
            .map(|_| ())
    }

    /// [`drive`](Self::drive) along the orbit. Stated derivatives are tested again each time that the steps have doubled.
    #[inline]
    pub(crate) fn travel<R>(
        &mut self,
        action: impl FnOnce(&mut Engine) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (before, result) = (self.engine.anchor.steps, self.drive(action));
        if H::HAS_STATED && self.engine.anchor.steps.leading_zeros() < before.leading_zeros() {
            (self.model).check_stated(self.time(), self.state.blocks().into())?;
        }
        result
    }

    /// Moves the engine, and brings the user's state up to date whatever the outcome.
    #[inline]
    pub(crate) fn drive<R>(&mut self, action: impl FnOnce(&mut Engine) -> R) -> R {
        let result = action(&mut self.engine);
        self.engine.extract(&mut self.state);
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

    /// H − H₀, where H₀ is the energy at the start, or just after the last change of the state or the
    /// system. For a time-dependent H this is the work done, and no error.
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

    #[inline(always)]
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

    /// The step that the run was given, or that an adaptive run will try next.
    pub fn step_size(&self) -> f64 {
        self.engine.grid.h
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            steps: self.engine.anchor.steps,
            ..self.engine.stepper.work().statistics
        }
    }

    /// The λ of the last [`Equip`](crate::Equip) step, and how it was found. `None` before the first
    /// step, and for other schemes.
    pub fn tuning(&self) -> Option<Tuning> {
        self.engine.details.tuning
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
        let steps = self.engine.clock.describe(self.step_size());
        write!(
            f,
            "{} by {} with {steps}: t = {:?} after {} steps, H − H₀ = {:.1e}",
            H::NAME,
            self.scheme,
            self.time(),
            self.engine.anchor.steps,
            self.energy_error()
        )
    }
}
