//! Scheme III, and its symmetric compositions.

use std::fmt;

use super::{Scheme, check_even_order, check_lambda};
use crate::coefficients::composition;
use crate::coefficients::links::Link;
use crate::error::Error;
use crate::plan::Routine;
use crate::system::Structure;

/// The recursions multiply the stages by 3 or 5 for each gain of two orders.
const HIGHEST_ORDER: usize = 20;
/// The order conditions grow too many to check beyond this.
const HIGHEST_CHECKED_ORDER: usize = 16;

#[derive(Clone, Debug, PartialEq)]
enum Weights {
    Best,
    TripleJump,
    Suzuki,
    Own(Vec<f64>),
}

/// Symmetric compositions of Scheme III, of even order from 2 to 20, for any real λ.
///
/// Scheme III is half a step of Scheme I with 1 − λ and then half a step with λ. A composition takes
/// one such step for each of its weights γ, of size γh. It is symplectic and symmetric, keeps every
/// invariant of the form pᵀCq, and is explicit for a separable H at λ = 0 or 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Composition {
    order: usize,
    lambda: f64,
    weights: Weights,
}

impl Composition {
    fn of(order: usize, lambda: f64, weights: Weights) -> Composition {
        Composition {
            order,
            lambda,
            weights,
        }
    }

    /// The best published weights up to order 10, and Suzuki's fractal of those beyond.
    pub fn new(order: usize, lambda: f64) -> Composition {
        Composition::of(order, lambda, Weights::Best)
    }

    /// The triple jump: 3^(order/2 − 1) stages.
    pub fn triple_jump(order: usize, lambda: f64) -> Composition {
        Composition::of(order, lambda, Weights::TripleJump)
    }

    /// Suzuki's fractal: 5^(order/2 − 1) stages.
    pub fn suzuki(order: usize, lambda: f64) -> Composition {
        Composition::of(order, lambda, Weights::Suzuki)
    }

    /// Your own weights, all of them. [`Integrator::new`](crate::Integrator::new) checks that they
    /// read the same backwards and meet every condition for `order`, which may be 16 at most.
    pub fn with_weights(order: usize, lambda: f64, weights: impl Into<Vec<f64>>) -> Composition {
        Composition::of(order, lambda, Weights::Own(weights.into()))
    }

    fn checked_weights(&self) -> Result<Vec<f64>, Error> {
        let highest = match self.weights {
            Weights::Own(_) => HIGHEST_CHECKED_ORDER,
            _ => HIGHEST_ORDER,
        };
        check_even_order(self, self.order, highest)?;
        match &self.weights {
            Weights::Best => Ok(composition::best(self.order)),
            Weights::TripleJump => Ok(composition::triple_jump(self.order)),
            Weights::Suzuki => Ok(composition::suzuki(self.order)),
            Weights::Own(weights) => self
                .check_own(weights)
                .map_err(|reason| Error::scheme(self, reason)),
        }
    }

    fn check_own(&self, weights: &[f64]) -> Result<Vec<f64>, String> {
        if let Some(weight) = weights.iter().find(|weight| !weight.is_finite()) {
            return Err(format!("a weight is {weight}; give finite weights"));
        }
        let mut pairs = weights.iter().zip(weights.iter().rev());
        if let Some((first, last)) = pairs.find(|(a, b)| (*a - *b).abs() > 1e-14 * a.abs()) {
            return Err(format!(
                "the weight {first} stands opposite {last}; give the whole list, which must read the same backwards"
            ));
        }
        match composition::attained_order(weights, self.order) {
            0 => Err(format!(
                "the weights add up to {}; they must add up to 1",
                weights.iter().sum::<f64>()
            )),
            attained if attained < self.order => Err(format!(
                "the weights reach only order {attained}; check them and give all 16 digits, or ask for that order"
            )),
            _ => Ok(weights.to_vec()),
        }
    }

    pub(super) fn routine(&self, structure: &Structure) -> Result<Routine, Error> {
        check_lambda(self, self.lambda)?;
        let links = Link::symmetric(&self.checked_weights()?);
        Ok(Routine::of_substeps(links, self.lambda, structure))
    }
}

/// Scheme III: `Composition::new(2, lambda)`. At λ = 0 or 1 it is the Störmer–Verlet method.
pub fn scheme_iii(lambda: f64) -> Composition {
    Composition::new(2, lambda)
}

impl Scheme for Composition {
    fn order(&self) -> usize {
        self.order
    }
}

impl fmt::Display for Composition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (order, lambda) = (self.order, self.lambda);
        let (name, more) = match &self.weights {
            Weights::Best => ("new", String::new()),
            Weights::TripleJump => ("triple_jump", String::new()),
            Weights::Suzuki => ("suzuki", String::new()),
            Weights::Own(weights) => ("with_weights", format!(", {weights:?}")),
        };
        write!(f, "Composition::{name}({order}, {lambda:?}{more})")
    }
}
