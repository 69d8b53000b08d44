//! RATTLE.

use std::fmt;

use super::{Build, Scheme, check_even_order};
use crate::arithmetic::Number;
use crate::coefficients::composition;
use crate::error::Error;
use crate::methods::rattle;
use crate::stepping::{Problem, Stepper};
use crate::system::{Hamiltonian, Kernels, Structure};

/// RATTLE and its symmetric compositions, of even order from 2 to 10, for any H with `#[constraint]` functions.
///
/// It is symplectic on the manifold of the constraints, and symmetric. The constraints and their hidden conditions on the velocities
/// hold to rounding at every step and sample. A step takes 1, 5, 13, 21 or 35 substeps. One over a kink or a jump of a constraint is refused.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// hamiltonian! {
///     struct Pendulum;
///
///     impl Pendulum {
///         fn energy(p: Vector2<f64>, q: Vector2<f64>) -> f64 {
///             0.5 * p.norm_squared() + 9.81 * q.y
///         }
///
///         #[constraint]
///         fn rod(q: Vector2<f64>) -> f64 {
///             q.norm() - 1.0
///         }
///     }
/// }
///
/// let start = State { p: Vector2::zeros(), q: Vector2::x() };
/// let mut run = Integrator::new(Pendulum, Rattle::new(8), start, 0.05)?;
/// run.advance_to(10.0)?;
/// let tension = run.multipliers("rod")?[0];
/// assert!((tension + 3.0 * 9.81 * run.state().q.y).abs() < 1e-8);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rattle {
    order: usize,
}

impl Rattle {
    /// The scheme of this order.
    pub fn new(order: usize) -> Rattle {
        Rattle { order }
    }
}

impl Scheme for Rattle {
    fn order(&self) -> usize {
        self.order
    }
}

impl Build for Rattle {
    const TAKES_CONSTRAINTS: bool = true;

    fn build<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error> {
        check_even_order(self, self.order, 10)?;
        let context = &problem.context;
        if const { K::STRUCTURE.constrained && W::PARTS == 1 }
            && let Some(manifold) = &context.manifold
        {
            let weights = composition::best(self.order);
            let method = rattle::Rattle::new(
                manifold.with(|manifold| manifold.clone()),
                weights,
                context.options.max_iterations,
            );
            return Ok(problem.stepper(method));
        }
        Err(Error::scheme(
            self,
            match K::STRUCTURE.constrained {
                true => {
                    "it carries no tangent vectors, which tangent maps, chaos indicators and sensitivities need; compare two runs, or write the system in coordinates that need no constraints"
                }
                false => {
                    "the system has no `#[constraint]`; use `Splitting::new(order)` or `Gauss::new(order)`"
                }
            },
        ))
    }

    /// Each member has a matrix of its own to factorise.
    fn takes_members(&self, _: Structure) -> bool {
        false
    }
}

impl fmt::Display for Rattle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rattle::new({})", self.order)
    }
}
