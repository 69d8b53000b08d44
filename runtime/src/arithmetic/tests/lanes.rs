//! Vectors against `f64`, lane by lane.

use super::super::{Dual, Isa, Lanes, Level, ManyMembers, Number, Real};
use super::{at_every_level, awkward_values, filled, same};

/// Operations that must give the same bits on every type.
fn exact_operations<T: Real>(a: T, b: T) -> Vec<T> {
    let (yes, no) = (T::Mask::from(true), T::Mask::from(false));
    let masks = [
        a.lt(b),
        a.le(b),
        a.eq(b),
        !a.lt(b) & yes,
        a.lt(b) | b.lt(a) | no,
    ];
    let mut results = vec![
        a + b,
        a - b,
        a * b,
        a / b,
        -a,
        a.abs(),
        a.sqrt(),
        a.floor(),
        a.round(),
    ];
    results.extend(masks.map(|mask| T::select(mask, a, b)));
    results
}

fn agrees_with_f64<T: Number>() {
    let values = awkward_values();
    let value = |index: usize| values[index % values.len()];
    for i in (0..values.len()).step_by(T::LANES) {
        for j in 0..values.len() {
            let (a, b) = (
                filled::<T>(|lane| value(i + lane)),
                filled::<T>(|lane| value(j + lane)),
            );
            let results = T::vectorized(|| exact_operations(a, b));
            let mut less = 0;
            for lane in 0..T::LANES {
                let (x, y) = (value(i + lane), value(j + lane));
                for (n, expected) in exact_operations(x, y).into_iter().enumerate() {
                    assert!(
                        same(results[n].slot(lane, 0), expected),
                        "operation {n} of {x:e}, {y:e}"
                    );
                }
                assert!(x.is_nan() || y.is_nan() || a.max(b).slot(lane, 0) == x.max(y));
                less |= u64::from(x < y) << lane;
            }
            assert_eq!(T::bits(a.lt(b)), less);
            assert_eq!(T::bits(!a.lt(b)), less ^ ((1 << T::LANES) - 1));
        }
    }
}

#[test]
fn every_lane_computes_as_f64_does() {
    fn run<I: Isa>() {
        agrees_with_f64::<I::Scalar>();
        agrees_with_f64::<Lanes<I>>();
        agrees_with_f64::<ManyMembers<I>>();
        agrees_with_f64::<Dual<Lanes<I>>>();
    }
    at_every_level!(run);
}

#[test]
fn multiply_add_rounds_once_on_the_wide_levels() {
    fn residue<T: Number>() -> f64 {
        let (a, b) = (T::from(1.0 + f64::EPSILON), T::from(1.0 - f64::EPSILON));
        T::vectorized(|| a.mul_add(b, T::from(-1.0))).slot(T::LANES - 1, 0)
    }
    fn run<I: Isa>() {
        if I::LEVEL > Level::Portable {
            let residues = [
                residue::<I::Scalar>(),
                residue::<Lanes<I>>(),
                residue::<ManyMembers<I>>(),
            ];
            assert_eq!(residues, [-f64::EPSILON * f64::EPSILON; 3]);
        }
    }
    at_every_level!(run);
}

#[test]
fn a_pack_is_eight_items() {
    fn run<I: Isa>() {
        // Only halves added to halves keep all of the small terms.
        let c = [1e40, 1e20, 1.0, 2.0, -1e40, -1e20, 4.0, 8.0, f64::NAN];
        let value = Lanes::<I>::load(&c);
        let pack = Dual {
            value,
            slope: -value,
        };
        assert_eq!([0, 1].map(|part| pack.sum().slot(0, part)), [15.0, -15.0]);
        for (i, &expected) in c[..8].iter().enumerate() {
            let copy: Dual<Lanes<I>> = Number::splat(pack.item(i));
            for lane in 0..8 {
                assert_eq!(
                    [0, 1].map(|part| copy.slot(lane, part)),
                    [expected, -expected]
                );
                assert_eq!(
                    [0, 1].map(|part| pack.exchange(i).slot(lane, part)),
                    [c[lane ^ i], -c[lane ^ i]]
                );
            }
        }
    }
    at_every_level!(run);
}
