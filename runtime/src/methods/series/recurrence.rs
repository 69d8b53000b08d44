//! The generating function of any order, by power series in h.
//!
//! With the Gauss tableau (a, b, c) of s = ⌈r/2⌉ stages, f = (−H_q, H_p) and Λ = diag(λ, 1 − λ), each
//! stage is a series Zᵢ = Σ Zᵢ,ₖ hᵏ with Zᵢ,₀ = (u, v). For k = 0, …, r − 1:
//!
//! ```text
//! Fᵢ,ₖ   = coefficient of hᵏ in f(Zᵢ)
//! Dₖ₊₁   = Σⱼ bⱼ Fⱼ,ₖ               = (−∂Kₖ₊₁/∂v, ∂Kₖ₊₁/∂u)
//! Zᵢ,ₖ₊₁ = Σⱼ (aᵢⱼ − Λbⱼ) Fⱼ,ₖ
//! ```
//!
//! The gradient kernel is recorded once on a tape, which gives Fᵢ,ₖ in O(k) operations. Coefficients
//! are stored with their power of h multiplied in, so that they cannot overflow in any units.

use crate::arithmetic::{Expansion, Number};
use crate::coefficients::gauss;
use crate::coefficients::packs::{StageMatrix, StageVector};
use crate::methods::generating::Blocks;
use crate::system::{Recording, Time};

/// h and the time coordinate of v.
pub type At<T> = (f64, Time<T>);

/// The stages that a series of this order evaluates. At λ = ½ stage s + 1 − i is stage i with −h
/// for h, so half of them suffice.
pub fn distinct_stages(order: usize, lambda: f64) -> usize {
    order.div_ceil(if lambda == 0.5 { 4 } else { 2 })
}

/// The coefficients for even k, or those for odd k.
#[derive(Clone)]
struct Parity {
    /// aᵢⱼ − Λbⱼ, in p and in q.
    matrices: [StageMatrix; 2],
    b: StageVector,
}

/// cᵢ − (1 − λ) and the other coefficients, for packs of this `width`.
#[inline(never)]
fn tables(width: usize, order: usize, lambda: f64) -> (StageVector, [Parity; 2]) {
    let (s, stages) = (order.div_ceil(2), distinct_stages(order, lambda));
    let gauss::Tableau { a, b, c, .. } = gauss::tableau(s);
    let parity = [1.0, -1.0].map(|sign| {
        let fold = |row: &dyn Fn(usize) -> f64, j: usize| match s - 1 - j {
            _ if lambda != 0.5 => row(j),
            mirror if mirror == j => 0.5 * (row(j) + sign * row(j)),
            mirror => row(j) + sign * row(mirror),
        };
        let matrix = |share: f64| {
            StageMatrix::new(width, stages, |i, j| {
                fold(&|j| a[i * s + j] - share * b[j], j)
            })
        };
        Parity {
            matrices: [lambda, 1.0 - lambda].map(matrix),
            b: StageVector::weights(stages, |j| fold(&|j| b[j], j)),
        }
    });
    let times = StageVector::nodes(width, stages, |i| c[i] - (1.0 - lambda));
    (times, parity)
}

/// The series construction, with its stages in packs of type `W`.
#[derive(Clone)]
pub struct Recurrence<W: Number> {
    recording: Recording,
    order: usize,
    times: StageVector,
    parity: [Parity; 2],
    expansions: Vec<Expansion<W>>,
    z: Vec<W>,
    f: Vec<W>,
    sums: Vec<W>,
}

impl<W: Number> Recurrence<W> {
    pub fn new(recording: Recording, order: usize, lambda: f64) -> Self {
        let (times, parity) = tables(W::WIDTH, order, lambda);
        let packs = distinct_stages(order, lambda).div_ceil(W::WIDTH);
        Recurrence {
            order,
            times,
            parity,
            expansions: (0..packs)
                .map(|_| Expansion::new(&recording.tape, order))
                .collect(),
            z: vec![0.0.into(); recording.space.length() + Recording::TIMES],
            f: vec![0.0.into(); packs * recording.outputs],
            sums: vec![0.0.into(); recording.outputs],
            recording,
        }
    }

    /// Σₖ hᵏ bⱼ Fⱼ,ₖ over `first` ≤ k < r, for all recorded outputs. The items have yet to be added up.
    #[inline(always)]
    pub fn expand(&mut self, first: usize, (h, t): At<W::Item>, [u, v]: [&[W::Item]; 2]) -> &[W] {
        let (packs, h) = (self.expansions.len(), W::from(h));
        let outputs = self.recording.outputs;
        for (z, &w) in self
            .z
            .iter_mut()
            .zip(u.iter().chain(v).chain([&t.now, &t.side]))
        {
            *z = W::splat(w);
        }
        self.sums.fill((-0.0).into());
        for k in 0..self.order {
            for pack in 0..packs {
                if k > 0 && packs == 1 {
                    self.place(k, h, (0, 1));
                } else if k > 0 {
                    self.place(k, h, (pack, packs));
                }
                self.expansions[pack].feed(&self.recording.tape, k, &self.z);
            }
            for (pack, expansion) in self.expansions.iter_mut().enumerate() {
                let (f, b) = (
                    &mut self.f[pack * outputs..][..outputs],
                    &self.parity[k % 2].b,
                );
                expansion.coefficient(&self.recording.tape, k, f);
                for (sum, &f) in self.sums.iter_mut().zip(&*f).filter(|_| k >= first) {
                    *sum = b.pack::<W>(pack).mul_add(f, *sum);
                }
            }
        }
        &self.sums
    }

    /// Zᵢ,ₖ for the stages of a pack, and k ≥ 1.
    #[inline(always)]
    fn place(&mut self, k: usize, h: W, (pack, packs): (usize, usize)) {
        let space = self.recording.space;
        let (z, times) = self.z.split_at_mut(space.length());
        for (matrix, block) in self.parity[(k - 1) % 2].matrices.iter().zip(space.blocks()) {
            let z = &mut z[block.clone()];
            matrix.combine(
                (pack, packs),
                &self.f,
                block,
                #[inline(always)]
                |_| W::from(-0.0),
                #[inline(always)]
                |i, sum| z[i] = h * sum,
            );
        }
        let rate = if k == 1 {
            self.times.pack(pack)
        } else {
            W::from(0.0)
        };
        (times[0], times[1]) = (h * rate, 0.0.into());
    }

    /// D = Σₖ Dₖ₊₁hᵏ⁺¹.
    #[inline(always)]
    pub fn sum(&mut self, at: At<W::Item>, (w, [dp, dq]): Blocks<'_, W::Item>) {
        for (d, sum) in dp.iter_mut().chain(dq).zip(self.expand(0, at, w)) {
            *d = sum.sum() * at.0.into();
        }
    }
}
