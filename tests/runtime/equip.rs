//! EQUIP beyond the paper's runs.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use hamiltonian_runtime::LambdaSolver;
use hamiltonian_workspace::paper::chaotic_orbit;

fn keeps_the_energy<H: Hamiltonian>(
    make: Maker<H, Equip>,
    system: H,
    start: State<H::Coordinates>,
) -> Outcome {
    for (order, steps) in [(2, 20_000), (4, 4000), (6, 2000), (8, 300)] {
        let mut run = make(system.clone(), Equip::new(order), start.clone(), 0.02)?;
        let (mut off, mut second) = (0, 0);
        for _ in 0..steps {
            run.step()?;
            let found = run.tuning().unwrap().found;
            assert!(
                run.energy_error().abs() <= 1e-14 || found == Found::Missed,
                "{run}"
            );
            off += u64::from(found == Found::Missed);
            second += u64::from(found == Found::SecondParameter);
        }
        assert_moved(&run, &start);
        assert_eq!(
            (
                run.statistics().missed_steps,
                run.statistics().second_parameter_steps
            ),
            (off, second)
        );
        assert!(
            off * 1000 <= steps && run.energy_error().abs() <= 1e-14,
            "{run}: {off} misses"
        );
        assert!(
            second > 0 || order > 4 || H::NAME != "DoublePendulum",
            "{run}"
        );
    }
    Ok(())
}

#[test]
fn on_the_pendulum() -> Outcome {
    keeps_the_energy(Integrator::new, Pendulum, State { p: 0.0, q: 2.0 })
}

#[test]
fn on_the_double_pendulum() -> Outcome {
    keeps_the_energy(
        Integrator::new,
        DoublePendulum,
        trajectory("double_pendulum", [0.0; 2]).start,
    )
}

#[test]
fn on_henon_heiles() -> Outcome {
    keeps_the_energy(Integrator::new, HenonHeiles, chaotic_orbit())
}

#[test]
fn the_reported_lambda_is_the_root_nearest_one_half() -> Outcome {
    let mut run = Integrator::new(DoublePendulum, scheme_v(), SWINGING, 0.1)?;
    let mut roots = 0;
    for _ in 0..40 {
        let (before, error) = (*run.state(), run.energy_error());
        run.step()?;
        let tuning = run.tuning().unwrap();
        let defect = |lambda: f64| {
            let mut plain = Integrator::new(DoublePendulum, scheme_iii(lambda), before, 0.1)?;
            plain.step().map(|()| plain.energy_error() + error)
        };
        let reach = if tuning.found == Found::Lambda {
            0.99 * (tuning.lambda - 0.5).abs()
        } else {
            1.0
        };
        for k in -10..=10 {
            assert!(
                defect(0.5 + reach * f64::from(k) / 10.0)? * defect(0.5)? > 0.0,
                "{run}: {tuning:?}"
            );
        }
        if tuning.found == Found::Lambda {
            assert!(
                distance(
                    run.state(),
                    &end(DoublePendulum, scheme_iii(tuning.lambda), before, 0.1, 0.1)?
                ) < 1e-15
            );
            roots += 1;
        }
    }
    assert!(roots > 20);
    Ok(())
}

#[test]
fn strict_mode_stops_at_the_step_that_would_be_counted() -> Outcome {
    let mut lenient = Integrator::new(DoublePendulum, scheme_iv(), SWINGING, 0.05)?;
    let mut last_good = lenient.sample();
    while lenient.step().is_ok() && lenient.statistics().missed_steps == 0 {
        last_good = lenient.sample();
    }
    let mut strict = Integrator::new(DoublePendulum, scheme_iv().strict(), SWINGING, 0.05)?;
    assert!(
        matches!(strict.advance_to(1e3), Err(Error::NoRoot { time, .. }) if time == last_good.time)
    );
    assert_eq!(strict.sample(), last_good);

    assert!(lenient.energy_error().abs() > 1e-12);
    assert!(
        lenient
            .states()
            .take(20)
            .any(|sample| sample.unwrap().energy_error.abs() < 1e-14),
        "the defect is taken back"
    );
    Ok(())
}

#[test]
fn an_invariant_can_be_kept_in_place_of_the_energy() -> Outcome {
    let lenz = |scheme: Equip| {
        worst(
            &mut Integrator::new(Kepler { mu: 0.0 }, scheme, Kepler::pericentre(0.6), 0.02)?,
            1000,
            |run| run.invariant("lenz").unwrap(),
        )
    };
    assert!(lenz(scheme_v().keep("lenz"))? < 1e-14);
    assert!(lenz(scheme_v())? > 1e-5);
    assert_refused(lenz(scheme_v().keep("spin")), &["spin", "angular_momentum"]);
    Ok(())
}

#[test]
fn degenerate_defects_leave_lambda_at_one_half() -> Outcome {
    fn check<H: Hamiltonian>(system: H, start: State<H::Coordinates>, h: f64) -> Outcome {
        for order in [1, 2, 4] {
            let mut run =
                Integrator::new(system.clone(), Equip::new(order).strict(), start.clone(), h)?;
            assert_eq!(
                worst(&mut run, 100, |run| run.tuning().unwrap().lambda - 0.5)?,
                0.0,
                "{run}"
            );
        }
        Ok(())
    }
    check(OSCILLATOR, RELEASED, 0.1)?;
    check(Pendulum, State { p: 0.0, q: 0.0 }, 0.1)?;
    check(DoublePendulum, SWINGING, 1e-9)?;
    check(
        hamiltonian!(|p: f64, q: f64| 0.5 * p * p + 1.0 - q.cos()),
        State { p: 0.0, q: 1e-5 },
        0.1,
    )
}

#[test]
fn zero_energy_backward_steps_and_newton_work() -> Outcome {
    let parabola = State {
        p: [0.0, 1.0],
        q: [2.0, 0.0],
    };
    for (order, h, solver) in [
        (1, 0.05, Solver::Auto),
        (2, -0.05, Solver::Auto),
        (4, -0.2, Solver::Newton),
    ] {
        let mut run = Integrator::with_options(
            Kepler { mu: 0.0 },
            Equip::new(order),
            parabola,
            h,
            Options::new().solver(solver),
        )?;
        assert!(worst(&mut run, 100, Integrator::energy)? < 2e-15, "{run}");
    }
    Ok(())
}

#[test]
fn the_solver_is_safe_on_hard_defects() {
    let solver = LambdaSolver::new(1e-15);
    let lambda =
        |defect: fn(f64) -> f64| solver.solve(|lambda, _| defect(lambda - 0.5)).lambda - 0.5;
    assert!(
        (lambda(|x| (x - 0.40) * (x - 0.41)) - 0.40).abs() < 1e-12,
        "two roots in one cell"
    );
    assert!(
        (lambda(|x| (20.0 * (x + 0.5)).tanh()) + 0.5).abs() < 1e-14,
        "far from a polynomial"
    );
    assert!(
        (lambda(|x| if x.abs() > 0.3 { f64::NAN } else { x - 0.1 }) - 0.1).abs() < 1e-14,
        "steps that fail"
    );
    let none = solver
        .second_parameter(false)
        .solve(|lambda, m| (lambda - 0.8).powi(2) + 0.01 + m);
    assert!(none.found == Found::Missed && (none.defect - 0.01).abs() < 1e-12);
    assert_eq!(solver.solve(|_, _| f64::NAN).found, Found::Missed);
}

#[test]
fn side_steps_are_not_counted_as_steps_with_the_second_parameter() -> Outcome {
    let start = trajectory("double_pendulum", [0.0; 2]).start;
    let [mut run, mut quiet] =
        [(); 2].map(|()| Integrator::new(DoublePendulum, scheme_v(), start, 0.02).unwrap());
    let times = (1..=2000)
        .map(|k| 0.02 * f64::from(k) - 0.001)
        .chain([40.0]);
    run.sample_at(times)
        .try_for_each(|sample| sample.map(|_| ()))?;
    quiet.advance_to(40.0)?;
    let [counted, expected] = [run, quiet].map(|run| run.statistics().second_parameter_steps);
    assert!(
        expected > 0 && counted == expected,
        "{counted} against {expected}"
    );
    Ok(())
}
