//! A heat bath, against canonical averages.

use hamiltonian_runtime::prelude::*;

use crate::common::*;
use crate::forces::Bead;

/// Asserts that the means of some `quantities` over so many `steps` are the `expected` ones, within four standard errors of 20 blocks.
/// Those must be under a fiftieth.
#[track_caller]
fn assert_means<H: Hamiltonian, const N: usize>(
    run: &mut Integrator<H, Langevin>,
    steps: usize,
    quantities: impl Fn(&State<H::Coordinates>) -> [f64; N],
    expected: [f64; N],
) -> Outcome {
    let mut blocks = [[0.0; N]; 21];
    for block in &mut blocks {
        for _ in 0..steps / 20 {
            run.step()?;
            (block.iter_mut().zip(quantities(run.state())))
                .for_each(|(mean, x)| *mean += x / (steps / 20) as f64);
        }
    }
    for (k, expected) in expected.into_iter().enumerate() {
        let mean = blocks[1..].iter().map(|block| block[k] / 20.0).sum::<f64>();
        let error = blocks[1..]
            .iter()
            .map(|block| (block[k] - mean).powi(2) / 380.0)
            .sum::<f64>()
            .sqrt();
        assert!(
            (mean - expected).abs() < 4.0 * error && error < 0.02 * expected.abs(),
            "{k}: {mean} ± {error} for {expected}"
        );
    }
    Ok(())
}

hamiltonian! {
    struct Wells { masses: Vec<f64>, quartic: f64 }

    impl Wells {
        fn energy(&self, p: &[f64], q: &[f64]) -> f64 {
            (0..q.len()).map(|i| 0.5 * (p[i] * p[i] / self.masses[i] + q[i] * q[i]) + self.quartic * q[i].powi(4)).sum()
        }
    }
}

fn wells(n: usize, quartic: f64) -> (Wells, State<Vec<f64>>) {
    let masses = Vec::from_iter((0..n).map(|i| [1.0, 4.0][i % 2]));
    (
        Wells { masses, quartic },
        State {
            p: vec![0.0; n],
            q: vec![0.0; n],
        },
    )
}

#[test]
fn the_positions_in_a_harmonic_well_are_exact_at_a_long_step() -> Outcome {
    // The momenta at the ends of steps have m kT (1 − h²ω²/4) (Leimkuhler and Matthews 2013).
    let (system, start) = wells(2, 0.0);
    let mut run = Integrator::new(system, Langevin::new(1.0, 0.7, 1), start, 1.0)?;
    let moments = |State { p, q }: &State<Vec<f64>>| {
        [
            q[0].powi(2),
            q[1].powi(2),
            q[0].powi(4),
            (q[0] + q[1]).powi(2),
            p[0].powi(2),
            p[1].powi(2),
        ]
    };
    assert_means(
        &mut run,
        200_000,
        moments,
        [0.7, 0.7, 3.0 * 0.49, 1.4, 0.7 * 0.75, 2.8 * 0.9375],
    )
}

#[test]
fn the_virial_of_many_wells_is_the_temperature_and_the_heat_is_work() -> Outcome {
    let (system, start) = wells(101, 1.0);
    let mut run = Integrator::new(system, Langevin::new(2.0, 0.5, 2), start, 0.05)?;
    let virial = |state: &State<Vec<f64>>| {
        [state.q.iter().map(|q| q * q + 4.0 * q.powi(4)).sum::<f64>() / 101.0]
    };
    assert_means(&mut run, 8000, virial, [0.5])?;
    assert!(
        run.work() > 20.0 && run.energy_error().abs() < 0.1 * run.work(),
        "{} of {}",
        run.energy_error(),
        run.work()
    );
    Ok(())
}

#[test]
fn the_friction_is_a_rate_and_no_friction_is_verlet() -> Outcome {
    let start = State {
        p: vec![1.0, 1.0],
        q: vec![0.0; 2],
    };
    let cold = end(
        wells(2, 0.0).0,
        Langevin::new(0.3, 0.0, 0),
        start.clone(),
        0.001,
        2.0,
    )?;
    assert!((cold.q[0] + crate::forces::damped(0.3, 2.0)[1]).abs() < 1e-6);
    let free = end(
        wells(2, 1.0).0,
        Langevin::new(0.0, 1.0, 0),
        start.clone(),
        0.1,
        2.0,
    )?;
    assert!(
        distance(
            &free,
            &end(wells(2, 1.0).0, Splitting::new(2), start, 0.1, 2.0)?
        ) < 1e-14
    );
    Ok(())
}

#[test]
fn a_bath_lifts_an_orbit_off_a_kink_and_refuses_a_jump() -> Outcome {
    let (scheme, start) = (Langevin::new(1.0, 0.5, 6), State { p: 0.0, q: 0.0 });
    let wedge = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + q.abs());
    assert_means(
        &mut Integrator::new(wedge, scheme, start, 0.1)?,
        400_000,
        |state| [state.q.abs()],
        [0.5],
    )?;
    let stair = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + q.floor());
    assert_refused(
        Integrator::new(stair, scheme, start, 0.1),
        &["may jump", "tanh"],
    );
    Ok(())
}

#[test]
fn coupled_masses_get_the_noise_of_their_matrix() -> Outcome {
    // M⁻¹ = [2 1; 1 1], so M = [1 −1; −1 2].
    let system = hamiltonian!(|p: [f64; 2], q: [f64; 2]| p[0] * p[0]
        + p[0] * p[1]
        + 0.5 * p[1] * p[1]
        + 0.0 * q[0]);
    let mut run = Integrator::new(
        system,
        Langevin::new(1.0, 0.5, 3),
        State {
            p: [0.0; 2],
            q: [0.0; 2],
        },
        1.0,
    )?;
    assert_means(
        &mut run,
        50_000,
        |State { p, .. }| [p[0] * p[0], p[0] * p[1], p[1] * p[1]],
        [0.5, -0.5, 1.0],
    )
}

#[test]
fn a_dipole_on_its_sphere_follows_langevins_function() -> Outcome {
    let start = State {
        p: Vector3::zeros(),
        q: Vector3::x(),
    };
    let mut run = Integrator::new(
        Bead {
            drag: 0.0,
            weight: -1.0,
        },
        Langevin::new(1.0, 0.5, 4),
        start,
        0.15,
    )?;
    let mean = 1.0 / 2.0_f64.tanh() - 0.5;
    assert_means(
        &mut run,
        100_000,
        |State { p, q }| [q.z, 0.25 * p.norm_squared()],
        [mean, 0.5],
    )?;
    let State { p, q } = run.state();
    assert!((q.norm() - 1.0).abs() < 1e-14 && p.dot(q).abs() < 1e-14);
    assert!((run.integral("height")? / run.time() - mean).abs() < 0.03);
    Ok(())
}

hamiltonian! {
    struct Soft { near: Cutoff<2> }

    impl Soft {
        fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            let pairs = self.near.pairs(q).map(|(_, _, d)| -2.0 * (1.0 - d.norm_squared()).powi(2));
            p.iter().map(|p| 0.5 * p.norm_squared()).sum::<f64>() + pairs.sum::<f64>()
        }
    }
}

#[test]
fn a_pair_in_a_box_is_bound_for_its_share_of_the_time() -> Outcome {
    // At kT = 1 the weight of r < 1 is π∫₀¹ exp(2u²) du, by its series, and that of the rest is its area.
    let term =
        |k: i32| (1..=k).fold(1.0, |term, j| term * 2.0 / f64::from(j)) / f64::from(2 * k + 1);
    let inside = std::f64::consts::PI * (0..30).map(term).sum::<f64>();
    let near = Cutoff::periodic(1.0, [3.0; 2])?;
    let start = State {
        p: vec![Vector2::zeros(); 2],
        q: vec![Vector2::zeros(), Vector2::x()],
    };
    let mut run = Integrator::new(Soft { near }, Langevin::new(1.0, 1.0, 5), start, 0.1)?;
    let is_bound = |state: &State<Vec<Vector2<f64>>>| {
        [f64::from(
            (state.q[0] - state.q[1])
                .map(|x| x - 3.0 * (x / 3.0).round())
                .norm()
                < 1.0,
        )]
    };
    assert_means(
        &mut run,
        80_000,
        is_bound,
        [inside / (inside + 9.0 - std::f64::consts::PI)],
    )
}

#[test]
fn output_checkpoints_and_threads_change_no_bit() -> Outcome {
    let made = |n: usize, seed: u64| {
        let (system, start) = wells(n, 1.0);
        Integrator::new(system, Langevin::new(0.5, 1.0, seed), start, 0.05)
    };
    let last = |mut run: Integrator<Wells, Langevin>| run.advance_to(2.0).map(|()| run.sample());
    let plain = last(made(3, 7)?)?;
    assert_ne!(last(made(3, 8)?)?.state, plain.state);
    let (mut sampled, mut resumed) = (made(3, 7)?, made(3, 7)?);
    sampled
        .sample_at([0.013, 0.4, 0.777, 1.01])
        .try_for_each(|sample| sample.map(drop))?;
    resumed.resume(&sampled.checkpoint()?)?;
    assert_eq!(
        [last(sampled)?, last(resumed)?],
        [plain.clone(), plain.clone()]
    );
    assert_eq!(
        on_threads(1, || last(made(20_000, 7)?))?,
        on_threads(3, || last(made(20_000, 7)?))?
    );

    let ensemble = Ensemble::new(Langevin::new(0.5, 1.0, 7), 0.05, 2.0);
    let outcomes = on_threads(3, || ensemble.run(vec![wells(3, 1.0); 9]))?;
    let alone = ensemble.map(vec![wells(3, 1.0); 9], |run, end| {
        run.advance_to(end).map(|()| run.state().clone())
    })?;
    assert_eq!(
        (&outcomes[0].state, outcomes[0].work),
        (&plain.state, plain.work)
    );
    for (k, (outcome, alone)) in outcomes.iter().zip(alone).enumerate() {
        assert_eq!(outcome.state, alone?);
        assert!(
            outcomes[..k]
                .iter()
                .all(|other| other.state.q[0] != outcome.state.q[0])
        );
    }
    Ok(())
}

#[test]
fn derivatives_are_those_of_the_same_noise() -> Outcome {
    let (system, start) = wells(2, 0.1);
    let mut run = Integrator::new(system.clone(), Langevin::new(1.0, 1.0, 1), start, 0.1)?;
    run.advance_to(1.0)?;
    let slope = run.sensitivity(|own| &mut own.masses[1], [2.0, 3.0])?[1].q[1];
    let at = |mass: f64| {
        let mut run = run.clone();
        run.set_system(Wells {
            masses: vec![1.0, mass],
            ..system
        })?;
        run.advance_to(3.0).map(|()| run.state().q[1])
    };
    assert!((slope - (at(4.0001)? - at(3.9999)?) / 2e-4).abs() < 1e-9 && slope.abs() > 1e-3);
    Ok(())
}

#[test]
fn a_change_of_the_state_brings_fresh_noise() -> Outcome {
    let (system, start) = wells(1, 0.0);
    let (mut run, mut ends) = (
        Integrator::new(system, Langevin::new(1.0, 1.0, 1), start.clone(), 0.1)?,
        Vec::new(),
    );
    for _ in 0..5 {
        run.set_state(&start)?;
        run.step()?;
        assert!(!ends.contains(&run.state().p));
        ends.push(run.state().p.clone());
    }
    Ok(())
}

#[test]
fn the_guard_passes_good_steps_whatever_the_seed_and_refuses_bad_ones() -> Outcome {
    let outcomes = |step: f64| {
        Ensemble::new(Langevin::new(1.0, 1.0, 9), step, 2000.0 * step).run(vec![wells(1, 0.0); 100])
    };
    for step in [0.01, 0.3, 1.0] {
        assert!(
            outcomes(step)?
                .iter()
                .all(|own| own.status == Status::Finished),
            "{step}"
        );
    }
    assert!(
        outcomes(2.2)?
            .iter()
            .all(|own| matches!(own.status, Status::Failed(Error::EnergyLost { .. })))
    );
    Ok(())
}

#[test]
fn a_bath_that_has_no_equilibrium_is_refused() -> Outcome {
    let (system, start) = wells(2, 0.0);
    let made = |system: &Wells, scheme| Integrator::new(system.clone(), scheme, start.clone(), 0.1);
    assert_refused(
        made(&system, Langevin::new(-1.0, 1.0, 0)),
        &["friction is -1"],
    );
    assert_refused(
        made(&system, Langevin::new(1.0, f64::NAN, 0)),
        &["temperature is NaN"],
    );
    let ghost = Wells {
        masses: vec![1.0, -1.0],
        quartic: 0.0,
    };
    assert_refused(
        made(&ghost, Langevin::new(1.0, 1.0, 0))?.step(),
        &["every mass"],
    );
    assert_refused(
        Integrator::new(DoublePendulum, Langevin::new(1.0, 1.0, 0), SWINGING, 0.1),
        &["constant masses"],
    );
    let scheme = Langevin::new(0.1, 1e-7, u64::MAX);
    assert_eq!(scheme.to_string().parse(), Ok(AnyScheme::from(scheme)));
    Ok(())
}
