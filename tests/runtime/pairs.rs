//! Runs with a cutoff.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::large::LennardJones;
use hamiltonian_workspace::reference::numbers;

use crate::common::*;

type Start = State<Vec<Vector2<f64>>>;

hamiltonian! {
    struct Discs { near: Cutoff<2> }

    impl Discs {
        fn repulsion(&self, square: f64) -> f64 {
            (self.near.radius().powi(2) - square).powi(4)
        }

        fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            let pairs = self.near.pairs(q).map(|(_, _, d)| self.repulsion(d.norm_squared()));
            p.iter().map(|p| 0.5 * p.norm_squared()).sum::<f64>() + pairs.sum::<f64>()
        }
    }
}

/// Discs on a grid, whose speeds are of the size of `speed`.
fn gas(radius: f64, side: usize, speed: f64) -> Result<(Discs, Start), Error> {
    let mut random = fastrand::Rng::with_seed(side as u64);
    let mut scatter = |_| speed * Vector2::new(random.f64() - 0.5, random.f64() - 0.5);
    let p = (0..side * side).map(&mut scatter).collect();
    let q = (0..side * side).map(|i| Vector2::new((i / side) as f64, (i % side) as f64));
    let near = Cutoff::periodic(radius, [side as f64; 2])?;
    Ok((Discs { near }, State { p, q: q.collect() }))
}

fn verlet<H: Hamiltonian>(
    (system, start): (H, State<H::Coordinates>),
    step: f64,
) -> Result<Integrator<H, Splitting>, Error> {
    Integrator::new(system, Splitting::new(2), start, step)
}

#[test]
fn argon_follows_lammps() -> Outcome {
    let mut run = verlet(LennardJones::crystal([3, 3, 4])?, 0.005)?;
    run.advance_to(0.5)?;
    let reference: serde_json::Value =
        serde_json::from_str(include_str!("../reference/argon.json")).unwrap();
    let expected = numbers(&reference["q"]);
    assert_eq!(expected.len(), 3 * 144);
    let gaps = run
        .state()
        .q
        .as_flat()
        .iter()
        .zip(expected)
        .map(|(a, b)| a - b);
    assert!(largest(gaps) < 1e-11);
    Ok(())
}

#[test]
fn fast_discs_meet_as_with_all_pairs() -> Outcome {
    // They cross up to half the box in a step.
    for speed in [3.0, 100.0] {
        let (discs, State { mut p, mut q }) = gas(1.2, 5, speed)?;
        let mut run = verlet(gas(1.2, 5, speed)?, 0.05)?;
        let kick = |p: &mut [Vector2<f64>], q: &[Vector2<f64>]| {
            for (i, j) in (0..25).flat_map(|i| (0..25).map(move |j| (i, j))) {
                let d = (q[i] - q[j]).map(|x| (x + 2.5).rem_euclid(5.0) - 2.5);
                p[i] += 0.025 * 8.0 * (1.44 - d.norm_squared()).max(0.0).powi(3) * d;
            }
        };
        for _ in 0..20 {
            kick(&mut p, &q);
            (0..25).for_each(|i| q[i] += 0.05 * p[i]);
            kick(&mut p, &q);
            run.step()?;
        }
        assert!((run.energy() - discs.energy(&p, &q)).abs() < 1e-12 * run.energy());
        assert!(distance(run.state(), &State { p, q }) < 1e-10);
    }
    Ok(())
}

#[test]
fn the_age_of_the_list_changes_no_bit() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("discs.json");
    let make = || verlet(gas(1.7, 6, 2.0)?, 0.01);
    let (mut plain, mut busy, mut resumed) = (make()?, make()?, make()?);
    plain.advance_to(0.6)?;
    for time in [0.137, 0.255, 0.33] {
        busy.advance_to(time)?;
        busy.clone().advance_to(time + 0.1)?;
    }
    busy.save_checkpoint(&path)?;
    resumed.load_checkpoint(&path)?;
    for run in [&mut busy, &mut resumed] {
        run.advance_to(0.6)?;
        assert_eq!(run.sample(), plain.sample());
    }
    let mut other = verlet(gas(1.6, 6, 2.0)?, 0.01)?;
    assert!(other.load_checkpoint(&path).is_err());
    Ok(())
}

/// Discs 0 and 1 meet and part. In their frame that is one coordinate x, with H = p² + V(x).
#[test]
fn adaptive_steps_and_tangent_maps_follow_a_collision() -> Outcome {
    let relative = hamiltonian!(|p: f64, q: f64| p * p + (1.44 - q * q).max(0.0).powi(4));
    let expected = adapted(relative, State { p: -0.5, q: 1.5 }, 2.0)?;
    let discs = Discs {
        near: Cutoff::open(1.2)?,
    };
    let start = |x: f64| State {
        p: vec![Vector2::new(0.5, 0.0), Vector2::new(-0.5, 0.0)],
        q: vec![Vector2::zeros(), Vector2::new(x, 0.0)],
    };
    let run = adapted(discs.clone(), start(1.5), 2.0)?;
    let State { p, q } = run.state();
    assert!(p[1].x > 0.49 && (p[1].x - expected.state().p).abs() < 1e-13);
    assert!((q[1].x - q[0].x - expected.state().q).abs() < 1e-13);

    let map =
        Integrator::new(discs.clone(), Splitting::new(2), start(1.5), 0.05)?.tangent_map(1.0)?;
    let from = |x: f64| end(discs.clone(), Splitting::new(2), start(x), 0.05, 1.0);
    let difference = (from(1.5 + 1e-6)?.q[1].x - from(1.5 - 1e-6)?.q[1].x) / 2e-6;
    assert!((map[(6, 6)] - difference).abs() < 1e-8);
    Ok(())
}

/// Of three discs, two part, two meet, and two stay apart. Both schemes differ from the true motion by far more than the bound.
#[test]
fn scheme_ii_and_equip_step_as_with_all_pairs() -> Outcome {
    fn check(scheme: impl Scheme) -> Outcome {
        let all_pairs = hamiltonian!(|p: &[Vector2<f64>], q: &[Vector2<f64>]| {
            let mut h: f64 = p.iter().map(|p| 0.5 * p.norm_squared()).sum();
            for i in 0..q.len() {
                for j in 0..i {
                    h += (1.44 - (q[i] - q[j]).norm_squared()).max(0.0).powi(4);
                }
            }
            h
        });
        let vectors = |x: [[f64; 2]; 3]| x.map(Vector2::from).to_vec();
        let start = State {
            p: vectors([[-0.6, 0.0], [0.9, 0.1], [-0.7, 0.0]]),
            q: vectors([[0.0, 0.0], [0.9, 0.2], [2.4, 0.0]]),
        };
        let near = Cutoff::open(1.2)?;
        let found = end(Discs { near }, scheme.clone(), start.clone(), 0.05, 0.5)?;
        let expected = end(all_pairs, scheme, start, 0.05, 0.5)?;
        let gap = |i: usize| (found.q[i + 1] - found.q[i]).norm();
        assert!(gap(0) > 1.2 && gap(1) < 1.2);
        assert!(distance(&found, &expected) < 1e-13);
        Ok(())
    }
    check(scheme_ii(0.3))?;
    check(scheme_v())
}

#[test]
fn series_of_all_pairs_are_refused() -> Outcome {
    let (discs, start) = gas(1.2, 18, 1.0)?;
    assert_refused(
        Integrator::new(discs, scheme_ii(0.3), start, 0.01),
        &["648 numbers", "use `Splitting`"],
    );
    Ok(())
}

#[test]
fn stages_that_take_turns_are_those_in_lanes() -> Outcome {
    // Discs that come after the others and never meet them change nothing.
    let (discs, mut start) = gas(1.2, 20, 3.0)?;
    start.p.truncate(60);
    start.q.truncate(60);
    let few = end(discs.clone(), Gauss::new(16), start.clone(), 0.02, 0.02)?;
    start.p.resize(400, Vector2::zeros());
    start
        .q
        .extend((0..340).map(|i| Vector2::new(5.0 + 0.7 * f64::from(i / 20), f64::from(i % 20))));
    let many = end(discs, Gauss::new(16), start, 0.02, 0.02)?;
    let first = State {
        p: many.p[..60].to_vec(),
        q: many.q[..60].to_vec(),
    };
    assert!(distance(&first, &few) < 1e-13);
    Ok(())
}

#[test]
fn threads_change_no_bit() -> Outcome {
    let on = |threads: usize| {
        on_threads(threads, || {
            let mut run = verlet(gas(1.5, 52, 9.0)?, 0.02)?;
            run.advance_to(0.04).map(|()| run.sample())
        })
    };
    assert!(on(1)? == on(3)?);
    Ok(())
}

#[test]
fn members_each_find_their_own_pairs() -> Outcome {
    let ends = [1.2, 1.2, 1.6]
        .into_iter()
        .zip([1.0, 4.0, 4.0])
        .map(|(radius, speed)| gas(radius, 4, speed));
    let members = ends.collect::<Result<Vec<_>, _>>()?;
    let outcomes = Ensemble::new(Splitting::new(2), 0.02, 0.4).run(members.clone())?;
    for ((discs, start), outcome) in members.into_iter().zip(outcomes) {
        let alone = end(discs, Splitting::new(2), start, 0.02, 0.4)?;
        assert!(distance(&outcome.state, &alone) < 1e-12);
    }
    Ok(())
}
