//! Systems made of parts: several in a block, types from other blocks, and enums with data.

use hamiltonian_runtime::__private::Generated;
use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special;

use crate::oracle::{agree, agree_in_strips};

hamiltonian! {
    struct Spring { k: f64 }
    struct Coupled { spring: Spring, coupling: f64 }
    struct Bead;
    struct Scaled { unit: Length }

    impl Spring {
        fn energy(&self, p: f64, q: f64) -> f64 { 0.5 * (p * p + self.k * q * q) }
    }

    impl Coupled {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            self.spring.energy(p[0], q[0]) + self.spring.energy(p[1], q[1]) + self.coupling * q[0] * q[1]
        }

        #[invariant]
        fn sum(&self, q: [f64; 2]) -> f64 { q[0] + q[1] }
    }

    impl Bead {
        fn lagrangian(&self, q: f64, v: f64) -> f64 { v * v - q }
    }

    impl Scaled {
        fn energy(&self, p: f64, q: f64) -> f64 { p * q * self.unit }
    }
}

type Length = f64;

#[test]
fn each_struct_with_an_energy_is_a_system() {
    let coupled = Coupled {
        spring: Spring { k: 2.0 },
        coupling: 0.3,
    };
    agree(&coupled.spring, 1, |p, q, _| coupled.spring.energy(p, q));
    agree(&coupled, 2, |p, q, _| coupled.energy(p, q));
    agree(&Bead, 1, |p: f64, q: f64, _| 0.25 * p * p + q);
    agree(&Scaled { unit: 3.0 }, 1, |p: f64, q: f64, _| 3.0 * p * q);
    assert_eq!(
        (Spring::INVARIANTS, Coupled::INVARIANTS),
        (&[][..], &["sum"][..])
    );
}

hamiltonian! {
    struct Rod;
    struct Trough;
    struct Pair(Rod);

    impl Rod { fn energy(&self, r: f64) -> f64 { r * r } }
    impl Trough { fn lagrangian(&self, q: f64, v: f64) -> f64 { 0.5 * v * v - special::erf(q) } }
    impl Pair { fn energy(&self, p: f64, q: f64) -> f64 { p * p + self.0.energy(q - 1.0) } }
}

#[test]
fn the_order_of_the_structs_does_not_matter() {
    agree(&Trough, 1, |p: f64, q: f64, _| {
        0.5 * p * p + special::erf(q)
    });
    agree(&Pair(Rod), 1, |p, q, _| Pair(Rod).energy(p, q));
}

mod library {
    use std::f64::consts::PI;

    use hamiltonian_runtime::{hamiltonian, nalgebra::Vector3, special};

    const G: f64 = 0.7;

    pub fn softplus(x: f64) -> f64 {
        x.exp().ln_1p()
    }

    hamiltonian! {
        pub struct Halo { speed: f64, core: Core }
        pub struct Core(f64);

        #[derive(Clone, Debug)]
        pub enum Body {
            Point(f64),
            Disc { mass: f64, scales: (f64, f64) },
            Rings(Vec<f64>),
            Cloud(Halo),
            Absent,
        }

        const WEIGHTS: [f64; 3] = [1.0, 1.0, 1.2];

        fn square(x: f64) -> f64 { x * x }

        #[derivative(of = crate::parts::library::softplus)]
        fn logistic(x: f64) -> f64 { 1.0 / (1.0 + (-x).exp()) }

        impl Halo {
            pub fn new(speed: f64, core: f64) -> Halo { Halo { speed, core: Core(core) } }

            pub fn potential(&self, q: Vector3<f64>) -> f64 {
                let size: f64 = (0..3).map(|k| WEIGHTS[k] * square(q[k])).sum();
                G * PI * square(self.speed) * (size + self.core.0).ln() + special::erf(q.x) * crate::parts::library::softplus(q.y)
            }
        }

        impl Body {
            pub fn potential(&self, q: Vector3<f64>) -> f64 {
                match self {
                    Self::Point(mass) => -G * mass / q.norm(),
                    Body::Disc { mass, scales: (a, b) } => -mass / (q.xy().norm_squared() + square(a + q.z.hypot(*b))).sqrt(),
                    Self::Rings(radii) => radii.iter().map(|r| 1.0 / q.norm().hypot(*r)).sum(),
                    Self::Cloud(halo) => halo.potential(q),
                    Self::Absent => 0.0,
                }
            }
        }
    }

    hamiltonian! {
        pub struct Model { pub bodies: Vec<Body> }

        impl Model {
            pub fn potential(&self, q: Vector3<f64>) -> f64 {
                self.bodies.iter().map(|body| body.potential(q)).sum()
            }
        }
    }
}

use library::{Body, Model};

/// These names mean other things in the library.
const G: f64 = 5.0;

hamiltonian! {
    struct Galaxy { halo: library::Halo, model: Model, spring: Spring }

    fn square(x: f64) -> f64 { G * x }

    impl Galaxy {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            square(p.norm_squared()) + self.halo.potential(q) + self.model.potential(q) + self.spring.energy(p.x, q.y)
        }
    }
}

#[test]
fn potentials_come_from_other_blocks_and_modules() {
    let bodies = vec![
        Body::Disc {
            mass: 1.5,
            scales: (0.3, 0.1),
        },
        Body::Absent,
        Body::Rings(vec![0.5, 1.0, 2.0]),
        Body::Point(0.4),
        Body::Cloud(library::Halo::new(0.2, 0.6)),
        Body::Rings(vec![0.7]),
    ];
    let galaxy = Galaxy {
        halo: library::Halo::new(0.8, 0.3),
        model: Model { bodies },
        spring: Spring { k: 2.0 },
    };
    agree(&galaxy, 3, |p, q, _| galaxy.energy(p, q));
    let mut names = Vec::new();
    galaxy.parameters(&mut |parameter| names.push(parameter.to_string()));
    assert!(names.contains(&"self.halo.speed".to_owned()), "{names:?}");
    assert_eq!(
        names.iter().filter(|name| name.ends_with(".mass")).count(),
        1
    );
}

hamiltonian! {
    #[derive(Clone, Debug)]
    enum Bond { Linear(f64), Cubic(f64, bool), Slack }

    struct Chain { bonds: Vec<Bond>, field: Option<f64> }

    impl Chain {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let mut h = if let Some(field) = self.field { field * q[0] } else { 0.0 } + p[p.len() - 1];
            for (i, bond) in self.bonds.iter().enumerate() {
                let x = q[i + 1] - q[i];
                h += match *bond {
                    Bond::Linear(k) | Bond::Cubic(k, false) => k * x * x,
                    Bond::Cubic(k, ..) if k > 0.0 => x.powi(4) / k,
                    _ => 0.0,
                };
                h += if matches!(bond, Bond::Slack) { p[i] } else { p[i] * p[i] };
            }
            h
        }
    }
}

#[test]
fn variants_with_data_can_be_summed_over() {
    let kinds = [
        Bond::Linear(0.5),
        Bond::Cubic(0.7, false),
        Bond::Cubic(0.9, true),
        Bond::Cubic(-1.0, true),
        Bond::Slack,
    ];
    for field in [None, Some(0.3)] {
        let chain = Chain {
            bonds: kinds.iter().cycle().take(18).cloned().collect(),
            field,
        };
        agree(&chain, 19, |p, q, _| chain.energy(p, q));
        agree_in_strips(&chain, 19, |p, q, _| chain.energy(p, q));
    }
}

hamiltonian! {
    #[derive(Clone, Copy, Debug, PartialEq)]
    enum Atom { Light = 1, Heavy }

    struct Alloy { atoms: Vec<Atom>, masses: [f64; 3] }

    impl Alloy {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            let alike = (1..q.len()).filter(|&i| self.atoms[i] == self.atoms[i - 1] || self.atoms[i] != Atom::Heavy);
            let kinetic = p.iter().zip(&self.atoms).map(|(p, &atom)| p * p / self.masses[atom as usize]);
            alike.map(|i| q[i] * q[i - 1]).sum::<f64>() + kinetic.sum::<f64>()
        }
    }
}

#[test]
fn listed_variants_can_be_compared_and_cast() {
    let atoms = [0, 0, 1, 1, 0, 1]
        .map(|k| [Atom::Light, Atom::Heavy][k])
        .to_vec();
    let alloy = Alloy {
        atoms,
        masses: [0.0, 1.0, 4.0],
    };
    agree(&alloy, 6, |p, q, _| alloy.energy(p, q));
}

#[test]
fn blocks_inside_a_function_share_their_types() {
    hamiltonian! {
        struct Well(f64);
        impl Well { fn at(&self, x: f64) -> f64 { self.0 * x.cosh() } }
    }
    hamiltonian! {
        struct Wells(Vec<Well>);
        impl Wells { fn energy(&self, p: f64, q: f64) -> f64 { p * self.0.iter().map(|well| well.at(q)).sum::<f64>() } }
    }
    agree(
        &Wells(vec![Well(1.0), Well(2.0)]),
        1,
        |p: f64, q: f64, _| 3.0 * p * q.cosh(),
    );
}
