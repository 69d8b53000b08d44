//! Power series against closed forms and against the functions that they expand.

use super::super::{Dual, Expansion, FourLanes, Isa, Lanes, Number, Real, Tape, Trace};
use super::derivatives::every_function;
use super::{assert_close, at_every_level, filled};

const TERMS: usize = 12;
/// The terms of a series that is summed to rounding.
const SUMMED: usize = 26;

/// For each coefficient, the outputs of a tape whose one input is the polynomial `input`.
fn expand<T: Number>(tape: &Tape, outputs: usize, input: &[T], terms: usize) -> Vec<Vec<T>> {
    let mut expansion = Expansion::new(tape, terms);
    let mut result = vec![vec![T::from(0.0); outputs]; terms];
    // Nothing may be left of an earlier expansion.
    for input in [&[T::from(f64::NAN); TERMS], input] {
        for (k, outputs) in result.iter_mut().enumerate() {
            let x = input.get(k).copied().unwrap_or(T::from(0.0));
            expansion.feed(tape, k, &[x]);
            expansion.coefficient(tape, k, outputs);
        }
    }
    result
}

/// Checks that coefficient k of f(x + h) is `expected(k)`.
#[track_caller]
fn check(f: impl Fn(Trace) -> Trace, x: f64, expected: impl Fn(i32) -> f64) {
    let tape = Tape::record(1, TERMS, |x| vec![f(x[0])]);
    for (k, y) in (0..).zip(expand(&tape, 1, &[x, 1.0], TERMS)) {
        assert_close(y[0], expected(k), 1e-14);
    }
}

fn factorial(k: i32) -> f64 {
    (1..=k).map(f64::from).product()
}

/// Coefficient k of (x + h)ᵃ.
fn binomial(x: f64, a: f64, k: i32) -> f64 {
    (0..k).map(|j| a - f64::from(j)).product::<f64>() / factorial(k) * x.powf(a - f64::from(k))
}

fn listed(coefficients: &[f64]) -> impl Fn(i32) -> f64 {
    |k| coefficients.get(k as usize).copied().unwrap_or(0.0)
}

#[test]
fn coefficients_match_closed_forms() {
    check(Trace::exp, 0.7, |k| 0.7f64.exp() / factorial(k));
    let turn = |k: i32| 0.7 + f64::from(k) * std::f64::consts::FRAC_PI_2;
    check(Trace::sin, 0.7, |k| turn(k).sin() / factorial(k));
    check(Trace::cos, 0.7, |k| turn(k).cos() / factorial(k));
    check(Trace::cosh, 0.0, |k| f64::from(1 - k % 2) / factorial(k));
    check(Trace::ln, 1.0, |k| {
        if k == 0 {
            0.0
        } else {
            -(-1f64).powi(k) / f64::from(k)
        }
    });
    let arctangent = |k: i32| f64::from(k % 2) * (-1f64).powi(k / 2) / f64::from(k.max(1));
    check(Trace::atan, 0.0, arctangent);
    check(|x| x.atan2(1.0.into()), 0.0, arctangent);
    let tangent_numbers = [
        0.0, 1.0, 0.0, 2.0, 0.0, 16.0, 0.0, 272.0, 0.0, 7936.0, 0.0, 353792.0,
    ];
    check(Trace::tan, 0.0, |k| {
        tangent_numbers[k as usize] / factorial(k)
    });
    check(Trace::cbrt, 1.3, |k| binomial(1.3, 1.0 / 3.0, k));
    for a in [0.5, -0.5, 2.5, -1.0, -3.0, 7.0] {
        check(|x| x.powf(a.into()), 1.3, |k| binomial(1.3, a, k));
    }
}

/// Summed at a small h, the series of f(x(h)) must give f(x(h)), in every lane and part.
fn sums_to_the_function<T: Number>(tape: &Tape, outputs: usize) {
    let start = |lane: usize| 0.2 + 0.03 * lane as f64;
    let mut x = filled::<T>(start);
    if T::PARTS == 2 {
        (0..T::LANES).for_each(|lane| x.set_slot(lane, 1, 1.0));
    }
    let series = expand(tape, outputs, &[x, T::from(0.5), T::from(-0.25)], SUMMED);
    let h = 0.1;
    for lane in 0..T::LANES {
        let value = start(lane) + 0.5 * h - 0.25 * h * h;
        for (i, y) in every_function(Dual { value, slope: 1.0 })
            .into_iter()
            .enumerate()
        {
            for (part, expected) in [y.value, y.slope].into_iter().enumerate().take(T::PARTS) {
                let sum = series
                    .iter()
                    .rev()
                    .fold(0.0, |sum, c| sum * h + c[i].slot(lane, part));
                assert_close(sum, expected, 1e-14);
            }
        }
    }
}

#[test]
fn every_series_sums_to_its_function_on_every_type() {
    fn run<I: Isa>() {
        let (tape, outputs) = (
            Tape::record(1, SUMMED, |x| every_function(x[0])),
            every_function(0.5).len(),
        );
        sums_to_the_function::<I::Scalar>(&tape, outputs);
        sums_to_the_function::<Lanes<I>>(&tape, outputs);
        sums_to_the_function::<FourLanes<I>>(&tape, outputs);
        sums_to_the_function::<Dual<I::Scalar>>(&tape, outputs);
        sums_to_the_function::<Dual<Lanes<I>>>(&tape, outputs);
    }
    at_every_level!(run);
}

#[test]
fn a_recorded_dual_number_gives_the_series_of_the_derivative() {
    let variable = |value: Trace| Dual {
        value,
        slope: Trace::from(1.0),
    };
    for i in 0..every_function(0.5).len() {
        let tape = Tape::record(1, TERMS + 1, |x| vec![every_function(x[0])[i]]);
        let series = expand(&tape, 1, &[0.8, 0.25], TERMS + 1);
        let slope = |x: Trace| every_function(variable(x * 0.25.into()))[i].slope * 0.25.into();
        check(slope, 3.2, |k| f64::from(k + 1) * series[k as usize + 1][0]);
    }
    // The inner slope 2x starts with a zero coefficient, but is not zero.
    let slope = |x: Trace| (variable(x) * variable(x)).exp().slope;
    check(slope, 0.0, |k| f64::from(k % 2) * 2.0 / factorial(k / 2));
}

#[test]
fn powers_are_finite_at_a_zero_base() {
    check(|x| x.powf(2.0.into()), 0.0, listed(&[0.0, 0.0, 1.0]));
    check(|x| x.powf(3.0.into()), 0.0, listed(&[0.0, 0.0, 0.0, 1.0]));
    let overlap = |x: Trace| Trace::select(x.lt(0.0.into()), 0.0.into(), x);
    check(
        |x| overlap(x).powf(1.5.into()) + overlap(x).sqrt(),
        -1.0,
        listed(&[]),
    );
}

#[test]
fn each_lane_takes_its_own_branch_and_the_other_leaks_nothing() {
    fn run<I: Isa>() {
        let tape = Tape::record(1, TERMS, |x| {
            let (x, zero) = (x[0], Trace::from(0.0));
            let inside = !x.le(zero) & (x.lt(2.0.into()) | x.eq(3.0.into()));
            vec![Trace::select(inside, x.powf(2.5.into()), x.abs())]
        });
        let starts = [-2.0, -1.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0];
        let series = expand(&tape, 1, &[Lanes::<I>::load(&starts), 1.0.into()], TERMS);
        for (lane, x) in starts.into_iter().enumerate() {
            for (k, y) in (0..).zip(&series) {
                let expected = match lane {
                    2 | 3 | 4 | 6 => binomial(x, 2.5, k),
                    _ => listed(&[x.abs(), x.signum()])(k),
                };
                assert_close(y[0].slot(lane, 0), expected, 1e-14);
            }
        }
    }
    at_every_level!(run);
}

#[test]
#[should_panic(expected = "tape.size()")]
fn an_expansion_refuses_a_larger_tape() {
    let mut expansion = Expansion::new(&Tape::record(1, TERMS, <[Trace]>::to_vec), 4);
    expansion.coefficient(&Tape::record(1, TERMS, |x| vec![x[0].sin()]), 0, &mut [0.0]);
}

/// A random program, whose values are read by any number of later operations and outputs.
fn random_program<T: Real>(x: T, seed: u64) -> Vec<T> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut values = vec![x, T::from(0.0), T::from(1.0), T::from(-0.7)];
    for _ in 0..30 {
        let [a, b, c] = [(); 3].map(|()| values[rng.usize(..values.len())]);
        values.push(match rng.u8(..9) {
            0 => a + b,
            1 => a - b,
            2 => a * b,
            3 => a.mul_add(b, x),
            4 => c - a * x,
            5 => a / b.mul_add(b, T::from(2.0)),
            6 => -a,
            7 => a.sin(),
            _ => T::select(a.lt(T::from(0.123)), b, c),
        });
    }
    (0..6).map(|_| values[rng.usize(..values.len())]).collect()
}

#[test]
fn folding_fusing_and_reuse_of_places_keep_the_meaning() {
    for seed in 0..500 {
        let tape = Tape::record(1, TERMS, |x| random_program(x[0], seed));
        let series = expand(&tape, 6, &[0.4, 1.0], 3);
        let (value, slope) = (
            Dual {
                value: 0.4,
                slope: 1.0,
            },
            Dual::from(1.0),
        );
        for (i, y) in random_program(Dual { value, slope }, seed)
            .into_iter()
            .enumerate()
        {
            assert_close(series[0][i], y.value.value, 1e-13);
            assert_close(series[1][i], y.value.slope, 1e-13);
            assert_close(series[2][i], 0.5 * y.slope.slope, 1e-13);
        }
    }
}
