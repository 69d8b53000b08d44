//! Every operator and method of `f64`.

/// Tests each expression in x and y, alone and inside a product.
macro_rules! each {
    (|$x:ident, $y:ident| $($body:expr),* $(,)?) => {$(
        agrees!(1, |p: f64, q: f64| {
            let ($x, $y) = (q, p);
            $body + $x * $y * $body
        });
    )*};
}

#[test]
fn arithmetic() {
    each!(
        |x, y| x + y,
        x - y,
        x * y,
        x / y,
        -x,
        x / 3.0,
        3.0 / x,
        x - (y - x * x),
        x / (y * x.exp()),
        -x.powi(2),
        x.mul_add(y, x),
        x.recip(),
        x + x - y - y,
        0.5 * x * x - 0.5 * y * y
    );
}

#[test]
fn sines_and_cosines_of_sums_of_angles() {
    each!(
        |x, y| (x - y).sin() * x.cos() + y.sin(),
        (y - x).cos() + (x + y).sin() / (2.0 + x.sin() * y.cos()),
        (-x - y).sin() + x.sin() * y.sin(),
        (x.sin() - y).cos() * x.cos() + x.sin().sin() * y.cos(),
        (x - y).sin() + (x - y + y * y).cos() + x.sin() + y.sin() + (y * y).sin(),
    );
}

/// The addition theorem would leave an absolute error in the sine, which the division makes large.
#[test]
fn a_small_sine_keeps_its_digits_where_they_count() {
    use hamiltonian_runtime::__private::Kernels;
    let system = hamiltonian_runtime::hamiltonian!(|p: f64, q: f64| (q - p).sin() / (q - p)
        + p.cos()
        + q.cos());
    let (p, q) = (1.0_f64, 1.0 + 3e-13_f64);
    assert!((system.value(&[], 0.0, &[p], &[q]) - (1.0 + p.cos() + q.cos())).abs() < 1e-15);
}

#[test]
fn powers_and_roots() {
    each!(
        |x, y| x.powi(0),
        x.powi(1),
        x.powi(7),
        x.powi(-3),
        x.powf(2.0),
        x.powf(-3.0),
        x.abs().powf(2.5),
        x.abs().powf(-0.5),
        x.abs().powf(0.3),
        x.abs().powf(y),
        (x + 1.0).sqrt(),
        (x * x).sqrt(),
        (x * x + y * y).sqrt().powi(3),
        (x + 1.0).sqrt().powi(-4),
        (x + 1.0) * (x + 1.0).sqrt(),
        (y / (x + 2.0).sqrt()).powi(12),
        x.cbrt(),
        x.cbrt().powi(4),
        x.hypot(y),
        x.hypot(y).powi(-3)
    );
}

#[test]
fn exponentials_and_logarithms() {
    each!(
        |x, y| x.exp(),
        x.exp2(),
        x.exp_m1(),
        x.abs().ln(),
        x.ln_1p(),
        x.abs().log2(),
        x.abs().log10(),
        x.abs().log(y + 3.0)
    );
}

#[test]
fn trigonometric_functions() {
    each!(
        |x, y| x.sin(),
        x.cos(),
        x.tan(),
        x.asin(),
        x.acos(),
        x.atan(),
        x.atan2(y),
        x.sin_cos().0 * y.sin_cos().1,
        x.to_radians().sin(),
        x.to_degrees(),
        f64::sin(x),
        f64::atan2(y, x)
    );
}

#[test]
fn hyperbolic_functions() {
    each!(
        |x, y| x.sinh(),
        x.cosh(),
        x.tanh(),
        x.asinh(),
        (x + 2.0).acosh(),
        x.atanh()
    );
}

#[test]
fn piecewise_functions() {
    each!(
        |x, y| x.abs(),
        x.abs().powi(3),
        x.min(y),
        x.max(y),
        f64::max(0.2, x),
        x.sqrt().max(0.0),
        f64::min(y, x.ln()),
        x.clamp(-0.5, 0.5),
        x.signum(),
        x.copysign(y),
        (5.0 * x).floor(),
        (5.0 * x).ceil(),
        (5.0 * x).round(),
        (5.0 * x).trunc(),
        (5.0 * x).fract(),
        x % 0.37,
        x.rem_euclid(0.37),
        x.rem_euclid(-0.37),
        x - 0.7 * (x / 0.7).round()
    );
}

#[test]
fn exponents_known_at_run_time() {
    for (k, y) in [(0, 0.0), (1, 1.0), (5, 2.5), (-2, -1.5)] {
        agrees!(1, |p: f64, q: f64| p * q.powi(k) + q * p.abs().powf(y));
    }
}

#[test]
fn time() {
    agrees!(1, |p: f64, q: f64, t: f64| 0.5 * p * p - q * t.sin()
        + (t * q).exp());
}
