//! The functions that follow from those of [`elementary`](super::elementary) and from the arctangent, within 4 ulp.
//!
//! Lanes near the ends of the range of `f64` go one by one.

use std::f64::consts::{FRAC_PI_4, SQRT_2};

use super::super::Real;
use super::elementary::{LARGEST_POWER, exp, exp_m1, is_not_normal, ln, long_ln, mended, sin_cos};
use super::{Layout, Register, Wide, WideMask};

/// (atan t − t)/t³ in z = t², for |t| ≤ √2 − 1. It is fitted like the polynomials of `elementary`.
const ATAN: [f64; 12] = [
    -0.3333333333333333,
    0.19999999999999804,
    -0.14285714285659828,
    0.11111111105155447,
    -0.09090908753500877,
    0.07692296375032143,
    -0.06666424885738255,
    0.05878928997834775,
    -0.05230454270650244,
    0.04551593220626549,
    -0.034570561981427744,
    0.016285756855221028,
];
/// π/4 − `FRAC_PI_4`.
const QUARTER_PI_REST: f64 = 3.061616997868383e-17;
/// No square of a number up to this overflows.
const LARGE: f64 = 1e150;
/// A power multiplies the error of its logarithm by the exponent. Up to this one it stays below an ulp.
const LARGEST_EXPONENT: f64 = 32.0;

/// `f(a, b)` in the `rare` lanes, and `y` in the others.
#[inline(always)]
fn mended_from_two<L: Layout>(
    y: Wide<L>,
    rare: WideMask<L::Register>,
    [a, b]: [Wide<L>; 2],
    f: fn(f64, f64) -> f64,
) -> Wide<L> {
    if L::Register::any(rare.0) {
        Wide::select(rare, a.zip(b, f), y)
    } else {
        y
    }
}

/// ln u + (x − (u − 1))/u, where u is 1 + x rounded.
#[inline(always)]
pub fn ln_1p<L: Layout>(x: Wide<L>) -> Wide<L> {
    let u = x + 1.0.into();
    let y = ln(u) + (x - (u - 1.0.into())) / u;
    mended(y.abs().flip(x), is_not_normal(u), x, f64::ln_1p)
}

#[inline(always)]
pub fn tan<L: Layout>(x: Wide<L>) -> Wide<L> {
    let (sin, cos) = sin_cos(x);
    sin / cos
}

/// (e + e/(e + 1))/2, with e = eˣ − 1.
#[inline(always)]
pub fn sinh<L: Layout>(x: Wide<L>) -> Wide<L> {
    let e = exp_m1(x.abs());
    let y = (e + e / (e + 1.0.into())) * 0.5.into();
    mended(
        y.flip(x),
        Wide::from(LARGEST_POWER).lt(x.abs()),
        x,
        f64::sinh,
    )
}

#[inline(always)]
pub fn cosh<L: Layout>(x: Wide<L>) -> Wide<L> {
    let e = exp(x.abs());
    let y = e.mul_add(0.5.into(), Wide::from(0.5) / e);
    mended(y, Wide::from(LARGEST_POWER).lt(x.abs()), x, f64::cosh)
}

/// e/(e + 2), with e = e²ˣ − 1.
#[inline(always)]
pub fn tanh<L: Layout>(x: Wide<L>) -> Wide<L> {
    let size = Wide::<L>(L::Register::splat(25.0).min(x.abs().0));
    let e = exp_m1(size + size);
    (e / (e + 2.0.into())).flip(x)
}

/// ln(1 + x + x²/(1 + √(1 + x²))).
#[inline(always)]
pub fn asinh<L: Layout>(x: Wide<L>) -> Wide<L> {
    let (one, size) = (Wide::from(1.0), x.abs());
    let y = ln_1p(size + x * x / (one + x.mul_add(x, one).sqrt()));
    mended(y.flip(x), Wide::from(LARGE).lt(size), x, libm::asinh)
}

/// ln(1 + t + √(t² + 2t)), with t = x − 1.
#[inline(always)]
pub fn acosh<L: Layout>(x: Wide<L>) -> Wide<L> {
    let t = x - 1.0.into();
    let y = ln_1p(t + t.mul_add(t, t + t).sqrt());
    mended(
        y,
        t.lt(0.0.into()) | Wide::from(LARGE).lt(x),
        x,
        libm::acosh,
    )
}

/// ln(1 + 2x/(1 − x))/2.
#[inline(always)]
pub fn atanh<L: Layout>(x: Wide<L>) -> Wide<L> {
    let size = x.abs();
    (ln_1p((size + size) / (Wide::from(1.0) - size)) * 0.5.into()).flip(x)
}

/// kπ/4 ± atan t, where t is the tangent of the angle from the nearest axis or diagonal.
#[inline(always)]
pub fn atan2<L: Layout>(y: Wide<L>, x: Wide<L>) -> Wide<L> {
    let (up, across, number) = (y.abs(), x.abs(), Wide::<L>::from);
    let is_steep = across.lt(up);
    let (low, high) = (
        Wide::select(is_steep, across, up),
        Wide::select(is_steep, up, across),
    );
    let is_diagonal = (high * number(SQRT_2 - 1.0)).lt(low);
    let t =
        Wide::select(is_diagonal, low - high, low) / Wide::select(is_diagonal, low + high, high);
    let k = Wide::select(is_diagonal, number(1.0), number(0.0));
    let (k, t) = (
        Wide::select(is_steep, number(2.0) - k, k),
        Wide::select(is_steep, -t, t),
    );
    let (k, t) = (
        Wide::select(x.lt(number(0.0)), number(4.0) - k, k),
        Wide::select(x.lt(number(0.0)), -t, t),
    );
    let z = t * t;
    let z2 = z * z;
    let series = z
        .quintic(z2, &ATAN[6..])
        .mul_add(z2 * z2 * z2, z.quintic(z2, &ATAN));
    let angle = k.mul_add(
        number(FRAC_PI_4),
        t + (t * z).mul_add(series, k * number(QUARTER_PI_REST)),
    );
    mended_from_two(
        angle.abs().flip(y),
        is_not_normal(up + across),
        [y, x],
        f64::atan2,
    )
}

#[inline(always)]
pub fn atan<L: Layout>(x: Wide<L>) -> Wide<L> {
    x.atan2(1.0.into())
}

#[inline(always)]
pub fn asin<L: Layout>(x: Wide<L>) -> Wide<L> {
    x.atan2((-x).mul_add(x, 1.0.into()).sqrt())
}

#[inline(always)]
pub fn acos<L: Layout>(x: Wide<L>) -> Wide<L> {
    (-x).mul_add(x, 1.0.into()).sqrt().atan2(x)
}

#[inline(always)]
pub fn hypot<L: Layout>(a: Wide<L>, b: Wide<L>) -> Wide<L> {
    let y = a.mul_add(a, b * b).sqrt();
    mended_from_two(
        y,
        y.lt((1.0 / LARGE).into()) | !y.le(LARGE.into()),
        [a, b],
        f64::hypot,
    )
}

/// exp(ln x / 3), and one step of Newton's method.
#[inline(always)]
pub fn cbrt<L: Layout>(x: Wide<L>) -> Wide<L> {
    let (size, third) = (x.abs(), Wide::from(1.0 / 3.0));
    let y = exp(ln(size) * third);
    mended(
        (size / (y * y) - y).mul_add(third, y).flip(x),
        is_not_normal(size),
        x,
        f64::cbrt,
    )
}

/// exp(y ln x), with that product as a sum of two numbers.
#[inline(always)]
pub fn powf<L: Layout>(x: Wide<L>, y: Wide<L>) -> Wide<L> {
    let (high, low) = long_ln(x);
    let product = y * high;
    let power = exp(product);
    let power = power.mul_add(y.mul_add(low, y.mul_add(high, -product)), power);
    let is_moderate = y.abs().le(LARGEST_EXPONENT.into()) & product.abs().le(LARGEST_POWER.into());
    mended_from_two(power, is_not_normal(x) | !is_moderate, [x, y], f64::powf)
}
