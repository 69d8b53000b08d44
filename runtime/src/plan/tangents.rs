//! Whether the tangent vectors of an orbit go in one pass, or each in its own.

use std::sync::Arc;

use super::{Plan, Routine};
use crate::arithmetic::{Isa, Task};
use crate::methods::runge_kutta::variational;
use crate::stepping::{Problem, Stepper};

/// Fewer vectors leave too many lanes empty.
const FEWEST: usize = 3;
/// The Jacobian takes an evaluation for each number in z. That pays if there is a vector for so many of them.
const NUMBERS_PER_VECTOR: usize = 4;
/// With a longer q it would leave the cache.
const LONGEST: usize = 64;

impl Plan {
    /// Whether one pass along its orbit carries so many tangent vectors. A switch, or a fixed step, is differentiated as it
    /// is taken, on dual numbers.
    pub(crate) fn carries(&self, count: usize) -> bool {
        let (structure, space) = (self.system.structure(), self.system.space());
        let has_switches = structure.sided || structure.time_switches || structure.state_switches;
        matches!(self.routine, Routine::Adaptive)
            && self.level.has_lanes()
            && !(has_switches || structure.near_pairs)
            && space.width() <= LONGEST
            && count >= FEWEST.max(space.length() / NUMBERS_PER_VECTOR)
    }

    /// The stepper for that. The system of `problem` is the plan's, but may have parameters for coordinates.
    pub(crate) fn with_vectors(&self, problem: &Problem, count: usize) -> Box<dyn Stepper> {
        struct Job<'a>(&'a Problem, Box<dyn Stepper>, usize);

        impl Task for Job<'_> {
            type Output = Box<dyn Stepper>;

            fn run<I: Isa>(mut self) -> Box<dyn Stepper> {
                match self.1.adaptive() {
                    Some(orbit) if const { I::LEVEL.has_lanes() } => {
                        variational::stepper::<I>(self.0, orbit, self.2)
                    }
                    _ => unreachable!("`carries` allows no other"),
                }
            }
        }

        let orbit = Problem::new(
            vec![Arc::clone(&self.system)],
            &self.system,
            problem.options,
        );
        (self.level).dispatch(Job(problem, self.stepper(&orbit), count))
    }
}
