//! The arithmetic that solvers and schemes are written in.

use bytemuck::Pod;

use super::{Erased, Real, Strip};

/// What one lane of a number holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// It has only one, an `f64`.
    Plain,
    /// The same with a fused multiply-add.
    Fused,
    /// One of eight points of the same system.
    Point,
    /// One of so many members of an ensemble.
    Member(usize),
}

/// A [`Number`] type as a value. Kernels take their numbers as lists of `f64` slots, part after part and lane after lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    /// What a lane holds.
    pub lane: Lane,
    /// 1, or 2 with a derivative.
    pub parts: usize,
}

impl Kind {
    /// Eight points without derivatives.
    pub const POINTS: Kind = Kind {
        lane: Lane::Point,
        parts: 1,
    };

    /// The lanes of a number.
    pub const fn lanes(self) -> usize {
        match self.lane {
            Lane::Plain | Lane::Fused => 1,
            Lane::Point => super::ROW,
            Lane::Member(count) => count,
        }
    }

    /// The slots of a number.
    pub const fn slots(self) -> usize {
        self.lanes() * self.parts
    }
}

/// The slots of these numbers, one number after another.
#[inline(always)]
pub fn slots<T: Pod>(numbers: &[T]) -> &[f64] {
    bytemuck::must_cast_slice(numbers)
}

/// The same, to be changed.
#[inline(always)]
pub fn slots_mut<T: Pod>(numbers: &mut [T]) -> &mut [f64] {
    bytemuck::must_cast_slice_mut(numbers)
}

/// The numbers that have these `slots`. An empty list may have any alignment.
#[inline(always)]
pub fn numbers<T: Pod>(slots: &[f64]) -> &[T] {
    bytemuck::try_cast_slice(slots).unwrap_or_default()
}

/// The same, to be changed.
#[inline(always)]
pub fn numbers_mut<T: Pod>(slots: &mut [f64]) -> &mut [T] {
    bytemuck::try_cast_slice_mut(slots).unwrap_or_default()
}

/// A [`Real`] made of `LANES × PARTS` plain `f64` slots.
///
/// Lanes can be read in two ways. As independent problems, they are the members of an ensemble or
/// the trial values of λ. As a *pack* of `WIDTH` [`Item`](Number::Item)s, they are the stages of
/// one problem.
///
/// | Type | `LANES` | `PARTS` | `Item` | `WIDTH` |
/// |---|---|---|---|---|
/// | `f64`, `Fused` | 1 | 1 | itself | 1 |
/// | `Lanes` | 8 | 1 | `f64` or `Fused` | 8 |
/// | `ManyMembers` | 8, 16 or 32 | 1 | itself | 1 |
/// | `EightMembers` | 8 | 1 | itself | 1 |
/// | `Dual<T>` | as `T` | 2 | `Dual<T::Item>` | as `T` |
pub trait Number: Real + Pod + Send + Sync + 'static {
    /// What a lane holds.
    const LANE: Lane = Lane::Plain;
    /// The type as a value.
    const KIND: Kind = Kind {
        lane: Self::LANE,
        parts: Self::PARTS,
    };
    /// The number of lanes.
    const LANES: usize;
    /// The slots in a lane: the value, and for dual numbers its derivative.
    const PARTS: usize;
    /// The number of items in a pack.
    const WIDTH: usize;
    /// Whether its lanes are quick: they have a fused multiply-add, and with it vector elementary functions.
    const QUICK_LANES: bool = false;
    /// Whether it is one `f64` and no more.
    const PLAIN: bool = false;
    /// The same lanes without derivatives.
    type Value: Number<Value = Self::Value, Mask = Self::Mask>;
    /// One item of a pack.
    type Item: Number<Item = Self::Item>;

    /// Eight plain lanes. Those of a vector type have its instructions.
    type Strip: Strip;

    /// Runs `body` with this type's instructions enabled. Only what is inlined into `body` gains.
    fn vectorized<R>(body: impl FnOnce() -> R) -> R;

    /// [`Real::outside`] for a function that is known only at run time.
    fn erased(function: &Erased, x: &[Self]) -> Self {
        function.by_lane(x)
    }

    /// Part 0 is the value and part 1 the derivative.
    fn part(self, part: usize) -> Self::Value;
    /// Reads one slot.
    fn slot(&self, lane: usize, part: usize) -> f64;
    /// Writes one slot.
    fn set_slot(&mut self, lane: usize, part: usize, value: f64);
    /// The value in the first lane.
    #[inline(always)]
    fn plain(&self) -> f64 {
        self.slot(0, 0)
    }
    /// The derivative in the first lane of a dual number.
    #[inline(always)]
    fn derivative(&self) -> f64 {
        self.slot(0, 1)
    }
    /// The same number with this derivative in its first lane.
    #[inline(always)]
    fn with_derivative(mut self, derivative: f64) -> Self {
        self.set_slot(0, 1, derivative);
        self
    }
    /// The mask as a word, with lane `i` in bit `i` and no other bit set.
    fn bits(mask: Self::Mask) -> u64;
    /// The larger of the two in each lane. Which one comes back for a NaN is unspecified.
    fn max(self, other: Self) -> Self;

    /// A pack of equal items.
    fn splat(item: Self::Item) -> Self;
    /// A pack of the first `WIDTH` constants.
    fn load(constants: &[f64]) -> Self;
    /// Those constants times `self`, plus `sum`.
    #[inline(always)]
    fn weighted_add(self, constants: &[f64], sum: Self) -> Self {
        Self::load(constants).mul_add(self, sum)
    }
    /// One item of the pack.
    fn item(&self, index: usize) -> Self::Item;
    /// The pack whose item i is this pack's item i ^ `mask`, for `mask` < `WIDTH`.
    fn exchange(self, mask: usize) -> Self;
    /// The sum of the items, added pairwise in the same order on every processor.
    fn sum(self) -> Self::Item;
}
