//! A system with one of its parameters as a further coordinate θ, which comes first and never moves.
//!
//! Its constants are c + θ·c′. A tangent vector that starts along θ then turns into the derivative of the orbit in the parameter,
//! with any scheme. The momentum of θ acts on nothing, so its force is left at zero.

use std::sync::Arc;

use super::general::row_mut;
use super::{Arguments, Compiled, Inputs, Job, Kernel, Report, Switch, System, Time};
use crate::arithmetic::{Dual, Kind, Number, Real, Sharp, numbers, numbers_mut};

/// The length of the tangent vector along θ: 2⁻¹⁰⁰. Solvers judge a vector by its largest entry, and this must never be that.
pub const NUDGE: f64 = 1.0 / (1_u128 << 100) as f64;

pub struct Varied {
    system: Arc<System>,
    /// The derivatives of its constants in the parameter. Those left out are zero.
    slopes: Arc<[f64]>,
}

/// A switch g(t, θ) with its derivatives.
pub struct TimeSwitch {
    pub kind: Switch,
    pub value: f64,
    pub by_time: f64,
    pub by_theta: f64,
}

impl System {
    /// The same with the coordinate θ, in which its constants have these `slopes`.
    pub fn varied(self: &Arc<System>, slopes: Arc<[f64]>) -> Arc<System> {
        let (varied, mut facts) = (
            Varied {
                system: Arc::clone(self),
                slopes,
            },
            self.facts,
        );
        (facts.structure.closed_forms, facts.structure.strips) = (false, None);
        Arc::new(System {
            facts,
            space: self.space.widened(self.space.clock().is_some()),
            plain: varied.compiled(f64::KIND),
            varied: Some(Arc::new(varied)),
            ..System::clone(self)
        })
    }

    /// The derivative of constant `k` along a tangent vector that has [`NUDGE`] in θ.
    pub(super) fn slope_of(&self, k: usize) -> f64 {
        self.varied.as_ref().map_or(0.0, |varied| varied.slope(k))
    }

    /// The switches in t alone of a system that has θ.
    pub fn moving_switches(&self, t: f64) -> Vec<TimeSwitch> {
        let [by_time, by_theta] = [(1.0, 0.0), (0.0, NUDGE)].map(|(slope, nudge)| {
            let (theta, mut all) = (
                [Dual {
                    value: 0.0,
                    slope: nudge,
                }],
                Vec::new(),
            );
            let report = &mut |report| {
                if let Report::Switch(kind, value) = report {
                    all.push((kind, value));
                }
            };
            let t = Dual { value: t, slope }.into();
            self.eval(
                Job::TimeSwitches,
                t,
                [&[], &theta],
                [&mut [], &mut []],
                report,
            );
            all
        });
        let both = by_time.into_iter().zip(by_theta);
        both.filter(|((kind, _), _)| matches!(kind, Switch::Sign | Switch::Whole))
            .map(|((kind, g), (_, moved))| TimeSwitch {
                kind,
                value: g.value,
                by_time: g.slope,
                by_theta: moved.slope,
            })
            .collect()
    }
}

/// A block without θ, which takes so many places.
fn tail<T>(block: &[T], places: usize) -> &[T] {
    block.get(places..).unwrap_or_default()
}

/// The same for an output, in which θ gets zero.
fn output<T: From<f64> + Copy>(block: &mut [T], places: usize) -> &mut [T] {
    let (first, rest) = block.split_at_mut_checked(places).unwrap_or_default();
    first.fill(0.0.into());
    rest
}

impl Varied {
    fn slope(&self, k: usize) -> f64 {
        *self.slopes.get(k).unwrap_or(&0.0)
    }

    /// Constant `k` at `theta`.
    fn constant<T: Real>(&self, k: usize, theta: T) -> T {
        match self.slope(k) {
            0.0 => self.system.constants[k].into(),
            slope => theta.mul_add((slope / NUDGE).into(), self.system.constants[k].into()),
        }
    }

    /// See [`System::eval`].
    pub(super) fn eval<T: Real>(
        &self,
        job: Job,
        t: Time<T>,
        [p, q]: [&[T]; 2],
        outputs: [&mut [T]; 2],
        report: &mut dyn FnMut(Report<T>),
    ) -> T {
        // Bounds on a path, which have no extent, have a margin in every coordinate. That of θ would be magnified.
        let theta = q
            .first()
            .filter(|theta| job != Job::StateSwitches || theta.extent().is_some());
        let (theta, n) = (
            theta.copied().unwrap_or(0.0.into()),
            self.system.space.width(),
        );
        let constants = &|k: usize| self.constant(k, theta);
        let arguments = &Arguments::at(n, constants, t, [tail(p, 1), tail(q, 1)]);
        (self.system.interpreter).eval(
            job,
            arguments,
            outputs.map(|block| output(block, 1)),
            report,
        )
    }

    /// See [`System::flow_in_the_limit`].
    pub(super) fn flow_in_the_limit(&self, t: f64, z: &[Dual<f64>]) -> Vec<Dual<f64>> {
        let (system, zero) = (&self.system, [Dual::from(0.0)]);
        let (p, q) = system.space.widened(false).split(z);
        let constants = Vec::from_iter((0..system.constants.len()).map(|k| self.constant(k, q[0])));
        let flow = system.limits(
            Kernel::Flow,
            &constants,
            t.into(),
            &[tail(p, 1), tail(q, 1)].concat(),
        );
        let (force, velocity) = flow.split_at(system.space.momenta().min(flow.len()));
        [&zero[..p.len().min(1)], force, &zero, velocity].concat()
    }

    pub(super) fn compiled(&self, kind: Kind) -> Arc<dyn Compiled> {
        Arc::new(WithoutTheta {
            system: Arc::clone(&self.system),
            kernels: self.system.compiled(kind),
        })
    }
}

/// The kernels of the system itself. Their constants already have the derivatives that a [`NUDGE`] in θ gives them.
struct WithoutTheta {
    system: Arc<System>,
    kernels: Arc<dyn Compiled>,
}

impl WithoutTheta {
    fn inputs<'a>(&'a self, all: &Inputs<'a>, row: usize) -> Inputs<'a> {
        let (own, slots) = (all.row(row), self.kind().slots());
        Inputs {
            system: &self.system,
            p: tail(own.p, slots),
            q: tail(own.q, slots),
            ..own
        }
    }
}

impl Compiled for WithoutTheta {
    fn kind(&self) -> Kind {
        self.kernels.kind()
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        let (job, kind) = match kernel {
            Kernel::Energy => (Some(Job::Value), self.kind()),
            Kernel::Invariant(index) => (Some(Job::Invariant(index)), self.kind()),
            _ => (None, self.kind()),
        };
        // EQUIP asks for these along directions that have no part in θ.
        if let Some(job) = job.filter(|_| kind.parts > 1) {
            let [t, p, q] = [inputs.t, inputs.p, inputs.q].map(numbers::<Dual<f64>>);
            return numbers_mut(first)[0] = inputs.system.value_in(job, t[0], (p, q));
        }
        let is_number = job.is_some() || matches!(kernel, Kernel::Outside | Kernel::SidesDiffer);
        let places = if is_number { 0 } else { kind.slots() };
        for k in 0..inputs.rows {
            let [first, second] = [&mut *first, &mut *second]
                .map(|list| output(row_mut(list, k, inputs.rows), places));
            self.kernels
                .run(kernel, &self.inputs(inputs, k), first, second);
        }
    }

    fn leaps(&self, inputs: &Inputs<'_>, only: Option<Sharp>) -> u64 {
        self.kernels.leaps(&self.inputs(inputs, 0), only)
    }
}
