//! What a run has cost, and what a step reports.

use super::lambda::Tuning;
use crate::arithmetic::Row;
use crate::safeguards::{Fault, Obstacle};

/// The work done since the start of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Steps along the grid, in either direction. Side steps to off-grid times are left out.
    pub steps: u64,
    /// Points at which the gradient (or the force, or the generating function) was evaluated. Side
    /// steps count, and so does each stage that shares a vector with others.
    pub evaluations: u64,
    /// Iterations of implicit solves, of both kinds. One that takes several substeps at once counts for each.
    pub iterations: u64,
    /// Those of the iterations that were Newton's.
    pub newton_iterations: u64,
    /// EQUIP steps that needed the second parameter.
    pub second_parameter_steps: u64,
    /// EQUIP steps that found no root and left a defect for later steps.
    pub missed_steps: u64,
    /// Steps that an adaptive run has tried and not taken: too long ones, and those across a switch.
    pub rejected_steps: u64,
}

/// What a method tells of its last step.
#[derive(Clone, Copy, Default)]
pub struct Details {
    pub tuning: Option<Tuning>,
}

/// What a step is told and what it reports, besides its increment.
#[derive(Clone, Default)]
pub struct Work {
    pub statistics: Statistics,
    pub details: Details,
    /// A lane whose step fails gets NaN for an increment, so that its neighbours can go on. The first
    /// cause is kept here.
    pub fault: Option<Fault>,
    /// The share of the state at which a solve may be stuck, if the force is known to be noisy.
    pub noise: Option<f64>,
    /// The iterations that a solve is expected to need at least, and that need no check.
    pub unchecked: u32,
    /// The iterations that each of eight members has needed in the last solve.
    pub spent: Row,
}

impl Work {
    /// The counts that a side step must leave as they were.
    pub fn counts_of_steps(&mut self) -> [&mut u64; 2] {
        let counts = &mut self.statistics;
        [&mut counts.second_parameter_steps, &mut counts.missed_steps]
    }

    /// Records a failed solve, with its smallest and its last update. If not even the first was
    /// finite, H is to blame.
    #[cold]
    pub fn unsolved(&mut self, [best, last]: [f64; 2], scale: f64, iterations: u32) {
        self.fault.get_or_insert(match last.is_finite() {
            false if iterations == 1 => Fault::NotFinite(None),
            finite => Fault::NoConvergence {
                residual: if scale > 0.0 { best / scale } else { best },
                iterations,
                obstacle: if finite {
                    Obstacle::Step
                } else {
                    Obstacle::NotFinite
                },
            },
        });
    }
}
