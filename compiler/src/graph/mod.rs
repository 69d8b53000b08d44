//! The expression graph: an arena in which equal expressions are one node.
//!
//! The constructors in the submodules simplify as they build. A loop is a `Sum` over a `Variable`
//! of its own, or a `Scan` over one, so the size of a graph does not depend on the size of the system.

mod algebra;
mod effect;
mod function;
mod holes;
mod integer;
mod logic;
pub mod matrix;
mod node;
mod outside;
mod pieces;
mod progression;
mod rewrite;
mod scan;
pub(crate) mod skew;
mod source;
pub mod special;
mod written;

use std::collections::{HashMap, HashSet};

pub use crate::program::{
    Comparison, Function, Kind, Lookup, Method, Operation, OutsideId, Side, SourceId,
};
pub(crate) use crate::{Sharp, Switch};
pub use effect::{Action, Effect, Routine};
pub use node::{Array, Bits, Factor, Id, Neighbourhood, Node};
pub use outside::Outside;
pub use progression::{Progression, STRIP};
pub use scan::{Carried, Scan, Yield};
pub use source::{Reading, Source};
pub use written::Arithmetic;

/// The inputs that a node can depend on, as bits.
pub mod input {
    /// The momenta.
    pub const P: u8 = 1;
    /// The positions.
    pub const Q: u8 = 2;
    /// The time, or its side.
    pub const TIME: u8 = 4;
    /// λ, h, the vector that the Hessian multiplies, or a placeholder.
    pub const OTHER: u8 = 8;
    /// The length of a list of parameters.
    pub const LENGTH: u8 = 16;
    /// All that changes along an orbit.
    pub const STATE: u8 = P | Q | TIME;
}

/// A node, and what follows from its operands.
struct Entry {
    node: Node,
    kind: Kind,
    inputs: u8,
    /// The loop variables that the node depends on, outermost first.
    variables: Vec<Id>,
    /// Those of them whose carried values it reads, so that it exists only inside their scans.
    scans: Vec<Id>,
    /// The longest chain of operations below the node.
    depth: u32,
    /// The node is never below zero.
    nonnegative: bool,
    /// The node grows like an exponential, so that it overflows at ordinary arguments.
    exponential: bool,
}

/// How many nodes, sources and functions a graph has had at some time.
#[derive(Clone, Copy)]
pub struct Extent([usize; 3]);

/// Expressions in the state, the time and the parameters of one system.
pub struct Graph {
    entries: Vec<Entry>,
    ids: HashMap<Node, Id>,
    /// One for each [`SourceId`].
    pub sources: Vec<Source>,
    /// One for each [`OutsideId`].
    pub outsides: Vec<Outside>,
    /// Indices into a list of parameters, or into the state (`None`), that the checks prove to be in range on
    /// every iteration of their innermost loop.
    pub in_range: HashSet<(Option<SourceId>, Id)>,
    /// The simple form of each node that is as the user has [`written`] it.
    simple_forms: HashMap<Id, Id>,
    /// The nodes that only those forms have added.
    spare: Vec<Id>,
    /// The choices that `clamp` has made.
    clamps: HashSet<Id>,
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Graph {
    /// The flag that never holds.
    pub const FALSE: Id = Id(0);
    /// The one that always does.
    pub const TRUE: Id = Id(1);
    /// The real 0.
    pub const ZERO: Id = Id(2);
    /// The real 1.
    pub const ONE: Id = Id(3);

    /// A graph with only those four nodes.
    pub fn new() -> Self {
        let mut graph = Self {
            entries: Vec::new(),
            ids: HashMap::new(),
            sources: Vec::new(),
            outsides: Vec::new(),
            in_range: HashSet::new(),
            simple_forms: HashMap::new(),
            spare: Vec::new(),
            clamps: HashSet::new(),
        };
        graph.insert(Node::Truth(false));
        graph.insert(Node::Truth(true));
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    /// Adds a node just as it is.
    pub fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let id = Id(self.entries.len() as u32);
        let (mut inputs, mut variables, mut depth) = (self.own_inputs(&node), Vec::new(), 0);
        let mut scans = Vec::new();
        for operand in node.operands() {
            let entry = self.entry(operand);
            inputs |= entry.inputs;
            variables.extend(&entry.variables);
            scans.extend(&entry.scans);
            depth = depth.max(entry.depth + 1);
        }
        match node {
            Node::Variable(..) => variables.push(id),
            Node::Sum(variable, _) | Node::First(variable, _) => {
                variables.retain(|&other| other != variable)
            }
            Node::Carry(variable, ..) => scans.push(variable),
            Node::Scan(ref scan, _) => {
                variables.retain(|&other| other != scan.variable);
                scans.retain(|&other| other != scan.variable);
            }
            Node::Load(..) => depth = 0,
            _ => {}
        }
        for list in [&mut variables, &mut scans] {
            list.sort();
            list.dedup();
        }
        self.entries.push(Entry {
            kind: self.kind_of(&node),
            nonnegative: self.never_negative(&node),
            exponential: self.grows_exponentially(&node),
            node: node.clone(),
            inputs,
            variables,
            scans,
            depth,
        });
        self.ids.insert(node, id);
        id
    }

    fn own_inputs(&self, node: &Node) -> u8 {
        match *node {
            Node::Load(Array::State(Side::P), _) => input::P,
            Node::Load(Array::State(Side::Q), _) => input::Q,
            Node::Time | Node::SideTime => input::TIME,
            Node::Load(Array::Direction(_), _)
            | Node::Lambda
            | Node::Step
            | Node::Placeholder(..) => input::OTHER,
            Node::Carry(_, _, inputs) => inputs,
            Node::Integer(source, _) if self.source(source).reading == Reading::Length => {
                input::LENGTH
            }
            _ => 0,
        }
    }

    fn kind_of(&self, node: &Node) -> Kind {
        use Method::{Confusion, Order, Overflow, Rounding, Saturated};
        use Node::*;
        match *node {
            Integer(source, _)
                if matches!(self.source(source).reading, Reading::Typed | Reading::Type) =>
            {
                Kind::Typed
            }
            Linear(..) | Count | Variable(..) | Integer(..) | Reached(_) | Arithmetic(..)
            | Near(..) | First(..) => Kind::Integer,
            Placeholder(_, kind) => kind,
            Typed(Confusion | Order | Overflow | Rounding | Saturated, _) => Kind::Integer,
            Typed(..) => Kind::Typed,
            Select(_, a, _) | Not(a) => self.kind(a),
            Compare(_, a, _) if self.kind(a) == Kind::Real => Kind::Mask,
            And(a, b) | Or(a, b) if self.kind(a) != self.kind(b) => Kind::Mask,
            And(a, _) | Or(a, _) => self.kind(a),
            Truth(_) | Compare(..) => Kind::Flag,
            _ => Kind::Real,
        }
    }

    fn never_negative(&self, node: &Node) -> bool {
        use Node::*;
        let sure = |id| self.is_nonnegative(id);
        match *node {
            Number(value) => value.get() >= 0.0,
            Product(coefficient, ref factors) => {
                coefficient.get() >= 0.0 && factors.iter().all(|&(a, k)| k % 2 == 0 || sure(a))
            }
            Linear(constant, ref terms) => {
                constant >= 0 && terms.iter().all(|&(a, k)| k > 0 && sure(a))
            }
            Mul(a, b) if a == b => true,
            Arithmetic(Operation::Max, a, b) => sure(a) || sure(b),
            Arithmetic(Operation::Shl, ..) => false,
            Add(a, b) | Mul(a, b) | Div(a, b) | Select(_, a, b) | Arithmetic(_, a, b) => {
                sure(a) && sure(b)
            }
            Sum(_, a) | Cast(a) | Powf(a, _) => sure(a),
            Call(function, _) => function.is_nonnegative(),
            Integer(source, _) => matches!(
                self.source(source).reading,
                Reading::Length | Reading::Width
            ),
            Hypot(..) | Count | Variable(..) | Near(..) => true,
            _ => false,
        }
    }

    fn grows_exponentially(&self, node: &Node) -> bool {
        use Function::{Abs, Cosh, Exp, ExpM1, Sinh, Sqrt};
        let grows = |id| self.is_exponential(id);
        match *node {
            Node::Call(Exp | ExpM1 | Cosh | Sinh, x) => !self.is_fixed(x),
            Node::Powf(x, y) => !self.is_fixed(y) || grows(x),
            Node::Product(_, ref factors) => factors.iter().any(|&(a, k)| k > 0 && grows(a)),
            Node::Add(a, b) | Node::Select(_, a, b) => grows(a) || grows(b),
            Node::Sum(_, a) | Node::Call(Abs | Sqrt, a) => grows(a),
            _ => false,
        }
    }

    fn entry(&self, id: Id) -> &Entry {
        &self.entries[id.0 as usize]
    }

    /// The number of nodes, but for those that are only written forms.
    pub fn size(&self) -> usize {
        self.entries.len() - self.spare.len()
    }

    /// How far it has grown, for [`truncate`](Self::truncate).
    pub fn extent(&self) -> Extent {
        Extent([self.entries.len(), self.sources.len(), self.outsides.len()])
    }

    /// Forgets all that has been added since.
    pub fn truncate(&mut self, Extent([nodes, sources, outsides]): Extent) {
        for (id, entry) in (nodes as u32..).map(Id).zip(self.entries.drain(nodes..)) {
            self.ids.remove(&entry.node);
            self.clamps.remove(&id);
        }
        let is_kept = |id: &Id| (id.0 as usize) < nodes;
        self.simple_forms
            .retain(|written, simple| is_kept(written) && is_kept(simple));
        self.spare.truncate(self.spare.partition_point(is_kept));
        self.in_range
            .retain(|(table, at)| is_kept(at) && table.is_none_or(|table| table.0 < sources));
        self.sources.truncate(sources);
        self.outsides.truncate(outsides);
    }

    /// The operation of a node.
    pub fn node(&self, id: Id) -> &Node {
        &self.entry(id).node
    }

    /// Its type.
    pub fn kind(&self, id: Id) -> Kind {
        self.entry(id).kind
    }

    /// The longest chain of operations below it.
    pub fn depth(&self, id: Id) -> u32 {
        self.entry(id).depth
    }

    /// The loop variables that it depends on, outermost first.
    pub fn variables(&self, id: Id) -> &[Id] {
        &self.entry(id).variables
    }

    /// The variables of the scans that the node cannot leave, outermost first.
    pub fn scans_around(&self, id: Id) -> &[Id] {
        &self.entry(id).scans
    }

    pub(crate) fn is_nonnegative(&self, id: Id) -> bool {
        self.entry(id).nonnegative
    }

    pub(crate) fn is_exponential(&self, id: Id) -> bool {
        self.entry(id).exponential
    }

    /// Whether the node depends on any of the [`input`] bits.
    pub fn reads(&self, id: Id, inputs: u8) -> bool {
        self.entry(id).inputs & inputs != 0
    }

    /// Whether the node is the same in every call of a kernel.
    pub fn is_fixed(&self, id: Id) -> bool {
        !self.reads(id, input::STATE | input::OTHER)
    }

    /// Whether the node is fixed and outside all loops, so that it can be worked out once.
    pub fn is_constant(&self, id: Id) -> bool {
        self.is_fixed(id) && self.variables(id).is_empty()
    }

    /// The variable of a new loop.
    pub fn variable(&mut self, count: Id) -> Id {
        self.insert(Node::Variable(self.entries.len() as u32, count))
    }

    /// How many times the variable's loop runs.
    pub fn count_of(&self, variable: Id) -> Id {
        self.node(variable).operands()[0]
    }

    /// A new node that stands for a value which comes later.
    pub fn placeholder(&mut self, kind: Kind) -> Id {
        self.insert(Node::Placeholder(self.entries.len() as u32, kind))
    }

    /// The roots and all below them, operands first. The search visits only nodes that it may
    /// `enter`.
    pub fn reachable(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Vec<Id> {
        let (mut stack, mut seen, mut found) = (roots.to_vec(), HashSet::new(), Vec::new());
        while let Some(id) = stack.pop() {
            if seen.insert(id) && enter(id) {
                found.push(id);
                stack.extend(self.node(id).operands());
            }
        }
        found.sort();
        found
    }
}
