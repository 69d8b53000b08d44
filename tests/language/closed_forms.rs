//! K₂, K₃ and the increments, and the system with a time scale.

use hamiltonian_runtime::__private::{Generated, Kernels};
use hamiltonian_runtime::{Hamiltonian, hamiltonian};
use serde_json::Value;

use crate::oracle::{Probe, assert_close, filled, halves, point};

const TERMS: &str = include_str!("../reference/generating_terms.json");

/// K_I and its gradient.
fn term<S: Kernels, const I: usize>(probe: &Probe<S>, lambda: f64, t: f64, w: &[f64]) -> Vec<f64> {
    let ((u, v), mut k) = (halves(w), 0.0);
    let slopes = filled(w, |du, dv| {
        k = probe
            .system
            .term::<f64, I>(&probe.c, lambda, t, u, v, du, dv)
    });
    [vec![k], slopes].concat()
}

fn increment<S: Kernels, const R: usize>(
    probe: &Probe<S>,
    lambda: f64,
    h: f64,
    w: &[f64],
) -> Vec<f64> {
    let (u, v) = halves(w);
    filled(w, |dp, dq| {
        probe
            .system
            .increment::<f64, R>(&probe.c, lambda, h, 0.0, u, v, dp, dq)
    })
}

fn matches_reference(name: &str, system: impl Kernels) {
    let (probe, h) = (Probe::new(&system, 2), 0.3_f64);
    let cases: Value = serde_json::from_str(TERMS).unwrap();
    let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
    for case in cases[name].as_array().unwrap() {
        let (lambda, w) = (
            case["lambda"].as_f64().unwrap(),
            [numbers(&case["u"]), numbers(&case["v"])].concat(),
        );
        let first = [vec![probe.value(0.0, &w)], probe.gradient(0.0, &w)].concat();
        let terms = [
            first,
            term::<_, 2>(&probe, lambda, 0.0, &w),
            term::<_, 3>(&probe, lambda, 0.0, &w),
        ];
        let (mut sum, mut sums) = ([0.0; 4], Vec::new());
        for (i, found) in terms.iter().enumerate() {
            let term = &case["terms"][i];
            let (du, dv) = (numbers(&term["dK_du"]), numbers(&term["dK_dv"]));
            assert_close(
                name,
                found,
                &[&[term["K"].as_f64().unwrap()], &du[..], &dv].concat(),
                1e-14,
            );
            for (sum, slope) in sum.iter_mut().zip([-dv[0], -dv[1], du[0], du[1]]) {
                *sum += slope * h.powi(i as i32 + 1);
            }
            sums.push(sum);
        }
        assert_close(
            name,
            &increment::<_, 2>(&probe, lambda, h, &w),
            &sums[1],
            1e-14,
        );
        assert_close(
            name,
            &increment::<_, 3>(&probe, lambda, h, &w),
            &sums[2],
            1e-14,
        );
    }
}

#[test]
fn terms_match_the_reference() {
    matches_reference(
        "henon_heiles_box",
        hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
            let [x, y] = q;
            (p[0] * p[0] + p[1] * p[1]) / 2.0 + (x * x + y * y) / 2.0 + x * x * y - y.powi(3) / 3.0
        }),
    );
    let mu = 0.0075;
    matches_reference(
        "perturbed_kepler",
        hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
            let r = (q[0] * q[0] + q[1] * q[1]).sqrt();
            0.5 * (p[0].powi(2) + p[1].powi(2)) - 1.0 / r - mu / (3.0 * r.powi(3))
        }),
    );
    matches_reference(
        "double_pendulum",
        hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
            let (s, c) = (q[0] - q[1]).sin_cos();
            let kinetic =
                (p[0] * p[0] + 2.0 * p[1] * p[1] - 2.0 * p[0] * p[1] * c) / (2.0 * (1.0 + s * s));
            kinetic - 2.0 * q[0].cos() - q[1].cos()
        }),
    );
}

#[test]
fn time_is_one_more_coordinate() {
    let driven = hamiltonian!(|p: f64, q: f64, t: f64| p * p * (q * t).cos() + p * t.exp());
    let extended = hamiltonian!(|p: [f64; 2], q: [f64; 2]| p[0] * p[0] * (q[0] * q[1]).cos()
        + p[0] * q[1].exp()
        + p[1]);
    let (driven, extended) = (Probe::new(&driven, 1), Probe::new(&extended, 2));
    let (w, full) = ([0.4, 0.7], [0.4, 5.0, 0.7, 1.1]);
    let without_time = |term: Vec<f64>| [term[0], term[1], term[3]];
    assert_close(
        "K₂",
        &term::<_, 2>(&driven, 0.2, 1.1, &w),
        &without_time(term::<_, 2>(&extended, 0.2, 0.0, &full)),
        1e-14,
    );
    assert_close(
        "K₃",
        &term::<_, 3>(&driven, 0.2, 1.1, &w),
        &without_time(term::<_, 3>(&extended, 0.2, 0.0, &full)),
        1e-14,
    );
}

/// Defines a driven system with a time scale and invariants, and tests it at `n` numbers.
macro_rules! scaled {
    ($ty:ty, $n:expr, $length:expr) => {{
        hamiltonian! {
            struct Scaled { k: f64 }

            impl Scaled {
                fn energy(&self, p: $ty, q: $ty, t: f64) -> f64 {
                    let site = |i: usize| p[i] * p[i] + self.k * q[(i + 1) % q.len()] * (q[i] * t).sin();
                    (0..q.len()).map(site).sum::<f64>() / q.len() as f64
                }

                #[time_scale]
                fn g(&self, t: f64, q: $ty) -> f64 {
                    q.iter().map(|x| x * x).sum::<f64>().sqrt() + t * t
                }

                #[invariant]
                fn momentum(p: &[f64]) -> f64 {
                    p.iter().sum()
                }

                #[invariant]
                fn clock(&self, t: f64) -> f64 {
                    self.k.sqrt() * t
                }
            }
        }
        let (system, n) = (Scaled { k: 4.0 }, $n);
        let (z, extended) = (point(2 * n + 2, 5), system.clone().transform(0.0));
        assert_eq!(<Scaled as Generated>::Transformed::LENGTH, $length);
        Probe::new(&extended, n + 1).compare(f64::NAN, &z, |z| {
            let (p, q) = halves(z);
            let [momenta, positions] = [p, q].map(|half| <$ty as crate::oracle::Argument>::read(&half[..n]));
            system.g(q[n], positions) * (system.energy(momenta, positions, q[n]) + p[n])
        });
        let (c, p) = (Probe::new(&system, n).c, &z[..n]);
        assert_eq!(Scaled::INVARIANTS, ["momentum", "clock"]);
        let values = [0, 1].map(|index| system.invariant(&c, 1.5, p, p, index));
        assert_close("invariants", &values, &[Scaled::momentum(p), 3.0], 1e-15);
    }};
}

#[test]
fn time_scales_and_invariants() {
    const N: usize = 5;
    scaled!([f64; 2], 2, Some(3));
    scaled!([f64; N], 5, Some(6));
    scaled!(&[f64], 6, None);
}
