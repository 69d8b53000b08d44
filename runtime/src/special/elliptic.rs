//! The complete elliptic integrals and their derivatives. The formulas are in §15.10 and §19.8 of the NIST Digital
//! Library of Mathematical Functions.

use std::f64::consts::FRAC_PI_2;

/// K = π/2M and E = K·(1 − Σ 2ⁿ⁻¹cₙ²), where M is the arithmetic-geometric mean of 1 and √(1 − m), c₀² = m, and each
/// later cₙ is half the gap between the two means before.
pub fn complete(m: f64) -> [f64; 2] {
    match m {
        1.0 => return [f64::INFINITY, 1.0],
        f64::NEG_INFINITY => return [0.0, f64::INFINITY],
        _ => {}
    }
    let (mut a, mut g, mut weight, mut rest) = (1.0, (1.0 - m).sqrt(), 1.0, 1.0 - 0.5 * m);
    loop {
        let c: f64 = 0.5 * (a - g);
        (a, g) = (0.5 * (a + g), (a * g).sqrt());
        (rest, weight) = (rest - weight * c * c, 2.0 * weight);
        // The next gap is about c²/a.
        if c.abs() < 1e-8 * a || c.is_nan() {
            // Far below zero the sum cancels, and E is its leading term.
            let e = if m < -1e18 {
                (-m).sqrt()
            } else {
                FRAC_PI_2 / a * rest
            };
            return [FRAC_PI_2 / a, e];
        }
    }
}

/// The k-th derivative of K, for k ≥ 1.
pub fn elliptic_k_derivative(k: u32, m: f64) -> f64 {
    derivative(0.5, k, m, |[k, e]| [k, 0.5 * (e / (1.0 - m) - k) / m])
}

/// The same of E.
pub fn elliptic_e_derivative(k: u32, m: f64) -> f64 {
    derivative(-0.5, k, m, |[k, e]| [e, 0.5 * (e - k) / m])
}

/// The same of F = (π/2)·₂F₁(a, ½; 1; m). `first` gives F and F′ from K and E, and the rest follow from
/// m(1 − m)Fⱼ₊₂ = (a + j)(½ + j)Fⱼ − (1 + j − (a + 3/2 + 2j)m)Fⱼ₊₁. Both cancel near 0, where the series serves.
fn derivative(a: f64, k: u32, m: f64, first: impl Fn([f64; 2]) -> [f64; 2]) -> f64 {
    let rising = |j: f64| (a + j) * (0.5 + j);
    if m.abs() <= if k == 1 { 0.125 } else { 0.5 } {
        let mut term = (0..k)
            .map(f64::from)
            .fold(FRAC_PI_2, |term, j| term * rising(j) / (1.0 + j));
        let (mut sum, mut i) = (term, 0.0);
        while term.abs() > 0.25 * f64::EPSILON * sum.abs() {
            let j = f64::from(k) + i;
            term *= m * rising(j) / ((1.0 + j) * (1.0 + i));
            (sum, i) = (sum + term, i + 1.0);
        }
        return sum;
    }
    let step = |[lower, upper]: [f64; 2], j: f64| {
        let factor = 1.0 + j - (a + 1.5 + 2.0 * j) * m;
        [upper, (rising(j) * lower - factor * upper) / m / (1.0 - m)]
    };
    (0..k.saturating_sub(1))
        .map(f64::from)
        .fold(first(complete(m)), step)[1]
}
