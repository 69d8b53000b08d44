//! Numbers that move with a parameter, and notice where it sits on a branch.

use std::cell::Cell;

use super::function::{Function, Name};
use super::operators::operators;
use super::{Dual, Outside, Real, Rounded};

/// How often a moving number has been exactly where an operation changes its formula, or has no slope.
#[derive(Clone, Copy, Default)]
pub struct Ties {
    pub all: usize,
    /// Those through which it passes with a slope.
    pub crossed: usize,
    /// Whether a number whose slope is unknown has come to such an operation.
    pub is_blind: bool,
    /// Whether the derivatives of a function from outside are being searched for ties.
    is_in_call: bool,
}

/// A number with its derivative in a parameter, and the rounding of both.
#[derive(Clone, Copy)]
pub struct Moving<'a> {
    pub dual: Dual<Rounded>,
    /// Where its ties are counted. It is `None` for a number that the parameter has no part in.
    pub ties: Option<&'a Cell<Ties>>,
}

impl<'a> Moving<'a> {
    /// The result `dual` of an operation on `operands`.
    fn from_all(dual: Dual<Rounded>, operands: &[Self]) -> Self {
        let ties = operands.iter().find_map(|x| x.ties);
        let dual = Dual::new(dual.value, ties.map_or(0.0.into(), |_| dual.slope));
        Moving { dual, ties }
    }

    #[inline(never)]
    fn with(self, other: Self, f: fn(Dual<Rounded>, Dual<Rounded>) -> Dual<Rounded>) -> Self {
        Self::from_all(f(self.dual, other.dual), &[self, other])
    }

    fn value(self) -> f64 {
        self.dual.value.value
    }

    /// Counts a tie if it is at `edge`.
    #[inline(never)]
    fn beside(self, edge: Self) -> Self {
        if let Some(count) = self.ties.or(edge.ties)
            && (self.value() - edge.value()).is_finite()
        {
            let (mut ties, rate) = (count.get(), self.dual.slope.value - edge.dual.slope.value);
            let is_tie = self.value() == edge.value();
            ties.all += usize::from(is_tie);
            ties.crossed += usize::from(is_tie && rate.abs() > 0.0);
            ties.is_blind |= rate.is_nan();
            count.set(ties);
        }
        self
    }

    fn beside_zero(self) -> Self {
        self.beside(0.0.into())
    }

    #[inline(never)]
    fn call(self, name: Name) -> Self {
        let x = self.value();
        let edge = match name {
            Name::Floor => x.floor(),
            Name::Round => x.floor() + 0.5,
            Name::Asin | Name::Acos | Name::Acosh => x.signum(),
            Name::Cbrt | Name::Ln => 0.0,
            _ => f64::NAN,
        };
        Self::from_all(name.of(self.dual), &[self.beside(edge.into())])
    }
}

impl From<f64> for Moving<'_> {
    fn from(value: f64) -> Self {
        Self::from_all(value.into(), &[])
    }
}

operators! {
    ['a] Moving<'a>, |a, b|
    add: a.with(b, |a, b| a + b),
    sub: a.with(b, |a, b| a - b),
    mul: a.with(b, |a, b| a * b),
    div: a.with(b.beside_zero(), |a, b| a / b),
    neg: a.with(a, |a, _| -a),
}

impl Real for Moving<'_> {
    type Mask = bool;

    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    fn lt(self, other: Self) -> bool {
        self.beside(other).value() < other.value()
    }
    fn le(self, other: Self) -> bool {
        self.beside(other).value() <= other.value()
    }
    fn eq(self, other: Self) -> bool {
        self.beside(other).value() == other.value()
    }
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    fn extent(self) -> Option<[f64; 2]> {
        self.value().extent()
    }
    fn abs(self) -> Self {
        self.with(self.beside_zero(), |x, _| x.abs())
    }
    fn sqrt(self) -> Self {
        self.with(self.beside_zero(), |x, _| x.sqrt())
    }
    fn powf(self, exponent: Self) -> Self {
        self.beside_zero().with(exponent, Real::powf)
    }
    fn atan2(self, x: Self) -> Self {
        let cut = if x.value() > 0.0 { f64::NAN } else { 0.0 };
        self.beside(cut.into()).with(x, Real::atan2)
    }
    fn hypot(self, other: Self) -> Self {
        self.with(other, Real::hypot).beside_zero()
    }
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
    fn apply<F: Function>(self) -> Self {
        self.call(F::NAME)
    }
    fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
        let y = Self::from_all(Real::outside(f, x.map(|x| x.dual)), &x);
        // Its branches show in its derivatives, which may call it again.
        if let Some(count) = y.ties.filter(|count| !count.get().is_in_call) {
            let mark = |is_in_call| count.update(|ties| Ties { is_in_call, ..ties });
            mark(true);
            f.partials(x);
            mark(false);
        }
        y
    }
}
