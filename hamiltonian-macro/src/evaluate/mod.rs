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
mod expression;
mod iterators;
mod loops;
mod matrix;
mod methods;
mod operators;
mod outside;
mod pairs;
mod patterns;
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

use proc_macro2::Span;
use quote::ToTokens;
use syn::{Error, Expr, Ident, Path, Result};

use crate::constraints::Row;
use crate::graph::{Array, Effect, Graph, Id, Node, Operation, Routine, Side};
use crate::legendre::Transform;
use crate::limits;
use crate::parts::Request;
use crate::poisson::Bracket;
use crate::program::{Container, Length, Program};
use crate::validate::{Entry, Role, System};
use checks::{Read, Watch};
pub use loops::Unrolled;
use scope::Frame;
use value::{Sequence, Value};

/// The functions of a system as nodes of one graph.
pub struct Model {
    pub graph: Graph,
    /// The number of reals in p.
    pub length: Id,
    pub energy: Id,
    /// Only a Lagrangian has one.
    pub transform: Option<Transform>,
    /// Only a Poisson system has one.
    pub bracket: Option<Bracket>,
    pub invariants: Vec<Id>,
    pub constraints: Vec<Vec<Row>>,
    /// K = g·(H + pₜ), with pₜ and t − t₀ stored after p and q.
    pub extended: Option<Id>,
    /// What `check` does, in order.
    pub checks: Vec<Routine>,
    /// The paths that have been taken for special functions, each with the name of that.
    pub specials: Vec<(Path, Ident)>,
    /// The loop that makes up much of the graph, if there is one.
    pub unrolled: Option<Unrolled>,
    /// Whether rustc might refuse the generated code, because that relies on a type or a function that the macro cannot see.
    pub has_guessed: bool,
}

pub struct Failure {
    pub error: Error,
    /// The type from another block that would mend it, and the call of its method.
    pub wanted: Option<(Request, Span)>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self {
            error,
            wanted: None,
        }
    }
}

impl Model {
    /// H = 0, which stands in for a system that has an error.
    pub fn empty(has_time_scale: bool) -> Self {
        let mut graph = Graph::new();
        Self {
            length: graph.insert(Node::Count),
            graph,
            energy: Graph::ZERO,
            transform: None,
            bracket: None,
            invariants: Vec::new(),
            constraints: Vec::new(),
            extended: has_time_scale.then_some(Graph::ZERO),
            checks: Vec::new(),
            specials: Vec::new(),
            unrolled: None,
            has_guessed: false,
        }
    }
}

pub struct Evaluator<'a> {
    graph: Graph,
    program: &'a Program<'a>,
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
    /// See [`Model::specials`].
    specials: Vec<(Path, Ident)>,
    /// The placeholders for those arguments of stated derivatives that never change.
    constant_arguments: Vec<Id>,
    unrolled: Option<Unrolled>,
    has_guessed: bool,
    /// How often a field or a result of unknown type has been taken for a list, or for a single index into a matrix.
    doubts: usize,
    /// See [`Failure::wanted`].
    wanted: Option<(Request, Span)>,
    /// The functions that are left to rustc wherever their arguments are parameters.
    opaque: Vec<*const syn::Signature>,
    /// The most iterations that are unrolled by choice.
    short_loop: i64,
    depth: usize,
    work: usize,
}

pub fn evaluate<'a>(
    program: &'a Program<'a>,
    system: &'a System<'a>,
    whole: &'a Expr,
) -> std::result::Result<Model, Failure> {
    let mut evaluator = Evaluator {
        graph: Graph::new(),
        program,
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
        specials: Vec::new(),
        constant_arguments: Vec::new(),
        unrolled: None,
        has_guessed: false,
        doubts: 0,
        wanted: None,
        opaque: Vec::new(),
        short_loop: limits::SHORT_LOOP,
        depth: 0,
        work: 0,
    };
    evaluator.model().map_err(|error| Failure {
        error,
        wanted: evaluator.wanted,
    })
}

/// The layout of p and q.
#[derive(Clone)]
struct Sizes {
    /// The container and the number of elements at each level, outermost first.
    counts: Vec<(Container, Id)>,
    /// The number of reals from each level down, and then 1.
    lengths: Vec<Id>,
}

impl Sizes {
    fn length(&self, level: usize) -> Id {
        self.lengths[level.min(self.counts.len())]
    }
}

impl<'a> Evaluator<'a> {
    fn model(&mut self) -> Result<Model> {
        let system = self.system;
        let sizes = self.sizes()?;
        let length = sizes.length(0);
        if self
            .graph
            .as_integer(length)
            .is_some_and(|n| n <= limits::UNROLLED_LENGTH as i64)
        {
            self.short_loop = limits::UNROLLED_LENGTH as i64;
        }
        let time = self.graph.insert(Node::Time);
        let energy = self.energy(&sizes, time)?;
        let bracket = (system.bracket.as_ref()).map(|entry| self.bracket(entry, &sizes, time));
        let (bracket, constraints) = (bracket.transpose()?, self.constraints(&sizes)?);
        let coverage = self.coverage(sizes.counts.first().map(|level| level.1), length);
        let invariants = system
            .invariants
            .iter()
            .map(|entry| self.enter(entry, &sizes, time));
        let invariants = invariants.collect::<Result<_>>()?;
        let extended = system
            .time_scale
            .as_ref()
            .map(|scale| self.extend(scale, &sizes));
        let extended = extended.transpose()?;
        Ok(Model {
            checks: [self.requirements()].into_iter().chain(coverage).collect(),
            transform: self.transforms.drain(..).next().map(|known| known.1),
            unrolled: self
                .unrolled
                .take()
                .filter(|unrolled| 4 * unrolled.nodes > self.graph.size()),
            graph: std::mem::replace(&mut self.graph, Graph::new()),
            has_guessed: self.has_guessed || !self.specials.is_empty(),
            specials: std::mem::take(&mut self.specials),
            length,
            energy,
            bracket,
            constraints,
            invariants,
            extended,
        })
    }

    fn sizes(&mut self) -> Result<Sizes> {
        let (mut counts, mut lengths) = (Vec::new(), vec![self.graph.integer(1)]);
        for &(container, length) in self.system.levels.iter().rev() {
            let count = match length {
                Length::Open => self.graph.insert(Node::Count),
                _ => self.length(length)?,
            };
            counts.insert(0, (container, count));
            lengths.insert(0, self.graph.arithmetic(Operation::Mul, count, lengths[0]));
        }
        Ok(Sizes { counts, lengths })
    }

    /// H at the symbolic state.
    fn energy(&mut self, sizes: &Sizes, time: Id) -> Result<Id> {
        match self.system.is_lagrangian() {
            true => self
                .transform(sizes, time)
                .map(|transform| transform.energy),
            false => self.enter(&self.system.energy, sizes, time),
        }
    }

    /// Evaluates one of the system's functions there.
    fn enter(&mut self, entry: &Entry<'a>, sizes: &Sizes, time: Id) -> Result<Id> {
        let mut velocity = Value::Never;
        if entry.roles.contains(&Role::Velocity) {
            let velocities = self.transform(sizes, time)?.velocities;
            velocity = self.as_coordinates(&velocities, sizes, 0);
        }
        self.enter_with(entry, sizes, time, velocity)
    }

    fn enter_with(
        &mut self,
        entry: &Entry<'a>,
        sizes: &Sizes,
        time: Id,
        velocity: Value<'a>,
    ) -> Result<Id> {
        let value = self.call_entry(entry, sizes, time, velocity)?;
        self.real(&value)
    }

    fn call_entry(
        &mut self,
        entry: &Entry<'a>,
        sizes: &Sizes,
        time: Id,
        velocity: Value<'a>,
    ) -> Result<Value<'a>> {
        let start = self.graph.integer(0);
        let arguments = entry.roles.iter().map(|role| match *role {
            Role::System => Ok(self.system_value()),
            Role::State(side) => self.coordinates(Array::State(side), sizes, 0, start),
            Role::Direction => self.coordinates(Array::Direction(Side::Q), sizes, 0, start),
            Role::Velocity => Ok(velocity.clone()),
            Role::Time => Ok(Value::Real(time)),
        });
        let arguments = arguments.collect::<Result<_>>()?;
        self.inline(entry.function, arguments, &[])
    }

    /// The part of p or q at one level whose first real has index `start`.
    fn coordinates(
        &mut self,
        array: Array,
        sizes: &Sizes,
        level: usize,
        start: Id,
    ) -> Result<Value<'a>> {
        let Some(&(container, count)) = sizes.counts.get(level) else {
            self.note_in_range(None, start);
            return Ok(Value::Real(self.graph.insert(Node::Load(array, start))));
        };
        let (side, name) = match (array, self.system.bracket.is_some()) {
            (Array::State(side), false) => (side, side.name()),
            _ => (Side::Q, "z"),
        };
        let sizes = sizes.clone();
        let sequence = Sequence::new(count, 0, move |this, index| {
            if level == 0 {
                this.note_read(name.into(), Some(side), count, index);
            }
            let offset = this
                .graph
                .arithmetic(Operation::Mul, index, sizes.length(level + 1));
            let start = this.graph.plus(start, offset);
            this.coordinates(array, &sizes, level + 1, start)
        });
        let sequence = sequence.covering((level == 0).then(|| name.into()));
        match container {
            Container::Vector => self.vector(sequence),
            _ => Ok(sequence.into()),
        }
    }

    /// K = g·(H + pₜ).
    fn extend(&mut self, scale: &Entry<'a>, sizes: &Sizes) -> Result<Id> {
        let last = |side| Node::Load(Array::State(side), sizes.length(0));
        let [momentum, elapsed] = Side::BOTH.map(|side| self.graph.insert(last(side)));
        let epoch = self.graph.insert(Node::Epoch);
        let time = self.graph.add(epoch, elapsed);
        let g = self.enter(scale, sizes, time)?;
        // The energy's requirements are on record already, and hold for this copy of it too.
        let known = self.requirements.len();
        let energy = self.energy(sizes, time)?;
        self.requirements.truncate(known);
        let sum = self.graph.add(energy, momentum);
        Ok(self.graph.mul(g, sum))
    }

    fn fail<T>(&self, message: impl std::fmt::Display) -> Result<T> {
        fail(self.site, message)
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

fn fail<T>(at: impl ToTokens, message: impl std::fmt::Display) -> Result<T> {
    Err(Error::new_spanned(at, message))
}
