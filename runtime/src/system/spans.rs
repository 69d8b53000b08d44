//! A pass over the vectors of one large system, in spans that threads take up.
//!
//! The spans depend on the length of the vectors alone, and their results are joined in order. So the number of threads
//! changes no bit. The work of a pass is a closure that owns what it has captured, and is `#[inline(always)]`.

use std::ops::Range;

use super::shape::Shape;
use crate::arithmetic::Number;
use crate::threads;

/// More `f64`s than this are worth a second thread.
pub const SPAN: usize = 65_536;
/// The numbers in a tile. Those of one vector are still in the nearest cache after a pass over six.
pub const TILE: usize = 512;
/// The most spans in a pass.
const SPANS: usize = 64;

/// What a pass writes: any group of slices that are cut at the same places.
pub trait Cut: Send {
    /// Gives up its first `length` numbers.
    fn cut(&mut self, length: usize) -> Self;
}

impl Cut for () {
    #[inline(always)]
    fn cut(&mut self, _: usize) {}
}

impl<T: Sync> Cut for &[T] {
    #[inline(always)]
    fn cut(&mut self, length: usize) -> Self {
        let (first, rest) = self.split_at(length);
        *self = rest;
        first
    }
}

impl<T: Send> Cut for &mut [T] {
    #[inline(always)]
    fn cut(&mut self, length: usize) -> Self {
        let (first, rest) = std::mem::take(self).split_at_mut(length);
        *self = rest;
        first
    }
}

impl<A: Cut> Cut for Option<A> {
    #[inline(always)]
    fn cut(&mut self, length: usize) -> Self {
        Some(self.as_mut()?.cut(length))
    }
}

impl<A: Cut, B: Cut> Cut for (A, B) {
    #[inline(always)]
    fn cut(&mut self, length: usize) -> Self {
        (self.0.cut(length), self.1.cut(length))
    }
}

impl<A: Cut, const N: usize> Cut for [A; N] {
    fn cut(&mut self, length: usize) -> Self {
        self.each_mut().map(|own| own.cut(length))
    }
}

/// The most numbers of type `W` in one span. Those of an ensemble or a tangent map have one, however many they are.
const fn longest<W: Number>() -> usize {
    match W::LANES * W::PARTS == W::WIDTH {
        true => SPAN / W::WIDTH,
        false => usize::MAX,
    }
}

const fn may_be_long<S: Shape, W: Number>() -> bool {
    !S::SMALL && longest::<W>() < usize::MAX
}

/// The tiles of these indices.
#[inline(always)]
pub fn tiles(Range { start, end }: Range<usize>) -> impl Iterator<Item = Range<usize>> + Send {
    (0..(end - start).div_ceil(TILE))
        .map(move |k| start + k * TILE..end.min(start + (k + 1) * TILE))
}

/// `work(input)` as a function of its own, with the instructions of `W`. The copy of `work` lets the compiler keep what it
/// has captured in registers.
#[inline(never)]
pub fn run<W: Number, I, R>(work: &(impl Fn(I) -> R + Copy), input: I) -> R {
    W::vectorized(
        #[inline(always)]
        || ({ *work })(input),
    )
}

/// Calls `work` with each span of `n` numbers and its part of the `outputs`, and `join`s the results. For a single
/// span it is inlined, and a small shape has no other.
#[inline(always)]
pub fn fold<S: Shape, W: Number, O: Cut, R: Copy + Send>(
    (n, outputs): (usize, O),
    work: impl Fn((Range<usize>, O)) -> R + Copy + Sync,
    join: impl Fn(R, R) -> R,
) -> R {
    #[inline(never)]
    fn in_spans<W: Number, O: Cut, R: Copy + Send>(
        (n, outputs): (usize, O),
        work: impl Fn((Range<usize>, O)) -> R + Copy + Sync,
        join: impl Fn(R, R) -> R,
    ) -> R {
        let results = on_threads(n, longest::<W>(), outputs, &|span| {
            run::<W, _, _>(&work, span)
        });
        W::vectorized(
            #[inline(always)]
            || {
                let mut all = results[0].expect("a first span");
                for &result in results[1..].iter().flatten() {
                    all = join(all, result);
                }
                all
            },
        )
    }

    if const { may_be_long::<S, W>() } && n > longest::<W>() {
        return in_spans::<W, O, R>((n, outputs), work, join);
    }
    work((0..n, outputs))
}

/// The same for a sum.
#[inline(always)]
pub fn sum<S: Shape, W: Number, O: Cut, R: Number>(
    vectors: (usize, O),
    work: impl Fn((Range<usize>, O)) -> R + Copy + Sync,
) -> R {
    fold::<S, W, O, R>(
        vectors,
        work,
        #[inline(always)]
        |a, b| a + b,
    )
}

/// The same with no result.
#[inline(always)]
pub fn each<S: Shape, W: Number, O: Cut>(
    vectors: (usize, O),
    work: impl Fn((Range<usize>, O)) + Copy + Sync,
) {
    fold::<S, W, O, ()>(vectors, work, |(), ()| ());
}

/// The result of each span. They are a power of two, of equal lengths and whole tiles, so that few threads get equal work.
fn on_threads<O: Cut, R: Copy + Send>(
    n: usize,
    longest: usize,
    mut outputs: O,
    work: &(dyn Fn((Range<usize>, O)) -> R + Sync),
) -> [Option<R>; SPANS] {
    let count = n.div_ceil(longest).next_power_of_two().min(SPANS);
    let length = n.div_ceil(count).next_multiple_of(TILE);
    let spans = (0..n).step_by(length).map(|start| {
        let span = start..n.min(start + length);
        (span.clone(), outputs.cut(span.len()))
    });
    let mut results = [None; SPANS];
    threads::for_each(spans.zip(&mut results), |(span, result)| {
        *result = Some(work(span));
    });
    results
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::shape::Large;

    #[test]
    fn spans_come_in_order_and_leave_no_gap() {
        for n in [1, SPAN, SPAN + 1, 3 * SPAN + 7, 70 * SPAN + 1] {
            let ends = |(span, ()): (Range<usize>, ())| [span.start, span.end];
            let join = |a: [usize; 2], b: [usize; 2]| {
                assert!(a[1] == b[0] && b[0].is_multiple_of(TILE));
                [a[0], b[1]]
            };
            assert_eq!(fold::<Large, f64, _, _>((n, ()), ends, join), [0, n]);
        }
    }
}
