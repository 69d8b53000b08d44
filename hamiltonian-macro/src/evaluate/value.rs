//! What an expression evaluates to while the state is still symbolic.

use std::rc::Rc;

use hamiltonian_compiler::graph::Id;
use syn::{BinOp, Expr, ExprClosure, ItemImpl, ItemStruct, Path};

use super::integers::Integer;
use super::scope::Variable;
use super::{Evaluator, Outcome};
use crate::definitions::Container;
use crate::sources::{Root, Step};

#[derive(Clone)]
pub enum Value<'a> {
    /// No value: a variable not yet assigned, or an expression that jumps away.
    Never,
    Real(Id),
    Integer(Integer),
    Bool(Id),
    List(Rc<List<'a>>),
    Sequence(Rc<Sequence<'a>>),
    Stream(Rc<Stream<'a>>),
    /// A start, which stands for any item, and an end that is not included.
    Range(Option<Integer>, Option<Id>),
    Closure(Rc<Closure<'a>>),
    Function(&'a Path),
    /// Data whose type the macro cannot see, or a struct. Its use decides what it is.
    Data(Rc<Place<'a>>),
    /// An operation on such data, waiting for a use that tells integers from reals.
    Deferred(Rc<Deferred<'a>>),
}

/// Elements that are held one by one.
pub struct List<'a> {
    pub container: Container,
    pub items: Vec<Value<'a>>,
    depth: usize,
}

pub type Item<'a> = Rc<dyn Fn(&mut Evaluator<'a>, Id) -> Outcome<'a> + 'a>;

/// Elements that are worked out on demand, from an index that may be symbolic.
#[derive(Clone)]
pub struct Sequence<'a> {
    pub container: Container,
    pub length: Id,
    pub item: Item<'a>,
    /// The name of the list whose every entry the sequence visits, if there is one.
    pub whole: Option<Rc<str>>,
    /// Where it is stored, if it is a list of parameters.
    pub place: Option<Place<'a>>,
    pub depth: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Adapter {
    Map,
    Filter,
    FlatMap,
    /// A filter with no function: each element of the source is a condition and the item that it lets pass.
    Flagged,
}

/// An iterator whose elements have no index, because it filters or flattens.
pub struct Stream<'a> {
    pub source: Value<'a>,
    pub adapter: Adapter,
    pub function: Value<'a>,
    pub depth: usize,
}

pub struct Closure<'a> {
    pub syntax: &'a ExprClosure,
    pub captured: Vec<Variable<'a>>,
    pub owner: Option<&'a ItemImpl>,
    pub depth: usize,
}

/// A path into data that rustc will evaluate.
#[derive(Clone)]
pub struct Place<'a> {
    pub root: Root,
    pub steps: Vec<Step>,
    /// One node for each [`Step::Index`].
    pub indices: Vec<Id>,
    /// The struct in the block that is the type of the data.
    pub definition: Option<&'a ItemStruct>,
    /// Or else the path of its type, if that is visible.
    pub ty: Option<&'a Path>,
    /// The entries, if the data is known to be a matrix.
    pub twin: Option<Twin<'a>>,
}

/// A matrix of parameters is left to rustc, which has all its methods, until it meets the state. This then works it out.
pub type Twin<'a> = Rc<dyn Fn(&mut Evaluator<'a>) -> Outcome<'a> + 'a>;

#[derive(Clone)]
pub enum Operator {
    Binary(BinOp),
    Neg,
    Not,
    Method(syn::Ident),
    /// The first operand where the condition holds, and the second elsewhere.
    Choice(Id),
}

pub struct Deferred<'a> {
    pub operator: Operator,
    pub operands: Vec<Value<'a>>,
    pub site: &'a Expr,
    /// The condition under which Rust gets there.
    pub reach: Id,
    /// It divides somewhere, so integers and reals would give different results.
    pub divides: bool,
    /// A matrix is among its operands.
    pub has_twin: bool,
    pub depth: usize,
}

impl Deferred<'_> {
    /// Whether only integers and `bool`s have its operator.
    pub fn is_bitwise(&self) -> bool {
        use BinOp::{BitAnd, BitOr, BitXor, Shl, Shr};
        matches!(
            self.operator,
            Operator::Not | Operator::Binary(BitAnd(_) | BitOr(_) | BitXor(_) | Shl(_) | Shr(_))
        )
    }
}

/// The depth of a value that holds these.
pub fn depth_above<'v, 'a: 'v>(values: impl IntoIterator<Item = &'v Value<'a>>) -> usize {
    1 + values.into_iter().map(Value::depth).max().unwrap_or(0)
}

impl<'a> Value<'a> {
    pub fn list(container: Container, items: Vec<Self>) -> Self {
        let depth = depth_above(&items);
        Self::List(Rc::new(List {
            container,
            items,
            depth,
        }))
    }

    pub fn tuple(items: Vec<Self>) -> Self {
        Self::list(Container::Tuple, items)
    }

    pub fn unit() -> Self {
        Self::tuple(Vec::new())
    }

    pub fn reals(container: Container, ids: impl IntoIterator<Item = Id>) -> Self {
        Self::list(container, ids.into_iter().map(Self::Real).collect())
    }

    pub fn stream(source: Self, adapter: Adapter, function: Self) -> Self {
        Self::Stream(Rc::new(Stream {
            depth: depth_above([&source, &function]),
            source,
            adapter,
            function,
        }))
    }

    pub fn depth(&self) -> usize {
        match self {
            Self::List(list) => list.depth,
            Self::Sequence(sequence) => sequence.depth,
            Self::Stream(stream) => stream.depth,
            Self::Closure(closure) => closure.depth,
            Self::Deferred(deferred) => deferred.depth,
            Self::Data(place) => place.steps.len(),
            _ => 0,
        }
    }

    pub fn container(&self) -> Option<Container> {
        match self {
            Self::List(list) => Some(list.container),
            Self::Sequence(sequence) => Some(sequence.container),
            _ => None,
        }
    }

    pub fn is_vector(&self) -> bool {
        self.container() == Some(Container::Vector)
    }

    pub fn is_matrix(&self) -> bool {
        use Container::{Cholesky, Matrix};
        matches!(self.container(), Some(Matrix(_) | Cholesky(_)))
    }

    /// Whether it is untyped, but can be worked out as a matrix or a vector.
    pub fn has_twin(&self) -> bool {
        match self {
            Self::Data(place) => place.twin.is_some(),
            Self::Deferred(deferred) => deferred.has_twin,
            _ => false,
        }
    }

    pub fn is_untyped(&self) -> bool {
        matches!(self, Self::Data(_) | Self::Deferred(_))
    }

    /// What to call the value in a message.
    pub fn noun(&self) -> &'static str {
        match (self, self.container()) {
            (_, Some(Container::Tuple)) => "a tuple",
            (_, Some(Container::Vector)) => "a vector",
            (_, Some(Container::Array)) => "a list",
            _ if self.is_matrix() || self.has_twin() => "a matrix",
            (Self::Real(_), _) => "an `f64`",
            (Self::Integer(..), _) => "an integer",
            (Self::Bool(_), _) => "a `bool`",
            (Self::Stream(_), _) => "a filtered or flattened iterator",
            (Self::Range(..), _) => "a range",
            (Self::Closure(_) | Self::Function(_), _) => "a function",
            (Self::Data(place), _) if place.definition.is_some() => "a struct",
            (Self::Data(_) | Self::Deferred(_), _) => "a parameter of no type that the macro knows",
            _ => "no value",
        }
    }
}

impl<'a> Sequence<'a> {
    /// A list whose elements `item` works out from values at most `depth` deep.
    pub fn new(
        length: Id,
        depth: usize,
        item: impl Fn(&mut Evaluator<'a>, Id) -> Outcome<'a> + 'a,
    ) -> Self {
        Self {
            container: Container::Array,
            length,
            item: Rc::new(item),
            whole: None,
            place: None,
            depth: depth + 1,
        }
    }

    /// `function` of each element of a `source`. It holds values at most `depth` deep.
    pub fn mapped(
        source: &Rc<Self>,
        depth: usize,
        function: impl Fn(&mut Evaluator<'a>, Value<'a>) -> Outcome<'a> + 'a,
    ) -> Self {
        let (source, depth) = (source.clone(), source.depth.max(depth));
        Self::new(source.length, depth, move |this, index| {
            let item = this.item(&source, index)?;
            function(this, item)
        })
    }

    pub fn as_array(&self) -> Value<'a> {
        self.clone().inside(Container::Array).into()
    }

    pub fn covering(self, whole: Option<Rc<str>>) -> Self {
        Self { whole, ..self }
    }

    pub fn inside(self, container: Container) -> Self {
        Self { container, ..self }
    }
}

impl<'a> From<Place<'a>> for Value<'a> {
    fn from(place: Place<'a>) -> Self {
        Self::Data(Rc::new(place))
    }
}

impl<'a> From<Sequence<'a>> for Value<'a> {
    fn from(sequence: Sequence<'a>) -> Self {
        Self::Sequence(Rc::new(sequence))
    }
}
