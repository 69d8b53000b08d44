//! The passes over a step's vectors that are no part of its formula.
//!
//! A long vector is taken in [`tiles`], which do not depend on each other. A sum runs in eight lanes within a
//! tile and then over the tiles and the [`spans`] in order, so it is the same on every processor and any number of threads.

use crate::arithmetic::{Number, ROW, Real, sum_over};
use crate::system::Space;
use crate::system::spans::{self, tiles};

/// Σ |Δp| and Σ |Δq|.
pub type Sizes<T> = [<T as Number>::Value; Space::BLOCKS];

/// `z` + `delta`, and what rounding keeps out of that.
#[inline(always)]
pub fn add<T: Number>(z: T, delta: T) -> (T, T) {
    let sum = z + delta;
    (sum, delta - (sum - z))
}

/// Adds `delta` to `z`, and keeps in `carry` what does not fit.
#[inline(always)]
pub fn commit<T: Number>(z: &mut [T], carry: &mut [T], delta: &[T]) {
    spans::pass::<T, _>(
        (z.len(), (z, (carry, delta))),
        #[inline(always)]
        |(_, (z, (carry, delta)))| {
            for ((z, carry), &delta) in z.iter_mut().zip(carry).zip(delta) {
                (*z, *carry) = add(*z, delta);
            }
        },
    );
}

/// The same where `delta` becomes the carry, and `carry` a copy of that.
#[inline(always)]
pub fn commit_with_copy<T: Number>(z: &mut [T], delta: &mut [T], carry: &mut [T]) {
    spans::pass::<T, _>(
        (z.len(), (z, (delta, carry))),
        #[inline(always)]
        |(_, (z, (delta, carry)))| {
            for ((z, delta), carry) in z.iter_mut().zip(delta).zip(carry) {
                (*z, *carry) = add(*z, *delta);
                *delta = *carry;
            }
        },
    );
}

/// The same with no copy.
#[inline(always)]
pub fn commit_in_place<T: Number>(z: &mut [T], delta: &mut [T]) {
    for (z, delta) in z.iter_mut().zip(delta) {
        (*z, *delta) = add(*z, *delta);
    }
}

/// Adds a `gain` to the integral at this `index`. A lane in which that is not finite fails.
#[inline(always)]
pub fn add_to_integral<T: Number>(delta: &mut [T], index: usize, gain: T) {
    delta[index] += gain;
    let is_finite = gain.abs().lt(f64::INFINITY.into());
    if T::bits(!is_finite) != 0 {
        delta[0] = T::select(is_finite, delta[0], f64::NAN.into());
    }
}

/// Σ |xᵢ| over one tile.
#[inline(always)]
pub fn size_of_tile<T: Number>(x: &[T]) -> T::Value {
    sum_over(
        [x; 3],
        #[inline(always)]
        |x, _, _| x.abs(),
    )
}

/// The sizes of `delta`.
#[inline(always)]
pub fn sizes<T: Number>(space: Space, delta: &[T]) -> Sizes<T> {
    if space.width() < ROW {
        let ((dp, dq), mut sizes) = (space.pairs(delta), [T::Value::from(-0.0); 2]);
        for (dp, dq) in dp.iter().zip(dq) {
            sizes = [sizes[0] + dp.part(0).abs(), sizes[1] + dq.part(0).abs()];
        }
        return sizes;
    }
    spans::fold::<T, _, _>(
        (space.width(), space.pairs(delta)),
        #[inline(always)]
        |(_, (dp, dq))| {
            let [mut in_p, mut in_q] = [T::Value::from(-0.0); 2];
            for tile in tiles(0..dp.len()) {
                in_p += size_of_tile(&dp[tile.clone()]);
                in_q += size_of_tile(&dq[tile]);
            }
            [in_p, in_q]
        },
        #[inline(always)]
        |a, b| [a[0] + b[0], a[1] + b[1]],
    )
}

/// Σ |pΔq| with the new p.
#[inline(always)]
pub fn action<T: Number>(space: Space, z: &[T], delta: &[T]) -> T::Value {
    let ((p, _), (dp, dq)) = (space.pairs(z), space.pairs(delta));
    let mut action = T::Value::from(-0.0);
    for tile in tiles(0..p.len()) {
        action += sum_over(
            [&p[tile.clone()], &dp[tile.clone()], &dq[tile]],
            #[inline(always)]
            |p, dp, dq| ((p + dp) * dq).abs(),
        );
    }
    action
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::spans::TILE;

    #[test]
    fn sums_miss_no_number_at_any_length() {
        for n in (1..20).chain([TILE - 1, TILE, TILE + 1, 2 * TILE + 11]) {
            let whole = |k: usize| Vec::from_iter((0..2 * n).map(|i| (i * k % 17) as f64 - 8.0));
            let (space, z, delta) = (Space::new(n, false), whole(3), whole(5));
            let sum = |term: &dyn Fn(usize) -> f64| (0..n).map(|i| term(i).abs()).sum::<f64>();
            assert_eq!(
                sizes(space, &delta),
                [sum(&|i| delta[i]), sum(&|i| delta[n + i])]
            );
            assert_eq!(
                action(space, &z, &delta),
                sum(&|i| (z[i] + delta[i]) * delta[n + i])
            );
        }
    }
}
