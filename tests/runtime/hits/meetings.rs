//! Hits that meet each other, the end of a search, or rounding.

use std::f64::consts::PI;

use super::*;

/// An elastic floor under each ball. One that is dropped from k² lands at k, 3k, 5k and so on.
fn floors(is_directed: bool) -> Events {
    let floor = |i: usize| {
        let event = Event::new(move |_, s: &Point| s.q[i]).then(move |_, s| s.p[i] = -s.p[i]);
        if is_directed { event.falling() } else { event }
    };
    vec![floor(0), floor(1)]
}

fn dropped(falls: [f64; 2]) -> Point {
    State {
        p: [0.0; 2],
        q: falls.map(|time| time * time),
    }
}

fn landings(falls: [f64; 2], end: f64) -> Vec<(usize, f64)> {
    let of = |i: usize| (0..).map(move |k| (i, f64::from(2 * k + 1) * falls[i]));
    (0..2)
        .flat_map(|i| of(i).take_while(|hit| hit.1 <= end * (1.0 + 1e-15)))
        .collect()
}

#[test]
fn one_action_does_not_swallow_the_hit_of_another_event() -> Outcome {
    for (falls, is_directed) in [
        ([1.0, 3.0], true),
        ([3.0, 1.0], false),
        ([0.1, 0.3], true),
        ([0.7, 0.7], false),
    ] {
        let end = 6.0 * f64::min(falls[0], falls[1]);
        with_each_run!(run of FALL, dropped(falls), 0.25, {
            let found = hits(&mut run, &floors(is_directed), end)?;
            assert_hits(&found, &landings(falls, end), 1e-13, &run.to_string());
            assert!(distance(run.state(), &dropped(falls)) < 1e-12, "{run}");
        });
        with_each_ensemble!(ensemble to end, 0.25, {
            let ensemble = floors(is_directed).into_iter().fold(ensemble, Ensemble::event);
            let outcome = &ensemble.run([(FALL, dropped(falls))])?[0];
            assert_eq!(outcome.hits.len(), landings(falls, end).len());
            assert!(distance(&outcome.state, &dropped(falls)) < 1e-12);
        });
    }
    Ok(())
}

#[test]
fn a_hit_on_the_end_of_a_search_belongs_to_that_search() -> Outcome {
    with_each_run!(run of FALL, dropped([1.0, 30.0]), 0.3, {
        for k in 1..=20_u32 {
            let found = hits(&mut run, &floors(true)[..1], f64::from(k))?;
            assert!(k > 3 || found.len() == k as usize % 2, "{run}");
            run.advance_to(run.time())?;
        }
        assert!((run.state().q[0] - 1.0).abs() < 1e-12, "{run}");
    });
    for step in [0.25, 0.1, 0.3] {
        with_each_ensemble!(ensemble to 1.0, step, {
            let ensemble = ensemble.event(Event::new(|_, s: &Point| s.q[0]));
            assert_eq!(ensemble.run([(FALL, dropped([1.0, 2.0]))])?[0].hits.len(), 1);
        });
    }
    Ok(())
}

#[test]
fn a_checkpoint_holds_the_hits_that_are_due() -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json");
    with_each_run!(run of FALL, dropped([1.0; 2]), 0.3, {
        let (new, mut count) = (run.clone(), 0);
        while { run.events(&floors(true), 6.0).next() }.transpose()?.is_some() {
            run.save_checkpoint(&path)?;
            (run, count) = (new.clone(), count + 1);
            run.load_checkpoint(&path)?;
        }
        assert!(count == 6 && distance(run.state(), &dropped([1.0; 2])) < 1e-13, "{run}");
    });
    Ok(())
}

/// Does something to `run` that leaves it at the same point of the same orbit.
fn meddle<S: Scheme>(
    run: &mut Integrator<Flight, S>,
    new: &Integrator<Flight, S>,
    random: &mut Rng,
) -> Outcome {
    let (now, away) = (run.time(), between(random, -0.4, 0.4));
    let other = [Event::new(|_, s: &Point| s.q[1] - s.p[0])];
    match random.u32(..9) {
        0 => run.advance_to(now)?,
        1 => *run = run.clone(),
        2 => run.set_step(between(random, 0.05, 0.6))?,
        3 => run.set_state(*run.state())?,
        4 => run.set_system(FALL)?,
        5 => _ = hits(run, &other, now)?,
        6 => _ = run.sample_at([now + away, now]).last().unwrap()?,
        7 => run.step().and_then(|()| run.advance_to(now))?,
        _ => {
            let folder = tempfile::tempdir().unwrap();
            run.save_checkpoint(folder.path().join("run.json"))?;
            *run = new.clone();
            run.load_checkpoint(folder.path().join("run.json"))?;
        }
    }
    Ok(())
}

#[test]
fn each_hit_comes_once_whatever_is_called_between_two_searches() -> Outcome {
    for seed in 0..CASES {
        let random = &mut Rng::with_seed(seed);
        let unit = [1.0, 0.1, between(random, 0.3, 2.0)][random.usize(..3)];
        let falls = [unit, unit * [1.0, 3.0][random.usize(..2)]];
        let (is_directed, step) = (random.bool(), [0.25, 0.1, 0.37][random.usize(..3)]);
        with_each_run!(run of FALL, dropped(falls), step, {
            let (new, mut found, mut k) = (run.clone(), Vec::new(), 1);
            while k <= 12 {
                let (mut events, is_swapped) = (floors(is_directed), random.bool());
                events.rotate_left(usize::from(is_swapped));
                let (before, most) = (found.len(), random.usize(1..4));
                for hit in run.events(&events, unit * f64::from(k)).take(most) {
                    let hit = hit?;
                    found.push((hit.event ^ usize::from(is_swapped), hit.sample.time));
                }
                k += u32::from(found.len() - before < most);
                (0..random.u32(..3)).try_for_each(|_| meddle(&mut run, &new, random))?;
            }
            assert_hits(&found, &landings(falls, 12.0 * unit), 1e-11, &format!("{seed}, {run}"));
        });
    }
    Ok(())
}

#[test]
fn a_search_that_turns_round_at_a_hit_does_not_meet_it_again() -> Outcome {
    let marks = [0, 1].map(|_| Event::new(|_, s: &Point| (PI * s.q[0]).sin()));
    with_each_run!(run of FREE, ALONG_X, 0.3, {
        assert_eq!(hits(&mut run, &marks, 3.0)?.len(), 6);
        assert_eq!(hits(&mut run, &marks, 1.0)?.len(), 4);
        assert_eq!(run.events(&marks, 5.0).take(1).count(), 1);
        assert_hits(&hits(&mut run, &marks, 0.5)?, &[(0, 1.0), (1, 2.0), (1, 1.0)], 1e-14, "");
    });
    Ok(())
}

#[test]
fn rounding_is_no_change_of_sign() -> Outcome {
    let functions: [fn(f64, &Point) -> f64; 4] = [
        |_, s| s.q[0] * s.p[0] + s.q[1] * s.p[1],
        |_, s| s.q[0].hypot(s.q[1]) - 1.0,
        |_, s| s.q[0] - 1.0,
        |t, _| t.sin().powi(2) + t.cos().powi(2) - 1.0,
    ];
    let planet = Kepler { mu: 0.0 };
    with_each_run!(run of planet.clone(), Kepler::pericentre(0.0), 0.5, {
        assert_hits(&hits(&mut run, &functions.map(Event::new), 100.0)?, &[], 0.0, &run.to_string());
    });
    let ensemble = Ensemble::adaptive(100.0)
        .event(Event::new(functions[0]))
        .extremes(functions[0]);
    let outcome = &ensemble.run([(planet.clone(), Kepler::pericentre(0.0))])?[0];
    assert!(outcome.hits.is_empty() && outcome.extremes[0].max < 1e-14);
    // An orbit that is all but circular has its apsides.
    for e in [1e-3, 1e-8, 1e-12] {
        with_each_run!(run of planet.clone(), Kepler::pericentre(e), 0.5, {
            let apsides = Vec::from_iter((1..=6).map(|k| (0, PI * f64::from(k))));
            let found = hits(&mut run, &[Event::new(functions[0])], 20.0)?;
            assert_hits(&found, &apsides, 1e-13 + 1e-14 / e, &run.to_string());
        });
    }
    Ok(())
}

#[test]
fn a_ball_that_comes_to_rest_never_falls_through_the_floor() -> Outcome {
    for seed in 0..2 * CASES {
        let random = &mut Rng::with_seed(seed);
        let e = [0.0, 1e-9, 0.01, 0.5, between(random, 0.0, 0.8)][random.usize(..5)];
        let floor = [0.0, 0.7, -1e3][random.usize(..3)];
        let bounce = Event::new(move |_, s: &Point| s.q[0] - floor).then(move |_, s| s.p[0] *= -e);
        let events = [if random.bool() {
            bounce.falling()
        } else {
            bounce
        }];
        let start = State {
            p: [0.0; 2],
            q: [floor + 1.0, 0.0],
        };
        let (rest, frame) = ((1.0 + e) / (1.0 - e), [0.25, 100.0][random.usize(..2)]);
        with_each_run!(run of FALL, start, 0.3, {
            let searched = (1..100).try_for_each(|k| hits(&mut run, &events, frame * f64::from(k)).map(|_| ()));
            assert!(searched.is_err(), "{seed}: {e}, {floor}, {frame}, {run}");
            assert_refused(searched, &["pile up"]);
            assert_refused(hits(&mut run, &events, 100.0), &["pile up"]);
            let depth = floor - run.state().q[0];
            assert!(depth < 1e-14 * (1.0 + floor.abs()) && (run.time() - rest).abs() < 1e-4, "{seed}: {depth}, {run}");
        });
    }
    Ok(())
}

/// The walls are at 0 and at 10°, and the ball goes straight into the corner.
#[test]
fn a_ball_comes_back_out_of_a_sharp_corner() -> Outcome {
    let (sin, cos) = (PI / 18.0).sin_cos();
    let walls = [[0.0, 1.0], [sin, -cos]].map(|normal: [f64; 2]| {
        let across = move |v: [f64; 2]| normal[0] * v[0] + normal[1] * v[1];
        Event::new(move |_, s: &Point| across(s.q))
            .falling()
            .then(move |_, s| {
                let kick = 2.0 * across(s.p);
                s.p = [0, 1].map(|i| s.p[i] - kick * normal[i]);
            })
    });
    for miss in [0.0, 1e-14, 1e-9] {
        let start = State {
            p: [-1.0, -0.0625],
            q: [1.0, 0.0625 + miss],
        };
        with_each_run!(run of FREE, start, 0.3, {
            assert_eq!(hits(&mut run, &walls, 2.0)?.len(), 18, "{miss}, {run}");
            assert!(gap(run.state().q, start.q) < 1e-8, "{run}");
        });
    }
    Ok(())
}

hamiltonian! {
    /// A plateau from q = 0 to 1.
    struct Mesa {
        height: f64,
    }

    impl Mesa {
        fn energy(&self, p: f64, q: f64) -> f64 {
            0.5 * p * p + if q > 0.0 && q < 1.0 { self.height } else { 0.0 }
        }
    }
}

/// The speed is 1, and 1/2 on the low plateau. The high one reflects.
#[test]
fn an_impulse_that_takes_a_function_through_zero_is_one_hit() -> Outcome {
    fn check<S: Scheme>(mut run: Integrator<Mesa, S>, expected: &[(usize, f64)]) -> Outcome {
        let events = [
            Event::new(|_, s: &State<f64>| s.p - 0.75),
            Event::new(|_, s: &State<f64>| s.q + 0.01),
        ];
        let (mut framed, mut found, case) = (run.clone(), Vec::new(), run.to_string());
        assert_hits(&hits(&mut run, &events, 4.5)?, expected, 1e-12, &case);
        assert_hits(
            &hits(&mut run, &events, 0.0)?
                .into_iter()
                .rev()
                .collect::<Vec<_>>(),
            expected,
            1e-12,
            &case,
        );
        for k in 1..=9 {
            found.extend(hits(&mut framed, &events, 0.5 * f64::from(k))?);
        }
        assert_hits(&found, expected, 1e-12, &case);
        Ok(())
    }
    let start = State { p: 1.0, q: -1.0 };
    let cases = [
        (0.375, [(1, 0.99), (0, 1.0), (0, 3.0)], 0.5),
        (2.0, [(1, 0.99), (0, 1.0), (1, 1.01)], -1.0),
    ];
    for (height, expected, least) in cases {
        check(Integrator::adaptive(Mesa { height }, start)?, &expected)?;
        for step in [0.5, 4.0] {
            check(
                Integrator::new(Mesa { height }, Splitting::new(2), start, step)?,
                &expected,
            )?;
        }
        let ensemble = Ensemble::adaptive(4.5).extremes(|_, s: &State<f64>| s.p);
        let found = ensemble.run([(Mesa { height }, start)])?[0].extremes[0];
        assert!(
            gap([found.min, found.max], [least, 1.0]) < 1e-14,
            "{found:?}"
        );
    }
    Ok(())
}
