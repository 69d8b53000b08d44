//! Systems that are made while the program runs, from a file or by another language.
//!
//! Build H in a graph of the [`compiler`], make a [`Blueprint`] of what that returns, and give it values. The result goes wherever a
//! system from `hamiltonian!` goes. An interpreter takes its steps, some ten to fifty times more slowly.
//!
//! ```
//! use hamiltonian_runtime::dynamic::compiler::System;
//! use hamiltonian_runtime::dynamic::compiler::graph::{Function, Graph, Side};
//! use hamiltonian_runtime::dynamic::{Blueprint, Bound, Names, Value};
//! use hamiltonian_runtime::prelude::*;
//!
//! // H = p²/2 − g cos q
//! let mut graph = Graph::new();
//! let [p, q] = Side::BOTH.map(|side| graph.coordinate(side, 0));
//! let (g, cos) = (graph.parameter("g"), graph.call(Function::Cos, q));
//! let (kinetic, height) = (graph.product(0.5, vec![(p, 2)]), graph.mul(g, cos));
//! let (energy, length) = (graph.sub(kinetic, height), graph.integer(1));
//!
//! let names = Names { system: "pendulum", ..Names::default() };
//! let blueprint = Blueprint::new(&System::new(graph, length, energy).compile(), names)?;
//! let pendulum: Bound = blueprint.bind(&[("g", Value::Real(9.81))])?;
//! let mut run = Integrator::adaptive(pendulum, State { p: vec![0.0], q: vec![1.0] })?;
//! run.advance_to(10.0)?;
//! assert!(run.energy_error().abs() < 1e-13);
//! # Ok::<(), Error>(())
//! ```

#[cfg(all(target_arch = "x86_64", unix))]
mod bare;
mod library;
#[doc(hidden)]
pub mod machine;
#[cfg(all(target_arch = "x86_64", unix))]
mod small;
mod source;
mod values;

use std::collections::BTreeSet;
use std::fmt;
use std::hash::{DefaultHasher, Hasher};
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};

pub use hamiltonian_compiler as compiler;
use hamiltonian_compiler::graph::Reading;
use hamiltonian_compiler::program::{Job, Programs};
use hamiltonian_compiler::{Compiled, Kernels, Parameter};
pub use values::Value;

use self::library::Library;
use self::machine::MachineCode;
use self::source::Values;
use crate::error::Error;
use crate::system::{Coordinates, Facts, Hamiltonian, State, Strides, Structure, TimeScale};

/// A compiled system that has no values yet. Its clones share everything.
#[derive(Clone)]
pub struct Blueprint(Arc<Parts>);

struct Parts {
    /// Those of H, and those of its time transformation if it has one.
    versions: Vec<(Facts, Arc<Programs>)>,
    /// The length of q, if it is fixed.
    length: Option<usize>,
    /// By their numbers, the sources that the programs read.
    sources: Vec<Option<Wanted>>,
    parameters: Vec<Parameter>,
    library: Library,
}

/// A source that needs a value.
struct Wanted {
    label: &'static str,
    reading: Reading,
    is_list: bool,
}

/// What users know a system by.
#[derive(Clone, Copy, Debug, Default)]
pub struct Names<'a> {
    /// Its own name.
    pub system: &'a str,
    /// One for each invariant.
    pub invariants: &'a [&'a str],
    /// One for each function of constraints.
    pub constraints: &'a [&'a str],
    /// One for each integrand.
    pub integrals: &'a [&'a str],
    /// A hash of its formulas, for checkpoints and journals. Without one they take that of its programs, which a release may change.
    pub fingerprint: Option<u64>,
}

impl Blueprint {
    /// That of a `compiled` system. The caller answers for the indices in H: outside a list, a read gives zero.
    ///
    /// # Errors
    /// If H calls a function that the library lacks, or the names are not one for each function.
    pub fn new(compiled: &Compiled, names: Names<'_>) -> Result<Blueprint, Error> {
        let (invariants, constraints) = (names.invariants, names.constraints);
        let kernels = || std::iter::once(&compiled.kernels).chain(&compiled.extended);
        let has = |job| compiled.kernels.programs.get(job).is_some();
        if (0..).find(|&k| !has(Job::Invariant(k))) != Some(invariants.len()) {
            let remedy = "give one for each invariant";
            return Err(Error::argument("the names", invariants, remedy));
        } else if has(Job::ConstraintValues) == constraints.is_empty() {
            let remedy = "give one for each function of constraints";
            return Err(Error::argument("the names", constraints, remedy));
        } else if names.integrals.len() != compiled.kernels.structure.integrals.saturating_sub(1) {
            return Err(Error::argument(
                "the names",
                names.integrals,
                "give one for each integrand",
            ));
        }
        let fingerprint = names.fingerprint.unwrap_or_else(|| {
            let mut hasher = DefaultHasher::new();
            kernels().for_each(|own| hasher.write(&own.programs.to_bytes()));
            hasher.finish()
        });
        let facts = |own: &Kernels| Facts {
            name: kept(&[names.system])[0],
            // Its plain loops are not known to fill vectors, so stages should.
            structure: Structure {
                strips: None,
                ..own.structure
            },
            strides: Strides::FLAT,
            invariants: kept(invariants),
            constraints: kept(constraints),
            integrals: kept(names.integrals),
            fingerprint,
            has_stated: false,
            has_lagrangian: has(Job::Momenta),
            has_exact_bracket: own.has_exact_bracket,
        };
        let mut sources = Vec::from_iter(compiled.graph.sources.iter().map(|_| None));
        let read = kernels().flat_map(|own| own.sources.iter().copied());
        for id in read.chain(compiled.parameters.iter().map(|own| own.source)) {
            let mut lists = kernels().flat_map(|own| &own.programs.lists);
            sources[id.0] = Some(Wanted {
                label: kept(&[&compiled.graph.source(id).label])[0],
                reading: compiled.graph.source(id).reading,
                is_list: lists.any(|list| list.source == id),
            });
        }
        let versions = kernels().map(|own| (facts(own), Arc::clone(&own.programs)));
        Ok(Blueprint(Arc::new(Parts {
            versions: versions.collect(),
            length: compiled.kernels.length,
            sources,
            parameters: compiled.parameters.clone(),
            library: Library::of(&compiled.graph.outsides)?,
        })))
    }

    /// Whether it is a Poisson system, whose coordinates are a [`Noncanonical`](crate::Noncanonical).
    pub fn is_poisson(&self) -> bool {
        self.0.versions[0].0.structure.poisson
    }

    /// The system with the `values` that have the labels of its sources. Others are ignored.
    ///
    /// # Errors
    /// If a value is missing or of the wrong kind, or `C` is not the kind of coordinates that the system has.
    pub fn bind<C: Coordinates>(&self, values: &[(&str, Value)]) -> Result<Bound<C>, Error> {
        if self.is_poisson() != (State::<C>::NAMES == ["z"]) {
            let remedy = "a Poisson system needs `Noncanonical`, and no other can have it";
            let name = std::any::type_name::<C>();
            return Err(Error::argument("the coordinates", name, remedy));
        }
        let find = |wanted: &Option<Wanted>| wanted.as_ref().map(|own| own.find(values));
        let all = self.0.sources.iter().map(|own| find(own).transpose());
        let values = Values {
            parts: Arc::clone(&self.0),
            all: all.collect::<Result<_, _>>()?,
            machine_code: None,
        };
        Ok(Bound(Arc::new(values), PhantomData))
    }
}

/// Samples and errors hold names for ever, so one copy of each list of them is kept that long.
fn kept(names: &[&str]) -> &'static [&'static str] {
    static KEPT: Mutex<BTreeSet<&[&str]>> = Mutex::new(BTreeSet::new());
    let mut all = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = all.iter().find(|&&known| known == names) {
        return known;
    }
    let copy = Vec::from_iter(names.iter().map(|&name| &*name.to_owned().leak())).leak();
    all.insert(copy);
    copy
}

/// A [`Blueprint`] with values, whose states have the coordinates `C`. The members of an ensemble must share their blueprint.
#[derive(Clone)]
pub struct Bound<C = Vec<f64>>(Arc<Values>, PhantomData<fn() -> C>);

impl<C> Bound<C> {
    /// The numbers of the real or the list of reals with this label, if H reads one. Its blueprint's other systems keep theirs.
    pub fn reals_mut(&mut self, label: &str) -> Option<&mut [f64]> {
        let is_it = |own: &Wanted| own.label == label && own.reading == Reading::Real;
        let mut sources = self.0.parts.sources.iter();
        let number = sources.position(|own| own.as_ref().is_some_and(is_it))?;
        match Arc::make_mut(&mut self.0).all[number].as_mut()? {
            Value::Real(x) => Some(std::slice::from_mut(x)),
            Value::Reals(list) => Some(Arc::make_mut(list)),
            _ => None,
        }
    }

    /// All the reals that H reads, list by list, with their labels.
    pub fn all_reals_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut [f64])> {
        let Values { parts, all, .. } = Arc::make_mut(&mut self.0);
        (parts.sources.iter().zip(all)).filter_map(|(wanted, value)| match value {
            Some(Value::Real(x)) => Some((wanted.as_ref()?.label, std::slice::from_mut(x))),
            Some(Value::Reals(list)) => Some((wanted.as_ref()?.label, Arc::make_mut(list))),
            _ => None,
        })
    }

    /// The same system, whose steps call this code.
    #[doc(hidden)]
    pub fn with_machine_code(mut self, code: Arc<dyn MachineCode>) -> Self {
        Arc::make_mut(&mut self.0).machine_code = Some(code);
        self
    }
}

/// Its names are known only at run time, so [`NAME`](Hamiltonian::NAME) and [`INVARIANTS`](Hamiltonian::INVARIANTS) tell nothing.
impl<C: Coordinates> Hamiltonian for Bound<C> {
    type Coordinates = C;
    type Origin = source::RunTime;
    const NAME: &'static str = "Bound";
    const INVARIANTS: &'static [&'static str] = &[];
}

/// Variable steps are refused if it has none.
impl<C: Coordinates> TimeScale for Bound<C> {}

impl fmt::Debug for Blueprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.versions[0].0.name)
    }
}

impl<C> fmt::Debug for Bound<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct(self.0.parts.versions[0].0.name);
        for (wanted, value) in self.0.parts.sources.iter().zip(&self.0.all) {
            if let (Some(wanted), Some(value)) = (wanted, value) {
                fields.field(wanted.label, value);
            }
        }
        fields.finish()
    }
}
