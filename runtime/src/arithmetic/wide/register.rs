//! The operations that a register must offer, and two registers used as one.

use std::fmt::Debug;

/// `LANES` values of `f64` in registers.
///
/// # Safety
/// The type must have the size of `[f64; LANES]`, no padding and no invalid bit patterns.
pub unsafe trait Register: Copy + Debug + Send + Sync + 'static {
    /// The number of lanes.
    const LANES: usize;
    /// `mul_add` rounds once.
    const FUSED: bool;
    /// One truth value a lane.
    type Mask: Copy + Sync;

    fn splat(value: f64) -> Self;
    fn add(self, b: Self) -> Self;
    fn sub(self, b: Self) -> Self;
    fn mul(self, b: Self) -> Self;
    fn div(self, b: Self) -> Self;
    fn mul_add(self, a: Self, b: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `b` if either is NaN.
    fn max(self, b: Self) -> Self;
    /// `b` if either is NaN.
    fn min(self, b: Self) -> Self;
    /// Adds the upper half of the lanes to the lower, until one is left.
    fn sum(self) -> f64;
    /// Lane i ^ `mask` in lane i. Bits of `mask` beyond the lanes are ignored.
    fn exchange(self, mask: usize) -> Self;

    // These treat each lane as 64 bits.
    fn and(self, b: Self) -> Self;
    fn or(self, b: Self) -> Self;
    fn xor(self, b: Self) -> Self;
    fn shift_left(self, count: i32) -> Self;
    fn shift_right(self, count: i32) -> Self;

    fn lt(self, b: Self) -> Self::Mask;
    fn le(self, b: Self) -> Self::Mask;
    fn eq(self, b: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn mask(value: bool) -> Self::Mask;
    fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn either(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn not(a: Self::Mask) -> Self::Mask;
    /// Lane `i` in bit `i`.
    fn bits(mask: Self::Mask) -> u64;

    /// Whether the mask holds in some lane.
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        Self::bits(mask) != 0
    }

    /// 1/√x to 14 bits, and exact for 0 and ∞, where one instruction gives that.
    #[inline(always)]
    fn rsqrt_estimate(self) -> Option<Self> {
        None
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        // SAFETY: the trait's contract.
        unsafe { std::slice::from_raw_parts((&raw const *self).cast(), Self::LANES) }
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        // SAFETY: the trait's contract.
        unsafe { std::slice::from_raw_parts_mut((&raw mut *self).cast(), Self::LANES) }
    }
}

/// Two vectors as one. Each operation is issued for both before the next, so their latencies overlap.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Pair<V>(pub(super) V, pub(super) V);

macro_rules! on_both {
    ($($method:ident),* -> $output:ty) => {$(
        #[inline(always)]
        fn $method(self, b: Self) -> $output {
            Pair(self.0.$method(b.0), self.1.$method(b.1))
        }
    )*};
}

// SAFETY: two equal fields under `repr(C)` have no padding.
unsafe impl<V: Register> Register for Pair<V> {
    const LANES: usize = 2 * V::LANES;
    const FUSED: bool = V::FUSED;
    type Mask = Pair<V::Mask>;

    on_both!(add, sub, mul, div, max, min, and, or, xor -> Self);
    on_both!(lt, le, eq -> Self::Mask);

    #[inline(always)]
    fn splat(value: f64) -> Self {
        let half = V::splat(value);
        Pair(half, half)
    }
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Pair(self.0.mul_add(a.0, b.0), self.1.mul_add(a.1, b.1))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Pair(self.0.sqrt(), self.1.sqrt())
    }
    #[inline(always)]
    fn sum(self) -> f64 {
        self.0.add(self.1).sum()
    }
    #[inline(always)]
    fn exchange(self, mask: usize) -> Self {
        let (low, high) = (self.0.exchange(mask), self.1.exchange(mask));
        if mask & V::LANES == 0 {
            Pair(low, high)
        } else {
            Pair(high, low)
        }
    }
    #[inline(always)]
    fn shift_left(self, count: i32) -> Self {
        Pair(self.0.shift_left(count), self.1.shift_left(count))
    }
    #[inline(always)]
    fn shift_right(self, count: i32) -> Self {
        Pair(self.0.shift_right(count), self.1.shift_right(count))
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Pair(
            V::select(mask.0, yes.0, no.0),
            V::select(mask.1, yes.1, no.1),
        )
    }
    #[inline(always)]
    fn mask(value: bool) -> Self::Mask {
        Pair(V::mask(value), V::mask(value))
    }
    #[inline(always)]
    fn both(a: Self::Mask, b: Self::Mask) -> Self::Mask {
        Pair(V::both(a.0, b.0), V::both(a.1, b.1))
    }
    #[inline(always)]
    fn either(a: Self::Mask, b: Self::Mask) -> Self::Mask {
        Pair(V::either(a.0, b.0), V::either(a.1, b.1))
    }
    #[inline(always)]
    fn not(a: Self::Mask) -> Self::Mask {
        Pair(V::not(a.0), V::not(a.1))
    }
    #[inline(always)]
    fn bits(mask: Self::Mask) -> u64 {
        V::bits(mask.0) | V::bits(mask.1) << V::LANES
    }
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        V::any(V::either(mask.0, mask.1))
    }
    #[inline(always)]
    fn rsqrt_estimate(self) -> Option<Self> {
        match (self.0.rsqrt_estimate(), self.1.rsqrt_estimate()) {
            (Some(low), Some(high)) => Some(Pair(low, high)),
            _ => None,
        }
    }
}
