//! Exponents with 32 digits. In `f64`, their large terms would cancel, and the result would lose as many digits.

use std::f64::consts::LN_2;

use crate::coefficients::DoubleDouble;

/// What `f64` rounds off ln 2.
const REST_OF_LN_2: f64 = 2.319_046_813_846_299_6e-17;

/// ln(x/y) = k ln 2 + 2 artanh s, where s = (x − 2ᵏy)/(x + 2ᵏy) is at most 0.18.
pub fn ln_ratio(x: DoubleDouble, y: f64) -> DoubleDouble {
    let k = (x.high / y).log2().round();
    let scaled = DoubleDouble::from(libm::scalbn(y, k as i32));
    let s = (x - scaled) / (x + scaled);
    let (mut power, mut artanh, mut j) = (s, s, 1.0);
    while power.high.abs() > 1e-30 * s.high.abs() {
        (power, j) = (power * s * s, j + 2.0);
        artanh = artanh + power / j.into();
    }
    let (high, low) = (LN_2, REST_OF_LN_2);
    DoubleDouble { high, low } * k.into() + artanh + artanh
}

/// √x, by one step of Newton's method.
pub fn sqrt(x: DoubleDouble) -> DoubleDouble {
    let root = DoubleDouble::from(x.high.sqrt());
    root + (0.5 * (x - root * root).high / root.high).into()
}

/// `factor`·eˣ, which may be in range where eˣ is not.
pub fn times_exp(factor: f64, x: DoubleDouble) -> f64 {
    let half = (0.5 * x.high).exp();
    half * (factor * (1.0 + x.low)) * half
}
