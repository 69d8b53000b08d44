//! Ensembles.

use hamiltonian_runtime::prelude::*;

use crate::common::*;

fn planets(count: u32) -> impl Iterator<Item = (Kepler, State<[f64; 2]>)> + Clone {
    (0..count).map(|k| {
        (
            Kepler {
                mu: 1e-4 * f64::from(k),
            },
            Kepler::pericentre(0.005 * f64::from(k)),
        )
    })
}

#[test]
fn members_match_single_runs_in_input_order() -> Outcome {
    with_each!(scheme in [Gauss::new(8), Splitting::new(6), scheme_i(0.3), scheme_ii(0.3), Generating::new(5, 0.5), scheme_iii(0.3), Avf::new(), scheme_v()] {
        let outcomes = Ensemble::new(scheme.to_owned(), 0.1, 1.05).run(planets(35))?;
        assert_eq!(outcomes.len(), 35);
        for (outcome, (system, start)) in outcomes.iter().zip(planets(35)) {
            let mut run = Integrator::new(system, scheme.to_owned(), start, 0.1)?;
            run.advance_to(1.05)?;
            assert!(outcome.status == Status::Finished && outcome.time == 1.05);
            assert!(distance(&outcome.state, run.state()) < 1e-14 && (outcome.energy_error - run.energy_error()).abs() < 1e-14, "{run}");
        }
    });
    assert_eq!(Ensemble::new(Gauss::new(8), 0.1, 1.0).run(planets(0))?, []);
    Ok(())
}

#[test]
fn results_depend_neither_on_threads_nor_on_neighbours() -> Outcome {
    with_each!(scheme in [Gauss::new(8), Splitting::new(6)] {
        let ensemble = Ensemble::new(scheme, 0.1, 3.0);
        let on = |threads: usize| on_threads(threads, || ensemble.run(planets(70)));
        let all = on(1)?;
        assert_eq!(all, on(3)?);
        assert_eq!(ensemble.run(planets(70).skip(41).take(1))?, all[41..42]);

        let mut mixed: Vec<(Kepler, State<[f64; 2]>)> = planets(70).collect();
        (mixed[3].1.p, mixed[4].1.q, mixed[5].1.q[0]) = ([0.0; 2], [0.0; 2], f64::NAN);
        let outcomes = ensemble.run(mixed)?;
        assert!(outcomes[..3] == all[..3] && outcomes[6..] == all[6..]);
        assert!(matches!(outcomes[3].status, Status::Failed(_)) && (0.8..1.2).contains(&outcomes[3].time), "{:?}", outcomes[3]);
        assert!(matches!(outcomes[4].status, Status::Failed(Error::Singularity { .. })));
        assert!(matches!(outcomes[5].status, Status::Failed(Error::InvalidStart { .. })));
    });
    Ok(())
}

#[test]
fn a_stiff_member_is_rescued_by_newton() -> Outcome {
    let outcomes = Ensemble::new(scheme_i(0.5), 0.1, 1.0)
        .run([1.0, 500.0].map(|omega| (Oscillator { omega }, RELEASED)))?;
    for (outcome, omega) in outcomes.iter().zip([1.0_f64, 500.0]) {
        assert!((outcome.state.q - (20.0 * (0.05 * omega).atan()).cos()).abs() < 1e-13);
    }
    Ok(())
}

#[test]
fn members_that_escape_report_when() -> Outcome {
    let starts = [0.1, 0.5].map(|energy| {
        (
            HenonHeiles,
            State {
                p: [0.0, f64::sqrt(2.0 * energy)],
                q: [0.0; 2],
            },
        )
    });
    with_each!(scheme in [Splitting::new(4), scheme_v()] {
        let outcomes = Ensemble::new(scheme, 0.05, 20.0).escape_when(2, |_, state: &State<[f64; 2]>| state.q[1] > 2.0).run(starts.clone())?;
        assert!(outcomes[0].status == Status::Finished && outcomes[1].status == Status::Escaped);
        assert!((2.0..2.2).contains(&outcomes[1].state.q[1]) && outcomes[1].time < 3.0, "{outcomes:?}");
    });
    Ok(())
}

#[test]
fn members_may_differ_in_size() -> Outcome {
    let members = || {
        [5, 9, 5].map(|sites| {
            (
                Chain {
                    stiffness: sites as f64,
                },
                Chain::ragged(sites),
            )
        })
    };
    for (outcome, (system, start)) in Ensemble::new(Gauss::new(6), 0.1, 1.0)
        .run(members())?
        .iter()
        .zip(members())
    {
        assert!(
            distance(
                &outcome.state,
                &end(system, Gauss::new(6), start, 0.1, 1.0)?
            ) < 1e-15
        );
    }
    Ok(())
}

/// A debug build gives every temporary its own place on the stack, 256 bytes wide in an ensemble.
#[test]
fn long_kernels_fit_the_stack_of_a_thread() -> Outcome {
    fn check<H: Hamiltonian>(system: H, start: State<H::Coordinates>) -> Outcome {
        with_each!(scheme in [Gauss::new(8), Generating::new(3, 0.3)] {
            let outcomes = Ensemble::new(scheme, 0.01, 0.02).run([(system.clone(), start.clone()), (system.clone(), start.clone())])?;
            assert!(distance(&outcomes[1].state, &end(system.clone(), scheme, start.clone(), 0.01, 0.02)?) < 1e-15);
        });
        Ok(())
    }
    let nested = hamiltonian!(|p: f64, q: f64| {
        let mut x = q;
        for _ in 0..600 {
            x = 0.9 * x + 0.1 * (x * q).sin();
        }
        0.5 * p * p + x
    });
    check(nested, RELEASED)?;
    check(Fput32, trajectory("fput_32", [0.0; 32]).start)
}

#[test]
fn a_fold_holds_only_a_batch_of_members_at_a_time() -> Outcome {
    let made = std::cell::Cell::new(0_u32);
    let members = (0..20_000)
        .map(|k| {
            (
                OSCILLATOR,
                State {
                    p: 0.0,
                    q: f64::from(k),
                },
            )
        })
        .inspect(|_| made.set(made.get() + 1));
    let batch = 4096 * rayon::current_num_threads().div_ceil(8) as u32;
    let count = Ensemble::new(scheme_i(0.0), 0.1, 0.1).fold(members, 0, |count, outcome| {
        assert!(outcome.state.q == f64::from(count) && made.get() - count <= batch + 1);
        count + 1
    })?;
    assert_eq!(count, 20_000);
    Ok(())
}

#[test]
fn map_hands_each_member_its_integrator() -> Outcome {
    let members = [1.0, f64::NAN, 2.0].map(|omega| (Oscillator { omega }, RELEASED));
    let zeros = Ensemble::new(Gauss::new(8), 0.1, 10.0)
        .with_progress()
        .map(members, |run, end| {
            Ok(run
                .section(&Event::new(|_, state: &State<f64>| state.q), end)?
                .len())
        })?;
    assert!(matches!(
        zeros[..],
        [Ok(3), Err(Error::Singularity { .. }), Ok(6)]
    ));
    Ok(())
}

#[test]
fn a_mistake_that_all_members_share_is_one_error() {
    assert_refused(
        Ensemble::new(Gauss::new(7), 0.1, 1.0).run(planets(3)),
        &["no order 7"],
    );
    assert_refused(
        Ensemble::new(Equip::new(3), 0.1, 1.0).run(planets(3)),
        &["no order 3"],
    );
    assert_refused(
        Ensemble::new(Gauss::new(8), 0.0, 1.0).run(planets(3)),
        &["step 0.0"],
    );
    assert_refused(
        Ensemble::new(Gauss::new(8), 0.1, f64::NAN).run(planets(3)),
        &["NaN"],
    );
}

#[test]
fn a_study_can_fail_with_an_error_of_its_own() -> Outcome {
    let members = [1.0, -1.0].map(|q| (OSCILLATOR, State { p: 0.0, q }));
    let results = Ensemble::new(Splitting::new(2), 0.1, 1.0).map(members, |run, end| {
        run.advance_to(end)?;
        u8::try_from((10.0 * run.state().q) as i64).map_err(Error::custom)
    })?;
    let error = results[1].clone().unwrap_err();
    assert_eq!(results[0], Ok(5));
    assert!(error.downcast_ref::<std::num::TryFromIntError>().is_some());
    assert!(
        error.downcast_ref::<std::fmt::Error>().is_none()
            && error.to_string().contains("out of range")
    );
    Ok(())
}
