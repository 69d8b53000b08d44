//! The arithmetic that solvers and schemes are written in.

use super::{Erased, Real, Strip};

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
/// | `Bundle` | 8, 16 or 32 | 1 | itself | 1 |
/// | `Team` | 8 | 1 | itself | 1 |
/// | `Dual<T>` | as `T` | 2 | `Dual<T::Item>` | as `T` |
pub trait Number: Real<Parameter: Send + Sync + 'static> + Send + Sync + 'static {
    /// The number of lanes.
    const LANES: usize;
    /// The slots in a lane: the value, and for dual numbers its derivative.
    const PARTS: usize;
    /// The number of items in a pack.
    const WIDTH: usize;
    /// Whether its lanes are quick: they have a fused multiply-add, and with it vector elementary functions.
    const QUICK_LANES: bool = false;
    /// The registers that the lanes of a pack take.
    const REGISTERS: usize = 1;
    /// Whether it is one `f64` and no more.
    const PLAIN: bool = false;
    /// The same lanes without derivatives.
    type Value: Number<Value = Self::Value, Mask = Self::Mask>;
    /// One item of a pack.
    type Item: Number<Item = Self::Item, Parameter = Self::Parameter>;

    /// The strips of a small kernel that is inlined beside this type. Those of a pack have its instructions.
    type Strip: Strip;

    /// Runs `body` with this type's instructions enabled. Only what is inlined into `body` gains.
    fn vectorized<R>(body: impl FnOnce() -> R) -> R;

    /// [`PLAIN`](Number::PLAIN) numbers as `f64`s. Other types give none.
    fn as_plain(_numbers: &[Self]) -> &[f64] {
        &[]
    }
    /// The same, to be changed.
    fn as_plain_mut(_numbers: &mut [Self]) -> &mut [f64] {
        &mut []
    }
    /// The same for their parameters, and for those of a pack of them.
    fn plain_parameters(_parameters: &[Self::Parameter]) -> &[f64] {
        &[]
    }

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
    /// A parameter whose value in lane `i` is `value(i)`. Types that share it call `value(0)`.
    fn gather(value: impl Fn(usize) -> f64) -> Self::Parameter;
    /// The larger of the two in each lane. Which one comes back for a NaN is unspecified.
    fn max(self, other: Self) -> Self;

    /// A pack of equal items.
    fn splat(item: Self::Item) -> Self;
    /// A pack of the first `WIDTH` constants.
    fn load(constants: &[f64]) -> Self;
    /// One item of the pack.
    fn item(&self, index: usize) -> Self::Item;
    /// The pack whose item i is this pack's item i ^ `mask`, for `mask` < `WIDTH`.
    fn exchange(self, mask: usize) -> Self;
    /// The sum of the items, added pairwise in the same order on every processor.
    fn sum(self) -> Self::Item;
}
