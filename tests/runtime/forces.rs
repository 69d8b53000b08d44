//! Forces beyond H, against closed forms.

use std::f64::consts::TAU;

use hamiltonian_runtime::nalgebra::DMatrix;
use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    pub struct Damped { pub mass: f64, pub drag: f64 }

    impl Damped {
        fn energy(&self, p: f64, q: f64) -> f64 { 0.5 * (p * p / self.mass + self.mass * q * q) }

        #[force]
        fn friction(&self, v: f64) -> f64 { -self.drag * self.mass * v }

        #[integral]
        fn square(v: f64) -> f64 { v * v }
    }
}

/// From [`RELEASED`], whatever the mass: q and v of q̈ + γq̇ + q = 0.
pub fn damped(drag: f64, t: f64) -> [f64; 2] {
    let (omega, decay) = ((1.0 - 0.25 * drag * drag).sqrt(), (-0.5 * drag * t).exp());
    let (sin, cos) = (omega * t).sin_cos();
    [
        decay * (cos + 0.5 * drag / omega * sin),
        -decay * sin / omega,
    ]
}

pub const DAMPED: Damped = Damped {
    mass: 2.0,
    drag: 0.3,
};

/// The errors of the state, of the work and of the integral of v², which the loss of energy gives.
fn errors<S>(run: &Integrator<Damped, S>) -> Result<[f64; 3], Error> {
    let ([q, v], State { p: own_p, q: own_q }) = (damped(0.3, run.time()), run.state());
    let work = q * q + v * v - 1.0;
    Ok([
        (own_q - q).hypot(0.5 * own_p - v),
        run.work() - work,
        run.integral("square")? + work / 0.6,
    ]
    .map(f64::abs))
}

fn assert_order(scheme: impl Scheme, step: f64) -> Outcome {
    let at = |h: f64| {
        let mut run = Integrator::new(DAMPED, scheme.clone(), RELEASED, h)?;
        run.advance_to(8.0)?;
        errors(&run)
    };
    for (coarse, fine) in at(step)?.into_iter().zip(at(0.5 * step)?) {
        let order = (coarse / fine).log2();
        assert!(
            order > scheme.order() as f64 - 0.4 && coarse < 0.02,
            "{scheme} has order {order}, from {coarse:e}"
        );
    }
    Ok(())
}

#[test]
fn each_scheme_keeps_its_order_on_a_damped_oscillator() -> Outcome {
    for (order, step) in [(2, 0.125), (4, 0.25), (6, 0.5), (8, 1.0), (10, 1.0)] {
        assert_order(Gauss::new(order), step)?;
        assert_order(Splitting::new(order), step)?;
    }
    let mut run = Integrator::adaptive(DAMPED, RELEASED)?;
    for t in [0.3, 8.0, 8.01, 30.0, 5.0] {
        run.advance_to(t)?;
        assert!(
            largest(errors(&run)?) < 1e-14 && run.energy_error().abs() < 1e-14,
            "at {t}: {:?}",
            errors(&run)
        );
    }
    Ok(())
}

#[test]
fn without_its_force_a_scheme_is_itself_again() -> Outcome {
    let free = Damped {
        mass: 1.0,
        drag: 0.0,
    };
    for order in [2, 4, 6, 8, 10] {
        let scheme = Splitting::new(order);
        let [with, without] = [
            end(free.clone(), scheme, RELEASED, 0.5, 50.0)?,
            end(OSCILLATOR, scheme, RELEASED, 0.5, 50.0)?,
        ];
        assert!(distance(&with, &without) < 1e-14, "{scheme}");
    }
    Ok(())
}

#[test]
fn a_scheme_that_would_ignore_the_force_says_which_to_use() {
    for scheme in [
        "scheme_ii(0.5)",
        "Composition::new(4, 0.0)",
        "Equip::new(2)",
        "Equip::gauss(4)",
        "Avf::new()",
    ] {
        let scheme: AnyScheme = scheme.parse().unwrap();
        assert_refused(
            Integrator::new(DAMPED, scheme, RELEASED, 0.1),
            &["ignore the `#[force]`", "Gauss::new"],
        );
    }
}

#[test]
fn derivatives_see_the_force() -> Outcome {
    // q = e^(−γt/2) (cos ωt + (γ/2ω) sin ωt), differentiated by differences of order 4.
    let (t, h) = (4.0, 1e-3);
    let q = |k: f64| damped(0.3 + k * h, t)[0];
    let slope = (8.0 * (q(1.0) - q(-1.0)) - q(2.0) + q(-2.0)) / (12.0 * h);
    let check = |map: DMatrix<f64>, by_drag: f64| {
        assert!(
            (map.determinant() - (-0.3 * t).exp()).abs() < 1e-11
                && (map[(1, 1)] - q(0.0)).abs() < 1e-11,
            "{map}"
        );
        assert!((by_drag - slope).abs() < 1e-10, "{by_drag} for {slope}");
    };
    let run = Integrator::adaptive(DAMPED, RELEASED)?;
    check(
        run.tangent_map(t)?,
        run.sensitivity(|own| &mut own.drag, [t])?[0].q,
    );
    let point = run
        .derivatives_at(|own| vec![&mut own.drag], [t])?
        .remove(0);
    check(point.by_start, point.by_parameters[0].q);
    with_each!(scheme in [Gauss::new(12), Splitting::new(8)] {
        let run = Integrator::new(DAMPED, scheme, RELEASED, 0.125)?;
        check(run.tangent_map(t)?, run.sensitivity(|own| &mut own.drag, [t])?[0].q);
    });
    Ok(())
}

#[test]
fn newtons_method_takes_a_stiff_drag() -> Outcome {
    // The slow mode of q̈ + γq̇ + q = 0, on which v = λq.
    let drag = 1e4_f64;
    let lambda = -2.0 / (drag + (drag * drag - 4.0).sqrt());
    let mut run = Integrator::new(
        Damped { mass: 1.0, drag },
        Gauss::new(8),
        State { p: lambda, q: 1.0 },
        100.0,
    )?;
    run.advance_to(1e4)?;
    assert!(
        (run.state().q - (lambda * 1e4).exp()).abs() < 1e-12 && run.energy_error().abs() < 1e-12
    );
    assert!((1..2000).contains(&run.statistics().newton_iterations));
    let mut run = Integrator::new(Damped { mass: 1.0, drag }, Splitting::new(2), RELEASED, 0.1)?;
    assert!(matches!(
        run.advance_to(1.0),
        Err(Error::NoConvergence { .. })
    ));
    Ok(())
}

#[test]
fn the_guard_tells_work_from_error() -> Outcome {
    // The force puts in a thousand times the first energy.
    let mut run = Integrator::new(
        Damped {
            mass: 1.0,
            drag: -0.1,
        },
        Splitting::new(2),
        RELEASED,
        0.1,
    )?;
    run.advance_to(80.0)?;
    assert!(run.work() > 1000.0 && run.energy_error().abs() < 0.01 * run.work());
    let mut run = Integrator::new(
        Damped {
            mass: 1.0,
            drag: 0.01,
        },
        Splitting::new(2),
        RELEASED,
        2.5,
    )?;
    assert!(matches!(
        run.advance_to(100.0),
        Err(Error::EnergyLost { .. })
    ));
    Ok(())
}

hamiltonian! {
    /// A grain of dust in sunlight, with η = βGM/c.
    struct Grain { eta: f64 }

    impl Grain {
        fn energy(p: Vector2<f64>, q: Vector2<f64>) -> f64 { 0.5 * p.norm_squared() - 1.0 / q.norm() }

        #[force]
        fn aberration(&self, q: Vector2<f64>, v: Vector2<f64>) -> Vector2<f64> { -self.eta / q.norm_squared() * v }

        #[force]
        fn doppler(&self, q: Vector2<f64>, v: Vector2<f64>) -> Vector2<f64> { -self.eta * q.dot(&v) / q.norm_squared().powi(2) * q }

        #[integral]
        fn angle(q: Vector2<f64>, v: Vector2<f64>) -> f64 { q.perp(&v) / q.norm_squared() }
    }
}

#[test]
fn a_grain_spirals_in_by_poynting_robertson_drag() -> Outcome {
    let (eta, start) = (
        1e-4,
        State {
            p: Vector2::new(0.0, 3.0_f64.sqrt()),
            q: Vector2::new(0.5, 0.0),
        },
    );
    let mut run = Integrator::adaptive(Grain { eta }, start)?;
    let pericentre = Event::new(|_, state: &State<Vector2<f64>>| state.q.dot(&state.p)).rising();
    let last = run.section(&pericentre, 600.0)?.pop().unwrap();
    // The torque is −ηθ̇, exactly.
    let momentum = last.state.q.perp(&last.state.p);
    assert!((momentum + eta * last.integral("angle").unwrap() - 0.75_f64.sqrt()).abs() < 1e-13);
    assert!(last.energy_error.abs() < 1e-13 && last.work.unwrap() < -0.1);
    // Wyatt and Whipple (1950): on average, a(1 − e²)/e^(4/5) is constant.
    let e = (1.0 + 2.0 * last.energy * momentum * momentum).sqrt();
    assert!(
        e < 0.43
            && (momentum.powi(2) / e.powf(0.8) / (0.75 / 0.5_f64.powf(0.8)) - 1.0).abs() < 1e-5,
        "{e}"
    );

    // On a circle, r² = 1 − 4ηt.
    let start = State {
        p: Vector2::new(-2.0 * eta, 1.0),
        q: Vector2::new(1.0, 0.0),
    };
    with_each!(scheme in [Gauss::new(8), Splitting::new(6)] {
        let last = end(Grain { eta }, scheme, start, 0.1, 1000.0)?;
        assert!((last.q.norm_squared() - 0.6).abs() < 1e-6, "{scheme}: {}", last.q.norm_squared());
    });
    Ok(())
}

hamiltonian! {
    /// A damped oscillator in the coordinate q = asinh x, pushed from t = 1 on.
    struct Stretched { push: f64 }

    impl Stretched {
        fn lagrangian(q: f64, v: f64) -> f64 { 0.5 * ((q.cosh() * v).powi(2) - q.sinh().powi(2)) }

        #[force]
        fn outside(&self, q: f64, v: f64, t: f64) -> f64 {
            q.cosh() * (if t > 1.0 { self.push } else { 0.0 } - 0.3 * q.cosh() * v)
        }
    }
}

#[test]
fn a_lagrangian_takes_a_force_that_switches_on() -> Outcome {
    let start = State {
        p: 0.0,
        q: 1.0_f64.asinh(),
    };
    let exact = damped(0.3, 5.0)[0] + 0.5 * (1.0 - damped(0.3, 4.0)[0]);
    let run = adapted(Stretched { push: 0.5 }, start, 5.0)?;
    assert!((run.state().q.sinh() - exact).abs() < 1e-14 && run.energy_error().abs() < 1e-14);
    assert!(
        (end(Stretched { push: 0.5 }, Gauss::new(16), start, 0.25, 5.0)?
            .q
            .sinh()
            - exact)
            .abs()
            < 1e-13
    );
    Ok(())
}

hamiltonian! {
    /// A block on a spring and on a rough floor. Below q = 0 it is in honey as well.
    struct Block { friction: f64, honey: f64 }

    impl Block {
        fn energy(p: f64, q: f64) -> f64 { 0.5 * (p * p + q * q) }

        #[force]
        fn floor(&self, q: f64, v: f64) -> f64 {
            -self.friction * v.signum() - if q < 0.0 { self.honey * v } else { 0.0 }
        }
    }
}

#[test]
fn the_switches_of_a_force_are_found() -> Outcome {
    // Each half swing in the honey takes π/ω, and leaves e^(−γπ/2ω) of the speed.
    let (block, half) = (
        Block {
            friction: 0.0,
            honey: 0.3,
        },
        0.5 * TAU / (1.0 - 0.0225_f64).sqrt(),
    );
    let (start, time, exact) = (
        State { p: 1.0, q: 0.0 },
        3.0 * (0.5 * TAU + half) + 1.0,
        (-0.45 * half).exp() * 1.0_f64.sin(),
    );
    assert!((adapted(block.clone(), start, time)?.state().q - exact).abs() < 1e-14);
    assert!((end(block.clone(), Gauss::new(12), start, 0.3, time)?.q - exact).abs() < 1e-12);
    assert!((end(block, Splitting::new(8), start, 0.2, time)?.q - exact).abs() < 1e-9);
    Ok(())
}

hamiltonian! {
    struct Puck;

    impl Puck {
        fn energy(p: Vector2<f64>, _q: Vector2<f64>) -> f64 { 0.5 * p.norm_squared() }

        #[force]
        fn ice(v: Vector2<f64>) -> Vector2<f64> { -v / v.norm() }
    }
}

#[test]
fn dry_friction_slides_exactly_and_is_refused_where_it_sticks() -> Outcome {
    // Each half swing loses 0.24, and the fourth ends at 0.04, which friction holds.
    fn check<S: Scheme>(mut run: Integrator<Block, S>, accuracy: f64) -> Outcome {
        run.advance_to(1.75 * TAU)?;
        assert!(
            (run.state().q + 0.12).abs() < accuracy && (run.state().p - 0.16).abs() < accuracy,
            "{:?}",
            run.state()
        );
        assert_refused(run.advance_to(20.0), &["dry friction", "tanh"]);
        assert!((run.time() - 2.0 * TAU).abs() < 0.31 && run.statistics().steps < 200);
        Ok(())
    }
    let block = Block {
        friction: 0.12,
        honey: 0.0,
    };
    check(Integrator::adaptive(block.clone(), RELEASED)?, 1e-14)?;
    check(
        Integrator::new(block.clone(), Gauss::new(12), RELEASED, 0.3)?,
        1e-12,
    )?;
    check(
        Integrator::new(block, Splitting::new(4), RELEASED, 0.1)?,
        1e-6,
    )?;

    let start = State {
        p: Vector2::new(0.6, 0.8),
        q: Vector2::zeros(),
    };
    let mut run = Integrator::adaptive(Puck, start)?;
    assert!(run.advance_to(2.0).is_err());
    assert!((run.time() - 1.0).abs() < 1e-6 && (run.state().q.norm() - 0.5).abs() < 1e-12);
    assert!(end(Puck, Gauss::new(4), start, 0.03, 2.0).is_err());
    assert!(end(Puck, Splitting::new(2), start, 0.03, 2.0).is_err());
    Ok(())
}

hamiltonian! {
    /// A pendulum with a torque. It comes to rest where two forces cancel.
    struct Twisted;

    impl Twisted {
        fn energy(p: f64, q: f64) -> f64 { 0.5 * p * p - q.cos() }

        #[force]
        fn outside(v: f64) -> f64 { 0.3 - 0.5 * v }
    }
}

#[test]
fn an_orbit_settles_at_an_equilibrium() -> Outcome {
    let run = adapted(Twisted, RELEASED, 1000.0)?;
    assert!(run.statistics().steps < 1000, "{:?}", run.statistics());
    let fixed = [
        end(Twisted, Gauss::new(8), RELEASED, 0.5, 1000.0)?,
        end(Twisted, Splitting::new(2), RELEASED, 0.5, 1000.0)?,
    ];
    assert!(
        fixed
            .iter()
            .chain([run.state()])
            .all(|state| gap([state.p, state.q], [0.0, 0.3_f64.asin()]) < 1e-14)
    );
    Ok(())
}

hamiltonian! {
    /// A bead on a hoop. Its speed falls as e^(−γt).
    pub struct Bead { pub drag: f64, pub weight: f64 }

    impl Bead {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 { 0.25 * p.norm_squared() + self.weight * q.z }

        #[constraint]
        fn sphere(q: Vector3<f64>) -> f64 { q.norm_squared() - 1.0 }

        #[force]
        fn air(&self, p: Vector3<f64>) -> Vector3<f64> { -self.drag * p }

        #[integral]
        fn height(q: Vector3<f64>) -> f64 { q.z }
    }
}

#[test]
fn rattle_takes_a_force_at_its_order() -> Outcome {
    let start = State {
        p: Vector3::new(0.0, 2.0, 0.0),
        q: Vector3::x(),
    };
    let angle = (1.0 - (-0.3 * 4.0_f64).exp()) / 0.3;
    for order in [2, 4] {
        let errors = |h: f64| {
            let mut run = Integrator::new(
                Bead {
                    drag: 0.3,
                    weight: 0.0,
                },
                Rattle::new(order),
                start,
                h,
            )?;
            run.advance_to(4.0)?;
            Ok::<_, Error>([
                (run.state().q - Vector3::new(angle.cos(), angle.sin(), 0.0)).norm(),
                run.work() - (-2.4_f64).exp_m1(),
            ])
        };
        for (coarse, fine) in errors(0.1)?.into_iter().zip(errors(0.05)?) {
            assert!(
                ((coarse / fine).log2() - order as f64).abs() < 0.1,
                "{order}: {coarse:e}, {fine:e}"
            );
        }
    }
    Ok(())
}
