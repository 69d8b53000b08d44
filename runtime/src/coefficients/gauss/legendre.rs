//! Gauss nodes, and integrals of their Lagrange polynomials, from Legendre polynomials.
//!
//! Pₖ is the Legendre polynomial of degree k, taken at x = 2t − 1 for a time t in the step.

use std::f64::consts::PI;

use crate::coefficients::double_double::DoubleDouble;

/// Newton's method doubles the two digits of the first guess past 32 in this many steps.
const NEWTON_STEPS: usize = 6;

/// The Gauss–Legendre rule on [0, 1].
pub(super) struct Collocation {
    pub(super) c: Vec<DoubleDouble>,
    pub(super) b: Vec<DoubleDouble>,
    /// P₀ to Pₛ at each node.
    at_nodes: Vec<Vec<DoubleDouble>>,
}

impl Collocation {
    /// cᵢ = (1 + xᵢ)/2 for the roots xᵢ of Pₛ, and bᵢ = (1 − xᵢ²)/(s Pₛ₋₁(xᵢ))².
    pub(super) fn new(s: usize) -> Self {
        let roots: Vec<_> = (0..s).map(|i| root(s, i)).collect();
        let at_nodes: Vec<_> = roots.iter().map(|&x| legendre(s, x)).collect();
        let c = roots.iter().map(|&x| (whole(1) + x) / whole(2)).collect();
        let weight = |i: usize| {
            let scaled = whole(s) * at_nodes[i][s - 1];
            (whole(1) - roots[i] * roots[i]) / (scaled * scaled)
        };
        Self {
            c,
            b: (0..s).map(weight).collect(),
            at_nodes,
        }
    }

    /// The matrix of (2k + 1) Pₖ(xⱼ).
    pub(super) fn spectrum(&self) -> Vec<DoubleDouble> {
        let row = |k: usize| self.at_nodes.iter().map(move |p| whole(2 * k + 1) * p[k]);
        (0..self.c.len()).flat_map(row).collect()
    }

    /// The matrix of ∫ ℓⱼ(t)/bⱼ dt from `start` to `start` + cᵢ, for a `start` of 0 or 1.
    ///
    /// The Lagrange polynomial of node j is ℓⱼ = bⱼ Σₖ (2k + 1) Pₖ(xⱼ) Pₖ over k < s. For k ≥ 1,
    /// (2k + 1) ∫ Pₖ dt = (Pₖ₊₁ − Pₖ₋₁)/2, which vanishes at t = 0 and t = 1.
    pub(super) fn integrals(&self, start: f64) -> Vec<DoubleDouble> {
        let s = self.c.len();
        let mut matrix = Vec::with_capacity(s * s);
        for &c in &self.c {
            let end = legendre(s, whole(2) * (c + start.into()) - whole(1));
            let rises: Vec<_> = end.windows(3).map(|p| (p[2] - p[0]) * 0.5.into()).collect();
            matrix.extend(self.at_nodes.iter().map(|node| {
                c + rises
                    .iter()
                    .zip(&node[1..])
                    .map(|(&rise, &p)| rise * p)
                    .sum()
            }));
        }
        matrix
    }
}

fn whole(n: usize) -> DoubleDouble {
    DoubleDouble::from(n as f64)
}

/// P₀(x) to Pₛ(x), by (k + 1) Pₖ₊₁ = (2k + 1) x Pₖ − k Pₖ₋₁.
fn legendre(s: usize, x: DoubleDouble) -> Vec<DoubleDouble> {
    let mut p = vec![whole(1), x];
    for k in 1..s {
        p.push((whole(2 * k + 1) * x * p[k] - whole(k) * p[k - 1]) / whole(k + 1));
    }
    p
}

/// The i-th root of Pₛ from the left, by Newton's method with (1 − x²) Pₛ′ = s (Pₛ₋₁ − x Pₛ).
fn root(s: usize, i: usize) -> DoubleDouble {
    let guess = -(PI * (i as f64 + 0.75) / (s as f64 + 0.5)).cos();
    (0..NEWTON_STEPS).fold(guess.into(), |x, _| {
        let p = legendre(s, x);
        x - p[s] * (whole(1) - x * x) / (whole(s) * (p[s - 1] - x * p[s]))
    })
}
