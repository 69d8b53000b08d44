//! The derivatives of sin x / x, whose closed forms cancel near 0.

/// The k-th, from x fₖ + k fₖ₋₁ = sin(x + kπ/2). That is stable upwards while k ≤ |x|, and downwards beyond.
pub fn sinc_derivative(k: u32, x: f64) -> f64 {
    if x.is_infinite() {
        return 0.0;
    }
    let (sin, cos) = x.sin_cos();
    let wave = |j: u32| [sin, cos, -sin, -cos][j as usize % 4];
    if f64::from(k) < x.abs() {
        return (1..=k).fold(sin / x, |lower, j| (wave(j) - f64::from(j) * lower) / x);
    }
    // Each step down shrinks the error of the start by x/j.
    (k + 1..=3 * k + 20).rfold(0.0, |upper, j| (wave(j) - x * upper) / f64::from(j))
}
