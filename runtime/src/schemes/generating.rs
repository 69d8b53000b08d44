//! Schemes I and II, and their extension to any order.

use std::fmt;

use super::{Build, Scheme, check_lambda, check_order};
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::error::Error;
use crate::methods::series::{SeriesScheme, reference};
use crate::methods::{scheme_i, scheme_ii};
use crate::stepping::{Problem, Stepper};
use crate::system::{Hamiltonian, Kernels, Recording, Structure};

/// The longest q of a system with a cutoff whose series fit in memory.
const LONGEST_WITH_ALL_PAIRS: usize = 600;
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

impl Build for Generating {
    fn build<K: Kernels, H: Hamiltonian, W: Number>(
        &self,
        problem: &Problem<'_, K, H>,
    ) -> Result<Box<dyn Stepper>, Error> {
        check_order(
            self,
            self.order,
            (1..=HIGHEST_ORDER).contains(&self.order),
            "1 to 20",
        )?;
        check_lambda(self, self.lambda)?;
        let (order, lambda) = (self.terms(), self.lambda);
        if order == 1 {
            return Ok(scheme_i::stepper::<K, H, W::Item>(
                problem,
                Link::single(),
                lambda,
                |_| None,
            ));
        }
        let n = problem.members[0].n();
        if K::STRUCTURE.near_pairs && n > LONGEST_WITH_ALL_PAIRS {
            let reason = format!(
                "its series would hold all pairs, not only those within the cutoff, and q has {n} numbers where {LONGEST_WITH_ALL_PAIRS} is the limit; use `Splitting`, `Gauss` or `Composition`"
            );
            return Err(Error::scheme(self, reason));
        }
        let series = SeriesScheme {
            context: &problem.context,
            recording: Recording::flow(&problem.members[0], order),
            order,
            lambda,
        };
        Ok(if const { K::STRUCTURE.closed_forms } && order == 2 {
            scheme_ii::stepper::<K, H, W::Item, 2>(problem, &series)
        } else if const { K::STRUCTURE.closed_forms } && order == 3 {
            scheme_ii::stepper::<K, H, W::Item, 3>(problem, &series)
        } else if const { W::WIDTH > 1 } {
            series.stepper(W::PARTS > 1, Box::new(reference::<K, H, W>(problem)))
        } else {
            unreachable!("ensembles ask `takes_members` first")
        })
    }

    /// A series has one member's parameters on its tape, and fills the lanes with its stages.
    fn takes_members(&self, structure: Structure) -> bool {
        self.terms() <= if structure.closed_forms { 3 } else { 1 }
    }
}

impl fmt::Display for Generating {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Generating::new({}, {:?})", self.order, self.lambda)
    }
}
