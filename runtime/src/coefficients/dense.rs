//! The tables for the output of adaptive runs in lanes, in terms of Legendre's Pₖ(2x − 1).

use std::array::from_fn;
use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::adaptive::STAGES;
use super::gauss;
use crate::arithmetic::Real;

/// The nodes that lie between those of the stages: Gauss's, of one degree less.
pub const BETWEEN: usize = STAGES - 1;
/// Those of the stages, and then these.
pub const NODES: usize = STAGES + BETWEEN;
/// The nodes at x and at 1 − x. The last is the middle.
pub const MIRRORED: [[usize; 2]; STAGES] = [
    [0, 7],
    [1, 6],
    [2, 5],
    [3, 4],
    [8, 14],
    [9, 13],
    [10, 12],
    [11, 11],
];

/// Matrices go column by column. In the Nyström form they stand for η, and in the other for μ.
pub struct DenseTables {
    pub nodes: [f64; NODES],
    /// 1/bⱼ, which makes hf of an increment.
    pub unweighted: [f64; STAGES],
    /// The step's own polynomial between its stages, from their increments.
    pub from_stages: [[f64; BETWEEN]; STAGES],
    /// The polynomial at all nodes, from hf there.
    pub from_nodes: [[f64; NODES]; NODES],
    /// The even terms of the Legendre series of hf, from its sums over the [`MIRRORED`] nodes. The odd ones, from its
    /// differences.
    pub even: [[f64; STAGES]; STAGES],
    pub odd: [[f64; BETWEEN]; BETWEEN],
}

/// Pₖ(2x − 1), its integral Iₖ from 0 to x, and the integral Jₖ of that. The first [`NODES`] of each hold.
pub type Basis<T> = [[T; NODES + 2]; 3];

/// The basis at `x`. From k = 1 on, ∫fₖ = (fₖ₊₁ − fₖ₋₁)/(4k + 2) holds for the Pₖ and for their integrals.
#[inline(always)]
pub fn legendre<T: Real>(x: T, [p, once, twice]: &mut Basis<T>) {
    let u = x + x - 1.0.into();
    (p[0], p[1], once[0], twice[0]) = (1.0.into(), u, x, x * x * 0.5.into());
    let (mut before, mut this) = (p[0], u);
    for k in 1..=NODES {
        let [share, factor] = RECURRENCE[k];
        let next = (u * (1.0 + share).into()).mul_add(this, before * (-share).into());
        (p[k + 1], once[k]) = (next, (next - before) * factor.into());
        (before, this) = (this, next);
    }
    for k in 1..NODES {
        twice[k] = (once[k + 1] - once[k - 1]) * RECURRENCE[k][1].into();
    }
}

/// k/(k + 1) and 1/(4k + 2).
const RECURRENCE: [[f64; 2]; NODES + 1] = {
    let (mut factors, mut k) = ([[0.0; 2]; NODES + 1], 0);
    while k <= NODES {
        factors[k] = [k as f64 / (k + 1) as f64, 1.0 / (4 * k + 2) as f64];
        k += 1;
    }
    factors
};

/// The tables for the Nyström form or the other.
pub fn dense(nystrom: bool) -> &'static DenseTables {
    static CACHE: [OnceLock<DenseTables>; 2] = [const { OnceLock::new() }; 2];
    CACHE[usize::from(nystrom)].get_or_init(|| {
        let (step, between) = (gauss::tableau(STAGES), gauss::tableau(BETWEEN));
        let nodes: [f64; NODES] = from_fn(|i| {
            *step
                .nodes
                .get(i)
                .unwrap_or_else(|| &between.nodes[i - STAGES])
        });
        let mut at = [[[0.0; NODES + 2]; 3]; NODES];
        (nodes.iter().zip(&mut at)).for_each(|(&x, at)| legendre(x, at));
        let spectrum = (DMatrix::from_fn(NODES, NODES, |i, k| at[i][0][k]).try_inverse())
            .expect("the nodes differ");
        let integral = |i: usize, k: usize| at[i][1 + usize::from(nystrom)][k];
        // The step's own q is the integral of its p at the stages, where P₈ vanishes.
        let own = |i: usize, k: usize| match nystrom && k == STAGES - 1 {
            true => integral(i, k) - at[i][1][STAGES] / (4 * k + 2) as f64,
            false => integral(i, k),
        };
        DenseTables {
            nodes,
            unweighted: from_fn(|j| 1.0 / step.b[j]),
            from_stages: from_fn(|j| {
                from_fn(|i| {
                    (0..STAGES)
                        .map(|k| own(STAGES + i, k) * step.spectrum[k * STAGES + j])
                        .sum()
                })
            }),
            from_nodes: from_fn(|j| {
                from_fn(|i| (0..NODES).map(|k| integral(i, k) * spectrum[(k, j)]).sum())
            }),
            even: MIRRORED.map(|[j, other]| {
                from_fn(|k| spectrum[(2 * k, j)] * if j == other { 0.5 } else { 1.0 })
            }),
            odd: from_fn(|j| from_fn(|k| spectrum[(2 * k + 1, MIRRORED[j][0])])),
        }
    })
}
