//! The incomplete gamma functions, and the derivatives of those and of ln Γ. The formulas are in §5.11, §5.15, §8.7, §8.9 and §8.12
//! of the NIST Digital Library of Mathematical Functions.

use std::f64::consts::{FRAC_2_SQRT_PI, TAU};

use super::exponent::{ln_ratio, sqrt, times_exp};
use crate::coefficients::DoubleDouble;

const SMALL: f64 = 0.25 * f64::EPSILON;
/// Above this shape, Stirling's series and Temme's hold.
const LARGE_SHAPE: f64 = 100.0;
/// The Taylor coefficients of η/μ in η, where η²/2 = μ − ln(1 + μ).
const TEMME: [f64; 18] = [
    1.0,
    -1.0 / 3.0,
    1.0 / 12.0,
    -2.0 / 135.0,
    1.0 / 864.0,
    1.0 / 2835.0,
    -1.787551440329218e-4,
    3.919263178522438e-5,
    -2.185448510679992e-6,
    -1.85406221071516e-6,
    8.296711340953087e-7,
    -1.7665952736826078e-7,
    6.707853543401498e-9,
    1.0261809784240309e-8,
    -4.382036018453353e-9,
    9.14769958223679e-10,
    -2.5514193994946248e-11,
    -5.830772132550426e-11,
];
/// B₂, B₄, …, B₁₆.
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];

/// x − a − a ln(x/a) for a large shape, unless e to minus that is far below the range of `f64`.
fn deviance(a: f64, x: f64) -> Option<DoubleDouble> {
    if x == a {
        return Some(0.0.into());
    }
    let is_near = x > 1e-10 * a && (x - a).abs() < 50.0 * x.max(a).sqrt();
    let [wide_a, wide_x] = [a, x].map(DoubleDouble::from);
    is_near.then(|| wide_x - wide_a - wide_a * ln_ratio(wide_x, a))
}

/// xᵃe⁻ˣ/Γ(a + 1), for a finite x ≥ 0.
fn weight(a: f64, x: f64) -> f64 {
    if a > LARGE_SHAPE {
        // Stirling's series takes out the large terms that cancel.
        let stirling = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * a * a)) / (a * a)) / a;
        let factor = (-stirling).exp() / (TAU.sqrt() * a.sqrt());
        return deviance(a, x).map_or(0.0, |d| times_exp(factor, d * (-1.0).into()));
    }
    let factorial = if a.abs() < SMALL {
        1.0
    } else {
        a * libm::tgamma(a)
    };
    match x {
        ..700.0 => x.powf(a) * (-x).exp() / factorial,
        ..1400.0 => (x.powf(0.5 * a) * (-0.5 * x).exp()).powi(2) / factorial,
        _ => 0.0 * x,
    }
}

/// ∂P(a, x)/∂x = xᵃ⁻¹e⁻ˣ/Γ(a), for any a. Its own derivative is the same for a − 1, less itself.
pub fn gamma_density(a: f64, x: f64) -> f64 {
    match x {
        ..0.0 => f64::NAN,
        _ if x == f64::INFINITY || a <= 0.0 && a.fract() == 0.0 => 0.0,
        // Here xᵃ may underflow before the result does.
        ..1.0 if x == 0.0 || a >= 0.5 => x.powf(a - 1.0) * (-x).exp() / libm::tgamma(a),
        _ => weight(a, x) * (a / x),
    }
}

/// P(a, x) and Q(a, x). One that may be small is worked out, and the other follows.
pub fn incomplete(a: f64, x: f64) -> [f64; 2] {
    if !(0.0 < a && a.is_finite() && x >= 0.0) {
        [f64::NAN; 2]
    } else if x == f64::INFINITY {
        [1.0, 0.0]
    } else if a > LARGE_SHAPE && (x - a).abs() < 0.3 * a {
        let tail = tail(a, x);
        if x < a {
            [tail, 1.0 - tail]
        } else {
            [1.0 - tail, tail]
        }
    } else if x < a.max(1.0) {
        let p = (weight(a, x) * series(a, x)).min(1.0);
        [p, if p < 0.75 { 1.0 - p } else { complement(a, x) }]
    } else {
        let weight = weight(a, x);
        let q = if weight == 0.0 {
            0.0
        } else {
            weight * (a * fraction(a, x))
        };
        [1.0 - q, q]
    }
}

/// P below x = a and Q above, for a large shape: ½ erfc(|η|√(a/2)) ∓ xᵃe⁻ˣ/Γ(a + 1)·Σ bₙηⁿ. The deviance is aη²/2, and
/// bₙ₋₁ = fₙ + (n + 1)bₙ₊₁/a with the coefficients fₙ of [`TEMME`]. This is N. M. Temme's uniform expansion.
fn tail(a: f64, x: f64) -> f64 {
    let Some(deviance) = deviance(a, x) else {
        return 0.0;
    };
    let y = if x == a { deviance } else { sqrt(deviance) };
    let side = (x - a).signum();
    let eta = side * y.high * (2.0 / a).sqrt();
    let (mut sum, mut b) = (0.0, [0.0; 2]);
    for (n, f) in TEMME.iter().enumerate().skip(1).rev() {
        b = [f + (n + 1) as f64 * b[1] / a, b[0]];
        sum = sum * eta + b[0];
    }
    let erfc = libm::erfc(y.high) - y.low * FRAC_2_SQRT_PI * (-deviance.high).exp();
    0.5 * erfc + side * weight(a, x) * sum
}

/// Q = 1 − xᵃ/Γ(a + 1)·(1 + a Σ (−x)ⁿ/n!(a + n)), for a and x below 1.
fn complement(a: f64, x: f64) -> f64 {
    let rounded = 1.0 + a;
    let ln_factorial = libm::lgamma(rounded) + (a - (rounded - 1.0)) * polygamma(0, rounded);
    let excess = (a * x.ln() - ln_factorial).exp_m1();
    let (mut power, mut sum, mut n) = (-x, 0.0, 1.0);
    while power.abs() > SMALL * x {
        sum += power / (a + n);
        n += 1.0;
        power *= -x / n;
    }
    -excess - (1.0 + excess) * a * sum
}

/// Σ xⁿ / (a + 1)…(a + n).
fn series(a: f64, x: f64) -> f64 {
    let (mut term, mut sum, mut n) = (1.0, 1.0, 1.0);
    while term > SMALL * sum {
        term *= x / (a + n);
        (sum, n) = (sum + term, n + 1.0);
    }
    sum
}

/// 1/(b₀ + a₁/(b₁ + …)) with bₙ = x + 2n + 1 − a and aₙ = n(a − n), as the sum of the differences of its convergents.
fn fraction(a: f64, x: f64) -> f64 {
    let mut ratio = 1.0 / (x - a + 1.0);
    let (mut term, mut sum, mut n) = (ratio, ratio, 1.0);
    while term.abs() > 0.1 * SMALL * sum {
        let numerator = n * (a - n) * ratio;
        ratio = 1.0 / (x - a + 2.0 * n + 1.0 + numerator);
        term *= -numerator * ratio;
        (sum, n) = (sum + term, n + 1.0);
    }
    sum
}

/// ψₖ(x), the derivative of ln Γ of order k + 1.
pub fn polygamma(k: u32, x: f64) -> f64 {
    let (order, sign) = (f64::from(k), if k.is_multiple_of(2) { -1.0 } else { 1.0 });
    if x <= 0.0 && x == x.floor() {
        return f64::NAN;
    } else if x < -20.0 {
        // ψₖ(x) − (−1)ᵏψₖ(1 − x) has the period 1.
        let near = x - x.floor();
        return polygamma(k, near) + sign * (polygamma(k, 1.0 - near) - polygamma(k, 1.0 - x));
    }
    // ψₖ(x) = ψₖ(x + 1) − (−1)ᵏk!/xᵏ⁺¹ leads to where the asymptotic series holds. All is in units of k!.
    let (mut y, mut sum) = (x, 0.0);
    while y < 12.0 + 2.0 * order {
        (sum, y) = (sum + y.powi(k as i32 + 1).recip(), y + 1.0);
    }
    let power = y.powi(k as i32).recip();
    let (mut factor, mut tail) = (0.5 * power * (order + 1.0) / (y * y), 0.5 * power / y);
    for (j, bernoulli) in (1..).map(|j| f64::from(2 * j)).zip(BERNOULLI) {
        tail += bernoulli * factor;
        factor *= (order + j) * (order + j + 1.0) / ((j + 1.0) * (j + 2.0) * y * y);
    }
    let lead = if k == 0 { -y.ln() } else { power / order };
    sign * (lead + tail + sum) * (1..=k).map(f64::from).product::<f64>()
}
