//! Elementary functions on all lanes at once, within 2 ulp.
//!
//! Each reduces its argument to a short interval and evaluates a polynomial there. The coefficients,
//! lowest first, interpolate the function named beside them at the Chebyshev nodes of its interval:
//! they are mpmath's `chebyfit` at 60 digits, rounded to `f64`.

use std::f64::consts::{FRAC_1_PI, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E, SQRT_2};

use super::super::Real;
use super::super::real::ROUNDER;
use super::{Layout, Register, Wide, WideMask};

/// (sin r − r)/r³ in z = r², for |r| ≤ π/4.
const SIN: [f64; 6] = [
    -0.16666666666666666,
    0.008333333333330948,
    -0.00019841269836758574,
    2.755731610255244e-06,
    -2.5051131845003624e-08,
    1.5918129294866608e-10,
];
/// (cos r − 1 + r²/2)/r⁴ in z = r², for |r| ≤ π/4.
const COS: [f64; 6] = [
    0.041666666666666664,
    -0.0013888888888887398,
    2.480158729876569e-05,
    -2.7557317271729793e-07,
    2.08761462684032e-09,
    -1.1382632425521717e-11,
];
/// (sin r − r)/r³ in z = r², for |r| ≤ π/2.
///
/// Rounded all at once, these would take the error past 2 ulp. So they are rounded one at a time,
/// and the rest refitted by least squares at 64 Chebyshev nodes, with weight z.
const LONG_SIN: [f64; 8] = [
    -0.16666666666666666,
    0.008333333333333212,
    -0.00019841269841215254,
    2.7557319212127685e-06,
    -2.5052106959886534e-08,
    1.605894391970652e-10,
    -7.643097271161346e-13,
    2.7222513990157356e-15,
];
/// (eʳ − 1 − r)/r², for |r| ≤ (ln 2)/2.
const EXP: [f64; 10] = [
    0.5000000000000001,
    0.16666666666666669,
    0.041666666666624164,
    0.008333333333330065,
    0.0013888888917196719,
    0.00019841269863040545,
    2.4801521322368692e-05,
    2.7557268480310024e-06,
    2.7620075879983367e-07,
    2.5100375832561234e-08,
];
/// (2 atanh s − 2s)/s³ in z = s², for |s| ≤ 3 − 2√2.
const ATANH: [f64; 7] = [
    0.666666666666667,
    0.39999999999899505,
    0.28571428625975487,
    0.2222221113479508,
    0.18182889125261723,
    0.15331721600556042,
    0.14616449685043406,
];

/// π/2 as a sum. Every part is positive, so that reducing −0 keeps its sign.
const HALF_PI: [f64; 3] = [FRAC_PI_2, 6.123233995736765e-17, 1.082856673921914e-32];
/// ln 2 − `LN_2`.
const LN_2_REST: f64 = 2.3190468138462996e-17;
/// Angles beyond this need more digits of π, and go through `std`.
const LARGEST_ANGLE: f64 = 1e9;
/// Exponents beyond this go through `std`, which knows overflow and underflow.
pub const LARGEST_POWER: f64 = 700.0;
/// 2⁵², from which on every `f64` is an integer.
const INTEGRAL: f64 = (1u64 << 52) as f64;

impl<L: Layout> Wide<L> {
    /// `self * a + b`.
    #[inline(always)]
    pub(super) fn affine(self, a: f64, b: f64) -> Self {
        self.mul_add(a.into(), b.into())
    }

    /// c₀ + c₁x + c₂x² + c₃x³ as two independent halves.
    #[inline(always)]
    fn cubic(self, square: Self, c: &[f64]) -> Self {
        self.affine(c[3], c[2])
            .mul_add(square, self.affine(c[1], c[0]))
    }

    /// c₀ + c₁x + … + c₅x⁵ by Estrin's scheme.
    #[inline(always)]
    pub(super) fn quintic(self, square: Self, c: &[f64]) -> Self {
        self.affine(c[5], c[4])
            .mul_add(square * square, self.cubic(square, c))
    }

    #[inline(always)]
    fn shifted(self, count: i32) -> Self {
        Self(self.0.shift_left(count))
    }

    /// Negates the lanes in which `other` has its sign bit set.
    #[inline(always)]
    pub(super) fn flip(self, other: Self) -> Self {
        Self(self.0.xor(other.0.and(Register::splat(-0.0))))
    }
}

/// `f(x)` in the `rare` lanes, and `y` in the others.
#[cold]
#[inline(never)]
fn mend<L: Layout>(mut y: Wide<L>, rare: u64, x: Wide<L>, f: fn(f64) -> f64) -> Wide<L> {
    for (lane, (y, x)) in y.0.lanes_mut().iter_mut().zip(x.0.lanes()).enumerate() {
        if rare >> lane & 1 == 1 {
            *y = f(*x);
        }
    }
    y
}

/// [`mend`], if there is a rare lane.
#[inline(always)]
pub fn mended<L: Layout>(
    y: Wide<L>,
    rare: WideMask<L::Register>,
    x: Wide<L>,
    f: fn(f64) -> f64,
) -> Wide<L> {
    if L::Register::any(rare.0) {
        mend(y, L::Register::bits(rare.0), x, f)
    } else {
        y
    }
}

/// r = x − n·`quarters`·π/2 and r². The last part of π matters only where r² is negligible.
#[inline(always)]
fn reduce<T: Real>(x: T, n: T, quarters: f64) -> (T, T) {
    let r = n.mul_add(T::from(-quarters * HALF_PI[0]), x);
    let r = n.mul_add(T::from(-quarters * HALF_PI[1]), r);
    (n.mul_add(T::from(-quarters * HALF_PI[2]), r), r * r)
}

/// r + r·z·p for p < 0. Adding zero to r·z makes the result −0 at r = −0.
#[inline(always)]
fn odd_series<T: Real>(r: T, z: T, p: T) -> T {
    r.mul_add(z, T::from(0.0)).mul_add(p, r)
}

/// With x = nπ/2 + r, sin x and cos x are ± sin r and ± cos r, swapped for odd n.
#[inline(always)]
pub fn sin_cos<L: Layout>(x: Wide<L>) -> (Wide<L>, Wide<L>) {
    let n = x.affine(FRAC_2_PI, ROUNDER);
    let (r, z) = reduce(x, n - ROUNDER.into(), 1.0);
    let z2 = z * z;
    let sin = odd_series(r, z, z.quintic(z2, &SIN));
    let cos = z.quintic(z2, &COS).mul_add(z2, z.affine(-0.5, 1.0));

    let (bit_0, bit_1) = (n.shifted(63), n.shifted(62));
    let odd = Wide::<L>::from(1.0).flip(bit_0).lt(0.0.into());
    let (sin, cos) = (
        Wide::select(odd, cos, sin).flip(bit_1),
        Wide::select(odd, sin, cos).flip(bit_1.flip(bit_0)),
    );
    let huge = Wide::from(LARGEST_ANGLE).lt(x.abs());
    if L::Register::any(huge.0) {
        let huge = L::Register::bits(huge.0);
        return (mend(sin, huge, x, f64::sin), mend(cos, huge, x, f64::cos));
    }
    (sin, cos)
}

/// With x = nπ + r, sin x = (−1)ⁿ sin r: one polynomial in place of two. Within 10⁻⁸ of a peak it can
/// come out one ulp beyond ±1. Such a lane is mended too, which unlike a clamp delays nothing.
#[inline(always)]
pub fn sin<L: Layout>(x: Wide<L>) -> Wide<L> {
    let n = x.affine(FRAC_1_PI, ROUNDER);
    let (r, z) = reduce(x, n - ROUNDER.into(), 2.0);
    let z2 = z * z;
    let p = z
        .quintic(z2, &LONG_SIN[2..])
        .mul_add(z2, z * LONG_SIN[1].into())
        + LONG_SIN[0].into();
    let sin = odd_series(r.flip(n.shifted(63)), z, p);
    let rare = Wide::from(LARGEST_ANGLE).lt(x.abs()) | Wide::from(1.0).lt(sin.abs());
    mended(sin, rare, x, f64::sin)
}

#[inline(always)]
pub fn cos<L: Layout>(x: Wide<L>) -> Wide<L> {
    sin_cos(x).1
}

/// Leaves n + 1023, the exponent field of 2ⁿ, in the low bits.
const BIASED: f64 = ROUNDER + 1023.0;

/// n and eʳ − 1, where x = n ln 2 + r.
#[inline(always)]
fn reduced_exp<L: Layout>(x: Wide<L>) -> (Wide<L>, Wide<L>) {
    let n = x.affine(LOG2_E, ROUNDER) - ROUNDER.into();
    let r = n.mul_add((-LN_2_REST).into(), n.mul_add((-LN_2).into(), x));
    let r2 = r * r;
    let q = r.quintic(r2, &EXP[4..]).mul_add(r2 * r2, r.cubic(r2, &EXP));
    (n, q.mul_add(r2, r))
}

/// eˣ = 2ⁿ eʳ.
#[inline(always)]
pub fn exp<L: Layout>(x: Wide<L>) -> Wide<L> {
    let (n, excess) = reduced_exp(x);
    let scale = (n + BIASED.into()).shifted(52);
    // The far tail of a Gaussian is no rare case.
    let vanishes = x.lt((-746.0).into());
    let y = excess.mul_add(scale, scale);
    if L::Register::any(Wide::<L>::from(LARGEST_POWER).lt(x.abs()).0) {
        let rare = Wide::from(LARGEST_POWER).lt(x.abs()) & !vanishes;
        return mended(Wide::select(vanishes, 0.0.into(), y), rare, x, f64::exp);
    }
    y
}

/// eˣ − 1 = 2ⁿ(eʳ − 1) + (2ⁿ − 1).
#[inline(always)]
pub fn exp_m1<L: Layout>(x: Wide<L>) -> Wide<L> {
    let (n, excess) = reduced_exp(Wide::<L>(L::Register::splat(-40.0).max(x.0)));
    let scale = (n + BIASED.into()).shifted(52);
    let y = excess.mul_add(scale, scale - 1.0.into());
    mended(
        y.abs().flip(x),
        Wide::from(LARGEST_POWER).lt(x),
        x,
        f64::exp_m1,
    )
}

/// n and f, where x = 2ⁿ(1 + f) and 1 + f lies between √½ and √2.
#[inline(always)]
fn reduced_ln<L: Layout>(x: Wide<L>) -> (Wide<L>, Wide<L>) {
    let one = Wide::<L>::from(1.0);
    let fraction = x.0.and(Register::splat(f64::from_bits((1 << 52) - 1)));
    let m = Wide::<L>(fraction.or(one.0));
    let n =
        Wide::<L>(x.0.shift_right(52).or(Register::splat(INTEGRAL))) - (INTEGRAL + 1023.0).into();
    let halve = Wide::from(SQRT_2).lt(m);
    (
        Wide::select(halve, n + one, n),
        Wide::select(halve, m.affine(0.5, -1.0), m - one),
    )
}

/// Where that does not hold.
#[inline(always)]
pub fn is_not_normal<L: Layout>(x: Wide<L>) -> WideMask<L::Register> {
    x.lt(f64::MIN_POSITIVE.into()) | !x.le(f64::MAX.into())
}

/// With s = f/(2 + f), ln x = n ln 2 + 2 atanh s, in which 2s = f − sf.
#[inline(always)]
pub fn ln<L: Layout>(x: Wide<L>) -> Wide<L> {
    let (n, f) = reduced_ln(x);
    let s = f / (f + 2.0.into());
    let z = s * s;
    let z2 = z * z;
    let rest = z
        .quintic(z2, &ATANH[1..])
        .mul_add(z2, z.mul_add(ATANH[0].into(), -f));
    let ln = n.mul_add(LN_2.into(), s.mul_add(rest, n.mul_add(LN_2_REST.into(), f)));
    mended(ln, is_not_normal(x), x, f64::ln)
}

/// The same as a sum of two numbers, within 10⁻¹⁷, for a normal x.
#[inline(always)]
pub fn long_ln<L: Layout>(x: Wide<L>) -> (Wide<L>, Wide<L>) {
    let (n, f) = reduced_ln(x);
    let s = f / (f + 2.0.into());
    let (z, twice) = (s * s, s + s);
    let series = z.quintic(z * z, &ATANH[1..]).mul_add(z, ATANH[0].into());
    // Twice what rounding has kept out of s, as 2/(2 + f) = 1 − s.
    let lost = (-s).mul_add(f, f - twice) * (Wide::from(1.0) - s);
    let whole = n * LN_2.into();
    let high = whole + twice;
    let low =
        (twice - (high - whole)) + n.mul_add(LN_2_REST.into(), n.mul_add(LN_2.into(), -whole));
    let low = (s * z).mul_add(series, lost.mul_add(z, lost) + low);
    (high + low, low - ((high + low) - high))
}

/// From an estimate y and e = 1 − xy², 1/√x = y(1 − e)^−½ = y + ye(½ + 3e/8 + 5e²/16 + 35e³/128).
#[inline(always)]
pub fn rsqrt<L: Layout>(x: Wide<L>) -> Wide<L> {
    let one = Wide::<L>::from(1.0);
    let Some(y) = x.0.rsqrt_estimate() else {
        return one / x.sqrt();
    };
    let y = Wide::<L>(y);
    let e = (x * y).mul_add(-y, one);
    let series = e.cubic(e * e, &[0.5, 3.0 / 8.0, 5.0 / 16.0, 35.0 / 128.0]);
    // At 0 and ∞, e is NaN and the estimate is exact.
    Wide::select(e.eq(e), (y * e).mul_add(series, y), y)
}

/// The nearest integer, less one where that lies above x.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn floor<L: Layout>(x: Wide<L>) -> Wide<L> {
    let (size, integral) = (x.abs(), Wide::from(INTEGRAL));
    let nearest = Wide::select(size.lt(integral), (size + integral - integral).flip(x), x);
    Wide::select(x.lt(nearest), nearest - 1.0.into(), nearest)
}

/// ⌊|x| + ½⌋ with the sign of x. The `f64` just below ½ keeps the sum from rounding up too early.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub fn round<L: Layout>(x: Wide<L>) -> Wide<L> {
    floor(x.abs() + const { 0.5f64.next_down() }.into()).flip(x)
}
