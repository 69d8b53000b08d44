//! Elementary functions to about 30 digits, from Taylor series in pairs of `f64`.

use std::f64::consts::{FRAC_PI_2, LN_2};
use std::ops::{Add, Mul};

/// The sum of a number and a much smaller correction.
#[derive(Clone, Copy)]
pub struct Precise(pub f64, pub f64);

impl Add for Precise {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let exact_sum = |a: f64, b: f64| {
            let share = (a + b) - a;
            Self(a + b, (a - ((a + b) - share)) + (b - share))
        };
        let Self(sum, error) = exact_sum(self.0, other.0);
        exact_sum(sum, error + self.1 + other.1)
    }
}

impl Mul for Precise {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = self.0 * other.0;
        let error = self.0.mul_add(other.0, -product);
        exact(product) + exact(error + self.0 * other.1 + self.1 * other.0)
    }
}

fn exact(x: f64) -> Precise {
    Precise(x, 0.0)
}

fn reciprocal(n: u32) -> Precise {
    let n = f64::from(n);
    Precise(1.0 / n, (1.0 / n).mul_add(-n, 1.0) / n)
}

/// x − n·(the sum of `parts`).
fn reduce(x: f64, n: f64, parts: &[f64]) -> Precise {
    parts
        .iter()
        .fold(exact(x), |r, &part| r + exact(-n) * exact(part))
}

/// 1 + x/d(1)·(1 + x/d(2)·(1 + …)).
fn nested(x: Precise, terms: u32, d: impl Fn(u32) -> u32) -> Precise {
    (1..=terms).rev().fold(exact(1.0), |tail, k| {
        exact(1.0) + x * reciprocal(d(k)) * tail
    })
}

/// sin(x + quarters·π/2), for |x| up to 10¹².
pub fn sin(x: f64, quarters: i64) -> Precise {
    let n = (x / FRAC_PI_2).round();
    let r = reduce(
        x,
        n,
        &[FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33],
    );
    let (quadrant, z) = ((n as i64 + quarters).rem_euclid(4), exact(-1.0) * r * r);
    let size = if quadrant % 2 == 0 {
        r * nested(z, 11, |k| 2 * k * (2 * k + 1))
    } else {
        nested(z, 11, |k| 2 * k * (2 * k - 1))
    };
    size * exact(if quadrant < 2 { 1.0 } else { -1.0 })
}

/// eˣ, for |x| up to 650.
pub fn exp(x: f64) -> Precise {
    let n = (x / LN_2).round();
    let r = reduce(x, n, &[LN_2, 2.3190468138462996e-17]);
    nested(r, 22, |k| k) * exact(2f64.powi(n as i32))
}

/// ln x, by a Newton step from `std`'s value.
pub fn ln(x: f64) -> Precise {
    exact(x.ln()) + (exact(x) * exp(-x.ln()) + exact(-1.0))
}

/// 1/√x, by a Newton step from `std`'s value.
pub fn rsqrt(x: f64) -> Precise {
    let y = exact(1.0 / x.sqrt());
    y + y * exact(0.5) * (exact(1.0) + exact(-x) * y * y)
}

/// `actual − expected`, in units of the last place.
pub fn ulps(actual: f64, expected: Precise) -> f64 {
    let size = expected.0.abs();
    ((actual - expected.0) - expected.1) / (size.next_up() - size)
}
