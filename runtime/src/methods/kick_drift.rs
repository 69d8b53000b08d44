//! Explicit steps for H = T(p) + V(q, t): kicks p ← p − bh·V′(q, t) and drifts q ← q + ah·T′(p).
//!
//! Time moves with the drifts.

use std::marker::PhantomData;

use super::chain::Link;
use crate::arithmetic::Number;
use crate::coefficients::splitting;
use crate::solvers::statistics::Work;
use crate::stepping::{Memory, Method, Problem, Stepper, runner};
use crate::system::kernels::Kernels;
use crate::system::model::Model;
use crate::system::shape::{Shape, Vector};

/// A drift, and the kick after it.
#[derive(Clone, Copy)]
struct Stage {
    drift: f64,
    /// The sum of the drifts so far.
    time: f64,
    kick: f64,
}

struct KickDrift<K: Kernels, T: Number, W> {
    widest: PhantomData<W>,
    model: Model<K, T::Parameter>,
    /// The first kick and the last may be zero, and are then left out.
    first_kick: f64,
    stages: Vec<Stage>,
    last: Stage,
    /// T′ or V′, and then the p or q at which it is taken. Kicks and drifts share both, which spares a
    /// lattice a quarter of its traffic to memory. The last V′ of a step is the first of the next.
    scratch: Vector<K::Shape, T>,
    /// 1 if `scratch` holds V′ at the present state.
    fresh: u64,
}

/// A stepper for these kicks and drifts.
pub fn stepper<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    method: &splitting::Method,
) -> Box<dyn Stepper> {
    // Only an inlined system of some length gains by the widest registers. The others share one
    // stepper between instruction sets, which saves compile time.
    if const { K::Shape::SMALL && matches!(K::LENGTH, Some(8..)) } {
        with::<K, H, W::Item, W>(problem, method)
    } else {
        with::<K, H, W::Item, W::Item>(problem, method)
    }
}

fn with<K: Kernels, H, T: Number, W: Number>(
    problem: &Problem<'_, K, H>,
    method: &splitting::Method,
) -> Box<dyn Stepper> {
    let mut last = Stage {
        drift: 0.0,
        time: 0.0,
        kick: method.kicks[0],
    };
    let mut stages = Vec::new();
    for (&drift, &kick) in method.drifts.iter().zip(&method.kicks[1..]) {
        stages.push(last);
        last = Stage {
            drift,
            time: last.time + drift,
            kick,
        };
    }
    let scratch = K::Shape::filled(problem.setup.n, T::from(0.0));
    let (model, first_kick) = (problem.model::<T>(), stages.remove(0).kick);
    runner::stepper(
        &problem.setup,
        KickDrift::<K, T, W> {
            widest: PhantomData,
            model,
            first_kick,
            stages,
            last,
            scratch,
            fresh: 0,
        },
    )
}

/// The kicks and drifts of a chain of Scheme I, if λ is 0 or 1. A substep with λ = 1 kicks and then
/// drifts, and one with λ = 0 does the reverse.
pub fn from_chain(links: &[Link], lambda: f64) -> Option<splitting::Method> {
    if lambda != 0.0 && lambda != 1.0 {
        return None;
    }
    let (mut kicks, mut drifts) = (vec![0.0], Vec::<f64>::new());
    for &Link { weight, adjoint } in links {
        let kick_first = (lambda == 1.0) != adjoint;
        for kick in [kick_first, !kick_first] {
            let last = drifts.len();
            if kick {
                kicks[last] += weight;
            } else if last > 0 && kicks[last] == 0.0 {
                drifts[last - 1] += weight;
            } else {
                drifts.push(weight);
                kicks.push(0.0);
            }
        }
    }
    Some(splitting::Method { kicks, drifts })
}

/// `delta` += `factor`·`slope`, and `point` = `z` + `delta`.
#[inline(always)]
fn push<T: Number>(factor: f64, slope: &[T], z: &[T], delta: &mut [T], point: &mut [T]) {
    let (factor, n) = (T::from(factor), point.len());
    let (slope, z, delta) = (&slope[..n], &z[..n], &mut delta[..n]);
    for i in 0..n {
        delta[i] = factor.mul_add(slope[i], delta[i]);
        point[i] = z[i] + delta[i];
    }
}

impl<K: Kernels, T: Number, W: Number> Method<T> for KickDrift<K, T, W> {
    type Shape = K::Shape;
    type Widest = W;
    const IMPLICIT: bool = false;

    #[inline(always)]
    fn increment<const NEWTON: bool>(
        &mut self,
        t: f64,
        h: f64,
        z: &[T],
        delta: &mut [T],
        work: &mut Work,
    ) {
        let n = self.model.n();
        let mut scratch = K::Shape::take(&mut self.scratch);
        let (slope, point) = scratch.as_mut()[..2 * n].split_at_mut(n);
        let ((p, q), (dp, dq)) = (z.split_at(n), delta.split_at_mut(n));
        let (first, last) = (self.first_kick != 0.0, self.last.kick != 0.0);

        let stale = first && self.fresh == 0;
        if stale {
            self.model.slope(t.into(), q, slope);
        }
        if first {
            push(-h * self.first_kick, slope, p, dp, point);
        } else {
            point.copy_from_slice(p);
        }
        for stage in &self.stages {
            self.model.velocity(point, slope);
            push(h * stage.drift, slope, q, dq, point);
            self.model.slope((t + h * stage.time).into(), point, slope);
            push(-h * stage.kick, slope, p, dp, point);
        }
        self.model.velocity(point, slope);
        push(h * self.last.drift, slope, q, dq, point);
        if last {
            self.model.slope((t + h).into(), point, slope);
            push(-h * self.last.kick, slope, p, dp, point);
        }

        self.fresh = u64::from(last);
        work.statistics.evaluations +=
            self.stages.len() as u64 + u64::from(stale) + u64::from(last);
        self.scratch = scratch;
    }

    fn forget(&mut self) {
        self.fresh = 0;
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.count(&mut self.fresh);
        memory.numbers(&mut self.scratch.as_mut()[..self.model.n()]);
    }
}
