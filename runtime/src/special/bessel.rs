//! The modified Bessel functions of whole order. The formulas are in §10.25 and §10.40 of the NIST Digital Library
//! of Mathematical Functions.

use std::f64::consts::TAU;

const SMALL: f64 = 0.25 * f64::EPSILON;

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
    if x == f64::INFINITY || x.is_nan() {
        return x;
    } else if let Some(sum) = hankel(n, -x) {
        // eˣ overflows before the result does.
        return (0.5 * x).exp() * sum / (TAU * x).sqrt() * (0.5 * x).exp();
    }
    let mut term: f64 = 1.0;
    for j in 1..=n {
        term *= 0.5 * x / f64::from(j);
        if term == 0.0 || term.is_infinite() {
            return term;
        }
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
