//! Numbers that estimate their own rounding error.

use super::Real;
use super::chain_rule::{ChainRule, real_by_chain_rules};
use super::operators::operators;

/// A value, and the variance of the rounding error that it has gathered.
///
/// An operation y = f(x₁, …) gives σ²(y) = Σ (∂f/∂xᵢ)² σ²(xᵢ) + (εy/2)². Constants and parameters
/// are exact. The variance is never NaN beside a finite value. It overflows to infinity once a value
/// passes 10¹⁷⁰, and vanishes for values below 10⁻¹⁴⁵.
#[derive(Clone, Copy, Debug)]
pub struct Rounded {
    /// The number as `f64` arithmetic gives it.
    pub value: f64,
    /// The square of its likely error.
    pub variance: f64,
}

impl Rounded {
    /// A number that has been rounded once.
    #[inline]
    pub fn input(value: f64) -> Self {
        let error = 0.5 * f64::EPSILON * value;
        let variance = error * error;
        Self { value, variance }
    }

    /// The likely error. Where the variance is out of range, it is a few roundings of the value.
    #[inline]
    pub fn error(self) -> f64 {
        if self.variance.is_normal() {
            self.variance.sqrt()
        } else {
            4.0 * f64::EPSILON * self.value.abs()
        }
    }
}

impl From<f64> for Rounded {
    #[inline]
    fn from(value: f64) -> Self {
        let variance = 0.0;
        Self { value, variance }
    }
}

impl ChainRule for Rounded {
    type Base = f64;

    #[inline]
    fn chain<const N: usize>(value: f64, operands: [(Self, f64); N]) -> Self {
        let mut result = Self::input(value);
        for (operand, partial) in operands {
            // At an infinite slope, as of √0, a first-order estimate says nothing.
            if partial != 0.0 && partial.is_finite() {
                // In this order, because the square of a slope can overflow where the term does not.
                result.variance += partial * operand.variance * partial;
            }
        }
        result
    }
}

operators! {
    [] Rounded, |a, b|
    add: Self::chain(a.value + b.value, [(a, 1.0), (b, 1.0)]),
    sub: Self::chain(a.value - b.value, [(a, 1.0), (b, -1.0)]),
    mul: Self::chain(a.value * b.value, [(a, b.value), (b, a.value)]),
    div: {
        let (quotient, inverse) = (a.value / b.value, 1.0 / b.value);
        Self::chain(quotient, [(a, inverse), (b, -quotient * inverse)])
    },
    neg: Self { value: -a.value, ..a },
}

real_by_chain_rules!(Rounded);
