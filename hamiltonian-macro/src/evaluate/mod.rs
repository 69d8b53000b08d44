//! Runs the user's functions on symbols, leaving a graph of their arithmetic.
//!
//! Helpers and closures are inlined. Both arms of an `if` run, each under the condition that leads
//! to it, and assignments choose between the old and the new value. Every index and integer
//! operation that could panic in Rust leaves a requirement for the generated `check`.

mod brackets;
mod calls;
mod checks;
mod constraints;
mod control;
mod convert;
mod data;
mod entries;
mod expression;
mod forces;
mod integers;
mod iterators;
mod loops;
mod matrix;
mod methods;
mod operators;
mod outside;
mod pairs;
mod patterns;
mod quoting;
mod recurrence;
mod scans;
mod scope;
mod sequence;
mod spelling;
mod transcript;
mod twins;
mod value;
mod vector;
mod velocities;
mod verbatim;

use std::rc::Rc;

use hamiltonian_compiler::forces::Velocities;
use hamiltonian_compiler::graph::{Effect, Graph, Id, Node};
use hamiltonian_compiler::legendre::Transform;
use proc_macro2::Span;
use syn::{Error, Expr, Ident, Path, Result};

use crate::definitions::Definitions;
use crate::limits;
use crate::parse::fail;
use crate::parts::Request;
use crate::sources::Sources;
use crate::validate::System;
use checks::{Read, Watch};
use entries::Sizes;
use integers::Types;
pub use loops::Unrolled;
use scope::Frame;

/// What the evaluation of an expression gives.
type Outcome<'a> = Result<value::Value<'a>>;

/// A piece of evaluation that is yet to run.
pub trait Task<'a>: FnOnce(&mut Evaluator<'a>) -> Outcome<'a> {}

impl<'a, F: FnOnce(&mut Evaluator<'a>) -> Outcome<'a>> Task<'a> for F {}

/// A system as the compiler takes it, and what only Rust can say about it.
pub struct Model {
    pub system: hamiltonian_compiler::System,
    pub sources: Sources,
    /// The paths that have been taken for special functions, each with the name of that.
    pub specials: Vec<(Path, Ident)>,
    /// The loop that makes up much of the graph, if there is one.
    pub unrolled: Option<Unrolled>,
}

pub struct Failure {
    pub error: Error,
    /// The type from another block that would mend it, and the call of its method.
    pub wanted: Option<(Request, Span)>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let wanted = None;
        Self { error, wanted }
    }
}

impl Model {
    /// H = 0, which stands in for a system that has an error.
    pub fn empty(has_time_scale: bool) -> Self {
        let mut graph = Graph::new();
        let length = graph.insert(Node::Count);
        let mut system = hamiltonian_compiler::System::new(graph, length, Graph::ZERO);
        system.extended = has_time_scale.then_some(Graph::ZERO);
        Self {
            system,
            sources: Sources::default(),
            specials: Vec::new(),
            unrolled: None,
        }
    }
}

pub struct Evaluator<'a> {
    graph: Graph,
    sources: Sources,
    definitions: &'a Definitions<'a>,
    system: &'a System<'a>,
    frame: Frame<'a>,
    /// The condition under which the current call, or iteration of an open loop, happens.
    outer: Id,
    /// Each open loop's variable, and the flag under which that loop is reached.
    loops: Vec<(Id, Id)>,
    /// The functions being inlined.
    calls: Vec<&'a syn::Signature>,
    /// The expression that errors point at.
    site: &'a Expr,
    /// Whether this evaluation is the one that Rust would run, rather than a look ahead or back.
    recording: bool,
    requirements: Vec<Effect>,
    reads: Vec<Read>,
    /// The lists whose tails must be read, each with the entries that the state has for one site.
    watches: Vec<(Watch, i64)>,
    /// The lists of parameters that the user has cut short on purpose.
    shortened: Vec<Rc<str>>,
    /// Those of a Lagrangian, each with its time.
    transforms: Vec<(Id, Transform)>,
    /// ∂H/∂p, if a force or an integrand needs it.
    velocities: Option<Velocities>,
    /// The layout of the force or the flow that is being evaluated, and its depth among the `calls`.
    scattered: Option<(entries::Sizes, usize)>,
    /// See [`Model::specials`].
    specials: Vec<(Path, Ident)>,
    /// The placeholders for those arguments of stated derivatives that never change.
    constant_arguments: Vec<Id>,
    unrolled: Option<Unrolled>,
    /// How often data has been met whose use would mislead: a collection that is no list, or an index of unknown type into a matrix.
    doubts: usize,
    /// See [`Failure::wanted`].
    wanted: Option<(Request, Span)>,
    /// The functions that are left to rustc wherever their arguments are parameters.
    opaque: Vec<*const syn::Signature>,
    types: Types,
    /// The most iterations that are unrolled by choice.
    short_loop: i64,
    depth: usize,
    work: usize,
}

pub fn evaluate<'a>(
    definitions: &'a Definitions<'a>,
    system: &'a System<'a>,
    whole: &'a Expr,
) -> std::result::Result<Model, Failure> {
    let fresh = |types| Evaluator {
        graph: Graph::new(),
        sources: Sources::default(),
        definitions,
        system,
        frame: Frame::new(system.energy.function.owner, Vec::new()),
        outer: Graph::TRUE,
        loops: Vec::new(),
        calls: Vec::new(),
        site: whole,
        recording: true,
        requirements: Vec::new(),
        reads: Vec::new(),
        watches: Vec::new(),
        shortened: Vec::new(),
        transforms: Vec::new(),
        velocities: None,
        scattered: None,
        specials: Vec::new(),
        constant_arguments: Vec::new(),
        unrolled: None,
        doubts: 0,
        wanted: None,
        opaque: Vec::new(),
        types,
        short_loop: limits::SHORT_LOOP,
        depth: 0,
        work: 0,
    };
    let mut evaluator = fresh(Types::default());
    let mut model = evaluator.model();
    if model.is_ok() && evaluator.types.has_misled() {
        evaluator = fresh(evaluator.types);
        model = evaluator.model();
    }
    let wanted = evaluator.wanted;
    model.map_err(|error| Failure { error, wanted })
}

impl Evaluator<'_> {
    fn fail<T>(&self, message: impl std::fmt::Display) -> Result<T> {
        fail(self.site, message)
    }

    /// Whether the system is written as a closure.
    fn is_in_closure(&self) -> bool {
        self.system.energy.function.owner.is_none()
    }

    /// What `step` makes of each item, up to its first error.
    fn try_map<T, U>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut step: impl FnMut(&mut Self, T) -> Result<U>,
    ) -> Result<Vec<U>> {
        items.into_iter().map(|item| step(self, item)).collect()
    }

    /// Whether the `roots` are made from a node that `is_wanted`.
    fn has_node(&self, roots: &[Id], is_wanted: impl Fn(&Node) -> bool) -> bool {
        let nodes = self.graph.reachable(roots, |_| true);
        nodes.into_iter().any(|id| is_wanted(self.graph.node(id)))
    }

    fn is_exhausted(&self) -> bool {
        self.work > limits::WORK
            || self.graph.size() > limits::NODES
            || self.graph.sources.len() > limits::SOURCES
    }

    /// Runs one step of the evaluation, within the limits.
    fn nested<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.work += 1;
        if self.is_exhausted() {
            return self.fail(format!(
                "the system is too large once its helpers are inlined and its loops unrolled \
                 (the limits are {} operations, {} steps and {} parameters); write repeated \
                 terms as a loop whose bound is a field, or a length such as `q.len()`",
                limits::NODES,
                limits::WORK,
                limits::SOURCES
            ));
        }
        self.check_depth(self.depth)?;
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    fn check_depth(&self, depth: usize) -> Result<()> {
        if depth < limits::DEPTH {
            return Ok(());
        }
        self.fail(format!(
            "this is nested more than {} levels deep once helpers are inlined; compute \
             its parts with `let`, giving their types, and let fewer helpers call each other",
            limits::DEPTH
        ))
    }
}
