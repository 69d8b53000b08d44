//! The generating function of any order, by power series in h.
//!
//! With the Gauss tableau (a, b, c) of s = ⌈r/2⌉ stages, f = (−H_q, H_p) and Λ = diag(λ, 1 − λ), each
//! stage is a series Zᵢ = Σ Zᵢ,ₖ hᵏ with Zᵢ,₀ = (u, v). For k = 0, …, r − 1:
//!
//! ```text
//! Fᵢ,ₖ   = coefficient of hᵏ in f(Zᵢ)
//! Dₖ₊₁   = Σⱼ bⱼ Fⱼ,ₖ               = (−∂Kₖ₊₁/∂v, ∂Kₖ₊₁/∂u)
//! Zᵢ,ₖ₊₁ = Σⱼ aᵢⱼ Fⱼ,ₖ − Λ Dₖ₊₁
//! ```
//!
//! The gradient kernel is recorded once on a tape, which gives Fᵢ,ₖ in O(k) operations. Coefficients
//! are stored with their power of h multiplied in, so that they cannot overflow in any units.

use crate::arithmetic::{Expansion, Number, Real};
use crate::coefficients::gauss;
use crate::coefficients::packs::{StageMatrix, StageVector};
use crate::methods::generating::Blocks;
use crate::system::{Recording, Time};

/// λ, h and the time coordinate of v.
pub type At<T> = (T, f64, Time<T>);

/// The stages that a series of this order evaluates. At λ = ½ stage s + 1 − i is stage i with −h
/// for h, so half of them suffice.
pub fn distinct_stages(order: usize, symmetric: bool) -> usize {
    order.div_ceil(if symmetric { 4 } else { 2 })
}

/// a and b for even k, and for odd k.
type Parity = [(StageMatrix, StageVector); 2];

/// c, a and b for packs of this `width`.
#[inline(never)]
fn tables(width: usize, order: usize, symmetric: bool) -> (StageVector, Parity) {
    let (s, stages) = (order.div_ceil(2), distinct_stages(order, symmetric));
    let tableau = gauss::tableau(s);
    let parity = [1.0, -1.0].map(|sign| {
        let fold = |row: &[f64], j: usize| match s - 1 - j {
            _ if !symmetric => row[j],
            mirror if mirror == j => 0.5 * (row[j] + sign * row[j]),
            mirror => row[j] + sign * row[mirror],
        };
        (
            StageMatrix::new(width, stages, |i, j| fold(&tableau.a[i * s..], j)),
            StageVector::weights(stages, |j| fold(&tableau.b, j)),
        )
    });
    (StageVector::nodes(width, stages, |i| tableau.c[i]), parity)
}

/// The series construction, with its stages in packs of type `W`.
#[derive(Clone)]
pub struct Recurrence<W: Number> {
    recording: Recording,
    order: usize,
    c: StageVector,
    parity: Parity,
    expansions: Vec<Expansion<W>>,
    z: Vec<W>,
    f: Vec<W>,
    d: Vec<W::Item>,
}

impl<W: Number> Recurrence<W> {
    /// `symmetric` promises that λ will be ½.
    pub fn new(recording: Recording, order: usize, symmetric: bool) -> Self {
        let (c, parity) = tables(W::WIDTH, order, symmetric);
        let packs = distinct_stages(order, symmetric).div_ceil(W::WIDTH);
        Recurrence {
            order,
            c,
            parity,
            expansions: (0..packs)
                .map(|_| Expansion::new(&recording.tape, order))
                .collect(),
            z: vec![0.0.into(); packs * (recording.space.length() + Recording::TIMES)],
            f: vec![0.0.into(); packs * recording.outputs],
            d: vec![0.0.into(); recording.outputs],
            recording,
        }
    }

    /// Calls `term(k, d)` for k = 0, …, r − 1, where d is hᵏ·Σⱼ bⱼ Fⱼ,ₖ over all recorded outputs.
    #[inline(always)]
    pub fn expand(
        &mut self,
        (lambda, h, t): At<W::Item>,
        [u, v]: [&[W::Item]; 2],
        mut term: impl FnMut(usize, &[W::Item]),
    ) {
        let Recording {
            ref tape,
            space,
            outputs,
            ..
        } = self.recording;
        let (packs, inputs) = (self.expansions.len(), space.length() + Recording::TIMES);
        let (h, shares) = (W::from(h), [lambda, W::Item::from(1.0) - lambda]);
        for z in self.z.chunks_exact_mut(inputs) {
            for (z, &w) in z.iter_mut().zip(u.iter().chain(v).chain([&t.now, &t.side])) {
                *z = W::splat(w);
            }
        }
        for k in 0..self.order {
            let (a, b) = &self.parity[k % 2];
            for (pack, expansion) in self.expansions.iter_mut().enumerate() {
                expansion.coefficient(
                    tape,
                    k,
                    &self.z[pack * inputs..][..inputs],
                    &mut self.f[pack * outputs..][..outputs],
                );
            }
            for (i, d) in self.d.iter_mut().enumerate() {
                let mut sum = b.pack::<W>(0) * self.f[i];
                for pack in 1..packs {
                    sum = b.pack::<W>(pack).mul_add(self.f[pack * outputs + i], sum);
                }
                *d = sum.sum();
            }
            term(k, &self.d);
            if k + 1 == self.order {
                break;
            }
            for (pack, z) in self.z.chunks_exact_mut(inputs).enumerate() {
                let (z, times) = z.split_at_mut(space.length());
                a.combine(
                    (pack, packs),
                    &self.f,
                    0..space.length(),
                    #[inline(always)]
                    |_| W::from(-0.0),
                    #[inline(always)]
                    |i, sum| {
                        z[i] = h
                            * (sum - W::splat(shares[usize::from(i >= space.width())] * self.d[i]))
                    },
                );
                times.fill(0.0.into());
                if k == 0 {
                    times[0] = h * (self.c.pack::<W>(pack) - W::splat(shares[1]));
                }
            }
        }
    }

    /// D = Σₖ Dₖ₊₁hᵏ⁺¹.
    #[inline(always)]
    pub fn sum(&mut self, at: At<W::Item>, (w, [dp, dq]): Blocks<'_, W::Item>) {
        let h = W::Item::from(at.1);
        self.expand(
            at,
            w,
            #[inline(always)]
            |k, d| {
                for (total, &d) in dp.iter_mut().chain(dq.iter_mut()).zip(d) {
                    *total = d.mul_add(h, if k == 0 { 0.0.into() } else { *total });
                }
            },
        );
    }
}
