//! Two steps in flight: while a step is solved, each of its sweeps also takes one of the next step, from its own
//! unfinished end. In the Nyström form that is
//!
//! ```text
//! Q′ᵢ = (q + h cᵢ M(p + w)) + hM(p − cᵢw + Σⱼ (1 − cⱼ) Lⱼ + cᵢ Σⱼ Lⱼ + Σⱼ ηᵢⱼ L′ⱼ),   L′ⱼ = −h bⱼ V′(Q′ⱼ).
//! ```
//!
//! The L′ⱼ are only the next guess, so every step still solves its own equations. They halve its iterations, and
//! cost little where a sweep waits for its own results and leaves the processor idle.

use super::Stages;
use super::nystrom::Nystrom;
use crate::arithmetic::Number;
use crate::solvers::Sweep;
use crate::system::{Interval, Kernels, Shape};

/// Whether a second step finds room: the positions of one take at most two registers. Two coordinates under a
/// polynomial force keep the multipliers busy all the same.
pub const fn pays<K: Kernels, W: Number>() -> bool {
    let (Some(n), true) = (K::LENGTH, K::Shape::SMALL) else {
        return false;
    };
    let is_busy = n > 1 && K::STRUCTURE.degree.is_some();
    K::STRUCTURE.quadratic_kinetic
        && W::WIDTH > 1
        && W::PARTS == 1
        && n * W::REGISTERS <= 2
        && !is_busy
}

/// Whether it repays its start in the step after one that took this many `iterations`, and `has_flown` or not.
#[inline(always)]
pub fn is_worthwhile(iterations: u64, has_flown: bool) -> bool {
    iterations >= if has_flown { 2 } else { 5 }
}

/// The equations of a step in one pack, which carry those of the next along if its stages say so.
pub struct Flight<'a, K, W: Number> {
    pub this: Nystrom<'a, K, W>,
    /// p, and what rounding has kept out of it.
    pub onset: [&'a [W::Item]; 2],
    /// The L′ⱼ and the Q′ᵢ.
    pub kicks: &'a mut [W],
    pub positions: &'a mut [W],
}

impl<K: Kernels, W: Number> Flight<'_, K, W> {
    /// Places the Q′ᵢ, by extrapolation from the Lⱼ if there are no L′ⱼ yet.
    #[inline(always)]
    pub fn place(&mut self, is_first: bool) {
        let (stages, l, w) = (self.this.stages, &*self.this.kicks, self.this.lead);
        let ([p, dp], n) = (self.onset, w.len());
        if !stages.flies() {
            return;
        }
        let (coefficients, momentum) = (stages.coefficients, &mut *self.this.momentum);
        let (c, h): (W, W) = (coefficients.c.pack(0), W::splat(stages.h));
        let (matrix, source) = match is_first {
            true => (&coefficients.predict, l),
            false => (&coefficients.eta, &*self.kicks),
        };
        matrix.combine(
            (0, 1),
            source,
            0..n,
            #[inline(always)]
            |i| (-c).mul_add(w[i], W::splat(p[i] + dp[i])),
            #[inline(always)]
            |i, sum| {
                let kick = W::splat(stages.rows(l).total(None, i));
                let mean = W::splat(stages.rows(l).total(Some(&coefficients.remaining), i));
                momentum[i] = sum + c.mul_add(kick, mean);
            },
        );
        stages.model.velocity(momentum, self.positions);
        for i in 0..n {
            self.positions[i] = h.mul_add(self.positions[i], self.this.coasting[i]);
        }
    }
}

impl<K: Kernels, W: Number> Sweep<W> for Flight<'_, K, W> {
    #[inline(always)]
    fn gather(&mut self, positions: &[W]) {
        let stages = self.this.stages;
        if !stages.flies() {
            return self.this.gather(positions);
        }
        let (t, h) = (stages.time.end(), stages.time.h);
        let next = Stages {
            time: Interval { t, h },
            t: t.into(),
            ..*stages
        };
        self.this.gather(positions);
        next.slopes::<true, false>([&[], self.positions], [self.kicks, &mut []]);
    }

    #[inline(always)]
    fn follow(&mut self, next: &mut [W]) {
        self.this.follow(next);
        self.place(false);
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.this.kicks
    }
}
