//! Explicit steps for H = T(p) + V(q, t): kicks p ← p − bh·V′(q, t) and drifts q ← q + ah·T′(p).
//!
//! Time moves with the drifts. For H = A(p, q) + V(q, t) with a quadratic A, they are its [`LinearFlow`].
//! A large system with plain masses is [`streamed`].

mod streamed;
mod tile;

use self::streamed::Streamed;
use super::linear::LinearFlow;
use crate::arithmetic::Number;
use crate::coefficients::splitting::Stages;
use crate::stepping::{Cruise, Memory, Method, Problem, Step, Stepper};
use crate::system::field::{Code, Field, Loop, Own, SHORT_IF_EXPLICIT, padded};
use crate::system::model::outline;
use crate::system::spans::each;
use crate::system::{Interval, Kernel, Model};

#[derive(Clone)]
pub struct KickDrift<W: Number> {
    own: Own<Self>,
    model: Model<W>,
    linear: Option<Box<LinearFlow<W>>>,
    stages: Stages,
    /// T′ or V′, and the p or q at which it is taken. The last V′ of a step is the first of the next.
    rate: Vec<W>,
    point: Vec<W>,
    /// Room for the linear flow.
    scratch: Vec<W>,
    /// 1 if `rate` is V′ at the present state.
    fresh: u64,
}

/// On the stack, it keeps the vectors of its function from straddling cache lines.
#[repr(align(64))]
struct Aligned<T>(T);

/// A stepper for these kicks and drifts, which may be `streamed`.
pub fn stepper<W: Number>(problem: &Problem, stages: Stages, streamed: bool) -> Box<dyn Stepper> {
    let (model, own) = (problem.model::<W>(), Own::of(problem.system()));
    if streamed && own.0.is_none() {
        return problem.stepper(Streamed::new(model, stages));
    }
    let (zeros, is_gyroscopic) = (
        |length| vec![W::from(0.0); length],
        model.structure().gyroscopic,
    );
    problem.stepper(KickDrift {
        own,
        linear: is_gyroscopic.then(|| Box::new(LinearFlow::new(&problem.members))),
        rate: zeros(model.n()),
        point: zeros(model.n()),
        scratch: zeros(if is_gyroscopic {
            3 * problem.space.length()
        } else {
            0
        }),
        model,
        stages,
        fresh: 0,
    })
}

/// `delta` += `factor`·`rate`, and `point` = `z` + `delta`, in one block.
#[inline(always)]
fn push<W: Number>(factor: f64, rate: &[W], z: &[W], delta: &mut [W], point: &mut [W]) {
    let (factor, n) = (W::from(factor), point.len());
    let (rate, z, delta) = (&rate[..n], &z[..n], &mut delta[..n]);
    for i in 0..n {
        delta[i] = factor.mul_add(rate[i], delta[i]);
        point[i] = z[i] + delta[i];
    }
}

/// The step from `z` + `delta`, where V′ is `rate`. `point` is p after a kick, and q after a drift.
#[inline(always)]
fn kick_and_drift<W: Number, C: Code>(
    field: Field<'_, W, C>,
    (stages, linear): (&Stages, Option<&LinearFlow<W>>),
    (time @ Interval { t, h }, z): (Interval, &[W]),
    [delta, rate, point, scratch]: [&mut [W]; 4],
) {
    let (p, q) = z.split_at(point.len());
    match stages.first_kick {
        0.0 => each!(point[i] = p[i]),
        kick => push(-h * kick, rate, p, delta, point),
    }
    for stage in &stages.all {
        if field.structure().gyroscopic
            && let Some(linear) = linear
        {
            linear.advance(field, h * stage.drift, z, [delta, scratch]);
            let dq = &delta[p.len()..];
            each!(point[i] = q[i] + dq[i]);
        } else {
            field.velocity(1, point, rate);
            push(h * stage.drift, rate, q, &mut delta[p.len()..], point);
        }
        if stage.kick != 0.0 {
            field.slope(
                &[field.time(time, (t + h * stage.time).into())],
                point,
                rate,
            );
            push(-h * stage.kick, rate, p, delta, point);
        }
    }
}

impl<W: Number> Loop for KickDrift<W> {
    type Number = W;
    type Input<'a> = Cruise<'a, W>;
    type Output = i64;

    const LONGEST: usize = SHORT_IF_EXPLICIT;

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, cruise: Cruise<'_, W>) -> i64 {
        let (field, method) = (
            self.model.with(code),
            (&self.stages, self.linear.as_deref()),
        );
        let (n, kicks) = (field.n(), self.kicks().0);
        let Aligned(rate) = &mut Aligned(padded::<W, SHORT_IF_EXPLICIT>(&self.rate[..n]));
        let (Aligned(point), mut scratch) =
            (&mut Aligned(*rate), [W::zeroed(); 6 * SHORT_IF_EXPLICIT]);
        let reached = cruise.in_registers(
            field.space(),
            field.structure(),
            #[inline(always)]
            |step| {
                let vectors = [
                    step.delta,
                    &mut rate[..n],
                    &mut point[..n],
                    &mut scratch[..6 * n],
                ];
                kick_and_drift(field, method, (step.time, step.z), vectors);
                step.work.statistics.evaluations += kicks;
            },
        );
        self.rate[..n].copy_from_slice(&rate[..n]);
        reached
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}

impl<W: Number> KickDrift<W> {
    /// The evaluations in a step, but for one at its start, and whether it ends in one.
    fn kicks(&self) -> (u64, bool) {
        let ends_in_kick = self.stages.all.last().is_some_and(|last| last.kick != 0.0);
        (
            self.stages.all.len() as u64 - u64::from(!ends_in_kick),
            ends_in_kick,
        )
    }

    /// Makes `rate` V′ at the start of the step `time`, and tells whether that has taken an evaluation.
    #[inline(always)]
    fn renew_slope(&mut self, time: Interval, (p, q): (&[W], &[W])) -> bool {
        let (field, t, mut kept) = (self.model.field(), time.t, W::Mask::from(self.fresh != 0));
        if field.structure().sided && self.fresh != 0 {
            // The V′ that the last step has left is of no use where H switches between the two.
            let sides = [W::from(t - time.margin(t)), W::from(t + time.margin(t))];
            kept = field
                .value(Kernel::SidesDiffer, sides, (p, q))
                .eq(0.0.into());
        }
        if W::bits(!kept) == 0 {
            return false;
        }
        field.slope(&[field.time(time, t.into())], q, &mut self.point);
        for (rate, &own) in self.rate.iter_mut().zip(&self.point) {
            *rate = W::select(kept, *rate, own);
        }
        true
    }
}

impl<W: Number> Method<W> for KickDrift<W> {
    fn is_implicit(&self) -> bool {
        false
    }

    fn increment(&mut self, step: Step<'_, W>) {
        outline!(W, {
            let is_renewed = self.stages.first_kick != 0.0
                && self.renew_slope(step.time, step.z.split_at(self.rate.len()));
            let (method, vectors) = (
                (&self.stages, self.linear.as_deref()),
                [
                    step.delta,
                    &mut self.rate,
                    &mut self.point,
                    &mut self.scratch,
                ],
            );
            kick_and_drift(self.model.field(), method, (step.time, step.z), vectors);
            let (kicks, ends_in_kick) = self.kicks();
            step.work.statistics.evaluations += kicks + u64::from(is_renewed);
            self.fresh = ends_in_kick.into();
        });
    }

    fn cruise(&mut self, cruise: Cruise<'_, W>) -> Option<i64> {
        self.own.0.as_ref()?;
        if self.stages.first_kick != 0.0 && self.fresh == 0 {
            let [from, to] = cruise.indices;
            let (time, z) = (
                cruise.grid.interval(from, (to - from).signum()),
                cruise.z.split_at(self.rate.len()),
            );
            cruise.work.statistics.evaluations += u64::from(outline!(W, self.renew_slope(time, z)));
        }
        self.fresh = self.kicks().1.into();
        self.call_own(cruise)
    }

    fn forget(&mut self) {
        self.fresh = 0;
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        memory.count(&mut self.fresh);
        memory.numbers(&mut self.rate);
    }
}
