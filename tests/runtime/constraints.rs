//! Starts, forces, events and files of systems with constraints.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::linkages::{Molecules, Rods};

use crate::common::*;
use crate::rattle::slack;

fn swing(start: State<Vec<Vector2<f64>>>) -> Result<Integrator<Rods, Rattle>, Error> {
    Integrator::new(Rods, Rattle::new(8), start, 0.05)
}

#[test]
fn a_start_off_the_manifold_is_refused_until_it_is_projected() -> Outcome {
    let good = Rods::state(&[0.0; 3], &[1.0; 3]);
    let (mut far, mut fast) = (good.clone(), good.clone());
    far.q[2].y -= 0.25;
    fast.p[0].y = 1e-9;
    assert_refused(swing(far.clone()), &["`links[1]` is 2.500e-1", "projected"]);
    assert_refused(
        swing(fast.clone()),
        &["velocities", "1.000e-9", "projected"],
    );
    let mut run = swing(good.clone())?;
    assert_refused(run.set_state(&far), &["links[1]"]);
    assert_eq!(run.state(), &good);
    for state in [far, fast] {
        let projected = state.projected(&Rods)?;
        assert!(distance(&projected, &good) < 1e-15);
        run.set_state(projected)?;
    }
    assert_refused(RELEASED.projected(&OSCILLATOR), &["no constraints"]);
    Ok(())
}

#[test]
fn a_projection_keeps_the_centre_of_mass_and_the_momentum() -> Outcome {
    let mut loose = Molecules::scattered(1);
    loose.q[0][1] += Vector3::new(0.3, 0.2, -0.1);
    loose.p[0][2] = Vector3::new(1.0, 2.0, 3.0);
    let totals = |state: &State<Vec<[Vector3<f64>; 3]>>| {
        let ([a, b, c], [pa, pb, pc]) = (state.q[0], state.p[0]);
        [(16.0 * a + b + c) / 18.0, pa + pb + pc]
    };
    let rigid = loose.projected(&Molecules)?;
    assert!(largest((0..2).map(|k| (totals(&rigid)[k] - totals(&loose)[k]).amax())) < 2e-15);
    assert!(((rigid.q[0][1] - rigid.q[0][2]).norm_squared() - 2.0).abs() < 2e-15);
    Ok(())
}

#[test]
fn the_forces_are_those_of_the_textbook() -> Outcome {
    let mut run = swing(Rods::state(&[2.0], &[0.0]))?;
    run.advance_to(1.7)?;
    let q = run.state().q[0];
    let tension = -3.0 * q.y - 2.0 * 2_f64.cos();
    assert!((run.multipliers("top")?[0] - tension).abs() < 1e-12);
    assert!((run.constraint_forces()?[0] + tension * q).amax() < 1e-12);
    assert!(run.multipliers("links")?.is_empty());
    assert_refused(run.multipliers("rod"), &["\"top\", \"links\""]);

    let mut hanging = swing(Rods::state(&[0.0; 4], &[0.0; 4]))?;
    hanging.advance_to(1.0)?;
    assert!(
        largest(
            hanging
                .multipliers("links")?
                .iter()
                .zip([3.0, 2.0, 1.0])
                .map(|(a, b)| a - b)
        ) < 1e-14
    );
    Ok(())
}

hamiltonian! {
    /// Points on a line, some of whose distances are fixed, and whose centre is. The kinetic energy couples all of them.
    struct Frame { bonds: Vec<(usize, usize)>, power: i32 }

    impl Frame {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            0.5 * (p.iter().map(|p| p * p).sum::<f64>() + p.iter().sum::<f64>().powi(2)) + q[3]
        }

        #[constraint]
        fn bond(&self, q: &[f64]) -> Vec<f64> {
            let mut bonds = Vec::with_capacity(self.bonds.len());
            for &(i, j) in &self.bonds {
                let length = j as f64 - i as f64;
                bonds.push(q[j] - q[i] - length);
            }
            bonds
        }

        #[constraint]
        fn centre(&self, q: &[f64]) -> f64 {
            (q.iter().sum::<f64>() - 6.0).powi(self.power)
        }
    }
}

#[test]
fn dependent_constraints_are_named() -> Outcome {
    let start = State {
        p: vec![0.0; 4],
        q: vec![0.0, 1.0, 2.0, 3.0],
    };
    let make = |bonds: &[(usize, usize)], power: i32| {
        Integrator::new(
            Frame {
                bonds: bonds.to_vec(),
                power,
            },
            Rattle::new(2),
            start.clone(),
            0.5,
        )
    };
    assert_refused(
        make(&[(0, 1), (2, 3), (1, 2), (0, 2)], 1),
        &["`bond[0]`, `bond[2]` and `bond[3]` depend"],
    );
    assert_refused(make(&[(0, 1)], 2), &["`centre` has no slope"]);
    assert_refused(make(&[(0, 4)], 1), &["q[j]", "out of range"]);
    // The last two points fall together, against the first two.
    let mut run = make(&[(0, 1), (2, 3)], 1)?;
    run.advance_to(2.0)?;
    assert!(
        largest(
            run.state()
                .q
                .iter()
                .zip([0.5, 1.5, 1.5, 2.5])
                .map(|(a, b)| a - b)
        ) < 1e-15
    );
    assert!((run.multipliers("centre")?[0] + 0.25).abs() < 1e-15);
    let (bonds, power) = (vec![(1, 2)], 1);
    assert_refused(
        run.set_system(Frame { bonds, power }),
        &["`bond`", "new run"],
    );
    Ok(())
}

hamiltonian! {
    /// Fixes every coordinate but the last, in an order of its own.
    struct Pinned;

    impl Pinned {
        fn energy(p: &[f64], q: &[f64]) -> f64 {
            (0..q.len()).map(|i| p[i] * p[i] + (i + 1) as f64 * q[i]).sum()
        }

        #[constraint]
        fn pins(q: &[f64]) -> Vec<f64> {
            let mut pins = vec![];
            pins.push(q[0]);
            for group in 0..q.len() / 3 {
                pins.push(q[3 * group + 3]);
                for k in 1..3 {
                    pins.extend([q[3 * group + k]]);
                }
            }
            pins
        }
    }
}

#[test]
fn pushed_constraints_keep_their_order() -> Outcome {
    let start = State {
        p: vec![0.0; 8],
        q: vec![0.0; 8],
    };
    let loads = Integrator::new(Pinned, Rattle::new(2), start, 0.5)?.multipliers("pins")?;
    assert_eq!(loads, [-1.0, -4.0, -2.0, -3.0, -7.0, -5.0, -6.0]);
    Ok(())
}

#[test]
fn what_would_ignore_a_constraint_refuses_the_system() -> Outcome {
    let (start, words) = (
        Rods::state(&[1.0], &[0.0]),
        ["would ignore", "links", "Rattle::new"],
    );
    with_each!(scheme in [Gauss::new(4), Splitting::new(2), scheme_ii(0.5), scheme_iii(0.5), scheme_v(), Avf::new()] {
        assert_refused(Integrator::new(Rods, scheme, start.clone(), 0.1), &words);
    });
    assert_refused(Integrator::adaptive(Rods, start.clone()), &words);
    assert_refused(integrate(Rods, start.clone(), 1.0, 1e-6), &words);
    assert_refused(swing(start)?.tangent_map(1.0), &["no tangent vectors"]);
    assert_refused(
        Integrator::new(OSCILLATOR, Rattle::new(2), RELEASED, 0.1),
        &["no `#[constraint]`"],
    );
    assert_eq!(
        "Rattle::new(4)".parse::<AnyScheme>()?,
        Rattle::new(4).into()
    );
    Ok(())
}

#[test]
fn events_checkpoints_and_ensembles_work_as_for_any_system() -> Outcome {
    let quarter =
        |angle: f64| hamiltonian_runtime::special::elliptic_k((0.5 * angle).sin().powi(2));
    let lowest = || Event::new(|_, state: &State<Vec<Vector2<f64>>>| state.q[0].x);
    let ensemble = Ensemble::new(Rattle::new(8), 0.05, 3.0)
        .event(lowest())
        .extremes(|_, state| state.p[0].norm_squared());
    let mut starts = [1.0, 2.0, 2.0].map(|angle| (Rods, Rods::state(&[angle], &[0.0])));
    starts[2].1.q[0] *= 2.0;
    let outcomes = ensemble.run(starts)?;
    for (angle, outcome) in [1.0, 2.0].into_iter().zip(&outcomes) {
        assert!((outcome.hits[0].sample.time - quarter(angle)).abs() < 1e-12);
        assert!((outcome.extremes[0].max - 2.0 * (1.0 - angle.cos())).abs() < 1e-12);
    }
    assert!(matches!(
        outcomes[2].status,
        Status::Failed(Error::Constraint { .. })
    ));

    // A bounce at the lowest point brings it back in half a period.
    let start = Rods::state(&[1.0], &[0.0]);
    let (mut run, bounce) = (
        swing(start.clone())?,
        [lowest().then(|_, state| state.p[0] *= -1.0)],
    );
    assert_eq!(run.events(&bounce, 2.0 * quarter(1.0)).count(), 1);
    assert!(distance(run.state(), &start) < 1e-12);

    let (folder, start) = (
        tempfile::tempdir().unwrap(),
        Rods::state(&[1.0, 2.0], &[0.0; 2]),
    );
    let (mut run, mut resumed, path) = (
        swing(start.clone())?,
        swing(start)?,
        folder.path().join("run"),
    );
    run.advance_to(1.23)
        .and(run.save_checkpoint(&path))
        .and(resumed.load_checkpoint(&path))?;
    run.advance_to(3.0).and(resumed.advance_to(3.0))?;
    assert!(run.state() == resumed.state() && slack(run.state()) < 1e-15);
    Ok(())
}
