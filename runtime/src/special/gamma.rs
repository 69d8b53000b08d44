//! The incomplete gamma functions, and the derivatives of those and of ln Γ. The formulas are in §5.11, §5.15, §8.7 and §8.9
//! of the NIST Digital Library of Mathematical Functions.

use std::f64::consts::TAU;

const SMALL: f64 = 0.25 * f64::EPSILON;
/// Near x = a the sums take about 8√a terms.
const LARGEST_SHAPE: f64 = 1e9;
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

/// xᵃe⁻ˣ/Γ(a), for a finite x > 0.
fn weight(a: f64, x: f64) -> f64 {
    if a <= 100.0 && x <= 700.0 {
        return x.powf(a) * (-x).exp() / libm::tgamma(a);
    } else if a <= 100.0 {
        return (a * x.ln() - x).exp() / libm::tgamma(a);
    }
    // Stirling's series takes out the large terms that cancel.
    let excess = (x - a) / a;
    let ln = if excess < -0.5 {
        (x / a).ln()
    } else {
        excess.ln_1p()
    };
    let stirling = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * a * a)) / (a * a)) / a;
    (a / TAU).sqrt() * (a * (ln - excess) - stirling).exp()
}

/// ∂P(a, x)/∂x = xᵃ⁻¹e⁻ˣ/Γ(a), for any a. Its own derivative is the same for a − 1, less itself.
pub fn gamma_density(a: f64, x: f64) -> f64 {
    match x {
        ..0.0 => f64::NAN,
        _ if x == f64::INFINITY || a <= 0.0 && a.fract() == 0.0 => 0.0,
        ..1e-100 => x.powf(a - 1.0) / libm::tgamma(a),
        _ => weight(a, x) / x,
    }
}

/// P(a, x) and Q(a, x). The one that is small is worked out, and the other follows.
pub fn incomplete(a: f64, x: f64) -> [f64; 2] {
    if !(0.0 < a && a <= LARGEST_SHAPE && x >= 0.0) {
        [f64::NAN; 2]
    } else if x == f64::INFINITY {
        [1.0, 0.0]
    } else if x < a.max(1.0) {
        let p = (weight(a, x) * series(a, x)).min(1.0);
        [p, 1.0 - p]
    } else {
        let q = weight(a, x) * fraction(a, x);
        [1.0 - q, q]
    }
}

/// Σ xⁿ / a(a + 1)…(a + n).
fn series(a: f64, x: f64) -> f64 {
    let (mut term, mut sum, mut n) = (1.0 / a, 1.0 / a, 1.0);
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
