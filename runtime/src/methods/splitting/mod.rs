//! Explicit steps for H = T(p) + V(q, t): kicks p ← p − bh·V′(q, t) and drifts q ← q + ah·T′(p).
//!
//! Time moves with the drifts. For H = A(p, q) + V(q, t) with a quadratic A, they are its [`LinearFlow`].
//! A large system with plain masses is [`streamed`].
//! One with a force, an integral or a heat bath is [`forced`].

pub mod forced;
mod streamed;
mod tile;

use self::streamed::Streamed;
use super::linear::LinearFlow;
use crate::arithmetic::Number;
use crate::coefficients::splitting::{Stage, Stages};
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
    let own = Own::of(problem.system());
    match streamed && own.0.is_none() {
        true => problem.stepper(Streamed::new(problem.model::<W>(), stages)),
        false => problem.stepper(KickDrift::<W>::new(problem, stages, own)),
    }
}

/// What happens to p between two drifts.
pub trait Kicks<W> {
    /// The kick of this `stage`, where V′ is `slope`. It leaves p in `point`.
    fn kick(&mut self, stage: Stage, step: (Interval, &[W]), slope: &[W], vectors: [&mut [W]; 2]);

    /// The same for a stage that has no kick.
    #[inline(always)]
    fn pause(&mut self, _step: (Interval, &[W]), _vectors: [&mut [W]; 2]) {}
}

/// Those of H alone.
struct Plain;

impl<W: Number> Kicks<W> for Plain {
    #[inline(always)]
    fn kick(
        &mut self,
        stage: Stage,
        (time, z): (Interval, &[W]),
        slope: &[W],
        [delta, point]: [&mut [W]; 2],
    ) {
        push(-time.h * stage.kick, slope, z, delta, point);
    }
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
    kicks: &mut impl Kicks<W>,
    (stages, linear): (&Stages, Option<&LinearFlow<W>>),
    (time @ Interval { t, h }, z): (Interval, &[W]),
    [delta, rate, point, scratch]: [&mut [W]; 4],
) {
    let (p, q) = z[..2 * point.len()].split_at(point.len());
    match stages.first_kick {
        0.0 => each!(point[i] = p[i]),
        kick => kicks.kick(
            Stage {
                drift: 0.0,
                time: 0.0,
                kick,
            },
            (time, z),
            rate,
            [delta, point],
        ),
    }
    for stage in &stages.all {
        if field.structure().gyroscopic
            && let Some(linear) = linear
        {
            linear.advance(
                field,
                h * stage.drift,
                &z[..2 * p.len()],
                [&mut delta[..2 * p.len()], scratch],
            );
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
            kicks.kick(*stage, (time, z), rate, [delta, point]);
        } else {
            kicks.pause((time, z), [delta, point]);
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
                kick_and_drift(field, &mut Plain, method, (step.time, step.z), vectors);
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
    fn new(problem: &Problem, stages: Stages, own: Own<Self>) -> Self {
        let (model, zeros) = (problem.model::<W>(), |length| vec![W::from(0.0); length]);
        let is_gyroscopic = model.structure().gyroscopic;
        KickDrift {
            own,
            linear: is_gyroscopic.then(|| Box::new(LinearFlow::new(&problem.members))),
            rate: zeros(model.n()),
            point: zeros(model.n()),
            scratch: zeros(if is_gyroscopic { 6 * model.n() } else { 0 }),
            model,
            stages,
            fresh: 0,
        }
    }

    /// Takes the `step` with kernels that are called.
    #[inline(always)]
    fn take(&mut self, step: Step<'_, W>, kicks: &mut impl Kicks<W>) {
        let is_renewed = self.stages.first_kick != 0.0
            && self.renew_slope(step.time, self.model.space().split(step.z));
        let (method, vectors) = (
            (&self.stages, self.linear.as_deref()),
            [
                step.delta,
                &mut self.rate,
                &mut self.point,
                &mut self.scratch,
            ],
        );
        kick_and_drift(
            self.model.field(),
            kicks,
            method,
            (step.time, step.z),
            vectors,
        );
        let (count, ends_in_kick) = self.kicks();
        step.work.statistics.evaluations += count + u64::from(is_renewed);
        self.fresh = ends_in_kick.into();
    }

    /// The evaluations in a step, but for one at its start, and whether it ends in one.
    fn kicks(&self) -> (u64, bool) {
        let ends_in_kick = self.stages.all.last().is_some_and(|last| last.kick != 0.0);
        (
            self.stages
                .all
                .iter()
                .filter(|stage| stage.kick != 0.0)
                .count() as u64,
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
        outline!(W, self.take(step, &mut Plain));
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
