//! Special functions, for use inside [`hamiltonian!`](crate::hamiltonian) and outside it.
//!
//! ```
//! use hamiltonian_runtime::prelude::*;
//! use hamiltonian_runtime::special;
//!
//! // An electron in a Gaussian cloud of charge.
//! let atom = hamiltonian!(|p: Vector3<f64>, q: Vector3<f64>| 0.5 * p.norm_squared() - special::erf(q.norm()) / q.norm());
//! let mut run = Integrator::adaptive(atom, State { p: Vector3::new(0.0, 0.5, 0.0), q: Vector3::x() })?;
//! run.advance_to(10.0)?;
//! assert!(run.energy_error().abs() < 1e-14);
//! # Ok::<(), Error>(())
//! ```
//!
//! Each gives NaN outside its domain, and none panics. They are accurate to about 1e-14 of their value, or near a zero of the
//! values around it. In H, the last argument may depend on the state and the time. An order or a shape may not.
//!
//! Steps take them from polynomials that are fitted where the orbit goes, and are as accurate.
//!
//! The error and gamma functions and Bessel's J up to order 50 are those of the `libm` crate, and K₀ and K₁ up to x = 20 those of `puruspe`.

pub(crate) mod bessel;
pub(crate) mod elliptic;
mod exponent;
pub(crate) mod fits;
pub(crate) mod gamma;
pub(crate) mod sinc;

/// The error function, (2/√π) ∫₀ˣ exp(−t²) dt.
pub fn erf(x: f64) -> f64 {
    libm::erf(x)
}

/// 1 − erf x, without its cancellation for large x.
pub fn erfc(x: f64) -> f64 {
    libm::erfc(x)
}

/// Γ(x). It is not finite at 0, −1, −2, …
pub fn gamma(x: f64) -> f64 {
    libm::tgamma(x)
}

/// ln |Γ(x)|.
pub fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

/// The regularised lower incomplete gamma function P(a, x) = ∫₀ˣ tᵃ⁻¹e⁻ᵗ dt / Γ(a), for a > 0 and x ≥ 0.
pub fn gamma_p(a: f64, x: f64) -> f64 {
    gamma::incomplete(a, x)[0]
}

/// Q(a, x) = 1 − P(a, x), without its cancellation for large x or small a.
pub fn gamma_q(a: f64, x: f64) -> f64 {
    gamma::incomplete(a, x)[1]
}

/// The Bessel function of the first kind, Jₙ(x), for orders up to 10⁶. A higher one gives NaN, unless the value is below
/// the range of `f64`.
pub fn bessel_j(n: i32, x: f64) -> f64 {
    let value = bessel::oscillating(n.unsigned_abs(), x.abs());
    if n % 2 != 0 && (n < 0) != x.is_sign_negative() {
        -value
    } else {
        value
    }
}

/// The modified Bessel function of the first kind, Iₙ(x).
pub fn bessel_i(n: i32, x: f64) -> f64 {
    let size = bessel::growing(n.unsigned_abs(), x.abs());
    if n % 2 == 0 { size } else { size.copysign(x) }
}

/// The modified Bessel function of the second kind, Kₙ(x), for x ≥ 0.
pub fn bessel_k(n: i32, x: f64) -> f64 {
    bessel::decaying(n.unsigned_abs(), x)
}

/// The complete elliptic integral of the first kind, K(m) = ∫ dθ / √(1 − m sin²θ) from 0 to π/2, for m ≤ 1.
///
/// The argument is the *parameter* m = k², as in SciPy and Mathematica, and not the modulus k.
pub fn elliptic_k(m: f64) -> f64 {
    elliptic::complete(m)[0]
}

/// That of the second kind, E(m) = ∫ √(1 − m sin²θ) dθ. See [`elliptic_k`].
pub fn elliptic_e(m: f64) -> f64 {
    elliptic::complete(m)[1]
}

/// sin x / x, and 1 at 0. NumPy's `sinc(x)` is this function of πx.
pub fn sinc(x: f64) -> f64 {
    sinc::sinc_derivative(0, x)
}
