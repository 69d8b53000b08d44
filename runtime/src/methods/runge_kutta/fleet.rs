//! Gauss collocation for eight adaptive runs at once, one in each lane.

use super::dense::Dense;
use super::solve::{Guess, RungeKutta};
use super::stages::{Manner, Stages};
use super::{adaptive, screen};
use crate::arithmetic::{Number, ROW, Real, Row, blend, mask_of};
use crate::coefficients::adaptive::STAGES;
use crate::coefficients::gauss;
use crate::solvers::Work;
use crate::stepping::adaptive::{
    Controller, Fleet, Layout, NEAR_OVERFLOW, Pace, Round, Series, Verdict,
};
use crate::stepping::{Problem, Step};
use crate::system::model::{kernel, outline};
use crate::system::shape::Vector;
use crate::system::{Frame, Interval, Kernels, Meter, Shape, Space, Structure, meter};

/// Beyond this many degrees of freedom, a single run fills the processor with its stages.
const LARGEST: usize = 12;
/// The iterations that are not checked, in the Nyström form and in the other. Hardly a solve needs fewer.
const UNCHECKED: [u32; 2] = [3, 5];

/// Whether runs of such a system gain by lanes, and take the common road on nearly all steps.
pub const fn suits<K: Kernels>() -> bool {
    let Structure {
        sided,
        time_switches,
        state_switches,
        clocked,
        ..
    } = K::STRUCTURE;
    K::Shape::SMALL
        && matches!(K::LENGTH, Some(..=LARGEST))
        && !(sided || time_switches || state_switches || clocked)
}

struct Runs<K: Kernels, W: Number> {
    method: RungeKutta<K, W>,
    dense: Dense<W>,
    meter: Box<dyn Meter>,
    tolerance: f64,
    /// `None` for a lane that is not in use.
    paces: [Option<Pace>; ROW],
    /// The trial of each lane goes from `z` + `carry` at the time `t` to `z` + `delta`.
    t: Row,
    z: Vector<K::Shape, W>,
    carry: Vector<K::Shape, W>,
    delta: Vector<K::Shape, W>,
    /// 1 in the lanes that go on from that end.
    onward: Row,
    end: Frame,
    /// Whether `end` has the flow, and for a system with cusps the flow at the start.
    knows_flow: bool,
    first_flow: Vec<Row>,
    spectrum: Vec<[W::Value; STAGES]>,
    /// The lanes in which the argument of a sharp function leaps, and room for those arguments.
    leaping: u64,
    arguments: Vec<W::Value>,
    /// Room for one lane's increments, and for `z` and `delta` part after part.
    solution: Vec<[f64; STAGES]>,
    parts: [Vec<W::Value>; 2],
    work: Work,
}

/// An empty fleet for systems like that of `problem`, in the eight lanes of `W`.
pub fn fleet<K: Kernels, H, W: Number<Item = W>>(problem: &Problem<'_, K, H>) -> Box<dyn Fleet> {
    let (context, zero) = (&problem.context, W::Value::from(0.0));
    let (space, length) = (context.space, W::PARTS * context.space.length());
    let [z, carry, delta] = [(); 3].map(|()| K::Shape::filled(space, W::from(0.0)));
    Box::new(Runs::<K, W> {
        method: adaptive::method(problem),
        dense: Dense::new::<K>(space, context.options.step_tolerance()),
        meter: meter(context.level, problem.members),
        tolerance: context.options.step_tolerance(),
        paces: Default::default(),
        t: Row::default(),
        z,
        carry,
        delta,
        onward: Row::default(),
        end: Frame::new(space, W::PARTS),
        knows_flow: false,
        first_flow: vec![Row::default(); space.length()],
        spectrum: vec![[zero; STAGES]; length],
        leaping: 0,
        arguments: Vec::new(),
        solution: vec![[0.0; STAGES]; length],
        parts: [(); 2].map(|()| vec![zero; length]),
        work: Work::default(),
    })
}

impl<K: Kernels, W: Number<Item = W>> Runs<K, W> {
    const KEPT: usize = RungeKutta::<K, W>::KEPT;

    #[inline(always)]
    fn space(&self) -> Space {
        self.method.model.space()
    }

    /// Moves the lanes whose trials were taken to their ends, by compensated summation.
    #[inline(always)]
    fn commit(&mut self) {
        let is_onward = self.onward.load::<W>().eq(1.0.into());
        let (z, carry, delta) = (self.z.as_mut(), self.carry.as_mut(), self.delta.as_mut());
        for i in 0..z.len() {
            let sum = z[i] + delta[i];
            carry[i] = blend::<W>(is_onward, delta[i] - (sum - z[i]), carry[i]);
            (z[i], delta[i]) = (blend::<W>(is_onward, sum, z[i]), carry[i]);
        }
        if const { K::STRUCTURE.cusps } {
            for (first, last) in self.first_flow.iter_mut().zip(&self.end.flow) {
                *first = Row::of(blend::<W>(is_onward, last.load(), first.load()));
            }
        }
    }

    /// Plans the next trials, and makes their guesses from the last.
    #[inline(always)]
    fn aim(&mut self) {
        let [mut from, mut ratio] = [Row::default(); 2];
        for (lane, pace) in self.paces.iter_mut().enumerate() {
            if let Some(pace) = pace {
                [from.0[lane], ratio.0[lane]] = pace.aim();
                (self.t.0[lane], self.end.h.0[lane]) = (pace.start.high, pace.h);
                self.end.time.0[lane] = pace.end.high;
            }
        }
        self.method.guess_stretch([from.load(), ratio.load()]);
    }

    #[inline(always)]
    fn solve(&mut self) {
        let (time, t, h) = (Interval::default(), self.t.load(), self.end.h.load());
        let (stages, solver, vectors) = self.method.parts(STAGES, time, Guess::Own);
        let stages = Stages {
            t,
            h,
            manner: Manner::Varying,
            ..stages
        };
        self.work.unchecked = UNCHECKED[usize::from(!K::STRUCTURE.quadratic_kinetic)];
        let step = Step::new(time, self.z.as_ref(), self.delta.as_mut(), &mut self.work);
        stages.by_fixed_point(solver, step, vectors);
    }

    #[inline(always)]
    fn screen(&mut self) {
        let (model, space) = (&self.method.model, self.space());
        let (t, h, c) = (
            self.t.load::<W>(),
            self.end.h.load::<W>(),
            &self.method.coefficients.c,
        );
        let (p, q) = self.method.scratch[0].split_at(STAGES * space.momenta());
        let [np, nq] = [space.momenta(), space.width()];
        self.leaping = screen::leaping_lanes::<K, W>(
            model,
            #[inline(always)]
            |j| {
                (
                    h.mul_add(c.pack(j), t),
                    &p[j * np..][..np],
                    &q[j * nq..][..nq],
                )
            },
            &mut self.arguments,
        );
    }

    /// aₖ = Σⱼ σₖⱼ Lⱼ.
    #[inline(always)]
    fn transform(&mut self) {
        let (n, sigma) = (
            self.space().width(),
            &gauss::tableau(STAGES).spectrum[..STAGES * STAGES],
        );
        let increments = &self.method.increments[..Self::KEPT * STAGES * n];
        for part in 0..W::PARTS {
            for block in 0..Self::KEPT {
                for i in 0..n {
                    let mut a = [W::Value::from(-0.0); STAGES];
                    for j in 0..STAGES {
                        let l = increments[(block * STAGES + j) * n + i].part(part);
                        for k in 0..STAGES {
                            a[k] = l.mul_add(sigma[k * STAGES + j].into(), a[k]);
                        }
                    }
                    self.spectrum[(part * K::STRUCTURE.blocks() + block) * n + i] = a;
                }
            }
        }
    }

    /// Fills in the ends. Returns the lanes that are not solved, and those in which H may not be finite or have a narrow feature.
    #[inline(always)]
    fn arrive(&mut self) -> [u64; 2] {
        let (length, mut end) = (self.space().length(), self.z.clone());
        let mut size = self.end.time.load::<W::Value>() * 0.0.into();
        for i in 0..length {
            let (z, delta) = (self.z.as_ref()[i], self.delta.as_ref()[i]);
            end.as_mut()[i] = z + delta;
            for part in 0..W::PARTS {
                let (k, end) = (part * length + i, end.as_ref()[i].part(part));
                (self.parts[0][k], self.parts[1][k]) = (z.part(part), delta.part(part));
                (self.end.z[k], size) = (Row::of(end), size + end.abs());
            }
        }
        let mut suspect = self.leaping | W::bits(!size.le(NEAR_OVERFLOW.into()));
        if const { K::STRUCTURE.bounded } {
            let (model, t) = (&self.method.model, self.end.time.load());
            let (p, q) = model.space().split(end.as_ref());
            let outside = kernel::<K, W, W>(
                #[inline(always)]
                || model.system.outside(&model.constants, t, p, q),
            );
            suspect |= W::bits(!outside.eq(0.0.into()));
        }
        self.knows_flow = false;
        [W::bits(!size.lt(f64::INFINITY.into())), suspect]
    }

    #[inline(always)]
    fn judge(&mut self, [unsolved, mut suspect]: [u64; 2]) -> Round {
        let layout = Layout {
            space: self.space(),
            parts: W::PARTS,
            blocks: Self::KEPT,
        };
        self.ends(K::STRUCTURE.cusps);
        let series = Series {
            layout,
            tolerance: self.tolerance,
            spectrum: &self.spectrum[..layout.length()],
            z: &self.parts[0][..layout.length()],
            delta: &self.parts[1][..layout.length()],
            h: self.end.h.load(),
            allowances: None,
        };
        if const { K::STRUCTURE.cusps } {
            for (side, flow) in [(-1.0, &self.first_flow), (1.0, &self.end.flow)] {
                suspect |= W::bits(!series.meets(
                    side,
                    #[inline(always)]
                    |i| flow[i].load(),
                ));
            }
        }
        let (errors, mut round) = (series.errors::<ROW>(), Round::default());
        for (lane, pace) in self.paces.iter_mut().enumerate() {
            let (bit, iterations) = (1 << lane, self.work.spent.0[lane] as i64);
            let verdict = match pace {
                None => Verdict::Refused,
                Some(_) if unsolved & bit != 0 => Verdict::Doubtful,
                Some(pace) => pace.judge(errors[lane], suspect & bit != 0, iterations),
            };
            self.onward.0[lane] = f64::from(u8::from(verdict == Verdict::Taken));
            round.taken |= bit * u64::from(verdict == Verdict::Taken);
            round.doubtful |= bit * u64::from(verdict == Verdict::Doubtful);
        }
        round
    }

    /// Calls `visit(own, part, plain)` for each increment, and the place that it has in `solution`.
    fn for_each_increment(&mut self, mut visit: impl FnMut(&mut W, usize, &mut f64)) {
        let n = self.space().width();
        let increments = &mut self.method.increments[..Self::KEPT * STAGES * n];
        for part in 0..W::PARTS {
            for block in 0..Self::KEPT {
                for i in 0..n {
                    let row = &mut self.solution[(part * K::STRUCTURE.blocks() + block) * n + i];
                    for (stage, plain) in row.iter_mut().enumerate() {
                        visit(
                            &mut increments[(block * STAGES + stage) * n + i],
                            part,
                            plain,
                        );
                    }
                }
            }
        }
    }
}

impl<K: Kernels, W: Number<Item = W>> Fleet for Runs<K, W> {
    fn set_lane(&mut self, lane: usize, constants: &[f64]) {
        self.method.model.set_lane::<W>(lane, constants);
        self.meter.set_lane(lane, constants);
    }

    fn reclaim(&mut self, lane: usize, run: &mut Controller) {
        let pace = run.hand_over(&mut self.solution);
        let (cell, length) = (&run.cell, self.space().length());
        self.for_each_increment(|own, part, &mut plain| {
            own.set_slot(lane, part, if cell.h == 0.0 { 0.0 } else { plain });
        });
        for k in 0..W::PARTS * length {
            let (i, part) = (k % length, k / length);
            self.z.as_mut()[i].set_slot(lane, part, cell.z[k]);
            self.carry.as_mut()[i].set_slot(lane, part, cell.carry[k]);
            self.delta.as_mut()[i].set_slot(lane, part, cell.delta[k]);
            self.end.z[k].0[lane] = cell.z[k] + cell.delta[k];
        }
        (self.t.0[lane], self.end.time.0[lane]) = (pace.start.high, pace.end.high);
        (self.end.h.0[lane], self.onward.0[lane]) = (pace.h, 1.0);
        (self.paces[lane], self.knows_flow) = (Some(pace), false);
    }

    fn lend(&mut self, lane: usize, run: &mut Controller) -> i64 {
        self.for_each_increment(|own, part, plain| *plain = own.slot(lane, part));
        let pace = self.paces[lane].as_ref().expect("a lane that is in use");
        for (plain, own) in (run.receive(pace, &mut self.solution).iter_mut()).zip(&self.spectrum) {
            *plain = std::array::from_fn(|k| own[k].slot(lane, 0));
        }
        let (cell, length) = (&mut run.cell, self.space().length());
        for k in 0..W::PARTS * length {
            [cell.z[k], cell.carry[k], cell.delta[k]] = [&self.z, &self.carry, &self.delta]
                .map(|vector| vector.as_ref()[k % length].slot(lane, k / length));
        }
        cell.leaps = self.leaping >> lane & 1 == 1;
        self.work.spent.0[lane] as i64
    }

    /// With a step of zero from a good point, it costs the other lanes nothing.
    fn vacate(&mut self, lane: usize) {
        self.for_each_increment(|own, part, _| own.set_slot(lane, part, 0.0));
        (self.paces[lane], self.onward.0[lane], self.end.h.0[lane]) = (None, 0.0, 0.0);
    }

    fn try_steps(&mut self) -> Round {
        self.ends(K::STRUCTURE.cusps);
        outline!(W, {
            self.commit();
            self.aim();
        });
        outline!(W, self.solve());
        outline!(W, {
            if const { K::STRUCTURE.sharp } {
                self.screen();
            }
            self.transform();
            let flaws = self.arrive();
            self.judge(flaws)
        })
    }

    #[inline(always)]
    fn ends(&mut self, wanted: bool) -> (&Frame, &mut dyn Meter) {
        if wanted && !std::mem::replace(&mut self.knows_flow, true) {
            self.meter.flow(&mut self.end);
        }
        (&self.end, &mut *self.meter)
    }

    fn refine(&mut self, lanes: u64) {
        outline!(W, {
            let (step, z) = ([self.t.load(), self.end.h.load()], self.z.as_ref());
            self.dense.fit(&self.method, step, z, mask_of::<W>(lanes));
        });
    }

    fn points(&mut self, times: &Row, z: &mut [Row]) {
        let mut offsets = Row::default();
        for lane in 0..ROW {
            let pace = self.paces[lane].as_ref();
            offsets.0[lane] = pace.map_or(0.0, |pace| pace.start.until(times.0[lane]));
        }
        outline!(W, {
            let (h, start) = (
                self.end.h.load::<W>(),
                [self.z.as_ref(), self.carry.as_ref()],
            );
            (self.dense).at(&self.method.model, start, [offsets.load::<W>() / h, h], z);
        });
    }
}
