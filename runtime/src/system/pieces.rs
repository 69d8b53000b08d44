//! A loop whose iterations write near each other, as over a lattice or over bonds in order, on several threads.
//!
//! Each thread owns a [`Piece`] of the outputs, runs every block of iterations that can write there, and drops the
//! writes beyond it. So an entry gets the additions that one thread would make, in their order, wherever the cuts are.

use std::ops::Range;

use super::bounds::Bounds;
use crate::arithmetic::STRIP;
use crate::threads;

/// The most blocks in a loop.
const BLOCKS: usize = 256;
/// The blocks for each piece. It runs about one more at each end.
const BLOCKS_PER_PIECE: usize = 64;
/// The iterations whose reach is worth a thread, since it may be worked out for each.
const LEAST_SCANNED: usize = 16_384;
/// A strip writes whole rows, and hands what it carries to the next. All that is within this many entries of an index.
const MARGIN: i64 = 64;
/// A loop is local if a block writes within this share of each output.
const LOCAL: f64 = 0.125;

/// The entries of an output from `origin` on.
pub struct Piece<'a> {
    /// Those entries.
    pub list: &'a mut [f64],
    /// The index of the first.
    pub origin: i64,
}

/// Where some iterations can write, in ∂H/∂p and in ∂H/∂q.
pub type Reach<'a> = dyn Fn(Bounds) -> [Bounds; 2] + Sync + 'a;

impl<'a> Piece<'a> {
    /// All of `list`.
    #[inline(always)]
    pub fn whole(list: &'a mut [f64]) -> Self {
        Piece { list, origin: 0 }
    }

    /// The same entries, for a shorter time.
    #[inline(always)]
    pub(super) fn lend(&mut self) -> Piece<'_> {
        Piece {
            list: self.list,
            origin: self.origin,
        }
    }

    /// Gives up the entries before the index `end`.
    fn split_off(&mut self, end: i64) -> Piece<'a> {
        let length = end
            .saturating_sub(self.origin)
            .clamp(0, self.list.len() as i64);
        let (list, rest) = std::mem::take(&mut self.list).split_at_mut(length as usize);
        let origin = self.origin;
        (self.list, self.origin) = (rest, origin + length);
        Piece { list, origin }
    }

    fn meets(&self, writes: Bounds) -> bool {
        let end = self.origin + self.list.len() as i64;
        !self.list.is_empty() && writes.low < end + MARGIN && self.origin - MARGIN <= writes.high
    }
}

/// Whether a loop of `count` iterations is local, by a few of them in its middle.
pub(super) fn is_local(count: usize, reach: &Reach<'_>, outputs: &[Piece<'_>; 2]) -> bool {
    let middle = Bounds::of(count / 2..count / 2 + count.div_ceil(BLOCKS).max(1));
    (reach(middle).iter().zip(outputs)).all(|(writes, piece)| {
        writes.high as f64 - writes.low as f64 <= LOCAL * piece.list.len() as f64
    })
}

/// Cuts the `outputs` into this many `pieces`. `begin` gets each, and `body` then the iterations for it, in order.
pub(super) fn run(
    (count, is_in_strips): (usize, bool),
    (mut outputs, pieces): ([Piece<'_>; 2], usize),
    reach: &Reach<'_>,
    begin: &(dyn Fn(&mut [Piece<'_>; 2]) + Sync),
    body: &(dyn Fn(Range<usize>, [Piece<'_>; 2]) + Sync),
) {
    let length = count.div_ceil(BLOCKS.min(BLOCKS_PER_PIECE * pieces));
    let length = length.next_multiple_of(if is_in_strips { STRIP } else { 1 });
    let block = |k: usize| count.min(k * length)..count.min((k + 1) * length);
    let mut writes = [[Bounds::NONE; 2]; BLOCKS];
    let writes = &mut writes[..count.div_ceil(length)];
    let at_once = LEAST_SCANNED.div_ceil(length);
    threads::for_each(writes.chunks_mut(at_once).enumerate(), |(chunk, writes)| {
        for (k, writes) in (at_once * chunk..).zip(writes) {
            *writes = reach(Bounds::of(block(k)));
        }
    });
    let written = [0, 1].map(|side| {
        let all = (writes.iter().map(|writes| writes[side])).fold(Bounds::NONE, Bounds::join);
        [all.low, all.high].map(|at| at.clamp(0, outputs[side].list.len() as i64))
    });
    let pieces = (1..pieces as i64 + 1).map(|k| {
        [0, 1].map(|side| match written[side] {
            [low, high] if k < pieces as i64 => {
                outputs[side].split_off(low + (high - low) * k / pieces as i64)
            }
            _ => outputs[side].split_off(i64::MAX),
        })
    });
    threads::for_each(pieces, |mut own| {
        begin(&mut own);
        let mut first = None;
        for k in 0..=writes.len() {
            let meets = |writes: &[Bounds; 2]| {
                own.iter()
                    .zip(writes)
                    .any(|(own, &writes)| own.meets(writes))
            };
            if writes.get(k).is_some_and(meets) {
                first.get_or_insert(block(k).start);
            } else if let Some(first) = first.take() {
                body(first..block(k).start, own.each_mut().map(Piece::lend));
            }
        }
    });
}
