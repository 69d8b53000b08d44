//! That no hit is lost, repeated or made up. The times are those of free flight, free fall and Kepler's ellipses.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use hamiltonian_runtime::prelude::*;

use crate::common::*;

hamiltonian! {
    /// Two balls on lines, or one in a plane.
    struct Flight {
        gravity: f64,
    }

    impl Flight {
        fn energy(&self, p: [f64; 2], q: [f64; 2]) -> f64 {
            0.5 * (p[0] * p[0] + p[1] * p[1]) + self.gravity * (q[0] + q[1])
        }

        #[time_scale]
        fn pace(&self, p: [f64; 2]) -> f64 {
            1.0 + 0.01 * p[0] * p[0]
        }
    }
}

type Point = State<[f64; 2]>;
type Events = Vec<Event<'static, [f64; 2]>>;

const FREE: Flight = Flight { gravity: 0.0 };
const FALL: Flight = Flight { gravity: 2.0 };
const ALONG_X: Point = State {
    p: [1.0, 0.0],
    q: [0.0, 1.0],
};
/// The cases of each property test.
const CASES: u64 = 12;

/// Runs the body with an adaptive run, and with fixed and variable steps of `step`.
macro_rules! with_each_run {
    ($run:ident of $system:expr, $start:expr, $step:expr, $body:block) => {{
        let mut $run = Integrator::adaptive($system, $start)?;
        $body
        let (gauss, options) = (Gauss::new(16), Options::new());
        for mut $run in [
            Integrator::new($system, gauss, $start, $step)?,
            Integrator::with_variable_steps($system, gauss, $start, $step, options)?,
        ] $body
    }};
}

/// The same with ensembles.
macro_rules! with_each_ensemble {
    ($ensemble:ident to $end:expr, $step:expr, $body:block) => {
        with_each!($ensemble in [
            Ensemble::adaptive($end),
            Ensemble::new(Gauss::new(16), $step, $end),
            Ensemble::with_variable_steps(Gauss::new(16), $step, $end),
        ] $body);
    };
}

/// The event and the time of each hit.
fn hits<H: Hamiltonian, S>(
    run: &mut Integrator<H, S>,
    events: &[Event<'_, H::Coordinates>],
    end: f64,
) -> Result<Vec<(usize, f64)>, Error> {
    (run.events(events, end))
        .map(|hit| hit.map(|hit| (hit.event, hit.sample.time)))
        .collect()
}

#[track_caller]
fn assert_hits(found: &[(usize, f64)], expected: &[(usize, f64)], tolerance: f64, case: &str) {
    let sorted = |hits: &[(usize, f64)]| {
        let mut hits = hits.to_vec();
        hits.sort_by_key(|hit| hit.0);
        hits
    };
    let agree =
        |(a, b): (&(usize, f64), (usize, f64))| a.0 == b.0 && (a.1 - b.1).abs() <= tolerance;
    assert!(
        found.len() == expected.len() && sorted(found).iter().zip(sorted(expected)).all(agree),
        "{case}: {found:?}, not {expected:?}"
    );
}

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

/// Discs beside the way from [`ALONG_X`], and a way to write a function that is negative inside them.
#[derive(Clone, Debug)]
struct Targets {
    form: u64,
    /// How far along and how far aside each one is, and its radius.
    discs: Vec<[f64; 3]>,
}

impl Targets {
    /// Each form with the power of ten of its least radius, over a way of 30. The last two show nothing at a distance.
    const FORMS: [f64; 6] = [-10.0, -10.0, -10.0, -4.0, -2.0, -1.3];

    fn draw(random: &mut Rng, form: u64, direction: f64) -> Targets {
        let least = Self::FORMS[form as usize];
        let mut disc = |k: u32| {
            let radius = 10_f64.powf(between(random, least, -0.5));
            let x = 7.0 * f64::from(k) + between(random, 1.0, 7.0);
            [direction * x, radius * between(random, -0.9, 0.9), radius]
        };
        let discs =
            Vec::from_iter((0..if [0, 1, 3].contains(&form) { 1 } else { 4 }).map(&mut disc));
        Targets { form, discs }
    }

    fn at(&self, [x, y]: [f64; 2]) -> f64 {
        let each = self.discs.iter().map(|&[a, b, radius]| {
            let distance = (x - a).hypot(y - ALONG_X.q[1] - b);
            let square = (distance / radius).powi(2);
            match self.form {
                0 | 2 => distance - radius,
                1 => distance * distance - radius * radius,
                3 => 0.5 - 1.0 / (1.0 + square),
                4 => (-1_f64).exp() - (-square).exp(),
                _ => (distance - radius).signum(),
            }
        });
        each.fold(f64::INFINITY, f64::min)
    }

    fn event(&self) -> Event<'static, [f64; 2]> {
        let targets = self.clone();
        Event::new(move |_, state: &Point| targets.at(state.q))
    }

    fn crossings(&self) -> Vec<(usize, f64)> {
        let chord = |&[x, y, radius]: &[f64; 3]| {
            let half = (radius * radius - y * y).sqrt().copysign(x);
            [(0, x - half), (0, x + half)]
        };
        self.discs.iter().flat_map(chord).collect()
    }
}

#[test]
fn a_small_target_in_free_flight_is_hit() -> Outcome {
    let target = Event::new(|_, s: &Point| (s.q[0] - 6.8).hypot(s.q[1] - 0.15) - 0.3);
    let half = 0.0675_f64.sqrt();
    let start = State {
        q: [0.0; 2],
        ..ALONG_X
    };
    let found = hits(&mut Integrator::adaptive(FREE, start)?, &[target], 30.0)?;
    assert_hits(&found, &[(0, 6.8 - half), (0, 6.8 + half)], 1e-14, "");
    Ok(())
}

#[test]
fn targets_of_any_size_and_place_are_hit() -> Outcome {
    for seed in 0..2 * CASES {
        let random = &mut Rng::with_seed(seed);
        let direction = if random.bool() { 1.0 } else { -1.0 };
        let (targets, step) = (
            Targets::draw(random, seed % 6, direction),
            between(random, 0.5, 20.0),
        );
        let (expected, end) = (targets.crossings(), 30.0 * direction);
        with_each_run!(run of FREE, ALONG_X, step, {
            let found = hits(&mut run.clone(), &[targets.event()], end)?;
            assert_hits(&found, &expected, 1e-12, &format!("{targets:?}, {run}"));
            let entries = hits(&mut run, &[targets.event().falling()], end)?;
            assert_eq!(2 * entries.len(), expected.len(), "{targets:?}, {run}");
        });
    }
    Ok(())
}

#[test]
fn members_hit_them_too_and_know_how_near_they_came() -> Outcome {
    for seed in 0..CASES {
        let random = &mut Rng::with_seed(seed);
        let (targets, step) = (
            Targets::draw(random, seed % 6, 1.0),
            between(random, 0.5, 20.0),
        );
        let centres = targets
            .discs
            .iter()
            .map(|disc| targets.at([disc[0], ALONG_X.q[1]]));
        let least = centres.fold(f64::INFINITY, f64::min);
        with_each_ensemble!(ensemble to 30.0, step, {
            let ensemble = ensemble.event(targets.event()).extremes(|_, s| targets.at(s.q));
            let outcome = &ensemble.run([(FREE, ALONG_X)])?[0];
            let found = Vec::from_iter(outcome.hits.iter().map(|hit| (0, hit.sample.time)));
            assert_hits(&found, &targets.crossings(), 1e-12, &format!("{targets:?}"));
            assert!((outcome.extremes[0].min - least).abs() < 1e-13, "{targets:?}: {:?}", outcome.extremes);
        });
        // Without hits, which send a step to a search of their own accord.
        with_each_ensemble!(ensemble to 30.0, step, {
            let found = ensemble.extremes(|_, s: &Point| targets.at(s.q)).run([(FREE, ALONG_X)])?[0].extremes[0];
            assert!((found.min - least).abs() < 1e-13, "{targets:?}: {found:?}");
        });
    }
    Ok(())
}

#[test]
fn targets_on_an_ellipse_are_hit_on_each_turn() -> Outcome {
    for seed in 0..CASES {
        let random = &mut Rng::with_seed(seed);
        let (member, time) = (4 * random.usize(..5), between(random, 0.2, 6.0));
        let (centre, radius) = (
            on_ellipse(member, time),
            10_f64.powf(between(random, -9.0, -2.0)),
        );
        let (planet, start) = ellipses(20).nth(member).unwrap();
        let distance = move |_: f64, s: &Point| (s.q[0] - centre[0]).hypot(s.q[1] - centre[1]);
        let target = || Event::new(move |t, s: &Point| distance(t, s) - radius);
        let expected = [0.0, 0.0, TAU, TAU].map(|turns| (0, time + turns));
        // The speed is above 1/4.
        let check = |found: &[(usize, f64)]| {
            assert_hits(found, &expected, 4.0 * radius, &format!("{seed}"))
        };
        with_each_run!(run of planet.clone(), start, 0.06, {
            check(&hits(&mut run, &[target()], 2.0 * TAU)?);
        });
        let ensemble = Ensemble::adaptive(2.0 * TAU).event(target());
        let outcome = &ensemble.run([(planet.clone(), start)])?[0];
        check(&Vec::from_iter(
            outcome.hits.iter().map(|hit| (0, hit.sample.time)),
        ));
        let outcome = &Ensemble::adaptive(TAU)
            .extremes(distance)
            .run([(planet, start)])?[0];
        assert!(outcome.extremes[0].min < 1e-13, "{seed}: {outcome:?}");
    }
    Ok(())
}

#[test]
fn a_pole_or_a_jump_is_a_change_of_sign_and_hides_none() -> Outcome {
    let functions: [fn(f64, &Point) -> f64; 2] = [
        |_, s| (0.5 * PI * (s.q[0] + s.q[1] - 1.0)).tan(),
        |t, _| (0.5 * t + 0.5).fract() - 0.5,
    ];
    let expected = [1.0, 2.0, 3.0, 4.0].map(|time| (0, time));
    for function in functions {
        with_each_run!(run of FREE, ALONG_X, 0.7, {
            assert_hits(&hits(&mut run, &[Event::new(function)], 4.5)?, &expected, 1e-13, &run.to_string());
        });
    }
    Ok(())
}

#[test]
fn a_function_may_swing_far_faster_than_the_steps() -> Outcome {
    for (swings, step) in [(3_u32, 2.0), (6, 1.0), (12, 0.5), (12, 1.0), (37, 5.0)] {
        let wave = move |_: f64, s: &Point| (TAU * f64::from(swings) * s.q[0]).cos() - 0.9;
        with_each_run!(run of FREE, ALONG_X, step, {
            let count = hits(&mut run, &[Event::new(wave)], 1.0)?.len();
            assert_eq!(count, 2 * swings as usize, "{run}");
        });
        with_each_ensemble!(ensemble to 1.0, step, {
            let tilted = move |t: f64, s: &Point| wave(t, s) * (1.0 + 1e-9 * t);
            let outcome = &ensemble.event(Event::new(wave)).extremes(tilted).run([(FREE, ALONG_X)])?[0];
            let last = 1.0 - 0.5 / f64::from(swings);
            assert_eq!(outcome.hits.len(), 2 * swings as usize);
            assert!((outcome.extremes[0].min + 1.9 * (1.0 + 1e-9 * last)).abs() < 1e-13, "{swings}");
        });
    }
    Ok(())
}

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
