//! The coefficients of the [`recurrence`](super::recurrence), in packs of stages.

use crate::arithmetic::{Number, ROW};
use crate::coefficients::gauss;

/// The stages that a series of this order evaluates. At λ = ½ stage s + 1 − i is stage i with −h
/// for h, so half of them suffice.
pub fn distinct_stages(order: usize, lambda: f64) -> usize {
    order.div_ceil(if lambda == 0.5 { 4 } else { 2 })
}

/// Spare items of a pack repeat stage 0 and carry no weight. What depends on k is kept for even and for odd k.
#[derive(Clone)]
pub struct Weights<W> {
    /// τᵢ.
    pub times: Vec<W>,
    b: [Vec<W>; 2],
    /// The matrices in p and in q. Each has a column for every item, pack after pack.
    columns: Vec<W>,
}

impl<W: Number> Weights<W> {
    /// If the system `has_masses`, the matrix in q is η.
    pub fn new(order: usize, lambda: f64, has_masses: bool) -> Self {
        let (s, stages) = (order.div_ceil(2), distinct_stages(order, lambda));
        let (gauss::Tableau { a, b, c, .. }, packs) =
            (gauss::tableau(s), stages.div_ceil(W::WIDTH));
        let shifted = |share: f64, i: usize, j: usize| a[i * s + j] - share * b[j];
        let entry = |block: usize, i: usize, j: usize| match (block, has_masses) {
            (0, _) => shifted(lambda, i, j),
            (_, false) => shifted(1.0 - lambda, i, j),
            (_, true) => (0..s)
                .map(|m| shifted(1.0 - lambda, i, m) * shifted(lambda, m, j))
                .sum(),
        };
        // A stage that stands for its mirror image too has the weight of both, with the sign (−1)ᵏ.
        let fold = |sign: f64, row: &dyn Fn(usize) -> f64, j: usize| match s - 1 - j {
            _ if lambda != 0.5 => row(j),
            mirror if mirror == j => 0.5 * (row(j) + sign * row(j)),
            mirror => row(j) + sign * row(mirror),
        };
        let pack = |pack: usize, value: &dyn Fn(Option<usize>) -> f64| {
            let stage = |item| Some(pack * W::WIDTH + item).filter(|&i| i < stages);
            W::load(&std::array::from_fn::<_, ROW, _>(|item| value(stage(item))))
        };
        let vector =
            |value: &dyn Fn(Option<usize>) -> f64| (0..packs).map(|k| pack(k, value)).collect();
        let matrix = |sign: f64, block: usize| -> Vec<W> {
            let items = packs * W::WIDTH;
            let column = |k: usize| match k % items {
                j if j < stages => pack(k / items, &|i| {
                    fold(sign, &|j| entry(block, i.unwrap_or(0), j), j)
                }),
                _ => W::from(0.0),
            };
            (0..packs * items).map(column).collect()
        };
        Weights {
            times: vector(&|i| c[i.unwrap_or(0)] - (1.0 - lambda)),
            b: [1.0, -1.0].map(|sign| vector(&|j| j.map_or(0.0, |j| fold(sign, &|j| b[j], j)))),
            columns: [1.0, -1.0]
                .map(|sign| [matrix(sign, 0), matrix(sign, 1)].concat())
                .concat(),
        }
    }

    /// The bⱼ of a `pack`, for coefficient `k`.
    #[inline(always)]
    pub fn b(&self, k: usize, pack: usize) -> W {
        self.b[k % 2][pack]
    }

    /// Σⱼ mᵢⱼ Fⱼ,ₖ for the stages of one of so many `packs`, with the matrix of a `block`. `f` gives each pack of F.
    #[inline(always)]
    pub fn combine<'a>(
        &self,
        k: usize,
        block: usize,
        (pack, packs): (usize, usize),
        f: impl Fn(usize) -> &'a W,
    ) -> W {
        let (first, mut sums) = (
            ((k % 2 * 2 + block) * packs + pack) * packs,
            [W::from(-0.0); 2],
        );
        for from in 0..packs {
            let (columns, f) = (
                &self.columns[(first + from) * W::WIDTH..][..W::WIDTH],
                f(from),
            );
            for (j, column) in columns.iter().enumerate() {
                sums[j % 2] = column.mul_add(W::splat(f.item(j)), sums[j % 2]);
            }
        }
        sums[0] + sums[1]
    }
}
