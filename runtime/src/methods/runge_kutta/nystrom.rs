//! The stage equations where ∂H/∂p = Mp for a constant diagonal M. The momenta drop out, which leaves a
//! quarter of the work for the same gain:
//!
//! ```text
//! Lⱼ = −h bⱼ V′(Qⱼ),   Qᵢ = (q + cᵢ hM(p + w)) + hM(Σⱼ ηᵢⱼ Lⱼ − cᵢw),
//! p′ = p + Σⱼ Lⱼ,      q′ = q + hM(p + Σⱼ (1 − cⱼ) Lⱼ).
//! ```
//!
//! Any w cancels, but for rounding. A product with a number near a simple fraction, as h = 0.6 or M = 0.1, rounds with a bias that
//! depends on the other factor. That makes the energy drift unless the step backwards has the same factors. So w is a guess of
//! Σⱼ (1 − cⱼ) Lⱼ: then hM multiplies only the mean momentum, and what lies between a stage and the chord.

use super::Stages;
use super::solve::{Guess, Vectors};
use crate::arithmetic::{Number, Real};
use crate::coefficients::packs::{StageMatrix, StageVector};
use crate::solvers::{Implicit, Sweep};
use crate::stepping::Step;
use crate::system::field::Code;
use crate::system::spans::{self, each};

/// A guess of w beyond this many times p may be wild, and would cost digits as it cancels.
const LARGEST_LEAD: f64 = 4.0;

struct Nystrom<'a, W: Number, C> {
    stages: &'a Stages<'a, W, C>,
    /// The Lⱼ.
    kicks: &'a mut [W],
    /// w.
    lead: &'a [W],
    /// q + cᵢ hM(p + w).
    coasting: &'a [W],
    /// Room for a product with M.
    momenta: &'a mut [W],
}

impl<W: Number, C: Code> Sweep<W> for Nystrom<'_, W, C> {
    const IS_SHORT: bool = Stages::<W, C>::IS_SHORT;

    /// Lⱼ = −h bⱼ V′(Qⱼ).
    #[inline(always)]
    fn gather(&mut self, positions: &[W]) {
        self.stages.kicks(positions, self.kicks);
    }

    /// Qᵢ = (q + cᵢ hM(p + w)) + hM(Σⱼ ηᵢⱼ Lⱼ − cᵢw).
    #[inline(always)]
    fn follow(&mut self, positions: &mut [W]) {
        self.place::<false>(&self.stages.method.eta, positions);
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.kicks
    }
}

impl<W: Number, C: Code> Stages<'_, W, C> {
    /// Takes the `step` by iteration.
    #[inline(always)]
    pub fn nystrom(
        &self,
        solver: &Implicit<W>,
        guess: Guess,
        step: Step<W::Item>,
        vectors: Vectors<&mut [W]>,
    ) {
        let (method, packs, n, h) = (self.method, self.sizes.packs, self.sizes.n, self.h);
        let ([p, q], [dp, dq]) = (self.split(1, step.z), self.split_mut(1, step.delta));
        let [kicks, lead] = self.split_mut(packs, vectors.increments);
        let [momenta, positions] = self.split_mut(packs, vectors.points);
        let [coasting, next] = self.split_mut(packs, vectors.next);
        let (lead, (eta, remaining)) = (
            &mut lead[..n],
            match guess {
                Guess::Own => (&method.eta, &method.remaining),
                Guess::Previous => (&method.predict, &method.predict_remaining),
                // For a step of another size, the guess of w for one of the same is near enough.
                Guess::Through(predictor) => (predictor, &method.predict_remaining),
            },
        );

        self.foresee([p, dp], (kicks, remaining), [lead, &mut momenta[..n]]);
        self.times_mass(&momenta[..n], &mut next[..n]);
        self.coast([q, dq], &next[..n], coasting);
        let mut equation = Nystrom {
            stages: self,
            kicks,
            lead,
            coasting,
            momenta,
        };
        equation.place::<true>(eta, positions);
        solver.fixed_point(&mut equation, self.layout(q), [positions, next], step.work);

        let (l, mean, velocity, carry) = (
            self.rows(kicks),
            &mut momenta[..n],
            &mut coasting[..n],
            &*dp,
        );
        each!(mean[i] = W::splat(p[i] + (carry[i] + l.total(Some(&method.remaining), i))));
        each!(dp[i] += l.total(None, i));
        self.times_mass(mean, velocity);
        // Not fused: the product must round as it does in the stages.
        let velocity = &*velocity;
        each!(dq[i] += h * velocity[i].item(0));
    }

    /// M times one row.
    #[inline(always)]
    fn times_mass(&self, x: &[W], product: &mut [W]) {
        // An inlined product is free where M is 1.
        if const { C::KNOWN.is_some() } {
            return self.field.velocity(1, x, product);
        }
        let m = &self.diagonal[..x.len()];
        each!(product[i] = W::splat(m[i]) * x[i]);
    }

    /// w and p + w, from a guess of the kicks and their weights in w.
    #[inline(always)]
    fn foresee(
        &self,
        [p, carry]: [&[W::Item]; 2],
        (kicks, weights): (&[W], &StageVector),
        [lead, mean]: [&mut [W]; 2],
    ) {
        let l = self.rows(kicks);
        each!(
            mean[i] = {
                let w = l.total(Some(weights), i);
                W::splat(Real::select(
                    w.abs().lt(p[i].abs() * LARGEST_LEAD.into()),
                    p[i] + w,
                    p[i],
                ))
            }
        );
        let mean = &*mean;
        each!(lead[i] = (mean[i] - W::splat(p[i])) - W::splat(carry[i]));
    }

    /// q + cᵢ hM(p + w), from the `velocity` M(p + w).
    #[inline(always)]
    fn coast(&self, [q, carry]: [&[W::Item]; 2], velocity: &[W], coasting: &mut [W]) {
        let (h, n) = (W::splat(self.h), self.sizes.n);
        for pack in 0..self.sizes.packs {
            let (row, c) = (
                &mut coasting[pack * n..][..n],
                self.method.c.pack::<W>(pack),
            );
            // Not (cᵢ·h)·v: that product would round the same way in every step, and the energy drift.
            each!(row[i] = W::splat(q[i]) + c.mul_add(h * velocity[i], W::splat(carry[i])));
        }
    }
}

impl<W: Number, C: Code> Nystrom<'_, W, C> {
    /// The Qᵢ with `m` for η. For a `GUESS` the sum must not wait for w, which is still being worked out.
    #[inline(always)]
    fn place<const GUESS: bool>(&mut self, m: &StageMatrix, positions: &mut [W]) {
        let (stages, kicks, lead, coasting) = (self.stages, &*self.kicks, self.lead, self.coasting);
        let (packs, n, h, nodes) = (
            stages.sizes.packs,
            stages.sizes.n,
            W::splat(stages.h),
            &stages.method.c,
        );
        let diagonal = C::KNOWN.is_none().then(|| &stages.diagonal[..n]);
        spans::each_row::<W>(
            (packs, n, positions),
            #[inline(always)]
            move |(pack, span, row)| {
                let (c, lead): (W, _) = (nodes.pack(pack), &lead[span.clone()]);
                let (coasting, diagonal) = (
                    &coasting[pack * n..][span.clone()],
                    diagonal.map(|m| &m[span.clone()]),
                );
                m.combine(
                    (pack, packs),
                    (kicks, n),
                    span,
                    #[inline(always)]
                    |i| if GUESS { W::from(-0.0) } else { -c * lead[i] },
                    #[inline(always)]
                    |i, sum| {
                        let sum = if GUESS {
                            (-c).mul_add(lead[i], sum)
                        } else {
                            sum
                        };
                        row[i] = match diagonal {
                            Some(m) => h.mul_add(W::splat(m[i]) * sum, coasting[i]),
                            None => sum,
                        };
                    },
                );
            },
        );
        if diagonal.is_none() {
            stages.field.velocity(packs, positions, self.momenta);
            let velocity = &*self.momenta;
            each!(positions[i] = h.mul_add(velocity[i], coasting[i]));
        }
    }
}
