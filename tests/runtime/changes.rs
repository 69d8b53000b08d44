//! Runs that are changed or cloned on the way.

use std::f64::consts::TAU;

use hamiltonian_runtime::prelude::*;

use crate::common::*;

const KICKED: State<f64> = State { p: 0.7, q: -0.2 };

#[test]
fn after_a_new_state_a_run_is_a_new_run() -> Outcome {
    with_all_schemes!(scheme {
        for time in [1.0, 1.1] {
            let mut run = Integrator::new(Pendulum, scheme.to_owned(), RELEASED, 0.25)?;
            run.advance_to(time)?;
            run.set_state(KICKED)?;
            assert_eq!((run.time(), *run.state(), run.energy_error()), (time, KICKED, 0.0));
            let mut new = Integrator::with_options(Pendulum, scheme.to_owned(), KICKED, 0.25, Options::new().start_time(time))?;
            run.advance_to(3.0).and(new.advance_to(3.0))?;
            assert_eq!((run.state(), run.energy_error()), (new.state(), new.energy_error()), "{run}");
            assert_eq!(run.statistics().steps, 4 + new.statistics().steps);
        }
    });
    Ok(())
}

/// Changes a Kepler orbit off the grid, in each way, and compares it with fine fixed steps.
fn follows_changes<S: Scheme>(mut run: Integrator<Kepler, S>) -> Outcome {
    let fine = |mu: f64, start: State<[f64; 2]>, time: f64| {
        end(Kepler { mu }, Gauss::new(16), start, 0.02, time)
    };
    let start = Kepler::pericentre(0.3);
    run.advance_to(0.7)?;
    run.set_state(start)?;
    run.advance_to(1.9)?;
    run.set_system(Kepler { mu: 0.01 })?;
    assert_eq!(
        (run.time(), run.energy_error(), run.system().mu),
        (1.9, 0.0, 0.01)
    );
    run.advance_to(3.0)?;
    let error = run.energy_error();
    run.set_step(-0.5 * run.step_size())?;
    assert_eq!(run.energy_error(), error);
    run.step()?;
    assert!(run.time() < 3.0);
    run.advance_to(4.0)?;
    assert!(
        distance(run.state(), &fine(0.01, fine(0.0, start, 1.2)?, 2.1)?) < 1e-13,
        "{run}"
    );
    Ok(())
}

#[test]
fn every_kind_of_run_can_be_changed() -> Outcome {
    let (planet, start) = (Kepler { mu: 0.0 }, Kepler::pericentre(0.5));
    follows_changes(Integrator::new(
        planet.clone(),
        Gauss::new(16),
        start,
        0.13,
    )?)?;
    follows_changes(Integrator::with_variable_steps(
        planet.clone(),
        Gauss::new(16),
        start,
        0.13,
        Options::new(),
    )?)?;
    follows_changes(Integrator::adaptive(planet, start)?)
}

#[test]
fn a_change_on_the_grid_keeps_the_grid() -> Outcome {
    let mut run = Integrator::new(OSCILLATOR, scheme_i(1.0), RELEASED, 0.1)?;
    for k in 1..=1000 {
        run.step()?;
        match k % 100 {
            0 => run.set_system(OSCILLATOR)?,
            _ => run.set_state(*run.state())?,
        }
    }
    assert_eq!(run.time(), 100.0);
    Ok(())
}

#[test]
fn equip_keeps_the_first_energy_through_a_change_of_step() -> Outcome {
    let mut run = Integrator::new(Pendulum, Equip::new(2), RELEASED, 0.2)?;
    run.advance_to(1.1)?;
    run.set_step(0.3)?;
    run.step()?;
    assert_eq!((run.time(), run.step_size()), (1.1 + 0.3, 0.3));
    assert!((run.energy() + 1_f64.cos()).abs() < 1e-15);
    Ok(())
}

#[test]
fn the_guard_watches_the_new_orbit() -> Outcome {
    let mut run = Integrator::new(
        Kepler { mu: 0.0 },
        Splitting::new(4),
        Kepler::pericentre(0.0),
        0.01,
    )?;
    run.set_state(State {
        p: [0.0, 1000.0],
        q: [1.0, 0.0],
    })?;
    run.advance_to(1.0)?;
    run.set_state(State {
        p: [0.0, 0.0],
        q: [1.0, 0.0],
    })?;
    assert!(matches!(run.advance_to(3.0), Err(Error::EnergyLost { .. })));
    Ok(())
}

#[test]
fn bad_values_leave_the_run_as_it_was() -> Outcome {
    fn check<S: Scheme>(mut run: Integrator<Kepler, S>) -> Outcome {
        run.advance_to(0.33)?;
        let mut untouched = run.clone();
        assert_refused(
            run.set_state(State {
                p: [0.0, f64::NAN],
                q: [1.0; 2],
            }),
            &["p[1] = NaN"],
        );
        assert_refused(run.set_state(State::default()), &["not finite"]);
        assert_refused(run.set_system(Kepler { mu: f64::NAN }), &["mu", "NaN"]);
        for step in [0.0, f64::INFINITY, f64::NAN] {
            assert_refused(run.set_step(step), &["the step"]);
        }
        run.advance_to(2.0).and(untouched.advance_to(2.0))?;
        assert_eq!(
            (run.state(), run.energy_error()),
            (untouched.state(), untouched.energy_error())
        );
        Ok(())
    }
    let (planet, start) = (Kepler { mu: 0.0 }, Kepler::pericentre(0.5));
    check(Integrator::new(planet.clone(), Gauss::new(16), start, 0.1)?)?;
    check(Integrator::with_variable_steps(
        planet.clone(),
        Gauss::new(16),
        start,
        0.1,
        Options::new(),
    )?)?;
    check(Integrator::adaptive(planet, start)?)?;
    let mut chain = Integrator::new(
        Chain { stiffness: 1.0 },
        Splitting::new(2),
        Chain::ragged(5),
        0.1,
    )?;
    assert_refused(chain.set_state(Chain::ragged(6)), &["holds 6", "has 5"]);
    Ok(())
}

#[test]
fn a_clone_goes_on_exactly_and_by_itself() -> Outcome {
    fn check<S: Scheme>(mut run: Integrator<Pendulum, S>) -> Outcome {
        run.advance_to(0.55)?;
        let (mut twin, mut other) = (run.clone(), run.clone());
        other.set_state(KICKED)?;
        other
            .advance_to(2.0)
            .and(run.advance_to(2.0))
            .and(twin.advance_to(2.0))?;
        assert_eq!(
            (run.state(), run.statistics()),
            (twin.state(), twin.statistics()),
            "{run}"
        );
        assert_ne!(run.state(), other.state());
        Ok(())
    }
    with_all_schemes!(scheme {
        check(Integrator::new(Pendulum, scheme, RELEASED, 0.1)?)?;
    });
    check(Integrator::adaptive(Pendulum, RELEASED)?)
}

hamiltonian! {
    struct Ball;

    impl Ball {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p + 2.0 * q
        }
    }
}

/// A ball from a height of 1 that keeps half its speed lands at t = 3 − 2²⁻ᵏ.
#[test]
fn a_ball_bounces_until_the_bounces_pile_up() -> Outcome {
    fn check<S: Scheme>(mut run: Integrator<Ball, S>, floor: f64, resumes: bool) -> Outcome {
        let bounce =
            Event::new(|_, state: &State<f64>| state.q - floor).then(|_, state| state.p *= -0.5);
        let (events, mut hits) = ([bounce], Vec::new());
        if resumes {
            while hits.last().is_none_or(Result::is_ok) {
                hits.push(run.events(&events, 4.0).next().expect("a hit or an error"));
                assert!(hits.len() > 15 || run.state().p > 0.0);
            }
        } else {
            hits.extend(run.events(&events, 4.0));
        }
        assert_refused(hits.pop().unwrap(), &["pile up"]);
        assert_refused(run.clone().section(&events[0], 4.0), &["pile up"]);
        assert!(
            hits.len() > 15 && run.state().q > floor - 1e-12 && (run.time() - 3.0).abs() < 1e-5,
            "{run}"
        );
        for (k, hit) in (1..=15).zip(hits) {
            let Sample { time, state, .. } = hit?.sample;
            let speed = 2_f64.powi(2 - k);
            assert!(
                (time - 3.0 + speed).abs() < 1e-10 && (state.p + speed).abs() < 1e-10,
                "{k}"
            );
        }
        Ok(())
    }
    for (floor, resumes) in [(0.0, false), (0.0, true), (0.7, false), (0.7, true)] {
        let start = State {
            p: 0.0,
            q: floor + 1.0,
        };
        check(
            Integrator::new(Ball, Splitting::new(2), start, 0.3)?,
            floor,
            resumes,
        )?;
        check(Integrator::adaptive(Ball, start)?, floor, resumes)?;
    }
    Ok(())
}

#[test]
fn kicks_at_set_times_give_the_standard_map() -> Outcome {
    fn check<S: Scheme>(mut run: Integrator<Oscillator, S>) -> Outcome {
        let kick = Event::angle(|t, _: &State<f64>| TAU * t, 0.0)
            .then(|_, state| state.p += 0.5 * state.q.sin());
        let (hits, mut exact) = (run.section(&kick, 50.5)?, KICKED);
        assert_eq!(hits.len(), 50);
        for hit in hits {
            exact.q += exact.p;
            assert!(distance(&hit.state, &exact) < 1e-10, "{hit:?}");
            exact.p += 0.5 * exact.q.sin();
        }
        Ok(())
    }
    let rotor = Oscillator { omega: 0.0 };
    check(Integrator::new(
        rotor.clone(),
        Splitting::new(2),
        KICKED,
        0.25,
    )?)?;
    check(Integrator::new(
        rotor.clone(),
        Splitting::new(2),
        KICKED,
        0.3,
    )?)?;
    check(Integrator::adaptive(rotor, KICKED)?)
}

#[test]
fn an_action_with_a_bad_result_ends_the_search_at_its_hit() -> Outcome {
    let mut run = Integrator::adaptive(Ball, RELEASED)?;
    let spoil = Event::new(|_, state: &State<f64>| state.q).then(|_, state| state.p = f64::NAN);
    assert_refused(run.section(&spoil, 2.0), &["p[0] = NaN"]);
    assert!((run.time() - 1.0).abs() < 1e-15 && (run.state().p + 2.0).abs() < 1e-15);
    Ok(())
}

/// There the function is noisy, as the ball slides on.
#[test]
fn bounces_on_a_slope_pile_up_too() -> Outcome {
    let ball =
        hamiltonian!(|p: [f64; 2], q: [f64; 2]| 0.5 * (p[0] * p[0] + p[1] * p[1]) + 2.0 * q[1]);
    for (angle, e) in [(0.05_f64, 0.85), (0.3, 0.5), (0.8, 0.9)] {
        let (sin, cos) = angle.sin_cos();
        let across = |v: [f64; 2]| sin * v[0] + cos * v[1];
        let bounce = Event::new(|_, state: &State<[f64; 2]>| across(state.q))
            .falling()
            .then(|_, state| {
                let kick = -(1.0 + e) * across(state.p);
                state.p = [state.p[0] + kick * sin, state.p[1] + kick * cos];
            });
        let mut run = Integrator::adaptive(
            ball.clone(),
            State {
                p: [0.0; 2],
                q: [0.0, 1.0],
            },
        )?;
        assert_refused(
            run.events(&[bounce], 100.0).take(1000).last().unwrap(),
            &["pile up"],
        );
        assert!((run.time() - (1.0 + e) / (1.0 - e)).abs() < 1e-3, "{run}");
    }
    Ok(())
}
