//! Integrals along an orbit, and what carries them.

use hamiltonian_runtime::prelude::*;

use crate::common::*;
use crate::forces::{DAMPED, Damped, damped};

hamiltonian! {
    struct Spring;

    impl Spring {
        fn energy(p: f64, q: f64) -> f64 { 0.5 * (p * p + q * q) }

        #[integral]
        fn action(p: f64, v: f64) -> f64 { p * v }

        /// Its name is that of another column.
        #[integral]
        fn energy_error(q: f64, t: f64) -> f64 { t * q }
    }
}

hamiltonian! {
    /// Nothing moves, so only the integrands can limit the step.
    struct Lamp;

    impl Lamp {
        fn energy(p: f64, q: f64) -> f64 { p + 0.0 * q }

        #[integral]
        fn dose(t: f64) -> f64 { (20.0 * t).sin().powi(2) }

        #[integral]
        fn lit(q: f64) -> f64 { if q.sin() > 0.5 { 1.0 } else { 0.0 } }

        #[integral]
        fn root(q: f64) -> f64 { (30.0 - q).sqrt() }
    }
}

/// Those of a spring from [`RELEASED`].
fn exact(t: f64) -> [f64; 2] {
    [
        0.5 * t - 0.25 * (2.0 * t).sin(),
        t * t.sin() + t.cos() - 1.0,
    ]
}

fn error<S>(run: &Integrator<Spring, S>) -> Result<f64, Error> {
    Ok(gap(
        [run.integral("action")?, run.integral("energy_error")?],
        exact(run.time()),
    ))
}

#[test]
fn every_scheme_integrates_at_its_order_and_keeps_its_orbit() -> Outcome {
    for text in [
        "Gauss::new(4)",
        "Splitting::new(2)",
        "Splitting::new(6)",
        "scheme_i(0.3)",
        "Generating::new(5, 0.3)",
        "Composition::new(4, 0.3)",
        "Equip::new(2)",
        "Equip::gauss(4)",
        "Avf::new()",
    ] {
        let scheme: AnyScheme = text.parse()?;
        let at = |h: f64| {
            let mut run = Integrator::new(Spring, scheme.clone(), RELEASED, h)?;
            run.advance_to(4.0)?;
            assert!(
                distance(
                    run.state(),
                    &end(OSCILLATOR, scheme.clone(), RELEASED, h, 4.0)?
                ) < 1e-13,
                "{text}"
            );
            assert_eq!(run.sample().work, None);
            error(&run)
        };
        let order = (at(0.2)? / at(0.1)?).log2();
        assert!(
            order > scheme.order() as f64 - 0.3,
            "{text} has order {order}"
        );
    }
    Ok(())
}

#[test]
fn adaptive_steps_follow_the_integrands_and_their_switches() -> Outcome {
    let mut run = adapted(Lamp, State { p: 0.0, q: 0.0 }, 10.0)?;
    assert!((run.integral("dose")? - (5.0 - 400.0_f64.sin() / 80.0)).abs() < 1e-13);
    assert!((run.integral("lit")? - 4.0 * std::f64::consts::FRAC_PI_3).abs() < 1e-13);
    assert!(
        (run.integral("root")? - (30.0_f64.powf(1.5) - 20.0_f64.powf(1.5)) / 1.5).abs() < 1e-12
    );
    assert_refused(run.integral("does"), &["does", "\"dose\""]);
    // An integrand that is not finite is no success.
    assert!(run.advance_to(40.0).is_err() && run.integral("root")?.is_finite());
    with_each!(scheme in [Gauss::new(4), Splitting::new(2), scheme_ii(0.3)] {
        assert!(end(Lamp, scheme, State { p: 0.0, q: 0.0 }, 0.5, 40.0).is_err(), "{scheme}");
    });
    Ok(())
}

#[test]
fn samples_files_and_checkpoints_carry_them() -> Outcome {
    let mut run = Integrator::adaptive(Spring, RELEASED)?;
    let samples = Vec::from_iter(run.sample_at((0..200).map(|k| 0.1 * f64::from(k))));
    for sample in samples.iter().flatten() {
        assert!(
            gap(
                [
                    sample.integrals[0].1,
                    sample.integral("energy_error").unwrap()
                ],
                exact(sample.time)
            ) < 1e-13
        );
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("orbit.csv");
    let header = || {
        std::fs::read_to_string(&path)
            .unwrap()
            .lines()
            .next()
            .unwrap()
            .to_owned()
    };
    write_csv(&path, samples)?;
    assert_eq!(
        header(),
        "t,p0,q0,energy,energy_error,action,integral_energy_error"
    );
    write_csv(&path, Integrator::adaptive(DAMPED, RELEASED)?.sample_at([]))?;
    assert_eq!(header(), "t,p0,q0,energy,energy_error,work,square");

    fn resumes<H: Hamiltonian<Coordinates = f64>, S: Scheme>(mut run: Integrator<H, S>) -> Outcome {
        let mut resumed = run.clone();
        run.advance_to(3.21)?;
        resumed.resume(&run.checkpoint()?)?;
        assert_eq!(resumed.sample(), run.sample());
        run.advance_to(9.0)?;
        resumed.advance_to(9.0)?;
        assert_eq!(resumed.sample(), run.sample());
        Ok(())
    }
    resumes(Integrator::adaptive(DAMPED, RELEASED)?)?;
    resumes(Integrator::new(DAMPED, Gauss::new(8), RELEASED, 0.1)?)?;
    resumes(Integrator::new(DAMPED, Splitting::new(6), RELEASED, 0.1)?)?;
    resumes(Integrator::new(
        Spring,
        AnyScheme::from(Equip::new(2)),
        RELEASED,
        0.1,
    )?)
}

#[test]
fn a_change_restarts_the_work_and_keeps_the_integrals() -> Outcome {
    let mut run = adapted(DAMPED, RELEASED, 3.0)?;
    let (square, work) = (run.integral("square")?, run.work());
    run.set_state(RELEASED)?;
    assert_eq!((run.work(), run.integral("square")?), (0.0, square));
    run.advance_to(6.0)?;
    assert!(gap([run.work(), run.integral("square")?], [work, 2.0 * square]) < 1e-14);
    run.set_system(Damped {
        drag: 0.0,
        ..DAMPED
    })?;
    assert!(run.work() == 0.0 && (run.integral("square")? - 2.0 * square).abs() < 1e-14);
    Ok(())
}

#[test]
fn ensembles_carry_them() -> Outcome {
    fn check<S: Scheme>(ensemble: Ensemble<'_, f64, S>) -> Outcome {
        let drag = |k: usize| 0.05 * (k + 1) as f64;
        let members = (0..20).map(|k| {
            (
                Damped {
                    mass: 2.0,
                    drag: drag(k),
                },
                RELEASED,
            )
        });
        let folder = tempfile::tempdir().unwrap();
        let crossing = Event::new(|_, state: &State<f64>| state.q);
        let ensemble = ensemble
            .sample_at([1.0, 2.33])
            .event(crossing)
            .energy_tolerance(1e-9)
            .journal(folder.path().join("journal"));
        let outcomes = ensemble.run(members.clone())?;
        for (k, outcome) in outcomes.iter().enumerate() {
            let work = |t: f64| damped(drag(k), t).iter().map(|x| x * x).sum::<f64>() - 1.0;
            let (hit, sampled) = (&outcome.hits[0].sample, &outcome.sample_integrals[0].1);
            let squares = [
                (5.05, outcome.integral("square").unwrap()),
                (1.0, sampled[0]),
                (2.33, sampled[1]),
                (hit.time, hit.integrals[0].1),
            ];
            assert_eq!(outcome.status, Status::Finished);
            assert!(
                largest(squares.map(|(t, square)| 2.0 * drag(k) * square + work(t))) < 1e-10,
                "{k}: {squares:?}"
            );
            assert!(
                gap(
                    [outcome.work.unwrap(), hit.work.unwrap()],
                    [work(5.05), work(hit.time)]
                ) < 1e-10
            );
        }
        // Now they come from the journal.
        assert_eq!(ensemble.run(members.clone())?, outcomes);
        let path = folder.path().join("all.npy");
        ensemble.write_npy(&path, members)?;
        let (bytes, last) = (std::fs::read(&path).unwrap(), &outcomes[19]);
        let fields =
            "('work', '<f8'), ('integral_square', '<f8'), ('sample_integral_square', '<f8', (2,))]";
        let numbers = [
            &[last.work.unwrap(), last.integrals[0].1],
            &last.sample_integrals[0].1[..],
        ]
        .concat();
        assert!(String::from_utf8_lossy(&bytes).contains(fields));
        assert!(bytes.ends_with(&Vec::from_iter(
            numbers.into_iter().flat_map(f64::to_le_bytes)
        )));
        Ok(())
    }
    check(Ensemble::adaptive(5.05))?;
    check(Ensemble::new(Gauss::new(8), 0.1, 5.05))?;
    check(Ensemble::new(Splitting::new(8), 0.1, 5.05))
}
