//! Fields, constants and captured variables of every supported type.

#![allow(clippy::needless_range_loop)]

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::__private::Kernels;
use hamiltonian_runtime::hamiltonian;
use hamiltonian_runtime::nalgebra::{Matrix2, SVector, Vector3};

use crate::oracle::agree;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Soft,
    Hard,
}

#[derive(Clone, Debug)]
struct Spring {
    ends: (usize, usize),
    stiffness: f64,
}

hamiltonian! {
    struct Network {
        name: String,
        m: Vec<f64>,
        bonds: Vec<(usize, usize, f64)>,
        springs: Vec<Spring>,
        neighbours: Vec<Vec<u32>>,
        coupling: Vec<Vec<f64>>,
        pins: Vec<Pin>,
        field: Vector3<f64>,
        metric: Matrix2<f64>,
        weights: [f64; 2],
        power: i32,
        driven: bool,
        mode: Mode,
    }

    #[derive(Clone)]
    struct Pin { site: usize, at: Vector3<f64> }

    impl Pin {
        fn pull(&self, q: &[Vector3<f64>]) -> f64 {
            (q[self.site] - self.at).norm()
        }
    }

    impl Network {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>], t: f64) -> f64 {
            let total: f64 = self.m.iter().sum();
            let mut h: f64 = p.iter().zip(&self.m).map(|(p, m)| p.norm_squared() / (2.0 * m)).sum();
            for &(i, j, k) in &self.bonds {
                h += k / total * (q[i] - q[j]).norm().powi(self.power);
            }
            for Spring { ends: (i, j), stiffness } in &self.springs {
                h += stiffness * q[*i].dot(&q[*j]);
            }
            for (i, list) in self.neighbours.iter().enumerate() {
                for (k, &j) in list.iter().enumerate() {
                    h += self.coupling[i][k] * self.weights[i % 2] * q[i].x * q[j as usize].y;
                }
            }
            if self.driven && self.mode != Mode::Hard {
                h += q[0].dot(&self.field) * t.cos();
            }
            let wall = match self.mode {
                Mode::Soft => q[1].z.powi(2),
                Mode::Hard => q[1].z.powi(4),
            };
            h + wall * self.metric[(0, 1)] + self.pins.iter().map(|pin| pin.pull(q)).sum::<f64>()
        }
    }
}

fn network() -> Network {
    Network {
        name: "three bodies".to_owned(),
        m: vec![1.0, 2.0, 5.0],
        bonds: vec![(0, 1, 0.5), (2, 1, 3.0)],
        springs: vec![Spring {
            ends: (2, 0),
            stiffness: 0.7,
        }],
        neighbours: vec![vec![1], vec![], vec![0, 1]],
        coupling: vec![vec![0.3], vec![], vec![0.4, 0.9]],
        pins: vec![Pin {
            site: 2,
            at: Vector3::new(1.0, 2.0, 3.0),
        }],
        field: Vector3::new(0.1, -0.2, 0.3),
        metric: Matrix2::new(1.0, 2.0, 3.0, 4.0),
        weights: [1.5, -2.5],
        power: 3,
        driven: true,
        mode: Mode::Soft,
    }
}

#[test]
fn fields_of_every_kind() {
    for system in [
        network(),
        Network {
            driven: false,
            mode: Mode::Hard,
            ..network()
        },
    ] {
        agree(&system, 9, |p, q, t| system.energy(p, q, t));
    }
}

#[test]
fn layout_holds_all_but_the_reals() {
    let layout = |change: fn(&mut Network)| {
        let (mut system, mut layout) = (network(), Vec::new());
        change(&mut system);
        system.layout(&mut layout);
        layout
    };
    let original = layout(|_| ());
    assert_eq!(original, layout(|system| system.bonds[1].2 = 9.0));
    assert_eq!(original, layout(|system| system.name.clear()));
    assert_ne!(original, layout(|system| system.bonds[1].0 = 0));
    assert_ne!(original, layout(|system| system.neighbours[2][1] = 2));
    assert_ne!(original, layout(|system| system.mode = Mode::Hard));
    assert_ne!(original, layout(|system| system.m.push(1.0)));
}

const N: usize = 7;
const TWO: usize = 2;
const G: f64 = 0.75;
const MASSES: [f64; N] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
const AXIS: Vector3<f64> = Vector3::new(0.0, 0.6, 0.8);

fn opaque(x: f64) -> f64 {
    x.exp().to_string().len() as f64
}

hamiltonian! {
    struct Outside(f64);

    impl Outside {
        fn energy(&self, p: [Vector3<f64>; N], q: [Vector3<f64>; N]) -> f64 {
            let mut h = ((N / 2) as f64 + (N / TWO) as f64 + G / G.sqrt()) * q[N / TWO].dot(&AXIS);
            for i in 0..N {
                h += p[i].norm_squared() / MASSES[i] + opaque(self.0) * (q[i] - AXIS).norm();
                for j in i + 1..N {
                    h -= G * MASSES[i] * MASSES[j] / (q[i] - q[j]).norm();
                }
            }
            h
        }
    }
}

#[test]
fn constants_from_outside_the_block() {
    assert_eq!(Outside::LENGTH, Some(21));
    agree(&Outside(0.5), 21, |p, q, _| Outside(0.5).energy(p, q));
}

hamiltonian! {
    struct Generic<const N: usize, const D: usize> { m: [f64; N] }

    impl<const N: usize, const D: usize> Generic<N, D> {
        const PAIRS: usize = N * (N - 1) / 2;

        fn energy(&self, p: &[SVector<f64, D>; N], q: &[SVector<f64, D>; N]) -> f64 {
            let pair = |i: usize| (q[i] - q[(i + 1) % N]).norm() / Self::PAIRS as f64;
            (0..N).map(|i| p[i].norm_squared() / self.m[i] + pair(i)).sum()
        }
    }
}

#[test]
fn const_generics() {
    let system = Generic::<3, 2> { m: [1.0, 2.0, 3.0] };
    assert_eq!(Generic::<3, 2>::LENGTH, Some(6));
    agree(&system, 6, |p, q, _| system.energy(&p, &q));
}

#[test]
fn closures_capture_numbers_and_lists() {
    let (g, count, masses, order) = (9.81, 3_usize, vec![1.0, 2.0, 4.0], [2_usize, 0, 1]);
    let spring = &Spring {
        ends: (0, 2),
        stiffness: 0.5,
    };
    agrees!(3, |p: &[f64], q: &[f64]| {
        let pull = spring.stiffness * q[spring.ends.0] * q[spring.ends.1];
        pull + (0..count)
            .map(|i| p[i] * p[i] / masses[i] + g * G * q[order[i]] * q[i])
            .sum::<f64>()
    });
}
