//! Functions whose zeros and extremes are hard to see.

use std::f64::consts::{PI, TAU};

use super::*;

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

#[test]
fn an_extreme_at_a_kink_is_found_beside_the_end_of_a_step() -> Outcome {
    for time in [1.0 - 1e-5, 1.0 + 1e-4, 1.3] {
        let distance = move |t: f64, _: &Point| (t.sin() - f64::sin(time)).abs();
        let ensemble = Ensemble::new(Gauss::new(16), 0.5, 1.5).extremes(distance);
        assert!(ensemble.run([(FREE, ALONG_X)])?[0].extremes[0].min < 1e-15);
    }
    Ok(())
}
