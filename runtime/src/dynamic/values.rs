//! What the sources of a system can hold.

use std::sync::Arc;

use hamiltonian_compiler::graph::Reading;

use super::Wanted;
use crate::error::Error;
use crate::system::Cutoff;
use crate::table::Table;

/// The value of a source.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// A real.
    Real(f64),
    /// A list of reals.
    Reals(Arc<[f64]>),
    /// An integer.
    Integer(i64),
    /// A list of integers.
    Integers(Arc<[i64]>),
    /// A table in one dimension.
    Table(Table),
    /// One in two.
    Grid(Table<2>),
    /// A cutoff on a line. Under the label `near`, it also gives the reals `near.radius` and `near.sides.0`, where an open side is 0.
    Cutoff1(Cutoff<1>),
    /// The same in a plane.
    Cutoff2(Cutoff<2>),
    /// The same in space.
    Cutoff3(Cutoff<3>),
}

impl Value {
    /// The real that a cutoff gives under this `name`.
    fn part(&self, name: &str) -> Option<Value> {
        fn of<const D: usize>(cutoff: &Cutoff<D>, name: &str) -> Option<f64> {
            match name.strip_prefix(".sides.") {
                Some(axis) => Some(cutoff.__side(axis.parse().ok()?)),
                None => (name == ".radius").then(|| cutoff.radius()),
            }
        }
        Some(Value::Real(match self {
            Value::Cutoff1(cutoff) => of(cutoff, name)?,
            Value::Cutoff2(cutoff) => of(cutoff, name)?,
            Value::Cutoff3(cutoff) => of(cutoff, name)?,
            _ => return None,
        }))
    }
}

impl Wanted {
    /// Its value among these.
    pub fn find(&self, values: &[(&str, Value)]) -> Result<Value, Error> {
        use Value::*;
        let given =
            (values.iter()).find_map(|(label, value)| match self.label.strip_prefix(label)? {
                "" => Some(value.clone()),
                name => value.part(name),
            });
        let remedy = match (self.reading, given) {
            (Reading::Real, Some(value @ Real(_))) if !self.is_list => return Ok(value),
            (Reading::Real, Some(value @ Reals(_))) if self.is_list => return Ok(value),
            (Reading::Integer, Some(value @ (Integer(_) | Integers(_))))
            | (Reading::Table(1), Some(value @ Table(_)))
            | (Reading::Table(2), Some(value @ Grid(_)))
            | (Reading::Cutoff(1), Some(value @ Cutoff1(_)))
            | (Reading::Cutoff(2), Some(value @ Cutoff2(_)))
            | (Reading::Cutoff(3), Some(value @ Cutoff3(_))) => return Ok(value),
            (Reading::Length, Some(Reals(list))) => return Ok(Integer(list.len() as i64)),
            (Reading::Length, Some(Integers(list))) => return Ok(Integer(list.len() as i64)),
            (Reading::Real, _) if self.is_list => "give it a list of reals",
            (Reading::Real, _) => "give it a real",
            (Reading::Integer, _) => "give it an integer, or a list of them",
            (Reading::Length, _) => "give it a list",
            (Reading::Table(_), _) => "give it a table with as many axes as H reads",
            (Reading::Cutoff(_), _) => "give it a cutoff with as many axes as the particles have",
            _ => "only `hamiltonian!` can give it a value; do without it",
        };
        Err(Error::argument("a parameter of H", self.label, remedy))
    }
}
