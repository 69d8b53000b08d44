//! Dual numbers and rounding estimates.

use super::super::{Dual, Real, Rounded};
use super::assert_close;

/// Every operation, at arguments that are in its domain for 0 < x < 1.
pub fn every_function<T: Real>(x: T) -> Vec<T> {
    let y = x.mul_add(x, T::from(1.5));
    let mut results = vec![
        x * y,
        x / y,
        x - y,
        (-x).abs(),
        y.sqrt(),
        y.rsqrt(),
        y.cbrt(),
    ];
    results.extend([
        x.powf(y),
        y.powf(T::from(-1.7)),
        (-y).powf(T::from(-3.0)),
        T::from(2.0).powf(x),
    ]);
    results.extend([
        x.atan2(-y),
        x.hypot(y),
        y.exp(),
        y.exp_m1(),
        y.ln(),
        y.ln_1p(),
    ]);
    results.extend([
        y.sin(),
        y.cos(),
        y.sin_cos().0,
        y.sin_cos().1,
        x.tan(),
        x.asin(),
        x.acos(),
    ]);
    results.extend([
        y.atan(),
        y.sinh(),
        y.cosh(),
        y.tanh(),
        y.asinh(),
        y.acosh(),
        x.atanh(),
    ]);
    results.extend([y.floor(), y.round()]);
    results
}

fn variable(value: f64) -> Dual<f64> {
    Dual { value, slope: 1.0 }
}

#[test]
fn slopes_match_central_differences() {
    let (x, h) = (0.3, 1e-6);
    let [below, at, above] = [x - h, x, x + h].map(every_function);
    for (i, dual) in every_function(variable(x)).into_iter().enumerate() {
        assert_eq!(dual.value, at[i]);
        assert_close(dual.slope, (above[i] - below[i]) / (2.0 * h), 1e-8);
    }
}

#[test]
fn constant_powers_are_finite_at_zero_and_negative_bases() {
    let cases = [
        (0.0, 0.0, 0.0),
        (0.0, 1.0, 1.0),
        (0.0, 2.0, 0.0),
        (0.0, 2.5, 0.0),
        (-2.0, 3.0, 12.0),
        (-2.0, -1.0, -0.25),
    ];
    for (base, exponent, slope) in cases {
        assert_eq!(variable(base).powf(Dual::from(exponent)).slope, slope);
    }
    assert_eq!(Dual::from(0.0).powf(variable(2.0)).slope, 0.0);
}

#[test]
fn only_a_zero_slope_passes_a_singular_point() {
    let zero = Dual::<f64>::from(0.0);
    for result in [
        zero.sqrt(),
        zero.cbrt(),
        zero.hypot(zero),
        Dual::from(1.0).acos(),
        zero.atan2(zero),
    ] {
        assert_eq!(result.slope, 0.0);
    }
    assert_eq!(variable(0.0).sqrt().slope, f64::INFINITY);
}

#[test]
fn the_estimate_sees_cancellation() {
    let half_epsilon = 0.5 * f64::EPSILON;
    let q = Rounded::input(1e-4);
    let cancelled = Rounded::from(1.0) - q.cos();
    assert_close(cancelled.variance.sqrt() / half_epsilon, 1.0, 1e-6);
    // Each factor brings three roundings (q, its half, the sine), and the product adds one.
    let sine = (Rounded::from(0.5) * q).sin();
    let square = sine * sine;
    assert_close(
        square.variance / (half_epsilon * square.value).powi(2),
        7.0,
        1e-6,
    );
}

#[test]
fn the_estimate_has_the_size_of_real_errors() {
    let mut rng = fastrand::Rng::with_seed(1);
    let squared_ratio = |_| {
        let q = Rounded::from(1e-3 * (1.0 + rng.f64()));
        let rough = Rounded::from(1.0) - q.cos();
        (rough.value - 2.0 * (0.5 * q.value).sin().powi(2)).powi(2) / rough.variance
    };
    // Below 1, an error is uniform on an interval of length ε/2.
    let mean = (0..4000).map(squared_ratio).sum::<f64>() / 4000.0;
    assert_close(12.0 * mean, 1.0, 0.1);
}

#[test]
fn the_estimate_survives_extreme_and_singular_values() {
    for size in [1e-100, 1e100] {
        let x = Rounded::input(size);
        for y in [
            Rounded::from(1.0) / x,
            x.sqrt(),
            x.rsqrt(),
            x.ln(),
            x.hypot(x),
            x.atan2(x),
            x / x,
        ] {
            let relative = y.variance.sqrt() / y.value.abs() / f64::EPSILON;
            assert!((0.4..2.0).contains(&relative), "{y:?}");
        }
    }
    let (one, huge) = (Rounded::input(1.0), Rounded::input(1e300));
    for y in [
        (one - one).sqrt(),
        one.asin(),
        (-one).powf(2.0.into()),
        huge * 0.0.into(),
    ] {
        assert!(y.variance.is_finite(), "{y:?}");
    }
}
