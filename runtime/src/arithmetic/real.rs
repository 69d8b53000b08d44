//! The arithmetic that generated kernels are written in.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

use super::Outside;
use super::function::{self, Function};

/// The result of a comparison, one truth value a lane.
pub trait Mask:
    Copy + Sync + From<bool> + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    /// Whether it is known to hold in every lane.
    fn is_sure(self) -> bool;
}

impl Mask for bool {
    #[inline(always)]
    fn is_sure(self) -> bool {
        self
    }
}

/// Adding this rounds a number to an integer, and leaves that in the low bits of the sum.
pub(crate) const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

macro_rules! elementary {
    ($($name:ident => $function:ident),* $(,)?) => {$(
        #[doc = concat!("As [`f64::", stringify!($name), "`].")]
        #[inline(always)]
        fn $name(self) -> Self {
            self.apply::<function::$function>()
        }
    )*};
}

/// A real number, or something that stands in for one. Constants enter through `From<f64>`.
pub trait Real:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    /// What a comparison gives.
    type Mask: Mask;

    /// `self * a + b`, fused where the processor can.
    fn mul_add(self, a: Self, b: Self) -> Self;
    /// `self < other`; false for NaN.
    fn lt(self, other: Self) -> Self::Mask;
    /// `self <= other`; false for NaN.
    fn le(self, other: Self) -> Self::Mask;
    /// `self == other`; false for NaN.
    fn eq(self, other: Self) -> Self::Mask;
    /// `yes` where `mask` holds and `no` elsewhere. Nothing of the other value leaks, NaN included.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// As [`f64::abs`].
    fn abs(self) -> Self;
    /// As [`f64::sqrt`].
    fn sqrt(self) -> Self;
    /// As [`f64::powf`].
    fn powf(self, exponent: Self) -> Self;
    /// As [`f64::atan2`].
    fn atan2(self, x: Self) -> Self;
    /// As [`f64::hypot`].
    fn hypot(self, other: Self) -> Self;
    /// As [`f64::sin_cos`].
    fn sin_cos(self) -> (Self, Self);
    /// A function from the table in [`function`].
    fn apply<F: Function>(self) -> Self;
    /// A function that is not in that table.
    fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self;

    /// Runs a part of a long kernel as a function of its own, with this type's instructions.
    #[inline(never)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        part()
    }

    /// The sine and the cosine of `self`, and then those of `other`.
    #[inline(always)]
    fn sin_cos_beside(self, other: Self) -> (Self, Self, Self, Self) {
        let (a, b) = (self.sin_cos(), other.sin_cos());
        (a.0, a.1, b.0, b.1)
    }

    /// `1 / self.sqrt()`.
    #[inline(always)]
    fn rsqrt(self) -> Self {
        Self::from(1.0) / self.sqrt()
    }

    /// `1 / self` for positive `self`, where its `rsqrt` is at hand.
    #[inline(always)]
    fn recip_beside(self, rsqrt: Self) -> Self {
        rsqrt * rsqrt
    }

    /// ±1 if rounding has taken `self` just beyond it, and `self` otherwise. Its slope is 1.
    #[inline(always)]
    fn confine(self) -> Self {
        self.apply::<function::Confine>()
    }

    /// A whole number that is nearest to `self`, for |`self`| < 2⁵¹. It costs less than `round`.
    #[inline(always)]
    fn nearest(self) -> Self {
        self.apply::<function::Nearest>()
    }

    /// The least and the greatest value that `self` stands for, NaN aside, if it stands for any in particular.
    #[inline(always)]
    fn extent(self) -> Option<[f64; 2]> {
        None
    }

    elementary! {
        cbrt => Cbrt, exp => Exp, exp_m1 => ExpM1, ln => Ln, ln_1p => Ln1p,
        sin => Sin, cos => Cos, tan => Tan, asin => Asin, acos => Acos, atan => Atan,
        sinh => Sinh, cosh => Cosh, tanh => Tanh, asinh => Asinh, acosh => Acosh, atanh => Atanh,
        floor => Floor, round => Round,
    }
}
