//! The accuracy of the vector functions.

use std::f64::consts::FRAC_PI_2;

use fastrand::Rng;

use super::super::{Isa, Lanes, ManyMembers, Number, Real};
use super::oracle::{self, Precise, ulps};
use super::{at_every_level, awkward_values, filled, same};

/// The arguments drawn from each range.
const SAMPLES: usize = 2000;

fn uniform(low: f64, high: f64) -> impl Iterator<Item = f64> {
    let mut rng = Rng::with_seed(high.to_bits());
    (0..SAMPLES).map(move |_| low + (high - low) * rng.f64())
}

/// Each argument with its result.
fn evaluate<T: Number>(f: fn(T) -> T, arguments: &[f64]) -> Vec<(f64, f64)> {
    let chunk = |x: &[f64]| {
        let y = f(filled(|lane| x[lane % x.len()]));
        (0..x.len())
            .map(|lane| (x[lane], y.slot(lane, 0)))
            .collect::<Vec<_>>()
    };
    arguments.chunks(T::LANES).flat_map(chunk).collect()
}

/// Checks every error against `limit`, and returns their mean.
#[track_caller]
fn check<T: Number>(
    f: fn(T) -> T,
    oracle: fn(f64) -> Precise,
    arguments: &[f64],
    limit: f64,
) -> f64 {
    let mut total = 0.0;
    for (x, y) in evaluate(f, arguments) {
        let error = ulps(y, oracle(x));
        assert!(error.abs() <= limit, "{error} ulp at {x:e}");
        total += error;
    }
    total / arguments.len() as f64
}

#[test]
fn sine_and_cosine_are_within_2_ulp() {
    fn run<I: Isa>() {
        let ranges = [1e-5, 1.6, 10.0, 1e4, 1e9, 1e11].into_iter();
        let mut angles: Vec<f64> = ranges.flat_map(|size| uniform(-size, size)).collect();
        let multiples = uniform(0.0, 20.0).map(|power| power.exp().round() * FRAC_PI_2);
        angles.extend(multiples.flat_map(|x| [x, -x.next_up()]));
        let (sin, cos) = (|x| oracle::sin(x, 0), |x| oracle::sin(x, 1));
        check::<Lanes<I>>(Real::sin, sin, &angles, 2.0);
        check::<Lanes<I>>(Real::cos, cos, &angles, 2.0);
        check::<ManyMembers<I>>(|x| x.sin_cos().0, sin, &angles, 2.0);
        check::<ManyMembers<I>>(|x| x.sin_cos().1, cos, &angles, 2.0);
    }
    at_every_level!(run);
}

#[test]
fn exponential_and_logarithm_are_within_2_ulp() {
    fn run<I: Isa>() {
        let ranges = [1e-9, 0.4, 2.0, 650.0].into_iter();
        let powers: Vec<f64> = ranges.flat_map(|size| uniform(-size, size)).collect();
        check::<Lanes<I>>(Real::exp, oracle::exp, &powers, 2.0);
        let positive: Vec<f64> = powers.iter().map(|x| x.exp()).collect();
        check::<Lanes<I>>(Real::ln, oracle::ln, &positive, 2.0);
    }
    at_every_level!(run);
}

#[test]
fn reciprocal_root_is_accurate_and_unbiased() {
    fn run<I: Isa>() {
        let powers = uniform(-2.0, 2.0).chain(uniform(-740.0, 700.0));
        let arguments: Vec<f64> = powers.map(f64::exp).collect();
        let bias = check::<ManyMembers<I>>(Real::rsqrt, oracle::rsqrt, &arguments, 1.5);
        assert!(bias.abs() < 0.03, "{bias}");
    }
    at_every_level!(run);
}

type Functions<T> = [(fn(T) -> T, fn(f64) -> f64); 6];

fn functions<T: Number>() -> Functions<T> {
    [
        (T::sin, f64::sin),
        (T::cos, f64::cos),
        (|x| x.sin_cos().0, f64::sin),
        (T::exp, f64::exp),
        (T::ln, f64::ln),
        (T::rsqrt, |x| 1.0 / x.sqrt()),
    ]
}

#[test]
fn the_ends_of_the_range_agree_with_std() {
    fn run<I: Isa>() {
        let mut arguments = awkward_values();
        arguments.extend(uniform(-750.0, -650.0).chain(uniform(650.0, 712.0)));
        for (vector, scalar) in functions::<Lanes<I>>() {
            for (x, y) in evaluate(vector, &arguments) {
                let expected = scalar(x);
                let exact = expected == 0.0 || !expected.is_finite();
                let near = !exact && ulps(y, Precise(expected, 0.0)).abs() <= 2.0;
                assert!(same(y, expected) || near, "{y:e} for {expected:e} at {x:e}");
            }
        }
    }
    at_every_level!(run);
}

#[test]
fn a_lane_does_not_depend_on_its_neighbours() {
    fn run<I: Isa>() {
        let calm: Vec<f64> = uniform(0.1, 50.0).take(128).collect();
        for (f, _) in functions::<ManyMembers<I>>() {
            let alone = evaluate(f, &calm);
            for neighbour in awkward_values() {
                let mixed: Vec<f64> = calm.iter().flat_map(|&x| [x, neighbour]).collect();
                assert!(
                    evaluate(f, &mixed).iter().step_by(2).eq(&alone),
                    "{neighbour}"
                );
            }
        }
    }
    at_every_level!(run);
}
