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

/// The inverse hyperbolic functions of `std` lose digits, so `libm` stands in for those.
#[test]
fn the_derived_functions_agree_with_std_within_4_ulp() {
    fn run<I: Isa>() {
        type Pair<T> = (&'static str, fn(T, T) -> T, fn(f64, f64) -> f64);
        macro_rules! of_one {
            ($($name:ident = $other:path),*) => { [$((stringify!($name), |x, _| x.$name(), |x, _| $other(x))),*] };
        }
        let of_one: [Pair<Lanes<I>>; 13] = of_one!(
            exp_m1 = f64::exp_m1,
            ln_1p = f64::ln_1p,
            cbrt = f64::cbrt,
            tan = f64::tan,
            asin = f64::asin,
            acos = f64::acos,
            atan = f64::atan,
            sinh = f64::sinh,
            cosh = f64::cosh,
            tanh = f64::tanh,
            asinh = libm::asinh,
            acosh = libm::acosh,
            atanh = libm::atanh
        );
        let of_two: [Pair<Lanes<I>>; 3] = [
            ("powf", Real::powf, f64::powf),
            ("atan2", Real::atan2, f64::atan2),
            ("hypot", Real::hypot, f64::hypot),
        ];
        let (awkward, ranges) = (awkward_values(), [1e-9, 1.0, 3.0, 40.0, 800.0].into_iter());
        let mut arguments = Vec::from_iter(
            ranges.flat_map(|size| uniform(-size, size).zip(uniform(-35.0, 36.0 + size.min(1.0)))),
        );
        arguments.extend(
            awkward
                .iter()
                .flat_map(|&x| awkward.iter().map(move |&y| (x, y))),
        );
        for (name, vector, scalar) in of_one
            .into_iter()
            .chain(of_two)
            .filter(|_| Lanes::<I>::QUICK_LANES)
        {
            for chunk in arguments.chunks_exact(8) {
                let found = vector(filled(|lane| chunk[lane].0), filled(|lane| chunk[lane].1));
                for (lane, &(x, y)) in chunk.iter().enumerate() {
                    let (found, expected) = (found.slot(lane, 0), scalar(x, y));
                    let is_near =
                        expected != 0.0 && ulps(found, Precise(expected, 0.0)).abs() <= 4.0;
                    assert!(
                        same(found, expected) || is_near,
                        "{name}({x:e}, {y:e}) is {found:e}, not {expected:e}"
                    );
                }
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
