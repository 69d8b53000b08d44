//! The stage equations of a Runge–Kutta method, with the stages side by side in packs:
//!
//! ```text
//! Lⱼ = h bⱼ f(t + cⱼh, Zⱼ),   Zᵢ = z + Σⱼ μᵢⱼ Lⱼ,   z′ = z + Σⱼ Lⱼ.
//! ```
//!
//! Where ∂H/∂p = Mp the momenta drop out, which leaves a quarter of the work for the same gain:
//!
//! ```text
//! Qᵢ = q + hM(cᵢp + Σⱼ ηᵢⱼ Lⱼ),   q′ = q + hM(p + Σⱼ (1 − cⱼ) Lⱼ),   Lⱼ = −h bⱼ V′(Qⱼ).
//! ```

use super::stages::{StageMatrix, StageVector};
use crate::arithmetic::Number;
use crate::solvers::implicit::Equation;
use crate::solvers::jacobian::Site;
use crate::system::kernels::Kernels;
use crate::system::model::Model;

/// A method's coefficients, laid out for packs.
pub struct Coefficients {
    pub stages: usize,
    pub b: StageVector,
    pub c: StageVector,
    pub mu: StageMatrix,
    /// The weights of the Lⱼ in q′, for the Nyström form.
    pub position_weights: StageVector,
    /// η in the Nyström form, and μ otherwise.
    pub iterate: StageMatrix,
    /// The same for the guess, which takes the Lⱼ of the step before.
    pub predict: StageMatrix,
}

/// The equations of one step.
pub struct StageEquation<'a, K, W: Number> {
    pub model: &'a Model<K, W::Parameter>,
    pub coefficients: &'a Coefficients,
    pub packs: usize,
    pub t: f64,
    pub h: f64,
    pub z: &'a [W::Item],
    pub carry: &'a [W::Item],
}

impl<K: Kernels, W: Number> StageEquation<'_, K, W> {
    /// Zᵢ = z + Σⱼ Mᵢⱼ Lⱼ, for the halves `from..to` of the components.
    #[inline(always)]
    fn mix(
        &self,
        matrix: &StageMatrix,
        (from, to): (usize, usize),
        increments: &[W],
        points: &mut [W],
    ) {
        let n = self.n();
        for pack in 0..self.packs {
            let row = &mut points[pack * 2 * n..][..2 * n];
            matrix.combine(
                (pack, self.packs),
                increments,
                from * n..to * n,
                #[inline(always)]
                |i| W::splat(self.carry[i]),
                #[inline(always)]
                |i, sum| row[i] = self.start(i) + sum,
            );
        }
    }

    /// Writes q + h cᵢ Mp into the q half of `increments`, which the Nyström form leaves free.
    #[inline(always)]
    fn coast(&self, increments: &mut [W], scratch: &mut [W]) {
        let (n, h) = (self.n(), W::from(self.h));
        let (p, velocity) = scratch[..2 * n].split_at_mut(n);
        for (i, p) in p.iter_mut().enumerate() {
            *p = self.start(i);
        }
        self.model.velocity(p, velocity);
        for pack in 0..self.packs {
            // Not (h·cᵢ)·Mp: that product would round the same way in every step, and the energy drift.
            let c: W = self.coefficients.c.pack(pack);
            for (i, q) in increments[pack * 2 * n + n..][..n].iter_mut().enumerate() {
                *q = self.start(n + i) + h.mul_add(c * velocity[i], W::splat(self.carry[n + i]));
            }
        }
    }

    /// Qᵢ = (q + h cᵢ Mp) + hM Σⱼ Mᵢⱼ Lⱼ. The p half of the points serves as scratch.
    #[inline(always)]
    fn mix_nystrom(&self, matrix: &StageMatrix, increments: &[W], points: &mut [W]) {
        let (n, h) = (self.n(), W::from(self.h));
        for pack in 0..self.packs {
            let (p, q) = points[pack * 2 * n..][..2 * n].split_at_mut(n);
            matrix.combine(
                (pack, self.packs),
                increments,
                0..n,
                #[inline(always)]
                |_| W::from(-0.0),
                #[inline(always)]
                |i, sum| p[i] = sum,
            );
            self.model.velocity(p, q);
            for (q, &coasting) in q.iter_mut().zip(&increments[pack * 2 * n + n..][..n]) {
                *q = h.mul_add(*q, coasting);
            }
        }
    }

    /// The p half of the Lⱼ if `FORCE`, and their q half if `VELOCITY`.
    #[inline(always)]
    fn slopes<const FORCE: bool, const VELOCITY: bool>(&self, points: &[W], increments: &mut [W]) {
        let (n, h) = (self.n(), W::from(self.h));
        for pack in 0..self.packs {
            let (p, q) = points[pack * 2 * n..][..2 * n].split_at(n);
            let (dp, dq) = increments[pack * 2 * n..][..2 * n].split_at_mut(n);
            let t = h.mul_add(self.coefficients.c.pack(pack), self.t.into());
            self.model.gradient::<W, VELOCITY, FORCE>(t, p, q, dq, dp);
            let weight = h * self.coefficients.b.pack(pack);
            for i in 0..n {
                if FORCE {
                    dp[i] = -weight * dp[i];
                }
                if VELOCITY {
                    dq[i] = weight * dq[i];
                }
            }
        }
    }

    /// The first guess of the points, from the increments of the step before.
    #[inline(always)]
    pub fn predict(&self, increments: &mut [W], points: &mut [W]) {
        let matrix = &self.coefficients.predict;
        if const { K::STRUCTURE.quadratic_kinetic } {
            self.coast(increments, points);
            self.mix_nystrom(matrix, increments, points);
        } else {
            self.mix(
                matrix,
                (usize::from(K::STRUCTURE.separable), 2),
                increments,
                points,
            );
        }
    }

    /// Σⱼ Lⱼ in component `i`, or the same with `weights`.
    #[inline(always)]
    fn total(&self, weights: Option<&StageVector>, increments: &[W], i: usize) -> W::Item {
        let mut sum = W::from(-0.0);
        for pack in 0..self.packs {
            let increment = increments[pack * 2 * self.n() + i];
            sum += match weights {
                Some(weights) => weights.pack::<W>(pack) * increment,
                None => increment,
            };
        }
        sum.sum()
    }

    /// Writes z′ − z, as items 0 of the first row of `out`.
    #[inline(always)]
    pub fn finish<const NEWTON: bool>(&self, increments: &[W], out: &mut [W]) {
        let n = self.n();
        let nystrom = const { K::STRUCTURE.quadratic_kinetic && !NEWTON };
        if nystrom {
            let (p, q) = out[..2 * n].split_at_mut(n);
            for (i, p) in p.iter_mut().enumerate() {
                *p = W::splat(
                    self.z[i]
                        + (self.carry[i]
                            + self.total(Some(&self.coefficients.position_weights), increments, i)),
                );
            }
            self.model.velocity(p, q);
            for (i, q) in q.iter_mut().enumerate() {
                *q = q.mul_add(self.h.into(), W::splat(self.carry[n + i]));
            }
        }
        for (i, out) in out[..if nystrom { n } else { 2 * n }]
            .iter_mut()
            .enumerate()
        {
            *out = W::splat(self.carry[i] + self.total(None, increments, i));
        }
    }
}

impl<K: Kernels, W: Number> Equation<W> for StageEquation<'_, K, W> {
    const PACKED: bool = true;
    const SEPARABLE: bool = K::STRUCTURE.separable;

    #[inline(always)]
    fn n(&self) -> usize {
        self.model.n()
    }

    #[inline(always)]
    fn stages(&self) -> usize {
        self.coefficients.stages
    }

    #[inline(always)]
    fn start(&self, i: usize) -> W {
        W::splat(self.z[i])
    }

    fn site(&self, _: usize) -> Site {
        Site {
            t: self.t,
            h: self.h,
            ..Site::default()
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, points: &[W], increments: &mut [W]) {
        self.slopes::<true, true>(points, increments);
    }

    #[inline(always)]
    fn place(&self, increments: &[W], points: &mut [W]) {
        self.mix(&self.coefficients.mu, (0, 2), increments, points);
    }

    #[inline(always)]
    fn sweep(&mut self, points: &[W], increments: &mut [W], next: &mut [W]) {
        let matrix = &self.coefficients.iterate;
        if const { K::STRUCTURE.quadratic_kinetic } {
            self.slopes::<true, false>(points, increments);
            self.mix_nystrom(matrix, increments, next);
        } else if const { K::STRUCTURE.separable } {
            self.slopes::<true, false>(points, increments);
            self.mix(matrix, (0, 1), increments, next);
            self.slopes::<false, true>(next, increments);
            self.mix(matrix, (1, 2), increments, next);
        } else {
            self.slopes::<true, true>(points, increments);
            self.mix(matrix, (0, 2), increments, next);
        }
    }
}
