//! Gauss collocation for eight adaptive runs at once, one in each lane.

use super::adaptive;
use super::solve::{Guess, RungeKutta, Timing};
use crate::arithmetic::{Number, ROW, Real, Row, blend};
use crate::coefficients::adaptive::STAGES;
use crate::coefficients::gauss;
use crate::solvers::Work;
use crate::stepping::adaptive::{
    AdaptiveLanes, Controller, Dimensions, LaneSteps, NEAR_OVERFLOW, Round, Series, Verdict,
};
use crate::stepping::{Problem, Step};
use crate::system::field::{Code, Loop, Own};
use crate::system::model::outline;
use crate::system::{Frame, Interval, Kernel, Meter, Space, Structure, meter};

/// The iterations that are not checked, in the Nyström form and in the other. Hardly a solve needs fewer.
const UNCHECKED: [u32; 2] = [3, 5];

pub struct Runs<W: Number<Item = W>> {
    own: Own<Self>,
    method: RungeKutta<W>,
    meter: Box<dyn Meter>,
    tolerance: f64,
    /// `None` for a lane that is not in use.
    lane_steps: [Option<LaneSteps>; ROW],
    /// The trial of each lane goes from `z` + `carry` at the time `t` to `z` + `delta`.
    t: Row,
    z: Vec<W>,
    carry: Vec<W>,
    delta: Vec<W>,
    /// That end.
    last: Vec<W>,
    /// 1 in the lanes that go on from that end.
    onward: Row,
    end: Frame,
    /// Whether `end` has the flow, and for a system with cusps the flow at the start.
    knows_flow: bool,
    first_flow: Vec<Row>,
    spectrum: Vec<[W::Value; STAGES]>,
    /// The lanes in which the argument of a sharp function leaps.
    leaping: u64,
    /// Room for one lane's increments, and for `z` and `delta` part after part.
    solution: Vec<[f64; STAGES]>,
    parts: [Vec<W::Value>; 2],
    work: Work,
}

/// An empty set of lanes for systems like that of `problem`, in the eight lanes of `W`.
pub fn adaptive_lanes<W: Number<Item = W>>(problem: &Problem) -> Box<dyn AdaptiveLanes> {
    let (method, tolerance, zero) = (
        adaptive::method(problem),
        problem.options.step_tolerance(),
        W::Value::from(0.0),
    );
    let (space, length) = (problem.space, W::PARTS * problem.space.length());
    let [z, carry, delta, last] = [(); 4].map(|()| vec![W::from(0.0); space.length()]);
    Box::new(Runs::<W> {
        own: Own::of(problem.system()),
        method,
        meter: meter(&problem.members),
        tolerance,
        last,
        lane_steps: Default::default(),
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
        solution: vec![[0.0; STAGES]; length],
        parts: [(); 2].map(|()| vec![zero; length]),
        work: Work::default(),
    })
}

impl<W: Number<Item = W>> Runs<W> {
    #[inline(always)]
    fn space(&self) -> Space {
        self.method.model.space()
    }

    /// Moves the lanes whose trials were taken to their ends, by compensated summation.
    #[inline(always)]
    fn commit(&mut self, space: Space, structure: &Structure) {
        let is_onward = self.onward.load::<W>().eq(1.0.into());
        let (z, carry, delta) = (&mut self.z, &mut self.carry, &mut self.delta);
        for i in 0..space.length() {
            let sum = z[i] + delta[i];
            carry[i] = blend::<W>(is_onward, delta[i] - (sum - z[i]), carry[i]);
            (z[i], delta[i]) = (blend::<W>(is_onward, sum, z[i]), carry[i]);
        }
        if structure.cusps {
            for (first, last) in self.first_flow.iter_mut().zip(&self.end.flow) {
                *first = Row::of(blend::<W>(is_onward, last.load(), first.load()));
            }
        }
    }

    /// Plans the next trials, and makes their guesses from the last.
    #[inline(always)]
    fn aim(&mut self) {
        let [mut from, mut ratio] = [Row::default(); 2];
        for (lane, own) in self.lane_steps.iter_mut().enumerate() {
            if let Some(own) = own {
                [from.0[lane], ratio.0[lane]] = own.aim();
                (self.t.0[lane], self.end.h.0[lane]) = (own.start.high, own.h);
                self.end.time.0[lane] = own.end.high;
            }
        }
        self.method.guess_stretch([from.load(), ratio.load()]);
    }

    #[inline(always)]
    fn solve<C: Code>(&mut self, code: C) {
        let (method, timing) = (
            &mut self.method,
            Timing {
                t: self.t.load(),
                h: self.end.h.load(),
                varies: true,
            },
        );
        self.work.unchecked = UNCHECKED[usize::from(!method.is_nystrom)];
        let step = Step::new(
            Interval::default(),
            &self.z,
            &mut self.delta,
            &mut self.work,
        );
        method.iterate_with(code, timing, Guess::Own, step);
        if method.model.with(code).structure().sharp {
            let stages = method
                .vectors
                .points
                .split_at(STAGES * method.model.space().momenta());
            self.leaping = method.model.leaps(&method.times, stages.into(), None);
        }
    }

    /// aₖ = Σⱼ σₖⱼ Lⱼ.
    #[inline(always)]
    fn transform(
        &mut self,
        Dimensions {
            space,
            blocks: kept,
            ..
        }: Dimensions,
    ) {
        let (n, sigma) = (
            space.width(),
            &gauss::tableau(STAGES).spectrum[..STAGES * STAGES],
        );
        let blocks = space.filled_blocks();
        let increments = &self.method.vectors.increments[..kept * STAGES * n];
        for part in 0..W::PARTS {
            for block in 0..kept {
                for i in 0..n {
                    let mut a = [W::Value::from(-0.0); STAGES];
                    for j in 0..STAGES {
                        let l = increments[(block * STAGES + j) * n + i].part(part);
                        for k in 0..STAGES {
                            a[k] = l.mul_add(sigma[k * STAGES + j].into(), a[k]);
                        }
                    }
                    self.spectrum[(part * blocks + block) * n + i] = a;
                }
            }
        }
    }

    /// Fills in the ends. Returns the lanes that are not solved, and those in which H may not be finite or have a narrow feature.
    #[inline(always)]
    fn arrive(&mut self, space: Space, structure: &Structure) -> [u64; 2] {
        let (length, end) = (space.length(), &mut self.last);
        let mut size = self.end.time.load::<W::Value>() * 0.0.into();
        for i in 0..length {
            let (z, delta) = (self.z[i], self.delta[i]);
            end[i] = z + delta;
            for part in 0..W::PARTS {
                let (k, end) = (part * length + i, end[i].part(part));
                (self.parts[0][k], self.parts[1][k]) = (z.part(part), delta.part(part));
                (self.end.z[k], size) = (Row::of(end), size + end.abs());
            }
        }
        let mut suspect = self.leaping | W::bits(!size.le(NEAR_OVERFLOW.into()));
        let model = &self.method.model;
        if structure.bounded {
            let outside = model.field().value(
                Kernel::Outside,
                [self.end.time.load(); 2],
                model.space().split(end),
            );
            suspect |= W::bits(!outside.eq(0.0.into()));
        }
        self.knows_flow = false;
        [W::bits(!size.lt(f64::INFINITY.into())), suspect]
    }

    #[inline(always)]
    fn judge(
        &mut self,
        layout: Dimensions,
        structure: &Structure,
        [unsolved, mut suspect]: [u64; 2],
    ) -> Round {
        self.ends(structure.cusps);
        let series = Series {
            layout,
            tolerance: self.tolerance,
            spectrum: &self.spectrum[..layout.length()],
            z: &self.parts[0][..layout.length()],
            delta: &self.parts[1][..layout.length()],
            h: self.end.h.load(),
            allowances: None,
        };
        if structure.cusps {
            for (side, flow) in [(-1.0, &self.first_flow), (1.0, &self.end.flow)] {
                suspect |= W::bits(!series.meets(
                    side,
                    #[inline(always)]
                    |i| flow[i].load(),
                ));
            }
        }
        let (errors, mut round) = (series.errors::<ROW>(), Round::default());
        for (lane, own) in self.lane_steps.iter_mut().enumerate() {
            let (bit, iterations) = (1 << lane, self.work.spent.0[lane] as i64);
            let verdict = match own {
                None => Verdict::Refused,
                Some(_) if unsolved & bit != 0 => Verdict::Doubtful,
                Some(own) => own.judge(errors[lane], suspect & bit != 0, iterations),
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
        let (kept, blocks) = (self.method.kept(), self.method.sizes.blocks);
        let increments = self.method.solution();
        for part in 0..W::PARTS {
            for block in 0..kept {
                for i in 0..n {
                    let row = &mut self.solution[(part * blocks + block) * n + i];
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

/// One trial in each lane.
impl<W: Number<Item = W>> Loop for Runs<W> {
    type Number = W;
    type Input<'a> = ();
    type Output = Round;

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, (): ()) -> Round {
        let field = self.method.model.with(code);
        let (space, structure) = (field.space(), &{ *field.structure() });
        let blocks = if structure.diagonal_kinetic {
            1
        } else {
            space.filled_blocks()
        };
        let dimensions = Dimensions {
            space,
            parts: W::PARTS,
            blocks,
        };
        self.commit(space, structure);
        self.aim();
        self.solve(code);
        self.transform(dimensions);
        let flaws = self.arrive(space, structure);
        self.judge(dimensions, structure, flaws)
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}

impl<W: Number<Item = W>> AdaptiveLanes for Runs<W> {
    fn set_lane(&mut self, lane: usize, constants: &[f64]) {
        self.method.model.set_lane(lane, constants);
        outline!(W, self.method.find_diagonal());
        self.meter.set_lane(lane, constants);
    }

    fn reclaim(&mut self, lane: usize, run: &mut Controller) {
        let own = run.hand_over(&mut self.solution);
        let (cell, length) = (&run.cell, self.space().length());
        self.for_each_increment(|own, part, &mut plain| {
            own.set_slot(lane, part, if cell.h == 0.0 { 0.0 } else { plain });
        });
        for k in 0..W::PARTS * length {
            let (i, part) = (k % length, k / length);
            self.z[i].set_slot(lane, part, cell.z[k]);
            self.carry[i].set_slot(lane, part, cell.carry[k]);
            self.delta[i].set_slot(lane, part, cell.delta[k]);
            self.end.z[k].0[lane] = cell.z[k] + cell.delta[k];
        }
        (self.t.0[lane], self.end.time.0[lane]) = (own.start.high, own.end.high);
        (self.end.h.0[lane], self.onward.0[lane]) = (own.h, 1.0);
        (self.lane_steps[lane], self.knows_flow) = (Some(own), false);
    }

    fn lend(&mut self, lane: usize, run: &mut Controller) -> i64 {
        self.for_each_increment(|own, part, plain| *plain = own.slot(lane, part));
        let own = self.lane_steps[lane]
            .as_ref()
            .expect("a lane that is in use");
        for (plain, own) in (run.receive(own, &mut self.solution).iter_mut()).zip(&self.spectrum) {
            *plain = std::array::from_fn(|k| own[k].slot(lane, 0));
        }
        let (cell, length) = (&mut run.cell, self.space().length());
        for k in 0..W::PARTS * length {
            [cell.z[k], cell.carry[k], cell.delta[k]] = [&self.z, &self.carry, &self.delta]
                .map(|vector| vector[k % length].slot(lane, k / length));
        }
        cell.leaps = self.leaping >> lane & 1 == 1;
        self.work.spent.0[lane] as i64
    }

    /// With a step of zero from a good point, it costs the other lanes nothing.
    fn vacate(&mut self, lane: usize) {
        self.for_each_increment(|own, part, _| own.set_slot(lane, part, 0.0));
        (
            self.lane_steps[lane],
            self.onward.0[lane],
            self.end.h.0[lane],
        ) = (None, 0.0, 0.0);
    }

    fn try_steps(&mut self) -> Round {
        self.ends(self.method.model.structure().cusps);
        self.call(())
    }

    #[inline(always)]
    fn ends(&mut self, wanted: bool) -> (&Frame, &mut dyn Meter) {
        if wanted && !std::mem::replace(&mut self.knows_flow, true) {
            self.meter.flow(&mut self.end);
        }
        (&self.end, &mut *self.meter)
    }
}
