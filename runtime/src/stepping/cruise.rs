//! Plain steps one after another: those that set no record, and stay where H is known to be defined.

use super::passes::{self, Sizes};
use super::{Grid, Step};
use crate::arithmetic::{Number, Real};
use crate::safeguards::Domain;
use crate::solvers::Work;
use crate::system::field::{SHORT_IF_EXPLICIT, padded};
use crate::system::{Space, Structure};

/// The way from one point of a grid towards another.
pub struct Cruise<'a, T: Number> {
    pub grid: Grid,
    pub indices: [i64; 2],
    /// Whether even the first step is to be inspected.
    pub hold: bool,
    pub z: &'a mut [T],
    /// What rounding has kept out of `z`, and the runner's copy of that if it has one.
    pub delta: &'a mut [T],
    pub carry: &'a mut [T],
    pub work: &'a mut Work,
    pub domain: &'a mut Domain<T>,
    /// Increments up to these sizes need no inspection. Nor do the lanes that are not `watched`.
    pub records: Sizes<T>,
    pub watched: u64,
}

/// The lanes whose increments have `sizes` beyond the `records`, or are not finite.
#[inline(always)]
pub fn beyond<T: Number>(records: Sizes<T>, [p, q]: Sizes<T>) -> u64 {
    T::bits(!(p.le(records[0]) & q.le(records[1])))
}

impl<T: Number> Cruise<'_, T> {
    /// Takes the steps of a small system with its state in registers, and returns the index reached. If that is not the last,
    /// the next step is in `delta`. It rounds exactly as the [`runner`](super::runner) does.
    #[inline(always)]
    pub fn in_registers(
        self,
        space: Space,
        structure: &Structure,
        mut increment: impl FnMut(Step<'_, T>),
    ) -> i64 {
        const MOST: usize = Space::BLOCKS * SHORT_IF_EXPLICIT;
        let (length, [mut index, to]) = (space.length(), self.indices);
        let (mut z, mut delta) = (
            padded::<T, MOST>(&self.z[..length]),
            padded::<T, MOST>(&self.delta[..length]),
        );
        let (mut carry, direction) = (delta, (to - index).signum());
        while index != to {
            let (time, z, delta) = (
                self.grid.interval(index, direction),
                &mut z[..length],
                &mut delta[..length],
            );
            increment(Step::new(time, z, delta, self.work));
            let mut suspect = beyond::<T>(self.records, passes::sizes(space, delta));
            if structure.bounded {
                suspect |= self.domain.crossed(time.end(), z, delta);
            }
            if self.hold || suspect & self.watched != 0 {
                break;
            }
            passes::commit_with_copy(z, delta, &mut carry[..length]);
            index += direction;
        }
        for i in 0..length {
            // Left to store these side by side, the compiler keeps p and q in one register all through the loop.
            // Taking that apart again makes a step a quarter slower.
            let own = |x: T| {
                if T::LANES == 1 && length <= 8 {
                    std::hint::black_box(x)
                } else {
                    x
                }
            };
            (self.z[i], self.delta[i]) = (own(z[i]), own(delta[i]));
            if let Some(kept) = self.carry.get_mut(i) {
                *kept = own(carry[i]);
            }
        }
        index
    }
}
