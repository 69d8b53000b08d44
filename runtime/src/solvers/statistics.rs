//! What a run has cost, and why a step failed.

use crate::error::Error;

/// The work done since the start of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Steps along the grid, in either direction. Side steps to off-grid times are left out.
    pub steps: u64,
    /// Points at which the gradient (or the force, or the generating function) was evaluated. Side
    /// steps count, and so does each stage that shares a vector with others.
    pub evaluations: u64,
    /// Iterations of implicit solves, of both kinds.
    pub iterations: u64,
    /// Those of the iterations that were Newton's.
    pub newton_iterations: u64,
    /// EQUIP steps that needed the second parameter.
    pub second_parameter_steps: u64,
    /// EQUIP steps that found no root and left a defect for later steps.
    pub missed_steps: u64,
}

/// Why a step failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Singularity,
    NoConvergence { residual: f64, iterations: u32 },
    EnergyLost { error: f64, scale: f64 },
    NoRoot { defect: f64 },
}

impl Fault {
    /// The error for a step from `time`.
    pub fn at(self, time: f64) -> Error {
        match self {
            Fault::Singularity => Error::Singularity { time },
            Fault::NoConvergence {
                residual,
                iterations,
            } => Error::NoConvergence {
                time,
                residual,
                iterations,
            },
            Fault::EnergyLost { error, scale } => Error::EnergyLost { time, error, scale },
            Fault::NoRoot { defect } => Error::NoRoot { time, defect },
        }
    }
}

/// What a step reports besides its increment.
///
/// A lane whose step fails gets NaN for an increment, so that its neighbours can go on. The first
/// cause is kept here.
#[derive(Default)]
pub struct Work {
    pub statistics: Statistics,
    pub fault: Option<Fault>,
}
