//! Coefficients laid out for stages that share vectors.
//!
//! Stage j is item j % WIDTH of pack j / WIDTH. Spare items repeat stage 0 and carry no weight, so
//! they stay finite and change nothing.

use std::ops::Range;

use crate::arithmetic::{Number, ROW};
use crate::system::spans;

/// The components of a long system that are combined at once.
const RUN: usize = 16;
/// So many runs share the loops before and after, which the compiler then turns into vectors.
const RUNS: usize = 16;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([f64; 8]);

/// One number for each stage, for packs of 1 or 8. No pack straddles two cache lines.
#[derive(Clone)]
pub struct StageVector(Vec<CacheLine>);

impl StageVector {
    #[inline(never)]
    fn from_fn(length: usize, value: &dyn Fn(usize) -> f64) -> Self {
        let line = |start: usize| {
            CacheLine(std::array::from_fn(|k| {
                if start + k < length {
                    value(start + k)
                } else {
                    0.0
                }
            }))
        };
        StageVector((0..length).step_by(8).map(line).collect())
    }

    /// Values such as the nodes c, which spare items copy from stage 0.
    pub fn nodes(width: usize, stages: usize, value: impl Fn(usize) -> f64) -> Self {
        Self::from_fn(stages.next_multiple_of(width), &|j| {
            value(if j < stages { j } else { 0 })
        })
    }

    /// Values such as the weights b, which are zero for spare items.
    pub fn weights(stages: usize, value: impl Fn(usize) -> f64) -> Self {
        Self::from_fn(stages, &value)
    }

    /// Becomes a + bx + cx².
    #[inline(always)]
    pub fn set_quadratic(&mut self, [a, b, c]: [&Self; 3], x: f64) {
        for (((line, a), b), c) in self.0.iter_mut().zip(&a.0).zip(&b.0).zip(&c.0) {
            let (a, b, c) = (*a, *b, *c);
            for k in 0..8 {
                line.0[k] = a.0[k] + x * (b.0[k] + x * c.0[k]);
            }
        }
    }

    #[inline(always)]
    pub fn pack<W: Number>(&self, pack: usize) -> W {
        let start = pack * W::WIDTH;
        W::load(&self.0[start / 8].0[start % 8..])
    }
}

/// A square matrix over the stages, in blocks of one pack by one pack.
///
/// A block is stored by the diagonals that i ^ j picks out. Its product with a pack x is then
/// Σ Dₑ·x(e) + swap(Σ Dₑ₊₁·x(e)) over the even e, where x(e) is x with its items exchanged by e, and
/// swap exchanges by 1. Those four shuffles take a quarter less time than eight broadcasts.
#[derive(Clone)]
pub struct StageMatrix(StageVector);

impl StageMatrix {
    pub fn new(width: usize, stages: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let packs = stages.div_ceil(width);
        StageMatrix(StageVector::from_fn((packs * width).pow(2), &|k| {
            let (block, diagonal, item) = (k / (width * width), k / width % width, k % width);
            let i = block / packs * width + (item ^ (diagonal & 1));
            let j = block % packs * width + (item ^ (diagonal & !1));
            if j < stages {
                entry(if i < stages { i } else { 0 }, j)
            } else {
                0.0
            }
        }))
    }

    /// See [`StageVector::set_quadratic`].
    #[inline(always)]
    pub fn set_quadratic(&mut self, [a, b, c]: [&Self; 3], x: f64) {
        self.0.set_quadratic([&a.0, &b.0, &c.0], x);
    }

    /// Σⱼ mᵢⱼ sourceⱼ for all stages, in so many `packs` of rows of `n`.
    #[inline(always)]
    pub fn apply<W: Number>(&self, (packs, n): (usize, usize), source: &[W], product: &mut [W]) {
        spans::each_row::<W>(
            (packs, n, product),
            #[inline(always)]
            move |(pack, span, row)| {
                self.combine(
                    (pack, packs),
                    (source, n),
                    span,
                    #[inline(always)]
                    |_| W::from(-0.0),
                    #[inline(always)]
                    |i, sum| row[i] = sum,
                );
            },
        );
    }

    /// For each component i, calls `emit(i, first(i) + Σⱼ mᵢⱼ sourceⱼ)` with the stages of `pack`.
    /// `source` has `packs` rows of the given length, and i counts from the first of the `components`.
    #[inline(always)]
    pub fn combine<W: Number>(
        &self,
        (pack, packs): (usize, usize),
        source: (&[W], usize),
        components: Range<usize>,
        first: impl Fn(usize) -> W,
        mut emit: impl FnMut(usize, W),
    ) {
        // Single numbers fill a vector with their components.
        let (offset, mut components) = (components.start, 0..components.len());
        while const { W::PLAIN } && components.len() >= RUN {
            let (start, mut sums) = (components.start, [[W::from(0.0); RUN]; RUNS]);
            let runs = &mut sums[..RUNS.min(components.len() / RUN)];
            for (k, sum) in runs.as_flattened_mut().iter_mut().enumerate() {
                *sum = first(start + k);
            }
            for run in &mut *runs {
                *run = self.tile((pack, packs), source, offset + components.start, *run);
                components.start += RUN;
            }
            for (k, &sum) in runs.as_flattened().iter().enumerate() {
                emit(start + k, sum);
            }
        }
        // Two components at a time share each coefficient and keep the multipliers busy.
        for pair in 0..components.len() / 2 {
            let i = components.start + 2 * pair;
            let [a, b] = self.tile((pack, packs), source, offset + i, [first(i), first(i + 1)]);
            emit(i, a);
            emit(i + 1, b);
        }
        if components.len() % 2 == 1 {
            let i = components.end - 1;
            let [a] = self.tile((pack, packs), source, offset + i, [first(i)]);
            emit(i, a);
        }
    }

    #[inline(always)]
    fn tile<W: Number, const N: usize>(
        &self,
        (pack, packs): (usize, usize),
        source: (&[W], usize),
        i: usize,
        first: [W; N],
    ) -> [W; N] {
        // Members have a loop over the stages, which is worth unrolling for the usual number.
        if const { W::WIDTH == 1 && W::LANES >= ROW } && packs == 8 {
            return self.rows((pack, 8), source, i, first);
        }
        self.rows((pack, packs), source, i, first)
    }

    #[inline(always)]
    fn rows<W: Number, const N: usize>(
        &self,
        (pack, packs): (usize, usize),
        source: (&[W], usize),
        i: usize,
        first: [W; N],
    ) -> [W; N] {
        let (source, stride) = source;
        // Even and odd diagonals add up apart. So do even and odd rows, where a number has too few registers to hide
        // the chain of operations.
        let mut sums = [first, [W::from(-0.0); N]];
        let is_eight = const { W::WIDTH == 1 && W::LANES == ROW };
        for row in 0..packs {
            let start = (pack * packs + row) * W::WIDTH * W::WIDTH;
            let block = &self.0.0[start / 8..][..W::WIDTH];
            let values = &source[row * stride + i..][..N];
            for (diagonal, line) in block.iter().enumerate() {
                let coefficients = &line.0[start % 8..];
                for k in 0..N {
                    let sum = &mut sums[if is_eight { row % 2 } else { diagonal % 2 }][k];
                    *sum = values[k]
                        .exchange(diagonal & !1)
                        .weighted_add(coefficients, *sum);
                }
            }
        }
        let [mut total, odd] = sums;
        if W::WIDTH > 1 || is_eight {
            for k in 0..N {
                total[k] += odd[k].exchange(1);
            }
        }
        total
    }
}
