//! Numbers that know their rounding error, and why they are not finite.

use super::chain_rule::{ChainRule, real_by_chain_rules};
use super::operators::operators;
use super::{Outside, Real, Rounded};

/// Why a number is not finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// A division by zero, or a logarithm of it.
    Pole,
    /// A root, logarithm or the like outside its domain.
    Domain,
    /// A result beyond the range of `f64`.
    Overflow,
    /// A constant that is infinite or NaN itself.
    Constant,
    /// A table that is read outside its range.
    Untabulated {
        /// The argument.
        value: f64,
        /// The first and the last point along its axis.
        range: [f64; 2],
    },
}

/// A [`Rounded`] number, and the first operation on the way to it that was not finite.
#[derive(Clone, Copy, Debug)]
pub struct Audited {
    /// The number as `f64` arithmetic gives it.
    pub value: f64,
    variance: f64,
    /// `None` if the value is finite.
    pub flaw: Option<Flaw>,
}

impl Audited {
    /// A number with the rounding of one of this `size`.
    pub fn input(value: f64, size: f64) -> Self {
        Self {
            variance: Rounded::input(size).variance,
            ..value.into()
        }
    }

    fn rounded(self) -> Rounded {
        Rounded {
            value: self.value,
            variance: self.variance,
        }
    }

    /// See [`Rounded::error`].
    pub fn error(self) -> f64 {
        self.rounded().error()
    }
}

impl From<f64> for Audited {
    fn from(value: f64) -> Self {
        Self {
            value,
            variance: 0.0,
            flaw: (!value.is_finite()).then_some(Flaw::Constant),
        }
    }
}

impl ChainRule for Audited {
    type Base = f64;

    fn chain<const N: usize>(value: f64, operands: [(Self, f64); N]) -> Self {
        let at_pole = |x: &(Self, f64)| x.0.value == 0.0 || x.0.value.abs() == 1.0;
        let flaw = match operands.iter().find_map(|x| x.0.flaw) {
            _ if value.is_finite() => None,
            Some(earlier) => Some(earlier),
            None if value.is_nan() && operands[0].0.value != 0.0 => Some(Flaw::Domain),
            None if operands.iter().any(at_pole) => Some(Flaw::Pole),
            None => Some(Flaw::Overflow),
        };
        let operands = operands.map(|(x, partial)| (x.rounded(), partial));
        Self {
            value,
            variance: Rounded::chain(value, operands).variance,
            flaw,
        }
    }

    fn after_call<F: Outside<N>, const N: usize>(self, f: &F, x: [Self; N]) -> Self {
        let x = x.map(|x| x.value);
        Self {
            variance: self.variance + f.ripple(x).powi(2),
            flaw: f.flaw(x).or(self.flaw),
            ..self
        }
    }
}

operators! {
    [] Audited, |a, b|
    add: Self::chain(a.value + b.value, [(a, 1.0), (b, 1.0)]),
    sub: a + -b,
    // The two errors in a square are one, and a high power is a row of squares.
    mul: match (a.value, a.variance) == (b.value, b.variance) {
        true => Self::chain(a.value * a.value, [(a, 2.0 * a.value)]),
        false => Self::chain(a.value * b.value, [(a, b.value), (b, a.value)]),
    },
    div: {
        let quotient = a.value / b.value;
        Self::chain(quotient, [(a, 1.0 / b.value), (b, -quotient / b.value)])
    },
    neg: Self { value: -a.value, ..a },
}

real_by_chain_rules!(Audited);
