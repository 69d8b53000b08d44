//! Explicit splitting methods.

use std::fmt;

use super::{Scheme, check_even_order};
use crate::coefficients::splitting::{self, Stages};
use crate::error::Error;
use crate::methods::splitting::forced::ForcedStages;
use crate::plan::Routine;
use crate::system::Structure;

/// Explicit kicks and drifts for H = T(p) + V(q, t), of order 2, 4, 6, 8 or 10.
///
/// Order 2 is the Störmer–Verlet method. The others are optimised methods, of Nyström type where T
/// is quadratic. All are symplectic and symmetric, and keep every invariant of the form pᵀCq.
///
/// It also takes H = A(p, q) + V(q, t) for a polynomial A of degree two with constant coefficients, as in a rotating frame
/// or a uniform magnetic field. The drifts are then the exact flow of A, and it keeps the pᵀCq that both A and V keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Splitting {
    order: usize,
}

impl Splitting {
    /// The method of this order.
    pub fn new(order: usize) -> Splitting {
        Splitting { order }
    }

    pub(super) fn routine(&self, structure: &Structure) -> Result<Routine, Error> {
        check_even_order(self, self.order, 10)?;
        let is_quadratic = structure.quadratic_kinetic || structure.gyroscopic;
        if (structure.separable || structure.gyroscopic)
            && let Some(method) = splitting::method(self.order, is_quadratic)
        {
            let own = Stages::new(&method);
            // Up to order 4, a Nyström method meets all the conditions of a general one.
            let general = splitting::method(self.order, false)
                .filter(|other| self.order > 4 && *other != method);
            let (general, nystrom) = match general {
                _ if structure.integrals == 0 => return Ok(Routine::KicksAndDrifts(own)),
                Some(general) => (Stages::new(&general), Some(own)),
                None => (own, None),
            };
            return Ok(Routine::ForcedKicks(ForcedStages {
                general,
                nystrom,
                thermostat: None,
            }));
        }
        let subject = match structure.clocked {
            true => "with variable steps the system",
            false => "this H",
        };
        let reason = format!(
            "{subject} is not of the form T(p) + V(q, t), nor a constant quadratic form plus V(q, t); use Gauss::new({}), which takes any H",
            self.order
        );
        Err(Error::scheme(self, reason))
    }
}

impl Scheme for Splitting {
    fn order(&self) -> usize {
        self.order
    }
}

impl fmt::Display for Splitting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Splitting::new({})", self.order)
    }
}
