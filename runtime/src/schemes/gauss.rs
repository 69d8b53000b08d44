//! Gauss–Legendre collocation.

use std::fmt;

use super::{Build, Scheme, check_even_order};
use crate::arithmetic::Number;
use crate::coefficients::gauss;
use crate::error::Error;
use crate::methods::runge_kutta::{self, Tableau};
use crate::solvers::jacobian::Butcher;
use crate::stepping::{Problem, Stepper};
use crate::system::Hamiltonian;
use crate::system::kernels::Kernels;

/// Gauss–Legendre collocation, of even order from 2 to 32, for any H.
///
/// It is symplectic and symmetric, keeps every quadratic invariant, and is stable at any step on
/// stiff oscillations. Eight stages share one vector, so order 16 costs hardly more than order 4 and
/// is the usual choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gauss {
    order: usize,
}

impl Gauss {
    /// The method of this order, which has `order / 2` stages.
    pub fn new(order: usize) -> Gauss {
        Gauss { order }
    }
}

impl Scheme for Gauss {
    fn order(&self) -> usize {
        self.order
    }
}

impl Build for Gauss {
    fn build<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error> {
        check_even_order(self, self.order, 32)?;
        let gauss = gauss::tableau(self.order / 2);
        let tableau = Tableau {
            butcher: Butcher {
                b: gauss.b.clone(),
                c: gauss.nodes.clone(),
                mu: gauss.mu.clone(),
            },
            predict: &gauss.predict,
            eta: &gauss.eta,
            predict_nystrom: &gauss.predict_nystrom,
            position_weights: gauss.nodes.iter().map(|c| 1.0 - c).collect(),
        };
        Ok(runge_kutta::stepper::<K, H, W>(problem, tableau))
    }
}

impl fmt::Display for Gauss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gauss::new({})", self.order)
    }
}
