//! A system that is made at run time: what the compiler has returned, with a value for each of its sources.

use std::sync::Arc;

use hamiltonian_compiler::Kernels;
use hamiltonian_compiler::graph::{Graph, Reading, Source};

use super::{AnyTable, Callee, Data, Interpreter, Job, Programs, no_source};
use crate::error::Error;
use crate::special::{self, elliptic, gamma, sinc};
use crate::system::kernels::{Datum, Mismatch};
use crate::system::support::check_length;
use crate::system::{Facts, Strides};
use crate::table::Table;

/// The value of a source.
#[derive(Clone, Debug)]
pub enum Value {
    /// A real.
    Real(f64),
    /// A list of reals.
    Reals(Vec<f64>),
    /// An integer.
    Integer(i64),
    /// A list of integers.
    Integers(Vec<i64>),
    /// A table in one dimension.
    Table(Table),
    /// One in two.
    Grid(Table<2>),
}

/// A compiled system with its values.
#[derive(Clone)]
pub struct Bound {
    /// What is known of it.
    pub facts: Facts,
    /// The length of its p.
    n: usize,
    /// Its programs.
    pub interpreter: Interpreter,
    /// Its constants.
    pub constants: Vec<f64>,
}

struct Values {
    programs: Arc<Programs>,
    /// One for each source that the programs read.
    values: Vec<Option<Value>>,
    callees: Vec<Callee>,
    clocks: usize,
    epoch: f64,
}

impl Bound {
    /// The `kernels` of a `graph` for a p of length `n`, with the `values` that have the labels of their sources. Only those of a
    /// time transformation read the `epoch`, and their `n` counts the clock.
    ///
    /// Indices are not checked: outside a list, a read gives zero.
    ///
    /// # Errors
    /// If the system has another length, if a value is missing or of the wrong kind, or if the system has what only the macro can
    /// give: a `Cutoff`, an integer with its type, or a stated derivative.
    pub fn new(
        graph: &Graph,
        kernels: &Kernels,
        n: usize,
        values: &[(&str, Value)],
        epoch: f64,
    ) -> Result<Self, Error> {
        check_length(n, kernels.length, 1).map_err(|own| Error::SizeMismatch {
            reason: own.message,
        })?;
        let mut found = vec![None; graph.sources.len()];
        for &id in &kernels.sources {
            let is_list = kernels.programs.lists.iter().any(|list| list.source == id);
            found[id.0] = Some(find(graph.source(id), is_list, values)?);
        }
        let callees = graph.outsides.iter().map(|function| {
            let remedy = "only `hamiltonian!` can call it; use a special function or a table";
            let value = library(&function.name).filter(|_| !function.is_stated);
            let value =
                value.ok_or_else(|| Error::argument("a function in H", &function.name, remedy))?;
            Ok(Callee {
                value,
                stated: None,
            })
        });
        let interpreter = Interpreter::new(Arc::new(Values {
            programs: Arc::clone(&kernels.programs),
            values: found,
            callees: callees.collect::<Result<_, Error>>()?,
            clocks: kernels.structure.clocked.into(),
            epoch,
        }));
        let mut constants = Vec::new();
        interpreter.constants(n, &mut |datum| datum.value(), &mut constants);
        Ok(Self {
            facts: Facts {
                name: "system",
                structure: kernels.structure,
                strides: Strides::FLAT,
                invariants: &[],
                constraints: if kernels.structure.constrained {
                    &["constraint"]
                } else {
                    &[]
                },
                fingerprint: 0,
                has_stated: false,
                has_lagrangian: kernels.programs.get(Job::Momenta).is_some(),
                has_exact_bracket: kernels.has_exact_bracket,
            },
            n,
            interpreter,
            constants,
        })
    }
}

/// It has no machine code, so the interpreter takes all its steps.
impl crate::system::Source for Bound {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn check(&self, n: usize) -> Result<(), Mismatch> {
        check_length(n, Some(self.n), 1)
    }

    fn interpreter(&self) -> Interpreter {
        self.interpreter.clone()
    }
}

fn find(source: &Source, is_list: bool, values: &[(&str, Value)]) -> Result<Value, Error> {
    let given = values.iter().find(|own| own.0 == source.label);
    let remedy = match (source.reading, given.map(|own| &own.1)) {
        (Reading::Real, Some(value @ Value::Real(_))) if !is_list => return Ok(value.clone()),
        (Reading::Real, Some(value @ Value::Reals(_))) if is_list => return Ok(value.clone()),
        (Reading::Integer, Some(value @ (Value::Integer(_) | Value::Integers(_))))
        | (Reading::Table(1), Some(value @ Value::Table(_)))
        | (Reading::Table(2), Some(value @ Value::Grid(_))) => return Ok(value.clone()),
        (Reading::Length, Some(Value::Reals(list))) => {
            return Ok(Value::Integer(list.len() as i64));
        }
        (Reading::Length, Some(Value::Integers(list))) => {
            return Ok(Value::Integer(list.len() as i64));
        }
        (Reading::Real, _) if is_list => "give it a list of reals",
        (Reading::Real, _) => "give it a real",
        (Reading::Integer, _) => "give it an integer, or a list of them",
        (Reading::Length, _) => "give it a list",
        (Reading::Table(_), _) => "give it a table with as many axes as H reads",
        _ => "only `hamiltonian!` can give it a value; do without it",
    };
    Err(Error::argument("a parameter of H", &source.label, remedy))
}

/// The function that graphs know by this name. An order or a shape comes after x.
fn library(name: &str) -> Option<fn(&[f64]) -> f64> {
    Some(match name {
        "erf" => |x| special::erf(x[0]),
        "erfc" => |x| special::erfc(x[0]),
        "gamma" => |x| special::gamma(x[0]),
        "ln_gamma" => |x| special::ln_gamma(x[0]),
        "polygamma" => |x| gamma::polygamma(x[1] as _, x[0]),
        "gamma_p" => |x| special::gamma_p(x[1], x[0]),
        "gamma_q" => |x| special::gamma_q(x[1], x[0]),
        "gamma_density" => |x| gamma::gamma_density(x[1], x[0]),
        "bessel_j" => |x| special::bessel_j(x[1] as _, x[0]),
        "bessel_i" => |x| special::bessel_i(x[1] as _, x[0]),
        "bessel_k" => |x| special::bessel_k(x[1] as _, x[0]),
        "elliptic_k" => |x| special::elliptic_k(x[0]),
        "elliptic_e" => |x| special::elliptic_e(x[0]),
        "elliptic_k_derivative" => |x| elliptic::elliptic_k_derivative(x[1] as _, x[0]),
        "elliptic_e_derivative" => |x| elliptic::elliptic_e_derivative(x[1] as _, x[0]),
        "sinc" => |x| special::sinc(x[0]),
        "sinc_derivative" => |x| sinc::sinc_derivative(x[1] as _, x[0]),
        "f64::log10" => |x| x[0].log10(),
        "f64::log2" => |x| x[0].log2(),
        "f64::log" => |x| x[0].log(x[1]),
        "f64::exp2" => |x| x[0].exp2(),
        "f64::mul_add" => |x| x[0].mul_add(x[1], x[2]),
        "f64::%" => |x| x[0] % x[1],
        "f64::rem_euclid" => |x| x[0].rem_euclid(x[1]),
        "f64::period" => |x| x[0],
        _ => return None,
    })
}

impl Data for Values {
    fn programs(&self) -> &Programs {
        &self.programs
    }
    fn elements(&self, n: usize) -> i64 {
        n.saturating_sub(self.clocks) as i64
    }
    fn callees(&self) -> &[Callee] {
        &self.callees
    }
    fn reals(&self, source: usize, visit: &mut dyn FnMut(Datum<'_>)) {
        match &self.values[source] {
            Some(Value::Real(x)) => visit(Datum::Field(*x)),
            Some(Value::Reals(list)) => list.iter().for_each(|&x| visit(Datum::Field(x))),
            _ => no_source(),
        }
    }
    fn integer(&self, source: usize, at: &[usize]) -> i64 {
        match (&self.values[source], at) {
            (Some(Value::Integer(k)), []) => *k,
            (Some(Value::Integers(list)), &[at]) => list.get(at).copied().unwrap_or(0),
            (Some(Value::Reals(list)), []) => list.len() as i64,
            _ => 0,
        }
    }
    fn table(&self, source: usize, _: &[usize], visit: &mut dyn FnMut(AnyTable<'_>)) {
        match &self.values[source] {
            Some(Value::Table(table)) => visit(AnyTable::In1(Some(table))),
            Some(Value::Grid(table)) => visit(AnyTable::In2(Some(table))),
            _ => no_source(),
        }
    }
    fn epoch(&self) -> f64 {
        self.epoch
    }
}

#[cfg(test)]
mod tests;
