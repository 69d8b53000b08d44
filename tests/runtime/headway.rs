//! No run crawls for ever, and none is stopped that would arrive.

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::{bessel_i, bessel_k};

use crate::common::*;

hamiltonian! {
    /// An oscillator of frequency ω/(1 − t/end)², with a constant time scale.
    struct Chirp {
        /// The frequency at t = 0.
        omega: f64,
        /// The time at which it is infinite.
        end: f64,
        /// The time scale.
        scale: f64,
    }

    impl Chirp {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            0.5 * self.omega * (p * p + q * q) / (1.0 - t / self.end).powi(2)
        }

        #[time_scale]
        fn g(&self, _q: f64) -> f64 {
            self.scale
        }
    }
}

#[test]
fn the_edge_of_an_exponential_disc_takes_few_steps() -> Outcome {
    let disc = hamiltonian!(|p: Vector2<f64>, q: Vector2<f64>| {
        let y = 0.5 * q.norm();
        0.5 * p.norm_squared()
            - y * (bessel_i(0, y) * bessel_k(1, y) - bessel_i(1, y) * bessel_k(0, y))
    });
    for r in [100.0_f64, 800.0, 1300.0] {
        // Far out, V = −(1 + 3/(2r²) + 45/(8r⁴))/r.
        let speed = ((1.0 + 4.5 / r.powi(2) + 28.125 / r.powi(4)) / r).sqrt();
        let start = State {
            p: Vector2::new(0.0, speed),
            q: Vector2::new(r, 0.0),
        };
        let run = adapted(disc.clone(), start, r / speed)?;
        let exact = r * Vector2::new(1_f64.cos(), 1_f64.sin());
        assert!(
            run.statistics().steps < 60 && (run.state().q - exact).norm() < 1e-5 * r,
            "{run}"
        );
    }
    Ok(())
}

fn assert_stalled(error: Option<Error>, cause: &str) {
    assert!(
        matches!(&error, Some(Error::NoHeadway { reason, .. }) if reason.contains(cause)),
        "{error:?}"
    );
}

fn failure(mut outcomes: Vec<hamiltonian_runtime::Outcome<f64>>) -> Option<Error> {
    match outcomes.pop()?.status {
        Status::Failed(error) => Some(error),
        _ => None,
    }
}

/// The phase is ω·t/(1 − t/end).
const fn chirp(omega: f64, end: f64) -> Chirp {
    Chirp {
        omega,
        end,
        scale: 1.0,
    }
}

#[test]
fn a_frequency_that_grows_without_bound_ends_the_run() -> Outcome {
    for way in [1.0, -1.0] {
        let mut run = Integrator::adaptive(chirp(1.0, way), RELEASED)?;
        assert_stalled(run.advance_to(2.0 * way).err(), "keep shrinking");
        assert!((0.999..1.0).contains(&(way * run.time())), "{run}");
    }
    Ok(())
}

#[test]
fn a_target_just_before_that_is_reached() -> Outcome {
    let (mut run, time) = (
        Integrator::adaptive(chirp(1.0, 1.0), RELEASED)?,
        1.0 - 0.5_f64.powi(19),
    );
    run.advance_to(time)?;
    assert!(
        run.statistics().steps > 400_000
            && (run.state().q - (time / (1.0 - time)).cos()).abs() < 1e-3,
        "{run}"
    );
    Ok(())
}

#[test]
fn a_target_out_of_reach_ends_the_run_but_not_a_search() -> Outcome {
    let steady = chirp(1.0, 1e300);
    assert_stalled(
        Integrator::adaptive(steady.clone(), RELEASED)?
            .advance_to(1e15)
            .err(),
        "of them away",
    );
    let late = Event::new(|t, _: &State<f64>| t - 3e5).terminal();
    let mut run = Integrator::adaptive(steady.clone(), RELEASED)?;
    assert!(
        run.section(&late, 1e15)?.len() == 1 && run.statistics().steps > 280_000,
        "{run}"
    );
    Ok(())
}

#[test]
fn members_that_make_no_headway_fail() -> Outcome {
    let outcomes = Ensemble::adaptive(2.0).run([(chirp(1.0, 1.0), RELEASED)])?;
    assert_stalled(failure(outcomes), "keep shrinking");
    let slow = Chirp {
        scale: 1e-20,
        ..chirp(1.0, 1e300)
    };
    assert_stalled(
        failure(Ensemble::with_variable_steps(Gauss::new(2), 1.0, 1.0).run([(slow, RELEASED)])?),
        "of them away",
    );
    Ok(())
}

#[test]
fn a_very_eccentric_orbit_goes_on() -> Outcome {
    let e: f64 = 1.0 - 1e-7;
    let start = State {
        p: [0.0, ((1.0 - e) / (1.0 + e)).sqrt()],
        q: [1.0 + e, 0.0],
    };
    let mut run = Integrator::adaptive(Kepler { mu: 0.0 }, start)?;
    run.advance_to(2000.0 * std::f64::consts::TAU)?;
    assert!(
        run.statistics().steps > 300_000 && gap(run.state().q, start.q) < 1e-3,
        "{run}"
    );
    Ok(())
}

/// With p = 0, H = p·f(q) is any equation q̇ = f(q): here a satellite with J₂ and drag, in km and s. Many components stay zero.
#[test]
fn the_tangent_map_of_a_satellite_meets_no_collision() -> Outcome {
    let satellite = hamiltonian!(|p: [Vector3<f64>; 2], q: [Vector3<f64>; 2]| {
        let ([x, v], mu) = (q, 398_600.441_8);
        let (r, flat) = (x.norm(), 5.0 * (x.z / x.norm()).powi(2));
        let bulge = Vector3::new(x.x * (flat - 1.0), x.y * (flat - 1.0), x.z * (flat - 3.0));
        let drag = 3e-11 * (-(r - 6778.0) / 58.0).exp() * v.norm() * v;
        let j2 = 1.5 * 1.082_63e-3 * mu * 6378.137 * 6378.137 / r.powi(5);
        p[0].dot(&v) + p[1].dot(&(-mu / r.powi(3) * x + j2 * bulge - drag))
    });
    let q = [Vector3::new(6778.0, 0.0, 0.0), Vector3::new(0.0, 4.8, 6.0)];
    let run = Integrator::adaptive(
        satellite,
        State {
            p: [Vector3::zeros(); 2],
            q,
        },
    )?;
    for time in (1..6).map(|k| 1e-3 * 1.13_f64.powi(k)) {
        let map = run.tangent_map(time)?;
        assert!((map[(6, 9)] / time - 1.0).abs() < 1e-11 && symplecticity_defect(&map)? < 1e-14);
    }
    Ok(())
}
