//! The gradient at special points, where H is finite and the plain formula is not.

use super::general::lane_of;
use super::{Arguments, Inputs, Job, Kernel, Report, System, Time};
use crate::arithmetic::limit::limit;
use crate::arithmetic::{Careful, Dual, Kind, Limit};

/// Replaces what is not finite in the outputs of a `kernel` at one point by its limit, in each lane whose inputs are finite.
#[cold]
pub fn mend(
    kind: Kind,
    kernel: Kernel,
    inputs: &Inputs<'_>,
    first: &mut [f64],
    second: &mut [f64],
) {
    let (system, space) = (inputs.system, inputs.system.space());
    if !system.structure().special_points || !kernel.takes_limits() {
        return;
    }
    let is_finite = |x: &Dual<f64>| (x.value + x.slope).is_finite();
    for lane in 0..kind.lanes() {
        let duals = |list: &[f64]| {
            let slots = Vec::from_iter(lane_of(list, kind, lane));
            let dual = |parts: &[f64]| Dual::new(parts[0], *parts.get(1).unwrap_or(&0.0));
            Vec::from_iter(slots.chunks_exact(kind.parts).map(dual))
        };
        let outputs = [duals(first), duals(second)].concat();
        // A block that the kernel does not read counts as zeros.
        let [mut p, mut q] = [inputs.p, inputs.q].map(duals);
        p.resize(space.momenta(), 0.0.into());
        q.resize(space.width(), 0.0.into());
        let z = [p, q].concat();
        if outputs.iter().all(is_finite) || !z.iter().all(is_finite) {
            continue;
        }
        let (c, t) = (duals(inputs.c), duals(inputs.t));
        let t = Time {
            now: t.first().map_or(0.0, |t| t.value),
            side: t.get(1).map_or(0.0, |t| t.value),
        };
        let limits = system.limits(kernel, &c, t, &z);
        let numbers =
            (first.chunks_exact_mut(kind.slots())).chain(second.chunks_exact_mut(kind.slots()));
        for ((number, own), limit) in numbers.zip(outputs).zip(limits) {
            let slots = number.iter_mut().skip(lane).step_by(kind.lanes());
            if !is_finite(&own) {
                (slots.zip([limit.value, limit.slope])).for_each(|(slot, limit)| *slot = limit);
            }
        }
    }
}

impl System {
    /// The outputs of a `kernel` in the limit towards `z`, with the constants `c`. There are none where H is not finite.
    pub(super) fn limits(
        &self,
        kernel: Kernel,
        c: &[Dual<f64>],
        t: Time<f64>,
        z: &[Dual<f64>],
    ) -> Vec<Dual<f64>> {
        let (space, n) = (self.space(), self.space().width());
        let plain = Vec::from_iter(z.iter().map(|z| z.value));
        let constants = &|k: usize| c[k].value;
        let at = &Arguments::at(n, constants, t.now.into(), space.split(&plain).into());
        let nowhere = [&mut [][..], &mut []];
        let energy = self.interpreter.eval(Job::Value, at, nowhere, &mut |_| ());
        if kernel != Kernel::Velocity && !energy.is_finite() {
            return Vec::new();
        }
        let constants = &|k: usize| Careful(Dual::new(Limit::from(c[k].value), c[k].slope.into()));
        let formula = |t: Time<f64>, z: &[Dual<_>]| {
            let z = Vec::from_iter(z.iter().copied().map(Careful));
            let at = &Arguments::at(n, constants, t.map(Careful::from), space.split(&z).into());
            let count = match kernel {
                Kernel::Flow => space.dimension(),
                Kernel::Rates => self.structure().integrals,
                _ => n,
            };
            let mut outputs = vec![z[0]; count];
            let eval =
                |job, outputs: [&mut [_]; 2]| self.interpreter.eval(job, at, outputs, &mut |_| ());
            match kernel {
                Kernel::Velocity => _ = eval(Job::Velocity, [&mut outputs, &mut []]),
                Kernel::Slope => _ = eval(Job::Slope, [&mut [], &mut outputs]),
                Kernel::Force => _ = eval(Job::Force, [&mut outputs, &mut []]),
                Kernel::Rates => {
                    let report = &mut |report| {
                        if let Report::Entry(k, _, rate) = report {
                            outputs[k] = rate;
                        }
                    };
                    self.interpreter
                        .eval(Job::Rates, at, [&mut [], &mut []], report);
                }
                _ => {
                    let (force, velocity) = space.split_mut(&mut outputs);
                    eval(Job::Gradient, [velocity, force]);
                    force.iter_mut().for_each(|force| *force = -*force);
                }
            }
            outputs.into_iter().map(|x| x.0).collect()
        };
        either_side(t, &|t| limit(&|z| formula(t, z), z, f64::INFINITY))
    }
}

/// `limits` at `t`, or without its side if the branch that this has chosen does not reach so far.
pub fn either_side(t: Time<f64>, limits: &dyn Fn(Time<f64>) -> Vec<Dual<f64>>) -> Vec<Dual<f64>> {
    match limits(t) {
        found if t.side == t.now || found.iter().all(|x| (x.value + x.slope).is_finite()) => found,
        _ => limits(t.now.into()),
    }
}
