//! Runs of systems that have Lagrangians, matrices, special functions and stated derivatives.

use hamiltonian_runtime::nalgebra::Matrix2;
use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::{erf, sinc};

use crate::common::*;

hamiltonian! {
    /// The double pendulum again. `sign` is that of the cosine's slope.
    struct Rods { sign: f64 }

    #[derivative(of = cosine, by = x)]
    fn cosine_slope(sign: f64, x: f64) -> f64 { sign * x * sinc(x) }

    impl Rods {
        fn lagrangian(&self, q: [f64; 2], v: [f64; 2]) -> f64 {
            let (coupling, v) = (cosine(self.sign, q[0] - q[1]), Vector2::from(v));
            0.5 * v.dot(&(Matrix2::new(2.0, coupling, coupling, 1.0) * v)) + 2.0 * q[0].cos() + q[1].cos()
        }

        #[invariant]
        fn lower_speed(&self, v: [f64; 2]) -> f64 {
            v[1]
        }
    }
}

fn cosine(_sign: f64, x: f64) -> f64 {
    x.cos()
}

const RODS: Rods = Rods { sign: -1.0 };

#[test]
fn every_scheme_takes_the_steps_of_the_plain_h() -> Outcome {
    fn check(scheme: impl Scheme) -> Outcome {
        let mut ours = Integrator::new(RODS, scheme.clone(), SWINGING, 0.1)?;
        let mut plain = Integrator::new(DoublePendulum, scheme, SWINGING, 0.1)?;
        ours.advance_to(0.5)?;
        plain.advance_to(0.5)?;
        assert_moved(&ours, &SWINGING);
        assert!(distance(ours.state(), plain.state()) < 1e-13, "{ours}");
        Ok(())
    }
    with_implicit_schemes!(scheme { check(scheme)?; });
    check(Generating::new(20, 0.3))?;
    check(Equip::new(2))?;
    check(Equip::gauss(6))
}

#[test]
fn tangent_maps_and_lanes_are_those_of_the_plain_h() -> Outcome {
    let scheme = Generating::new(6, 0.3);
    let ours = Integrator::new(RODS, scheme, SWINGING, 0.1)?.tangent_map(0.3)?;
    let plain = Integrator::new(DoublePendulum, scheme, SWINGING, 0.1)?.tangent_map(0.3)?;
    assert!((ours - plain).amax() < 1e-13);

    let start = |k: usize| State {
        p: [0.1 * k as f64, 0.0],
        ..SWINGING
    };
    let outcomes = Ensemble::new(Gauss::new(4), 0.1, 0.5).run((0..2).map(|k| (RODS, start(k))))?;
    for (k, outcome) in outcomes.iter().enumerate() {
        assert!(
            distance(
                &outcome.state,
                &end(DoublePendulum, Gauss::new(4), start(k), 0.1, 0.5)?
            ) < 1e-14
        );
    }
    Ok(())
}

#[test]
fn a_wrong_derivative_is_refused() {
    let members = [RODS, Rods { sign: 1.0 }].map(|rods| (rods, SWINGING));
    assert_refused(
        Ensemble::new(Gauss::new(4), 0.1, 0.5).run(members),
        &["a stated derivative"],
    );
    let run = Integrator::new(Rods { sign: -2.0 }, Gauss::new(4), SWINGING, 0.1);
    assert_refused(
        run,
        &[
            "-9.588",
            "beyond 0.5",
            "`cosine` have the slope -4.794",
            "#[derivative(of = cosine)]",
        ],
    );
}

hamiltonian! {
    /// The slope of its cosine is right below 1.
    struct Careless;
    struct CarelessForm;

    #[derivative(of = careless_cosine)]
    fn careless_slope(x: f64) -> f64 { -x.min(1.0).sin() }

    impl Careless {
        fn energy(&self, p: f64, q: f64) -> f64 { 0.5 * p * p - careless_cosine(q) }
    }

    impl CarelessForm {
        fn energy(z: [f64; 2]) -> f64 { z[0] * z[0] + z[1] * z[1] }

        fn one_form(z: [f64; 2]) -> [f64; 2] { [2.0 * z[1] + careless_cosine(z[1]), 0.0] }
    }
}

fn careless_cosine(x: f64) -> f64 {
    x.cos()
}

#[test]
fn a_derivative_that_is_wrong_further_on_is_refused_there() -> Outcome {
    let (start, words) = (
        State { p: 3.0, q: 0.0 },
        ["`careless_cosine` have the slope"],
    );
    let mut run = Integrator::new(Careless, Gauss::new(4), start, 1e-2)?;
    run.advance_to(0.3)?;
    assert_refused(run.advance_to(1.0), &words);
    assert_refused(Derivatives::new(Careless, run.state()), &words);
    let outcomes = Ensemble::new(Gauss::new(4), 1e-2, 1.0).run([(Careless, start)])?;
    assert!(matches!(&outcomes[0].status, Status::Failed(e) if e.to_string().contains(words[0])));
    Ok(())
}

#[test]
fn a_wrong_derivative_in_a_one_form_is_refused() {
    let start = |y| {
        Integrator::new(
            CarelessForm,
            Gauss::new(4),
            PoissonState::new([1.0, y]),
            0.1,
        )
    };
    assert!(start(0.5).is_ok());
    assert_refused(start(2.0), &["`careless_cosine` have the slope"]);
}

/// p = −∂L_d/∂q and P = ∂L_d/∂Q, for L_d(q, Q) = h·L(λq + (1 − λ)Q, (Q − q)/h).
#[test]
fn scheme_i_is_the_variational_integrator_of_its_discrete_lagrangian() -> Outcome {
    let (h, start) = (0.2, State::from_velocity(&RODS, [1.0, 0.5], [0.3, -0.4])?);
    for lambda in [0.0, 0.3, 0.5, 1.2] {
        let mut run = Integrator::new(RODS, scheme_i(lambda), start, h)?;
        run.step()?;
        let slope = |side: usize, i: usize| {
            let action = |shift: f64| {
                let mut ends = [start.q, run.state().q].map(Vector2::from);
                ends[side][i] += shift;
                let (between, velocity) = (
                    lambda * ends[0] + (1.0 - lambda) * ends[1],
                    (ends[1] - ends[0]) / h,
                );
                h * RODS.lagrangian(between.into(), velocity.into())
            };
            (8.0 * (action(1e-3) - action(-1e-3)) - (action(2e-3) - action(-2e-3))) / 12e-3
        };
        let gaps = (0..2).flat_map(|i| [start.p[i] + slope(0, i), run.state().p[i] - slope(1, i)]);
        assert!(largest(gaps) < 1e-10, "{run}");
    }
    Ok(())
}

#[test]
fn an_invariant_reads_the_velocities() -> Outcome {
    let run = Integrator::new(
        RODS,
        Gauss::new(4),
        State::from_velocity(&RODS, [1.0, 0.5], [0.3, -0.4])?,
        0.1,
    )?;
    assert!((run.invariant("lower_speed").unwrap() + 0.4).abs() < 1e-15);
    Ok(())
}

hamiltonian! {
    /// Its mass matrix has rank one if `inertia` is zero, which rounding hides.
    struct Skate { inertia: f64 }

    impl Skate {
        fn lagrangian(&self, q: [f64; 2], v: [f64; 2]) -> f64 {
            (v[0] * (0.1 + q[0].cos()) + 1e-9 * v[1] * (0.2 + q[0].sin())).powi(2) + self.inertia * v[1] * v[1]
        }
    }
}

#[test]
fn velocities_that_make_no_state_are_refused() {
    let from = |inertia: f64, v: [f64; 2]| State::from_velocity(&Skate { inertia }, [0.3, 0.0], v);
    assert!(from(1e-18, [1.0, 2.0]).is_ok());
    assert_refused(
        from(0.0, [1.0, 2.0]),
        &["q = [0.3, 0.0]", "mass matrix", "singular"],
    );
    assert_refused(from(1.0, [1.0, f64::NAN]), &["v = [1.0, NaN]", "finite"]);
    assert_refused(
        State::from_velocity(&OSCILLATOR, 1.0, 0.0),
        &["Oscillator", "State { p, q }"],
    );
}

/// The force is 1 where sinc t > 0.1 and for a short while near t = 500, and nothing before warns of that.
#[test]
fn adaptive_steps_find_switches_in_special_functions() -> Outcome {
    let pushed = hamiltonian!(|p: f64, q: f64, t: f64| {
        let pulse = 0.5 * (erf(10.0 * (t - 500.0)) - erf(10.0 * (t - 501.0)));
        0.5 * p * p - q * (pulse + if sinc(t) > 0.1 { 1.0 } else { 0.0 })
    });
    // The three roots of sin t = t/10, by bisection.
    let root = |mut ends: [f64; 2]| {
        for _ in 0..60 {
            let middle = 0.5 * (ends[0] + ends[1]);
            ends[usize::from(middle.sin() < 0.1 * middle)] = middle;
        }
        ends[0]
    };
    let impulse = 1.0 + root([1.0, 3.0]) + root([8.0, 9.0]) - root([8.0, 6.0]);
    let run = adapted(pushed, State { p: 0.0, q: 0.0 }, 1000.0)?;
    assert!((run.state().p - impulse).abs() < 1e-12, "{run}: {impulse}");
    Ok(())
}
