//! A vector as a [`Real`].

use std::fmt;
use std::ops::{BitAnd, BitOr, Not};

use super::super::function::{self, Function};
use super::super::operators::operators;
use super::super::outside::{Outside, Plain};
use super::super::real::ROUNDER;
use super::super::{Isa, Mask, Real};
use super::layout::Twice;
use super::{Layout, Pair, Register, derived, elementary};

/// One real number a lane. No lane's result depends on another lane.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Wide<L: Layout>(pub(super) L::Register);

// SAFETY: a register is nothing but its lanes, which are `f64`s.
unsafe impl<L: Layout> bytemuck::Zeroable for Wide<L> {}
// SAFETY: likewise.
unsafe impl<L: Layout> bytemuck::Pod for Wide<L> {}

/// One truth value a lane.
#[derive(Clone, Copy)]
pub struct WideMask<V: Register>(pub(super) V::Mask);

impl<L: Layout> Wide<L> {
    /// `f` of each lane.
    #[inline(never)]
    pub(super) fn map(mut self, f: fn(f64) -> f64) -> Self {
        for x in self.0.lanes_mut() {
            *x = f(*x);
        }
        self
    }

    /// `f` of each pair of lanes.
    #[inline(never)]
    pub(super) fn zip(mut self, other: Self, f: fn(f64, f64) -> f64) -> Self {
        for (x, y) in self.0.lanes_mut().iter_mut().zip(other.0.lanes()) {
            *x = f(*x, *y);
        }
        self
    }

    /// `f` of the same lane in any number of vectors.
    #[inline(never)]
    fn zip_all<F: Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
        let (mut y, mut own) = (x[0], [0.0; N]);
        for (lane, y) in y.0.lanes_mut().iter_mut().enumerate() {
            for i in 0..N {
                own[i] = x[i].0.lanes()[lane];
            }
            *y = f.value(own);
        }
        y
    }
}

impl<L: Layout> Plain for Wide<L> {
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        self.0.lanes()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        self.0.lanes_mut()
    }
}

impl<L: Layout> fmt::Debug for Wide<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.lanes().fmt(f)
    }
}

impl<L: Layout> From<f64> for Wide<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn from(value: f64) -> Self {
        Self(Register::splat(value))
    }
}

operators! {
    [L: Layout] Wide<L>, |a, b|
    add: Self(a.0.add(b.0)),
    sub: Self(a.0.sub(b.0)),
    mul: Self(a.0.mul(b.0)),
    div: Self(a.0.div(b.0)),
    neg: Self(a.0.xor(Register::splat(-0.0))),
}

/// A function of [`elementary`]. With debug assertions it may be left a call, so it enables its own
/// instructions.
macro_rules! long {
    ($value:expr) => {
        if const { cfg!(debug_assertions) } {
            L::Isa::vectorized(
                #[inline(always)]
                || $value,
            )
        } else {
            $value
        }
    };
}

/// The vector functions need a fused multiply-add. Without one, each lane goes through `std`.
macro_rules! fused_or_by_lane {
    ($($method:ident => $function:ident),*) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn $method(self) -> Self {
            if L::Register::FUSED {
                long!(elementary::$method(self))
            } else {
                self.apply::<function::$function>()
            }
        }
    )*};
}

/// The same for the rarer ones, which are compiled once and called.
macro_rules! called_or_by_lane {
    ($($module:ident::$method:ident($($other:ident)?)),*) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)?) -> Self {
            if L::Register::FUSED {
                Self::apart(#[inline(always)] || $module::$method(self $(, $other)?))
            } else {
                called_or_by_lane!(@each self, f64::$method $(, $other)?)
            }
        }
    )*};
    (@each $x:ident, $f:expr) => { $x.map($f) };
    (@each $x:ident, $f:expr, $other:ident) => { $x.zip($other, $f) };
}

impl<L: Layout> Real for Wide<L> {
    type Mask = WideMask<L::Register>;

    fused_or_by_lane!(sin => Sin, cos => Cos, exp => Exp, ln => Ln);
    called_or_by_lane! {
        elementary::exp_m1(), derived::ln_1p(), derived::cbrt(), derived::powf(exponent), derived::hypot(other),
        derived::tan(), derived::asin(), derived::acos(), derived::atan(), derived::atan2(x),
        derived::sinh(), derived::cosh(), derived::tanh(), derived::asinh(), derived::acosh(), derived::atanh()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0.mul_add(a.0, b.0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn lt(self, other: Self) -> Self::Mask {
        WideMask(self.0.lt(other.0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn le(self, other: Self) -> Self::Mask {
        WideMask(self.0.le(other.0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn eq(self, other: Self) -> Self::Mask {
        WideMask(self.0.eq(other.0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(Register::select(mask.0, yes.0, no.0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn abs(self) -> Self {
        Self(self.0.and(Register::splat(f64::from_bits(u64::MAX >> 1))))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn rsqrt(self) -> Self {
        long!(elementary::rsqrt(self))
    }
    #[inline(always)]
    fn floor(self) -> Self {
        elementary::floor(self)
    }
    #[inline(always)]
    fn round(self) -> Self {
        elementary::round(self)
    }
    #[inline(always)]
    fn nearest(self) -> Self {
        self + ROUNDER.into() - ROUNDER.into()
    }
    #[inline]
    fn extent(self) -> Option<[f64; 2]> {
        let widen = |[low, high]: [f64; 2], &x: &f64| [low.min(x), high.max(x)];
        Some(self.0.lanes().iter().fold([f64::NAN; 2], widen))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn sin_cos(self) -> (Self, Self) {
        if L::Register::FUSED {
            long!(elementary::sin_cos(self))
        } else {
            (self.sin(), self.cos())
        }
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn sin_cos_beside(self, other: Self) -> (Self, Self, Self, Self) {
        // A set of members has enough chains of its own.
        if const { L::Register::FUSED && L::Register::LANES <= 8 } {
            let (sin, cos) = Wide::<Twice<L>>(Pair(self.0, other.0)).sin_cos();
            (Self(sin.0.0), Self(cos.0.0), Self(sin.0.1), Self(cos.0.1))
        } else {
            let (a, b) = (self.sin_cos(), other.sin_cos());
            (a.0, a.1, b.0, b.1)
        }
    }
    #[inline(always)]
    fn apply<F: Function>(self) -> Self {
        self.map(F::value)
    }
    #[inline(never)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        L::Isa::vectorized(part)
    }
    #[inline(always)]
    fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
        match f.in_lanes(x) {
            Some(y) => y,
            None => Self::zip_all(f, x),
        }
    }
}

impl<V: Register> Mask for WideMask<V> {
    #[inline(always)]
    fn is_sure(self) -> bool {
        !V::any((!self).0)
    }
}

impl<V: Register> From<bool> for WideMask<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn from(value: bool) -> Self {
        Self(V::mask(value))
    }
}

impl<V: Register> BitAnd for WideMask<V> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn bitand(self, other: Self) -> Self {
        Self(V::both(self.0, other.0))
    }
}

impl<V: Register> BitOr for WideMask<V> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn bitor(self, other: Self) -> Self {
        Self(V::either(self.0, other.0))
    }
}

impl<V: Register> Not for WideMask<V> {
    type Output = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[cfg_attr(debug_assertions, inline)]
    fn not(self) -> Self {
        Self(V::not(self.0))
    }
}
