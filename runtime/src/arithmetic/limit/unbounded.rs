//! Floating-point numbers that neither overflow nor underflow.

use std::f64::consts::LN_2;

/// `fraction`·2^`exponent`, with a fraction of size 1 to 2 unless it is zero or not finite.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Unbounded {
    fraction: f64,
    exponent: f64,
}

/// 2ᵏ for a whole k, or 0 and ∞ out of range.
fn power_of_two(k: f64) -> f64 {
    match k {
        ..-1022.0 => 0.0,
        1024.0.. => f64::INFINITY,
        _ => f64::from_bits(((k as i64 + 1023) as u64) << 52),
    }
}

impl Unbounded {
    pub fn new(x: f64) -> Self {
        Self::scaled(x, 0.0)
    }

    /// x·2^`exponent`, for a whole exponent.
    #[inline(never)]
    fn scaled(x: f64, exponent: f64) -> Self {
        if x.is_subnormal() {
            return Self::scaled(x * power_of_two(64.0), exponent - 64.0);
        }
        let (fraction, exponent) = if x.is_normal() {
            let own = (x.to_bits() >> 52 & 0x7ff) as f64 - 1023.0;
            (x / power_of_two(own), exponent + own)
        } else {
            (x, 0.0)
        };
        Self { fraction, exponent }
    }

    /// x·2^`exponent`, for any exponent.
    fn raised(x: f64, exponent: f64) -> Self {
        Self::scaled(x * (exponent - exponent.floor()).exp2(), exponent.floor())
    }

    /// The nearest `f64`.
    pub fn get(self) -> f64 {
        self.fraction * power_of_two(self.exponent)
    }

    /// A number with the same sign, which is zero or NaN if this is.
    pub fn sign(self) -> f64 {
        self.fraction
    }

    /// log₂ of the size, to within 1.
    pub fn magnitude(self) -> f64 {
        match self.fraction {
            0.0 => f64::NEG_INFINITY,
            _ => self.exponent,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        if self.fraction == 0.0 || other.fraction == 0.0 {
            return if self.fraction == 0.0 { other } else { self };
        }
        let exponent = self.exponent.max(other.exponent);
        let part = |x: Self| x.fraction * power_of_two((x.exponent - exponent).max(-1022.0));
        Self::scaled(part(self) + part(other), exponent)
    }

    pub fn times(self, other: Self) -> Self {
        let exponent = self.exponent + other.exponent;
        Self::scaled(self.fraction * other.fraction, exponent)
    }

    pub fn scale(self, factor: f64) -> Self {
        self.times(Self::new(factor))
    }

    #[inline(never)]
    pub fn powf(self, power: f64) -> Self {
        match self.get().powf(power) {
            plain if plain.is_normal() => Self::new(plain),
            _ => Self::raised(self.fraction.powf(power), self.exponent * power),
        }
    }

    #[inline(never)]
    pub fn exp(x: f64) -> Self {
        match x.exp() {
            plain if plain.is_normal() || !x.is_finite() => Self::new(plain),
            _ => Self::raised(1.0, x / LN_2),
        }
    }

    pub fn ln(self) -> f64 {
        match self.get() {
            plain if plain.is_normal() => plain.ln(),
            _ => self.fraction.ln() + self.exponent * LN_2,
        }
    }
}
