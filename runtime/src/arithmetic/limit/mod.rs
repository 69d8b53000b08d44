//! Limits, for the points at which a formula reads 0·∞ or ∞ − ∞.
//!
//! The formula is evaluated at x + εd, in sums of powers of ε whose coefficients cannot overflow. What
//! is left at ε → 0 counts if it is the same in two directions d. So cosh |q| gets its force and its
//! Hessian at the origin, and the tip of the cone |q| gets neither. This is some thousand times slower
//! than plain arithmetic, and runs only where that has failed.

mod expansion;
mod real;
mod unbounded;

pub use expansion::Limit;
use unbounded::Unbounded;

use super::{Dual, Number};

/// The limits in two directions may differ by this share of the largest result.
const AGREEMENT: f64 = 1e-9;

/// A computation on expansions of `N` terms.
pub type Formula<'a, const N: usize> = dyn Fn(&[Dual<Limit<N>>]) -> Vec<Dual<Limit<N>>> + 'a;

/// The results of `formula` in the limit towards `point`, with NaN for those that have none. `order`
/// bounds the powers of ε that are kept.
pub fn limit<const N: usize>(
    formula: &Formula<'_, N>,
    point: &[Dual<f64>],
    order: f64,
) -> Vec<Dual<f64>> {
    // One direction raises every coordinate and one lowers it, so that one of them stays inside a
    // domain that ends at the point.
    let [up, down] = [1.0, -1.3].map(|way: f64| {
        let moved = point.iter().enumerate().map(|(i, x)| {
            let rate = way * (1.0 + 0.5 * (way * ((i + 1) as f64).powi(2)).sin());
            let shift = Limit::monomial(Unbounded::new(rate), 1.0) + Limit::within(order);
            Dual::new(Limit::from(x.value) + shift, x.slope.into())
        });
        formula(&moved.collect::<Vec<_>>())
    });
    let [values, slopes] = [0, 1].map(|part| {
        let both = up.iter().zip(&down);
        agreed(both.map(|(a, b)| [a, b].map(|x| x.slot(0, part))).collect())
    });
    let parts = values.into_iter().zip(slopes);
    parts.map(|(value, slope)| Dual { value, slope }).collect()
}

/// The common value of each pair, or its only one.
fn agreed(pairs: Vec<[f64; 2]>) -> Vec<f64> {
    let sizes = pairs.iter().flatten().filter(|x| x.is_finite());
    let largest = sizes.fold(0.0, |largest, x| f64::max(largest, x.abs()));
    let common = |[a, b]: [f64; 2]| match (a.is_nan(), b.is_nan()) {
        (true, _) => b,
        (_, true) => a,
        _ if (a - b).abs() <= AGREEMENT * largest => a,
        _ => f64::NAN,
    };
    pairs.into_iter().map(common).collect()
}

/// The lanes in which some slot of `values` is not finite, or nearly so.
#[inline(always)]
pub fn spoilt<T: Number>(values: &[T]) -> T::Mask {
    use super::Real;
    let mut sum = T::Value::from(-0.0);
    for value in values {
        for part in 0..T::PARTS {
            sum += value.part(part);
        }
    }
    !sum.abs().lt(f64::INFINITY.into())
}

/// Replaces what is not finite in `outputs` by `limits(lane, inputs)`, in each lane whose `inputs`
/// are finite. An empty list replaces nothing.
#[cold]
#[inline(never)]
pub fn mend<T: Number>(inputs: &[T], outputs: &mut [T], limits: &Limits<'_>) {
    for lane in 0..T::LANES {
        let is_finite = |x: &T| (0..T::PARTS).all(|part| x.slot(lane, part).is_finite());
        if outputs.iter().all(is_finite) || !inputs.iter().all(is_finite) {
            continue;
        }
        let inputs: Vec<_> = inputs.iter().map(|x| in_lane(x, lane)).collect();
        for (output, limit) in outputs.iter_mut().zip(limits(lane, &inputs)) {
            if !is_finite(output) {
                (0..T::PARTS).for_each(|part| output.set_slot(lane, part, limit.slot(0, part)));
            }
        }
    }
}

/// The results in one lane, from its number and its inputs.
pub type Limits<'a> = dyn Fn(usize, &[Dual<f64>]) -> Vec<Dual<f64>> + 'a;

fn in_lane<T: Number>(x: &T, lane: usize) -> Dual<f64> {
    let slope = if T::PARTS > 1 { x.slot(lane, 1) } else { 0.0 };
    Dual::new(x.slot(lane, 0), slope)
}
