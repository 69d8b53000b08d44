//! Loops that carry values along, and `break`.

use hamiltonian_runtime::__private::Kernels;
use hamiltonian_runtime::prelude::*;

use crate::oracle::{Probe, agree, agree_in_strips, assert_close, by_series};

hamiltonian! {
    #[show]
    struct Series;

    impl Series {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let (mut term, mut exponential) = (1.0, 1.0);
            for n in 1..200 {
                term *= q / f64::from(n);
                exponential += term;
                if term.abs() < 1e-40 {
                    break;
                }
            }
            0.5 * p * p + exponential
        }
    }
}

#[test]
fn a_series_stays_a_loop_and_has_every_derivative() {
    agree(&Series, 1, |p, q, _| Series.energy(p, q));
    assert_close(
        "exp",
        &by_series(&Probe::new(&Series, 1), 0.7, 9),
        &[0.7_f64.exp(); 9],
        1e-15,
    );
    const { assert!(Series::STRUCTURE.quadratic_kinetic && Series::STRUCTURE.operations < 20) };
    let gradient = Series::GENERATED
        .split("fn gradient")
        .nth(1)
        .unwrap()
        .split("fn ")
        .next()
        .unwrap();
    assert!(
        gradient.contains("break") && !gradient.contains("Vec"),
        "{gradient}"
    );
}

#[test]
fn recurrences_in_a_few_numbers() {
    let c = Vec::from_iter((1..40).map(|n| 1.0 / f64::from(n * n)));
    agrees!(1, |p: f64, q: f64| c
        .iter()
        .rev()
        .fold(0.0, |sum, c| sum * p * q + c));
    agrees!(2, |p: [f64; 2], q: [f64; 2], t: f64| {
        let (mut before, mut legendre, mut power, mut sum) = (1.0, q[0], 1.0, 0.0);
        for (n, c) in c.iter().enumerate().skip(1) {
            let k = n as f64;
            (before, legendre) = (
                legendre,
                ((2.0 * k + 1.0) * q[0] * legendre - k * before) / (k + 1.0),
            );
            power *= 0.5 * q[1] * t.cos();
            sum += c * power * legendre;
        }
        sum * p[0] + p[1] * before * power
    });
    // Newton's method for Kepler's equation, with a flag.
    agrees!(1, |p: f64, q: f64| {
        let (mut anomaly, mut is_near) = (q, false);
        for _ in 0..30 {
            let change = (anomaly - 0.3 * p * anomaly.sin() - q) / (1.0 - 0.3 * p * anomaly.cos());
            anomaly -= change;
            if is_near {
                break;
            }
            is_near = change.abs() < 1e-14;
        }
        anomaly.cos()
    });
}

hamiltonian! {
    /// A chain whose angles count from the link before.
    struct Links { lengths: Vec<f64> }

    impl Links {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (mut angle, mut end, mut h) = (0.0, Vector2::zeros(), 0.0);
            for i in 0..q.len() {
                angle += q[i];
                end += self.lengths[i] * Vector2::new(f64::sin(angle), f64::cos(angle));
                h += 0.5 * p[i] * p[i] - 0.1 * end.y + q[i].sin() * q[i].cos();
            }
            h + end.norm_squared()
        }
    }
}

#[test]
fn running_sums_over_the_state_keep_its_structure() {
    for n in [1, 2, 21] {
        let links = Links {
            lengths: (0..n).map(|i| 0.1 + 0.01 * i as f64).collect(),
        };
        agree(&links, n, |p, q, _| links.energy(p, q));
        agree_in_strips(&links, n, |p, q, _| links.energy(p, q));
    }
    const { assert!(Links::STRUCTURE.diagonal_kinetic) };
}

#[test]
fn products_extremes_and_many_inputs() {
    agrees!(9, |p: &[f64], q: &[f64]| p
        .iter()
        .zip(q)
        .map(|(p, q)| 1.0 + p * q)
        .product::<f64>());
    agrees!(9, |p: &[f64], q: &[f64]| q
        .iter()
        .fold(f64::INFINITY, |least, &q| least.min(q))
        * p.iter().sum::<f64>());
    agrees!(3, |p: [f64; 3], q: [f64; 3]| {
        let mut x = [q[0], q[1]];
        for _ in 0..20 {
            x = [0.5 * (x[1] * p[0] + q[2]).sin(), 0.5 * x[0] * p[1] + p[2]];
        }
        x[0] + x[1] * x[1]
    });
    // Parameters alone are carried beside the state.
    let decay = 0.8;
    agrees!(7, |p: &[f64], q: &[f64]| {
        let (mut weight, mut h, mut k) = (1.0, 0.0, 0);
        for &p in p {
            weight *= decay;
            h += weight * p * q[k];
            k += 1;
        }
        h + weight * q[k - 1]
    });
}

#[test]
fn scans_nest_with_sums_and_with_each_other() {
    // A series for each site, and a sum in each iteration.
    agrees!(5, |p: &[f64], q: &[f64]| {
        let series = |x: f64| {
            (1..30)
                .rev()
                .fold(1.0, |sum, n| 1.0 + sum * x / f64::from(n))
        };
        let mut level = 0.1;
        for _ in 0..20 {
            level = 0.1 * q.iter().map(|q| (q - level).cos()).sum::<f64>();
        }
        p.iter().map(|&p| series(p * level)).sum()
    });
    agrees!(5, |p: &[f64], q: &[f64]| {
        let (mut outer, mut h) = (p[0], 0.0);
        for i in 0..q.len() {
            let mut inner = outer;
            for j in 0..i {
                inner = (inner + q[j]).sin();
                h += inner * p[j];
            }
            outer = 0.5 * outer * inner + q[i] * p[i];
        }
        h + outer
    });
}

#[test]
fn reals_can_end_a_loop_over_the_state() {
    agrees!(12, |p: &[f64], q: &[f64]| {
        let (mut length, mut h) = (0.0, 0.0);
        for (p, q) in p.iter().zip(q) {
            length += q * q;
            if length > 1.5 {
                break;
            }
            // This is NaN in the iterations that never run.
            h += p * f64::sqrt(2.0 - length);
        }
        h + length
    });
    agrees!(4, |p: &[f64], q: &[f64]| {
        let mut h = 0.0;
        for x in p.iter().flat_map(|p| q.iter().map(move |q| p * q)) {
            if h > 0.5 {
                break;
            }
            h += x * x;
        }
        h
    });
}

#[test]
fn a_value_that_is_never_used_may_be_nan() {
    agrees!(8, |p: &[f64], q: &[f64]| {
        let (mut root, mut total, mut h) = (0.0, 0.0, 0.0);
        for i in 0..q.len() {
            h += if total > 0.1 { root * p[i] } else { p[i] };
            total += q[i];
            root = f64::sqrt(total);
        }
        h
    });
}

#[test]
fn integers_shorten_a_loop() {
    let c = [0.3, -0.2, 0.5, 0.1];
    agrees!(1, |p: f64, q: f64| {
        let (mut sum, mut power) = (0.0, p);
        for n in 0..100 {
            if n == c.len() {
                break;
            }
            sum += c[n] * power;
            power *= q;
        }
        sum
    });
    let triangle = hamiltonian!(|p: &[f64], q: &[f64]| {
        let mut h = 0.0;
        for i in 0..q.len() {
            for j in 0..q.len() {
                h += p[i] * (q[i] - q[j]).cos();
                if j * j > i {
                    break;
                }
            }
        }
        h
    });
    let plain = |p: &[f64], q: &[f64], _| {
        let row = |i: usize| (0..=i.isqrt() + 1).map(move |j| p[i] * (q[i] - q[j]).cos());
        (0..q.len()).flat_map(row).sum::<f64>()
    };
    agree::<_, &[f64]>(&triangle, 30, plain);
    agree_in_strips::<_, &[f64]>(&triangle, 30, plain);
}
