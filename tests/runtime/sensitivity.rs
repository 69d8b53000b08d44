//! Derivatives of an orbit in a parameter, against closed forms and against differences of runs.

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::gamma_p;

use crate::common::*;

hamiltonian! {
    struct Masses { mass: f64, k: f64 }
    struct Rotating(f64);
    struct Vee { centre: f64 }
    struct Kicked { onset: f64, shape: f64, steps: f64 }

    /// The macro cannot see into this.
    fn root(x: f64) -> f64 {
        let mut root = 1.0;
        while (root * root - x).abs() > 4.0 * f64::EPSILON * x {
            root = 0.5 * (root + x / root);
        }
        root
    }

    impl Masses {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            0.5 * (p[0] * p[0] / self.mass + p[1] * p[1]) + root(self.mass) * q[1].powi(4) - (self.k * (q[0] - q[1])).cos()
        }

        #[time_scale]
        fn pace(&self, q: [f64; 2]) -> f64 { 1.0 + self.k * q[0] * q[0] }
    }

    impl Rotating {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            0.5 * (p[0] * p[0] + p[1] * p[1]) - self.0 * (q[0] * p[1] - q[1] * p[0] + q[1].cos())
        }
    }

    impl Vee {
        fn energy(&self, p: f64, q: f64) -> f64 { 0.5 * p * p + (q - self.centre).abs() }
    }

    impl Kicked {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            self.steps.floor() * p * p + gamma_p(self.shape, 1.0 + q * q) + if t > self.onset { q } else { 0.0 }
        }
    }
}

const MASSES: Masses = Masses { mass: 1.3, k: 0.8 };

/// Holds the sensitivity at a time between steps against differences of order six. Their step is long, because it divides
/// the rounding of EQUIP's λ.
#[track_caller]
fn check<H: Hamiltonian, S: Scheme>(
    system: H,
    field: fn(&mut H) -> &mut f64,
    tolerance: f64,
    run: impl Fn(H) -> Result<Integrator<H, S>, Error>,
) {
    let (h, time) = (2e-3, 0.53);
    let [a, b, c, d, e, f] = [1.0, -1.0, 2.0, -2.0, 3.0, -3.0].map(|k| {
        let mut system = system.clone();
        *field(&mut system) += k * h;
        let mut run = run(system).unwrap();
        run.advance_to(time).unwrap();
        flat(run.state())
    });
    let run = run(system).unwrap();
    let slope = flat(&run.sensitivity(field, [0.3, time]).unwrap()[1]);
    let errors = (0..slope.len()).map(|i| {
        (45.0 * (a[i] - b[i]) - 9.0 * (c[i] - d[i]) + (e[i] - f[i])) / (60.0 * h) - slope[i]
    });
    let error = largest(errors) / largest(slope.clone());
    assert!(error < tolerance, "{run}: {error:e}");
}

#[test]
fn each_scheme_gives_the_derivative_of_its_own_steps() {
    let mut schemes: Vec<AnyScheme> = Vec::new();
    with_all_schemes!(scheme { schemes.push(scheme.into()); });
    for scheme in schemes {
        // EQUIP on Gauss differentiates its parameter by a difference.
        let tolerance = if scheme.to_string().starts_with("Equip::gauss") {
            1e-7
        } else {
            1e-10
        };
        check(
            MASSES,
            |system| &mut system.mass,
            tolerance,
            |system| Integrator::new(system, scheme.clone(), SWINGING, 0.2),
        );
    }
    let (gauss, newton) = (
        AnyScheme::from(Gauss::new(6)),
        Options::new().solver(Solver::Newton),
    );
    check(
        MASSES,
        |system| &mut system.k,
        1e-10,
        |system| Integrator::with_options(system, gauss.clone(), SWINGING, 0.2, newton),
    );
    check(
        Rotating(0.4),
        |system| &mut system.0,
        1e-10,
        |system| Integrator::new(system, Splitting::new(4), SWINGING, 0.2),
    );
}

#[test]
fn variable_steps_compare_orbits_at_equal_times() {
    check(
        MASSES,
        |system| &mut system.k,
        1e-10,
        |system| {
            Integrator::with_variable_steps(system, Gauss::new(12), SWINGING, 0.1, Options::new())
        },
    );
}

#[test]
fn an_adaptive_run_follows_a_kink_that_the_parameter_moves() -> Outcome {
    let run = Integrator::adaptive(Vee { centre: 0.5 }, RELEASED)?;
    // It meets the centre c at T = √(2 − 2c) = 1. Then p = t − 2T and q = c − T(t − T) + (t − T)²/2.
    let slopes = run.sensitivity(|vee| &mut vee.centre, [0.5, 2.5, -2.5])?;
    for (slope, exact) in slopes.iter().zip([(0.0, 0.0), (2.0, 3.0), (-2.0, 3.0)]) {
        assert!(
            (slope.p - exact.0).abs() + (slope.q - exact.1).abs() < 1e-12,
            "{slope:?}"
        );
    }
    assert_eq!(run.time(), 0.0);
    Ok(())
}

#[test]
fn what_has_no_derivative_is_refused() -> Outcome {
    let kicked = Kicked {
        onset: 0.2,
        shape: 0.7,
        steps: 2.0,
    };
    let run = Integrator::new(kicked, Splitting::new(2), RELEASED, 0.1)?;
    assert_refused(
        run.sensitivity(|system| &mut system.onset, [0.2]),
        &["0.2", "switch in time"],
    );
    assert_refused(
        run.sensitivity(|system| &mut system.shape, [1.0]),
        &["0.7", "`gamma_p`"],
    );
    assert_refused(
        run.sensitivity(|system| &mut system.steps, [1.0]),
        &["2.0", "jumps"],
    );
    assert_refused(
        run.sensitivity(|system| &mut system.onset, std::iter::repeat(1.0)),
        &["10⁸"],
    );
    Ok(())
}
