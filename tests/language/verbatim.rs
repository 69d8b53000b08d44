//! Functions of parameters alone, which may be any Rust.

use std::collections::BTreeMap;

use hamiltonian_runtime::nalgebra::Matrix2;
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

        fn letters(&self) -> f64 {
            let mut sum = 0.0;
            for (name, charge) in &self.charges {
                sum += name.len() as f64 * charge;
            }
            sum
        }

        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (total, order): (f64, _) = (self.masses.iter().sum(), sorted(&self.masses));
            let mut h = self.charge() * self.letters() * mean(&self.masses) * q[0] + gamma(0.1 * total) * longest(2.0 * self.axis) * p[0];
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

/// The trapezoidal rule on [0, 1].
fn integral(f: impl Fn(f64) -> f64, pieces: usize) -> f64 {
    let sum: f64 = (1..pieces).map(|k| f(k as f64 / pieces as f64)).sum();
    (sum + 0.5 * (f(0.0) + f(1.0))) / pieces as f64
}

struct Shell {
    radius: f64,
}

fn area(shell: Shell, unit: &str) -> f64 {
    shell.radius.powi(2) * unit.len() as f64
}

hamiltonian! {
    struct Layers { masses: Vec<f64>, width: f64, tilt: Matrix2<f64> }

    fn reduced(masses: &[f64]) -> f64 {
        let mut x = masses[0];
        while x > 0.1 {
            x *= 0.5;
        }
        x
    }

    fn last(mut values: Vec<f64>) -> f64 {
        values.pop().unwrap_or(0.0)
    }

    fn largest(matrix: Matrix2<f64>) -> f64 {
        matrix[matrix.iamax_full()]
    }

    impl Layers {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let (rest, twice) = (&self.masses[1..], 2.0 * self.width.sqrt());
            let density = |x: f64| (-x * twice).exp();
            let mut h = reduced(rest) * q[0] + last(vec![twice, self.width]) * q[1];
            h += integral(|x| x * density(x) + self.width, 50) * p[0] + area(Shell { radius: twice }, "cm") * p[1];
            h += largest(self.tilt * self.tilt) * q[2] + largest(Matrix2::new(twice, 0.0, 1.0, self.width.exp())) * p[2];
            for i in 0..q.len() {
                let mass = self.masses[i];
 h += integral(|x| (x * mass).cos(), 10) * q[i] * p[i];
            }
            h
        }
    }
}

#[test]
fn arguments_may_be_slices_closures_structs_and_texts() {
    let layers = Layers {
        masses: vec![0.9, 0.7, 0.5],
        width: 0.3,
        tilt: Matrix2::new(1.0, 2.0, -0.5, 0.1),
    };
    agree(&layers, 3, |p, q, _| layers.energy(p, q));
    let width: f64 = 0.3;
    agrees!(1, |p: f64, q: f64| p * q * integral(|x| x.powf(width), 7));
}

mod private {
    use hamiltonian_runtime::prelude::*;

    hamiltonian! {
        pub struct Well(Vec<f64>);

        fn halved<const N: usize>(values: &[f64], limits: [f64; N]) -> f64 {
            let mut x = values[0];
            while x > limits[0] {
                x *= 0.5;
            }
            x
        }

        impl Well {
            pub fn new() -> Self {
                Well(vec![3.0, 5.0])
            }

            fn depth(&self) -> f64 {
                self.0.iter().copied().max_by(|a, b| a.total_cmp(b)).unwrap_or(0.0) + format!("{:?}", self.0).len() as f64
            }

            pub fn potential(&self, q: f64) -> f64 {
                halved(&self.0[1..], [1.0]) * q + self.depth() * q * q
            }
        }
    }
}

hamiltonian! {
    struct Trapped(private::Well);

    impl Trapped {
        fn energy(&self, p: f64, q: f64) -> f64 {
            p * p + self.0.potential(q)
        }
    }
}

#[test]
fn a_part_may_keep_such_functions_to_itself() {
    let trapped = Trapped(private::Well::new());
    agree(&trapped, 1, |p: f64, q: f64, _| {
        p * p + 0.625 * q + 15.0 * q * q
    });
}

type Weights = Vec<f64>;

hamiltonian! {
    struct Narrow { count: usize, small: f32, weights: Weights }

    fn final_weight(mut weights: Weights) -> f64 {
        weights.pop().unwrap_or(0.0)
    }

    fn third(weights: &Weights) -> f64 {
        weights[2]
    }

    impl Narrow {
        fn energy(&self, p: f64, q: f64) -> f64 {
            let (wide, pieces) = (self.small as f64, 2 * self.count);
            p * integral(|x| x * wide / 3.0 + pieces as f64, pieces) + q * final_weight(self.weights.clone()) * third(&self.weights)
        }
    }
}

#[test]
fn variables_keep_their_meaning_and_indices_their_checks() {
    let narrow = |weights: Weights| Narrow {
        count: 2,
        small: 0.1,
        weights,
    };
    let whole = narrow(vec![1.0, 2.0, 3.0]);
    agree(&whole, 1, |p, q, _| whole.energy(p, q));
    let refusal = Derivatives::new(narrow(vec![1.0]), &State { p: 0.0, q: 0.0 }).unwrap_err();
    assert!(refusal.to_string().contains("out of range"));
}
