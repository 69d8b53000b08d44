//! The stage equations of a Runge–Kutta method for any vector field f, with the stages side by side in packs:
//!
//! ```text
//! Lⱼ = h bⱼ f(t + cⱼh, Zⱼ),   Zᵢ = z + Σⱼ μᵢⱼ Lⱼ,   z′ = z + Σⱼ Lⱼ.
//! ```
//!
//! Some kinds of system allow a second half to each sweep that costs little, and squares the rate of convergence.

use std::ops::Range;

use super::solve::{Guess, Vectors};
use super::{Form, Stages};
use crate::arithmetic::{Number, blend};
use crate::coefficients::packs::StageMatrix;
use crate::solvers::{Equation, Implicit, Relax, Sweep};
use crate::stepping::Step;
use crate::system::field::Code;
use crate::system::model::outline;
use crate::system::spans::each;
use crate::system::{Interval, Kernel};

struct Collocation<'a, W: Number, C> {
    stages: &'a Stages<'a, W, C>,
    form: Form,
    /// z, and what rounding has kept out of it.
    z: &'a [W::Item],
    carry: &'a [W::Item],
    /// The Lⱼ.
    increments: &'a mut [W],
    /// The Pᵢ of a separable system, the V′(Qⱼ) of a gyroscopic one, or room for one stage.
    spare: &'a mut [W],
}

impl<W: Number, C: Code> Sweep<W> for Collocation<'_, W, C> {
    const IS_SHORT: bool = Stages::<W, C>::IS_SHORT;

    /// Lⱼ = h bⱼ f(Zⱼ).
    #[inline(always)]
    fn gather(&mut self, points: &[W]) {
        let (stages, packs) = (self.stages, self.stages.sizes.packs);
        match self.form {
            Form::General | Form::Nystrom | Form::Partitioned => {
                stages.increments(points, self.increments)
            }
            Form::Separable => {
                let [kicks, drifts] = stages.split_mut(packs, self.increments);
                let p = [stages.split(1, self.z)[0], stages.split(1, self.carry)[0]];
                stages.kicks(points, kicks);
                stages.place(0..packs, &stages.method.mu, p, kicks, self.spare);
                stages.drifts(self.spare, drifts);
            }
            Form::Gyroscopic => {
                stages
                    .field
                    .slope(stages.times, stages.split(packs, points)[1], self.spare);
                self.gather_linear_terms(points);
            }
        }
    }

    /// Zᵢ = z + Σⱼ μᵢⱼ Lⱼ.
    #[inline(always)]
    fn follow(&mut self, points: &mut [W]) {
        let (mu, packs) = (&self.stages.method.mu, self.stages.sizes.packs);
        if self.form == Form::Partitioned {
            return self.follow_in_turn(points);
        }
        self.place(0..packs, mu, self.increments, points);
        if self.form == Form::Gyroscopic {
            self.gather_linear_terms(points);
            self.place(0..packs, mu, self.increments, points);
        }
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.increments
    }

    #[inline(always)]
    fn spoils(&self) -> bool {
        matches!(self.form, Form::Gyroscopic | Form::Partitioned)
    }
}

impl<W: Number, C: Code> Stages<'_, W, C> {
    /// Takes the `step` by iteration.
    #[inline(always)]
    pub fn collocate(
        &self,
        solver: &Implicit<W>,
        guess: Guess,
        step: Step<W::Item>,
        vectors: Vectors<&mut [W]>,
    ) {
        let Vectors {
            increments,
            points,
            next,
            spare,
            rates,
        } = vectors;
        let form = match self.form {
            Form::Gyroscopic | Form::Partitioned if Self::IN_TURN => Form::General,
            _ if self.sizes.blocks == 1 => Form::General,
            form => form,
        };
        let known = usize::from(form == Form::Separable);
        let ((momenta, points), next) = (
            points.split_at_mut(known * self.block()),
            &mut next[known * self.block()..],
        );
        let (z, spare) = (
            &step.z[..self.sizes.blocks * self.sizes.n],
            if known > 0 { momenta } else { spare },
        );
        let layout = self.layout(&z[known * self.sizes.n..]);
        let mut equation = Collocation {
            stages: self,
            form,
            z,
            carry: step.delta,
            increments,
            spare,
        };
        if const { Self::IN_TURN } && form == Form::General {
            self.extend(equation.increments, points);
            solver.relax(&mut equation, layout, [points, next], step.work);
        } else {
            let mu = match guess {
                Guess::Own => &self.method.mu,
                Guess::Previous => &self.method.predict,
                Guess::Through(predictor) => predictor,
            };
            equation.place(0..self.sizes.packs, mu, equation.increments, points);
            solver.fixed_point(&mut equation, layout, [points, next], step.work);
        }
        if self.field.structure().integrals > 0 {
            // Only in registers are these the points of the last sweep.
            if const { !Self::IS_SHORT } {
                equation.place(
                    0..self.sizes.packs,
                    &self.method.mu,
                    equation.increments,
                    points,
                );
            }
            self.integrate(points, rates, step.delta);
        }
        self.add_up(increments, step.delta);
    }

    /// Takes it by Newton's method.
    pub fn by_newton(
        &self,
        solver: &mut Implicit<W>,
        step: Step<W::Item>,
        vectors: Vectors<&mut [W]>,
    ) {
        let (
            Vectors {
                increments,
                points,
                next,
                rates,
                ..
            },
            z,
        ) = (vectors, &step.z[..self.sizes.blocks * self.sizes.n]);
        let mut equation = Collocation {
            stages: self,
            form: Form::General,
            z,
            carry: step.delta,
            increments: &mut [],
            spare: &mut [],
        };
        solver.newton(
            &mut equation,
            self.layout(z),
            [increments, points, next],
            step.work,
        );
        if self.field.structure().integrals > 0 {
            Equation::place(&equation, increments, points);
            outline!(W, self.integrate(points, rates, step.delta));
        }
        outline!(W, self.add_up(increments, step.delta));
    }

    /// `delta` += Σⱼ Lⱼ.
    #[inline(always)]
    pub fn add_up(&self, increments: &[W], delta: &mut [W::Item]) {
        let (n, length) = (self.sizes.n, self.block());
        for block in 0..self.sizes.blocks {
            let (l, delta) = (
                self.rows(&increments[block * length..][..length]),
                &mut delta[block * n..][..n],
            );
            each!(delta[i] += l.total(None, i));
        }
    }

    /// Turns the last step's `increments` into a guess of this one's.
    #[inline(always)]
    fn extend(&self, increments: &mut [W], scratch: &mut [W]) {
        let (matrix, scratch) = (
            self.method.extend.as_ref().expect("packs of one"),
            &mut scratch[..self.block()],
        );
        for block in increments.chunks_exact_mut(self.block()) {
            scratch.copy_from_slice(block);
            matrix.apply((self.sizes.packs, self.sizes.n), scratch, block);
        }
    }
}

impl<W: Number, C: Code> Collocation<'_, W, C> {
    /// Zᵢ = z + Σⱼ mᵢⱼ Lⱼ for these `packs`, in the blocks that are iterated.
    #[inline(always)]
    fn place(&self, packs: Range<usize>, m: &StageMatrix, increments: &[W], points: &mut [W]) {
        let (n, length, first) = (
            self.stages.sizes.n,
            self.stages.block(),
            usize::from(self.form == Form::Separable),
        );
        for block in first..self.stages.sizes.blocks {
            let z = [&self.z[block * n..][..n], &self.carry[block * n..][..n]];
            let (l, points) = (
                &increments[block * length..][..length],
                &mut points[(block - first) * length..][..length],
            );
            self.stages.place(packs.clone(), m, z, l, points);
        }
    }

    /// The Pᵢ from the kicks, and the Qᵢ from the drifts that those give.
    #[inline(always)]
    fn follow_in_turn(&mut self, points: &mut [W]) {
        let (stages, mu, packs) = (self.stages, &self.stages.method.mu, self.stages.sizes.packs);
        let ([p, q], [p_carry, q_carry]) = (stages.split(1, self.z), stages.split(1, self.carry));
        let ([kicks, drifts], [momenta, positions]) = (
            stages.split_mut(packs, self.increments),
            stages.split_mut(packs, points),
        );
        stages.place(0..packs, mu, [p, p_carry], kicks, momenta);
        stages.drifts(momenta, drifts);
        stages.place(0..packs, mu, [q, q_carry], drifts, positions);
    }

    /// The Lⱼ of a gyroscopic system, with the V′(Qⱼ) that it has.
    #[inline(always)]
    fn gather_linear_terms(&mut self, points: &[W]) {
        let (stages, packs, slopes) = (self.stages, self.stages.sizes.packs, &*self.spare);
        let [kicks, drifts] = stages.split_mut(packs, self.increments);
        stages.field.form(
            Kernel::FormFlow,
            packs,
            stages.split(packs, points),
            [kicks, drifts],
        );
        each!(kicks[i] = |force| force - slopes[i]);
        stages.weigh(0..packs, 1.0, [kicks, drifts]);
    }
}

impl<W: Number, C: Code> Relax<W> for Collocation<'_, W, C> {
    #[inline(always)]
    fn relax(&mut self, j: usize, points: &mut [W], done: W::Mask) {
        let (stages, packs, n) = (self.stages, self.stages.sizes.packs, self.stages.sizes.n);
        self.place(j..j + 1, &stages.method.mu, self.increments, points);
        let point = stages
            .split(packs, points)
            .map(|block| block.get(j * n..(j + 1) * n).unwrap_or_default());
        let [kicks, drifts] = stages.split_mut(1, self.spare);
        stages
            .field
            .flow(&stages.times[j..=j], point, [kicks, drifts]);
        stages.weigh(j..j + 1, 1.0, [kicks, drifts]);
        let is_busy = W::bits(done) == 0;
        for block in 0..stages.sizes.blocks {
            let (l, fresh) = (
                &mut self.increments[(block * packs + j) * n..][..n],
                &self.spare[block * n..][..n],
            );
            each!(
                l[i] = |old| if is_busy {
                    fresh[i]
                } else {
                    blend(done, old, fresh[i])
                }
            );
        }
    }
}

impl<W: Number, C: Code> Equation<W> for Collocation<'_, W, C> {
    fn evaluate(&mut self, points: &[W], increments: &mut [W]) {
        outline!(W, self.stages.increments(points, increments));
    }

    fn place(&self, increments: &[W], points: &mut [W]) {
        outline!(
            W,
            Collocation::place(
                self,
                0..self.stages.sizes.packs,
                &self.stages.method.mu,
                increments,
                points
            )
        );
    }

    fn step(&self, _: usize) -> (Interval, f64) {
        (self.stages.time, 0.0)
    }
}
