//! Variable steps.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use std::f64::consts::{PI, TAU};

fn kepler<S: Scheme>(scheme: S, e: f64, step: f64) -> Result<Integrator<Kepler, S>, Error> {
    Integrator::with_variable_steps(
        Kepler { mu: 0.0 },
        scheme,
        Kepler::pericentre(e),
        step,
        Options::new(),
    )
}

fn long_run(scheme: Gauss, e: f64, step: f64) -> Result<Integrator<Kepler, Gauss>, Error> {
    Integrator::with_variable_steps(
        Kepler { mu: 0.0 },
        scheme,
        Kepler::pericentre(e),
        step,
        Options::new(),
    )
}

#[test]
fn an_eccentric_orbit_costs_a_tenth_of_fixed_steps() -> Outcome {
    // With g = r the fictitious time is the eccentric anomaly.
    let mut run = long_run(Gauss::new(16), 0.99, TAU / 80.0)?;
    let error = worst(&mut run, 80_000, Integrator::energy_error)?;
    assert!(
        error < 1e-11 && (run.time() / TAU - 1000.0).abs() < 1e-6,
        "{run}: {error:e}"
    );

    // Fixed steps with ten times the evaluations for each orbit miss that accuracy on the first.
    let mut fixed = Integrator::new(
        Kepler { mu: 0.0 },
        Gauss::new(16),
        Kepler::pericentre(0.99),
        TAU / 6000.0,
    )?;
    assert!(worst(&mut fixed, 6000, Integrator::energy_error)? > 1e-11);
    assert!(
        fixed.statistics().evaluations * 1000 > 10 * run.statistics().evaluations,
        "{:?}, {:?}",
        fixed.statistics(),
        run.statistics()
    );
    Ok(())
}

#[test]
fn the_energy_error_stays_bounded_over_ten_thousand_orbits() -> Outcome {
    let mut run = long_run(Gauss::new(8), 0.9, 0.39)?;
    let early = worst(&mut run, 8000, Integrator::energy_error)?;
    run.advance_to(9500.0 * TAU)?;
    let late = worst(&mut run, 8100, Integrator::energy_error)?;
    assert!(
        late < 1.5 * early && early < 1e-2 && run.time() > 9990.0 * TAU,
        "{run}: {early:e}, {late:e}"
    );
    Ok(())
}

#[test]
fn output_and_events_are_in_physical_time() -> Outcome {
    let (e, mut run) = (0.9, kepler(Gauss::new(16), 0.9, 0.15)?);
    for anomaly in [0.05_f64, 2.0, 7.0, -1.0] {
        let time = anomaly - e * anomaly.sin();
        run.advance_to(time)?;
        assert!(
            run.time() == time && (run.state().q[0] - (anomaly.cos() - e)).abs() < 1e-12,
            "{run}"
        );
    }
    let apocentres = run.section(
        &Event::new(|_, state: &State<[f64; 2]>| state.q[1]).falling(),
        10.0,
    )?;
    assert!(apocentres.len() == 2 && (apocentres[1].time - 3.0 * PI).abs() < 1e-11);
    Ok(())
}

#[test]
fn every_implicit_scheme_takes_them_and_output_changes_nothing() -> Outcome {
    fn check(scheme: impl Scheme) -> Outcome {
        let (mut run, mut quiet) = (
            kepler(scheme.clone(), 0.6, 0.01)?,
            kepler(scheme, 0.6, 0.01)?,
        );
        assert_eq!(
            run.sample_at([0.3, 0.31, PI]).filter(Result::is_ok).count(),
            3
        );
        quiet.advance_to(PI)?;
        assert!(
            run.state() == quiet.state() && (run.state().q[0] + 1.6).abs() < 0.05,
            "{run}"
        );
        Ok(())
    }
    with_each!(scheme in [scheme_i(0.4), Generating::new(3, 0.4), Generating::new(5, 0.5), scheme_iii(0.0), Avf::new(), scheme_v(), scheme_v().keep("lenz")] {
        check(scheme)?;
    });
    assert_refused(
        kepler(Splitting::new(4), 0.6, 0.1),
        &["variable steps", "Gauss"],
    );
    Ok(())
}

hamiltonian! {
    struct Driven { floor: f64 }

    impl Driven {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            0.5 * p * p - q.cos() - 0.125 * q * (2.0 * t).sin()
        }

        #[time_scale]
        fn g(&self, q: f64) -> f64 {
            self.floor + q
        }
    }
}

#[test]
fn a_driven_system_takes_them_while_g_is_positive() -> Outcome {
    let reference = trajectory("driven_pendulum", 0.0);
    let run = |floor: f64| {
        Integrator::with_variable_steps(
            Driven { floor },
            Gauss::new(16),
            reference.start,
            0.2,
            Options::new(),
        )
    };
    let mut good = run(2.0)?;
    good.advance_to(reference.time)?;
    assert!(reference.error(good.state()) < 1e-11);
    assert!(matches!(run(-1.0), Err(Error::TimeStalled { .. })));
    assert!(run(0.0)?.advance_to(reference.time).is_err());
    Ok(())
}

hamiltonian! {
    struct Grazing;

    impl Grazing {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            0.5 * (p[0] * p[0] + p[1] * p[1]) - 1.0 / (q[0] * q[0] + q[1] * q[1]).sqrt()
        }

        #[time_scale]
        fn g(&self, q: [f64; 2]) -> f64 {
            (q[0] * q[0] + q[1] * q[1]).sqrt().powf(1.5)
        }
    }
}

#[test]
fn a_late_start_changes_nothing() -> Outcome {
    let run = |t0: f64| {
        Integrator::with_variable_steps(
            Grazing,
            Gauss::new(16),
            Kepler::pericentre(0.9999),
            0.1,
            Options::new().start_time(t0),
        )
    };
    let (folder, mut early, mut late, mut resumed) = (
        tempfile::tempdir().unwrap(),
        run(0.0)?,
        run(1.7e9)?,
        run(5.0)?,
    );
    let path = folder.path().join("run.json");
    late.step()?;
    late.save_checkpoint(&path)?;
    resumed.load_checkpoint(&path)?;
    for elapsed in [2_f64.powi(-21), 10.0] {
        early.advance_to(elapsed)?;
        late.advance_to(1.7e9 + elapsed)?;
        resumed.advance_to(1.7e9 + elapsed)?;
        assert_eq!(
            (late.state(), late.sample()),
            (early.state(), resumed.sample())
        );
    }
    // H sees the true time.
    let options = Options::new().start_time(7.0);
    let mut variable = Integrator::with_variable_steps(
        Driven { floor: 2.0 },
        Gauss::new(16),
        RELEASED,
        0.1,
        options,
    )?;
    let mut fixed =
        Integrator::with_options(DrivenPendulum, Gauss::new(16), RELEASED, 0.1, options)?;
    variable.advance_to(9.0).and(fixed.advance_to(9.0))?;
    assert!(distance(variable.state(), fixed.state()) < 1e-13);
    Ok(())
}

#[test]
fn a_time_that_only_tends_to_a_limit_is_an_error() -> Outcome {
    hamiltonian! {
        struct Zeno;

        impl Zeno {
            fn energy(&self, p: f64, _q: f64) -> f64 {
                0.5 * p * p
            }

            #[time_scale]
            fn distance(&self, q: f64) -> f64 {
                q
            }
        }
    }
    let start = State { p: -1.0, q: 1.0 };
    let mut run = Integrator::with_variable_steps(Zeno, scheme_i(0.5), start, 0.5, Options::new())?;
    let error = run.states().take(1000).find_map(Result::err);
    assert!(
        matches!(error, Some(Error::TimeStalled { .. })),
        "{error:?}"
    );
    assert!((run.time() - 1.0).abs() < 1e-14, "{run}");
    Ok(())
}
