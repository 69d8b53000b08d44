//! The stage equations where ∂H/∂p = Mp for a constant matrix M. The momenta drop out, which leaves a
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

use super::flight::Flight;
use super::{Stages, Vectors};
use crate::arithmetic::{Number, Real};
use crate::coefficients::packs::StageMatrix;
use crate::solvers::{Implicit, Relax, Sweep};
use crate::stepping::Step;
use crate::system::{Kernels, spans};

/// A guess of w beyond this many times p may be wild, and would cost digits as it cancels.
const LARGEST_LEAD: f64 = 4.0;

pub struct Nystrom<'a, K, W: Number> {
    pub stages: &'a Stages<'a, K, W>,
    /// The Lⱼ.
    pub kicks: &'a mut [W],
    /// w.
    pub lead: &'a [W],
    /// q + cᵢ hM(p + w).
    pub coasting: &'a [W],
    /// The diagonal of M, or room for a product with M.
    pub momentum: &'a mut [W],
}

/// Whether M is applied by its diagonal. That spares stages that do not fit in registers two passes over memory.
const fn applies_diagonal<K: Kernels, W: Number>() -> bool {
    K::STRUCTURE.diagonal_kinetic && (W::LANES > W::WIDTH || !matches!(K::LENGTH, Some(..=8)))
}

impl<K: Kernels, W: Number> Stages<'_, K, W> {
    /// Solves by iteration, from a guess of the kicks. If it `MAY_FLY` and [`flies`](Stages::flies), it leaves the
    /// guess for the next step where the drifts would be, and needs two blocks in the last of the `vectors`.
    #[inline(always)]
    pub fn nystrom<const MAY_FLY: bool>(
        &self,
        solver: &Implicit<W>,
        step: Step<W::Item>,
        vectors: Vectors<W>,
    ) {
        let ([increments, first, second, third], space) = (vectors, self.space());
        let ((p, q), (dp, dq)) = (space.split(step.z), space.split_mut(step.delta));
        let (n, h, (kicks, ahead)) = (p.len(), self.h, self.split_mut(increments));
        let (momentum, positions) = self.split_mut(first);
        let ((coasting, next), momentum) = (self.split_mut(second), &mut momentum[..n]);

        let (lead, ahead, later) = match const { MAY_FLY } {
            true => {
                let (lead, later) = self.split_mut(third);
                (lead, ahead, later)
            }
            false => (&mut ahead[..n], &mut [][..], &mut [][..]),
        };

        self.foresee([p, dp], kicks, [lead, momentum]);
        self.model.velocity(momentum, &mut next[..n]);
        self.coast([q, dq], &next[..n], coasting);

        if const { applies_diagonal::<K, W>() } {
            spans::fill::<K::Shape, W>(&mut next[..n], 1.0.into());
            self.model.velocity(&next[..n], momentum);
        }
        let mut equation = Nystrom {
            stages: self,
            kicks,
            lead,
            coasting,
            momentum,
        };
        if const { Self::IN_TURN } {
            self.extend(equation.kicks, positions);
            solver.relax(&mut equation, self.layout(q), [positions, next], step.work);
        } else if const { MAY_FLY } {
            equation.place::<true>(self.guess, positions);
            let mut flight = Flight {
                this: equation,
                onset: [p, dp],
                kicks: ahead,
                positions: later,
            };
            flight.place(true);
            let before = step.work.statistics.evaluations;
            solver.fixed_point(&mut flight, self.layout(q), [positions, next], step.work);
            let evaluations = &mut step.work.statistics.evaluations;
            *evaluations += u64::from(self.flies()) * (*evaluations - before);
        } else {
            equation.place::<true>(self.guess, positions);
            solver.fixed_point(&mut equation, self.layout(q), [positions, next], step.work);
        }

        let (remaining, velocity) = (&self.coefficients.remaining, &mut next[..n]);
        let kicks = self.rows(kicks);
        spans::each::<K::Shape, W, _>(
            (n, (&mut *momentum, (p, dp))),
            #[inline(always)]
            move |(span, (momentum, (p, dp)))| {
                for k in 0..momentum.len() {
                    let i = span.start + k;
                    momentum[k] = W::splat(p[k] + (dp[k] + kicks.total(Some(remaining), i)));
                    dp[k] += kicks.total(None, i);
                }
            },
        );
        self.model.velocity(momentum, velocity);
        spans::each::<K::Shape, W, _>(
            (n, (dq, &*velocity)),
            #[inline(always)]
            move |(_, (dq, velocity))| {
                // Not fused: the product must round as it does in the stages.
                for i in 0..dq.len() {
                    dq[i] += h * velocity[i].item(0);
                }
            },
        );
    }

    /// w and p + w, from a guess of the `kicks`.
    #[inline(always)]
    fn foresee(&self, [p, carry]: [&[W::Item]; 2], kicks: &[W], [lead, mean]: [&mut [W]; 2]) {
        let (kicks, coefficients) = (self.rows(kicks), self.coefficients);
        // For a step of another size, the guess for one of the same is near enough.
        let remaining = match std::ptr::eq(self.guess, &coefficients.eta) {
            true => &coefficients.remaining,
            false => &coefficients.predict_remaining,
        };
        spans::each::<K::Shape, W, _>(
            (p.len(), ((lead, mean), (p, carry))),
            #[inline(always)]
            move |(span, ((lead, mean), (p, carry)))| {
                for k in 0..span.len() {
                    let guess = kicks.total(Some(remaining), span.start + k);
                    let is_tame = guess.abs().lt(p[k].abs() * LARGEST_LEAD.into());
                    let sum = Real::select(is_tame, p[k] + guess, p[k]);
                    (lead[k], mean[k]) = (W::splat((sum - p[k]) - carry[k]), W::splat(sum));
                }
            },
        );
    }

    /// q + cᵢ hM(p + w), from the `velocity` M(p + w).
    #[inline(always)]
    fn coast(&self, [q, carry]: [&[W::Item]; 2], velocity: &[W], coasting: &mut [W]) {
        let (h, nodes) = (W::splat(self.h), &self.coefficients.c);
        spans::each_row::<K::Shape, W>(
            (self.packs, q.len(), coasting),
            #[inline(always)]
            move |(pack, span, row)| {
                let (q, carry, velocity) =
                    (&q[span.clone()], &carry[span.clone()], &velocity[span]);
                let c: W = nodes.pack(pack);
                // Not (cᵢ·h)·v: that product would round the same way in every step, and the energy drift.
                for i in 0..row.len() {
                    row[i] = W::splat(q[i]) + c.mul_add(h * velocity[i], W::splat(carry[i]));
                }
            },
        );
    }
}

impl<K: Kernels, W: Number> Nystrom<'_, K, W> {
    /// Qᵢ = (q + cᵢ hM(p + w)) + hM(Σⱼ mᵢⱼ Lⱼ − cᵢw). For a `GUESS` the sum must not wait for w, which is still being worked out.
    #[inline(always)]
    fn place<const GUESS: bool>(&mut self, m: &StageMatrix, positions: &mut [W]) {
        self.place_packs::<GUESS>((m, 0, self.stages.packs), positions);
    }

    /// The same for a `count` of packs from the `first` on.
    #[inline(always)]
    fn place_packs<const GUESS: bool>(
        &mut self,
        (m, first, count): (&StageMatrix, usize, usize),
        positions: &mut [W],
    ) {
        let (stages, n, h) = (self.stages, self.momentum.len(), W::splat(self.stages.h));
        let (positions, coasting) = (&mut positions[first * n..], &self.coasting[first * n..]);
        let (packs, kicks, diagonal) = (stages.packs, &*self.kicks, &*self.momentum);
        let (nodes, lead) = (&stages.coefficients.c, self.lead);
        spans::each_row::<K::Shape, W>(
            (count, n, positions),
            #[inline(always)]
            move |(k, span, row)| {
                let (diagonal, coasting) =
                    (&diagonal[span.clone()], &coasting[k * n..][span.clone()]);
                let (c, lead): (W, _) = (nodes.pack(first + k), &lead[span.clone()]);
                m.combine(
                    (first + k, packs),
                    kicks,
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
                        row[i] = match const { applies_diagonal::<K, W>() } {
                            true => h.mul_add(diagonal[i] * sum, coasting[i]),
                            false => sum,
                        }
                    },
                );
            },
        );
        if const { applies_diagonal::<K, W>() } {
            return;
        }
        for k in 0..count {
            let (row, coasting) = (&mut positions[k * n..][..n], &coasting[k * n..][..n]);
            stages.model.velocity(row, self.momentum);
            spans::each::<K::Shape, W, _>(
                (n, (row, (&*self.momentum, coasting))),
                #[inline(always)]
                move |(_, (row, (velocity, coasting)))| {
                    for i in 0..row.len() {
                        row[i] = h.mul_add(velocity[i], coasting[i]);
                    }
                },
            );
        }
    }
}

impl<K: Kernels, W: Number> Sweep<W> for Nystrom<'_, K, W> {
    #[inline(always)]
    fn gather(&mut self, positions: &[W]) {
        (self.stages).slopes::<true, false>([&[], positions], [self.kicks, &mut []]);
    }

    #[inline(always)]
    fn follow(&mut self, next: &mut [W]) {
        self.place::<false>(&self.stages.coefficients.eta, next);
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.kicks
    }
}

impl<K: Kernels, W: Number> Relax<W> for Nystrom<'_, K, W> {
    #[inline(always)]
    fn relax(&mut self, stage: usize, positions: &mut [W], done: W::Mask) {
        self.place_packs::<false>((&self.stages.coefficients.eta, stage, 1), positions);
        (self.stages).renew::<false>(stage, [&[], positions], [self.kicks, &mut []], done);
    }
}
