//! A system with a force or with integrals, and the same without them.

use std::sync::Arc;

use super::general::General;
use super::scratch::Scratch;
use super::{Job, Kernel, Report, System, Time};
use crate::arithmetic::{Number, Real};

impl System {
    /// The same system, whose points carry its integrals. Those begin with the work, to which a bath of some `temperature` adds.
    pub fn with_integrals(self: &Arc<System>, temperature: Option<f64>) -> Arc<System> {
        let (count, mut system) = (
            self.structure().integrals.max(temperature.is_some().into()),
            Arc::clone(self),
        );
        if count > 0 {
            let own = Arc::make_mut(&mut system);
            (own.space, own.temperature) = (self.space.with_integrals(count), temperature);
        }
        system
    }

    /// Whether a force or a heat bath changes its energy.
    pub fn does_work(&self) -> bool {
        self.structure().forced || self.temperature.is_some()
    }

    /// The other way round for a system without a force, as if it had no integrals at all.
    pub fn without_integrals(&self) -> Arc<System> {
        let mut system = self.clone();
        (system.space, system.facts.structure.integrals) = (self.space.with_integrals(0), 0);
        Arc::new(system)
    }

    /// H alone, for single points. If that leaves out a force, it is interpreted.
    pub fn without_force(&self) -> Arc<System> {
        let mut system = self.clone();
        if let Some(varied) = &self.varied {
            return varied.of(|own| own.without_force());
        } else if std::mem::take(&mut system.facts.structure.forced) {
            (system.interpreter, system.plain) = (
                self.interpreter.without_force(),
                Arc::new(General(f64::KIND)),
            );
        }
        Arc::new(system)
    }

    /// The vector field of H alone.
    pub fn flow_without_force(&self, t: f64, z: &[f64], out: &mut [f64]) {
        let (p, q) = self.space.split(z);
        self.flow_of_blocks(t.into(), [p, q], self.space.split_mut(out).into());
        self.integrals_in(out).fill(0.0);
        if self.structure().forced {
            let mut force = Scratch::new(p.len());
            self.force(t, [p, q], &mut force);
            (out.iter_mut().zip(&*force)).for_each(|(rate, force)| *rate -= force);
        }
    }

    /// The force, if it has one.
    pub fn force(&self, t: f64, [p, q]: [&[f64]; 2], out: &mut [f64]) {
        self.run(Kernel::Force, t.into(), [p, q, &[]], [out, &mut []]);
    }

    /// The rates of the integrals at p and q. A work that only a scheme does has none.
    pub fn rates(&self, t: Time<f64>, [p, q]: [&[f64]; 2], out: &mut [f64]) {
        match self.structure().integrals {
            0 => out.fill(0.0),
            _ => self.run(Kernel::Rates, t, [p, q, &[]], [out, &mut []]),
        }
    }

    /// The same in any arithmetic.
    pub fn rates_in<T: Real>(&self, t: Time<T>, z: [&[T]; 2], out: &mut [T]) {
        out.fill(0.0.into());
        self.eval(Job::Rates, t, z, [&mut [], &mut []], &mut |report| {
            if let Report::Entry(k, _, rate) = report {
                out[k] = rate;
            }
        });
    }

    /// The place of the integrals in a `vector`, which is empty if that ends before them.
    pub fn integrals_in<'v, T>(&self, vector: &'v mut [T]) -> &'v mut [T] {
        vector.get_mut(self.space.integrals()).unwrap_or_default()
    }
}
