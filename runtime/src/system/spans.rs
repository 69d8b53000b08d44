//! A pass over the vectors of one large system, in spans that threads take up.
//!
//! The spans depend on the length of the vectors alone, and their results are joined in order. So the number of threads
//! changes no bit. The work of a pass is a closure that owns what it has captured, and is `#[inline(always)]`.

use std::ops::Range;
use std::sync::Mutex;

use crate::arithmetic::Number;
use crate::threads;

/// More `f64`s than this are worth a second thread.
pub const SPAN: usize = 65_536;
/// The numbers in a tile. Those of one vector are still in the nearest cache after a pass over six.
pub const TILE: usize = 512;
/// The most spans in a pass.
const SPANS: usize = 64;
/// The most rows in a pass.
const ROWS: usize = 16;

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
        std::array::from_fn(|k| self[k].cut(length))
    }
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
/// span it is inlined. Only plain numbers have more: a system that is long enough for threads runs in those.
#[inline(always)]
pub fn fold<W: Number, O: Cut, R: Copy + Send>(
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
        let results = on_threads(n, outputs, &|span| run::<W, _, _>(&work, span));
        W::vectorized(
            #[inline(always)]
            || {
                let mut all = results[0].expect("a first span");
                let mut k = 1;
                while let Some(&Some(result)) = results.get(k) {
                    (all, k) = (join(all, result), k + 1);
                }
                all
            },
        )
    }

    if const { W::PLAIN } && n > SPAN {
        return in_spans::<W, O, R>((n, outputs), work, join);
    }
    work((0..n, outputs))
}

/// The same for a sum.
#[inline(always)]
pub fn sum<W: Number, O: Cut, R: Number>(
    vectors: (usize, O),
    work: impl Fn((Range<usize>, O)) -> R + Copy + Sync,
) -> R {
    fold::<W, O, R>(
        vectors,
        work,
        #[inline(always)]
        |a, b| a + b,
    )
}

/// Σ `term`(i) over these `indices`.
#[inline(always)]
pub fn total<W: Number, R: Number>(
    indices: Range<usize>,
    term: impl Fn(usize) -> R + Copy + Sync,
) -> R {
    let first = indices.start;
    sum::<W, _, _>(
        (indices.len(), ()),
        #[inline(always)]
        move |(span, ())| {
            let mut sum = R::from(-0.0);
            for i in span {
                sum += term(first + i);
            }
            sum
        },
    )
}

/// [`fold`] with no result.
#[inline(always)]
pub fn pass<W: Number, O: Cut>(
    vectors: (usize, O),
    work: impl Fn((Range<usize>, O)) + Copy + Sync,
) {
    fold::<W, O, ()>(vectors, work, |(), ()| ());
}

/// The same for each of so many `rows` of `n` numbers, whose index `work` gets first. Long rows take turns tile by tile, so
/// that what they all read comes from memory once.
#[inline(always)]
pub fn each_row<W: Number>(
    (rows, n, output): (usize, usize, &mut [W]),
    work: impl Fn((usize, Range<usize>, &mut [W])) + Copy + Sync,
) {
    if const { !W::PLAIN } || n <= SPAN {
        for row in 0..rows {
            work((row, 0..n, &mut output[row * n..][..n]));
        }
    } else {
        rows_on_threads(n, &mut output[..rows * n], &|tile| {
            run::<W, _, _>(&work, tile)
        });
    }
}

/// yᵢ ← `f`(i, yᵢ). See [`each!`].
#[inline(always)]
pub fn assign<W: Number, T: Number>(y: &mut [T], f: impl Fn(usize, T) -> T + Copy + Sync) {
    pass::<W, _>(
        (y.len(), y),
        #[inline(always)]
        move |(span, y)| {
            for (k, y) in y.iter_mut().enumerate() {
                *y = f(span.start + k, *y);
            }
        },
    );
}

/// `each!(y[i] = …)`, `each!(y[i] += …)` or `each!(y[i] = |old| …)` for every i of y. It has the instructions of the number type `W` of its caller,
/// and the right side takes copies of what it names.
macro_rules! each {
    ($y:ident[$i:pat] = |$old:ident| $value:expr) => {
        $crate::system::spans::assign::<W, _>(
            &mut $y[..],
            #[inline(always)]
            move |$i, $old| $value,
        )
    };
    ($y:ident[$i:pat] = $value:expr) => {
        $crate::system::spans::assign::<W, _>(
            &mut $y[..],
            #[inline(always)]
            move |$i, _| $value,
        )
    };
    ($y:ident[$i:pat] += $value:expr) => {
        $crate::system::spans::assign::<W, _>(
            &mut $y[..],
            #[inline(always)]
            move |$i, y| y + $value,
        )
    };
}

pub(crate) use each;

/// The result of each span. It is compiled for each type of outputs, and so leaves all it can to [`threads::repeat`].
fn on_threads<O: Cut, R: Copy + Send>(
    n: usize,
    outputs: O,
    work: &(dyn Fn((Range<usize>, O)) -> R + Sync),
) -> [Option<R>; SPANS] {
    let length = span_length(n);
    let shared = Mutex::new((0, outputs, [None; SPANS]));
    threads::repeat(n.div_ceil(length), &|| {
        let Ok(mut guard) = shared.lock() else { return };
        let (taken, rest, _) = &mut *guard;
        let k = std::mem::replace(taken, *taken + 1);
        let span = k * length..n.min((k + 1) * length);
        let own = rest.cut(span.end - span.start);
        drop(guard);
        let result = work((span, own));
        if let Ok((_, _, results)) = shared.lock().as_deref_mut() {
            results[k] = Some(result);
        }
    });
    match shared.into_inner() {
        Ok((_, _, results)) => results,
        Err(_) => unreachable!("a panic in a span has ended the pass"),
    }
}

/// Spans are a power of two in number, of equal lengths and whole tiles, so that few threads get equal work.
fn span_length(n: usize) -> usize {
    let count = n.div_ceil(SPAN).next_power_of_two().min(SPANS);
    n.div_ceil(count).next_multiple_of(TILE)
}

/// Does one tile of one row.
type RowWork<'a, W> = dyn Fn((usize, Range<usize>, &mut [W])) + Sync + 'a;

fn rows_on_threads<W: Number>(n: usize, output: &mut [W], work: &RowWork<'_, W>) {
    for (group, output) in output.chunks_mut(ROWS * n).enumerate() {
        let mut rows = output.chunks_mut(n);
        let rows: [_; ROWS] = std::array::from_fn(|_| rows.next());
        on_threads(n, rows, &|(span, mut rows)| {
            for tile in tiles(span) {
                for (k, row) in rows.iter_mut().flatten().enumerate() {
                    work((group * ROWS + k, tile.clone(), row.cut(tile.len())));
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_come_in_order_and_leave_no_gap() {
        for n in [1, SPAN, SPAN + 1, 3 * SPAN + 7, 70 * SPAN + 1] {
            let ends = |(span, ()): (Range<usize>, ())| [span.start, span.end];
            let join = |a: [usize; 2], b: [usize; 2]| {
                assert!(a[1] == b[0] && b[0].is_multiple_of(TILE));
                [a[0], b[1]]
            };
            assert_eq!(fold::<f64, _, _>((n, ()), ends, join), [0, n]);
        }
    }

    #[test]
    fn each_number_of_each_row_is_written_once() {
        let (rows, n) = (ROWS + 1, SPAN + 3);
        let mut output = vec![0.0; rows * n];
        each_row::<f64>((rows, n, &mut output), |(row, span, own)| {
            (span.zip(own)).for_each(|(i, own)| *own += (row * n + i) as f64);
        });
        assert!(output.iter().enumerate().all(|(k, &x)| x == k as f64));
    }
}
