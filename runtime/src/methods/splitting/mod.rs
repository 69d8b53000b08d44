//! Explicit steps for H = T(p) + V(q, t): kicks p ← p − bh·V′(q, t) and drifts q ← q + ah·T′(p).
//!
//! Time moves with the drifts. For H = A(p, q) + V(q, t) with a quadratic A, they are its [`LinearFlow`].
//! A large system with plain masses is [`streamed`].

mod streamed;
mod tile;

use std::marker::PhantomData;

use self::streamed::Streamed;
use self::tile::{Factors, Tile};
use super::linear::LinearFlow;
use crate::arithmetic::{Number, Real};
use crate::coefficients::splitting::KicksAndDrifts;
use crate::stepping::{Memory, Method, Problem, Step, Stepper};
use crate::system::shape::Vector;
use crate::system::{Interval, Kernels, Model, Shape, Space, Time};

/// A drift, and the kick after it.
#[derive(Clone, Copy)]
struct Stage {
    drift: f64,
    /// The sum of the drifts so far.
    time: f64,
    kick: f64,
}

/// The kicks and drifts of a step. The first kick and the last may be zero, and are then left out.
#[derive(Clone)]
struct Stages {
    first_kick: f64,
    inner: Vec<Stage>,
    last: Stage,
}

/// Whether a kick and the drift after it share one pass over a small system. Taken apart, their vectors would not fit the
/// registers, and each would wait for memory.
const fn is_short_chain<K: Kernels>() -> bool {
    K::Shape::SMALL && K::STRUCTURE.strips.is_some() && K::STRUCTURE.diagonal_kinetic
}

impl Stages {
    #[inline(always)]
    fn drifts(&self) -> impl Iterator<Item = f64> {
        self.inner
            .iter()
            .chain([&self.last])
            .map(|stage| stage.drift)
    }

    fn new(method: &KicksAndDrifts) -> Stages {
        let (mut inner, mut time) = (Vec::new(), 0.0);
        for (&drift, &kick) in method.drifts.iter().zip(&method.kicks[1..]) {
            time += drift;
            inner.push(Stage { drift, time, kick });
        }
        Stages {
            first_kick: method.kicks[0],
            last: inner.pop().expect("every method drifts"),
            inner,
        }
    }
}

#[derive(Clone)]
struct KickDrift<K: Kernels, T: Number, W> {
    widest: PhantomData<W>,
    model: Model<K, T::Parameter>,
    linear: Option<Box<LinearFlow<K, T>>>,
    stages: Stages,
    /// T′ or V′, and then the p or q at which it is taken. Kicks and drifts share both, which spares a
    /// lattice a quarter of its traffic to memory. The last V′ of a step is the first of the next.
    scratch: Vector<K::Shape, T>,
    /// 1 if `scratch` holds V′ at the present state.
    fresh: u64,
}

/// A stepper for these kicks and drifts.
pub fn stepper<K: Kernels, H, W: Number>(
    problem: &Problem<'_, K, H>,
    method: &KicksAndDrifts,
) -> Box<dyn Stepper> {
    let stages = Stages::new(method);
    // Only an inlined system of some length gains by the widest registers. The others share one
    // stepper between instruction sets, which saves compile time.
    if const { K::Shape::SMALL && matches!(K::LENGTH, Some(8..)) } {
        with::<K, H, W::Item, W>(problem, stages)
    } else if const { streamed::suits::<K>() } {
        problem.stepper(Streamed::<K, W::Item>::new(
            problem.model::<W::Item>(),
            stages,
        ))
    } else {
        with::<K, H, W::Item, W::Item>(problem, stages)
    }
}

fn with<K: Kernels, H, T: Number, W: Number>(
    problem: &Problem<'_, K, H>,
    stages: Stages,
) -> Box<dyn Stepper> {
    problem.stepper(KickDrift::<K, T, W> {
        widest: PhantomData,
        model: problem.model::<T>(),
        linear: if const { K::STRUCTURE.gyroscopic } {
            Some(Box::new(LinearFlow::new(problem.members)))
        } else {
            None
        },
        stages,
        scratch: K::Shape::filled(problem.context.space, T::from(0.0)),
        fresh: 0,
    })
}

/// `delta` += `factor`·`slope`, and `point` = `z` + `delta`, over the length of `point`.
#[inline(always)]
fn push<T: Number>(factor: f64, slope: &[T], z: &[T], delta: &mut [T], point: &mut [T]) {
    let (factor, n) = (T::from(factor), point.len());
    let (slope, z, delta) = (&slope[..n], &z[..n], &mut delta[..n]);
    for i in 0..n {
        delta[i] = factor.mul_add(slope[i], delta[i]);
        point[i] = z[i] + delta[i];
    }
}

/// A system, and its flow if it is gyroscopic.
type Drifting<'a, K, T> = (
    &'a Model<K, <T as Real>::Parameter>,
    &'a mut Option<Box<LinearFlow<K, T>>>,
);

/// Drifts for this `time`. The `point` is p before, and q after.
#[inline(always)]
fn drift<K: Kernels, T: Number>(
    (model, linear): Drifting<K, T>,
    time: f64,
    z: &[T],
    delta: &mut [T],
    [slope, point]: [&mut [T]; 2],
) {
    let q = model.space().split(z).1;
    if const { !K::STRUCTURE.gyroscopic } {
        model.velocity(point, slope);
        push(time, slope, q, model.space().split_mut(delta).1, point);
    } else if let Some(linear) = linear {
        linear.advance(model, time, z, delta);
        for (i, &dq) in model.space().split(delta).1.iter().enumerate() {
            point[i] = q[i] + dq;
        }
    }
}

impl Stages {
    /// All from the first drift to the last. The `point` is p before, and q after.
    #[inline(always)]
    fn in_turn<K: Kernels, T: Number, W: Number>(
        &self,
        (model, linear): Drifting<K, T>,
        time @ Interval { t, h }: Interval,
        z: &[T],
        delta: &mut [T],
        [slope, point]: [&mut [T]; 2],
    ) {
        for stage in &self.inner {
            drift((model, linear), h * stage.drift, z, delta, [slope, point]);
            let now = model.time(time, (t + h * stage.time).into());
            model.resident_slope::<T, W>(now, point, slope);
            push(
                -h * stage.kick,
                slope,
                model.space().split(z).0,
                delta,
                point,
            );
        }
        drift(
            (model, linear),
            h * self.last.drift,
            z,
            delta,
            [slope, point],
        );
    }

    /// The same for a [short chain](is_short_chain).
    #[inline(always)]
    fn in_joint_passes<K: Kernels, T: Number, W: Number>(
        &self,
        model: &Model<K, T::Parameter>,
        time @ Interval { t, h }: Interval,
        z: &[T],
        delta: &mut [T],
        [slope, point]: [&mut [T]; 2],
    ) {
        let (space, mut drifts) = (model.space(), self.drifts());
        let mut weights = K::Shape::filled(space, T::from(1.0));
        let (ones, weights) = space.split_mut(weights.as_mut());
        model.velocity(ones, weights);
        let first = drifts.next().unwrap_or(0.0);
        drift::<K, T>((model, &mut None), h * first, z, delta, [slope, point]);
        for (stage, next) in self.inner.iter().zip(drifts) {
            let now = model.time(time, (t + h * stage.time).into());
            model.resident_slope::<T, W>(now, point, slope);
            let mut tile = Tile {
                z: space.split(z).into(),
                delta: space.split_mut(delta).into(),
                point,
                slope,
                weights,
            };
            tile.push_in_turn(Factors {
                kick: T::from(-h * stage.kick),
                drift: T::from(h * next),
            });
        }
    }
}

impl<K: Kernels, T: Number, W: Number> Method<T> for KickDrift<K, T, W> {
    type Shape = K::Shape;
    type Widest = W;
    const IMPLICIT: bool = false;

    #[inline(always)]
    fn space(&self) -> Space {
        self.model.space()
    }

    #[inline(always)]
    fn increment(&mut self, step: Step<'_, T>) {
        let (model, space, time @ Interval { t, h }) = (&self.model, self.space(), step.time);
        let mut scratch = K::Shape::take(&mut self.scratch);
        let (slope, point) = space.split_mut(scratch.as_mut());
        let (z, delta, (p, q)) = (step.z, step.delta, space.split(step.z));
        let stages = &self.stages;
        let (first, last) = (stages.first_kick != 0.0, stages.last.kick != 0.0);

        let mut stale = first && self.fresh == 0;
        if stale {
            model.resident_slope::<T, W>(model.time(time, t.into()), q, slope);
        } else if const { K::STRUCTURE.sided } && first {
            // The V′ that the last step has left is of no use where H switches between the two.
            let (now, side) = (T::from(t - time.margin(t)), T::from(t + time.margin(t)));
            let switches = (model.system).sides_differ(&model.constants, Time { now, side }, p, q);
            let kept = switches.eq(0.0.into());
            stale = T::bits(!kept) != 0;
            if stale {
                model.resident_slope::<T, W>(model.time(time, t.into()), q, point);
                for (slope, &own) in slope.iter_mut().zip(&*point) {
                    *slope = T::select(kept, *slope, own);
                }
            }
        }
        if first {
            push(-h * stages.first_kick, slope, p, delta, point);
        } else {
            point.copy_from_slice(p);
        }
        if const { is_short_chain::<K>() && T::PLAIN } {
            stages.in_joint_passes::<K, T, W>(model, time, z, delta, [slope, point]);
        } else {
            stages.in_turn::<K, T, W>((model, &mut self.linear), time, z, delta, [slope, point]);
        }
        if last {
            model.resident_slope::<T, W>(model.time(time, time.end().into()), point, slope);
            push(-h * stages.last.kick, slope, p, delta, point);
        }

        self.fresh = u64::from(last);
        step.work.statistics.evaluations +=
            stages.inner.len() as u64 + u64::from(stale) + u64::from(last);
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
