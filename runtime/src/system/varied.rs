//! A system with some of its parameters as further coordinates θ, which come first and never move.
//!
//! Its constants are c + θ·c′. A tangent vector that starts along one θ then turns into the derivative of the orbit in that parameter,
//! with any scheme. The momenta of θ act on nothing, so their forces are left at zero.
//!
//! Kernels in dual numbers and switches know of only the first θ.

use std::sync::Arc;

use super::general::row_mut;
use super::{Arguments, Compiled, Inputs, Job, Kernel, Report, Switch, System, Time};
use crate::arithmetic::{Dual, Kind, Number, Real, Sharp, numbers, numbers_mut};

/// The length of the tangent vector along θ: 2⁻¹⁰⁰. Solvers judge a vector by its largest entry, and this must never be that.
pub const NUDGE: f64 = 1.0 / (1_u128 << 100) as f64;

pub struct Varied {
    system: Arc<System>,
    /// The derivatives of its constants in each parameter. Those left out are zero.
    slopes: Vec<Arc<[f64]>>,
}

/// A switch g(t, θ) with its derivatives.
pub struct TimeSwitch {
    pub kind: Switch,
    pub value: f64,
    pub by_time: f64,
    pub by_theta: f64,
}

impl System {
    /// The same with a coordinate θ for each list of `slopes` of its constants.
    pub fn varied(self: &Arc<System>, slopes: Vec<Arc<[f64]>>) -> Arc<System> {
        if slopes.is_empty() {
            return Arc::clone(self);
        }
        let is_clocked = self.space.clock().is_some();
        let space = slopes
            .iter()
            .fold(self.space, |space, _| space.widened(is_clocked));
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
            space,
            plain: varied.compiled(f64::KIND),
            varied: Some(Arc::new(varied)),
            ..System::clone(self)
        })
    }

    /// The other way round.
    pub fn unvaried(self: &Arc<System>) -> (&Arc<System>, &[Arc<[f64]>]) {
        (self.varied.as_ref()).map_or((self, &[]), |varied| (&varied.system, &varied.slopes))
    }

    /// The derivative of constant `k` along a tangent vector that has [`NUDGE`] in θ.
    pub(super) fn slope_of(&self, k: usize) -> f64 {
        (self.varied.as_ref()).map_or(0.0, |varied| *varied.slopes[0].get(k).unwrap_or(&0.0))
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
    /// What `change` makes of its system, with the same parameters.
    pub(super) fn of(&self, change: impl FnOnce(&System) -> Arc<System>) -> Arc<System> {
        change(&self.system).varied(self.slopes.clone())
    }

    /// Constant `k` at these `thetas`. Those left out are zero.
    fn constant<T: Real>(&self, k: usize, thetas: &[T]) -> T {
        let moved = |c: T, (slopes, theta): (&Arc<[f64]>, &T)| match slopes.get(k) {
            None | Some(0.0) => c,
            Some(slope) => theta.mul_add((slope / NUDGE).into(), c),
        };
        (self.slopes.iter().zip(thetas)).fold(self.system.constants[k].into(), moved)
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
        let (m, n, zero) = (self.slopes.len(), self.system.space.width(), [0.0.into()]);
        let thetas =
            (q.get(..m)).filter(|thetas| job != Job::StateSwitches || thetas[0].extent().is_some());
        let constants = &|k: usize| self.constant(k, thetas.unwrap_or(&zero));
        let arguments = &Arguments::at(n, constants, t, [tail(p, m), tail(q, m)]);
        (self.system.interpreter).eval(
            job,
            arguments,
            outputs.map(|block| output(block, m)),
            report,
        )
    }

    /// See [`System::flow_in_the_limit`].
    pub(super) fn flow_in_the_limit(&self, t: f64, z: &[Dual<f64>]) -> Vec<Dual<f64>> {
        let (system, m) = (&self.system, self.slopes.len());
        let (p, q) = z.split_at(system.space.momenta() + m * (system.space.filled_blocks() - 1));
        let constants = Vec::from_iter((0..system.constants.len()).map(|k| self.constant(k, q)));
        let flow = system.limits(
            Kernel::Flow,
            &constants,
            t.into(),
            &[tail(p, m), tail(&q[..m + system.space.width()], m)].concat(),
        );
        let (force, velocity) = flow.split_at(system.space.momenta().min(flow.len()));
        let zeros = vec![Dual::from(0.0); m];
        [&zeros[..p.len().min(m)], force, &zeros, velocity].concat()
    }

    pub(super) fn compiled(&self, kind: Kind) -> Arc<dyn Compiled> {
        Arc::new(WithoutTheta {
            system: Arc::clone(&self.system),
            kernels: self.system.compiled(kind),
            slots: self.slopes.len() * kind.slots(),
        })
    }
}

/// The kernels of the system itself. Their constants already have the derivatives that a [`NUDGE`] in θ gives them.
struct WithoutTheta {
    system: Arc<System>,
    kernels: Arc<dyn Compiled>,
    /// Those that θ takes in each block.
    slots: usize,
}

impl WithoutTheta {
    fn inputs<'a>(&'a self, all: &Inputs<'a>, row: usize) -> Inputs<'a> {
        let (own, slots) = (all.row(row), self.slots);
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
        let is_number = job.is_some()
            || matches!(
                kernel,
                Kernel::Outside | Kernel::SidesDiffer | Kernel::Rates
            );
        let places = if is_number { 0 } else { self.slots };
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
