//! Tangent maps and chaos indicators.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use hamiltonian_runtime::nalgebra::DMatrix;
use hamiltonian_workspace::paper::chaotic_orbit;

fn check<H: Hamiltonian<Coordinates = [f64; 2]>>(
    system: H,
    scheme: impl Scheme,
    start: State<[f64; 2]>,
    solver: Solver,
) -> Outcome {
    let (h, time, epsilon) = (0.2, 0.7, 1e-6);
    let run = Integrator::with_options(
        system.clone(),
        scheme.clone(),
        start,
        h,
        Options::new().solver(solver),
    )?;
    let moved = |column: usize, by: f64| {
        let mut start = start;
        *[&mut start.p, &mut start.q][column / 2]
            .get_mut(column % 2)
            .unwrap() += by;
        flat(&end(system.clone(), scheme.clone(), start, h, time).unwrap())
    };
    let columns = [0, 1, 2, 3].map(|column| (moved(column, epsilon), moved(column, -epsilon)));
    let differences = DMatrix::from_fn(4, 4, |row, column| {
        (columns[column].0[row] - columns[column].1[row]) / (2.0 * epsilon)
    });
    let error = (run.tangent_map(time)? - differences).amax();
    assert!(error < 1e-8, "{run}: {error:e}");
    Ok(())
}

#[test]
fn tangent_maps_match_finite_differences() -> Outcome {
    for solver in [Solver::Auto, Solver::Newton] {
        with_implicit_schemes!(scheme {
            check(DoublePendulum, scheme, SWINGING, solver)?;
        });
        for order in [1, 2, 4] {
            check(DoublePendulum, Equip::new(order), SWINGING, solver)?;
        }
        with_each!(scheme in [Gauss::new(4), Splitting::new(4), scheme_i(0.3)] {
            check(HenonHeiles, scheme, chaotic_orbit(), solver)?;
        });
    }
    Ok(())
}

#[test]
fn the_monodromy_of_the_oscillator_is_a_rotation() -> Outcome {
    let mut run = Integrator::new(OSCILLATOR, Gauss::new(16), RELEASED, 0.3)?;
    run.advance_to(1.0)?;
    let (sin, cos) = 2_f64.sin_cos();
    assert!(
        (run.monodromy(2.0)? - DMatrix::from_row_slice(2, 2, &[cos, -sin, sin, cos])).amax()
            < 1e-15
    );
    assert_eq!(run.time(), 1.0);
    assert_refused(
        symplecticity_defect(&DMatrix::zeros(3, 3)),
        &["(3, 3)", "even"],
    );
    Ok(())
}

#[test]
fn megno_tells_order_from_chaos() -> Outcome {
    let regular = Integrator::new(Pendulum, Splitting::new(4), State { p: 0.0, q: 2.0 }, 0.5)?
        .megno(20_000.0)?;
    assert!((regular - 2.0).abs() < 0.02, "{regular}");
    let chaotic = Integrator::new(
        HenonHeiles,
        Splitting::new(4),
        HenonHeiles::on_section(0.16, -0.2, 0.0),
        0.25,
    )?;
    let (early, late) = (chaotic.megno(500.0)?, chaotic.megno(5000.0)?);
    assert!(early > 5.0 && late > 4.0 * early, "{early}, {late}");
    assert_refused(chaotic.megno(0.1), &["at least one step"]);
    Ok(())
}

#[test]
fn lyapunov_exponents_come_in_pairs() -> Outcome {
    let run = Integrator::new(
        HenonHeiles,
        Splitting::new(4),
        HenonHeiles::on_section(0.16, -0.2, 0.0),
        0.25,
    )?;
    let spectrum = run.lyapunov_spectrum(2000.0)?;
    assert!(
        spectrum[0] > 0.04 && spectrum[1].abs() < 0.005,
        "{spectrum:?}"
    );
    assert!(
        (spectrum[0] + spectrum[3]).abs() < 1e-10 && (spectrum[1] + spectrum[2]).abs() < 1e-10,
        "{spectrum:?}"
    );
    assert_refused(run.lyapunov_exponents(5, 1.0), &["1 to 4"]);
    Ok(())
}

#[test]
fn indicators_do_not_depend_on_units() -> Outcome {
    let indicators = |m: f64| {
        let run = Integrator::new(
            hamiltonian!(|p: f64, q: f64| p * p / (2.0 * m) - m * q.cos()),
            Splitting::new(4),
            State { p: 0.0, q: 2.0 },
            0.5,
        )?;
        Ok([run.lyapunov_spectrum(500.0)?, vec![run.megno(500.0)?]].concat())
    };
    assert!(indicators(1.0)?[2] > 1.0, "MEGNO tends to 2 on this orbit");
    for m in [1e-26, 1e-3, 1e24] {
        assert!(
            largest(
                indicators(m)?
                    .iter()
                    .zip(indicators(1.0)?)
                    .map(|(a, b)| a - b)
            ) < 1e-9,
            "{m}"
        );
    }
    Ok(())
}

/// At the top of the pendulum, nearby orbits part like eᵗ, far beyond the range of `f64` by t = 1000.
#[test]
fn indicators_renormalise() -> Outcome {
    let top = Integrator::new(
        hamiltonian!(|p: f64, q: f64| 0.5 * p * p + q.cos()),
        Splitting::new(8),
        State { p: 0.0, q: 0.0 },
        0.5,
    )?;
    assert!((top.lyapunov_exponents(1, -1000.0)?[0] - 1.0).abs() < 5e-3);
    assert!((top.megno(1000.0)? / 500.0 - 1.0).abs() < 5e-3);
    assert!(top.tangent_map(1000.0).is_err());
    Ok(())
}

#[test]
fn adaptive_and_variable_steps_give_the_map_of_the_flow() -> Outcome {
    let (planet, start) = (Kepler { mu: 0.0075 }, Kepler::pericentre(0.6));
    let mut fixed = Integrator::new(planet.clone(), Gauss::new(16), start, 0.02)?;
    let mut variable = Integrator::with_variable_steps(
        planet.clone(),
        Gauss::new(16),
        start,
        0.1,
        Options::new(),
    )?;
    let mut adaptive = Integrator::adaptive(planet, start)?;
    fixed
        .advance_to(1.0)
        .and(variable.advance_to(1.0))
        .and(adaptive.advance_to(1.0))?;
    for time in [6.0, -1.5] {
        let exact = fixed.tangent_map(time)?;
        for map in [variable.tangent_map(time)?, adaptive.tangent_map(time)?] {
            assert!(
                (&map - &exact).amax() < 1e-11 * exact.amax(),
                "{map} {exact}"
            );
        }
    }
    for megno in [variable.megno(600.0)?, adaptive.megno(600.0)?] {
        assert!((megno - 2.0).abs() < 0.15, "{megno}");
    }
    for spectrum in [
        variable.lyapunov_spectrum(100.0)?,
        adaptive.lyapunov_spectrum(100.0)?,
    ] {
        assert!(
            spectrum[0] > 0.01 && spectrum[0] < 0.1 && (spectrum[0] + spectrum[3]).abs() < 1e-9,
            "{spectrum:?}"
        );
    }
    Ok(())
}

/// The orbit alone would allow any step here.
#[test]
fn an_adaptive_run_resolves_the_tangent_map_of_a_rest_point() -> Outcome {
    let run = Integrator::adaptive(Pendulum, State { p: 0.0, q: 0.0 })?;
    let map = run.monodromy(30.0)?;
    assert!(
        (map[(1, 0)] - 30_f64.sin()).abs() < 1e-14 && (map[(1, 1)] - 30_f64.cos()).abs() < 1e-14
    );
    assert!(run.megno(300.0)?.abs() < 0.05);
    let upright = Integrator::adaptive(Oscillator { omega: 0.0 }, RELEASED)?;
    assert!((upright.tangent_map(7.0)?[(1, 0)] - 7.0).abs() < 1e-14);
    Ok(())
}

#[test]
fn an_adaptive_run_finds_the_exponent_of_a_chaotic_orbit() -> Outcome {
    let run = Integrator::adaptive(HenonHeiles, HenonHeiles::on_section(0.16, -0.2, 0.0))?;
    assert!(run.lyapunov_exponents(1, 1000.0)?[0] > 0.04 && run.megno(1000.0)? > 10.0);
    assert_refused(run.megno(0.0), &["duration"]);
    Ok(())
}

#[test]
fn a_late_start_does_not_round_the_period() -> Outcome {
    let run = Integrator::with_options(
        OSCILLATOR,
        Gauss::new(16),
        RELEASED,
        0.25,
        Options::new().start_time(1.7e9),
    )?;
    assert!((run.monodromy(1.1)?[(1, 0)] - 1.1_f64.sin()).abs() < 1e-13);
    Ok(())
}

#[test]
fn a_rate_that_is_rounding_alone_does_not_stop_an_adaptive_tangent_map() -> Outcome {
    // A symmetric top in Euler's angles, whose torque about its axis cancels only in the numbers.
    let top = hamiltonian!(|p: [f64; 3], q: [f64; 3]| {
        let (across, (sin, cos)) = ((p[0] - p[2] * q[1].cos()) / q[1].sin(), q[2].sin_cos());
        let spin = [across * sin + p[1] * cos, across * cos - p[1] * sin];
        0.25 * (spin[0] * spin[0] + spin[1] * spin[1]) + 0.5 * p[2] * p[2] + q[1].cos()
    });
    let (p, q) = ([0.3, 0.2, 1.0], [0.0, 1.0, 0.4]);
    let map = Integrator::adaptive(top, State { p, q })?.tangent_map(2.0)?;
    let kept = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
    assert!(largest(map.row(2).iter().zip(kept).map(|(a, b)| a - b)) < 1e-14);
    assert!(symplecticity_defect(&map)? < 1e-14);
    Ok(())
}
