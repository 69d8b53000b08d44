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

use std::sync::Arc;

use super::generator::{Generator, Setting};
use super::stages::{StageMatrix, StageVector};
use crate::arithmetic::{Dual, Expansion, Number, Real, Tape, Trace};
use crate::coefficients::gauss;
use crate::system::kernels::Kernels;
use crate::system::model::{Model, outlined};
use crate::system::shape::Large;

/// A recording of the vector field, from (p, q, t) to f and then to any further outputs.
#[derive(Clone)]
pub struct Recording {
    tape: Arc<Tape>,
    n: usize,
    outputs: usize,
}

impl Recording {
    /// The degrees of freedom.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The vector field of `model`.
    pub fn flow<K: Kernels>(model: &Model<K>) -> Recording {
        let n = model.n();
        let tape = Tape::record(2 * n + 1, |x| {
            trace_flow(model, x[2 * n], &x[..n], &x[n..2 * n])
        });
        Recording {
            tape: Arc::new(tape),
            n,
            outputs: 2 * n,
        }
    }

    /// The vector field of H + pₜ in (p, pₜ, q, t), and then H + pₜ itself.
    pub fn flow_and_value<K: Kernels>(model: &Model<K>) -> Recording {
        let n = model.n();
        let tape = Tape::record(2 * n + 3, |x| {
            let (p, pt, q, t) = (&x[..n], x[n], &x[n + 1..=2 * n], x[2 * n + 1]);
            let fixed = |x: &[Trace]| {
                x.iter()
                    .map(|&value| Dual {
                        value,
                        slope: 0.0.into(),
                    })
                    .collect::<Vec<_>>()
            };
            let energy = model.system.value(
                &model.constants,
                Dual {
                    value: t,
                    slope: 1.0.into(),
                },
                &fixed(p),
                &fixed(q),
            );
            let mut outputs = trace_flow(model, t, p, q);
            outputs.insert(n, -energy.slope);
            outputs.extend([1.0.into(), energy.value + pt]);
            outputs
        });
        Recording {
            tape: Arc::new(tape),
            n: n + 1,
            outputs: 2 * n + 3,
        }
    }
}

fn trace_flow<K: Kernels>(model: &Model<K>, t: Trace, p: &[Trace], q: &[Trace]) -> Vec<Trace> {
    let mut flow = vec![Trace::from(0.0); 2 * p.len()];
    let (force, velocity) = flow.split_at_mut(p.len());
    model
        .system
        .gradient::<Trace, true, true>(&model.constants, t, p, q, velocity, force);
    force.iter_mut().for_each(|f| *f = -*f);
    flow
}

/// The stages that a series of this order evaluates. At λ = ½ stage s + 1 − i is stage i with −h
/// for h, so half of them suffice.
pub fn distinct_stages(order: usize, symmetric: bool) -> usize {
    order.div_ceil(if symmetric { 4 } else { 2 })
}

/// The series construction, with its stages in packs of type `W`.
pub struct Series<W: Number> {
    recording: Recording,
    order: usize,
    c: StageVector,
    /// a and b for even k, and for odd k.
    parity: [(StageMatrix, StageVector); 2],
    expansions: Vec<Expansion<W>>,
    z: Vec<W>,
    f: Vec<W>,
    d: Vec<W::Item>,
}

impl<W: Number> Series<W> {
    /// `symmetric` promises that λ will be ½.
    pub fn new(recording: Recording, order: usize, symmetric: bool) -> Self {
        let (s, stages) = (order.div_ceil(2), distinct_stages(order, symmetric));
        let tableau = gauss::tableau(s);
        let parity = [1.0, -1.0].map(|sign| {
            let fold = |row: &[f64], j: usize| match s - 1 - j {
                _ if !symmetric => row[j],
                mirror if mirror == j => 0.5 * (row[j] + sign * row[j]),
                mirror => row[j] + sign * row[mirror],
            };
            (
                StageMatrix::new::<W>(stages, |i, j| fold(&tableau.a[i * s..], j)),
                StageVector::weights(stages, |j| fold(&tableau.b, j)),
            )
        });
        let packs = stages.div_ceil(W::WIDTH);
        Series {
            order,
            c: StageVector::nodes::<W>(stages, |i| tableau.c[i]),
            parity,
            expansions: (0..packs)
                .map(|_| Expansion::new(&recording.tape, order))
                .collect(),
            z: vec![0.0.into(); packs * (2 * recording.n + 1)],
            f: vec![0.0.into(); packs * recording.outputs],
            d: vec![0.0.into(); recording.outputs],
            recording,
        }
    }

    /// Calls `term(k, d)` for k = 0, …, r − 1, where d is hᵏ·Σⱼ bⱼ Fⱼ,ₖ over all recorded outputs.
    #[inline(always)]
    pub fn expand(
        &mut self,
        Setting { lambda, t, h }: Setting<W::Item>,
        u: &[W::Item],
        v: &[W::Item],
        mut term: impl FnMut(usize, &[W::Item]),
    ) {
        let Recording {
            ref tape,
            n,
            outputs,
        } = self.recording;
        let (packs, inputs) = (self.expansions.len(), 2 * n + 1);
        let (h, shares) = (W::from(h), [lambda, W::Item::from(1.0) - lambda]);
        for z in self.z.chunks_exact_mut(inputs) {
            for (z, &w) in z.iter_mut().zip(u.iter().chain(v).chain([&t])) {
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
                a.combine(
                    (pack, packs),
                    &self.f,
                    0..2 * n,
                    #[inline(always)]
                    |_| W::from(-0.0),
                    #[inline(always)]
                    |i, sum| z[i] = h * (sum - W::splat(shares[usize::from(i >= n)] * self.d[i])),
                );
                z[2 * n] = if k == 0 {
                    h * (self.c.pack::<W>(pack) - W::splat(shares[1]))
                } else {
                    0.0.into()
                };
            }
        }
    }
}

impl<W: Number> Generator<W::Item> for Series<W> {
    type Shape = Large;

    #[inline(always)]
    fn n(&self) -> usize {
        self.recording.n
    }

    fn evaluate<const DP: bool, const DQ: bool>(
        &mut self,
        setting: Setting<W::Item>,
        u: &[W::Item],
        v: &[W::Item],
        dp: &mut [W::Item],
        dq: &mut [W::Item],
    ) {
        outlined::<W, ()>(
            #[inline(always)]
            || {
                let h = W::Item::from(setting.h);
                self.expand(
                    setting,
                    u,
                    v,
                    #[inline(always)]
                    |k, d| {
                        for (total, &d) in dp.iter_mut().chain(dq.iter_mut()).zip(d) {
                            *total = d.mul_add(h, if k == 0 { 0.0.into() } else { *total });
                        }
                    },
                );
            },
        );
    }
}
