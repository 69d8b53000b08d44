//! Where a [`System`](super::System) comes from: the macro's code, or programs that were compiled at run time.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::kernels::{Mismatch, Parameter};
use super::{Compiled, Interpreter, Strides, Structure};
use crate::arithmetic::Kind;

/// What is known of a system before it has a size.
#[derive(Clone, Copy)]
pub struct Facts {
    /// The name of its struct, or `"closure"`.
    pub name: &'static str,
    /// What the compiler has proved about it.
    pub structure: Structure,
    /// How the user indexes q.
    pub strides: Strides,
    /// The names of its invariants.
    pub invariants: &'static [&'static str],
    /// The names of its constraint functions.
    pub constraints: &'static [&'static str],
    /// The names of its integrals.
    pub integrals: &'static [&'static str],
    /// A hash of its functions.
    pub fingerprint: u64,
    /// Whether it calls a function whose derivative the user has stated.
    pub has_stated: bool,
    /// Whether it was written as a Lagrangian.
    pub has_lagrangian: bool,
    /// Whether its B is a Poisson structure by construction.
    pub has_exact_bracket: bool,
}

/// A system with its parameters, for states of any size.
pub trait Source: Send + Sync {
    /// What is known of it.
    fn facts(&self) -> &Facts;

    /// Checks every index, length and integer operation that it would meet when q holds `n` numbers.
    fn check(&self, n: usize) -> Result<(), Mismatch>;

    /// All else that kernels read: integers, flags and the lengths of lists.
    fn integers(&self) -> Vec<i64> {
        Vec::new()
    }

    /// Visits every real of the user's.
    fn parameters(&self, _visit: &mut dyn FnMut(Parameter<'_>)) {}

    /// Its programs.
    fn interpreter(&self) -> Interpreter;

    /// Its machine code for this `kind` of number and `n` numbers in q, if it has any.
    fn compiled(&self, _kind: Kind, _n: usize) -> Option<Arc<dyn Compiled>> {
        None
    }

    /// The `Own` version of the `Loop` with this type, or of any, for `n` numbers in q.
    fn inlined_loop(&self, _loop_type: Option<TypeId>, _n: usize) -> Option<Box<dyn Any>> {
        None
    }

    /// The autonomous system g·(H + pₜ), whose last coordinate counts the time from `epoch`, if it has a time scale g.
    fn transformed(&self, _epoch: f64) -> Option<Arc<dyn Source>> {
        None
    }
}
