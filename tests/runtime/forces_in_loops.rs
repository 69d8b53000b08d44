//! Forces on long lists.

use std::f64::consts::TAU;

use hamiltonian_runtime::prelude::*;

use crate::common::*;
use crate::forces::damped;

hamiltonian! {
    /// Masses on a ring, with a spring and a dashpot between neighbours.
    struct Ring { masses: Vec<f64>, viscosity: f64 }

    impl Ring {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            (0..q.len()).map(|i| 0.5 * p[i] * p[i] / self.masses[i] + (q[(i + 1) % q.len()] - q[i]).powi(2)).sum()
        }

        #[force]
        fn dashpots(&self, v: &[f64]) -> Vec<f64> {
            let mut force = vec![0.0; v.len()];
            for i in 0..v.len() {
                let next = (i + 1) % v.len();
                let pull = self.viscosity * (v[next] - v[i]);
                force[i] += pull;
                force[next] -= pull;
            }
            force
        }

        #[force]
        fn air(&self, p: &[f64]) -> Vec<f64> { p.iter().map(|p| -0.1 * p).collect() }
    }
}

#[test]
fn forces_with_loops_damp_a_wave() -> Outcome {
    for (n, waves) in [(3, 1), (50, 7), (3000, 1000)] {
        let ring = Ring {
            masses: vec![2.0; n],
            viscosity: 0.2,
        };
        let shape = Vec::from_iter((0..n).map(|i| (TAU * (waves * i % n) as f64 / n as f64).cos()));
        let start = State {
            p: vec![0.0; n],
            q: shape.clone(),
        };
        let omega = 2.0 * (0.5 * TAU * waves as f64 / n as f64).sin();
        let [height, _] = damped((0.1 + 0.1 * omega * omega) / omega, 2.0 * omega);
        let check = |state: &State<Vec<f64>>| {
            assert!(
                largest(state.q.iter().zip(&shape).map(|(q, own)| q - height * own)) < 1e-10,
                "{n}"
            )
        };
        let run = adapted(ring.clone(), start.clone(), 2.0)?;
        check(run.state());
        assert!(run.energy_error().abs() < 1e-13 * run.work().abs());
        check(&end(
            ring.clone(),
            Gauss::new(10),
            start.clone(),
            0.25,
            2.0,
        )?);
        check(&end(ring, Splitting::new(8), start, 0.125, 2.0)?);
    }
    Ok(())
}

hamiltonian! {
    /// Free discs, so that ṗ is the force.
    struct Discs { near: Cutoff<2> }

    impl Discs {
        fn energy(p: &[Vector2<f64>], _q: &[Vector2<f64>]) -> f64 { p.iter().map(|p| 0.5 * p.norm_squared()).sum() }

        #[force]
        fn rubbing(&self, q: &[Vector2<f64>], v: &[Vector2<f64>]) -> Vec<Vector2<f64>> {
            let mut force = vec![Vector2::zeros(); q.len()];
            for (i, j, d) in self.near.pairs(q) {
                let pull = (1.0 - d.norm()).powi(2) * (v[j] - v[i]).dot(&d) * d;
                force[i] += pull;
                force[j] -= pull;
            }
            force
        }

        #[force]
        fn running(q: &[Vector2<f64>]) -> Vec<Vector2<f64>> {
            let (mut force, mut sum) = (vec![Vector2::zeros(); q.len()], 0.0);
            for i in 1..q.len() {
                sum += q[i].y;
                force[i].x = sum.sin();
            }
            force
        }
    }
}

#[test]
fn forces_over_pairs_and_along_a_list_are_those_that_rust_computes() -> Outcome {
    let scattered =
        |pace: f64| {
            Vec::from_iter((0..30).map(|k| {
                Vector2::new(pace * f64::from(k), 1.7 * pace * f64::from(k)).map(f64::sin)
            }))
        };
    let (discs, start) = (
        Discs {
            near: Cutoff::periodic(1.0, [2.5; 2])?,
        },
        State {
            p: scattered(1.1),
            q: scattered(0.7),
        },
    );
    let [before, after] = [-1e-5, 1e-5].map(|h| {
        end(discs.clone(), Splitting::new(2), start.clone(), h, h)
            .unwrap()
            .p
    });
    let (rubbing, running) = (discs.rubbing(&start.q, &start.p), Discs::running(&start.q));
    assert!(rubbing.iter().any(|force| force.norm() > 0.01));
    assert!(
        largest((0..30).map(|i| ((after[i] - before[i]) / 2e-5 - rubbing[i] - running[i]).norm()))
            < 1e-8
    );
    Ok(())
}
