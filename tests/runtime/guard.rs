//! The energy guard, and the causes that errors name.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use std::f64::consts::TAU;

#[test]
fn a_stiff_pendulum_that_heats_up_is_refused_wherever_it_hangs() -> Outcome {
    for (origin, stretch) in [(0.0, 0.0), (1000.0, 0.0), (0.0, 1e-6)] {
        let pendulum = hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
            let length = ((q[0] - origin).powi(2) + (q[1] - origin).powi(2)).sqrt();
            0.5 * (p[0] * p[0] + p[1] * p[1]) + q[1] + 5e9 * (length - 1.0).powi(2)
        });
        let q = [1_f64.sin(), -1_f64.cos()].map(|x| origin + (1.0 + stretch) * x);
        let mut run = Integrator::new(pendulum, scheme_i(0.5), State { p: [0.0; 2], q }, 0.1)?;
        let error = run.advance_to(10.0).unwrap_err();
        assert!(
            matches!(error, Error::EnergyLost { .. }) && run.energy_error().abs() < 1.0,
            "{run}: {error}"
        );
    }
    Ok(())
}

#[test]
fn a_jump_that_the_user_wrote_is_no_energy_error() -> Outcome {
    let atoms = hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
        let r = q[1] - q[0];
        0.5 * (p[0] * p[0] + p[1] * p[1])
            + if r < 2.5 {
                4.0 * (r.powi(-12) - r.powi(-6))
            } else {
                0.0
            }
    });
    for origin in [0.0, 100.0] {
        let q = [origin - 1.5, origin + 1.5];
        let parted = end(
            atoms.clone(),
            Splitting::new(2),
            State {
                p: [0.05, -0.05],
                q,
            },
            0.001,
            20.0,
        )?;
        assert!((parted.p[1] - 0.05).abs() < 1e-3, "{parted:?}");
        // The cut hides no collision that the step cannot resolve.
        let (p, mut refused) = ([3.0, -3.0], 0);
        for h in (5..15).map(|k| 0.01 * f64::from(k)) {
            let mut run = Integrator::new(atoms.clone(), Splitting::new(2), State { p, q }, h)?;
            refused += u32::from(run.advance_to(5.0).is_err());
            assert!(run.energy_error().abs() < 60.0, "{run}");
        }
        assert!(refused > 3);
    }
    Ok(())
}

#[test]
fn coarse_runs_from_the_top_of_a_hill_pass() -> Outcome {
    for (lambda, h) in [(0.0, 0.3), (1.0, 0.5)] {
        end(
            Pendulum,
            scheme_i(lambda),
            State { p: 0.0, q: 3.1 },
            h,
            300.0,
        )?;
    }
    end(
        Pendulum,
        Splitting::new(2),
        State { p: 0.0, q: 3.1 },
        0.8,
        300.0,
    )
    .map(|_| ())
}

#[test]
fn a_solve_goes_down_to_the_rounding_of_the_force() -> Outcome {
    let halo = hamiltonian!(|p: Vector2<f64>, q: Vector2<f64>| 0.5 * p.norm_squared()
        - (1.0 + q.norm()).ln() / q.norm());
    let orbit = |r: f64, solver: Solver| {
        let speed = (r * (0.5 - 2.0 * r / 3.0 + 0.75 * r * r)).sqrt();
        let (p, q, period) = (
            Vector2::new(0.0, speed),
            Vector2::new(r, 0.0),
            TAU * r / speed,
        );
        let options = Options::new().solver(solver);
        let mut run = Integrator::with_options(
            halo.clone(),
            Gauss::new(16),
            State { p, q },
            period / 10.0,
            options,
        )?;
        run.advance_to(0.5 * period)?;
        assert!((run.state().q + q).norm() < 1e-5 * r);
        run.advance_to(period)
            .map(|()| (run.state().q - q).norm() / r)
    };
    for solver in [Solver::Auto, Solver::FixedPoint] {
        assert!(orbit(1e-4, solver)? < 1e-6);
    }
    assert_refused(
        orbit(1e-7, Solver::Auto),
        &["rounding in the force", "ln_1p"],
    );
    Ok(())
}

hamiltonian! {
    /// The Sun, Jupiter and a comet, in a plane.
    struct Comet { m: [f64; 3] }

    impl Comet {
        fn energy(&self, p: [Vector2<f64>; 3], q: [Vector2<f64>; 3]) -> f64 {
            let pull = |i: usize| (0..i).map(|j| self.m[i] * self.m[j] / (q[i] - q[j]).norm()).sum::<f64>();
            (0..3).map(|i| p[i].norm_squared() / (2.0 * self.m[i]) - pull(i)).sum()
        }

        #[time_scale]
        fn g(&self, q: [Vector2<f64>; 3]) -> f64 {
            1.0 / (0..2).map(|j| (self.m[j] / (q[2] - q[j]).norm().powi(3)).sqrt()).sum::<f64>()
        }
    }
}

#[test]
fn a_light_body_converges_or_is_named() -> Outcome {
    let comet = |mass: f64| {
        let (m, v) = ([1.0, 1e-3, mass], [-4e-4, 0.44, 1.3]);
        let p = [0, 1, 2].map(|i| Vector2::new(0.0, m[i] * v[i]));
        let q = [0.0, 5.2, 1.0].map(|x| Vector2::new(x, 0.0));
        let mut run = Integrator::with_variable_steps(
            Comet { m },
            Gauss::new(16),
            State { p, q },
            0.2,
            Options::new(),
        )?;
        run.advance_to(60.0)?;
        Ok(
            (run.state().q[2] - end(Comet { m }, Gauss::new(16), State { p, q }, 0.25, 60.0)?.q[2])
                .norm(),
        )
    };
    assert!(comet(1e-5)? < 1e-11);
    for mass in [1e-10, 1e-20] {
        // Rounding decides which of the comet's two coordinates is the noisier.
        let message = comet(mass).unwrap_err().to_string();
        let names = |i: usize| message.contains(&format!("q[2][{i}] is too light"));
        assert!(names(0) || names(1), "{message}");
    }
    Ok(())
}

#[test]
fn overflow_is_called_overflow() -> Outcome {
    let options = Options::new().energy_guard(false);
    let mut run = Integrator::with_options(OSCILLATOR, Splitting::new(2), RELEASED, 2.1, options)?;
    let message = run.advance_to(1e5).unwrap_err().to_string();
    assert!(
        message.contains("overflows") && !message.contains("singular"),
        "{message}"
    );
    assert!(run.energy().is_finite());
    Ok(())
}

#[test]
fn a_nan_is_not_blamed_on_the_solver() -> Outcome {
    let slope = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - (1.0 - q).powf(2.5));
    for solver in [Solver::Auto, Solver::FixedPoint] {
        let (start, options) = (State { p: 1.0, q: 0.97 }, Options::new().solver(solver));
        let error =
            Integrator::with_options(slope.clone(), Gauss::new(8), start, 0.1, options)?.step();
        let message = error.unwrap_err().to_string();
        assert!(
            message.contains("domain") && !message.contains("Newton"),
            "{message}"
        );
    }
    Ok(())
}

#[test]
fn a_bad_parameter_is_named() {
    let new = |g: f64, m: f64| {
        let (p, q) = (
            vec![Vector3::zeros(); 2],
            vec![Vector3::zeros(), Vector3::x()],
        );
        Integrator::new(
            Cluster { g, m: vec![1.0, m] },
            Splitting::new(2),
            State { p, q },
            0.1,
        )
    };
    assert!(new(0.0, 1.0).is_ok());
    assert_refused(new(0.0, 0.0), &["`self.m[1]` is 0.0", "divides"]);
    assert_refused(new(f64::NAN, 1.0), &["`self.g` is NaN"]);
    let mass = 0.0;
    let free = hamiltonian!(|p: f64, q: f64| p * p / (2.0 * mass) + q);
    assert_refused(slopes_at_rest(free), &["`mass` is 0.0"]);
}

fn slopes_at_rest<H: Hamiltonian<Coordinates = f64>>(system: H) -> Result<State<f64>, Error> {
    Derivatives::new(system, &RELEASED)?.gradient(0.0, &RELEASED)
}

#[test]
fn a_refused_step_is_refused_as_often_as_it_is_tried() -> Outcome {
    let fall = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - 1.0 / q.abs());
    for h in [0.0075, 0.012, 0.021] {
        let mut run = Integrator::new(fall.clone(), Splitting::new(4), RELEASED, h)?;
        assert!(run.advance_to(2.0).is_err());
        assert!((0..200).all(|_| run.step().is_err()), "{run}");
    }
    Ok(())
}

#[test]
fn an_unstable_chain_stands_at_its_last_good_state_and_tells_the_true_error() -> Outcome {
    let new = |guard: bool| {
        let (chain, options) = (Chain { stiffness: 1.0 }, Options::new().energy_guard(guard));
        Integrator::with_options(
            chain,
            Splitting::new(2),
            Chain::ragged(601),
            1.03125,
            options,
        )
    };
    let (mut run, mut unguarded) = (new(true)?, new(false)?);
    let Err(Error::EnergyLost { time, error, .. }) = run.advance_to(100.0) else {
        panic!("{run}");
    };
    unguarded.advance_to(time)?;
    assert!(time > 0.0 && run.time() == time && run.state() == unguarded.state());
    assert!(run.step().is_err() && run.state() == unguarded.state());
    unguarded.step()?;
    assert!((error / unguarded.energy_error() - 1.0).abs() < 1e-12);
    run.advance_to(0.0)?;
    assert!(distance(run.state(), &Chain::ragged(601)) < 1e-13);
    Ok(())
}
