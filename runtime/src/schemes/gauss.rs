//! Gauss–Legendre collocation.

use std::fmt;

use super::{Scheme, check_even_order};
use crate::coefficients::runge_kutta::Rule;
use crate::error::Error;
use crate::plan::Routine;

/// Gauss–Legendre collocation, of even order from 2 to 32, for any H.
///
/// It is symplectic and symmetric, keeps every quadratic invariant, and is stable at any step on
/// stiff oscillations. Eight stages share one vector, so for a small system a step of order 16
/// costs hardly more than one of order 4, and is the usual choice. A system of more than 32 degrees of
/// freedom runs orders 2 and 4 without that vector, in a quarter of the memory for stages or less.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gauss {
    order: usize,
}

impl Gauss {
    /// The method of this order, which has `order / 2` stages.
    pub fn new(order: usize) -> Gauss {
        Gauss { order }
    }

    pub(super) fn routine(&self) -> Result<Routine, Error> {
        check_even_order(self, self.order, 32)?;
        Ok(Routine::RungeKutta(Rule::Gauss(self.order / 2)))
    }
}

impl Scheme for Gauss {
    fn order(&self) -> usize {
        self.order
    }
}

impl fmt::Display for Gauss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gauss::new({})", self.order)
    }
}
