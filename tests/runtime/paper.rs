//! The paper's tables and long runs.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

use hamiltonian_workspace::paper::*;

#[track_caller]
fn assert_within_one_percent(ours: &[f64], published: &[f64]) {
    assert!(
        largest(
            ours.iter()
                .zip(published)
                .map(|(ours, published)| ours / published - 1.0)
        ) < 0.01,
        "{ours:?}"
    );
}

#[test]
fn table_1_has_the_published_48_errors() -> Outcome {
    assert_within_one_percent(
        table_1()?.as_flattened().as_flattened(),
        TABLE_1.as_flattened().as_flattened(),
    );
    Ok(())
}

#[test]
fn table_2_has_the_published_errors_of_avf_and_scheme_v() -> Outcome {
    assert_within_one_percent(&differences(Avf::new())?, &TABLE_2[0]);
    assert_within_one_percent(&differences(scheme_v())?, &TABLE_2[2]);
    assert!(largest(differences(scheme_iv())?) < 3e-5);
    Ok(())
}

#[test]
fn schemes_i_to_iii_keep_angular_momentum_to_rounding() -> Outcome {
    for (lambda, _) in LAMBDAS {
        with_each!(scheme in [scheme_i(lambda), scheme_ii(lambda), Generating::new(3, lambda), scheme_iii(lambda)] {
            let mut run = Integrator::new(PERTURBED, scheme, Kepler::pericentre(ECCENTRICITY), STEP)?;
            let drift = worst(&mut run, 5000, |run| run.invariant("angular_momentum").unwrap() - 0.8)?;
            assert!(drift < 1e-14, "{run}: {drift:e}");
        });
    }
    Ok(())
}

/// The steps of a run to t = 1000 that miss the energy, each of which must be counted and taken back.
fn misses<H: Hamiltonian<Coordinates = [f64; 2]>>(
    (make, system): (Maker<H, Equip>, H),
    scheme: Equip,
    start: State<[f64; 2]>,
) -> Result<u64, Error> {
    let mut run = make(system, scheme, start, STEP)?;
    for _ in 0..50_000 {
        run.step()?;
        assert!(
            run.energy_error().abs() <= 1e-14 || run.tuning().unwrap().found == Found::Missed,
            "{run}"
        );
        assert!(
            run.invariant("angular_momentum")
                .is_none_or(|momentum| (momentum - 0.8).abs() <= 1e-13),
            "{run}"
        );
    }
    assert!(run.energy_error().abs() <= 1e-14, "{run}");
    assert_moved(&run, &start);
    Ok(run.statistics().missed_steps)
}

const STAR: (Maker<HenonHeiles, Equip>, HenonHeiles) = (Integrator::new, HenonHeiles);

#[test]
fn schemes_iv_and_v_keep_the_energy_on_henon_heiles() -> Outcome {
    assert_eq!(misses(STAR, scheme_iv(), box_orbit())?, 0);
    assert_eq!(misses(STAR, scheme_v(), box_orbit())?, 0);
    assert_eq!(misses(STAR, scheme_v(), chaotic_orbit())?, 0);
    assert!(misses(STAR, scheme_iv(), chaotic_orbit())? <= 5);
    Ok(())
}

#[test]
fn schemes_iv_and_v_keep_energy_and_angular_momentum_on_kepler() -> Outcome {
    for system in [PERTURBED, TWO_BODY] {
        for scheme in [scheme_iv(), scheme_v()] {
            assert_eq!(
                misses(
                    (Integrator::new, system.clone()),
                    scheme,
                    Kepler::pericentre(ECCENTRICITY)
                )?,
                0
            );
        }
    }
    Ok(())
}
