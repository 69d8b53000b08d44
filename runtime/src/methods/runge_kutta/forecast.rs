//! The energy after a step of a symplectic method, long before its stages have converged.
//!
//! An error rⱼ in Lⱼ is carried to the end of the step by a map that keeps H nearly, and so changes H there by ∇H(Zⱼ)·rⱼ. A sweep
//! from L to L′ shows those errors, and the gradient too. So the solved step ends at the energy
//!
//! ```text
//! H(z + Σⱼ Lⱼ) + Σⱼ ω(Lⱼ, L′ⱼ − Lⱼ)/(h bⱼ),   with ω(a, b) = a_q·b_p − a_p·b_q,
//! ```
//!
//! but for terms of second order in r, and of first order in both r and the error of the stages.

use super::solve::{Guess, RungeKutta};
use super::{Stages, Vectors};
use crate::arithmetic::Number;
use crate::coefficients::packs::StageVector;
use crate::stepping::Step;
use crate::system::{Kernels, spans};

impl<K: Kernels, W: Number> RungeKutta<K, W> {
    /// Improves the step's own increments by a few `sweeps` with μ, adds Σⱼ Lⱼ to its `delta`, and returns the second sum.
    /// `reciprocals` are the 1/bⱼ. For `STAGES`, see [`iterate`](Self::iterate).
    #[inline(always)]
    pub fn forecast<const STAGES: usize>(
        &mut self,
        sweeps: u64,
        reciprocals: &StageVector,
        step: Step<'_, W::Item>,
    ) -> f64 {
        let counts = &mut step.work.statistics;
        counts.iterations += sweeps;
        counts.evaluations += sweeps * self.coefficients.stages as u64;
        let (stages, _, [new, old, points, _]) =
            self.parts(self.packs_of::<STAGES>(), step.time, Guess::Own);
        for _ in 0..sweeps {
            stages.sweep([step.z, step.delta], [new, old, points, &mut []]);
        }
        stages.add_up(old, step.delta);
        stages.work_of_errors(old, new, reciprocals) / step.time.h
    }
}

impl<K: Kernels, W: Number> Stages<'_, K, W> {
    /// L′ from L, which is left in `old`. The drifts of a separable system follow from its kicks first, and have no error.
    #[inline(always)]
    fn sweep(&self, start: [&[W::Item]; 2], [new, old, points, _]: Vectors<W>) {
        let ([(p, q), (dp, dq)], mu) = (
            [self.space().split(start[0]), self.space().split(start[1])],
            &self.coefficients.mu,
        );
        let ((kicks, drifts), (momenta, positions)) = (self.split_mut(new), self.split_mut(points));
        self.place(mu, [p, dp], kicks, momenta);
        if const { K::STRUCTURE.separable } {
            self.slopes::<false, true>([momenta, &[]], [&mut [], drifts]);
        }
        self.place(mu, [q, dq], drifts, positions);
        spans::copy::<K::Shape, W>(old, new);
        let (kicks, drifts) = self.split_mut(new);
        if const { K::STRUCTURE.separable } {
            self.slopes::<true, false>([&[], positions], [kicks, &mut []]);
        } else {
            self.slopes::<true, true>([momenta, positions], [kicks, drifts]);
        }
    }

    /// Σⱼ ω(Lⱼ, L′ⱼ − Lⱼ)/bⱼ.
    #[inline(always)]
    fn work_of_errors(&self, old: &[W], new: &[W], reciprocals: &StageVector) -> f64 {
        let (n, (kicks, drifts), (new_kicks, new_drifts)) =
            (self.model.n(), self.split(old), self.split(new));
        let mut sum = W::from(0.0);
        for pack in 0..self.packs {
            let omega = spans::sum::<K::Shape, W, _, _>(
                (n, ()),
                #[inline(always)]
                move |(span, ())| {
                    let mut omega = W::from(0.0);
                    for k in pack * n + span.start..pack * n + span.end {
                        omega += drifts[k] * (new_kicks[k] - kicks[k])
                            - kicks[k] * (new_drifts[k] - drifts[k]);
                    }
                    omega
                },
            );
            sum = reciprocals.pack::<W>(pack).mul_add(omega, sum);
        }
        sum.sum().plain()
    }
}
