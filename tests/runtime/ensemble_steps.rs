//! Ensembles whose members take their own steps, come and go in the lanes, and are held to their energy.

use std::sync::Mutex;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::galaxy::{AGE, Galaxy};
use hamiltonian_workspace::reference::Star;

use crate::common::*;

type Planet = State<[f64; 2]>;

#[test]
fn own_and_variable_steps_follow_keplers_equation() -> Outcome {
    for end in [7.0, -3.0, 0.0] {
        let variable = Ensemble::with_variable_steps(Gauss::new(16), 0.3, end);
        for outcomes in [
            Ensemble::adaptive(end).run(ellipses(20))?,
            variable.run(ellipses(20))?,
        ] {
            for (k, outcome) in outcomes.iter().enumerate() {
                assert!(outcome.status == Status::Finished && outcome.time == end);
                assert!(
                    gap(outcome.state.q, on_ellipse(k, end)) < 1e-12,
                    "{outcome:?}"
                );
                assert!(outcome.energy_error.abs() < 1e-13, "{outcome:?}");
            }
        }
    }
    Ok(())
}

#[test]
fn stars_agree_with_galpy() -> Outcome {
    let known: Vec<Star> = Star::all().into_iter().skip(3).take(8).collect();
    let stars = known
        .iter()
        .map(|star| (Galaxy::milky_way(), Galaxy::star(star.number)));
    let ensemble = Ensemble::adaptive(AGE).extremes(|_, star: &State<Vector3<f64>>| star.q.norm());
    let outcomes = on_threads(1, || ensemble.run(stars))?;
    assert_eq!(outcomes.len(), 8);
    for (star, outcome) in known.iter().zip(&outcomes) {
        assert!(star.distance(outcome) < 1e-8, "{outcome:?}");
    }
    Ok(())
}

#[test]
fn members_with_own_steps_have_own_parameters_and_times() -> Outcome {
    let driven =
        |omega: f64| hamiltonian!(|p: f64, q: f64, t: f64| 0.5 * p * p - q * (omega * t).cos());
    let omega = |k: usize| 1.0 + k as f64;
    let members = (0..11).map(|k| (driven(omega(k)), State { p: 0.0, q: 0.0 }));
    let ensemble = Ensemble::adaptive(4.0).options(Options::new().start_time(1.0));
    for (k, outcome) in ensemble.run(members)?.iter().enumerate() {
        let exact = ((4.0 * omega(k)).sin() - omega(k).sin()) / omega(k);
        assert!((outcome.state.p - exact).abs() < 1e-14, "{outcome:?}");
    }
    Ok(())
}

#[test]
fn a_tolerance_sizes_the_steps_of_members() -> Outcome {
    let count = |options: Options| {
        let steps = Mutex::new(0);
        let count = |_: f64, _: &Planet| {
            *steps.lock().unwrap() += 1;
            false
        };
        let outcomes = (Ensemble::adaptive(30.0).options(options))
            .escape_when(1, count)
            .run(ellipses(7))?;
        let errors = (outcomes.iter().enumerate())
            .map(|(k, outcome)| gap(outcome.state.q, on_ellipse(k, 30.0)));
        Ok::<_, Error>((*steps.lock().unwrap(), largest(errors)))
    };
    let (exact, loose) = (
        count(Options::new())?,
        count(Options::new().tolerance(1e-8))?,
    );
    assert!(
        3 * loose.0 < 2 * exact.0 && exact.1 < 1e-12 && loose.1 < 1e-6,
        "{exact:?} {loose:?}"
    );
    assert!(count(Options::new().max_step(0.1))?.0 >= 7 * 300);
    Ok(())
}

/// The members end at very different times, so lanes are refilled all along.
#[test]
fn results_depend_neither_on_who_came_before_nor_on_threads() -> Outcome {
    macro_rules! check {
        ($ensemble:expr, $count:literal) => {
            let ensemble = ($ensemble.extremes(|_, planet: &Planet| planet.q[0]))
                .event(Event::new(|_, planet: &Planet| planet.p[1]))
                .escape_when(3, |_, planet| planet.q[1] < -0.1);
            let mut members: Vec<_> = ellipses($count).collect();
            members[5].1.p = [0.0; 2];
            let all = on_threads(1, || ensemble.run(members.clone()))?;
            assert!(matches!(all[5].status, Status::Failed(_)));
            assert!(all[0].status == Status::Escaped && all[3].status == Status::Finished);
            let mut backwards = on_threads(2, || ensemble.run(members.iter().rev().cloned()))?;
            backwards.reverse();
            assert_eq!(all, backwards);
            assert_eq!(ensemble.run(members.pop())?, all[$count - 1..]);
        };
    }
    check!(Ensemble::adaptive(10.0), 21);
    check!(Ensemble::new(Gauss::new(4), 0.035, 10.0), 45);
    check!(
        Ensemble::with_variable_steps(Gauss::new(4), 0.015, 10.0),
        45
    );
    check!(
        Ensemble::new(Splitting::new(4), 0.035, 10.0).with_chaos(),
        21
    );
    Ok(())
}

#[test]
fn a_lane_whose_member_has_ended_takes_the_next() -> Outcome {
    // The first member stays to the end, and all others leave at once. They are told apart by their amplitudes.
    for adaptive in [true, false] {
        let seen = Mutex::new(Vec::new());
        let escaped = |_: f64, state: &State<f64>| {
            let leaves = state.p.hypot(state.q) > 1.5;
            seen.lock().unwrap().push(leaves);
            leaves
        };
        let members = (0..70).map(|k| {
            (
                OSCILLATOR,
                State {
                    p: 0.0,
                    q: 1.0 + f64::from(k),
                },
            )
        });
        on_threads(1, || match adaptive {
            true => Ensemble::adaptive(300.0)
                .escape_when(10, escaped)
                .run(members),
            false => {
                (Ensemble::new(Splitting::new(4), 0.1, 300.0).escape_when(10, escaped)).run(members)
            }
        })?;
        let seen = seen.into_inner().unwrap();
        assert_eq!(seen.iter().filter(|left| **left).count(), 69);
        assert_eq!(
            seen.last(),
            Some(&false),
            "the last member has waited for the first"
        );
    }
    Ok(())
}

#[test]
fn a_collision_ends_one_member_at_its_last_good_state() -> Outcome {
    let mut members: Vec<_> = ellipses(3).collect();
    members[1].1 = State {
        p: [0.0; 2],
        q: [1.0, 0.0],
    };
    let outcomes = Ensemble::adaptive(2.0).sample_at([1.0, 1.5]).run(members)?;
    let fall = std::f64::consts::PI / 8_f64.sqrt();
    assert!(
        matches!(
            outcomes[1].status,
            Status::Failed(Error::Singularity { .. })
        ),
        "{outcomes:?}"
    );
    assert!((outcomes[1].time - fall).abs() < 1e-12 && outcomes[1].samples.len() == 1);
    assert!(gap(outcomes[2].state.q, on_ellipse(2, 2.0)) < 1e-14);
    Ok(())
}

#[test]
fn members_that_lanes_do_not_suit_keep_their_accuracy() -> Outcome {
    // A kink: the period of |q| from rest at q = a is 4√(2a).
    let wedge = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + q.abs());
    let members = [0.5, 2.0].map(|q| (wedge.clone(), State { p: 0.0, q }));
    for (outcome, q) in Ensemble::adaptive(8.0).run(members)?.iter().zip([0.5, 2.0]) {
        assert!((outcome.state.q - q).abs() < 1e-13, "{outcome:?}");
    }
    // A force that is noisy, far from the origin.
    let far = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + 0.5 * (q - 1e8).powi(2));
    let ensemble = Ensemble::adaptive(300.0).sample_at([1.0, 299.0]);
    let outcome = &ensemble.run([(
        far,
        State {
            p: 0.0,
            q: 1e8 + 1.0,
        },
    )])?[0];
    assert!(
        (outcome.state.p + 300_f64.sin()).abs() < 1e-5,
        "{outcome:?}"
    );
    assert!(
        (outcome.samples[1].p + 299_f64.sin()).abs() < 1e-5,
        "{outcome:?}"
    );
    Ok(())
}

#[test]
fn a_member_that_loses_its_energy_is_marked() -> Outcome {
    let (tolerance, step, end) = (1e-8, 0.1, 6.25);
    with_each!(scheme in [Splitting::new(4), Generating::new(6, 0.5)] {
        let outcomes = Ensemble::new(scheme, step, end).energy_tolerance(tolerance).run(ellipses(6))?;
        assert!(outcomes[0].status == Status::Finished && outcomes[4].status == Status::Inaccurate);
        for (outcome, (system, start)) in outcomes.iter().zip(ellipses(6)) {
            let mut run = Integrator::new(system, scheme, start, step)?;
            let first = run.sample_every(1, end).flatten().find(|sample| sample.energy_error.abs() > tolerance);
            let expected = first.map_or((Status::Finished, end), |sample| (Status::Inaccurate, sample.time));
            assert_eq!((outcome.status.clone(), outcome.time), expected);
        }
    });
    let loose = Ensemble::adaptive(end).options(Options::new().tolerance(1e-6));
    assert_eq!(
        loose.energy_tolerance(1e-15).run(ellipses(5))?[4].status,
        Status::Inaccurate
    );
    Ok(())
}

#[test]
fn map_takes_the_ensembles_kind_of_steps() -> Outcome {
    let variable = Ensemble::with_variable_steps(Gauss::new(16), 0.3, 2.0);
    for ends in [
        Ensemble::adaptive(2.0).map(ellipses(5), |run, end| {
            run.advance_to(end).map(|()| run.state().q)
        })?,
        variable.map(ellipses(5), |run, end| {
            run.advance_to(end).map(|()| run.state().q)
        })?,
    ] {
        assert!(gap(ends[4].clone()?, on_ellipse(4, 2.0)) < 1e-13);
    }
    Ok(())
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let (plain, one) = (|| Ensemble::adaptive(2.0), || [(OSCILLATOR, RELEASED)]);
    assert_refused(
        Ensemble::adaptive(f64::INFINITY).run(one()),
        &["inf", "finite time"],
    );
    assert_refused(
        plain().energy_tolerance(-1.0).run(one()),
        &["-1.0", "above zero"],
    );
    assert_refused(
        plain().sample_at([1.0, 0.5]).run(one()),
        &["0.5", "between 1.0 and 2.0"],
    );
    assert_refused(plain().sample_at([2.5]).run(one()), &["2.5"]);
    assert_refused(plain().sample_at([f64::NAN]).run(one()), &["NaN"]);
    assert_refused(
        plain()
            .options(Options::new().solver(Solver::Newton))
            .run(one()),
        &["Newton"],
    );
    let driven = Ensemble::new(Splitting::new(4), 0.1, 1.0).energy_tolerance(1e-3);
    assert_refused(driven.run([(DrivenPendulum, RELEASED)]), &["depends on t"]);
    let variable = Ensemble::with_variable_steps(Gauss::new(8), 0.1, 1.0);
    assert_refused(variable.run(one()), &["Oscillator", "#[time_scale]"]);
    let kick = Event::new(|t, _| t - 1.0).then(|_, _| ());
    let kicked = Ensemble::new(Splitting::new(4), 0.1, 1.0)
        .event(kick)
        .with_chaos();
    assert_refused(kicked.run(ellipses(1)), &["tangent vector"]);
}
