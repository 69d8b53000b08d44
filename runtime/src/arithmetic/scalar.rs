//! Single numbers: plain `f64`, and [`Fused`] for processors with a fused multiply-add.

use super::function::Function;
use super::level::{Isa, Portable, with_fma};
use super::operators::operators;
use super::real::ROUNDER;
use super::{Lane, Number, Real};

/// An `f64` whose `mul_add` rounds once.
///
/// On x86-64 its `vectorized` enables AVX2 and FMA, and panics on a processor without them. As
/// [`Isa::Scalar`] it appears only where they exist.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Fused(pub f64);

// SAFETY: a transparent `f64`.
unsafe impl bytemuck::Zeroable for Fused {}
// SAFETY: a transparent `f64`.
unsafe impl bytemuck::Pod for Fused {}

impl From<f64> for Fused {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(value)
    }
}

operators! {
    [] Fused, |a, b|
    add: Self(a.0 + b.0),
    sub: Self(a.0 - b.0),
    mul: Self(a.0 * b.0),
    div: Self(a.0 / b.0),
    neg: Self(-a.0),
}

/// Whether every processor that this build runs on has a fused multiply-add.
pub(super) const BASELINE_FMA: bool = cfg!(any(target_feature = "fma", target_arch = "aarch64"));

/// The part of [`Number`] that is the same for every type with one slot.
macro_rules! single_lane {
    () => {
        const LANES: usize = 1;
        const PARTS: usize = 1;
        const WIDTH: usize = 1;
        type Value = Self;
        type Item = Self;
        type Strip = $crate::arithmetic::Lanes<$crate::arithmetic::level::Portable>;

        #[inline(always)]
        fn part(self, _: usize) -> Self {
            self
        }
        #[inline(always)]
        fn set_slot(&mut self, _: usize, _: usize, value: f64) {
            *self = value.into();
        }
        #[inline(always)]
        fn bits(mask: bool) -> u64 {
            u64::from(mask)
        }
        #[inline(always)]
        fn max(self, other: Self) -> Self {
            if Real::lt(other, self) { self } else { other }
        }
        #[inline(always)]
        fn splat(item: Self) -> Self {
            item
        }
        #[inline(always)]
        fn load(constants: &[f64]) -> Self {
            constants[0].into()
        }
        #[inline(always)]
        fn item(&self, _: usize) -> Self {
            *self
        }
        #[inline(always)]
        fn exchange(self, _: usize) -> Self {
            self
        }
        #[inline(always)]
        fn sum(self) -> Self {
            self
        }
    };
}

pub(super) use single_lane;

macro_rules! scalar {
    ($type:ident $(.$system:tt)?, lane: $lane:expr, wrap: $wrap:path, fused: $fused:expr, vectorized: $vectorized:path, sin_cos_of_two: $two:expr) => {
        impl Real for $type {
            type Mask = bool;

            #[inline(always)]
            fn mul_add(self, a: Self, b: Self) -> Self {
                // Without the instruction, `f64::mul_add` is a slow library call.
                if $fused {
                    $wrap(f64::mul_add(self$(.$system)?, a$(.$system)?, b$(.$system)?))
                } else {
                    self * a + b
                }
            }
            #[inline(always)]
            fn lt(self, other: Self) -> bool {
                self$(.$system)? < other$(.$system)?
            }
            #[inline(always)]
            fn le(self, other: Self) -> bool {
                self$(.$system)? <= other$(.$system)?
            }
            #[inline(always)]
            fn eq(self, other: Self) -> bool {
                self$(.$system)? == other$(.$system)?
            }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
            #[inline(always)]
            fn abs(self) -> Self {
                $wrap(f64::abs(self$(.$system)?))
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                $wrap(f64::sqrt(self$(.$system)?))
            }
            #[inline(always)]
            fn rsqrt(self) -> Self {
                if !$fused {
                    return Self::from(1.0) / self.sqrt();
                }
                // A step waits for this, and the root and the reciprocal can run side by side.
                let (x, reciprocal) = (self$(.$system)?, 1.0 / self$(.$system)?);
                $wrap(if x == 0.0 || x == f64::INFINITY { reciprocal } else { x.sqrt() * reciprocal })
            }
            #[inline(always)]
            fn recip_beside(self, rsqrt: Self) -> Self {
                // `rsqrt` has this reciprocal already.
                if $fused { Self::from(1.0) / self } else { rsqrt * rsqrt }
            }
            #[inline(always)]
            fn powf(self, exponent: Self) -> Self {
                $wrap(f64::powf(self$(.$system)?, exponent$(.$system)?))
            }
            #[inline(always)]
            fn atan2(self, x: Self) -> Self {
                $wrap(f64::atan2(self$(.$system)?, x$(.$system)?))
            }
            #[inline(always)]
            fn hypot(self, other: Self) -> Self {
                $wrap(f64::hypot(self$(.$system)?, other$(.$system)?))
            }
            #[inline(always)]
            fn sin_cos(self) -> (Self, Self) {
                let (sin, cos) = f64::sin_cos(self$(.$system)?);
                ($wrap(sin), $wrap(cos))
            }
            #[cfg(target_arch = "x86_64")]
            #[inline(always)]
            fn sin_cos_beside(self, other: Self) -> (Self, Self, Self, Self) {
                let [a, b] = $two(self$(.$system)?, other$(.$system)?);
                ($wrap(a.0), $wrap(a.1), $wrap(b.0), $wrap(b.1))
            }
            #[inline(always)]
            fn confine(self) -> Self {
                let x = self$(.$system)?;
                $wrap(if x.abs() <= 1.0 + 64.0 * f64::EPSILON { x.clamp(-1.0, 1.0) } else { x })
            }
            #[inline(always)]
            fn nearest(self) -> Self {
                $wrap(self$(.$system)? + ROUNDER - ROUNDER)
            }
            #[inline(always)]
            fn extent(self) -> Option<[f64; 2]> {
                Some([self$(.$system)?; 2])
            }
            #[inline(always)]
            fn apply<F: Function>(self) -> Self {
                $wrap(F::value(self$(.$system)?))
            }
            #[inline(never)]
            fn apart<R>(part: impl FnOnce() -> R) -> R {
                Self::vectorized(part)
            }
            #[inline(always)]
            fn outside<F: super::Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
                let x = x.map(|x| x$(.$system)?);
                // Steps take the quick way that lanes take.
                let quick = if const { matches!($lane, Lane::Fused) } { f.in_lanes(x) } else { None };
                $wrap(quick.unwrap_or_else(|| f.value(x)))
            }
        }

        impl Number for $type {
            single_lane!();

            const PLAIN: bool = true;
            const LANE: Lane = $lane;

            #[inline(always)]
            fn vectorized<R>(body: impl FnOnce() -> R) -> R {
                $vectorized(body)
            }
            #[inline(always)]
            fn slot(&self, _: usize, _: usize) -> f64 {
                (*self)$(.$system)?
            }
        }
    };
}

scalar!(f64, lane: Lane::Plain, wrap: f64::from, fused: BASELINE_FMA, vectorized: Portable::vectorized, sin_cos_of_two: |a: f64, b: f64| [a.sin_cos(), b.sin_cos()]);
scalar!(Fused .0, lane: Lane::Fused, wrap: Fused, fused: true, vectorized: with_fma, sin_cos_of_two: super::wide::sin_cos_of_two);
