//! The settings of a run.

use super::grid::{FURTHEST, out_of_reach};
use crate::error::Error;
use crate::limits;
use crate::solvers::Solver;

/// At a looser tolerance the estimate of a step's error no longer holds, and eccentric orbits are lost.
const LOOSEST_STEP: f64 = 1e-6;

/// The settings of a run, other than its scheme and its step.
///
/// ```
/// use hamiltonian_runtime::{Options, Solver};
///
/// let options = Options::new().start_time(2.0).solver(Solver::Newton).max_iterations(20);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Options {
    pub(crate) start_time: f64,
    pub(crate) solver: Solver,
    pub(crate) max_iterations: u32,
    pub(crate) energy_guard: bool,
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_step: f64,
    /// The number of the member whose run this is, for its random numbers.
    pub(crate) stream: u64,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            start_time: 0.0,
            solver: Solver::Auto,
            max_iterations: 200,
            energy_guard: true,
            tolerance: None,
            max_step: f64::INFINITY,
            stream: 0,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Options {
        Options::default()
    }

    /// The time of the start. The default is 0.
    pub fn start_time(self, start_time: f64) -> Options {
        Options { start_time, ..self }
    }

    /// How implicit schemes solve their equations. The default is [`Solver::Auto`].
    pub fn solver(self, solver: Solver) -> Options {
        Options { solver, ..self }
    }

    /// The iterations that one solve may take. The default is 200. With [`Solver::Auto`], each of
    /// the two methods may take this many.
    pub fn max_iterations(self, max_iterations: u32) -> Options {
        Options {
            max_iterations,
            ..self
        }
    }

    /// Whether to refuse a step that throws the energy off by more than the motion accounts for, with
    /// [`Error::EnergyLost`]. It is on by default, because a fixed step can jump over a singularity
    /// with every number finite. An adaptive run has no need of it.
    /// A step to where H is not finite is refused either way.
    pub fn energy_guard(self, energy_guard: bool) -> Options {
        Options {
            energy_guard,
            ..self
        }
    }

    /// The error allowed in one step, relative to what the step changes. Unset, it is rounding.
    ///
    /// An [adaptive](crate::Integrator::adaptive) run sizes its steps by it, and takes 1e-6 for anything looser. A run with fixed steps ends
    /// its implicit solves at it, and is then symplectic only to that tolerance. [`Equip`](crate::Equip)
    /// always solves to rounding, as it could not keep the energy otherwise.
    pub fn tolerance(self, tolerance: f64) -> Options {
        Options {
            tolerance: Some(tolerance),
            ..self
        }
    }

    /// The longest step. There is no limit by default. An adaptive run finds narrow barriers and pulses without one.
    pub fn max_step(self, max_step: f64) -> Options {
        Options { max_step, ..self }
    }

    /// The error that an adaptive step may have.
    pub(crate) fn step_tolerance(&self) -> f64 {
        self.tolerance
            .unwrap_or(0.0)
            .clamp(f64::EPSILON, LOOSEST_STEP)
    }

    /// Checks the settings, and the step that goes with them.
    pub(crate) fn check(&self, step: f64) -> Result<(), Error> {
        self.check_alone()?;
        self.check_step(step, self.start_time)
    }

    /// Checks a step that is to be taken at `time`.
    pub(crate) fn check_step(&self, step: f64, time: f64) -> Result<(), Error> {
        if !step.is_finite() || time + step == time {
            return Err(Error::InvalidStep { step, time });
        }
        if step.abs() > self.max_step {
            let remedy = format!("give one within `max_step`, which is {:?}", self.max_step);
            return Err(Error::argument("the step", step, &remedy));
        }
        Ok(())
    }

    /// Checks that steps of `max_step` can reach a `target` that nothing but their number stands before.
    #[inline]
    pub(crate) fn check_reach(&self, target: f64) -> Result<(), Error> {
        match (target - self.start_time).abs() > FURTHEST * self.max_step {
            true => Err(out_of_reach(target, self.max_step)),
            false => Ok(()),
        }
    }

    /// Checks the settings.
    pub(crate) fn check_alone(&self) -> Result<(), Error> {
        let time = self.start_time;
        if !time.is_finite() {
            return Err(Error::argument(
                "the start time",
                time,
                "give a finite time",
            ));
        }
        if let Some(tolerance) = self.tolerance.filter(|&x| !(x > 0.0 && x < 1.0)) {
            let remedy = "give a relative error between 0 and 1, such as 1e-10, or leave it unset for rounding";
            return Err(Error::argument("the tolerance", tolerance, remedy));
        }
        if self.max_step.is_nan() || self.max_step <= 0.0 {
            let remedy = "give a positive time, also for a run that goes backwards";
            return Err(Error::argument("max_step", self.max_step, remedy));
        }
        limits::check_step("max_step", self.max_step)?;
        if self.max_iterations == 0 {
            return Err(Error::argument(
                "max_iterations",
                0,
                "allow at least one iteration",
            ));
        }
        Ok(())
    }
}
