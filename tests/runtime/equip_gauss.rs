//! EQUIP on Gauss collocation.

use hamiltonian_runtime::nalgebra::DVector;
use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::paper::chaotic_orbit;

use crate::common::*;

const PLANET: Kepler = Kepler { mu: 0.0075 };

#[test]
fn every_order_keeps_the_energy_where_gauss_does_not() -> Outcome {
    fn check<H: Hamiltonian>(system: H, start: State<H::Coordinates>, h: f64) -> Outcome {
        for order in (4..=16).step_by(2) {
            let h = h * order as f64;
            let mut plain = Integrator::new(system.clone(), Gauss::new(order), start.clone(), h)?;
            assert!(
                worst(&mut plain, 200, Integrator::energy_error)? > 1e-12,
                "{plain}"
            );
            let mut run = Integrator::new(system.clone(), Equip::gauss(order), start.clone(), h)?;
            let mut found = Vec::new();
            for _ in 0..200 {
                run.step()?;
                found.push(run.tuning().unwrap().found);
                assert!(
                    run.energy_error().abs() < 1e-14 || found.ends_with(&[Found::Missed]),
                    "{run}"
                );
            }
            let count = |kind: Found| found.iter().filter(|&&found| found == kind).count() as u64;
            let counts = run.statistics();
            assert_eq!(count(Found::Missed), counts.missed_steps);
            assert_eq!(count(Found::SecondParameter), counts.second_parameter_steps);
            assert!(
                counts.missed_steps <= if order == 4 { 10 } else { 0 },
                "{run}"
            );
            assert!(count(Found::Lambda) > 0, "{run}");
        }
        Ok(())
    }
    check(DoublePendulum, SWINGING, 0.03)?;
    check(HenonHeiles, chaotic_orbit(), 0.1)?;
    check(PLANET, Kepler::pericentre(0.6), 0.02)
}

/// The invariant is not of the form pᵀCq, and `Equip::new` loses it.
#[test]
fn any_quadratic_invariant_is_kept_too() -> Outcome {
    let dimer = hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
        let [a, b] = [p[0] * p[0] + q[0] * q[0], p[1] * p[1] + q[1] * q[1]];
        0.25 * (a * a + 2.0 * b * b) + p[0] * p[1] + q[0] * q[1]
    });
    let norm = |state: &State<[f64; 2]>| flat(state).iter().map(|x| x * x).sum::<f64>();
    let errors = |scheme: Equip| {
        let mut run = Integrator::new(dimer.clone(), scheme, SWINGING, 0.2)?;
        let norm = worst(&mut run, 100, |run| norm(run.state()) - norm(&SWINGING))?;
        Ok::<_, Error>([norm, run.energy_error().abs()])
    };
    assert!(largest(errors(Equip::gauss(6))?) < 1e-14);
    assert!(errors(Equip::new(2))?[0] > 1e-8);
    Ok(())
}

#[test]
fn the_order_is_that_of_gauss() -> Outcome {
    let start = Kepler::pericentre(0.6);
    for (order, steps) in [(4, 100.0), (6, 50.0), (8, 25.0)] {
        let error = |steps: f64| {
            let state = end(
                Kepler { mu: 0.0 },
                Equip::gauss(order),
                start,
                6.0 / steps,
                6.0,
            )?;
            Ok::<_, Error>(gap(state.q, on_ellipse(4, 6.0)))
        };
        let observed = (error(steps)? / error(4.0 * steps)?).log2() / 2.0;
        assert!((observed - order as f64).abs() < 1.0, "{order}: {observed}");
    }
    Ok(())
}

#[test]
fn another_invariant_backward_steps_and_newton_work() -> Outcome {
    for (h, solver) in [(0.1, Solver::Auto), (-0.1, Solver::Newton)] {
        let (scheme, options) = (Equip::gauss(6).keep("lenz"), Options::new().solver(solver));
        let mut run = Integrator::with_options(
            Kepler { mu: 0.0 },
            scheme,
            Kepler::pericentre(0.6),
            h,
            options,
        )?;
        // At the pericentre no parameter has a hold on it, and the next step takes the defect back.
        run.step()?;
        let lenz = worst(&mut run, 100, |run| run.invariant("lenz").unwrap())?;
        assert!(lenz < 1e-14 && run.statistics().missed_steps <= 1, "{run}");
        assert!((run.invariant("angular_momentum").unwrap() - 0.8).abs() < 1e-14);
    }
    Ok(())
}

#[test]
fn strict_mode_refuses_the_first_miss_but_not_the_rounding_of_a_quadratic_energy() -> Outcome {
    let mut lenient = Integrator::new(DoublePendulum, Equip::gauss(4), SWINGING, 0.1)?;
    let missed = lenient
        .states()
        .take(2000)
        .position(|sample| sample.unwrap().energy_error.abs() > 1e-13);
    let mut strict = Integrator::new(DoublePendulum, Equip::gauss(4).strict(), SWINGING, 0.1)?;
    assert!(matches!(
        strict.advance_to(200.0),
        Err(Error::NoRoot { .. })
    ));
    assert!(missed.is_some() && strict.energy_error().abs() < 1e-14);
    assert!((strict.time() + 0.1 - lenient.time()).abs() < 1e-9);

    let mut run = Integrator::new(OSCILLATOR, Equip::gauss(16).strict(), RELEASED, 1.5)?;
    run.advance_to(3000.0)?;
    assert!((run.state().q - 3000.0_f64.cos()).abs() < 1e-11, "{run}");
    Ok(())
}

#[test]
fn the_tangent_map_is_that_of_the_tuned_step() -> Outcome {
    for order in [4, 8] {
        let h = 0.05 * order as f64;
        let map =
            Integrator::new(DoublePendulum, Equip::gauss(order), SWINGING, h)?.tangent_map(h)?;
        let moved = |x: f64| {
            let start = State {
                q: [SWINGING.q[0] + x, SWINGING.q[1]],
                ..SWINGING
            };
            end(DoublePendulum, Equip::gauss(order), start, h, h)
                .map(|state| DVector::from(flat(&state)))
        };
        let difference = (moved(1e-5)? - moved(-1e-5)?) / 2e-5;
        let plain =
            Integrator::new(DoublePendulum, Gauss::new(order), SWINGING, h)?.tangent_map(h)?;
        assert!((map.column(2) - &difference).amax() < 1e-8, "{order}");
        assert!((plain.column(2) - &difference).amax() > 1e-6, "{order}");
    }
    Ok(())
}

#[test]
fn it_is_named_parsed_and_checked() -> Outcome {
    let scheme = Equip::gauss(12).keep("lenz").strict();
    assert_eq!(
        scheme.to_string(),
        "Equip::gauss(12).keep(\"lenz\").strict()"
    );
    assert_eq!(scheme.to_string().parse::<AnyScheme>()?, scheme.into());
    for order in [0, 2, 7, 18] {
        assert_refused(
            Integrator::new(OSCILLATOR, Equip::gauss(order), RELEASED, 0.1),
            &["4, 6, …, 16"],
        );
    }
    Ok(())
}

/// A search by solved steps alone takes over three times the iterations of Gauss.
#[test]
fn forecasts_spare_most_of_the_solves() -> Outcome {
    fn check<H: Hamiltonian>(system: H, start: State<H::Coordinates>, h: f64) -> Outcome {
        let mut plain = Integrator::new(system.clone(), Gauss::new(8), start.clone(), h)?;
        let mut run = Integrator::new(system, Equip::gauss(8).strict(), start, h)?;
        plain.advance_to(100.0 * h)?;
        run.advance_to(100.0 * h)?;
        let [own, other] = [run.statistics(), plain.statistics()].map(|counts| counts.iterations);
        assert!(2 * own < 5 * other, "{own} against {other}");
        Ok(())
    }
    check(DoublePendulum, SWINGING, 0.2)?;
    check(HenonHeiles, chaotic_orbit(), 0.8)
}
