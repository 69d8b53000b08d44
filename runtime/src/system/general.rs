//! Kernels that have no machine code: lanes go one by one, and a single number goes to the interpreter.

use bytemuck::Pod;

use super::scratch::Scratch;
use super::{Arguments, Compiled, Inputs, Job, Kernel, Report, Time, special};
use crate::arithmetic::{Dual, Kind, Lane, Real, Sharp, leaps as has_leapt, numbers, numbers_mut};
use crate::threads;

/// From this length of q on, a gradient over pairs is worth a thread for each lane.
pub const SHORTEST_BY_LANE: usize = 768;

/// The kernels of a system that has no machine code for this kind of number.
pub struct General(pub Kind);

impl Compiled for General {
    fn kind(&self) -> Kind {
        self.0
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        run(self.0, kernel, inputs, first, second);
    }
}

/// See [`Compiled::run`].
pub fn run(kind: Kind, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
    if kind.lane == Lane::Fused && kind.parts == 1 {
        return inputs.system.plain.run(kernel, inputs, first, second);
    }
    for k in 0..inputs.rows {
        let [first, second] = [&mut *first, &mut *second].map(|list| row_mut(list, k, inputs.rows));
        let inputs = &inputs.row(k);
        match (kind.lanes(), kind.parts) {
            (1, 1) => interpret::<f64>(kernel, inputs, [first, second]),
            (1, _) => interpret::<Dual<f64>>(kernel, inputs, [first, second]),
            _ => {
                by_lane(kind, kernel, inputs, [first, second]);
                continue;
            }
        }
        special::mend(kind, kernel, inputs, first, second);
    }
}

/// Row `k` of so many `rows`.
pub fn row_mut(list: &mut [f64], k: usize, rows: usize) -> &mut [f64] {
    let length = list.len() / rows;
    &mut list[k * length..][..length]
}

impl<'a> Inputs<'a> {
    /// Those of one point.
    pub fn row(&self, k: usize) -> Inputs<'a> {
        let row = |list: &'a [f64]| &list[k * (list.len() / self.rows)..][..list.len() / self.rows];
        let [t, p, q, v] = [self.t, self.p, self.q, self.v].map(row);
        Inputs {
            rows: 1,
            t,
            p,
            q,
            v,
            ..*self
        }
    }
}

/// The slots of one lane.
pub(super) fn lane_of(list: &[f64], kind: Kind, lane: usize) -> impl Iterator<Item = f64> {
    list.iter().skip(lane).step_by(kind.lanes()).copied()
}

/// One point in each lane.
fn by_lane(kind: Kind, kernel: Kernel, inputs: &Inputs<'_>, outputs: [&mut [f64]; 2]) {
    let (system, lists) = (
        inputs.system,
        [inputs.c, inputs.t, inputs.p, inputs.q, inputs.v],
    );
    let lengths = outputs.each_ref().map(|list| list.len() / kind.lanes());
    let length =
        lengths[0] + lengths[1] + lists.iter().map(|list| list.len()).sum::<usize>() / kind.lanes();
    let mut all = Scratch::new(kind.lanes() * length);
    let one_lane = |(lane, mut rest): (usize, &mut [f64])| {
        let mut take = |length: usize| rest.split_off_mut(..length).unwrap_or_default();
        let [first, second] = lengths.map(&mut take);
        let [c, t, p, q, v] = lists.map(|list| {
            let own = take(list.len() / kind.lanes());
            (own.iter_mut().zip(lane_of(list, kind, lane))).for_each(|(own, x)| *own = x);
            &*own
        });
        let inputs = &Inputs {
            c,
            t,
            p,
            q,
            v,
            ..*inputs
        };
        match kind.parts {
            1 => system.plain.run(kernel, inputs, first, second),
            _ => run(
                Kind {
                    lane: Lane::Plain,
                    ..kind
                },
                kernel,
                inputs,
                first,
                second,
            ),
        }
    };
    let lanes = all.chunks_exact_mut(length).enumerate();
    match system.space().width() >= SHORTEST_BY_LANE {
        true => threads::for_each(lanes, one_lane),
        false => lanes.for_each(one_lane),
    }
    let [first, second] = outputs;
    for (lane, own) in all.chunks_exact(length).enumerate() {
        let slots = (first.iter_mut().chain(&mut *second))
            .skip(lane)
            .step_by(kind.lanes());
        slots.zip(own).for_each(|(slot, &own)| *slot = own);
    }
}

/// One point in one number.
fn interpret<T: Real + Pod>(kernel: Kernel, inputs: &Inputs<'_>, outputs: [&mut [f64]; 2]) {
    let [c, t, p, q, v] = [inputs.c, inputs.t, inputs.p, inputs.q, inputs.v].map(numbers::<T>);
    let (system, [first, second]) = (inputs.system, outputs.map(numbers_mut::<T>));
    let ([now, side], n) = (
        t.try_into().unwrap_or([0.0.into(); 2]),
        system.space().width(),
    );
    let constants = &|k: usize| c[k];
    let mut arguments = Arguments::at(n, constants, Time { now, side }, [p, q]);
    match kernel {
        Kernel::Increment(_) => (arguments.lambda, arguments.h) = (v[0], v[1]),
        Kernel::HessianProduct => (arguments.vp, arguments.vq) = system.space().split(v),
        Kernel::FormProduct => (arguments.vp, arguments.vq) = (p, q),
        _ => {}
    }
    let eval = |job, outputs: [&mut [T]; 2]| {
        (system.interpreter).eval(job, &arguments, outputs, &mut |_| ())
    };
    let entries = |job, entry: &mut dyn FnMut(usize, usize, T)| {
        let report = &mut |report| {
            if let Report::Entry(i, j, value) = report {
                entry(i, j, value);
            }
        };
        system
            .interpreter
            .eval(job, &arguments, [&mut [], &mut []], report);
    };
    let (value, mut terms) = (|job| eval(job, [&mut [], &mut []]), 0..);
    let flow = |job, [force, velocity]: [&mut [T]; 2]| {
        eval(job, [velocity, force]);
        force.iter_mut().for_each(|force| *force = -*force);
    };
    match kernel {
        Kernel::Energy => first[0] = value(Job::Value),
        Kernel::Invariant(index) => first[0] = value(Job::Invariant(index)),
        Kernel::Outside => first[0] = value(Job::Outside),
        Kernel::SidesDiffer => first[0] = value(Job::SidesDiffer),
        Kernel::Flow => flow(Job::Gradient, [first, second]),
        Kernel::FormFlow => flow(Job::FormGradient, [first, second]),
        Kernel::FormProduct => flow(Job::FormProduct, [first, second]),
        Kernel::Velocity => _ = eval(Job::Velocity, [first, second]),
        Kernel::Slope => _ = eval(Job::Slope, [second, first]),
        Kernel::Force => _ = eval(Job::Force, [first, second]),
        Kernel::Rates => entries(Job::Rates, &mut |k, _, rate| first[k] = rate),
        Kernel::Increment(order) => _ = eval(Job::Increment(order), [first, second]),
        Kernel::HessianProduct => _ = eval(Job::HessianProduct, [first, second]),
        Kernel::Hessian => entries(Job::HessianEntries, &mut |i, j, value| {
            (first[i * 2 * n + j], first[j * 2 * n + i]) = (value, value);
        }),
        Kernel::ConstraintValues => entries(Job::ConstraintValues, &mut |k, _, g| first[k] = g),
        Kernel::ConstraintSlopes => entries(Job::ConstraintSlopes, &mut |_, i, term| {
            if i < n {
                first[terms.next().unwrap_or_default()] = term;
            }
        }),
    }
}

/// See [`Compiled::leaps`].
pub fn leaps(kind: Kind, inputs: &Inputs<'_>, only: Option<Sharp>) -> u64 {
    let arguments = |row: usize, lane: usize| {
        let (own, mut all) = (inputs.row(row), Vec::new());
        let values = |list| Vec::from_iter(lane_of(list, kind, lane).step_by(kind.parts));
        let ([c, t, p, q], n) = (
            [own.c, own.t, own.p, own.q].map(values),
            own.system.space().width(),
        );
        let (constants, t) = (
            &|k: usize| c[k],
            Time {
                now: t[0],
                side: t[1],
            },
        );
        let report = &mut |report| match report {
            Report::Sharp(sharp, x) if only.is_none_or(|only| only == sharp) => {
                all.push((sharp, x))
            }
            _ => {}
        };
        let arguments = &Arguments::at(n, constants, t, [&p, &q]);
        (own.system.interpreter).eval(Job::SharpArguments, arguments, [&mut [], &mut []], report);
        all
    };
    let leaps_in = |lane: usize| {
        let first = arguments(0, if kind.lane == Lane::Point { 0 } else { lane });
        (0..inputs.rows).any(|row| {
            let mut pairs = first.iter().zip(arguments(row, lane));
            pairs.any(|(&(sharp, a), (_, b))| has_leapt(sharp, a, b))
        })
    };
    (0..kind.lanes()).fold(0, |bits, lane| bits | u64::from(leaps_in(lane)) << lane)
}
