//! The equation of a generating-function scheme.
//!
//! A substep from z solves w = z + Λ·D(w), with Λ = diag(λ, 1 − λ), and moves to z + D(w).

use super::generator::{Generator, Setting};
use crate::arithmetic::Number;
use crate::solvers::implicit::Equation;
use crate::solvers::jacobian::Site;

/// Substeps in a pack are EQUIP's survey: one state, with a trial λ in each lane.
pub const fn is_survey<W: Number>() -> bool {
    W::WIDTH > 1
}

/// The equation of one substep. Its unknowns are the generator's outputs, which for Newton's method
/// are scaled to true increments.
pub struct Substep<'a, W, G, const NEWTON: bool> {
    generator: &'a mut G,
    setting: Setting<W>,
    start_time: f64,
    z: &'a [W],
    delta: &'a [W],
    /// D is the unknowns times these, on p and on q.
    pub factors: [W; 2],
    /// And Λ·D is the unknowns times these.
    shares: [W; 2],
}

impl<'a, W: Number, G: Generator<W>, const NEWTON: bool> Substep<'a, W, G, NEWTON> {
    #[inline(always)]
    pub fn new(
        generator: &'a mut G,
        lambda: W,
        t: f64,
        h: f64,
        z: &'a [W],
        delta: &'a [W],
    ) -> Self {
        let unscaled = G::UNSCALED && !NEWTON;
        let whole = W::from(if unscaled { h } else { 1.0 });
        // The substep is symplectic only if its two shares add up exactly.
        let on_q = whole - lambda * whole;
        let on_p = whole - on_q;
        let (factors, shares) = if unscaled {
            ([-whole, whole], [-on_p, on_q])
        } else {
            ([whole; 2], [on_p, on_q])
        };
        let time = W::from(t) + if unscaled { on_q } else { on_q * h.into() };
        Substep {
            generator,
            setting: Setting { lambda, t: time, h },
            start_time: t,
            z,
            delta,
            factors,
            shares,
        }
    }

    /// One half of w = z + Λ·D.
    #[inline(always)]
    fn place_half(&self, half: usize, outputs: &[W], points: &mut [W]) {
        let n = self.generator.n();
        let (z, delta) = (&self.z[half * n..][..n], &self.delta[half * n..][..n]);
        let (outputs, points) = (&outputs[half * n..][..n], &mut points[half * n..][..n]);
        for i in 0..n {
            points[i] = z[i] + self.shares[half].mul_add(outputs[i], delta[i]);
        }
    }

    /// The points that follow from `outputs`. A separable system takes the new momenta into
    /// account at once, which squares the rate of convergence.
    #[inline(always)]
    pub fn follow(&mut self, outputs: &mut [W], points: &mut [W]) {
        let n = self.generator.n();
        self.place_half(0, outputs, points);
        if const { G::SEPARABLE } {
            self.generator.evaluate::<false, true>(
                self.setting,
                &points[..n],
                &[],
                &mut [],
                &mut outputs[n..],
            );
        }
        self.place_half(1, outputs, points);
    }
}

impl<W: Number, G: Generator<W>, const NEWTON: bool> Equation<W> for Substep<'_, W, G, NEWTON> {
    const PACKED: bool = false;
    const ROUGH: bool = is_survey::<W>();
    const SEPARABLE: bool = G::SEPARABLE;

    #[inline(always)]
    fn n(&self) -> usize {
        self.generator.n()
    }

    #[inline(always)]
    fn stages(&self) -> usize {
        W::WIDTH
    }

    #[inline(always)]
    fn start(&self, i: usize) -> W {
        self.z[i]
    }

    fn site(&self, lane: usize) -> Site {
        Site {
            t: self.start_time,
            h: self.setting.h,
            lambda: self.setting.lambda.slot(lane, 0),
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, points: &[W], outputs: &mut [W]) {
        let ((u, v), (dp, dq)) = (points.split_at(self.n()), outputs.split_at_mut(self.n()));
        self.generator
            .evaluate::<true, true>(self.setting, u, v, dp, dq);
        if G::UNSCALED && NEWTON {
            let h = W::from(self.setting.h);
            for (dp, dq) in dp.iter_mut().zip(dq) {
                (*dp, *dq) = (-h * *dp, h * *dq);
            }
        }
    }

    #[inline(always)]
    fn place(&self, outputs: &[W], points: &mut [W]) {
        self.place_half(0, outputs, points);
        self.place_half(1, outputs, points);
    }

    #[inline(always)]
    fn sweep(&mut self, points: &[W], outputs: &mut [W], next: &mut [W]) {
        if const { G::SEPARABLE } {
            let n = self.n();
            self.generator.evaluate::<true, false>(
                self.setting,
                &[],
                &points[n..],
                &mut outputs[..n],
                &mut [],
            );
        } else {
            self.evaluate(points, outputs);
        }
        self.follow(outputs, next);
    }
}
