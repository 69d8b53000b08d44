//! The points of an iteration, and the sizes by which its updates are judged.

use std::ops::Range;

use crate::arithmetic::{Number, Real, slots, sum_over};
use crate::system::spans;

/// Which lanes of `W` make up one problem.
pub trait Grouping<W: Number>: Copy + Send + Sync + 'static {
    /// A component of the state from which a step starts.
    type Start: Number;
    /// One real for each problem.
    type Size: Number;
    /// The lanes of a problem.
    const TOGETHER: usize;
    /// Whether the problems are trials of one step. Their solutions are only guesses for another solve.
    const TRIALS: bool = Self::TOGETHER < W::WIDTH;

    /// The same number in all lanes of a problem.
    fn start(z: Self::Start) -> W;
    /// Writes it in one of them.
    fn set(pack: &mut W, item: usize, value: Self::Start);
    /// The sum over them.
    fn merge(x: W) -> Self::Start;
    /// The same without derivatives.
    fn total(x: W::Value) -> Self::Size;
    /// The size of a part of a start.
    fn size(z: Self::Start, part: usize) -> Self::Size;
    /// The same size in all lanes of a problem.
    fn spread(size: Self::Size) -> W::Value;
    /// Likewise for a truth value.
    fn lanes(mask: Problems<W, Self>) -> W::Mask;
}

/// One truth value for each problem.
pub type Problems<W, G> = <<G as Grouping<W>>::Size as Real>::Mask;

/// The items of a pack are stages of one problem.
#[derive(Clone, Copy)]
pub struct Together;

/// Each lane is a problem of its own.
#[derive(Clone, Copy)]
pub struct Apart;

impl<W: Number> Grouping<W> for Together {
    type Start = W::Item;
    type Size = <W::Value as Number>::Item;
    const TOGETHER: usize = W::WIDTH;

    #[inline(always)]
    fn start(z: W::Item) -> W {
        W::splat(z)
    }
    #[inline(always)]
    fn set(pack: &mut W, item: usize, value: W::Item) {
        for lane in 0..<W::Item>::LANES {
            (0..W::PARTS).for_each(|part| pack.set_slot(item + lane, part, value.slot(lane, part)));
        }
    }
    #[inline(always)]
    fn merge(x: W) -> W::Item {
        x.sum()
    }
    #[inline(always)]
    fn total(x: W::Value) -> Self::Size {
        x.sum()
    }
    #[inline(always)]
    fn size(z: W::Item, part: usize) -> Self::Size {
        W::splat(z).part(part).item(0).abs()
    }
    #[inline(always)]
    fn spread(size: Self::Size) -> W::Value {
        W::Value::splat(size)
    }
    #[inline(always)]
    fn lanes(mask: Problems<W, Self>) -> W::Mask {
        W::Value::from(0.0).lt(W::Value::splat(Real::select(mask, 1.0.into(), 0.0.into())))
    }
}

impl<W: Number> Grouping<W> for Apart {
    type Start = W;
    type Size = W::Value;
    const TOGETHER: usize = 1;

    #[inline(always)]
    fn start(z: W) -> W {
        z
    }
    #[inline(always)]
    fn set(pack: &mut W, _: usize, value: W) {
        *pack = value;
    }
    #[inline(always)]
    fn merge(x: W) -> W {
        x
    }
    #[inline(always)]
    fn total(x: W::Value) -> W::Value {
        x
    }
    #[inline(always)]
    fn size(z: W, part: usize) -> W::Value {
        z.part(part).abs()
    }
    #[inline(always)]
    fn spread(size: W::Value) -> W::Value {
        size
    }
    #[inline(always)]
    fn lanes(mask: W::Mask) -> W::Mask {
        mask
    }
}

/// The layout of the points: block after block, each of `packs` rows of `width` numbers.
#[derive(Clone, Copy)]
pub struct Points<'a, W: Number, G: Grouping<W>> {
    /// The state from which the step starts, in the blocks that the iteration works on.
    pub start: &'a [G::Start],
    pub width: usize,
    pub packs: usize,
    /// The evaluations that one iteration counts as.
    pub stages: usize,
}

/// How large an update may be, as shares of three sizes.
#[derive(Clone, Copy)]
pub struct Allowance<S> {
    /// Of the component itself.
    pub own: S,
    /// Of its way from the start.
    pub travelled: S,
    /// Of the largest component in its block.
    pub shared: S,
}

impl<W: Number, G: Grouping<W>> Points<'_, W, G> {
    /// Σ |start|.
    #[inline(always)]
    pub(super) fn scale(&self) -> G::Size {
        let size = spans::sum::<W, _, _>(
            (self.start.len(), self.start),
            #[inline(always)]
            |(_, start)| {
                let mut sum = W::Value::from(-0.0);
                for &z in start {
                    sum += G::start(z).part(0).abs();
                }
                G::total(sum)
            },
        );
        size * (self.packs as f64).into()
    }

    /// Σ |points − start|.
    #[inline(always)]
    pub(super) fn travel(self, points: &[W]) -> G::Size {
        spans::sum::<W, _, _>(
            (self.width, ()),
            #[inline(always)]
            move |(span, ())| {
                let mut sum = W::Value::from(-0.0);
                for (row, points) in points.chunks_exact(self.width).enumerate() {
                    let start = &self.start[row / self.packs * self.width..][span.clone()];
                    if const { W::PLAIN } {
                        let start = slots(start);
                        let points = slots(&points[span.clone()]);
                        sum += Points::<f64, Apart>::distance(start, points).into();
                        continue;
                    }
                    for (&point, &z) in points[span.clone()].iter().zip(start) {
                        sum += (point - G::start(z)).part(0).abs();
                    }
                }
                G::total(sum)
            },
        )
    }

    /// Σ |new − old|.
    #[inline(always)]
    pub(super) fn update(&self, old: &[W], new: &[W]) -> G::Size {
        spans::sum::<W, _, _>(
            (old.len(), (old, new)),
            #[inline(always)]
            |(_, (old, new))| Self::distance(old, new),
        )
    }

    #[inline(always)]
    fn distance(old: &[W], new: &[W]) -> G::Size {
        if const { W::PLAIN } {
            return G::total(sum_over(
                [old, new, new],
                #[inline(always)]
                |old, new, _| (new - old).abs(),
            ));
        }
        let mut sum = W::Value::from(-0.0);
        for (&old, &new) in old.iter().zip(new) {
            for part in 0..W::PARTS {
                sum += (new - old).part(part).abs();
            }
        }
        G::total(sum)
    }

    /// Where |new − old| is within the `allowance` in every component. Both are summed over its stages, of which one
    /// may pass through zero, or through the start.
    #[inline(always)]
    pub(super) fn within(
        &self,
        [old, new]: [&[W]; 2],
        allowance: Allowance<G::Size>,
    ) -> Problems<W, G> {
        let (zero, block) = (G::Size::from(0.0), self.packs * self.width);
        let mut excess = zero;
        for part in 0..W::PARTS {
            for (k, start) in self.start.chunks_exact(self.width).enumerate() {
                let points = [&old[k * block..][..block], &new[k * block..][..block]];
                let layout = Self { start, ..*self };
                let (worst, largest, furthest) = spans::fold::<W, _, _>(
                    (self.width, ()),
                    #[inline(always)]
                    move |(span, ())| layout.extremes(span, part, points, allowance),
                    #[inline(always)]
                    |a, b| (a.0.max(b.0), a.1.max(b.1), a.2.max(b.2)),
                );
                excess = excess.max(worst - allowance.shared * (largest + G::total(furthest)));
            }
        }
        excess.le(zero)
    }

    /// In a `span` of one block: the most by which a component exceeds its own allowance, the largest size, and
    /// the longest way.
    #[inline(always)]
    fn extremes(
        &self,
        span: Range<usize>,
        part: usize,
        [old, new]: [&[W]; 2],
        Allowance { own, travelled, .. }: Allowance<G::Size>,
    ) -> (G::Size, G::Size, W::Value) {
        let (zero, travelled) = (G::Size::from(0.0), G::spread(own + travelled));
        let copies = G::Size::from((2 * self.packs * G::TOGETHER) as f64);
        let (mut worst, mut largest, mut furthest) = (zero, zero, W::Value::from(0.0));
        for (i, &start) in span.clone().zip(&self.start[span]) {
            let (size, start) = (copies * G::size(start, part), G::start(start).part(part));
            let [mut update, mut travel] = [W::Value::from(-0.0); 2];
            for at in (0..self.packs).map(|pack| pack * self.width + i) {
                update += (new[at] - old[at]).part(part).abs();
                travel += (new[at].part(part) - start).abs();
            }
            worst = worst.max(G::total((-travelled).mul_add(travel, update)) - own * size);
            (largest, furthest) = (largest.max(size), furthest.max(travel));
        }
        (worst, largest, furthest)
    }
}
