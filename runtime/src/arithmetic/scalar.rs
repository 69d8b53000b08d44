//! Plain `f64`.

use super::function::Function;
use super::{Number, Real};

impl Real for f64 {
    type Mask = bool;
    type Parameter = f64;

    #[inline(always)]
    fn parameter(value: f64) -> f64 {
        value
    }
    #[inline(always)]
    fn mul_add(self, a: f64, b: f64) -> f64 {
        // Without the instruction, `f64::mul_add` is a slow library call.
        if cfg!(any(target_feature = "fma", target_arch = "aarch64")) {
            f64::mul_add(self, a, b)
        } else {
            self * a + b
        }
    }
    #[inline(always)]
    fn lt(self, other: f64) -> bool {
        self < other
    }
    #[inline(always)]
    fn le(self, other: f64) -> bool {
        self <= other
    }
    #[inline(always)]
    fn eq(self, other: f64) -> bool {
        self == other
    }
    #[inline(always)]
    fn select(mask: bool, yes: f64, no: f64) -> f64 {
        if mask { yes } else { no }
    }
    #[inline(always)]
    fn abs(self) -> f64 {
        f64::abs(self)
    }
    #[inline(always)]
    fn sqrt(self) -> f64 {
        f64::sqrt(self)
    }
    #[inline(always)]
    fn powf(self, exponent: f64) -> f64 {
        f64::powf(self, exponent)
    }
    #[inline(always)]
    fn atan2(self, x: f64) -> f64 {
        f64::atan2(self, x)
    }
    #[inline(always)]
    fn hypot(self, other: f64) -> f64 {
        f64::hypot(self, other)
    }
    #[inline(always)]
    fn sin_cos(self) -> (f64, f64) {
        f64::sin_cos(self)
    }
    #[inline(always)]
    fn apply<F: Function>(self) -> f64 {
        F::value(self)
    }
}

impl Number for f64 {
    const LANES: usize = 1;
    const PARTS: usize = 1;
    const WIDTH: usize = 1;
    type Value = f64;
    type Item = f64;

    #[inline(always)]
    fn vectorized<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
    #[inline(always)]
    fn part(self, _: usize) -> f64 {
        self
    }
    #[inline(always)]
    fn slot(&self, _: usize, _: usize) -> f64 {
        *self
    }
    #[inline(always)]
    fn set_slot(&mut self, _: usize, _: usize, value: f64) {
        *self = value;
    }
    #[inline(always)]
    fn bits(mask: bool) -> u64 {
        u64::from(mask)
    }
    #[inline(always)]
    fn gather(value: impl Fn(usize) -> f64) -> f64 {
        value(0)
    }
    #[inline(always)]
    fn max(self, other: f64) -> f64 {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn splat(item: f64) -> f64 {
        item
    }
    #[inline(always)]
    fn load(constants: &[f64]) -> f64 {
        constants[0]
    }
    #[inline(always)]
    fn item(&self, _: usize) -> f64 {
        *self
    }
    #[inline(always)]
    fn broadcast(&self, _: usize) -> f64 {
        *self
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        self
    }
}
