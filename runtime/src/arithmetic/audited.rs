//! Numbers that know their rounding error, and why they are not finite.

use super::chain_rule::{ChainRule, real_by_chain_rules};
use super::operators::operators;
use super::{Outside, Real};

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

/// A number with its rounding error, and the first operation on the way to it that was not finite.
///
/// Errors spread as in a [`Rounded`](super::Rounded) number. But it keeps no squares, which would leave the range of `f64`.
#[derive(Clone, Copy, Debug)]
pub struct Audited {
    /// The number as `f64` arithmetic gives it.
    pub value: f64,
    error: f64,
    /// `None` if the value is finite.
    pub flaw: Option<Flaw>,
}

impl Audited {
    /// A number with the rounding of one of this `size`.
    pub fn input(value: f64, size: f64) -> Self {
        let error = 0.5 * f64::EPSILON * size.abs();
        Self {
            error,
            ..value.into()
        }
    }

    /// The likely error. That of a constant is a few roundings of it.
    pub fn error(self) -> f64 {
        match self.error {
            0.0 => 4.0 * f64::EPSILON * self.value.abs(),
            error => error,
        }
    }
}

/// √(a² + b²). `hypot` alone would take most of an audit's time.
fn in_quadrature(a: f64, b: f64) -> f64 {
    match a * a + b * b {
        square if square.is_normal() => square.sqrt(),
        _ => a.hypot(b),
    }
}

impl From<f64> for Audited {
    fn from(value: f64) -> Self {
        let (error, flaw) = (0.0, (!value.is_finite()).then_some(Flaw::Constant));
        Self { value, error, flaw }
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
        // At an infinite slope, as of √0, a first-order estimate says nothing.
        let inherited = operands.map(|(x, partial)| partial * x.error);
        let errors = inherited.into_iter().filter(|error| error.is_finite());
        let error = errors.fold(0.5 * f64::EPSILON * value.abs(), in_quadrature);
        Self { value, error, flaw }
    }

    fn after_call<F: Outside<N>, const N: usize>(mut self, f: &F, x: [Self; N]) -> Self {
        let x = x.map(|x| x.value);
        self.error = in_quadrature(self.error, f.ripple(x));
        self.flaw = f.flaw(x).or(self.flaw);
        self
    }
}

operators! {
    [] Audited, |a, b|
    add: Self::chain(a.value + b.value, [(a, 1.0), (b, 1.0)]),
    sub: a + -b,
    // The two errors in a square are one, and a high power is a row of squares.
    mul: match (a.value, a.error) == (b.value, b.error) {
        true => Self::chain(a.value * a.value, [(a, 2.0 * a.value)]),
        false => Self::chain(a.value * b.value, [(a, b.value), (b, a.value)]),
    },
    div: {
        let quotient = a.value / b.value;
        // The slope in b can leave the range where its product with the error does not.
        let b = Self { error: b.error / b.value.abs(), ..b };
        Self::chain(quotient, [(a, 1.0 / b.value), (b, -quotient)])
    },
    neg: Self { value: -a.value, ..a },
}

real_by_chain_rules!(Audited);
