//! Adaptive runs under forces that mislead an estimate of the error.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

#[test]
fn a_force_may_set_in_like_any_power_of_the_time() -> Outcome {
    for power in [0.5, 2.5, 10.0, 30.0] {
        let pushed = hamiltonian!(|p: f64, q: f64, t: f64| 0.5 * p * p - q * t.powf(power));
        let run = adapted(pushed, State { p: 0.0, q: 0.0 }, 1.0)?;
        assert!(
            (run.state().p * (power + 1.0) - 1.0).abs() < 1e-14,
            "{power}: {run:?}"
        );
    }
    Ok(())
}

/// Its first hundred decades are too small for the usual estimate of rounding.
#[test]
fn or_more_gently_than_any() -> Outcome {
    let pushed = hamiltonian!(|p: f64, q: f64, t: f64| 0.5 * p * p
        - if t > 1.0 {
            q * (-1.0 / (t - 1.0)).exp()
        } else {
            0.0
        });
    let mut run = Integrator::adaptive(pushed, State { p: 0.0, q: 0.0 })?;
    let last = run.sample_every(3000, 2.0).nth(1).unwrap()?;
    // The exponential integral E₂(1).
    assert!(
        (last.state.p - 0.148_495_506_775_922_05).abs() < 1e-15,
        "{run}"
    );
    Ok(())
}

#[test]
fn an_orbit_through_a_cusp_keeps_its_energy() -> Outcome {
    let cone = hamiltonian!(
        |p: [f64; 2], q: [f64; 2]| 0.5 * (p[0] * p[0] + p[1] * p[1]) + q[0].hypot(q[1])
    );
    for miss in [0.0, 1e-12, 1e-7] {
        let start = State {
            p: [-0.8 * miss, 0.6 * miss],
            q: [0.6, 0.8],
        };
        let run = adapted(cone.clone(), start, 40.0 * 2_f64.sqrt())?;
        assert!(
            run.energy_error().abs() < 1e-13 && distance(run.state(), &start) < 1e-11 + 1e4 * miss,
            "{run}"
        );
    }
    Ok(())
}

#[test]
fn a_force_that_cancels_is_followed_to_its_own_rounding() -> Outcome {
    let noisy = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + 0.5 * (q + 1e6).powi(2) - 1e6 * q);
    let run = adapted(noisy, RELEASED, 30.0)?;
    assert!(
        (run.state().q - 30_f64.cos()).abs() < 1e-8 && run.statistics().steps < 200,
        "{run}"
    );
    Ok(())
}

#[test]
fn a_weak_fast_force_is_not_hidden_by_a_strong_slow_one() -> Outcome {
    for (a, omega) in [
        (1e-5, 30.0),
        (1e-7, 14.0),
        (1e-8, 30.0),
        (1e-9, 200.0),
        (1e-11, 20.0),
    ] {
        let shaken = hamiltonian!(
            |p: f64, q: f64, t: f64| 0.5 * (p * p + q * q) - a * q * (omega * t).cos()
        );
        let amplitude = a / (1.0 - omega * omega);
        let exact = (1.0 - amplitude) * 10_f64.cos() + amplitude * (10.0 * omega).cos();
        let run = adapted(shaken, RELEASED, 10.0)?;
        assert!((run.state().q - exact).abs() < 1e-14, "{a}: {run:?}");
    }
    Ok(())
}
