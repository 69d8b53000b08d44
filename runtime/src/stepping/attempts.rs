//! The attempts at an implicit step, in their order.

use crate::safeguards::{Fault, Obstacle};
use crate::solvers::{ALL_NOISE, Iteration, LARGEST_NOISE, NOISE, Solver};
use crate::system::{Interval, System};

/// An update may be stuck at this many times the estimated rounding of the force.
const NOISE_FACTOR: f64 = 16.0;
/// A single orbit before a step.
pub trait Attempts {
    /// Solves the step afresh, with no guess. An update that is stuck below `noise` counts as solved.
    fn attempt(&mut self, by: Iteration, time: Interval, noise: Option<f64>) -> Result<(), Fault>;
    /// The system and the state.
    fn start(&self) -> (&System, Vec<f64>);
}

/// Goes down this list until the step is solved. Each [`Solver`] leaves out what it does not allow.
///
/// 1. Fixed-point iteration, from a guess if the method has one. The caller does this: `first` tells
///    whether it had a guess, and the outcome.
/// 2. After a guess, the same from none: over a long step a guess can be worse than none.
/// 3. Newton's method.
/// 4. If the force is noisier than a solve allows for, the last of these again, down to that noise.
pub fn solve(
    orbit: &mut dyn Attempts,
    solver: Solver,
    step: Interval,
    first: Option<(bool, Result<(), Fault>)>,
) -> Result<(), Fault> {
    let (guessed, mut outcome) = first.unwrap_or((false, Err(Fault::NotFinite(None))));
    let mut iteration = Iteration::FixedPoint;
    if outcome.is_err() && guessed {
        outcome = orbit.attempt(iteration, step, None);
    }
    if outcome.is_err() && solver != Solver::FixedPoint {
        iteration = Iteration::Newton;
        outcome = orbit.attempt(iteration, step, None);
    }
    if let Err(Fault::NoConvergence { .. }) = outcome {
        let (system, z) = orbit.start();
        let noise = system.noise(step, &z);
        let (floor, may_settle) = (NOISE_FACTOR * noise.level, system.structure().may_settle());
        if NOISE <= floor && (floor <= LARGEST_NOISE || may_settle) {
            outcome = orbit.attempt(iteration, step, Some(floor.min(ALL_NOISE)));
        }
        if let Err(Fault::NoConvergence {
            residual, obstacle, ..
        }) = &mut outcome
            && (noise.is_of_light_body() || (floor > LARGEST_NOISE && *residual <= floor))
        {
            *obstacle = Obstacle::Noise(noise);
        }
    }
    outcome
}
