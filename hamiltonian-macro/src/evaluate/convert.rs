//! Values as the type that their use, an annotation or a cast asks for.

use hamiltonian_compiler::graph::{Comparison, Graph, Id, Kind};
use proc_macro2::TokenStream;
use quote::quote;
use syn::{Result, Type};

use super::integers::{self, Integer};
use super::value::{Deferred, Operator, Sequence, Value};
use super::{Evaluator, Outcome};
use crate::definitions::{Container, IntegerType, Shape, type_name};

impl<'a> Evaluator<'a> {
    /// The simple form of a real.
    pub fn real(&mut self, value: &Value<'a>) -> Result<Id> {
        self.written(value).map(|id| self.graph.simple(id))
    }

    /// A real as it is written.
    pub fn written(&mut self, value: &Value<'a>) -> Result<Id> {
        match self.typed(value, Kind::Real)? {
            Value::Real(id) => Ok(id),
            Value::Integer(..) => self.fail(
                "expected an `f64`, found an integer; write `2.0` for `2`, or convert it \
             with `as f64`",
            ),
            other => self.mismatch("an `f64`", &other),
        }
    }

    pub fn as_integer(&mut self, value: &Value<'a>) -> Result<Integer> {
        match self.typed(value, Kind::Integer)? {
            Value::Integer(integer) => Ok(integer),
            other => self.mismatch("an integer", &other),
        }
    }

    fn integer_as(&mut self, value: &Value<'a>, ty: IntegerType) -> Result<Integer> {
        if let Value::Data(place) = value
            && place.definition.is_none()
        {
            return Ok(self.read_integer(place, Some(ty)));
        }
        let integer = self.as_integer(value)?;
        Ok(self.expected(integer, integers::Type::Known(ty)))
    }

    /// An integer of this type, as a node.
    pub fn integer_of(&mut self, value: &Value<'a>, ty: IntegerType) -> Result<Id> {
        self.integer_as(value, ty)
            .map(|integer| self.exact(integer))
    }

    /// An index or a length.
    pub fn integer(&mut self, value: &Value<'a>) -> Result<Id> {
        self.integer_of(value, IntegerType::USIZE)
    }

    /// A number of elements, which may be beyond any list's.
    pub fn count(&mut self, value: &Value<'a>) -> Result<Id> {
        self.integer_as(value, IntegerType::USIZE)
            .map(|integer| self.bound(integer))
    }

    pub fn condition(&mut self, value: &Value<'a>) -> Result<Id> {
        match self.typed(value, Kind::Flag)? {
            Value::Bool(id) => Ok(id),
            other => self.mismatch("a `bool`", &other),
        }
    }

    pub fn mismatch<T>(&self, expected: &str, found: &Value<'a>) -> Result<T> {
        let mut message = format!("expected {expected}, found {}", found.noun());
        if found.is_untyped() {
            message += "; give its type with `let x: … = …`";
        }
        self.fail(message)
    }

    /// Gives a value of unknown type this kind, and leaves other values alone.
    pub fn typed(&mut self, value: &Value<'a>, kind: Kind) -> Outcome<'a> {
        match value {
            Value::Data(place) if place.definition.is_none() => Ok(self.read(place, kind)),
            Value::Deferred(deferred) => self.nested(|this| this.force(deferred, kind)),
            _ => Ok(value.clone()),
        }
    }

    fn force(&mut self, deferred: &Deferred<'a>, kind: Kind) -> Outcome<'a> {
        let (site, outer) = (self.site, self.outer);
        (self.site, self.outer) = (deferred.site, self.graph.and(outer, deferred.reach));
        let kind = match (&deferred.operator, kind) {
            (Operator::Not, Kind::Real) => Kind::Flag,
            _ => kind,
        };
        let first = self.typed(&deferred.operands[0], kind)?;
        let value = match &deferred.operator {
            _ if first.is_untyped() => self.mismatch("a number", &first),
            Operator::Binary(op) => self.binary(*op, first, deferred.operands[1].clone()),
            Operator::Neg => self.negate(first),
            Operator::Not => self.not(first),
            &Operator::Choice(condition) => {
                self.choose(condition, first, deferred.operands[1].clone())
            }
            Operator::Method(name) => self.method(name, first, deferred.operands[1..].to_vec()),
        }?;
        (self.site, self.outer) = (site, outer);
        Ok(value)
    }

    /// The value of unknown type as a real, whether it is an integer or a real.
    pub fn numeric(&mut self, value: &Value<'a>) -> Result<Id> {
        match value {
            Value::Deferred(deferred) => match self.quote(value) {
                Some(root) => {
                    let whole = self.left_to_rustc(root.tokens, root.local, &[value]);
                    self.real(&whole)
                }
                None if deferred.is_bitwise() => {
                    let whole = self.as_integer(value)?;
                    Ok(self.integer_to_real(whole))
                }
                None if deferred.divides => self.fail(
                    "it is not visible whether this divides integers or reals; give the type \
                     with `let x: usize = …` or `let x: f64 = …`",
                ),
                None => {
                    self.require_exact_reals(value);
                    self.written(value)
                }
            },
            _ => self.written(value),
        }
    }

    /// Code on values of unknown type, for rustc. An operation in it might panic on a branch that is not taken.
    pub fn left_to_rustc(
        &mut self,
        code: TokenStream,
        local: bool,
        operands: &[&Value<'a>],
    ) -> Value<'a> {
        let computes = |value: &&Value| matches!(value, Value::Deferred(_));
        if operands.iter().any(computes)
            && let Some(guarded) = self.spelled(local, |_, _| Some(code.clone()))
        {
            return guarded;
        }
        self.verbatim(code, local)
    }

    /// Applies a type annotation.
    pub fn coerce(&mut self, value: Value<'a>, ty: &'a Type) -> Outcome<'a> {
        let shape = self.definitions.shape(Some(ty));
        self.nested(|this| match (&value, shape) {
            (Value::Data(place), shape) if place.definition.is_none() => {
                this.settle((**place).clone(), shape)
            }
            (Value::Real(_), Shape::Integer(..)) => this.fail(
                "this was taken for an `f64`, because the type of its terms is declared \
                 outside the block; give each its type with `as usize`",
            ),
            (Value::Real(_), Shape::Unknown(_))
                if type_name(ty).is_some_and(|name| name == "f32") =>
            {
                super::fail(ty, "systems compute in `f64`; write that here")
            }
            (Value::Deferred(_), Shape::Real) => this.typed(&value, Kind::Real),
            (Value::Deferred(_), Shape::Bool) => this.typed(&value, Kind::Flag),
            (Value::Deferred(_) | Value::Integer(_), Shape::Integer(ty)) => {
                let integer = this.as_integer(&value)?;
                Ok(Value::Integer(this.annotated(integer, ty)))
            }
            (Value::List(list), Shape::List(_, Some(element), _))
                if this.definitions.has_integer(element, 0) =>
            {
                let items = this.try_map(&list.items, |this, x| this.coerce(x.clone(), element))?;
                Ok(Value::list(list.container, items))
            }
            (Value::Sequence(list), Shape::List(_, Some(element), _))
                if this.definitions.has_integer(element, 0) =>
            {
                let mut coerced = Sequence::mapped(list, 0, |this, x| this.coerce(x, element));
                (coerced.whole, coerced.place) = (list.whole.clone(), list.place.clone());
                Ok(coerced.inside(list.container).into())
            }
            (Value::List(list), Shape::Tuple(types)) if list.items.len() == types.len() => {
                let typed = list.items.iter().zip(types);
                let items = this.try_map(typed, |this, (x, ty)| this.coerce(x.clone(), ty))?;
                Ok(Value::tuple(items))
            }
            (Value::Deferred(_), Shape::List(..)) => this.unfold(&value),
            (_, Shape::Matrix(size)) if value.container() == Some(Container::Array) => {
                let size = this.matrix_size(size);
                let from = syn::Ident::new("from", syn::spanned::Spanned::span(ty));
                this.matrix_function(&from, size, &[value])
            }
            (_, Shape::List(Container::Array, ..))
                if matches!(value.container(), Some(Container::Matrix(2..))) =>
            {
                let message =
                    "a matrix cannot become an array here; read its entries as `m[(i, j)]`";
                super::fail(ty, message)
            }
            // What `.into()` did shows only in the annotation.
            (Value::List(_) | Value::Sequence(_), Shape::List(container, ..))
                if value.container() != Some(container) =>
            {
                let sequence = Sequence::clone(&*this.sequence(&value)?);
                match container {
                    Container::Vector => this.vector(sequence),
                    _ => Ok(sequence.inside(container).into()),
                }
            }
            _ => Ok(value),
        })
    }

    pub fn cast(&mut self, value: Value<'a>, ty: &'a Type) -> Outcome<'a> {
        match (self.definitions.shape(Some(ty)), &value) {
            (Shape::Real, _) => self.widen(&value).map(Value::Real),
            (Shape::Integer(known), _) => {
                let integer = self.whole_number(&value, ty, known)?;
                let cast = self.integer_cast(integer, integers::Type::Known(known));
                Ok(Value::Integer(cast))
            }
            _ => super::fail(
                ty,
                "casts can go to `f64` and to the integer types; name one of them",
            ),
        }
    }

    /// Any number or `bool` as a real.
    pub fn widen(&mut self, value: &Value<'a>) -> Result<Id> {
        match *value {
            Value::Integer(integer) => Ok(self.integer_to_real(integer)),
            Value::Bool(id) => Ok(self.graph.select(id, Graph::ONE, Graph::ZERO)),
            _ => self.numeric(value),
        }
    }

    /// What is to be cast to the integer type `ty`, as an integer.
    fn whole_number(
        &mut self,
        value: &Value<'a>,
        ty: &Type,
        known: IntegerType,
    ) -> Result<Integer> {
        match (value, self.quote(value)) {
            (&Value::Bool(condition), _) => {
                self.zero_or_one(condition, integers::Type::Known(known))
            }
            (Value::Real(_) | Value::Deferred(_) | Value::Data(_), Some(root)) => {
                let tokens = root.tokens;
                let cast = self.left_to_rustc(quote!(#tokens as #ty), root.local, &[value]);
                self.integer_as(&cast, known)
            }
            (Value::Real(_), None) => {
                let cast = self.spelled(false, |_, speller| {
                    speller.value(value).map(|x| quote!(#x as #ty))
                });
                let Some(cast) = cast else {
                    return self.fail("an `f64` that depends on the state, or on several indices, cannot become an integer; stay in `f64` with `floor` or `round`, or look it up in a `Table`");
                };
                self.integer_as(&cast, known)
            }
            _ => self
                .discriminant(value)?
                .map_or_else(|| self.as_integer(value), Ok),
        }
    }

    /// `yes` where the condition holds, and `no` elsewhere.
    pub fn choose(&mut self, condition: Id, yes: Value<'a>, no: Value<'a>) -> Outcome<'a> {
        match (condition, &yes, &no) {
            (_, _, Value::Never) => return Ok(yes),
            (_, Value::Never, _) | (Graph::FALSE, ..) => return Ok(no),
            (Graph::TRUE, ..) => return Ok(yes),
            _ => {}
        }
        self.nested(|this| this.merge(condition, yes, no))
    }

    fn merge(&mut self, condition: Id, yes: Value<'a>, no: Value<'a>) -> Outcome<'a> {
        let (yes, no) = self.unify(yes, no)?;
        let container = yes.container().or(no.container());
        match (&yes, &no) {
            (&Value::Real(a), &Value::Real(b)) => {
                Ok(Value::Real(self.graph.written_select(condition, a, b)))
            }
            (&Value::Bool(a), &Value::Bool(b)) => {
                Ok(Value::Bool(self.graph.select(condition, a, b)))
            }
            (&Value::Integer(a), &Value::Integer(b)) => {
                self.choose_integer(condition, a, b).map(Value::Integer)
            }
            (Value::List(a), Value::List(b)) if a.items.len() == b.items.len() => {
                let pairs = a.items.iter().cloned().zip(b.items.iter().cloned());
                let items = pairs.map(|(a, b)| self.choose(condition, a, b));
                Ok(Value::list(a.container, items.collect::<Result<_>>()?))
            }
            _ if yes.is_untyped() && no.is_untyped() => {
                self.defer(Operator::Choice(condition), vec![yes, no])
            }
            _ if container.is_some() => {
                let (a, b) = (self.sequence(&yes)?, self.sequence(&no)?);
                let [x, y] = [&a, &b].map(|sequence| self.size(sequence.length));
                let length = self.merge(condition, x, y)?;
                let (length, depth) = (self.integer(&length)?, a.depth.max(b.depth));
                let sequence = Sequence::new(length, depth, move |this, index| {
                    this.either_item(condition, (&a, index), (&b, index))
                });
                let container = container.unwrap_or(Container::Array);
                Ok(sequence.inside(container).into())
            }
            _ => self.fail(format!(
                "cannot choose between {} and {}; choose between the numbers that come out of them",
                yes.noun(),
                no.noun()
            )),
        }
    }

    /// Gives an operand of unknown type the type of the other.
    pub fn unify(&mut self, a: Value<'a>, b: Value<'a>) -> Result<(Value<'a>, Value<'a>)> {
        let kind = |value: &Value| match value {
            Value::Real(_) => Some(Kind::Real),
            Value::Integer(..) => Some(Kind::Integer),
            Value::Bool(_) => Some(Kind::Flag),
            _ => None,
        };
        match kind(&a).or(kind(&b)) {
            Some(kind) => Ok((self.typed(&a, kind)?, self.typed(&b, kind)?)),
            None => Ok((a, b)),
        }
    }

    pub fn is_nonzero(&mut self, id: Id) -> Id {
        let zero = self.graph.integer(0);
        let equal = self.graph.compare(Comparison::Equal, id, zero);
        self.graph.not(equal)
    }
}
