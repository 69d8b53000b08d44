//! The scheme of adaptive runs.

use std::fmt;

use super::Scheme;
use crate::coefficients::adaptive::STAGES;
use crate::error::Error;
use crate::plan::Routine;
use crate::solvers::Solver;
use crate::stepping::Options;
use crate::system::Facts;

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

impl Adaptive {
    pub(super) fn routine(&self, facts: &Facts, options: Options) -> Result<Routine, Error> {
        if options.solver == Solver::Newton {
            let reason = "its steps resolve the motion, and never need Newton's method; leave the solver at its default, or step over fast oscillations with `Gauss::new(4)`";
            return Err(Error::scheme(self, reason));
        }
        let most = options.max_iterations;
        if most < 4 {
            let remedy = "allow an adaptive run at least 4, or its steps are vanishingly short";
            return Err(Error::argument("max_iterations", most, remedy));
        }
        let reason = "it needs no time scale; use `Integrator::adaptive`, or `Gauss::new(16)` with variable steps";
        match facts.structure.clocked {
            true => Err(Error::scheme(self, reason)),
            false => Ok(Routine::Adaptive),
        }
    }
}

impl fmt::Display for Adaptive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Adaptive")
    }
}
