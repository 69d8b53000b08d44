//! The orbits of RATTLE.

use hamiltonian_runtime::nalgebra::Matrix2;
use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::linkages::{Molecules, Rods};

use crate::common::*;

type Chain = State<Vec<Vector2<f64>>>;

/// The largest error in a rod's length, and in its rate.
pub fn slack(State { p, q }: &Chain) -> f64 {
    let rod =
        |x: &[Vector2<f64>], i: usize| x[i] - i.checked_sub(1).map_or(Vector2::zeros(), |j| x[j]);
    largest((0..q.len()).flat_map(|i| [rod(q, i).norm() - 1.0, rod(q, i).dot(&rod(p, i))]))
}

/// The start and the end of the double pendulum's reference orbit, which is in angles, and its time.
fn double_pendulum() -> (Chain, Chain, f64) {
    let orbit = trajectory("double_pendulum", [0.0; 2]);
    let cartesian = |State { p, q }: State<[f64; 2]>| {
        let cos = (q[0] - q[1]).cos();
        let rates = Matrix2::new(2.0, cos, cos, 1.0).try_inverse().unwrap() * Vector2::from(p);
        Rods::state(&q, rates.as_slice())
    };
    (cartesian(orbit.start), cartesian(orbit.end), orbit.time)
}

#[test]
fn pendulums_agree_with_their_angle_forms() -> Outcome {
    let (start, expected, time) = double_pendulum();
    let mut run = Integrator::new(Rods, Rattle::new(10), start, 0.1)?;
    run.advance_to(time)?;
    assert!(distance(run.state(), &expected) < 1e-11);

    let angle = end(
        Pendulum,
        Gauss::new(16),
        State { p: 0.3, q: 2.5 },
        0.25,
        50.0,
    )?;
    let mut run = Integrator::new(Rods, Rattle::new(8), Rods::state(&[2.5], &[0.3]), 0.05)?;
    run.advance_to(50.0)?;
    assert!(distance(run.state(), &Rods::state(&[angle.q], &[angle.p])) < 1e-11);
    Ok(())
}

#[test]
fn each_order_is_observed() -> Outcome {
    let angle = end(
        Pendulum,
        Gauss::new(16),
        State { p: 0.3, q: 2.5 },
        0.25,
        12.0,
    )?;
    let (start, expected, time) = (
        Rods::state(&[2.5], &[0.3]),
        Rods::state(&[angle.q], &[angle.p]),
        12.0,
    );
    for (order, step) in [(2, 0.05), (4, 0.1), (6, 0.15), (8, 0.2), (10, 0.3)] {
        let [coarse, fine] = [step, 0.5 * step].map(|step| {
            let mut run = Integrator::new(Rods, Rattle::new(order), start.clone(), step)?;
            run.advance_to(time)
                .map(|()| distance(run.state(), &expected))
        });
        let observed = (coarse? / fine?).log2();
        assert!(
            (observed - order as f64).abs() < 0.5,
            "{observed} for {order}"
        );
    }
    assert_refused(
        Integrator::new(Rods, Rattle::new(12), start, 0.1),
        &["no order 12", "10"],
    );
    Ok(())
}

#[test]
fn the_energy_does_not_drift_in_a_million_steps() -> Outcome {
    for start in [Rods::state(&[2.5], &[0.3]), double_pendulum().0] {
        let mut run = Integrator::new(Rods, Rattle::new(2), start, 0.05)?;
        let early = worst(&mut run, 20_000, |run| run.energy_error())?;
        run.advance_to(0.05 * 980_000.0)?;
        let late = worst(&mut run, 20_000, |run| run.energy_error())?;
        assert!(
            early < 1e-2 && (late / early - 1.0).abs() < 0.01,
            "{early} {late}"
        );
        assert!(slack(run.state()) < 1e-15);
    }
    Ok(())
}

#[test]
fn constraints_hold_at_every_step_and_sample() -> Outcome {
    let start = Rods::state(&[1.0, 2.0, -1.0, 0.5], &[0.0, 1.0, -2.0, 0.0]);
    let mut run = Integrator::new(Rods, Rattle::new(4), start.clone(), 0.05)?;
    for time in [1e-300, 1e-17, 1e-14] {
        run.advance_to(time)?;
        assert!(distance(run.state(), &start) < 1e-13 && slack(run.state()) < 4e-15);
    }
    assert!(worst(&mut run, 200, |run| slack(run.state()))? < 4e-15);
    for sample in run.sample_at((0..100).map(|k| 10.0 + 0.0137 * f64::from(k))) {
        assert!(slack(&sample?.state) < 4e-15);
    }
    Ok(())
}

#[test]
fn ten_thousand_links_and_molecules_stay_rigid() -> Outcome {
    let angles = Vec::from_iter((0..10_000).map(|k| 1.0 + 0.5 * (0.01 * f64::from(k)).sin()));
    let mut chain = Integrator::new(
        Rods,
        Rattle::new(2),
        Rods::state(&angles, &vec![0.0; 10_000]),
        0.005,
    )?;
    // The positions reach 10⁴, and are rounded accordingly.
    assert!(worst(&mut chain, 20, |run| slack(run.state()))? < 1e4 * 1e-15);
    assert!(chain.statistics().iterations < 20 * 10);

    let mut gas = Integrator::new(
        Molecules,
        Rattle::new(2),
        Molecules::scattered(10_000),
        0.05,
    )?;
    gas.advance_to(0.5)?;
    let errors = gas.state().q.iter().flat_map(|[a, b, c]| {
        [
            (a - b).norm() - 1.0,
            (a - c).norm() - 1.0,
            (b - a).dot(&(c - a)),
        ]
    });
    assert!(largest(errors) < 2e-15 && gas.energy_error().abs() < 1e-3 * gas.energy());
    Ok(())
}

hamiltonian! {
    /// A relativistic charge on a hoop of radius 2, in a magnetic field that grows with time and along x.
    struct Bead;

    impl Bead {
        fn energy(p: Vector2<f64>, q: Vector2<f64>, t: f64) -> f64 {
            let potential = 0.25 * (t + q.x) * Vector2::new(-q.y, q.x);
            (1.0 + (p - potential).norm_squared()).sqrt() + q.y
        }

        #[constraint]
        fn hoop(q: Vector2<f64>) -> f64 {
            q.norm_squared() - 4.0
        }
    }

    /// The same in its angle.
    struct Angle;

    impl Angle {
        fn energy(p: f64, q: f64, t: f64) -> f64 {
            (1.0 + 0.25 * (p - t - 2.0 * q.cos()).powi(2)).sqrt() + 2.0 * q.sin()
        }
    }
}

#[test]
fn h_need_not_be_separable_quadratic_or_constant() -> Outcome {
    let angle = end(Angle, Gauss::new(16), State { p: 1.0, q: 0.0 }, 0.1, 5.0)?;
    let start = State {
        p: Vector2::new(0.0, 0.5),
        q: Vector2::new(2.0, 0.0),
    };
    let error = |order: usize, step: f64| {
        let State { p, q } = end(Bead, Rattle::new(order), start, step, 5.0)?;
        Ok::<_, Error>(largest([q.y.atan2(q.x) - angle.q, q.perp(&p) - angle.p]))
    };
    assert!((error(2, 0.05)? / error(2, 0.025)? - 4.0).abs() < 0.05);
    assert!(error(8, 0.125)? < 1e-11);
    Ok(())
}

#[test]
fn a_step_that_is_too_long_is_refused_and_leaves_the_state() -> Outcome {
    let start = Rods::state(&[0.0], &[3.0]);
    let mut run = Integrator::new(Rods, Rattle::new(2), start.clone(), 1.0)?;
    assert_refused(run.step(), &["no point on the constraints", "smaller step"]);
    assert_eq!(run.state(), &start);
    run.set_step(0.1).and(run.advance_to(1.0))
}

hamiltonian! {
    /// Charged dumbbells that repel each other, in a magnetic field.
    struct Dumbbells { near: Cutoff<2> }

    impl Dumbbells {
        fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            let kinetic = p.iter().zip(q).map(|(p, q)| 0.5 * (p - 0.25 * Vector2::new(-q.y, q.x)).norm_squared());
            kinetic.sum::<f64>() + self.near.pairs(q).map(|(_, _, d)| (4.0 - d.norm_squared()).powi(4) / 256.0).sum::<f64>()
        }

        #[constraint]
        fn bars(q: &[Vector2<f64>]) -> Vec<f64> {
            q.chunks(2).map(|ends| (ends[0] - ends[1]).norm() - 1.0).collect()
        }
    }
}

#[test]
fn bonds_go_with_a_cutoff_and_keep_the_angular_momentum() -> Outcome {
    let dumbbells = Dumbbells {
        near: Cutoff::open(2.0)?,
    };
    let q = Vec::from_iter((0..12).map(|i| Vector2::new(f64::from(i % 4), 1.3 * f64::from(i / 4))));
    let start = State {
        p: vec![Vector2::x(); 12],
        q,
    }
    .projected(&dumbbells)?;
    let spin = |State { p, q }: &Chain| q.iter().zip(p).map(|(q, p)| q.perp(p)).sum::<f64>();
    let (before, mut run) = (
        spin(&start),
        Integrator::new(dumbbells, Rattle::new(4), start, 0.05)?,
    );
    assert!(worst(&mut run, 10, |run| spin(run.state()) - before)? < 2e-14);
    assert!(run.energy_error().abs() < 1e-5);
    Ok(())
}
