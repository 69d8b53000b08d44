//! The stage equations of a Runge–Kutta method, with the stages side by side in packs:
//!
//! ```text
//! Lⱼ = h bⱼ f(t + cⱼh, Zⱼ),   Zᵢ = z + Σⱼ μᵢⱼ Lⱼ,   z′ = z + Σⱼ Lⱼ.
//! ```

use super::{Stages, Vectors};
use crate::arithmetic::Number;
use crate::coefficients::packs::StageMatrix;
use crate::solvers::{Equation, Implicit, Relax, Sweep};
use crate::stepping::Step;
use crate::system::model::outline;
use crate::system::{Interval, Kernels, spans};

struct Collocation<'a, K, W: Number> {
    stages: &'a Stages<'a, K, W>,
    /// p and q, each with what rounding has kept out of it.
    p: [&'a [W::Item]; 2],
    q: [&'a [W::Item]; 2],
    /// For iteration: the Pᵢ where they are not among the points, and the Lⱼ.
    momenta: &'a mut [W],
    increments: &'a mut [W],
    /// V′(Qⱼ), for a gyroscopic system.
    forces: &'a mut [W],
}

impl<K: Kernels, W: Number> Stages<'_, K, W> {
    /// Solves by iteration, from a guess of the increments.
    #[inline(always)]
    pub fn collocate(&self, solver: &Implicit<W>, step: Step<W::Item>, vectors: Vectors<W>) {
        let ([increments, points, next, forces], predict) = (vectors, self.guess);
        // Where H is separable the Pᵢ follow from the Qᵢ, and only those are iterated.
        let known = usize::from(K::STRUCTURE.separable);
        let (momenta, points) = points.split_at_mut(known * self.block());
        let mut equation = Collocation::new(self, step.z, step.delta);
        if const { K::STRUCTURE.separable } {
            self.place(predict, equation.q, self.split(increments).1, points);
        } else if const { Self::IN_TURN } {
            self.extend(increments, points);
        } else {
            equation.place_both(predict, increments, points);
        }
        (equation.momenta, equation.increments, equation.forces) =
            (momenta, &mut *increments, forces);
        let layout = self.layout(&step.z[known * self.model.n()..]);
        let next = &mut next[known * self.block()..];
        if const { Self::IN_TURN && !K::STRUCTURE.separable } {
            solver.relax(&mut equation, layout, [points, next], step.work);
        } else {
            solver.fixed_point(&mut equation, layout, [points, next], step.work);
        }
        self.add_up(increments, step.delta);
    }

    /// Solves by Newton's method.
    pub fn by_newton(&self, solver: &mut Implicit<W>, step: Step<W::Item>, vectors: Vectors<W>) {
        let ([increments, points, next, _], layout) = (vectors, self.layout(step.z));
        let mut equation = Collocation::new(self, step.z, step.delta);
        solver.newton(&mut equation, layout, [increments, points, next], step.work);
        outline!(W, self.add_up(increments, step.delta));
    }

    /// `delta` += Σⱼ Lⱼ.
    #[inline(always)]
    pub fn add_up(&self, increments: &[W], delta: &mut [W::Item]) {
        let ((kicks, drifts), (dp, dq)) = (self.split(increments), self.space().split_mut(delta));
        let (kicks, drifts) = (self.rows(kicks), self.rows(drifts));
        if const { K::STRUCTURE.poisson } {
            return spans::each::<K::Shape, W, _>(
                (dq.len(), dq),
                #[inline(always)]
                move |(span, dq)| {
                    for (i, dq) in span.zip(dq) {
                        *dq += drifts.total(None, i);
                    }
                },
            );
        }
        spans::each::<K::Shape, W, _>(
            (dp.len(), (dp, dq)),
            #[inline(always)]
            move |(span, (dp, dq))| {
                for k in 0..span.len() {
                    dp[k] += kicks.total(None, span.start + k);
                    dq[k] += drifts.total(None, span.start + k);
                }
            },
        );
    }
}

impl<'a, K: Kernels, W: Number> Collocation<'a, K, W> {
    #[inline(always)]
    fn new(stages: &'a Stages<'a, K, W>, z: &'a [W::Item], carry: &'a [W::Item]) -> Self {
        let (z, carry) = (stages.space().split(z), stages.space().split(carry));
        Collocation {
            stages,
            p: [z.0, carry.0],
            q: [z.1, carry.1],
            momenta: &mut [],
            increments: &mut [],
            forces: &mut [],
        }
    }

    /// Zᵢ = z + Σⱼ mᵢⱼ Lⱼ.
    #[inline(always)]
    fn place_both(&self, m: &StageMatrix, increments: &[W], points: &mut [W]) {
        let (kicks, drifts) = self.stages.split(increments);
        let (momenta, positions) = self.stages.split_mut(points);
        self.stages.place(m, self.p, kicks, momenta);
        self.stages.place(m, self.q, drifts, positions);
    }
}

impl<K: Kernels, W: Number> Sweep<W> for Collocation<'_, K, W> {
    const SPOILS: bool = K::STRUCTURE.gyroscopic;

    #[inline(always)]
    fn gather(&mut self, points: &[W]) {
        let (stages, mu) = (self.stages, &self.stages.coefficients.mu);
        let (kicks, drifts) = stages.split_mut(self.increments);
        if const { K::STRUCTURE.separable } {
            // The drifts take the new momenta, which squares the rate of convergence.
            stages.slopes::<true, false>([&[], points], [kicks, &mut []]);
            stages.place(mu, self.p, kicks, self.momenta);
            stages.slopes::<false, true>([self.momenta, &[]], [&mut [], drifts]);
        } else if const { K::STRUCTURE.gyroscopic } {
            stages.forces(stages.split(points).1, self.forces);
            stages.linear_slopes(stages.split(points).into(), self.forces, [kicks, drifts]);
        } else {
            stages.slopes::<true, true>(stages.split(points).into(), [kicks, drifts]);
        }
    }

    #[inline(always)]
    fn follow(&mut self, next: &mut [W]) {
        let (stages, mu) = (self.stages, &self.stages.coefficients.mu);
        if const { K::STRUCTURE.separable } {
            stages.place(mu, self.q, stages.split(self.increments).1, next);
        } else {
            self.place_both(mu, self.increments, next);
        }
        if const { K::STRUCTURE.gyroscopic } {
            // A second round for the linear terms alone squares the rate of convergence.
            let increments = stages.split_mut(self.increments).into();
            stages.linear_slopes(stages.split(next).into(), self.forces, increments);
            self.place_both(mu, self.increments, next);
        }
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.increments
    }
}

impl<K: Kernels, W: Number> Relax<W> for Collocation<'_, K, W> {
    #[inline(always)]
    fn relax(&mut self, stage: usize, points: &mut [W], done: W::Mask) {
        let (stages, row) = (self.stages, (&self.stages.coefficients.mu, stage, 1));
        let ((kicks, drifts), (p, q)) = (stages.split(self.increments), stages.split_mut(points));
        stages.place_packs(row, self.p, kicks, p);
        stages.place_packs(row, self.q, drifts, q);
        stages.renew::<true>(
            stage,
            [p, q],
            stages.split_mut(self.increments).into(),
            done,
        );
    }
}

impl<K: Kernels, W: Number> Equation<W> for Collocation<'_, K, W> {
    fn evaluate(&mut self, points: &[W], increments: &mut [W]) {
        let (z, l) = (self.stages.split(points), self.stages.split_mut(increments));
        outline!(W, self.stages.slopes::<true, true>(z.into(), l.into()));
    }

    fn place(&self, increments: &[W], points: &mut [W]) {
        let mu = &self.stages.coefficients.mu;
        outline!(W, self.place_both(mu, increments, points));
    }

    fn step(&self, _: usize) -> (Interval, f64) {
        (self.stages.time, 0.0)
    }
}
