//! The time grid.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

#[test]
fn the_end_time_is_met_with_no_sliver() -> Outcome {
    for (h, time, steps) in [
        (0.05 / 11.0, 0.05, 11),
        (0.1, 1.0, 10),
        (0.1, 0.3, 3),
        (-0.1, 0.7, 7),
    ] {
        let mut run = Integrator::new(OSCILLATOR, scheme_i(1.0), RELEASED, h)?;
        run.advance_to(time)?;
        assert_eq!(
            (
                run.time(),
                run.statistics().steps,
                run.statistics().evaluations
            ),
            (time, steps, steps)
        );
    }
    Ok(())
}

#[test]
fn output_does_not_change_the_trajectory() -> Outcome {
    with_all_schemes!(scheme {
        let mut run = Integrator::new(Pendulum, scheme.to_owned(), RELEASED, 0.1)?;
        let times: Vec<f64> = (1..=12).map(|k| 0.25 * f64::from(k)).collect();
        let samples: Vec<Sample<f64>> = run.sample_at(times.clone()).collect::<Result<_, _>>()?;
        assert!(samples.iter().map(|sample| sample.time).eq(times));
        assert_eq!(*run.state(), end(Pendulum, scheme.to_owned(), RELEASED, 0.1, 3.0)?, "{scheme}");
        assert_eq!(run.statistics().steps, 30);
    });
    Ok(())
}

#[test]
fn runs_go_both_ways() -> Outcome {
    let mut run = Integrator::new(OSCILLATOR, Gauss::new(8), RELEASED, 0.1)?;
    run.advance_to(-5.0)?;
    assert!((run.state().q - 5_f64.cos()).abs() < 1e-13);
    run.advance_to(0.0)?;
    assert!(distance(run.state(), &RELEASED) < 1e-15);
    Ok(())
}

#[test]
fn a_time_off_the_grid_has_the_schemes_accuracy() -> Outcome {
    with_each!(scheme in [Gauss::new(12), Generating::new(12, 0.3), Composition::new(12, 0.5)] {
        assert!((end(OSCILLATOR, scheme, RELEASED, 0.1, 0.05)?.q - 0.05_f64.cos()).abs() < 3e-16);
    });
    Ok(())
}

#[test]
fn a_step_goes_to_the_next_grid_point() -> Outcome {
    let mut run = Integrator::with_options(
        OSCILLATOR,
        Gauss::new(12),
        RELEASED,
        0.25,
        Options::new().start_time(10.0),
    )?;
    for (visit, next) in [(10.1, 10.25), (10.2, 10.25), (9.6, 9.75), (9.5, 9.75)] {
        run.advance_to(visit)?;
        run.step()?;
        assert_eq!(run.time(), next);
        assert!((run.state().q - (next - 10.0).cos()).abs() < 1e-15);
    }
    Ok(())
}

#[test]
fn ten_million_steps_end_at_exactly_one_million() -> Outcome {
    let mut run = Integrator::new(OSCILLATOR, scheme_i(1.0), RELEASED, 0.1)?;
    run.advance_to(999_999.9)?;
    run.step()?;
    assert_eq!((run.time(), run.statistics().steps), (1e6, 10_000_000));
    Ok(())
}

#[test]
fn increments_below_rounding_still_add_up() -> Outcome {
    let drifting = end(
        hamiltonian!(|p: f64, q: f64| 0.5 * p * p + 0.0 * q),
        scheme_iii(0.0),
        State { p: 1e-17, q: 1.0 },
        1.0,
        1e4,
    )?;
    assert_eq!(drifting.q, 1.0 + 1e-13);
    Ok(())
}

#[test]
fn samples_come_every_k_steps_and_at_the_end() -> Outcome {
    let mut run = Integrator::new(
        Kepler { mu: 0.0 },
        Gauss::new(16),
        Kepler::pericentre(0.6),
        0.125,
    )?;
    let mut times = |steps: u64, end: f64| {
        run.sample_every(steps, end)
            .map(|sample| Ok(sample?.time))
            .collect::<Result<Vec<f64>, Error>>()
    };
    assert_eq!(times(4, 1.0)?, [0.0, 0.5, 1.0]);
    assert_eq!(times(4, 2.1)?, [1.0, 1.5, 2.0, 2.1]);
    assert_eq!(times(3, 1.2)?, [2.1, 1.625, 1.25, 1.2]);
    assert_refused(times(0, 1.0), &["steps between samples"]);

    let sample = run.states().nth(1).unwrap()?;
    assert_eq!(sample.time, 1.375);
    assert!(
        (sample.energy + 0.5).abs() < 1e-11
            && (sample.invariant("angular_momentum").unwrap() - 0.8).abs() < 1e-15
    );
    assert_eq!(sample.invariant("spin"), None);
    Ok(())
}

#[test]
fn a_late_start_gives_the_state_at_the_time_shown() -> Outcome {
    let (t0, omega) = (1.7e9, 1e5);
    for (h, spacing) in [
        (2_f64.powi(-18), 2_f64.powi(-20)),
        (3e-6, 7e-7),
        (3e-6, 3e-6),
    ] {
        let options = Options::new().start_time(t0);
        let mut run =
            Integrator::with_options(Oscillator { omega }, Gauss::new(16), RELEASED, h, options)?;
        for sample in run.sample_at((0..40).map(|k| t0 + spacing * f64::from(k))) {
            let Sample { time, state, .. } = sample?;
            assert!(
                (state.q - (omega * (time - t0)).cos()).abs() < 1e-13,
                "{h}, {time}"
            );
        }
    }
    // A time that is a grid point but for its rounding still counts as that point.
    let mut run = Integrator::with_options(
        OSCILLATOR,
        Gauss::new(16),
        RELEASED,
        0.1,
        Options::new().start_time(t0),
    )?;
    for k in 1..10 {
        let time = t0 + 0.2 * f64::from(k) - 0.1;
        run.advance_to(time)?;
        assert!((run.state().q - (time - t0).cos()).abs() < 1e-14);
        run.step()?;
        assert_eq!(run.statistics().steps, 2 * k as u64);
    }
    Ok(())
}

/// Such a time is rounded to either side of its grid point.
#[test]
fn a_step_from_a_late_grid_time_is_a_whole_one() -> Outcome {
    let (t0, h) = (1.7e9, 0.1);
    for k in 1..10 {
        let mut run = Integrator::with_options(
            OSCILLATOR,
            scheme_i(1.0),
            RELEASED,
            h,
            Options::new().start_time(t0),
        )?;
        run.advance_to(t0 + f64::from(k) * h)?;
        run.step()?;
        assert_eq!(run.time(), t0 + f64::from(k + 1) * h);
    }
    Ok(())
}

#[test]
fn a_side_step_starts_from_the_solution_of_its_step() -> Outcome {
    let mut run = Integrator::new(DoublePendulum, Gauss::new(16), SWINGING, 0.25)?;
    run.step()?;
    let from_nothing = run.statistics().iterations;
    run.advance_to(0.26)?;
    let before = run.statistics().iterations;
    run.advance_to(0.49)?;
    assert!(
        2 * (run.statistics().iterations - before) <= from_nothing,
        "{from_nothing}: {:?}",
        run.statistics()
    );
    Ok(())
}
