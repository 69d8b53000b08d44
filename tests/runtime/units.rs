//! Runs that must not depend on the units, or on the digits of the step, and errors that must speak the user's terms.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

/// A random walk of these steps has the deviation 2.7e-14. Products with 0.3 round with a bias, which could add up to ten times that.
#[test]
fn a_step_in_round_decimals_makes_no_drift() -> Outcome {
    let mut run = Integrator::new(
        Kepler { mu: 0.0 },
        Gauss::new(16),
        Kepler::pericentre(0.1),
        0.3,
    )?;
    run.advance_to(6e5)?;
    assert!(run.energy_error().abs() < 1e-13, "{run}");
    Ok(())
}

hamiltonian! {
    /// A chain of four pendulums, with the unit of time 1.
    struct Pendulums { mass: f64, length: f64 }

    impl Pendulums {
        fn lagrangian(&self, q: [f64; 4], v: [f64; 4]) -> f64 {
            let mut sum = 0.0;
            for i in 0..4 {
                let below = |j: usize| (4 - i.max(j)) as f64 * self.mass * self.length * self.length;
                sum += below(i) * q[i].cos() + (0..4).map(|j| 0.5 * below(j) * v[i] * v[j] * (q[i] - q[j]).cos()).sum::<f64>();
            }
            sum
        }
    }
}

#[test]
fn a_lagrangian_runs_in_any_units() -> Outcome {
    // In the slowest mode ω² is the first zero of the Laguerre polynomial L₄, and the angles are the lower ones there.
    let x: f64 = 0.322_547_689_619_392_3;
    let laguerre = [
        1.0,
        1.0 - x,
        1.0 - 2.0 * x + x * x / 2.0,
        1.0 - 3.0 * x + 1.5 * x * x - x.powi(3) / 6.0,
        0.0,
    ];
    let q: [f64; 4] = std::array::from_fn(|i| 1e-7 * (laguerre[3 - i] - laguerre[4 - i]));
    for (mass, length) in [
        (1.0, 1.0),
        (1e82, 1.0),
        (1e-82, 1.0),
        (1e30, 1e45),
        (1e-30, 1e-45),
    ] {
        let run = adapted(Pendulums { mass, length }, State { p: [0.0; 4], q }, 2.0)?;
        let errors = (0..4).map(|i| run.state().q[i] / q[i] - (2.0 * x.sqrt()).cos());
        assert!(largest(errors) < 1e-12, "{run:?}");
    }
    Ok(())
}

hamiltonian! {
    /// Lotka and Volterra's prey and predators.
    struct Hunt;

    impl Hunt {
        fn energy(z: [f64; 2]) -> f64 {
            z[0] + z[1]
        }

        fn one_form(z: [f64; 2]) -> [f64; 2] {
            [z[1].ln() / z[0], 0.0]
        }
    }
}

#[test]
fn a_one_form_that_is_nan_at_the_start_is_refused() {
    assert!(Integrator::adaptive(Hunt, PoissonState::new([1.0, 2.0])).is_ok());
    assert_refused(
        Integrator::adaptive(Hunt, PoissonState::new([1.0, -2.0])),
        &["domain", "logarithm"],
    );
}

hamiltonian! {
    /// The Sun and eight planets, in a plane.
    struct Planets { m: Vec<f64> }

    impl Planets {
        fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
            let pull = |i: usize| (0..i).map(|j| self.m[i] * self.m[j] / (q[i] - q[j]).norm()).sum::<f64>();
            (0..q.len()).map(|i| p[i].norm_squared() / (2.0 * self.m[i]) - pull(i)).sum()
        }

        #[time_scale]
        fn g(&self, q: &[Vector2<f64>]) -> f64 {
            (q[1] - q[0]).norm().powf(1.5)
        }
    }
}

#[test]
fn a_variable_step_that_is_too_long_is_named() -> Outcome {
    let m = vec![
        1.0, 1.66e-7, 2.45e-6, 3.0e-6, 3.2e-7, 9.55e-4, 2.86e-4, 4.4e-5, 5.15e-5,
    ];
    let radii = [0.31, 0.72, 1.0, 1.52, 5.2, 9.5, 19.2, 30.1_f64];
    let planets = (1..9).map(|i| {
        let ((sin, cos), r) = ((i as f64).sin_cos(), radii[i - 1]);
        (
            1.1 * m[i] / r.sqrt() * Vector2::new(-sin, cos),
            r * Vector2::new(cos, sin),
        )
    });
    let (p, q) = [(Vector2::zeros(), Vector2::zeros())]
        .into_iter()
        .chain(planets)
        .unzip();
    let mut run = Integrator::with_variable_steps(
        Planets { m },
        Gauss::new(16),
        State { p, q },
        20.0,
        Options::new(),
    )?;
    assert_refused(
        run.advance_to(10.0),
        &["the step 20.0 is too long", "q[1]["],
    );
    Ok(())
}
