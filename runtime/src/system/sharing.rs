//! An outermost loop on several threads, with the same result on any number of them.
//!
//! A stencil is cut into [`tiles`], which write apart from each other. Any other loop is cut into
//! [`shares`], each of which adds to outputs of its own. The cuts there depend on the size of the loop alone.

use std::ops::Range;

use super::scratch::Scratch;
use crate::arithmetic::{STRIP, Strip};
use crate::threads;

/// The operations that are worth a thread: some hundred microseconds.
const LEAST_WORK: f64 = 1e6;
/// The operations of a share for each entry of its outputs, which it must clear and hand in.
const WORK_PER_ENTRY: f64 = 32.0;
/// The entries that a thread adds up at a time.
const CHUNK: usize = 4096;
/// The most shares of a loop.
const SHARES: usize = 64;

/// ∂H/∂p and ∂H/∂q. One that a loop does not write is empty.
type Outputs<'a> = [&'a mut [f64]; 2];

/// `body(input)` with the instructions of `V`. The copy of `body` lets the compiler keep what it has captured
/// in registers.
#[inline(never)]
fn run<V: Strip, I, R>(body: &(impl Fn(I) -> R + Copy), input: I) -> R {
    V::vectorized(
        #[inline(always)]
        || ({ *body })(input),
    )
}

/// Runs a loop of `count` iterations and about `work` operations. `body` does a range of them, adds to the
/// outputs, and returns its sums.
#[inline(always)]
pub fn shares<V: Strip, const N: usize>(
    count: usize,
    work: f64,
    outputs: Outputs<'_>,
    body: impl Fn((Range<usize>, Outputs<'_>)) -> [f64; N] + Copy + Sync,
) -> [f64; N] {
    if work < 2.0 * LEAST_WORK {
        return run::<V, _, _>(&body, (0..count, outputs));
    }
    let mut sums = [0.0; N];
    share_out(count, work, outputs, &mut sums, &|range, outputs, sums| {
        add(sums, &run::<V, _, _>(&body, (range, outputs)));
    });
    sums
}

/// Does a range of iterations, and adds to the outputs and to the sums.
type Body<'a> = dyn Fn(Range<usize>, Outputs<'_>, &mut [f64]) + Sync + 'a;

fn share_out(count: usize, work: f64, [dp, dq]: Outputs<'_>, sums: &mut [f64], body: &Body<'_>) {
    let (np, nq) = (dp.len(), dq.len());
    let length = np + nq + sums.len();
    let affordable = work / LEAST_WORK.max(WORK_PER_ENTRY * length as f64);
    let shares = 1 << (affordable as usize).clamp(1, SHARES).ilog2();
    if shares == 1 {
        return body(0..count, [dp, dq], sums);
    }
    // A piece from each end, so that the shares of a triangular loop are equal too.
    let piece = |k: usize| k * count / (2 * shares)..(k + 1) * count / (2 * shares);
    let work_out = |share: usize, own: &mut [f64]| {
        own.fill(0.0);
        let (dp, rest) = own.split_at_mut(np);
        let (dq, sums) = rest.split_at_mut(nq);
        for k in [share, 2 * shares - 1 - share] {
            body(piece(k), [dp, dq], sums);
        }
    };
    let at_once = if threads::count() > 1 { shares } else { 1 };
    let mut owns = Scratch::new(at_once * length);
    for first in (0..shares).step_by(at_once) {
        threads::for_each(
            (first..).zip(owns.chunks_exact_mut(length)),
            |(share, own)| {
                work_out(share, own);
            },
        );
        let totals = [(0, &mut *dp), (np, &mut *dq), (np + nq, &mut *sums)];
        let [of_p, of_q, of_sums] =
            totals.map(|(start, totals)| (start..).step_by(CHUNK).zip(totals.chunks_mut(CHUNK)));
        threads::for_each(of_p.chain(of_q).chain(of_sums), |(start, totals)| {
            (owns.chunks_exact(length)).for_each(|own| add(totals, &own[start..]));
        });
    }
}

fn add(totals: &mut [f64], terms: &[f64]) {
    (totals.iter_mut().zip(terms)).for_each(|(total, term)| *total += term);
}

/// Where a stencil writes: iteration i has the row from `start` + i·`stride` in `list`.
pub struct Stencil<'a> {
    /// The output, or the part of it that one tile owns.
    pub list: &'a mut [f64],
    /// It may lie outside the list.
    pub start: i64,
    /// The length of a row.
    pub stride: usize,
}

/// Some iterations of a stencil, and their part of each output.
type Tile<'a> = (Range<usize>, [Stencil<'a>; 2]);

impl<'a> Stencil<'a> {
    /// Gives up the entries before the row of iteration `end`.
    fn split_off(&mut self, end: usize) -> Stencil<'a> {
        let at = (self.start + (end * self.stride) as i64).clamp(0, self.list.len() as i64);
        let (list, rest) = std::mem::take(&mut self.list).split_at_mut(at as usize);
        let (start, stride) = (self.start, self.stride);
        (self.list, self.start) = (rest, start - at);
        Stencil {
            list,
            start,
            stride,
        }
    }
}

/// Runs a stencil of `count` iterations and about `work` operations, whose carries reach over less than a strip.
/// It has no sums.
///
/// A tile runs the strip before its own too. That gives it the carries, while the writes fall outside its lists.
#[inline(always)]
pub fn tiles<V: Strip>(
    count: usize,
    work: f64,
    stencils: [Stencil<'_>; 2],
    body: impl Fn(Tile<'_>) -> [f64; 0] + Copy + Sync,
) -> [f64; 0] {
    if work < LEAST_WORK {
        return run::<V, _, _>(&body, (0..count, stencils));
    }
    tile_out(count, work, stencils, &|tile| {
        _ = run::<V, _, _>(&body, tile)
    });
    []
}

fn tile_out(count: usize, work: f64, mut rest: [Stencil<'_>; 2], body: &(dyn Fn(Tile<'_>) + Sync)) {
    let tiles = threads::count().min((2.0 * work / LEAST_WORK) as usize);
    let length = count.div_ceil(tiles).next_multiple_of(STRIP);
    let tiles = (0..count).step_by(length).map(|first| {
        let end = count.min(first + length);
        // The last tile owns all that is left.
        let owned = if end < count { end } else { usize::MAX >> 4 };
        let stencils = rest.each_mut().map(|rest| rest.split_off(owned));
        (first.saturating_sub(STRIP)..end, stencils)
    });
    threads::for_each(tiles, body);
}
