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

use super::Stages;
use super::solve::{RungeKutta, Timing, Vectors};
use crate::arithmetic::Number;
use crate::coefficients::packs::StageVector;
use crate::stepping::Step;
use crate::system::field::Called;
use crate::system::spans::{self, each};

impl<W: Number> RungeKutta<W> {
    /// Improves the step's own increments by a few `sweeps` with μ, adds Σⱼ Lⱼ to its `delta`, and returns the second sum.
    /// `reciprocals` are the 1/bⱼ.
    #[inline(always)]
    pub fn forecast(
        &mut self,
        sweeps: u64,
        reciprocals: &StageVector,
        step: Step<'_, W::Item>,
    ) -> f64 {
        let counts = &mut step.work.statistics;
        counts.iterations += sweeps;
        counts.evaluations += sweeps * self.coefficients.stages as u64;
        let (stages, _, vectors) =
            self.stages(Called, self.sizes, step.time, Timing::of(step.time, false));
        let Vectors {
            increments: new,
            points: old,
            next: points,
            ..
        } = vectors;
        for _ in 0..sweeps {
            stages.sweep([step.z, step.delta], [new, old, points]);
        }
        stages.add_up(old, step.delta);
        stages.work_of_errors(old, new, reciprocals) / step.time.h
    }
}

impl<W: Number> Stages<'_, W> {
    /// L′ from L, which is left in `old`. The drifts of a separable system follow from its kicks first, and have no error.
    #[inline(always)]
    fn sweep(&self, [z, carry]: [&[W::Item]; 2], [new, old, points]: [&mut [W]; 3]) {
        let (packs, mu, is_separable) = (
            self.sizes.packs,
            &self.method.mu,
            self.field.structure().separable,
        );
        let ([p, q], [dp, dq]) = (self.split(1, z), self.split(1, carry));
        let ([kicks, drifts], [momenta, positions]) =
            (self.split_mut(packs, new), self.split_mut(packs, points));
        self.place(0..packs, mu, [p, dp], kicks, momenta);
        if is_separable {
            self.drifts(momenta, drifts);
        }
        self.place(0..packs, mu, [q, dq], drifts, positions);
        let last = &*new;
        each!(old[i] = last[i]);
        match is_separable {
            true => self.kicks(self.split(packs, points)[1], self.split_mut(packs, new)[0]),
            false => self.increments(points, new),
        }
    }

    /// Σⱼ ω(Lⱼ, L′ⱼ − Lⱼ)/bⱼ.
    #[inline(always)]
    fn work_of_errors(&self, old: &[W], new: &[W], reciprocals: &StageVector) -> f64 {
        let (n, packs, mut sum) = (self.sizes.n, self.sizes.packs, W::from(0.0));
        let ([kicks, drifts], [new_kicks, new_drifts]) =
            (self.split(packs, old), self.split(packs, new));
        for pack in 0..packs {
            let omega = spans::total::<W, W>(
                pack * n..(pack + 1) * n,
                #[inline(always)]
                move |k| {
                    drifts[k] * (new_kicks[k] - kicks[k]) - kicks[k] * (new_drifts[k] - drifts[k])
                },
            );
            sum = reciprocals.pack::<W>(pack).mul_add(omega, sum);
        }
        sum.sum().plain()
    }
}
