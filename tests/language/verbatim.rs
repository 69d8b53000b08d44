//! Functions of parameters alone, which may be any Rust.

use std::collections::BTreeMap;

use hamiltonian_runtime::prelude::*;

use crate::oracle::agree;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Not the special function.
fn gamma(speed: f64) -> f64 {
    1.0 / (1.0 - speed * speed).sqrt()
}

fn factorial(n: u32) -> f64 {
    if n == 0 {
        1.0
    } else {
        f64::from(n) * factorial(n - 1)
    }
}

hamiltonian! {
    struct Mixture { masses: Vec<f64>, charges: BTreeMap<String, f64>, ratio: f64, axis: Vector3<f64> }

    /// It would never return for a ratio above 1.
    fn halvings(ratio: f64) -> (f64, usize) {
        let (mut x, mut count) = (1.0, 0);
        while x > 1e-3 {
            (x, count) = (x * ratio, count + 1);
        }
        (x, count)
    }

    fn sorted(values: &[f64]) -> Vec<f64> {
        let mut values = values.to_vec();
        values.sort_by(f64::total_cmp);
        values
    }

    fn longest(axis: Vector3<f64>) -> f64 {
        axis[axis.iamax()]
    }

    impl Mixture {
        fn charge(&self) -> f64 {
            self.charges.get("electron").copied().unwrap_or(0.0)
        }

        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (total, order): (f64, _) = (self.masses.iter().sum(), sorted(&self.masses));
            let mut h = self.charge() * mean(&self.masses) * q[0] + gamma(0.1 * total) * longest(2.0 * self.axis) * p[0];
            if self.ratio < 1.0 {
                let (rest, count) = halvings(self.ratio.sqrt());
                h += (rest + count as f64) * q[1];
            }
            for i in 0..q.len() {
                h += order[i] * p[i] * p[i] + gamma(0.5 * self.masses[i]) * q[i].cos();
            }
            for n in 0..30 {
                if n > 0 {
                    h += q[0].powi(n as i32) / factorial(n - 1);
                }
            }
            h
        }
    }
}

#[test]
fn rustc_works_out_what_reads_no_state() {
    for ratio in [0.3, 2.0] {
        let mixture = Mixture {
            masses: vec![0.9, 0.2, 0.5],
            charges: [("electron".to_owned(), -1.5)].into(),
            ratio,
            axis: Vector3::new(0.1, -0.7, 0.3),
        };
        agree(&mixture, 3, |p, q, _| mixture.energy(p, q));
    }
}

#[test]
fn a_closure_calls_outside_functions_on_what_it_captures() {
    let (speed, masses): (f64, Vec<f64>) = (0.3, vec![0.1, 0.4, 0.2]);
    agrees!(3, |p: &[f64], q: &[f64]| {
        let kinetic: f64 = (0..p.len())
            .map(|i| gamma(2.0 * masses[i]) * p[i] * p[i])
            .sum();
        kinetic + gamma(2.0 * speed) * mean(&masses) * q[0]
    });
}
