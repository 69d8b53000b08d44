//! Interval arithmetic: bounds on a formula over ranges of its inputs.
//!
//! Bounds are not rounded outwards, so they hold only to rounding. They cover the part of the range in
//! which the formula is defined.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{BitAnd, BitOr, Not};

use super::function::{Function, Name};
use super::operators::operators;
use super::{Mask, Outside, Real};

/// The numbers from `low` to `high`. Both are NaN if there is none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    /// The least.
    pub low: f64,
    /// The greatest.
    pub high: f64,
}

/// Whether a condition holds somewhere in a range, and whether it holds all over it.
#[derive(Clone, Copy)]
pub struct Verdict {
    can: bool,
    must: bool,
}

impl Verdict {
    #[inline]
    fn new(can: bool, must: bool) -> Verdict {
        Verdict { can, must }
    }
}

impl Span {
    const ALL: Span = Span::new(f64::NEG_INFINITY, f64::INFINITY);

    #[inline]
    const fn new(low: f64, high: f64) -> Span {
        Span { low, high }
    }

    /// The numbers between `a` and `b`.
    #[inline]
    pub fn between(a: f64, b: f64) -> Span {
        Span::new(a.min(b), a.max(b))
    }

    /// The numbers within `radius` of `centre`.
    #[inline]
    pub fn around(centre: f64, radius: f64) -> Span {
        Span::new(centre - radius, centre + radius)
    }

    /// Whether `x` is among its numbers.
    #[inline]
    pub fn holds(self, x: f64) -> bool {
        self.low <= x && x <= self.high
    }

    #[inline]
    fn join(self, other: Span) -> Span {
        Span::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// Whether it holds `x` + k·`period` for some whole k.
    fn meets(self, x: f64, period: f64) -> bool {
        ((self.low - x) / period).ceil() <= ((self.high - x) / period).floor()
    }

    /// The part of it from `low` to `high`.
    fn cut(self, low: f64, high: f64) -> Span {
        match self.low <= high && low <= self.high {
            true => Span::between(self.low.max(low), self.high.min(high)),
            false => f64::NAN.into(),
        }
    }

    /// The values of a function that only rises, or only falls.
    fn map(self, f: impl Fn(f64) -> f64) -> Span {
        Span::between(f(self.low), f(self.high))
    }

    #[inline(never)]
    fn times(self, other: Span) -> Span {
        (self.map(|x| x * other.low)).join(self.map(|x| x * other.high))
    }

    #[inline(never)]
    fn over(self, other: Span) -> Span {
        match other.holds(0.0) {
            true => Span::ALL,
            false => (self.map(|x| x / other.low)).join(self.map(|x| x / other.high)),
        }
    }

    /// The values of the sine or the cosine `f`, which is 1 at `crest`.
    fn wave(self, f: fn(f64) -> f64, crest: f64) -> Span {
        let Span { low, high } = self.map(f);
        let (has_trough, has_crest) = (self.meets(crest + PI, TAU), self.meets(crest, TAU));
        let low = if has_trough { -1.0 } else { low };
        Span::new(low, if has_crest { 1.0 } else { high })
    }

    #[inline(never)]
    fn call(self, name: Name, f: fn(f64) -> f64) -> Span {
        match name {
            Name::Sin => self.wave(f, FRAC_PI_2),
            Name::Cos => self.wave(f, 0.0),
            Name::Tan if self.meets(FRAC_PI_2, PI) => Span::ALL,
            Name::Cosh => self.abs().map(f),
            Name::Ln => self.cut(0.0, f64::INFINITY).map(f),
            Name::Ln1p => self.cut(-1.0, f64::INFINITY).map(f),
            Name::Acosh => self.cut(1.0, f64::INFINITY).map(f),
            Name::Asin | Name::Acos | Name::Atanh => self.cut(-1.0, 1.0).map(f),
            Name::Cbrt | Name::Exp | Name::ExpM1 | Name::Tan | Name::Atan => self.map(f),
            Name::Sinh | Name::Tanh | Name::Asinh => self.map(f),
            Name::Floor | Name::Round | Name::Nearest | Name::Confine => self.map(f),
        }
    }
}

impl From<f64> for Span {
    #[inline]
    fn from(value: f64) -> Span {
        Span::new(value, value)
    }
}

operators! {
    [] Span, |a, b|
    add: Span { low: a.low + b.low, high: a.high + b.high },
    sub: a + -b,
    mul: a.times(b),
    div: a.over(b),
    neg: Span { low: -a.high, high: -a.low },
}

impl Real for Span {
    type Mask = Verdict;

    #[inline]
    fn mul_add(self, a: Span, b: Span) -> Span {
        self * a + b
    }
    #[inline]
    fn lt(self, other: Span) -> Verdict {
        Verdict::new(self.low < other.high, self.high < other.low)
    }
    #[inline]
    fn le(self, other: Span) -> Verdict {
        Verdict::new(self.low <= other.high, self.high <= other.low)
    }
    /// Kernels test for NaN by comparing a number with itself, so equal ranges count as equal numbers.
    #[inline]
    fn eq(self, other: Span) -> Verdict {
        (self == other).into()
    }
    #[inline]
    fn select(mask: Verdict, yes: Span, no: Span) -> Span {
        match (mask.can, mask.must) {
            (_, true) => yes,
            (true, _) => yes.join(no),
            _ => no,
        }
    }
    fn abs(self) -> Span {
        let sizes = self.map(f64::abs);
        if self.holds(0.0) {
            sizes.join(0.0.into())
        } else {
            sizes
        }
    }
    fn sqrt(self) -> Span {
        self.cut(0.0, f64::INFINITY).map(f64::sqrt)
    }
    fn powf(self, exponent: Span) -> Span {
        let powers = |base: Span| {
            (base.map(|x| x.powf(exponent.low))).join(base.map(|x| x.powf(exponent.high)))
        };
        powers(self.cut(0.0, f64::INFINITY)).join(powers(self.cut(f64::NEG_INFINITY, -0.0)))
    }
    fn atan2(self, x: Span) -> Span {
        match self.holds(0.0) && x.low <= 0.0 {
            true => Span::around(0.0, PI),
            false => (self.map(|y| y.atan2(x.low))).join(self.map(|y| y.atan2(x.high))),
        }
    }
    fn hypot(self, other: Span) -> Span {
        let (x, y) = (self.abs(), other.abs());
        Span::between(x.low.hypot(y.low), x.high.hypot(y.high))
    }
    fn sin_cos(self) -> (Span, Span) {
        (self.sin(), self.cos())
    }
    fn apply<F: Function>(self) -> Span {
        self.call(F::NAME, F::value)
    }
    /// An estimate: the values on a grid, widened by what the steepest slope there does over its spacing. There is none
    /// if a narrow feature may lie between the points of the grid.
    fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Span; N]) -> Span {
        const GAPS: usize = 4;
        let spacing = x.map(|x| (x.high - x.low) / GAPS as f64);
        let counts = spacing.map(|spacing| if spacing > 0.0 { GAPS + 1 } else { 1 });
        let (mut values, mut slack) = (Span::from(f64::NAN), 0.0_f64);
        let mut firsts = Vec::new();
        for mut index in 0..counts.iter().product() {
            let point: [f64; N] = std::array::from_fn(|i| {
                let k = index % counts[i];
                index /= counts[i];
                x[i].low + k as f64 * spacing[i]
            });
            let changes = (f.partials(point).into_iter().zip(spacing)).filter(|pair| pair.1 > 0.0);
            let value = f.value(point);
            let change = changes.map(|(slope, h)| slope.abs() * h).sum::<f64>();
            if counts != [1; N] && (!(value + change).is_finite() || leaps(f, point, &mut firsts)) {
                return Span::ALL;
            }
            (values, slack) = (values.join(value.into()), slack.max(change));
        }
        values + Span::around(0.0, slack)
    }
}

/// Whether the argument of a sharp function in `f` leaps on the way to `x` from the first point, which leaves its own in `firsts`.
fn leaps<F: Outside<N>, const N: usize>(f: &F, x: [f64; N], firsts: &mut Vec<f64>) -> bool {
    let (mut k, mut leaps) = (0, false);
    f.sharp_arguments(x, |kind, argument| {
        match firsts.get(k) {
            Some(&first) => leaps |= super::leaps(kind, first, argument),
            None => firsts.push(argument),
        }
        k += 1;
    });
    leaps
}

impl Mask for Verdict {
    fn is_sure(self) -> bool {
        self.must
    }
}

impl From<bool> for Verdict {
    #[inline]
    fn from(value: bool) -> Verdict {
        Verdict::new(value, value)
    }
}

impl BitAnd for Verdict {
    type Output = Verdict;

    #[inline]
    fn bitand(self, other: Verdict) -> Verdict {
        Verdict::new(self.can & other.can, self.must & other.must)
    }
}

impl BitOr for Verdict {
    type Output = Verdict;

    #[inline]
    fn bitor(self, other: Verdict) -> Verdict {
        !(!self & !other)
    }
}

impl Not for Verdict {
    type Output = Verdict;

    #[inline]
    fn not(self) -> Verdict {
        Verdict::new(!self.must, !self.can)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Dual;
    use super::*;

    fn formulas<T: Real>(x: T, y: T) -> Vec<T> {
        let larger = T::select(y.lt(x) | !y.eq(y), x, y);
        let mut values = vec![x * y - x, x / y, x.abs(), x.sqrt(), x.cbrt(), larger];
        values.extend([x.powf(y), x.powf(3.0.into()), x.atan2(y), x.hypot(y)]);
        values.extend([x.exp(), x.exp_m1(), x.ln(), x.ln_1p(), x.floor(), x.round()]);
        values.extend([x.sin(), x.cos(), x.tan(), x.asin(), x.acos(), x.atan()]);
        values.extend([x.sinh(), x.cosh(), x.tanh()]);
        values.extend([x.asinh(), x.acosh(), x.atanh()]);
        values
    }

    #[test]
    fn bounds_hold_the_values_and_the_slopes_and_close_in_on_them() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let radius = 10_f64.powf(1.0 - 4.0 * random.f64());
            let centres = [(); 2].map(|()| 8.0 * random.f64() - 4.0);
            let spans = |radius: f64| {
                let [x, y] = centres.map(|x| Dual::new(Span::around(x, radius), 1.0.into()));
                formulas(x, y)
            };
            let [x, y] = centres.map(|x| Dual::new(x + radius * (2.0 * random.f64() - 1.0), 1.0));
            for (k, (bounds, point)) in spans(radius).into_iter().zip(formulas(x, y)).enumerate() {
                if point.value.is_finite() && point.slope.is_finite() {
                    let holds = bounds.value.holds(point.value) && bounds.slope.holds(point.slope);
                    assert!(holds, "{k}: {bounds:?}, {point:?}");
                }
            }
            for Dual { value, .. } in spans(0.0) {
                assert!(value.low == value.high || value.low.is_nan());
            }
        }
    }
}
