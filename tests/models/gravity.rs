//! Bodies under gravity, against REBOUND, JPL's ephemeris and the rates of secular theory.

use std::f64::consts::{PI, TAU};

use hamiltonian_runtime::prelude::*;
use models::{Frame, Gravity, GravityState};
use serde_json::Value;

use crate::{is_refused, orbit, rows};

fn reference(name: &str) -> Value {
    serde_json::from_str::<Value>(include_str!("../reference/planets.json")).unwrap()[name].take()
}

fn end_of(gravity: &Gravity, start: &GravityState, time: f64) -> Result<GravityState, Error> {
    let mut run = Integrator::adaptive(gravity.clone(), start.clone())?;
    run.advance_to(time).map(|()| run.state().clone())
}

#[test]
fn elements_give_the_states_of_rebound_and_come_back() -> Result<(), Error> {
    let masses: Vec<f64> = serde_json::from_value(reference("masses")).unwrap();
    let gravity = Gravity::new(reference("g").as_f64().unwrap(), &masses);
    assert_eq!(gravity.true_masses(), masses);
    let numbers = |x: &Elements| [x.a, x.e, x.inclination, x.node, x.periapsis, x.mean_anomaly];
    let orbits = Vec::from_iter(rows(&reference("orbits")).iter().map(|x| Elements {
        inclination: x[2],
        node: x[3],
        periapsis: x[4],
        ..orbit(x[0], x[1], x[5])
    }));
    for (frame, name) in [
        (Frame::Heliocentric, "heliocentric"),
        (Frame::Jacobi, "jacobi"),
    ] {
        let state = gravity.state_from_elements(&orbits, frame)?;
        let velocities = gravity.velocities(&state)?;
        for (k, row) in rows(&reference(name)).iter().enumerate() {
            let own = state.q[k].iter().chain(&velocities[k]);
            assert!(
                own.zip(row)
                    .all(|(a, b)| (a - b).abs() < 1e-13 * b.abs().max(1.0)),
                "{name} {k}"
            );
        }
        for (back, given) in gravity.elements(&state, frame)?.iter().zip(&orbits) {
            let mut pairs = numbers(back).into_iter().zip(numbers(given));
            assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-13), "{back:?}");
        }
    }
    Ok(())
}

#[test]
fn the_planets_follow_the_ephemeris_for_ten_years() -> Result<(), Error> {
    let (gravity, start) = models::solar_system();
    let end = end_of(&gravity, &start, 3652.5)?;
    // What is left out is the Moon's tide, the asteroids and relativity.
    for (q, row) in end.q.iter().zip(rows(&reference("later"))) {
        let gap = (q - end.q[0] - Vector3::from_column_slice(&row[..3])).norm();
        assert!(gap < 5e-5, "{gap}");
    }
    let (giants, start) = models::giant_planets();
    let alone = end_of(&giants, &start, 3652.5)?;
    // Joined to the Sun, the inner planets lose their quadrupole: 1e-7 of the force on Jupiter.
    assert!((1..5).all(|k| (alone.q[k] - end.q[k + 4]).norm() < 2e-5));
    Ok(())
}

#[test]
fn relativity_gives_mercury_43_seconds_a_century() -> Result<(), Error> {
    let (newton, start) = models::solar_system();
    let mercury = newton.elements(&start, Frame::Heliocentric)?[0];
    let gravity = Gravity::new(models::G, [1.0, 0.0]).relativity(models::SPEED_OF_LIGHT);
    let time = 20.0 * TAU * (mercury.a.powi(3) / models::G).sqrt();
    let end = end_of(
        &gravity,
        &gravity.state_from_elements(&[mercury], Frame::Jacobi)?,
        time,
    )?;
    let turn = gravity.elements(&end, Frame::Jacobi)?[0].periapsis - mercury.periapsis;
    let rate = turn.to_degrees() * 3600.0 * 36525.0 / time;
    assert!((rate - 42.98).abs() < 0.01, "{rate}");
    Ok(())
}

#[test]
fn an_oblate_star_turns_the_node() -> Result<(), Error> {
    let (j2, radius, inclination) = (1e-4, 0.3, 0.6);
    let gravity = Gravity::new(1.0, [1.0, 0.0]).oblate(j2, radius);
    let moon = Elements {
        inclination,
        node: 1.0,
        ..orbit(1.0, 0.2, 0.0)
    };
    let end = end_of(
        &gravity,
        &gravity.state_from_elements(&[moon], Frame::Jacobi)?,
        10.0 * TAU,
    )?;
    let turn = gravity.elements(&end, Frame::Jacobi)?[0].node - moon.node;
    let expected = -30.0 * PI * j2 * (radius / (1.0 - 0.04_f64)).powi(2) * inclination.cos();
    assert!((turn / expected - 1.0).abs() < 1e-3, "{turn} {expected}");
    Ok(())
}

#[test]
fn massless_bodies_are_resolved_and_move_no_planet() -> Result<(), Error> {
    let (giants, start) = models::giant_planets();
    // The comet needs far shorter steps than any planet. The twins share their place.
    let orbits = [
        orbit(2.0, 0.98, 1.0),
        orbit(3.0, 0.1, 2.0),
        orbit(3.0, 0.1, 2.0),
    ];
    let (all, with_massless) = giants.with_bodies(&start, orbits.map(|orbit| (0.0, orbit)))?;
    let (light, with_light) =
        giants.with_bodies(&start, orbits[..2].iter().map(|&orbit| (1e-17, orbit)))?;
    let [alone, massless, heavy] = [
        (&giants, &start),
        (&all, &with_massless),
        (&light, &with_light),
    ]
    .map(|(gravity, start)| end_of(gravity, start, 3000.0).unwrap());
    let gap = |a: &GravityState, b: &GravityState| {
        a.q.iter()
            .zip(&b.q)
            .map(|(a, b)| (a - b).norm())
            .fold(0.0, f64::max)
    };
    assert!(
        gap(&massless, &alone) < 1e-13 && gap(&massless, &heavy) < 1e-11,
        "{} {}",
        gap(&massless, &alone),
        gap(&massless, &heavy)
    );
    assert_eq!(massless.q[6], massless.q[7]);

    // Its equations converge last, and so decide when a step of Gauss is solved.
    let (all, start) = giants.with_bodies(&start, [(0.0, orbit(1.0, 0.1, 0.0))])?;
    let mut run = Integrator::new(all.clone(), Gauss::new(16), start.clone(), 30.0)?;
    run.advance_to(3000.0)?;
    let error = gap(run.state(), &end_of(&all, &start, 3000.0)?);
    assert!(error < 1e-12, "{error}");
    Ok(())
}

#[test]
fn a_massless_body_alone_keeps_its_ellipse() -> Result<(), Error> {
    let gravity = Gravity::new(6.674e-11, [2e30, 0.0]);
    let start = gravity.state_from_elements(&[orbit(1.5e11, 0.99, 3.0)], Frame::Jacobi)?;
    let period = TAU * (1.5e11_f64.powi(3) / (6.674e-11 * 2e30)).sqrt();
    let end = end_of(&gravity, &start, 3.0 * period)?;
    assert!((end.q[1] - start.q[1]).norm() < 1e-12 * 1.5e11);
    Ok(())
}

hamiltonian! {
    /// Relativity as a term of one's own.
    pub struct Einstein { pub newton: Gravity, pub c: f64 }

    impl Einstein {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let (g, m) = (self.newton.g, &self.newton.masses);
            let extra: f64 = (1..q.len()).map(|k| m[k] / (q[k] - q[0]).norm_squared()).sum();
            self.newton.energy(p, q) - 3.0 * (g * m[0] / self.c).powi(2) * extra
        }
    }
}

#[test]
fn another_crate_can_add_to_it() -> Result<(), Error> {
    let (newton, start) = models::giant_planets();
    let built_in =
        Derivatives::new(newton.clone().relativity(0.1), &start)?.gradient(0.0, &start)?;
    let own = Derivatives::new(Einstein { newton, c: 0.1 }, &start)?.gradient(0.0, &start)?;
    assert!(
        own.q
            .iter()
            .zip(&built_in.q)
            .all(|(a, b)| (a - b).norm() < 1e-14 * b.norm())
    );
    Ok(())
}

#[test]
fn bad_masses_and_sizes_are_refused() {
    let (q, v) = ([Vector3::zeros(), Vector3::x()], [Vector3::zeros(); 2]);
    let state = |masses: &[f64]| Gravity::new(1.0, masses).state(&q, &v);
    is_refused(state(&[1.0, -1.0]), "a mass = -1.0");
    is_refused(state(&[1.0, f64::NAN]), "a mass = NaN");
    for masses in [&[0.0, 1.0][..], &[0.0, 0.0], &[]] {
        is_refused(state(masses), "list the star first");
    }
    is_refused(state(&[1.0; 3]), "3 masses and 2 positions");
    let run = |masses: &[f64]| {
        Integrator::adaptive(
            Gravity::new(1.0, masses),
            State {
                p: v.to_vec(),
                q: q.to_vec(),
            },
        )
    };
    is_refused(run(&[1.0, -1.0]), "are_positive");
    let mut changed = Gravity::new(1.0, [1.0, 0.0]);
    changed.masses[1] = 1.0;
    is_refused(
        Integrator::adaptive(
            changed,
            State {
                p: v.to_vec(),
                q: q.to_vec(),
            },
        ),
        "are_massless",
    );
    assert!(run(&[1.0; 3]).is_err() && run(&[1.0]).is_err() && run(&[1.0, f64::NAN]).is_err());
}
