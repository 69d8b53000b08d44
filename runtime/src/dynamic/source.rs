//! A [`Bound`] as the runtime and the interpreter see it.

use std::sync::Arc;

use super::machine::MachineCode;
use super::{Bound, Parts, Value};
use crate::arithmetic::Kind;
use crate::special::fits::Special;
use crate::system::interpreter::{AnyCutoff, AnyTable, Callee, Data, Programs, no_source};
use crate::system::kernels::{Datum, Mismatch, Parameter, Role};
use crate::system::support::check_length;
use crate::system::{Compiled, Facts, Interpreter, Source, Strides, Structure};
use crate::written::Origin;
use crate::written::needs::Needs;

#[derive(Clone)]
pub struct Values {
    pub(super) parts: Arc<Parts>,
    /// One for each source that the programs read.
    pub all: Vec<Option<Value>>,
    pub machine_code: Option<Arc<dyn MachineCode>>,
}

/// A system with its values, or its time transformation.
#[derive(Clone)]
pub struct Instance {
    values: Arc<Values>,
    /// The time from which the last coordinate of a transformation counts.
    epoch: Option<f64>,
}

impl Instance {
    /// The system itself.
    pub fn of<C>(system: &Bound<C>) -> Instance {
        Instance {
            values: Arc::clone(&system.0),
            epoch: None,
        }
    }

    /// The value of each source that its programs read. They stay in their places for as long as it or a clone lives.
    pub fn values(&self) -> &[Option<Value>] {
        &self.values.all
    }

    /// An interpreter that its machine code can keep, since that does not keep the code in turn.
    pub fn bare_interpreter(&self) -> Interpreter {
        let mut bare = self.clone();
        Arc::make_mut(&mut bare.values).machine_code = None;
        bare.interpreter()
    }

    fn version(&self) -> &(Facts, Arc<Programs>) {
        &self.values.parts.versions[usize::from(self.epoch.is_some())]
    }
}

/// The origin of every [`Bound`].
pub struct RunTime;

impl<C> Origin<Bound<C>> for RunTime {
    fn source<N: Needs>(system: Arc<Bound<C>>) -> Arc<dyn Source> {
        Arc::new(Instance::of(&system))
    }

    fn facts(system: Option<&Bound<C>>) -> [Facts; 2] {
        let Some(versions) = system.map(|system| &system.0.parts.versions) else {
            return [false, true].map(|clocked| Facts {
                name: "Bound",
                structure: Structure {
                    clocked,
                    ..Structure::default()
                },
                strides: Strides::FLAT,
                invariants: &[],
                constraints: &[],
                integrals: &[],
                fingerprint: 0,
                has_stated: false,
                has_lagrangian: false,
                has_exact_bracket: true,
            });
        };
        [versions[0].0, versions[versions.len() - 1].0]
    }
}

impl Source for Instance {
    fn facts(&self) -> &Facts {
        &self.version().0
    }

    fn check(&self, n: usize) -> Result<(), Mismatch> {
        check_length(n, self.values.parts.length, 1)
    }

    fn integers(&self) -> Vec<i64> {
        let mut integers = Vec::new();
        for value in self.values().iter().flatten() {
            match value {
                Value::Integer(k) => integers.push(*k),
                Value::Integers(list) => integers.extend([list.len() as i64].iter().chain(&**list)),
                Value::Reals(list) => integers.push(list.len() as i64),
                Value::Table(table) => integers.push(table.__mark()),
                Value::Grid(table) => integers.push(table.__mark()),
                _ => {}
            }
        }
        integers
    }

    fn parameters(&self, visit: &mut dyn FnMut(Parameter<'_>)) {
        let parts = &self.values.parts;
        for own in &parts.parameters {
            let wanted = parts.sources[own.source.0].as_ref();
            let (wanted, mut index) = (wanted.unwrap_or_else(|| no_source()), 0);
            self.reals(own.source.0, &mut |datum| {
                visit(Parameter {
                    label: wanted.label,
                    indices: &[index][..wanted.is_list.into()],
                    value: datum.value(),
                    divides: own.divides,
                    role: match own.tolerance {
                        Some(largest) => Role::Tolerance(largest),
                        None if own.is_compared => Role::Compared,
                        None => Role::Plain,
                    },
                });
                index += 1;
            });
        }
    }

    fn interpreter(&self) -> Interpreter {
        Interpreter::new(Arc::new(self.clone()))
    }

    fn compiled(&self, kind: Kind, n: usize) -> Option<Arc<dyn Compiled>> {
        self.values.machine_code.as_ref()?.kernels(self, kind, n)
    }

    #[cfg(all(target_arch = "x86_64", unix))]
    fn inlined_loop(
        &self,
        loop_type: Option<std::any::TypeId>,
        n: usize,
    ) -> Option<Box<dyn std::any::Any>> {
        self.values.machine_code.as_ref()?;
        super::small::own_loop(loop_type?, self, n)
    }

    fn transformed(&self, epoch: f64) -> Option<Arc<dyn Source>> {
        self.values.parts.versions.get(1)?;
        Some(Arc::new(Instance {
            epoch: Some(epoch),
            ..self.clone()
        }))
    }
}

impl Data for Instance {
    fn programs(&self) -> &Programs {
        &self.version().1
    }
    fn elements(&self, n: usize) -> i64 {
        n.saturating_sub(self.epoch.is_some().into()) as i64
    }
    fn callees(&self) -> &[Callee] {
        &self.values.parts.library.callees
    }
    fn special(&self, function: usize) -> Option<Special> {
        self.values.parts.library.specials[function]
    }
    fn reals(&self, source: usize, visit: &mut dyn FnMut(Datum<'_>)) {
        match &self.values()[source] {
            Some(Value::Real(x)) => visit(Datum::Field(*x)),
            Some(Value::Reals(list)) => list.iter().for_each(|&x| visit(Datum::Field(x))),
            _ => no_source(),
        }
    }
    fn integer(&self, source: usize, at: &[usize]) -> i64 {
        match (&self.values()[source], at) {
            (Some(Value::Integer(k)), []) => *k,
            (Some(Value::Integers(list)), &[at]) => list.get(at).copied().unwrap_or(0),
            (Some(Value::Reals(list)), []) => list.len() as i64,
            _ => 0,
        }
    }
    fn table(&self, source: usize, _: &[usize], visit: &mut dyn FnMut(AnyTable<'_>)) {
        match &self.values()[source] {
            Some(Value::Table(table)) => visit(AnyTable::In1(Some(table))),
            Some(Value::Grid(table)) => visit(AnyTable::In2(Some(table))),
            _ => no_source(),
        }
    }
    fn cutoff(&self, source: usize) -> AnyCutoff<'_> {
        match &self.values()[source] {
            Some(Value::Cutoff1(cutoff)) => AnyCutoff::In1(cutoff),
            Some(Value::Cutoff2(cutoff)) => AnyCutoff::In2(cutoff),
            Some(Value::Cutoff3(cutoff)) => AnyCutoff::In3(cutoff),
            _ => no_source(),
        }
    }
    fn epoch(&self) -> f64 {
        self.epoch.unwrap_or(0.0)
    }
}
