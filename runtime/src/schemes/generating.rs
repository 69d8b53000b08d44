//! Schemes I and II, and their extension to any order.

use std::fmt;

use super::{Scheme, check_lambda, check_order};
use crate::coefficients::links::Link;
use crate::error::Error;
use crate::plan::Routine;
use crate::system::Structure;

const HIGHEST_ORDER: usize = 20;

/// The generating function S = K₁h + … + Kᵣhʳ, for r from 1 to 20 and any real λ.
///
/// With u = λP + (1 − λ)p and v = λq + (1 − λ)Q, a step solves P = p − ∂S/∂v and Q = q + ∂S/∂u. It is
/// symplectic and keeps every invariant of the form pᵀCq. At λ = ½ it is symmetric too, and an odd r
/// gives order r + 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Generating {
    order: usize,
    lambda: f64,
}

impl Generating {
    /// The generating function cut after K_`order`.
    pub fn new(order: usize, lambda: f64) -> Generating {
        Generating { order, lambda }
    }

    /// The last term that is not zero: at λ = ½ the even ones vanish.
    fn terms(&self) -> usize {
        if self.lambda == 0.5 && self.order.is_multiple_of(2) {
            self.order.saturating_sub(1)
        } else {
            self.order
        }
    }

    pub(super) fn routine(&self, structure: &Structure) -> Result<Routine, Error> {
        let allowed = (1..=HIGHEST_ORDER).contains(&self.order);
        check_order(self, self.order, allowed, "1 to 20")?;
        check_lambda(self, self.lambda)?;
        Ok(match self.terms() {
            1 => Routine::of_substeps(Link::single(), self.lambda, structure),
            order @ (2 | 3) if structure.closed_forms => Routine::ClosedForm(order, self.lambda),
            order => Routine::Series(order, self.lambda),
        })
    }
}

/// Scheme I: `Generating::new(1, lambda)`. It is the midpoint rule at λ = ½, and a symplectic Euler
/// method at λ = 0 or 1, where a separable H needs no iteration.
pub fn scheme_i(lambda: f64) -> Generating {
    Generating::new(1, lambda)
}

/// Scheme II: `Generating::new(2, lambda)`, with S = Hh + (λ − ½) H_u·H_v h².
pub fn scheme_ii(lambda: f64) -> Generating {
    Generating::new(2, lambda)
}

impl Scheme for Generating {
    fn order(&self) -> usize {
        self.terms().saturating_add(usize::from(self.lambda == 0.5))
    }
}

impl fmt::Display for Generating {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Generating::new({}, {:?})", self.order, self.lambda)
    }
}
