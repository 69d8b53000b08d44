//! Bessel functions of whole order. The formulas are in §10.6, §10.14, §10.25, §10.40 and §10.41 of the NIST Digital Library
//! of Mathematical Functions.

use std::f64::consts::TAU;

use super::exponent::{ln_ratio, sqrt, times_exp};
use crate::coefficients::DoubleDouble;

const SMALL: f64 = 0.25 * f64::EPSILON;
/// Above this order, recurrences in `f64` lose digits, and Debye's expansion holds.
const HIGH_ORDER: u32 = 50;
/// J takes a step for each order. This is 10⁶, with room for the orders of its derivatives.
const HIGHEST_J: u32 = 1 << 20;

/// Jₙ(x), for x ≥ 0. Jⱼ₊₁ = (2j/x)Jⱼ − Jⱼ₋₁ is stable upwards while j ≤ x. Beyond, it gives the ratios Jⱼ/Jⱼ₋₁ downwards.
pub fn oscillating(n: u32, x: f64) -> f64 {
    let order = f64::from(n);
    // Kapteyn's bound on its logarithm.
    let root = (1.0 - (x / order).powi(2)).sqrt();
    if n <= HIGH_ORDER || !x.is_finite() {
        return libm::jn(n.min(HIGH_ORDER) as i32, x);
    } else if order * (root + (x / order / (1.0 + root)).ln()) < -746.0 {
        return 0.0;
    } else if n > HIGHEST_J {
        return f64::NAN;
    }
    let (turn, unit) = (n.min(x as u32), DoubleDouble::from(2.0) / x.into());
    let factor = |j: u32| unit * f64::from(j).into();
    let start = [libm::j0(x), libm::j1(x)].map(DoubleDouble::from);
    let [last, _] = (1..=turn).fold(start, |[lower, upper], j| {
        [upper, factor(j) * upper - lower]
    });
    let (mut ratio, mut product) = (DoubleDouble::default(), DoubleDouble::from(1.0));
    for j in (turn + 1..=n + 20 + 8 * order.cbrt() as u32)
        .rev()
        .filter(|_| turn < n)
    {
        ratio = DoubleDouble::from(1.0) / (factor(j) - ratio);
        if j <= n {
            product = product * ratio;
        }
    }
    (last * product).high
}

/// Iₙ(x) for the `sign` 1 and the `factor` 1/√(2π), or Kₙ(x) for −1 and √(π/2). It is that factor times
/// exp(±(r − n ln((n + r)/x))) Σ (±1)ᵏuₖ(t)/nᵏ / √r, where
/// r = √(n² + x²), t = n/r and uₖ₊₁ = t²(1 − t²)uₖ′/2 + ∫(1 − 5t²)uₖ/8.
fn debye(n: f64, x: f64, sign: f64, factor: f64) -> f64 {
    if !(1e-10 * n..1e3 * n).contains(&x) {
        return (sign * (x - n) * f64::INFINITY).exp();
    }
    let [wide_n, wide_x] = [n, x].map(DoubleDouble::from);
    let r = sqrt(wide_n * wide_n + wide_x * wide_x);
    let exponent = (r - wide_n * ln_ratio(wide_n + r, x)) * sign.into();
    // The terms of (±1)ᵏuₖ(t)/nᵏ, in the powers k, k + 2, …, 3k of t.
    let (mut terms, mut sum, square) = ([0.0; 13], 1.0, (n / r.high).powi(2));
    terms[0] = 1.0;
    for k in 0..terms.len() - 1 {
        for j in (0..=k).rev() {
            let (m, term) = ((k + 2 * j) as f64, sign * terms[j] / r.high);
            terms[j + 1] -= term * square * (0.5 * m + 0.625 / (m + 3.0));
            terms[j] = term * (0.5 * m + 0.125 / (m + 1.0));
        }
        sum += terms.iter().sum::<f64>();
    }
    times_exp(factor * sum / r.high.sqrt(), exponent)
}

/// Σ (±1)ʲ aⱼ(n)/xʲ with the sign of `x`, where aⱼ = aⱼ₋₁·(4n² − (2j − 1)²)/8j. `None` unless its terms fall below rounding.
fn hankel(n: u32, x: f64) -> Option<f64> {
    let square = f64::from(n).powi(2);
    let (mut term, mut sum, mut j) = (1.0_f64, 1.0, 1.0_f64);
    (x.abs() > 20.0_f64.max(square)).then(|| {
        while term.abs() > SMALL {
            term *= (4.0 * square - (2.0 * j - 1.0).powi(2)) / (8.0 * j * x);
            (sum, j) = (sum + term, j + 1.0);
        }
        sum
    })
}

/// Iₙ(x) = Σ (x/2)²ʲ⁺ⁿ / j!(j + n)!, for x ≥ 0.
pub fn growing(n: u32, x: f64) -> f64 {
    if x.is_nan() {
        return x;
    } else if n > HIGH_ORDER {
        return debye(n.into(), x, 1.0, TAU.sqrt().recip());
    } else if x > 1e3 {
        return f64::INFINITY;
    } else if let Some(sum) = hankel(n, -x) {
        // eˣ overflows before the result does.
        return (0.5 * x).exp() * sum / (TAU * x).sqrt() * (0.5 * x).exp();
    }
    let mut term: f64 = 1.0;
    for j in 1..=n {
        term *= 0.5 * x / f64::from(j);
    }
    let (mut sum, mut j) = (term, 1.0);
    while term > SMALL * sum {
        term = term * (0.5 * x / j) * (0.5 * x / (j + f64::from(n)));
        (sum, j) = (sum + term, j + 1.0);
    }
    sum
}

/// Kₙ(x), by Kⱼ₊₁ = Kⱼ₋₁ + (2j/x)Kⱼ.
pub fn decaying(n: u32, x: f64) -> f64 {
    if x == 0.0 {
        return f64::INFINITY;
    } else if x < 0.0 || x.is_nan() {
        return f64::NAN;
    } else if n > HIGH_ORDER {
        return debye(n.into(), x, -1.0, (0.25 * TAU).sqrt());
    }
    // Half of e⁻ˣ comes last, since K₀ can underflow where Kₙ does not.
    let ([mut lower, mut upper], rest) = match [0, 1].map(|n| hankel(n, x)) {
        [Some(first), Some(second)] => {
            let half = (-0.5 * x).exp();
            (
                [first, second].map(|sum| sum * (0.25 * TAU / x).sqrt() * half),
                half,
            )
        }
        _ => ([0, 1].map(|n| puruspe::Kn(n, x)), 1.0),
    };
    for j in 1..=n {
        if lower.is_infinite() || lower == 0.0 {
            break;
        }
        (lower, upper) = (upper, lower + 2.0 * f64::from(j) / x * upper);
    }
    lower * rest
}
