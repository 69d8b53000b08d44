//! Samples, events, files, tangent maps and ensembles of a Poisson system.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::poisson::*;

use crate::common::*;
use crate::poisson::tumbling;

type Point = PoissonState<Vector3<f64>>;

/// The period of the reference orbit, 4√2·K(9/16)/0.8.
fn period() -> f64 {
    4.0 * 2_f64.sqrt() * hamiltonian_runtime::special::elliptic_k(9.0 / 16.0) / 0.8
}

#[test]
fn events_and_samples_find_the_period() -> Outcome {
    fn check(mut run: Integrator<RigidBody, impl Scheme>) -> Outcome {
        let start = *run.state();
        let hits = run.section(
            &Event::new(|_, state: &Point| state.z.y).falling(),
            3.5 * period(),
        )?;
        assert_eq!(hits.len(), 3);
        assert!(
            largest(
                (1..)
                    .zip(&hits)
                    .map(|(k, hit)| hit.time - f64::from(k) * period())
            ) < 1e-13
        );
        let sample = run.sample_at([4.0 * period()]).next().unwrap()?;
        assert!(distance(&sample.state, &start) < 1e-14);
        run.set_state(PoissonState::new(2.0 * start.z))?;
        run.advance_to(4.5 * period())?;
        assert!((run.state().z - 2.0 * start.z).amax() < 1e-13);
        Ok(())
    }
    check(Integrator::adaptive(BODY, tumbling().start)?)?;
    check(Integrator::new(
        BODY,
        Gauss::new(16),
        tumbling().start,
        0.5,
    )?)
}

#[test]
fn a_state_prints_z_as_z() -> Outcome {
    let shown = format!("{:?}", PoissonState::new([1.0, 2.0]));
    assert_eq!(shown, "PoissonState { z: [1.0, 2.0] }");
    assert_eq!(format!("{RELEASED:?}"), "State { p: 0.0, q: 1.0 }");
    let run = Integrator::adaptive(BODY, tumbling().start)?;
    for shown in [format!("{run:?}"), format!("{:#?}", run.sample())] {
        assert!(shown.contains("z: ") && !shown.contains("q: "), "{shown}");
    }
    let start = PoissonState::new(Vector3::new(0.0, f64::NAN, 0.0));
    assert_refused(Integrator::adaptive(BODY, start), &["z[1] = NaN"]);
    Ok(())
}

#[test]
fn files_have_columns_for_z_and_a_checkpoint_goes_on_bit_for_bit() -> Outcome {
    fn resume(mut run: Integrator<RigidBody, impl Scheme>, path: &std::path::Path) -> Outcome {
        let mut resumed = run.clone();
        run.advance_to(7.3)?;
        run.save_checkpoint(path)?;
        resumed.load_checkpoint(path)?;
        run.advance_to(20.0).and(resumed.advance_to(20.0))?;
        assert_eq!(run.state(), resumed.state());
        Ok(())
    }
    let (folder, start) = (tempfile::tempdir().unwrap(), tumbling().start);
    let (path, mut run) = (
        folder.path().join("file"),
        Integrator::adaptive(BODY, start)?,
    );
    resume(run.clone(), &path)?;
    resume(Integrator::new(BODY, Gauss::new(8), start, 0.5)?, &path)?;
    let samples: Vec<_> = run.sample_at([0.0, 1.0]).collect::<Result<_, _>>()?;
    write_csv(&path, &samples)?;
    let text = std::fs::read_to_string(&path).unwrap();
    assert!(
        text.starts_with("t,z0,z1,z2,energy,energy_error,length\n0.0,0.6,0.0,0.8,"),
        "{text}"
    );
    write_npy(&path, &samples)?;
    let bytes = std::fs::read(&path).unwrap();
    assert!(
        String::from_utf8_lossy(&bytes)
            .contains("('t', '<f8'), ('z', '<f8', (3,)), ('energy', '<f8')")
    );
    Plot::orbit(&samples, Axis::Z(0), Axis::Z(2))?.save(&path)?;
    assert_refused(Plot::orbit(&samples, Axis::Q(0), Axis::Time), &["Axis::Z"]);
    Ok(())
}

#[test]
fn tangent_vectors_find_the_unstable_axis() -> Outcome {
    // About the middle axis, ẋ = z/2 and ż = x/2.
    let run = Integrator::adaptive(BODY, PoissonState::new(Vector3::y()))?;
    let (map, (cosh, sinh)) = (run.tangent_map(2.0)?, (1_f64.cosh(), 1_f64.sinh()));
    assert!(
        largest(
            map.iter()
                .zip([cosh, 0.0, sinh, 0.0, 1.0, 0.0, sinh, 0.0, cosh])
                .map(|(a, b)| a - b)
        ) < 1e-14
    );
    let spectrum = run.lyapunov_spectrum(200.0)?;
    assert!(
        largest(spectrum.iter().zip([0.5, 0.0, -0.5]).map(|(a, b)| a - b)) < 0.02,
        "{spectrum:?}"
    );

    // The axis of a symmetric body turns at the rate z·(1/I₁ − 1/I₃).
    let (body, start) = (
        RigidBody {
            inertia: Vector3::new(1.0, 1.0, 0.5),
        },
        PoissonState::new(Vector3::new(1.0, 0.0, 1.0)),
    );
    let slopes = [
        Integrator::new(body.clone(), Gauss::new(16), start, 0.5)?
            .sensitivity(|body| &mut body.inertia.z, [2.0])?,
        // The rate of its third component is rounding alone.
        Integrator::adaptive(body, start)?.sensitivity(|body| &mut body.inertia.z, [2.0])?,
    ];
    for slope in slopes.map(|slopes| slopes[0].z) {
        assert!(
            (slope - 8.0 * Vector3::new(2_f64.sin(), 2_f64.cos(), 0.0)).amax() < 1e-10,
            "{slope}"
        );
    }
    Ok(())
}

#[test]
fn members_of_an_ensemble_have_their_own_periods() -> Outcome {
    fn check(ensemble: Ensemble<'_, Noncanonical<Vector3<f64>>, impl Scheme>) -> Outcome {
        let (start, sizes) = (
            tumbling().start.z,
            (1..=11).map(|k| 1.0 + 0.05 * f64::from(k)),
        );
        let ensemble = ensemble
            .event(Event::new(|_, state: &Point| state.z.y).falling())
            .extremes(|_, state| state.z.y);
        let members = sizes
            .clone()
            .map(|size| (BODY, PoissonState::new(size * start)));
        let ensemble = ensemble.sample_at([period() / 1.25]);
        let outcomes = ensemble.run(members.clone())?;
        for (size, outcome) in sizes.zip(&outcomes) {
            assert!((outcome.hits[0].sample.time - period() / size).abs() < 1e-12);
            assert!((outcome.extremes[0].max - size * 0.6 * 2_f64.sqrt()).abs() < 1e-12);
        }
        assert!((outcomes[4].samples[0].z - 1.25 * start).amax() < 1e-10);
        let folder = tempfile::tempdir().unwrap();
        ensemble.write_npy(folder.path().join("all.npy"), members)?;
        let bytes = std::fs::read(folder.path().join("all.npy")).unwrap();
        assert!(
            String::from_utf8_lossy(&bytes).contains(
                "('z', '<f8', (3,)), ('energy_error', '<f8'), ('sample_z', '<f8', (1, 3))"
            )
        );
        // Each record has a status, a time, z, an error, a sample and two extremes.
        assert_eq!(
            bytes.len() - 10 - usize::from(u16::from_le_bytes([bytes[8], bytes[9]])),
            11 * 8 * 11
        );
        Ok(())
    }
    check(Ensemble::adaptive(period()))?;
    check(Ensemble::new(Gauss::new(16), 0.5, period()))
}

#[test]
fn an_event_acts_on_a_member_as_on_a_single_run() -> Outcome {
    let start = tumbling().start;
    let event =
        || Event::new(|t, _: &PoissonState<Vector3<f64>>| t - 0.5).then(|_, state| state.z *= 2.0);
    let outcome = &Ensemble::adaptive(1.0)
        .event(event())
        .run([(BODY, start)])?[0];
    let mut run = Integrator::adaptive(BODY, start)?;
    assert_eq!(
        run.section(&event(), 1.0)?,
        [outcome.hits[0].sample.clone()]
    );
    assert!((outcome.state.z.norm() / start.z.norm() - 2.0).abs() < 1e-14);
    assert!(distance(&outcome.state, run.state()) < 1e-14);
    Ok(())
}
