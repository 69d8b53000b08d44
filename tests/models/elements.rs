//! Elements to positions and velocities, and back. `gravity` holds them against REBOUND.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use hamiltonian_runtime::prelude::*;

use crate::{is_refused, orbit};

/// The relative errors of the position and of the velocity, after the way through the elements.
fn round_trip(q: Vector3<f64>, v: Vector3<f64>) -> f64 {
    let (x, w) = Elements::from_cartesian(2.0, q, v)
        .unwrap()
        .to_cartesian(2.0)
        .unwrap();
    let speed = v.norm().max((2.0 / q.norm()).sqrt());
    ((x - q).norm() / q.norm()).max((w - v).norm() / speed)
}

#[test]
fn random_states_come_back() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut vector = || Vector3::from_fn(|_, _| 4.0 * random.f64() - 2.0);
    for _ in 0..5000 {
        let (q, v) = (vector(), vector());
        assert!(round_trip(q, v) < 2e-13, "{q} {v} {}", round_trip(q, v));
    }
}

#[test]
fn special_orbits_come_back() {
    let (x, y, z) = (Vector3::x(), Vector3::y(), Vector3::z());
    let slanted = Vector3::new(2.0, -1.0, 2.0) / 3.0;
    // At rest, circular, parabolic and hyperbolic.
    for speed in [
        0.0,
        2_f64.sqrt(),
        2.0,
        2.0 - 1e-9,
        2.0 + 1e-15,
        2.0 + 1e-6,
        30.0,
    ] {
        for q in [x, -x, y, z, slanted] {
            for direction in [x, y, -y, z, -z, slanted, -slanted, (x + y).normalize()] {
                let error = round_trip(q, speed * direction);
                assert!(
                    error < 1e-13,
                    "{error} at {q} with {speed} along {direction}"
                );
            }
        }
    }
}

#[test]
fn undefined_angles_are_zero() -> Result<(), Error> {
    let retrograde = Elements::from_cartesian(1.0, Vector3::y(), Vector3::x())?;
    assert_eq!(
        retrograde,
        Elements {
            inclination: PI,
            ..orbit(1.0, 0.0, -FRAC_PI_2)
        }
    );
    Ok(())
}

#[test]
fn the_mean_anomaly_grows_evenly_along_a_run() -> Result<(), Error> {
    for start in [
        orbit(1.0, 0.999, -0.3),
        orbit(-1.0, 1.001, -0.3),
        orbit(-1.0, 5.0, -20.0),
        orbit(1.0, 0.3, 100.0),
    ] {
        let gravity = models::Gravity::new(1.0, [1.0, 0.0]);
        let state = gravity.state_from_elements(&[start], models::Frame::Jacobi)?;
        let mut run = Integrator::adaptive(gravity, state)?;
        run.advance_to(TAU)?;
        let (end, _) = Elements {
            mean_anomaly: start.mean_anomaly + TAU,
            ..start
        }
        .to_cartesian(1.0)?;
        assert!((run.state().q[1] - end).norm() < 1e-10, "{start:?}");
    }
    Ok(())
}

#[test]
fn what_is_no_orbit_is_refused() {
    is_refused(
        orbit(1.0, 1.5, 0.0).to_cartesian(1.0),
        "(a, e) = (1.0, 1.5)",
    );
    is_refused(orbit(-1.0, 0.5, 0.0).to_cartesian(1.0), "a < 0 and e > 1");
    is_refused(orbit(1.0, 0.5, 0.0).to_cartesian(0.0), "gm = 0.0");
    for bad in [f64::NAN, f64::INFINITY] {
        is_refused(
            orbit(1.0, 0.5, bad).to_cartesian(1.0),
            "give finite numbers",
        );
        is_refused(
            orbit(-1.0, 1.5, bad).to_cartesian(1.0),
            "give finite numbers",
        );
        is_refused(
            Elements::from_cartesian(1.0, Vector3::x(), bad * Vector3::y()),
            "give finite numbers",
        );
    }
    is_refused(
        orbit(f64::INFINITY, 1.0, 0.0).to_cartesian(1.0),
        "for a parabola",
    );
    is_refused(
        Elements::from_cartesian(1.0, Vector3::zeros(), Vector3::x()),
        "the centre",
    );
}
