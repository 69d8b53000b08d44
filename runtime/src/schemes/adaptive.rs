//! The scheme of adaptive runs.

use std::fmt;

use super::{Build, Scheme};
use crate::arithmetic::Number;
use crate::coefficients::adaptive::STAGES;
use crate::error::Error;
use crate::limits;
use crate::methods::runge_kutta::{adaptive, fleet};
use crate::solvers::Solver;
use crate::stepping::adaptive::Fleet;
use crate::stepping::{Problem, Stepper};
use crate::system::{Hamiltonian, Kernels, Structure};

/// Gauss collocation of order 16 with error control: the scheme of
/// [`Integrator::adaptive`](crate::Integrator::adaptive).
///
/// Steps that depend on the orbit are not symplectic. At the default tolerance they keep the structure all
/// the same, because their error is below rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adaptive;

impl Scheme for Adaptive {
    fn order(&self) -> usize {
        2 * STAGES
    }
}

impl Build for Adaptive {
    const TAKES_POISSON: bool = true;

    fn build<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error> {
        if problem.context.options.solver == Solver::Newton {
            let reason = "its steps resolve the motion, and never need Newton's method; leave the solver at its default, or step over fast oscillations with `Gauss::new(4)`";
            return Err(Error::scheme(self, reason));
        }
        let most = problem.context.options.max_iterations;
        if most < 4 {
            return Err(Error::argument(
                "max_iterations",
                most,
                "allow an adaptive run at least 4, or its steps are vanishingly short",
            ));
        }
        if const { K::STRUCTURE.near_pairs } {
            limits::check_pairs(problem.context.space.width())?;
        }
        if const { !K::STRUCTURE.clocked && W::LANES == W::WIDTH } {
            return Ok(adaptive::stepper::<K, H, W>(problem));
        }
        Err(Error::scheme(
            self,
            "it needs no time scale; use `Integrator::adaptive`, or `Gauss::new(16)` with variable steps",
        ))
    }

    /// Its members share no grid.
    fn takes_members(&self, _: Structure) -> bool {
        false
    }

    fn fleet<K: Kernels, H: Hamiltonian, W: Number<Item = W>>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Option<Box<dyn Fleet>> {
        if const { fleet::suits::<K>() } {
            // A wall gives no sign of itself but H, which lanes do not evaluate.
            let has_walls = problem.context.fields[0].has_walls();
            return (!has_walls).then(|| fleet::fleet::<K, H, W>(problem));
        }
        None
    }
}

impl fmt::Display for Adaptive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Adaptive")
    }
}
