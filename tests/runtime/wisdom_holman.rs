//! `WisdomHolman` away from encounters, against Kepler's equation and adaptive runs.

use std::f64::consts::{PI, TAU};

use hamiltonian_runtime::prelude::*;
use models::{Frame, Gravity};

use crate::common::{Outcome, adapted, assert_below, assert_refused, end, largest};

pub type Bodies = State<Vec<Vector3<f64>>>;

hamiltonian! {
    /// Three bodies in a plane, with a softened force between the planets, and a push on the star that comes and goes. H ends at the `edge`.
    pub struct Planar {
        pub m: [f64; 3],
        pub softening: f64,
        pub push: f64,
        pub edge: f64,
    }

    impl Planar {
        fn energy(&self, p: [Vector2<f64>; 3], q: [Vector2<f64>; 3], t: f64) -> f64 {
            let m = self.m;
            let kinetic: f64 = (0..3).map(|i| p[i].norm_squared() / (2.0 * m[i])).sum();
            let star = m[0] * (m[1] / (q[1] - q[0]).norm() + m[2] / (q[2] - q[0]).norm());
            let planets = m[1] * m[2] / ((q[1] - q[2]).norm_squared() + self.softening.powi(2)).sqrt();
            kinetic - star - planets - self.push * (t.cos() * q[0].x + (self.edge - q[2].y).ln())
        }
    }
}

impl Planar {
    /// With no push.
    pub fn new(mass: f64, softening: f64) -> Planar {
        let (m, push, edge) = ([1.0, mass, mass], 0.0, 100.0);
        Planar {
            m,
            softening,
            push,
            edge,
        }
    }
}

pub fn orbit(a: f64, e: f64, mean_anomaly: f64) -> Elements {
    let (inclination, node, periapsis) = (
        0.02 * a.abs().min(5.0),
        1.0 + mean_anomaly,
        2.0 * mean_anomaly,
    );
    Elements {
        a,
        e,
        inclination,
        node,
        periapsis,
        mean_anomaly,
    }
}

/// A star of unit mass, and these masses in these orbits.
pub fn planets(bodies: &[(f64, Elements)]) -> Result<(Gravity, Bodies), Error> {
    let (masses, orbits): (Vec<f64>, Vec<Elements>) = bodies.iter().copied().unzip();
    let gravity = Gravity::new(1.0, [vec![1.0], masses].concat());
    let start = gravity.state_from_elements(&orbits, Frame::Heliocentric)?;
    Ok((gravity, start))
}

fn two_planets(a: f64) -> Result<(Gravity, Bodies), Error> {
    planets(&[(1e-3, orbit(1.0, 0.05, 0.3)), (3e-4, orbit(a, 0.1, 2.0))])
}

/// The largest distance between the positions of a body.
pub fn apart(a: &Bodies, b: &Bodies) -> f64 {
    largest(a.q.iter().zip(&b.q).map(|(a, b)| (a - b).norm()))
}

#[test]
fn two_bodies_follow_any_conic_with_any_step() -> Outcome {
    for e in [0.0, 0.3, 0.9, 0.999_999, 1.000_001, 1.5, 1000.0] {
        for (step, order) in [
            (0.01, 2),
            (0.9, 2),
            (-2.9, 4),
            (8.8, 4),
            (7.0, 2),
            (-700.0, 2),
            (700.0, 4),
        ] {
            let first = orbit(
                if e < 1.0 { 1.0 } else { -1.0 },
                e,
                -2.0 * f64::signum(step),
            );
            let (gravity, start) = planets(&[(0.01, first)])?;
            let found = end(
                gravity,
                WisdomHolman::new(order, 1.0),
                start,
                step,
                5.5 * step,
            )?;
            let mean_anomaly = first.mean_anomaly + 5.5 * step * 1.01_f64.sqrt();
            let (x, _) = Elements {
                mean_anomaly,
                ..first
            }
            .to_cartesian(1.01)?;
            let error = (found.q[1] - found.q[0] - x).norm() / x.norm();
            assert_below((e, step), error, 1e-13 * (1.0 + mean_anomaly.abs()));
        }
    }
    Ok(())
}

/// Barker's equation: with D = tan(f/2) and a pericentre of 1, t = √2 (D + D³/3).
#[test]
fn a_comet_follows_a_parabola() -> Outcome {
    let gravity = Gravity::new(2.0, [1.0, 0.0]);
    let start = gravity.state(
        &[Vector3::zeros(), Vector3::x()],
        &[Vector3::zeros(), 2.0 * Vector3::y()],
    )?;
    for (d, steps) in [(3.0, 100.0), (3.0, 1.0), (-300.0, 2.0)] {
        let time: f64 = d + d * d * d / 3.0;
        let found = end(
            gravity.clone(),
            WisdomHolman::new(2, 2.0),
            start.clone(),
            time / steps,
            time,
        )?;
        let error = (found.q[1] - Vector3::new(1.0 - d * d, 2.0 * d, 0.0)).norm();
        assert_below(d, error / (d * d), 1e-15 * d * d);
    }
    Ok(())
}

/// A bias would move all the energies one way, by more than their scatter allows for the mean.
#[test]
fn rounding_is_unbiased() -> Outcome {
    let asteroids =
        Vec::from_iter((0..64).map(|k| (0.0, orbit(1.0 + 0.001 * k as f64, 0.1, k as f64))));
    let (gravity, start) = planets(&asteroids)?;
    let found = end(
        gravity.clone(),
        WisdomHolman::new(2, 1.0),
        start.clone(),
        1.0,
        2e4,
    )?;
    let [before, after] = [start, found].map(|state| gravity.elements(&state, Frame::Heliocentric));
    let errors = Vec::from_iter(
        before?
            .iter()
            .zip(after?)
            .map(|(old, new)| new.a / old.a - 1.0),
    );
    let scatter = (errors.iter().map(|x| x * x).sum::<f64>() / 64.0).sqrt();
    assert_below("the scatter", scatter, 3.0 * f64::EPSILON * 2e4_f64.sqrt());
    assert_below(
        "the mean",
        errors.iter().sum::<f64>().abs() / 64.0,
        3.0 * scatter / 8.0,
    );
    Ok(())
}

/// Without its corrector, order 2 would gain a factor of 10 from planets that are 10 times lighter.
#[test]
fn the_errors_have_their_orders_in_the_step_and_in_the_masses() -> Outcome {
    let error = |order, step, mass: f64| {
        let (gravity, start) =
            planets(&[(mass, orbit(1.0, 0.05, 0.3)), (mass, orbit(2.2, 0.1, 2.0))])?;
        let exact = adapted(gravity.clone(), start.clone(), 24.0)?;
        let found = end(gravity, WisdomHolman::new(order, 1.0), start, step, 24.0)?;
        Ok::<f64, Error>(apart(&found, exact.state()))
    };
    let second = error(2, 0.2, 1e-3)?;
    assert_below("h²", (second / error(2, 0.1, 1e-3)? - 4.0).abs(), 0.1);
    assert_below("ε²", (second / error(2, 0.2, 1e-4)? - 100.0).abs(), 5.0);
    assert_below("order 2", second, 1e-6);
    assert_below("order 4", error(4, 0.4, 1e-3)?, 1e-11);
    assert_below("h⁴", 15.0 * error(4, 0.4, 1e-3)?, error(4, 0.8, 1e-3)?);
    Ok(())
}

#[test]
fn many_bodies_and_massless_ones_may_come_in_any_order() -> Outcome {
    let body = |k: usize| {
        (
            if k % 3 == 1 { 0.0 } else { 1e-6 },
            orbit(1.25_f64.powi((7 * k % 19) as i32), 0.02, k as f64),
        )
    };
    let (gravity, mut start) = planets(&Vec::from_iter((0..19).map(body)))?;
    for ((p, q), mass) in start.p.iter_mut().zip(&mut start.q).zip(&gravity.masses) {
        (*p, *q) = (*p + *mass * Vector3::x(), *q + 3.0 * Vector3::z());
    }
    let exact = adapted(gravity.clone(), start.clone(), 10.0)?;
    // The error of order 2 is about ε²h²t, where the inner planets give the outer ones an ε of 1e-4.
    for (order, bound) in [(2, 1e-9), (4, 1e-12)] {
        let mut run = Integrator::new(
            gravity.clone(),
            WisdomHolman::new(order, 1.0),
            start.clone(),
            0.1,
        )?;
        run.advance_to(10.0)?;
        assert_below(order, apart(run.state(), exact.state()), bound);
        assert_eq!(run.statistics().iterations, 0);
    }
    Ok(())
}

pub fn in_plane(m: [f64; 3], a: f64) -> State<[Vector2<f64>; 3]> {
    State {
        p: [0.0, m[1], m[2] / a.sqrt()].map(|p| Vector2::new(0.0, p)),
        q: [0.0, 1.0, a].map(|x| Vector2::new(x, 0.0)),
    }
}

#[test]
fn it_takes_a_plane_and_a_force_that_changes_in_time() -> Outcome {
    let system = Planar {
        push: 1e-4,
        ..Planar::new(1e-4, 0.5)
    };
    let start = in_plane(system.m, 2.0);
    let exact = adapted(system.clone(), start, 20.03)?;
    for (order, bound) in [(2, 1e-7), (4, 1e-12)] {
        let found = end(
            system.clone(),
            WisdomHolman::new(order, 1.0),
            start,
            0.1,
            20.03,
        )?;
        let errors = (0..3).map(|i| (found.q[i] - exact.state().q[i]).norm());
        assert_below(order, largest(errors), bound);
    }
    Ok(())
}

#[test]
fn it_stops_where_h_ends() -> Outcome {
    let system = Planar {
        push: 1e-30,
        edge: 1.0,
        ..Planar::new(1e-4, 0.0)
    };
    let start = in_plane(system.m, 2.0);
    let mut run = Integrator::new(system, WisdomHolman::new(2, 1.0), start, 0.1)?;
    assert!(run.advance_to(5.0).is_err());
    // The outer planet gets there after a twelfth of its orbit, at t = 1.48.
    assert_below("the time", (run.time() - 1.45).abs(), 0.06);
    Ok(())
}

#[test]
fn relativity_turns_the_perihelion_of_mercury_by_43_seconds_a_century() -> Outcome {
    let (newton, start) = models::solar_system();
    let mut longitudes = Vec::new();
    for gravity in [newton.clone(), newton.relativity(models::SPEED_OF_LIGHT)] {
        let mut run = Integrator::new(
            gravity.clone(),
            WisdomHolman::new(2, gravity.g),
            start.clone(),
            5.0,
        )?;
        run.advance_to(36525.0)?;
        assert_below(
            "the energy",
            (run.energy_error() / run.energy()).abs(),
            3e-12,
        );
        let mercury = gravity.elements(run.state(), Frame::Heliocentric)?[0];
        longitudes.push((mercury.node + mercury.periapsis) * 180.0 * 3600.0 / PI);
    }
    // Within one orbit, relativity sways the osculating perihelion by 6GM/c²ae, which is 0.15″.
    assert_below(
        "the precession",
        (longitudes[1] - longitudes[0] - 42.98).abs(),
        0.3,
    );
    Ok(())
}

#[test]
fn output_is_corrected_and_leaves_the_trajectory_alone() -> Outcome {
    let (gravity, start) = two_planets(2.2)?;
    let mut exact = Integrator::adaptive(gravity.clone(), start.clone())?;
    let mut plain = Integrator::new(gravity, WisdomHolman::new(2, 1.0), start.clone(), 0.1)?;
    let (mut watched, mut resumed) = (plain.clone(), plain.clone());
    assert_eq!(plain.state(), &start);
    plain.advance_to(30.0)?;

    for time in [0.03, 0.1, 4.0, 3.33, 7.77] {
        exact.advance_to(time)?;
        watched.advance_to(time)?;
        assert_below(time, apart(watched.state(), exact.state()), 3e-8);
    }
    // The way back has not retraced the rounding of the way forth.
    let mut watched = resumed.clone();
    watched.advance_to(7.77)?;
    let crossing = Event::new(|_, state: &Bodies| state.q[1].y).rising();
    let hits = watched.section(&crossing, 20.05)?;
    let expected = exact.section(&crossing, 20.05)?;
    assert_eq!((hits.len(), expected.len()), (2, 2));
    assert_below("a hit", (hits[1].time - expected[1].time).abs(), 1e-7);

    resumed.resume(&watched.checkpoint()?)?;
    for mut run in [watched, resumed] {
        run.advance_to(30.0)?;
        assert_eq!(run.state(), plain.state());
    }
    Ok(())
}

#[test]
fn derivatives_agree_with_those_of_an_adaptive_run() -> Outcome {
    let system = Planar::new(1e-3, 0.0);
    // The second pair has an encounter.
    for a in [2.0, 1.2] {
        let start = in_plane(system.m, a);
        let exact = Integrator::adaptive(system.clone(), start)?;
        let expected = exact.tangent_map(6.0)?;
        let by_mass = exact.sensitivity(|own| &mut own.m[1], [6.0])?[0].q[2];
        for (order, bound) in [(2, 1e-3), (4, 1e-9)] {
            let run = Integrator::new(system.clone(), WisdomHolman::new(order, 1.0), start, 0.1)?;
            let map = run.tangent_map(6.0)?;
            assert_below(
                (a, order),
                (&map - &expected).amax() / expected.amax(),
                bound,
            );
            assert_below(
                (a, order),
                symplecticity_defect(&map)? / map.amax().powi(2),
                1e-15,
            );
            let found = run.sensitivity(|own| &mut own.m[1], [6.0])?[0].q[2];
            assert_below((a, order), (found - by_mass).norm() / by_mass.norm(), bound);
        }
    }
    Ok(())
}

/// Some members have encounters, and later ones join lanes that others have left.
#[test]
fn members_agree_with_single_runs() -> Outcome {
    let members = (0..40).map(|k| two_planets(1.1 + 0.05 * k as f64));
    let members = members.collect::<Result<Vec<_>, _>>()?;
    for order in [2, 4] {
        let (scheme, last) = (WisdomHolman::new(order, 1.0), 27.1);
        let escaped = |t: f64, state: &Bodies| t > 5.0 && state.q[2].norm() > 2.5;
        let plain = Ensemble::new(scheme, 0.2, last)
            .escape_when(10, escaped)
            .run(members.clone())?;
        let chaotic = Ensemble::new(scheme, 0.2, last)
            .sample_at([2.0, 3.3])
            .with_chaos()
            .run(members[..9].to_vec())?;
        assert!(
            plain
                .iter()
                .any(|outcome| outcome.status == Status::Escaped)
        );
        let mut encounters = 0;
        for (k, (gravity, start)) in members.iter().cloned().enumerate() {
            let mut run = Integrator::new(gravity, scheme, start, 0.2)?;
            if let Some(outcome) = chaotic.get(k) {
                assert_below(
                    (order, k),
                    (outcome.megno.unwrap() - run.megno(last)?).abs(),
                    1e-6,
                );
                for (time, state) in [
                    (2.0, &outcome.samples[0]),
                    (3.3, &outcome.samples[1]),
                    (last, &outcome.state),
                ] {
                    let mut run = run.clone();
                    run.advance_to(time)?;
                    assert_below((order, k, time), apart(state, run.state()), 1e-10);
                }
            }
            run.advance_to(plain[k].time)?;
            assert_below((order, k), apart(&plain[k].state, run.state()), 1e-10);
            encounters += usize::from(run.statistics().iterations > 0);
        }
        assert!((1..20).contains(&encounters), "{encounters}");
    }
    Ok(())
}

#[test]
fn megno_tells_regular_planets() -> Outcome {
    let (gravity, start) = two_planets(2.2)?;
    let run = Integrator::new(gravity, WisdomHolman::new(2, 1.0), start, 0.3)?;
    assert_below("⟨Y⟩ − 2", (run.megno(500.0 * TAU)? - 2.0).abs(), 0.1);
    Ok(())
}

#[test]
fn a_system_that_does_not_fit_is_refused() -> Outcome {
    let (gravity, start) = two_planets(2.2)?;
    let make = |gravity: &Gravity, order, g| {
        Integrator::new(
            gravity.clone(),
            WisdomHolman::new(order, g),
            start.clone(),
            0.1,
        )
    };
    assert_refused(
        make(&gravity, 3, 1.0),
        &["WisdomHolman::new(3, 1.0)", "2 and 4"],
    );
    assert_refused(make(&gravity, 2, f64::NAN), &["g must be positive"]);
    assert_refused(
        make(&gravity, 2, 39.5),
        &["that of g = 9.9", "constant of gravity"],
    );
    let late_star = Gravity::new(1.0, [1e-3, 1.0, 1e-3]);
    assert_refused(
        make(&late_star, 2, 1.0),
        &["body 1 has the mass 1.0", "central body first"],
    );

    let members = [gravity, late_star].map(|gravity| (gravity, start.clone()));
    let ensemble = Ensemble::new(WisdomHolman::new(2, 1.0), 0.1, 1.0);
    assert_refused(ensemble.run(members), &["central body first"]);

    let scheme: AnyScheme = "WisdomHolman::new(2, 1.0)".parse()?;
    assert_eq!(scheme, WisdomHolman::new(2, 1.0).into());
    Ok(())
}
