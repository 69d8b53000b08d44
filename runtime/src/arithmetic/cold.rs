//! Number types for kernels that seldom run.
//!
//! Each operation is a call into this crate, so such a kernel costs the user's build next to nothing.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::function::{Function, Name};
use super::scalar::single_lane;
use super::{Audited, Dual, Erased, Limit, Number, Outside, Real};

/// The terms of a [`Careful`] number: enough for the Hessian of an arc cosine at its branch point.
pub const CAREFUL_TERMS: usize = 8;
/// The terms of an [`Exact`] number. Each order of a series loses one to cancellation.
pub const EXACT_TERMS: usize = 28;

/// Methods that hand all their arguments, of type `Self`, to the inner number.
macro_rules! forward {
    ($($method:ident($($argument:ident),*) -> $output:ty = $wrap:path;)*) => {$(
        #[inline(never)]
        fn $method(self $(, $argument: Self)*) -> $output {
            $wrap(self.0.$method($($argument.0),*))
        }
    )*};
}

macro_rules! cold {
    ($(#[$doc:meta] $name:ident($inner:ty);)*) => {$(
        #[$doc]
        #[derive(Clone, Copy, Debug)]
        #[repr(transparent)]
        pub struct $name(pub $inner);

        impl From<f64> for $name {
            #[inline(never)]
            fn from(value: f64) -> Self {
                Self(value.into())
            }
        }

        impl Add for $name { type Output = Self; forward!(add(b) -> Self = Self;); }
        impl Sub for $name { type Output = Self; forward!(sub(b) -> Self = Self;); }
        impl Mul for $name { type Output = Self; forward!(mul(b) -> Self = Self;); }
        impl Div for $name { type Output = Self; forward!(div(b) -> Self = Self;); }
        impl Neg for $name { type Output = Self; forward!(neg() -> Self = Self;); }

        impl AddAssign for $name {
            fn add_assign(&mut self, b: Self) {
                *self = *self + b;
            }
        }

        impl SubAssign for $name {
            fn sub_assign(&mut self, b: Self) {
                *self = *self - b;
            }
        }

        impl $name {
            #[inline(never)]
            fn call(self, name: Name) -> Self {
                Self(name.of(self.0))
            }
        }

        impl Real for $name {
            type Mask = bool;

            forward! {
                mul_add(a, b) -> Self = Self;
                abs() -> Self = Self;
                sqrt() -> Self = Self;
                powf(b) -> Self = Self;
                atan2(b) -> Self = Self;
                hypot(b) -> Self = Self;
                extent() -> Option<[f64; 2]> = Option::from;
                lt(b) -> bool = bool::from;
                le(b) -> bool = bool::from;
                eq(b) -> bool = bool::from;
            }

            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
            fn sin_cos(self) -> (Self, Self) {
                (self.sin(), self.cos())
            }
            fn apply<F: Function>(self) -> Self {
                self.call(F::NAME)
            }
            #[inline(never)]
            fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
                Self(Real::outside(f, x.map(|x| x.0)))
            }
        }
    )*};
}

cold! {
    /// A [`Limit`] with its derivative.
    Careful(Dual<Limit<CAREFUL_TERMS>>);
    /// The same with enough terms for a series.
    Exact(Dual<Limit<EXACT_TERMS>>);
    /// An [`Audited`] number.
    Audit(Audited);
}

// SAFETY: it is transparent.
unsafe impl bytemuck::Zeroable for Exact {}
// SAFETY: it is transparent.
unsafe impl bytemuck::Pod for Exact {}

impl Number for Exact {
    single_lane!();

    fn vectorized<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
    fn erased(function: &Erased, x: &[Self]) -> Self {
        function.0.exact(x)
    }
    fn slot(&self, _: usize, _: usize) -> f64 {
        self.0.plain()
    }
}
