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
use crate::system::spans::{self, Cut};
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
    /// For each pack, that of each tape.
    expansions: Vec<Vec<Expansion<W>>>,
    z: Vec<W>,
    f: Vec<W>,
    sums: Vec<W>,
}

impl<W: Number> Recurrence<W> {
    pub fn new(recording: Recording, order: usize, lambda: f64) -> Self {
        let (times, parity) = tables(W::WIDTH, order, lambda);
        let packs = distinct_stages(order, lambda).div_ceil(W::WIDTH);
        let expand = |tape| Expansion::new(tape, order);
        Recurrence {
            order,
            times,
            parity,
            expansions: (0..packs)
                .map(|_| recording.tapes.iter().map(expand).collect())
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
        let (z_u, rest) = self.z.split_at_mut(u.len());
        let (z_v, times) = rest.split_at_mut(v.len());
        spans::pass::<W, _>(
            (u.len(), ((z_u, z_v), (u, v))),
            #[inline(always)]
            |(_, ((z_u, z_v), (u, v)))| {
                for i in 0..u.len() {
                    (z_u[i], z_v[i]) = (W::splat(u[i]), W::splat(v[i]));
                }
            },
        );
        (times[0], times[1]) = (W::splat(t.now), W::splat(t.side));
        self.sums.fill((-0.0).into());
        for k in 0..self.order {
            for pack in 0..packs {
                if k > 0 && packs == 1 {
                    self.place(k, h, (0, 1));
                } else if k > 0 {
                    self.place(k, h, (pack, packs));
                }
                let z = &self.z[..];
                spans::each_of::<W, _>(
                    self.expansions[pack].iter_mut().zip(&*self.recording.tapes),
                    #[inline(always)]
                    move |(expansion, tape)| expansion.feed(tape, k, z),
                );
            }
            for pack in 0..packs {
                self.evaluate(k, pack, k >= first);
            }
        }
        &self.sums
    }

    /// Fᵢ,ₖ for the stages of a pack. If it `counts`, bᵢ Fᵢ,ₖ is added to the sums.
    #[inline(always)]
    fn evaluate(&mut self, k: usize, pack: usize, counts: bool) {
        let (outputs, b) = (self.recording.outputs, self.parity[k % 2].b.pack::<W>(pack));
        let mut rest = (&mut self.f[pack * outputs..][..outputs], &mut self.sums[..]);
        let tapes = self
            .recording
            .tapes
            .iter()
            .map(move |tape| (tape, rest.cut(tape.outputs())));
        spans::each_of::<W, _>(
            self.expansions[pack].iter_mut().zip(tapes),
            #[inline(always)]
            move |(expansion, (tape, (f, sums)))| {
                expansion.coefficient(tape, k, f);
                for (sum, &f) in sums.iter_mut().zip(&*f).filter(|_| counts) {
                    *sum = b.mul_add(f, *sum);
                }
            },
        );
    }

    /// Zᵢ,ₖ for the stages of a pack, and k ≥ 1.
    #[inline(always)]
    fn place(&mut self, k: usize, h: W, (pack, packs): (usize, usize)) {
        let space = self.recording.space;
        let (z, times) = self.z.split_at_mut(space.length());
        for (matrix, block) in self.parity[(k - 1) % 2].matrices.iter().zip(space.blocks()) {
            let (f, first) = ((&self.f[..], self.recording.outputs), block.start);
            spans::pass::<W, _>(
                (block.len(), &mut z[block]),
                #[inline(always)]
                move |(span, z)| {
                    matrix.combine(
                        (pack, packs),
                        f,
                        first + span.start..first + span.end,
                        #[inline(always)]
                        |_| W::from(-0.0),
                        #[inline(always)]
                        |i, sum| z[i] = h * sum,
                    );
                },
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
        let (h, sums) = (
            W::Item::from(at.0),
            self.expand(0, at, w).split_at(dp.len()),
        );
        spans::pass::<W, _>(
            (dp.len(), ((dp, dq), sums)),
            #[inline(always)]
            move |(_, ((dp, dq), (in_p, in_q)))| {
                for i in 0..dp.len() {
                    (dp[i], dq[i]) = (in_p[i].sum() * h, in_q[i].sum() * h);
                }
            },
        );
    }
}
