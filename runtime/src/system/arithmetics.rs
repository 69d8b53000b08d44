//! A system in any arithmetic, through the interpreter.

use super::{Arguments, Job, Kernel, Report, Switch, System, Time};
use crate::arithmetic::{Audit, Audited, Dual, Real, Rounded};

/// Each switch with its value and its rate.
pub type Readings<T> = Vec<(Switch, Dual<T>)>;

impl System {
    /// Runs the program of a `job` at p and q.
    pub fn eval<T: Real>(
        &self,
        job: Job,
        t: Time<T>,
        z: [&[T]; 2],
        outputs: [&mut [T]; 2],
        report: &mut dyn FnMut(Report<T>),
    ) -> T {
        if let Some(varied) = &self.varied {
            return varied.eval(job, t, z, outputs, report);
        }
        let constants = &|k: usize| T::from(self.constants[k]);
        let arguments = Arguments::at(self.space.width(), constants, t, z);
        self.interpreter.eval(job, &arguments, outputs, report)
    }

    /// The number that a job gives.
    pub fn value_in<T: Real>(&self, job: Job, t: T, (p, q): (&[T], &[T])) -> T {
        self.eval(job, t.into(), [p, q], [&mut [], &mut []], &mut |_| ())
    }

    /// H.
    pub fn energy_in<T: Real>(&self, t: T, z: &[T]) -> T {
        self.value_in(Job::Value, t, self.space.split(z))
    }

    /// (∂H/∂p, ∂H/∂q − F), or for a Poisson system ż, and then the rates of any integrals in `z`.
    pub fn gradient_in<T: Real>(&self, t: Time<T>, z: &[T]) -> Vec<T> {
        let mut gradient = z[..self.space.length().min(z.len())].to_vec();
        self.gradient_into(t, z, &mut gradient);
        gradient
    }

    /// The same into `gradient`.
    pub fn gradient_into<T: Real>(&self, t: Time<T>, z: &[T], gradient: &mut [T]) {
        let outputs = self.space.split_gradient_mut(gradient).into();
        let z = self.space.split(z).into();
        self.eval(Job::Gradient, t, z, outputs, &mut |_| ());
        if let rates @ [_, ..] = self.integrals_in(gradient) {
            self.rates_in(t, z, rates);
        }
    }

    /// B(z)·v.
    pub fn bracket_product<T: Real>(&self, t: T, z: &[T], v: &[T], out: &mut [T]) {
        let constants = &|k: usize| T::from(self.constants[k]);
        let arguments = Arguments {
            vq: v,
            ..Arguments::at(z.len(), constants, t.into(), [&[], z])
        };
        self.interpreter
            .eval(Job::BracketProduct, &arguments, [out, &mut []], &mut |_| ());
    }

    /// Calls `entry(row, column, value)` for what a job on the constraints reports at `q`.
    pub fn constraint_entries<T: Real>(
        &self,
        job: Job,
        q: &[T],
        entry: &mut dyn FnMut(usize, usize, T),
    ) {
        let report = &mut |report| {
            if let Report::Entry(row, column, value) = report {
                entry(row, column, value);
            }
        };
        if self.structure().constrained {
            let t = T::from(0.0).into();
            self.eval(job, t, [&[], q], [&mut [], &mut []], report);
        }
    }

    /// The switches in the state, or those in t alone if `z` is empty.
    pub fn switches<T: Real>(&self, t: Time<T>, z: &[T], out: &mut Vec<(Switch, T)>) {
        out.clear();
        let (job, z) = match z {
            [] => (Job::TimeSwitches, [z, z]),
            _ => (Job::StateSwitches, self.space.split(z).into()),
        };
        let report = &mut |report| {
            if let Report::Switch(kind, value) = report {
                out.push((kind, value));
            }
        };
        if self.interpreter.has(job) {
            self.eval(job, t, z, [&mut [], &mut []], report);
        }
    }

    /// H or an invariant at p and q, with an estimate of its rounding. `constants` are the system's own.
    pub fn rounded(
        &self,
        kernel: Kernel,
        constants: &[Rounded],
        t: Rounded,
        (p, q): (&[Rounded], &[Rounded]),
    ) -> Rounded {
        match kernel {
            Kernel::Invariant(index) => self.value_in(Job::Invariant(index), t, (p, q)),
            _ => (self.plain.rounded_energy(constants, t, [p, q]))
                .unwrap_or_else(|| self.value_in(Job::Value, t, (p, q))),
        }
    }

    /// H, and its `gradient`, with their rounding errors and flaws.
    pub fn audit_into(&self, t: Audit, z: &[Audit], gradient: &mut [Audit]) -> Audit {
        self.gradient_into(t.into(), z, gradient);
        self.energy_in(t, z)
    }

    /// The same from exact inputs.
    pub fn audit(&self, t: f64, z: &[f64]) -> (Audited, Vec<Audited>) {
        let z: Vec<Audit> = z.iter().map(|&z| z.into()).collect();
        let mut gradient = z.clone();
        let energy = self.audit_into(t.into(), &z, &mut gradient);
        (energy.0, gradient.into_iter().map(|x| x.0).collect())
    }

    /// H″·v as dual numbers give it, with its rounding errors.
    pub fn audit_product(&self, t: f64, z: &[f64], v: &[f64]) -> Vec<Audit> {
        let dual = |(&z, &v): (&f64, &f64)| Dual::new(Audit::from(z), v.into());
        let z = Vec::from_iter(z.iter().zip(v).map(dual));
        let gradient = self.gradient_in(Dual::from(t).into(), &z);
        gradient.into_iter().map(|x| x.slope).collect()
    }

    /// The flow with its derivative, in the limit towards `z`.
    pub(super) fn flow_in_the_limit(&self, t: f64, z: &[Dual<f64>]) -> Vec<Dual<f64>> {
        if let Some(varied) = &self.varied {
            return varied.flow_in_the_limit(t, z);
        }
        let constants = Vec::from_iter(self.constants.iter().map(|&c| Dual::from(c)));
        self.limits(Kernel::Flow, &constants, t.into(), z)
    }
}
