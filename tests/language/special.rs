//! Special functions against mpmath, and functions whose derivatives are stated.

use hamiltonian_runtime::__private::Kernels;
use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::{self, *};

use crate::oracle::{Probe, agree, agree_in_strips, assert_close, by_series};

/// The name, the order or shape, x, and the derivatives there from the 0th on.
type Row = (String, f64, f64, Vec<f64>);

fn rows(name: &str) -> Vec<Row> {
    let mut all: serde_json::Value =
        serde_json::from_str(include_str!("../reference/special.json")).unwrap();
    let mut rows: Vec<Row> = serde_json::from_value(all["rows"].take()).unwrap();
    rows.retain(|row| row.0 == name);
    assert!(!rows.is_empty());
    rows
}

/// What is wrong with the plain `value` and with the kernels of H = f(q). Near its zeros, a derivative is held to the size
/// of the next. Recurrences may lose a factor of 4 with each order.
fn errors<S: Kernels>(system: &S, value: f64, (name, n, x, exact): &Row) -> Vec<String> {
    let (probe, z) = (Probe::new(system, 1), [0.0, *x]);
    let symbolic = vec![
        value,
        probe.gradient(0.0, &z)[1],
        probe.hessian_product(0.0, &z, &[0.0, 1.0])[1],
    ];
    let series = by_series(&probe, *x, exact.len() - 1);
    let found = symbolic
        .into_iter()
        .enumerate()
        .chain(series.into_iter().enumerate());
    let error = |(k, found): (usize, f64)| {
        let size = exact[k]
            .abs()
            .max(exact[k + 1].abs() * if *x == 0.0 { 1.0 } else { x.abs().min(1.0) });
        let error = (found - exact[k]).abs();
        let is_right = error <= 1e-14 * 4_f64.powi(k as i32) * size + 1e-20 * f64::from(*x == 0.0);
        (!is_right).then(|| {
            format!(
                "{name}({n}, {x}), derivative {k}: {found:e} is off by {:.1e}",
                error / size
            )
        })
    };
    found.filter_map(error).collect()
}

macro_rules! against_mpmath {
    ($($name:ident($($before:ident as $ty:ty)?)),*) => {$(
        #[test]
        fn $name() {
            let errors = rows(stringify!($name)).into_iter().flat_map(|row| {
                $(let $before = row.1 as $ty;)?
                let system = hamiltonian!(|p: f64, q: f64| p + special::$name($($before,)? q));
                errors(&system, special::$name($($before,)? row.2), &row)
            });
            assert_eq!(errors.collect::<Vec<_>>().join("\n"), "");
        }
    )*};
}

mod against_mpmath {
    use super::*;

    against_mpmath!(
        erf(),
        erfc(),
        gamma(),
        ln_gamma(),
        gamma_p(a as f64),
        gamma_q(a as f64),
        bessel_j(n as i32),
        bessel_i(n as i32),
        bessel_k(n as i32),
        elliptic_k(),
        elliptic_e(),
        sinc()
    );
}

#[test]
fn their_values_hold_all_over_their_ranges() {
    let mut all: serde_json::Value =
        serde_json::from_str(include_str!("../reference/extremes.json")).unwrap();
    let rows: Vec<(String, f64, f64, f64)> = serde_json::from_value(all["rows"].take()).unwrap();
    assert!(rows.len() > 300);
    for (name, n, x, exact) in rows {
        let found = match &*name {
            "gamma_p" => gamma_p(n, x),
            "gamma_q" => gamma_q(n, x),
            "bessel_j" => bessel_j(n as i32, x),
            "bessel_i" => bessel_i(n as i32, x),
            "bessel_k" => bessel_k(n as i32, x),
            "elliptic_k" => elliptic_k(x),
            _ => elliptic_e(x),
        };
        // Where J oscillates, it is held to its amplitude.
        let oscillates = name == "bessel_j" && x > n;
        let least = if oscillates {
            0.5 / x.sqrt()
        } else {
            f64::MIN_POSITIVE
        };
        let error = (found - exact).abs() / exact.abs().max(least);
        assert!(error < 1e-14, "{name}({n}, {x}) is off by {error:e}");
    }
}

#[test]
fn the_ends_of_their_ranges_are_exact_and_beyond_is_nan() {
    let (inf, nan) = (f64::INFINITY, f64::NAN);
    let ends = [
        (erf(-inf), -1.0),
        (erfc(inf), 0.0),
        (gamma(172.0), inf),
        (ln_gamma(0.0), inf),
        (gamma_p(0.3, 0.0), 0.0),
        (gamma_q(0.3, 0.0), 1.0),
        (gamma_p(7.0, inf), 1.0),
        (gamma_q(7.0, 1e300), 0.0),
        (gamma_p(1e9, 1.0), 0.0),
        (gamma_p(1e308, 1e308), 0.5),
        (gamma_q(1e308, f64::MAX), 0.0),
        (bessel_j(3, inf), 0.0),
        (bessel_j(i32::MAX, 1e9), 0.0),
        (bessel_j(-61, -9.0), bessel_j(61, 9.0)),
        (bessel_j(-61, 9.0), -bessel_j(61, 9.0)),
        (bessel_i(0, f64::MAX), inf),
        (bessel_i(i32::MAX, 1e10), inf),
        (bessel_k(i32::MAX, 1e10), 0.0),
        (bessel_i(1, -720.0), -inf),
        (bessel_i(40, 1e300), inf),
        (bessel_i(i32::MIN, 1.0), 0.0),
        (bessel_k(0, 0.0), inf),
        (bessel_k(i32::MAX, 1.0), inf),
        (bessel_k(2, inf), 0.0),
        (bessel_k(1, 1e-320), inf),
        (elliptic_k(1.0), inf),
        (elliptic_e(1.0), 1.0),
        (elliptic_k(-inf), 0.0),
        (sinc(0.0), 1.0),
        (sinc(inf), 0.0),
    ];
    for (k, (found, expected)) in ends.into_iter().enumerate() {
        assert_eq!(found, expected, "{k}");
    }
    let beyond = [
        gamma(-2.0),
        gamma_p(0.0, 1.0),
        gamma_q(1.0, -1.0),
        gamma_p(nan, 1.0),
        bessel_j(i32::MAX, 1e10),
        bessel_k(1, -1.0),
        elliptic_k(1.5),
        elliptic_e(inf),
    ];
    let of_nan = [
        gamma_p(1.0, nan),
        bessel_i(1, nan),
        bessel_k(0, nan),
        elliptic_k(nan),
        sinc(nan),
    ];
    assert!(
        beyond.iter().chain(&of_nan).all(|x| x.is_nan()),
        "{beyond:?} {of_nan:?}"
    );
}

hamiltonian! {
    struct Modes { shape: f64 }

    impl Modes {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let site = |i: usize| bessel_j(i as i32, 3.0 * q[i]) * gamma_q(self.shape + i as f64, 1.0 + p[i]) / gamma(1.0 + self.shape);
            (0..q.len()).map(site).sum::<f64>() + q.iter().copied().map(special::erf).sum::<f64>().sin()
        }
    }
}

#[test]
fn their_orders_may_change_along_a_loop() {
    let modes = Modes { shape: 0.4 };
    agree(&modes, 5, |p, q, _| modes.energy(p, q));
    agree_in_strips(&modes, 11, |p, q, _| modes.energy(p, q));
}

#[test]
fn they_have_limits_at_the_centre_of_a_radial_well() -> Result<(), Error> {
    let centre = State {
        p: Vector2::new(0.3, 0.1),
        q: Vector2::zeros(),
    };
    let well = hamiltonian!(
        |p: Vector2<f64>, q: Vector2<f64>| 0.5 * p.norm_squared() - bessel_j(0, q.norm())
    );
    let series = hamiltonian!(|p: Vector2<f64>, q: Vector2<f64>| {
        let x = q.norm_squared() / 4.0;
        0.5 * p.norm_squared() - 1.0 + x - x * x / 4.0 + x.powi(3) / 36.0
    });
    let (well, series) = (
        Derivatives::new(well, &centre)?,
        Derivatives::new(series, &centre)?,
    );
    assert_close(
        "H″",
        well.hessian(0.0, &centre)?.qq.as_slice(),
        &[0.5, 0.0, 0.0, 0.5],
        1e-14,
    );
    let (found, expected) = (
        well.term(5, 0.3, 0.0, &centre)?,
        series.term(5, 0.3, 0.0, &centre)?,
    );
    assert!((found.value / expected.value - 1.0).abs() < 1e-12);
    assert!((found.gradient.p - expected.gradient.p).norm() < 1e-12 * expected.gradient.p.norm());
    Ok(())
}

mod library {
    /// The w of w·eʷ = x, by Newton's method.
    pub fn lambert(x: f64) -> f64 {
        (0..20).fold(0.0, |w: f64, _| w - (w - x * (-w).exp()) / (1.0 + w))
    }

    pub fn ripple(k: f64, x: f64, y: f64) -> f64 {
        (k * x * y).sin()
    }

    pub fn crest(k: f64, x: f64, y: f64) -> f64 {
        (k * x * y).cos()
    }
}

use library::{crest, ripple};

const HALF: f64 = 0.5;

hamiltonian! {
    struct Stated { k: f64 }

    #[derivative(of = library::lambert)]
    fn lambert_slope(x: f64) -> f64 {
        let w = library::lambert(x);
        (-w).exp() / (1.0 + w)
    }

    #[derivative(of = ripple, by = x)]
    fn ripple_x(k: f64, x: f64, y: f64) -> f64 { k * y * crest(k, x, y) }
    #[derivative(of = ripple, by = y)]
    fn ripple_y(k: f64, x: f64, y: f64) -> f64 { ripple_x(k, y, x) }
    #[derivative(of = crest, by = x)]
    fn crest_x(k: f64, x: f64, y: f64) -> f64 { -k * y * (k * x * y).sin() }
    #[derivative(of = crest, by = y)]
    fn crest_y(k: f64, x: f64, y: f64) -> f64 { -2.0 * HALF * k * x * ripple(k, x, y) }

    impl Stated {
        fn energy(&self, p: f64, q: f64) -> f64 {
            library::lambert(q * q) + ripple(2.0 * self.k, q + p, q) + crest(self.k, 0.3, q)
        }
    }
}

#[test]
fn stated_derivatives_give_every_order() {
    let system = Stated { k: 0.7 };
    agree(&system, 1, |p, q, _| system.energy(p, q));
    // W(x) = Σ (−n)ⁿ⁻¹xⁿ/n!
    let plain = hamiltonian!(|p: f64, q: f64| {
        let w = q.powi(2) - q.powi(4) + 1.5 * q.powi(6) - 8.0 / 3.0 * q.powi(8)
            + 125.0 / 24.0 * q.powi(10);
        w + (1.4 * (q + p) * q).sin() + (0.21 * q).cos()
    });
    let (found, expected) = (
        by_series(&Probe::new(&system, 1), 0.0, 12),
        by_series(&Probe::new(&plain, 1), 0.0, 12),
    );
    for (found, expected) in found.into_iter().zip(expected) {
        assert_close("a derivative", &[found], &[expected], 1e-13);
    }
}
