//! Coefficients laid out for stages that share vectors.
//!
//! Stage j is item j % WIDTH of pack j / WIDTH. Spare items repeat stage 0 and carry no weight, so
//! they stay finite and change nothing.

use std::ops::Range;

use crate::arithmetic::Number;

/// One number for each stage.
#[derive(Clone)]
pub struct StageVector(Vec<f64>);

impl StageVector {
    /// Values such as the nodes c, which spare items copy from stage 0.
    pub fn nodes<W: Number>(stages: usize, value: impl Fn(usize) -> f64) -> Self {
        StageVector(
            (0..stages.next_multiple_of(W::WIDTH))
                .map(|j| value(if j < stages { j } else { 0 }))
                .collect(),
        )
    }

    /// Values such as the weights b, which are zero for spare items.
    pub fn weights<W: Number>(stages: usize, value: impl Fn(usize) -> f64) -> Self {
        StageVector(
            (0..stages.next_multiple_of(W::WIDTH))
                .map(|j| if j < stages { value(j) } else { 0.0 })
                .collect(),
        )
    }

    #[inline(always)]
    pub fn pack<W: Number>(&self, pack: usize) -> W {
        W::load(&self.0[pack * W::WIDTH..][..W::WIDTH])
    }
}

/// A square matrix over the stages, column by column.
#[derive(Clone)]
pub struct StageMatrix(Vec<f64>);

impl StageMatrix {
    pub fn new<W: Number>(stages: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let column = |j: usize| {
            StageVector::nodes::<W>(stages, |i| if j < stages { entry(i, j) } else { 0.0 }).0
        };
        StageMatrix(
            (0..stages.next_multiple_of(W::WIDTH))
                .flat_map(column)
                .collect(),
        )
    }

    /// For each component i, calls `emit(i, first(i) + Σⱼ Mᵢⱼ sourceⱼ)` with the stages of `pack`.
    /// `source` has `packs` rows.
    #[inline(always)]
    pub fn combine<W: Number>(
        &self,
        (pack, packs): (usize, usize),
        source: &[W],
        components: Range<usize>,
        first: impl Fn(usize) -> W,
        mut emit: impl FnMut(usize, W),
    ) {
        // Two components at a time share each coefficient and keep the multipliers busy.
        for pair in 0..components.len() / 2 {
            let i = components.start + 2 * pair;
            let [a, b] = self.tile((pack, packs), source, i, [first(i), first(i + 1)]);
            emit(i, a);
            emit(i + 1, b);
        }
        if components.len() % 2 == 1 {
            let i = components.end - 1;
            let [a] = self.tile((pack, packs), source, i, [first(i)]);
            emit(i, a);
        }
    }

    #[inline(always)]
    fn tile<W: Number, const N: usize>(
        &self,
        (pack, packs): (usize, usize),
        source: &[W],
        i: usize,
        first: [W; N],
    ) -> [W; N] {
        let (height, stride) = (packs * W::WIDTH, source.len() / packs);
        // Even and odd stages add up apart, which halves the chain of dependent operations.
        let mut sums = [first, [W::from(-0.0); N]];
        for row in 0..packs {
            let columns = &self.0[row * W::WIDTH * height + pack * W::WIDTH..]
                [..(W::WIDTH - 1) * height + W::WIDTH];
            let values = &source[row * stride + i..][..N];
            for item in 0..W::WIDTH {
                let coefficient = W::load(&columns[item * height..][..W::WIDTH]);
                for (sum, value) in sums[item % 2].iter_mut().zip(values) {
                    *sum = coefficient.mul_add(value.broadcast(item), *sum);
                }
            }
        }
        let [mut even, odd] = sums;
        if W::WIDTH > 1 {
            for (even, odd) in even.iter_mut().zip(odd) {
                *even += odd;
            }
        }
        even
    }
}
