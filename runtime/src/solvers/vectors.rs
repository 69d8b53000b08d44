//! The passes over vectors in Newton's linear algebra. Long ones run on threads.

use crate::arithmetic::sum_over;
use crate::system::spans;

/// yᵢ ← `f`(i).
pub fn tabulate(y: &mut [f64], f: impl Fn(usize) -> f64 + Copy + Sync) {
    spans::assign::<f64, _>(y, move |i, _| f(i));
}

/// yᵢ ← `f`(yᵢ, xᵢ).
pub fn update(y: &mut [f64], x: &[f64], f: impl Fn(f64, f64) -> f64 + Copy + Sync) {
    let x = &x[..y.len()];
    spans::assign::<f64, _>(y, move |i, y| f(y, x[i]));
}

/// y ← y + ax.
pub fn add_multiple(y: &mut [f64], a: f64, x: &[f64]) {
    update(y, x, move |y, x| y + a * x);
}

/// y ← ax.
pub fn set_multiple(y: &mut [f64], a: f64, x: &[f64]) {
    update(y, x, move |_, x| a * x);
}

/// Σ `term`(xᵢ, yᵢ).
pub fn sum(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64 + Copy + Sync) -> f64 {
    spans::sum::<f64, _, _>((x.len(), (x, y)), move |(_, (x, y))| {
        sum_over([x, y, y], |x, y, _| term(x, y))
    })
}

/// Σ xᵢyᵢ.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    sum(x, y, |x, y| x * y)
}

/// The largest |xᵢ|.
pub fn largest(x: &[f64]) -> f64 {
    spans::fold::<f64, _, _>(
        (x.len(), x),
        |(_, x)| x.iter().fold(0.0, |largest, x| x.abs().max(largest)),
        f64::max,
    )
}
