//! A [`Limit`] as a number that kernels and series can compute with.

use std::f64::consts::FRAC_PI_2;

use super::super::function::{Function, Name};
use super::super::operators::operators;
use super::super::scalar::single_lane;
use super::super::{Expansion, Number, Outside, Real, Tape, Trace};
use super::expansion::{CANCELLED_BITS, Limit};
use super::unbounded::Unbounded;

operators! {
    [const N: usize] Limit<N>, |a, b|
    add: a.plus(&b),
    sub: a.plus(&-b),
    mul: a.times(&b),
    div: a.times(&b.power(-1.0)),
    neg: a.times(&Self::from(-1.0)),
}

impl<const N: usize> Limit<N> {
    /// The Taylor series of a function whose derivatives at this number's limit go round `cycle`.
    fn cyclic(self, cycle: &[Unbounded]) -> Self {
        let mut factorial = 1.0;
        self.tail().substitute(&mut |k| {
            factorial *= k.max(1.0);
            cycle[k as usize % cycle.len()].scale(1.0 / factorial)
        })
    }

    /// The Taylor series of `f` at this number's limit, if it has one.
    fn analytic(self, f: &dyn Fn(Trace) -> Trace) -> Self {
        let tape = Tape::record(1, 2 * N, |x| vec![f(x[0])]);
        let (mut expansion, mut is_analytic) = (Expansion::<f64>::new(&tape, 2 * N), true);
        let sum = self.tail().substitute(&mut |k| {
            let (k, mut output) = (k as usize, [0.0]);
            expansion.feed(&tape, k, &[*[self.get(), 1.0].get(k).unwrap_or(&0.0)]);
            expansion.coefficient(&tape, k, &mut output);
            is_analytic &= output[0].is_finite();
            Unbounded::new(output[0])
        });
        if is_analytic { sum } else { Self::undefined() }
    }

    /// A function of a number that grows without bound.
    fn at_infinity(self, name: Name) -> Self {
        let sign = self.sign().signum();
        match name {
            Name::Exp if sign < 0.0 => 0.0.into(),
            Name::ExpM1 if sign < 0.0 => sign.into(),
            Name::Tanh => sign.into(),
            Name::Atan => Self::from(sign * FRAC_PI_2) - self.power(-1.0).atan(),
            _ => Self::undefined(),
        }
    }

    /// A cosine within rounding of ±1 is ±1, and moves inwards from there.
    fn confined(self, x: f64) -> Self {
        if (x.abs() - 1.0).abs() > (-CANCELLED_BITS).exp2() {
            return self;
        }
        Self::from(x.signum()) * (Self::from(1.0) - self.tail().abs())
    }
}

/// Comparisons hold for small ε.
impl<const N: usize> Real for Limit<N> {
    type Mask = bool;

    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    fn lt(self, other: Self) -> bool {
        (self - other).sign() < 0.0
    }
    fn le(self, other: Self) -> bool {
        (self - other).sign() <= 0.0
    }
    fn eq(self, other: Self) -> bool {
        (self - other).sign() == 0.0
    }
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    fn extent(self) -> Option<[f64; 2]> {
        self.get().extent()
    }
    fn abs(self) -> Self {
        if self.sign() < 0.0 { -self } else { self }
    }
    fn sqrt(self) -> Self {
        self.power(0.5)
    }
    fn powf(self, exponent: Self) -> Self {
        match exponent.tail().lead() {
            f64::INFINITY => self.power(exponent.get()),
            _ => (exponent * self.ln()).exp(),
        }
    }
    /// θ = θ₀ + ∫ (x dy − y dx)/(x² + y²), with θ₀ from the leading terms.
    fn atan2(self, x: Self) -> Self {
        let unit = Self::monomial(Unbounded::new(1.0), -self.lead().min(x.lead()));
        let (y, x) = (self * unit, x * unit);
        let square = x * x + y * y;
        Self::from(y.get().atan2(x.get())) + (x / square).integral(&y) - (y / square).integral(&x)
    }
    fn hypot(self, other: Self) -> Self {
        (self * self + other * other).sqrt()
    }
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
    fn apply<F: Function>(self) -> Self {
        let (x, plain) = (self.get(), Unbounded::new);
        let hyperbolic = |f: fn(f64) -> f64| match f(x) {
            y if y.is_finite() => plain(y),
            y => Unbounded::exp(x.abs()).scale(0.5 * y.signum()),
        };
        let (sin, cos) = x.sin_cos();
        match F::NAME {
            Name::Cbrt => Self::from(self.sign().signum()) * self.abs().power(1.0 / 3.0),
            _ if self.diverges() => self.at_infinity(F::NAME),
            _ if x.is_nan() => Self::undefined(),
            Name::Exp => self.cyclic(&[Unbounded::exp(x)]),
            Name::ExpM1 if x.abs() < 1.0 => self.exp().tail() + x.exp_m1().into(),
            Name::ExpM1 => self.exp() - 1.0.into(),
            Name::Sin => self.cyclic(&[sin, cos, -sin, -cos].map(plain)),
            Name::Cos => self.cyclic(&[cos, -sin, -cos, sin].map(plain)),
            Name::Sinh => self.cyclic(&[f64::sinh, f64::cosh].map(hyperbolic)),
            Name::Cosh => self.cyclic(&[f64::cosh, f64::sinh].map(hyperbolic)),
            Name::Tan => self.sin() / self.cos(),
            Name::Tanh if x.is_infinite() => x.signum().into(),
            Name::Tanh => self.sinh() / self.cosh(),
            Name::Confine => self.confined(x),
            Name::Ln => Self::from(self.coefficient(0.0).ln()) + self.power(-1.0).integral(&self),
            // The slopes of the rest do not read the function's value.
            _ => Self::from(F::value(x)) + F::slope(self, self).integral(&self),
        }
    }
    /// The Taylor series in the one argument that moves. Where several do, no limit is found.
    fn outside<F: Outside<M>, const M: usize>(f: &F, x: [Self; M]) -> Self {
        let point = x.map(|x| x.get());
        let mut moving = (0..M).filter(|&i| f.varies()[i] && x[i].tail().lead() < f64::INFINITY);
        match (moving.next(), moving.next()) {
            _ if !point.iter().all(|x| x.is_finite()) => Self::undefined(),
            (None, _) => f.value(point).into(),
            (Some(i), None) => x[i].analytic(&|own| {
                let mut arguments = point.map(Trace::from);
                arguments[i] = own;
                Real::outside(f, arguments)
            }),
            _ => Self::undefined(),
        }
    }
}

impl<const N: usize> Number for Limit<N> {
    single_lane!();

    fn vectorized<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
    fn slot(&self, _: usize, _: usize) -> f64 {
        self.get()
    }
}
