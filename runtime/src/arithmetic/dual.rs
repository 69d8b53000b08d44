//! Dual numbers: exact directional derivatives of any computation.

use super::chain_rule::{ChainRule, chain_rules, zero_wins};
use super::operators::operators;
use super::{Lane, Number, Real};

/// `value + slope·ε`, with ε² = 0. Comparisons look at the value alone.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Dual<T> {
    /// The number itself.
    pub value: T,
    /// Its derivative.
    pub slope: T,
}

// SAFETY: two fields of one type in C's layout have no padding.
unsafe impl<T: bytemuck::Zeroable> bytemuck::Zeroable for Dual<T> {}
// SAFETY: likewise.
unsafe impl<T: bytemuck::Pod> bytemuck::Pod for Dual<T> {}

impl<T> Dual<T> {
    /// `value` + `slope`·ε.
    #[inline(always)]
    pub(crate) fn new(value: T, slope: T) -> Self {
        Dual { value, slope }
    }
}

impl<T: Real> From<f64> for Dual<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn from(value: f64) -> Self {
        Dual::new(value.into(), 0.0.into())
    }
}

operators! {
    [T: Real] Dual<T>, |a, b|
    add: Dual::new(a.value + b.value, a.slope + b.slope),
    sub: Dual::new(a.value - b.value, a.slope - b.slope),
    mul: Dual::new(a.value * b.value, a.slope.mul_add(b.value, a.value * b.slope)),
    div: {
        let quotient = a.value / b.value;
        Dual::new(quotient, (-quotient).mul_add(b.slope, a.slope) / b.value)
    },
    neg: Dual::new(-a.value, -a.slope),
}

impl<T: Real> ChainRule for Dual<T> {
    type Base = T;
    /// A parameter may move in such an argument.
    const UNSTATED: f64 = f64::NAN;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn chain<const N: usize>(value: T, operands: [(Self, T); N]) -> Self {
        let mut slope = zero_wins(operands[0].0.slope, operands[0].1);
        for (operand, partial) in &operands[1..] {
            slope += zero_wins(operand.slope, *partial);
        }
        Dual::new(value, slope)
    }
}

impl<T: Real> Real for Dual<T> {
    chain_rules!(T);

    #[inline(always)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        T::apart(part)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        let slope = self
            .slope
            .mul_add(a.value, self.value.mul_add(a.slope, b.slope));
        Dual::new(self.value.mul_add(a.value, b.value), slope)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn select(mask: T::Mask, yes: Self, no: Self) -> Self {
        Dual::new(
            T::select(mask, yes.value, no.value),
            T::select(mask, yes.slope, no.slope),
        )
    }
}

/// `T` must have one part: the slots of nested dual numbers have no names.
impl<T: Number> Number for Dual<T> {
    const LANE: Lane = T::LANE;
    const LANES: usize = T::LANES;
    const PARTS: usize = {
        assert!(T::PARTS == 1);
        2
    };
    const WIDTH: usize = T::WIDTH;
    const QUICK_LANES: bool = T::QUICK_LANES;
    type Value = T::Value;
    type Item = Dual<T::Item>;
    type Strip = T::Strip;

    #[inline(always)]
    fn vectorized<R>(body: impl FnOnce() -> R) -> R {
        T::vectorized(body)
    }
    #[inline(always)]
    fn part(self, part: usize) -> T::Value {
        if part == 0 { self.value } else { self.slope }.part(0)
    }
    #[inline(always)]
    fn slot(&self, lane: usize, part: usize) -> f64 {
        if part == 0 { &self.value } else { &self.slope }.slot(lane, 0)
    }
    #[inline(always)]
    fn set_slot(&mut self, lane: usize, part: usize, value: f64) {
        if part == 0 {
            &mut self.value
        } else {
            &mut self.slope
        }
        .set_slot(lane, 0, value);
    }
    #[inline(always)]
    fn bits(mask: T::Mask) -> u64 {
        T::bits(mask)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn max(self, other: Self) -> Self {
        Self::select(other.lt(self), self, other)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn splat(item: Self::Item) -> Self {
        Dual::new(T::splat(item.value), T::splat(item.slope))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn load(constants: &[f64]) -> Self {
        Dual::new(T::load(constants), 0.0.into())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn weighted_add(self, constants: &[f64], sum: Self) -> Self {
        Dual::new(
            self.value.weighted_add(constants, sum.value),
            self.slope.weighted_add(constants, sum.slope),
        )
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn item(&self, index: usize) -> Self::Item {
        Dual::new(self.value.item(index), self.slope.item(index))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn exchange(self, mask: usize) -> Self {
        Dual::new(self.value.exchange(mask), self.slope.exchange(mask))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn sum(self) -> Self::Item {
        Dual::new(self.value.sum(), self.slope.sum())
    }
}
