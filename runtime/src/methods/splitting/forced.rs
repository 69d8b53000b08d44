//! Kicks and drifts with a force F(p, q, t), with integrals of g(p, q, t), or in a heat bath.
//!
//! A kick of size bh, while q and t stand still, is
//!
//! ```text
//! P = p + ah (F(P) − V′),   p′ = p + bh (F(P) − V′),   I′ = I + bh g(P),
//! ```
//!
//! where a is what the drifts so far are ahead of the kicks. The step is then a composition of an Euler step and its adjoint, which has
//! the order of the splitting for any vector field (McLachlan 1995). Without a force it is the plain step, bit for bit.
//!
//! A Nyström method of order 6 or 8 owes its order to kicks that do not read p. So it stays as it is, and gains what the force does to
//! a general method of that order.

use super::{KickDrift, Kicks, push};
use crate::arithmetic::Number;
use crate::coefficients::splitting::{Stage, Stages};
use crate::methods::bath::{Bath, Thermostat, kinetic_gain};
use crate::solvers::{Apart, Implicit, Points, Sweep, Work};
use crate::stepping::{Memory, Method, Problem, Step, Stepper, passes};
use crate::system::Interval;
use crate::system::field::{Field, Own};
use crate::system::model::{Model, Times, outline};
use crate::system::spans::each;

/// The substeps of such a method.
#[derive(Clone)]
pub struct ForcedStages {
    /// Those that take the force.
    pub general: Stages,
    /// Those of the Nyström method, if there is one.
    pub nystrom: Option<Stages>,
    /// It acts in each stage that has no kick.
    pub thermostat: Option<Thermostat>,
}

#[derive(Clone)]
struct Forced<W: Number> {
    general: KickDrift<W>,
    kicks: ForcedKicks<W>,
    /// With room for the increments of the general method, with the force and without.
    nystrom: Option<(KickDrift<W>, [Vec<W>; 2])>,
}

/// The kicks of one step after another.
#[derive(Clone)]
pub struct ForcedKicks<W: Number> {
    model: Model<W>,
    solver: Implicit<W>,
    bath: Option<Bath<W>>,
    /// The sum of the kicks so far in this step, and what their solves report.
    kicked: f64,
    work: Work,
    /// q, F − V′, two of P, the size by which P is rounded, and the g.
    vectors: [Vec<W>; 6],
}

/// The equation for P.
struct Momenta<'a, W> {
    field: Field<'a, W>,
    t: Times<W>,
    q: &'a [W],
    slope: &'a [W],
    /// p, as the start of the step and what it has gained since.
    p: [&'a [W]; 2],
    /// ah.
    lead: W,
    /// F − V′.
    rate: &'a mut [W],
}

impl<W: Number> Sweep<W> for Momenta<'_, W> {
    const IS_SHORT: bool = false;

    #[inline(always)]
    fn gather(&mut self, momenta: &[W]) {
        let (rate, slope) = (&mut *self.rate, self.slope);
        self.field.force(&[self.t], [momenta, self.q], rate);
        each!(rate[i] = |force| force - slope[i]);
    }

    #[inline(always)]
    fn follow(&mut self, momenta: &mut [W]) {
        let ([p, gain], lead, rate) = (self.p, self.lead, &*self.rate);
        each!(momenta[i] = p[i] + lead.mul_add(rate[i], gain[i]));
    }

    #[inline(always)]
    fn increments(&mut self) -> &mut [W] {
        self.rate
    }
}

pub fn stepper<W: Number>(problem: &Problem, stages: &ForcedStages) -> Box<dyn Stepper> {
    let steps = |stages| KickDrift::new(problem, Stages::clone(stages), Own(None));
    let increments = || [(); 2].map(|()| vec![W::from(0.0); problem.space.length()]);
    problem.stepper(Forced {
        general: steps(&stages.general),
        nystrom: stages
            .nystrom
            .as_ref()
            .map(|own| (steps(own), increments())),
        kicks: ForcedKicks::new(problem, stages.thermostat),
    })
}

impl<W: Number> ForcedKicks<W> {
    pub fn new(problem: &Problem, thermostat: Option<Thermostat>) -> Self {
        let (n, options) = (problem.space.width(), problem.options);
        ForcedKicks {
            model: problem.model(),
            solver: Implicit::new(options.max_iterations, options.tolerance.unwrap_or(0.0)),
            bath: (thermostat.filter(|_| const { W::LANES == 1 }))
                .map(|own| Bath::new(problem, own)),
            kicked: 0.0,
            work: Work::default(),
            vectors: [n, n, n, n, n, problem.system().structure().integrals]
                .map(|length| vec![W::from(0.0); length]),
        }
    }

    /// The a of the next kick, which is that of this `stage`.
    pub fn lead(&self, stage: &Stage) -> f64 {
        stage.time - self.kicked
    }

    /// Ends a step, and adds what its solves report to `work`.
    pub fn finish(&mut self, work: &mut Work) {
        work.statistics.iterations += std::mem::take(&mut self.work.statistics).iterations;
        (self.kicked, work.fault) = (0.0, self.work.fault.take());
    }

    #[inline(always)]
    fn take(
        &mut self,
        stage: Stage,
        (time, z): (Interval, &[W]),
        slope: &[W],
        [delta, point]: [&mut [W]; 2],
    ) {
        let lead = self.lead(&stage);
        let (field, h, [q, rate, momenta, next, sizes, g]) =
            (self.model.field(), time.h, &mut self.vectors);
        let ((p, start), (dp, dq)) = (field.space().split(z), field.space().split(delta));
        let t = field.time(time, (time.t + h * stage.time).into());
        each!(q[i] = start[i] + dq[i]);
        each!(rate[i] = -slope[i]);
        let mut equation = Momenta {
            field,
            t,
            q,
            slope,
            p: [p, dp],
            lead: (h * lead).into(),
            rate,
        };
        equation.follow(momenta);
        if field.structure().forced {
            each!(sizes[i] = p[i].abs() + (slope[i] * h.into()).abs());
            let layout = Points::<W, Apart> {
                start: sizes,
                width: p.len(),
                packs: 1,
                stages: 1,
            };
            self.solver
                .fixed_point(&mut equation, layout, [momenta, next], &mut self.work);
            equation.follow(momenta);
        }
        push(h * stage.kick, rate, z, delta, point);
        if !g.is_empty() {
            field.rates(&[t], [momenta, q], g);
        }
        for (index, &g) in field.space().integrals().zip(&*g) {
            passes::add_to_integral(delta, index, g * (h * stage.kick).into());
        }
        self.kicked += stage.kick;
    }
}

impl<W: Number> Kicks<W> for ForcedKicks<W> {
    fn kick(&mut self, stage: Stage, step: (Interval, &[W]), slope: &[W], vectors: [&mut [W]; 2]) {
        outline!(W, self.take(stage, step, slope, vectors));
    }

    #[inline(always)]
    fn pause(&mut self, (time, z): (Interval, &[W]), [delta, point]: [&mut [W]; 2]) {
        if const { W::LANES == 1 }
            && let Some(bath) = &mut self.bath
        {
            let ([_, impulse, mean, velocity, ..], gain) = (&mut self.vectors, &*delta);
            each!(point[i] = z[i] + gain[i]);
            bath.impulse(time, point, impulse, &mut self.work);
            let heat = kinetic_gain(self.model.field(), [point, impulse], [mean, velocity]);
            passes::add_to_integral(delta, self.model.space().dimension(), heat);
            push(1.0, impulse, z, delta, point);
        }
    }
}

impl<W: Number> Forced<W> {
    /// The step of the general method.
    fn take(general: &mut KickDrift<W>, kicks: &mut ForcedKicks<W>, step: Step<'_, W>) {
        let Step {
            time,
            z,
            delta,
            work,
        } = step;

        kicks.work.noise = work.noise;
        outline!(W, general.take(Step::new(time, z, delta, work), kicks));
        kicks.finish(work);
    }
}

impl<W: Number> Method<W> for Forced<W> {
    fn is_implicit(&self) -> bool {
        self.kicks.model.structure().forced
            || self
                .kicks
                .bath
                .as_ref()
                .is_some_and(|bath| !bath.is_positive)
    }

    fn increment_by_newton(&mut self, step: Step<'_, W>) {
        self.increment(step);
    }

    fn increment(&mut self, step: Step<'_, W>) {
        let Some((nystrom, [with, without])) = &mut self.nystrom else {
            return Self::take(&mut self.general, &mut self.kicks, step);
        };
        let Step {
            time,
            z,
            delta,
            work,
        } = step;
        with.copy_from_slice(delta);
        without.copy_from_slice(delta);
        self.general.forget();
        self.general.increment(Step::new(time, z, without, work));
        self.general.forget();
        Self::take(
            &mut self.general,
            &mut self.kicks,
            Step::new(time, z, with, work),
        );
        nystrom.increment(Step::new(time, z, delta, work));
        let (with, without) = (&*with, &*without);
        outline!(W, each!(delta[i] += with[i] - without[i]));
    }

    fn forget(&mut self) {
        self.general.forget();
        self.nystrom.iter_mut().for_each(|own| own.0.forget());
    }

    fn regrid(&mut self, h: f64) {
        self.kicks.bath.iter_mut().for_each(|bath| bath.regrid(h));
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.general.remember(memory);
        self.nystrom
            .iter_mut()
            .for_each(|own| own.0.remember(memory));
        self.kicks
            .bath
            .iter_mut()
            .for_each(|bath| bath.remember(memory));
    }
}
