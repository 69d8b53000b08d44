//! Matrices of parameters, which stay expressions for rustc for as long as they can. See [`Twin`](super::value::Twin).

use std::rc::Rc;

use syn::{Ident, Path};

use super::matrix::ENTRYWISE;
use super::value::{Operator, Place, Sequence, Value};
use super::{Evaluator, Outcome};
use crate::definitions::{Length, Shape};

/// The methods and the constructors whose results have twins.
const METHODS: &[&str] = &[
    "cholesky",
    "column",
    "cross_matrix",
    "diagonal",
    "full_piv_lu",
    "inverse",
    "lu",
    "qr",
    "row",
    "solve",
    "tr_mul",
    "transpose",
    "try_inverse",
    "unwrap",
];
const CONSTRUCTORS: &[&str] = &[
    "from_diagonal",
    "from_diagonal_element",
    "from_element",
    "identity",
    "new",
    "repeat",
    "zeros",
];

fn with_twin<'a>(
    value: Value<'a>,
    twin: impl Fn(&mut Evaluator<'a>) -> Outcome<'a> + 'a,
) -> Value<'a> {
    let Value::Data(place) = &value else {
        return value;
    };
    let mut place = Place::clone(place);
    place.twin = Some(Rc::new(twin));
    place.into()
}

impl<'a> Evaluator<'a> {
    /// The twin of a value that has one, and any other value as it is.
    pub fn unfold(&mut self, value: &Value<'a>) -> Outcome<'a> {
        match value {
            Value::Data(place) => match &place.twin {
                Some(twin) => self.nested(|this| twin(this)),
                None => Ok(value.clone()),
            },
            Value::Deferred(deferred) if deferred.has_twin => self.nested(|this| {
                let mut operands = this.try_map(&deferred.operands, Self::unfold)?;
                let (first, second) = (operands.remove(0), operands.pop().unwrap_or(Value::Never));
                match deferred.operator {
                    Operator::Binary(op) => this.binary(op, first, second),
                    Operator::Choice(condition) => this.choose(condition, first, second),
                    _ => this.negate(first),
                }
            }),
            _ => Ok(value.clone()),
        }
    }

    /// The data at a place whose type is a matrix of this size.
    pub fn stored_matrix(&mut self, place: Place<'a>, size: [Length<'a>; 2]) -> Value<'a> {
        let value = place.clone().into();
        let Some(size) = self.matrix_size(size).filter(|_| place.twin.is_none()) else {
            return value;
        };
        with_twin(value, move |this| {
            let place = place.clone();
            let length = this.graph.integer((size[0] * size[1]) as i64);
            let entries = Sequence::new(length, place.steps.len(), move |this, index| {
                this.settle(this.entry_at(&place, index), Shape::Real)
            });
            this.shaped(entries, size)
        })
    }

    fn can_quote(&self, values: &[Value<'a>]) -> bool {
        values.iter().all(|value| self.quote(value).is_some())
    }

    /// A call of the function `name` of a matrix type, by this `path`.
    pub fn matrix_call(
        &mut self,
        (path, name): (&'a Path, &'a Ident),
        size: [Length<'a>; 2],
        arguments: Vec<Value<'a>>,
    ) -> Outcome<'a> {
        let size = self.matrix_size(size);
        let callee = self.root(path).ok().filter(|_| self.can_quote(&arguments));
        let Some(value) = callee.and_then(|callee| self.outside_call(callee, None, &arguments))
        else {
            return self.matrix_function(name, size, &arguments);
        };
        Ok(match CONSTRUCTORS.iter().any(|word| name == word) {
            true => with_twin(value, move |this| {
                this.matrix_function(name, size, &arguments)
            }),
            false => value,
        })
    }

    /// A method of a value that has a twin.
    pub fn twin_method(
        &mut self,
        name: &Ident,
        receiver: Value<'a>,
        arguments: Vec<Value<'a>>,
    ) -> Outcome<'a> {
        let is_quoted = self.can_quote(&arguments) && self.quote(&receiver).is_some();
        if !is_quoted || ENTRYWISE.iter().any(|word| name == word) {
            return match self.attempt(|this| this.unfold(&receiver)) {
                Ok(matrix) => self.method(name, matrix, arguments),
                Err(error) => self
                    .untyped_method(name, receiver, arguments)
                    .map_err(|_| error),
            };
        }
        let value = self.untyped_method(name, receiver.clone(), arguments.clone())?;
        let name = name.clone();
        if !METHODS.iter().any(|word| name == word) {
            return Ok(value);
        }
        Ok(with_twin(value, move |this| {
            let matrix = this.unfold(&receiver)?;
            this.method(&name, matrix, arguments.clone())
        }))
    }
}
