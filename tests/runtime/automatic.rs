//! The one-call start.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use hamiltonian_workspace::paper::chaotic_orbit;
use hamiltonian_workspace::reference::outer_solar_system;

fn check<H: Hamiltonian>(system: H, name: &str, like: H::Coordinates) -> Outcome {
    let reference = trajectory(name, like);
    for accuracy in [1e-6, 1e-10] {
        let solution = integrate(
            system.clone(),
            reference.start.clone(),
            reference.time,
            accuracy,
        )?;
        assert!(
            reference.error(&solution.state) < accuracy && solution.error_estimate < accuracy,
            "{name}: {solution}"
        );
    }
    Ok(())
}

#[test]
fn it_meets_the_request_on_the_small_problems() -> Outcome {
    check(HenonHeiles, "henon_heiles_box", [0.0; 2])?;
    check(Kepler { mu: 0.0075 }, "perturbed_kepler", [0.0; 2])?;
    check(DoublePendulum, "double_pendulum", [0.0; 2])?;
    check(DrivenPendulum, "driven_pendulum", 0.0)
}

#[test]
#[ignore = "slow, and left to .ci/run"]
fn it_meets_the_request_on_the_large_problems() -> Outcome {
    check(
        outer_solar_system().0,
        "outer_solar_system",
        [Vector3::zeros(); 6],
    )?;
    check(Fput32, "fput_32", [0.0; 32])
}

#[test]
fn its_choice_repeats_the_run() -> Outcome {
    let solution = integrate(OSCILLATOR, RELEASED, -7.0, 1e-12)?;
    assert!((solution.state.q - 7_f64.cos()).abs() < 1e-12);
    assert_eq!(
        end(OSCILLATOR, solution.scheme, RELEASED, solution.step, -7.0)?,
        solution.state
    );
    let rest = State { p: 0.0, q: 0.0 };
    assert_eq!(integrate(OSCILLATOR, rest, 1e6, 1e-9)?.state, rest);
    Ok(())
}

#[test]
fn free_flight_does_not_stride_over_a_barrier_or_a_pulse() -> Outcome {
    let barrier = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + (-q * q).exp());
    assert!(
        (integrate(barrier, State { p: 1.0, q: -1000.0 }, 2000.0, 1e-10)?
            .state
            .p
            + 1.0)
            .abs()
            < 1e-7
    );
    let pulse = hamiltonian!(
        |p: f64, q: f64, t: f64| 0.5 * p * p - q * (-((t - 37.0) / 0.02).powi(2)).exp()
    );
    let kicked = integrate(pulse, State { p: 1.0, q: 0.0 }, 100.0, 1e-8)?
        .state
        .p;
    assert!((kicked - 1.0 - 0.02 * std::f64::consts::PI.sqrt()).abs() < 1e-6);
    Ok(())
}

#[test]
fn an_orbit_may_end_at_the_origin() -> Outcome {
    let (driven, rest) = (
        hamiltonian!(|p: f64, q: f64, t: f64| 0.5 * (p * p + q * q) - q * (2.0 * t).sin()),
        State { p: 0.0, q: 0.0 },
    );
    assert!(
        distance(
            &integrate(driven, rest, std::f64::consts::TAU, 1e-8)?.state,
            &rest
        ) < 1e-10
    );
    Ok(())
}

#[test]
fn it_says_when_the_accuracy_is_out_of_reach() {
    assert_refused(
        integrate(HenonHeiles, chaotic_orbit(), 1000.0, 1e-6),
        &["out of reach", "chaotic"],
    );
    assert!(matches!(
        integrate(Pendulum, RELEASED, 10.0, 1e-18),
        Err(Error::AccuracyOutOfReach { .. })
    ));
    assert_refused(
        integrate(
            Kepler { mu: 0.0 },
            State {
                p: [0.0; 2],
                q: [1.0, 0.0],
            },
            2.0,
            1e-6,
        ),
        &["near t = 1.1107", "singularity"],
    );
    assert_refused(
        integrate(Pendulum, RELEASED, 10.0, f64::NAN),
        &["accuracy", "NaN"],
    );
    assert_refused(
        integrate(Pendulum, RELEASED, f64::INFINITY, 1e-6),
        &["end time", "inf"],
    );
}
