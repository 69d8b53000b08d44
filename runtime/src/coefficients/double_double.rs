//! Arithmetic with about 32 digits, so that computed coefficients round correctly to `f64`, and long runs keep their time.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Sub};

/// The real number `high + low`, where `high` is that sum rounded to `f64`.
#[derive(Clone, Copy, Debug, Default)]
pub struct DoubleDouble {
    pub high: f64,
    pub low: f64,
}

impl DoubleDouble {
    /// The nearest `f64`.
    pub(super) fn rounded(self) -> f64 {
        self.high
    }

    /// The way from this number to `x`.
    #[inline]
    pub fn until(self, x: f64) -> f64 {
        (x - self.high) - self.low
    }

    /// a + b, exactly.
    fn exact_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        let low = (a - (high - from_b)) + (b - from_b);
        Self { high, low }
    }
}

impl From<f64> for DoubleDouble {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for DoubleDouble {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let highs = Self::exact_sum(self.high, other.high);
        let lows = Self::exact_sum(self.low, other.low);
        let sum = Self::exact_sum(highs.high, highs.low + lows.high);
        Self::exact_sum(sum.high, sum.low + lows.low)
    }
}

impl Sub for DoubleDouble {
    type Output = Self;

    fn sub(self, Self { high, low }: Self) -> Self {
        self.add(Self {
            high: -high,
            low: -low,
        })
    }
}

impl Mul for DoubleDouble {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = self.high * other.high;
        let error = self.high.mul_add(other.high, -product);
        Self::exact_sum(
            product,
            error + (self.high * other.low + self.low * other.high),
        )
    }
}

impl Div for DoubleDouble {
    type Output = Self;

    /// Long division, with three `f64` digits.
    fn div(self, divisor: Self) -> Self {
        (0..3).fold(Self::from(0.0), |quotient, _| {
            let remainder = self - quotient * divisor;
            quotient + Self::from(remainder.high / divisor.high)
        })
    }
}

impl Sum for DoubleDouble {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::from(0.0), Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_third_has_two_correct_words() {
        // The f64 nearest 1/3 is (1 − 2⁻⁵⁴)/3.
        let third = DoubleDouble::from(1.0) / DoubleDouble::from(3.0);
        assert_eq!((third.high, third.low), (1.0 / 3.0, f64::EPSILON / 12.0));
    }

    #[test]
    fn cancellation_leaves_the_low_word() {
        let [one, x] = [1.0, 1.0 + f64::EPSILON].map(DoubleDouble::from);
        let square = x * x - x - x + one;
        assert_eq!(square.rounded(), f64::EPSILON * f64::EPSILON);
    }
}
