//! The operations that a graph is made of.

use std::sync::Arc;

use super::{
    Comparison, Function, Kind, Lookup, Method, Operation, OutsideId, Scan, Side, SourceId, Yield,
};

/// A node's place in its graph. Operands always come before their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) u32);

impl Id {
    /// That place as a number.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An `f64` that can be hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits(u64);

impl Bits {
    /// The bits of a number.
    pub fn new(value: f64) -> Self {
        Self(value.to_bits())
    }

    /// That number.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// A flat list of reals that a kernel reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Array {
    /// p or q.
    State(Side),
    /// The vector that the Hessian multiplies.
    Direction(Side),
    /// A list of parameters.
    List(SourceId),
    /// The reciprocals of a list of parameters.
    Reciprocals(SourceId),
}

impl Array {
    /// Where it comes from, if it is a list of parameters.
    pub fn source(self) -> Option<SourceId> {
        match self {
            Self::List(source) | Self::Reciprocals(source) => Some(source),
            Self::State(_) | Self::Direction(_) => None,
        }
    }
}

/// The particles in q whose near pairs are summed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Neighbourhood {
    /// The runtime's `Cutoff`.
    pub cutoff: SourceId,
    /// The index of their first real.
    pub start: Id,
    /// The number of particles.
    pub count: Id,
}

/// A base and its integer exponent.
pub type Factor = (Id, i32);

/// An operation, with the nodes that it reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)] // Those without a comment are the `Op` of that name in a program.
pub enum Node {
    Number(Bits),
    Parameter(SourceId),
    Time,
    /// A time inside the present step, which decides the switches in t. It has no derivative.
    SideTime,
    /// With variable steps, the time from which the time coordinate counts.
    Epoch,
    /// The λ of a generating function.
    Lambda,
    /// The step size h.
    Step,
    /// An entry of a list, or 0 outside it.
    Load(Array, Id),
    /// An integer as a real.
    Cast(Id),
    Add(Id, Id),
    /// A coefficient times powers of bases, in the order of their ids.
    Product(Bits, Vec<Factor>),
    Call(Function, Id),
    Powf(Id, Id),
    /// A real to an integer power that is known only at run time.
    Powi(Id, Id),
    Atan2(Id, Id),
    Hypot(Id, Id),
    Outside(OutsideId, Vec<Id>),
    /// A derivative of the runtime's `Table`, with an order for each axis. The operands are the point, and then the indices that lead to it.
    Tabulated(SourceId, Vec<u8>, Vec<Id>),
    /// The sum of the second node over all values of the first, a `Variable`.
    Sum(Id, Id),
    /// An entry of a loop that carries values.
    Scan(Arc<Scan>, Yield),
    /// Such an entry inside its loop: the `Variable`, a serial number, and the inputs that reach it.
    Carry(Id, u32, u8),
    /// The value out of a scan that yields all, when the iteration of this `Variable` begins.
    History(Id, Id),
    Select(Id, Id, Id),
    /// The value that a mutable variable has when an iteration begins.
    Placeholder(u32, Kind),

    // Machine operations, which are never simplified or differentiated.
    Mul(Id, Id),
    Div(Id, Id),
    Sub(Id, Id),
    Neg(Id),
    MulAdd(Id, Id, Id),
    Rsqrt(Id),
    /// The reciprocal of the first node, whose `Rsqrt` is the second.
    RecipBeside(Id, Id),
    SinCos(Id),
    /// Two of those, worked out side by side.
    SinCosBeside(Id, Id),
    /// The sine (0 and 2) or the cosine (1 and 3) out of either.
    Part(Id, usize),

    /// An integer constant plus multiples of other integers, in the order of their ids.
    Linear(i64, Vec<(Id, i64)>),
    /// The number of elements in `p`, when its type leaves that open.
    Count,
    /// A loop's serial number and its count. The variable runs from 0 to just below the count.
    Variable(u32, Id),
    /// An integer out of the system, with the indices that lead to it.
    Integer(SourceId, Vec<Id>),
    /// How many leading entries of a watched list the energy reads.
    Reached(usize),
    Arithmetic(Operation, Id, Id),
    /// A function of the runtime's `Typed`.
    Typed(Method, Vec<Id>),
    /// The least value of a `Variable` at which a flag holds, or else its count.
    First(Id, Id),
    /// An integer out of the candidate pairs. They change with q, but only in pairs that add nothing.
    Near(Lookup, Neighbourhood, Id),

    Truth(bool),
    Compare(Comparison, Id, Id),
    Not(Id),
    And(Id, Id),
    Or(Id, Id),
}

impl Node {
    /// The nodes that it reads.
    pub fn operands(&self) -> Vec<Id> {
        use Node::*;
        match *self {
            Number(_) | Parameter(_) | Time | SideTime | Epoch | Lambda | Step
            | Placeholder(..) | Count | Reached(_) | Truth(_) => Vec::new(),
            Load(_, a)
            | Cast(a)
            | Call(_, a)
            | Neg(a)
            | Rsqrt(a)
            | SinCos(a)
            | Part(a, _)
            | Variable(_, a)
            | Carry(a, ..)
            | Near(_, _, a)
            | Not(a) => vec![a],
            Add(a, b)
            | Powf(a, b)
            | Powi(a, b)
            | Atan2(a, b)
            | Hypot(a, b)
            | Sum(a, b)
            | History(a, b)
            | First(a, b)
            | Mul(a, b)
            | Div(a, b)
            | RecipBeside(a, b)
            | SinCosBeside(a, b)
            | Sub(a, b)
            | Arithmetic(_, a, b)
            | Compare(_, a, b)
            | And(a, b)
            | Or(a, b) => vec![a, b],
            Select(a, b, c) | MulAdd(a, b, c) => vec![a, b, c],
            Product(_, ref factors) => factors.iter().map(|factor| factor.0).collect(),
            Linear(_, ref terms) => terms.iter().map(|term| term.0).collect(),
            Integer(_, ref all)
            | Typed(_, ref all)
            | Outside(_, ref all)
            | Tabulated(_, _, ref all) => all.clone(),
            Scan(ref scan, _) => scan.operands(),
        }
    }
}
