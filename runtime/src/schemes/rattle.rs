//! RATTLE.

use std::fmt;

use super::{Scheme, check_even_order};
use crate::coefficients::composition;
use crate::error::Error;
use crate::plan::Routine;
use crate::system::Structure;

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

    pub(super) fn routine(&self, structure: &Structure) -> Result<Routine, Error> {
        check_even_order(self, self.order, 10)?;
        let reason =
            "the system has no `#[constraint]`; use `Splitting::new(order)` or `Gauss::new(order)`";
        match structure.constrained {
            true => Ok(Routine::Rattle(composition::best(self.order), None)),
            false => Err(Error::scheme(self, reason)),
        }
    }
}

impl Scheme for Rattle {
    fn order(&self) -> usize {
        self.order
    }
}

impl fmt::Display for Rattle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rattle::new({})", self.order)
    }
}
