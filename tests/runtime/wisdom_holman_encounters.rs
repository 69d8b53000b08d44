//! `WisdomHolman` in close encounters and at pericentres, against adaptive runs.

use hamiltonian_runtime::prelude::*;
use models::{Frame, Gravity};

use crate::common::{Outcome, adapted, assert_below, assert_refused, end, largest};
use crate::wisdom_holman::{Bodies, Planar, apart, in_plane, orbit, planets};

/// Jupiter and Saturn, in units of Jupiter's orbit.
fn giants() -> Vec<(f64, Elements)> {
    vec![
        (1e-3, orbit(1.0, 0.05, 0.0)),
        (3e-4, orbit(1.83, 0.05, 2.0)),
    ]
}

/// Those, and bodies of this `mass` that pass Jupiter at t = 1, from 0.1 down to 1e-4 of its distance.
fn crossers(count: usize, mass: f64) -> Result<(Gravity, Bodies), Error> {
    let (gravity, start) = planets(&giants())?;
    let then = adapted(gravity.clone(), start.clone(), 1.0)?
        .state()
        .clone();
    let (mut q, mut v) = (
        then.q.clone(),
        Vec::from_iter(then.p.iter().zip(&gravity.masses).map(|(p, m)| p / *m)),
    );
    for k in 0..count {
        let (distance, (sin, cos)) = (
            0.1 * 1e-3_f64.powf(k as f64 / count as f64),
            (k as f64).sin_cos(),
        );
        q.push(q[1] + distance * Vector3::new(cos, sin, 0.0));
        v.push(v[1] + (0.1 + 2e-3 / distance).sqrt() * Vector3::new(-0.8 * sin, 0.8 * cos, 0.6));
    }
    let gravity = Gravity::new(1.0, [gravity.masses, vec![mass; count]].concat());
    let start = adapted(gravity.clone(), gravity.state(&q, &v)?, -1.0)?
        .state()
        .clone();
    Ok((gravity, start))
}

/// Few bodies take adaptive steps together, and many in groups.
#[test]
fn jupiter_crossers_follow_adaptive_runs_and_come_back() -> Outcome {
    for (count, mass) in [(6, 0.0), (24, 0.0), (6, 1e-9), (24, 1e-9)] {
        let (gravity, start) = crossers(count, mass)?;
        let exact = adapted(gravity.clone(), start.clone(), 3.0)?;
        for (order, step, bound) in [(2, 0.02, 2e-4), (4, 0.1, 1e-8)] {
            let mut run = Integrator::new(
                gravity.clone(),
                WisdomHolman::new(order, 1.0),
                start.clone(),
                step,
            )?;
            run.advance_to(3.0)?;
            assert!(run.statistics().iterations > 0);
            assert_below(
                (count, mass, order),
                apart(run.state(), exact.state()),
                bound,
            );
            let momentum: Vector3<f64> =
                run.state().p.iter().sum::<Vector3<f64>>() - start.p.iter().sum::<Vector3<f64>>();
            // Each of 150 steps may round a sum of 26 masses, whose momenta are 1e-3.
            assert_below(
                (count, mass, order),
                momentum.norm(),
                150.0 * 26.0 * 1e-3 * f64::EPSILON,
            );
            run.advance_to(0.0)?;
            // A massless body meets copies of the planets, which stray from those by the error of one step.
            let gap = if mass == 0.0 { bound / 100.0 } else { 1e-10 };
            assert_below((count, mass, order), apart(run.state(), &start), gap);
        }
    }
    Ok(())
}

/// Stars with few bodies or many, of any masses and in any order, on orbits that cross and graze.
#[test]
fn drawn_systems_follow_adaptive_runs() -> Outcome {
    let mut random = fastrand::Rng::with_seed(7);
    for case in 0..40 {
        let (count, share) = (
            [2, 3, 5, 18, 24][case % 5],
            [0.0, 0.15, 0.5, 1.0][case / 5 % 4],
        );
        let mut draw = |k: usize| {
            let is_massive = random.f64() < share || (k == 0 && case % 3 == 0);
            let mass = if is_massive {
                1e-4 * random.f64().powi(4) + 1e-12
            } else {
                0.0
            };
            let e = if random.f64() < 0.2 { 0.98 } else { 0.2 };
            (
                mass,
                orbit(
                    1.0 + 0.3 * random.f64(),
                    e * random.f64().powf(0.1),
                    6.3 * random.f64(),
                ),
            )
        };
        let (gravity, start) = planets(&Vec::from_iter((0..count).map(&mut draw)))?;
        let exact = adapted(gravity.clone(), start.clone(), 3.05)?;
        for (order, step, bound) in [(2, 0.1, 1e-3), (4, 0.3, 1e-4)] {
            let found = end(
                gravity.clone(),
                WisdomHolman::new(order, 1.0),
                start.clone(),
                step,
                3.05,
            )?;
            assert_below((case, order), apart(&found, exact.state()), bound);
        }
    }
    Ok(())
}

#[test]
fn a_massless_body_goes_on_while_a_lone_planet_passes_its_pericentre() -> Outcome {
    let (gravity, start) = planets(&[(1e-5, orbit(1.0, 0.9, -1.0)), (0.0, orbit(4.0, 0.1, 1.0))])?;
    let found = end(
        gravity.clone(),
        WisdomHolman::new(2, 1.0),
        start.clone(),
        0.2,
        2.0,
    )?;
    assert_below(
        "the error",
        apart(&found, adapted(gravity, start, 2.0)?.state()),
        1e-5,
    );
    Ok(())
}

#[test]
fn an_asteroid_has_its_encounter_alone() -> Outcome {
    let (gravity, start) = crossers(1, 0.0)?;
    // Relativity is no part of this encounter.
    let gravity = gravity.relativity(1e4);
    let belt = |count| (0..count).map(|k| (0.0, orbit(0.4 - 0.001 * f64::from(k), 0.05, k.into())));
    let (fewer, sparse) = gravity.with_bodies(&start, belt(20))?;
    let (gravity, crossed) = gravity.with_bodies(&start, belt(200))?;
    let mut calm = crossed.clone();
    (calm.p[3], calm.q[3]) = (crossed.p[4], crossed.q[4]);
    let scheme = WisdomHolman::new(2, 1.0);
    let mut run = Integrator::new(gravity.clone(), scheme, crossed, 0.02)?;
    let (mut resumed, mut among_fewer) =
        (run.clone(), Integrator::new(fewer, scheme, sparse, 0.02)?);
    run.advance_to(1.0)?;
    resumed.resume(&run.checkpoint()?)?;
    run.advance_to(2.0)?;
    resumed.advance_to(2.0)?;
    assert_eq!(run.state(), resumed.state());
    assert!(run.statistics().iterations > 0);
    // Adaptive steps of the whole belt would be as short as its quickest body needs.
    among_fewer.advance_to(2.0)?;
    assert_eq!(
        run.statistics().iterations,
        among_fewer.statistics().iterations
    );
    let (with, without) = (run.state(), end(gravity, scheme, calm, 0.02, 2.0)?);
    assert_eq!(
        (&with.q[..3], &with.q[4..]),
        (&without.q[..3], &without.q[4..])
    );
    Ok(())
}

/// Relativity acts almost only at the pericentre, where it turns the orbit by 6πGM/c²a(1 − e²).
#[test]
fn a_pericentre_within_one_step_gets_its_precession() -> Outcome {
    for (mass, others) in [(1e-6, 0), (0.0, 0), (0.0, 20), (1e-6, 20)] {
        let belt = (0..others).map(|k| (0.0, orbit(5.0, 0.0, k as f64)));
        let (gravity, start) = planets(&Vec::from_iter(
            [(mass, orbit(1.0, 0.99, 3.0))].into_iter().chain(belt),
        ))?;
        let gravity = gravity.relativity(1e4);
        let period = std::f64::consts::TAU;
        let found = end(
            gravity.clone(),
            WisdomHolman::new(2, 1.0),
            start.clone(),
            period / 40.0,
            period,
        )?;
        let [before, after] =
            [start, found].map(|state| gravity.elements(&state, Frame::Heliocentric));
        let expected = 3.0 * period * 1e-8 / (1.0 - 0.99 * 0.99);
        let turn = after?[0].periapsis - before?[0].periapsis;
        assert_below((mass, others), (turn / expected - 1.0).abs(), 1e-2);
    }
    Ok(())
}

#[test]
fn sungrazers_among_planets_follow_adaptive_runs() -> Outcome {
    let comets = (0..20).map(|k| {
        (
            0.0,
            orbit(0.3, 1.0 - 0.1 * 0.7_f64.powi(k), 2.0 + 0.1 * f64::from(k)),
        )
    });
    let (gravity, start) = planets(&Vec::from_iter(giants().into_iter().chain(comets)))?;
    let exact = adapted(gravity.clone(), start.clone(), 1.0)?;
    let found = end(gravity, WisdomHolman::new(2, 1.0), start, 0.025, 1.0)?;
    assert_below("comets", apart(&found, exact.state()), 1e-6);
    Ok(())
}

#[test]
fn an_encounter_has_the_force_of_h_and_not_that_of_newton() -> Outcome {
    let system = Planar::new(1e-3, 0.02);
    let start = in_plane(system.m, 1.05);
    let exact = adapted(system.clone(), start, 10.0)?;
    let found = end(system, WisdomHolman::new(4, 1.0), start, 0.2, 10.0)?;
    assert_below(
        "softened",
        largest((0..3).map(|i| (found.q[i] - exact.state().q[i]).norm())),
        1e-9,
    );
    Ok(())
}

#[test]
fn a_collision_is_an_error_that_leaves_the_last_good_state() -> Outcome {
    let gravity = Gravity::new(1.0, [1.0, 1e-3, 1e-3]);
    let start = gravity.state(
        &[0.0, 1.0, 1.01].map(|x| x * Vector3::x()),
        &[Vector3::zeros(); 3],
    )?;
    let mut run = Integrator::new(gravity, WisdomHolman::new(2, 1.0), start, 0.01)?;
    assert_refused(run.advance_to(1.0), &["collision"]);
    assert_eq!(run.time(), 0.02);
    assert_below(
        "the energy",
        (run.energy_error() / run.energy()).abs(),
        1e-12,
    );
    Ok(())
}
