//! Method calls, and the methods of numbers.

use hamiltonian_compiler::graph::special::signature;
use hamiltonian_compiler::graph::{Graph, Id, Kind};
use quote::quote;
use syn::{BinOp, Expr, ExprMethodCall, GenericArgument, Ident, Result};

use super::value::{Operator, Value};
use super::{Evaluator, Outcome, fail};
use crate::definitions::{Container, Function, IntegerType};
use crate::parts::Request;
use crate::sources::Root;

/// Methods that leave the value as it is, as far as the evaluator goes.
const IDENTITIES: &[&str] = &[
    "as_ref",
    "borrow",
    "clone",
    "clone_owned",
    "into",
    "into_owned",
    "to_owned",
];
/// Methods that both integers and reals have.
const NUMERIC: &[&str] = &["abs", "clamp", "max", "min", "rem_euclid", "signum"];

impl<'a> Evaluator<'a> {
    pub fn method_call(&mut self, call: &'a ExprMethodCall) -> Outcome<'a> {
        let name = &call.method;
        if let Expr::MethodCall(inner) = &*call.receiver
            && (name == "unwrap" || name == "expect")
            && (inner.method == "first" || inner.method == "last")
        {
            let list = self.expression(&inner.receiver)?;
            return self.end_of(&list, inner.method == "last");
        }
        let mut receiver = self.expression(&call.receiver)?;
        if self.is_mutable(&call.receiver) {
            receiver = self.unfold(&receiver)?;
        }
        if name == "expect" && (receiver.has_twin() || receiver.is_matrix() || receiver.is_vector())
        {
            return self.method(&Ident::new("unwrap", name.span()), receiver, Vec::new());
        }
        if receiver.is_untyped() && self.is_mutable(&call.receiver) {
            if name == "push" {
                return refuse(name, &Value::list(Container::Array, Vec::new()));
            }
            let message = "this method might change the variable, whose type is not visible; give it with `let mut x: … = …`";
            return fail(&call.receiver, message);
        }
        if let (true, Some(Expr::Closure(body))) = (name == "for_each", call.args.first())
            && let Some(pattern) = body.inputs.first()
        {
            return self.for_each(&receiver, pattern, &body.body);
        }
        let mut arguments = self.expressions(&call.args)?;
        let generics: Vec<_> = call.turbofish.iter().flat_map(|list| &list.args).collect();
        if let Some(function) = self.own_method(&receiver, name) {
            arguments.insert(0, receiver);
            return self.helper_call(function, None, arguments, &generics);
        }
        let value = self.method(name, receiver, arguments)?;
        match generics[..] {
            [GenericArgument::Type(ty)] if name == "sum" || name == "product" => {
                self.coerce(value, ty)
            }
            _ => Ok(value),
        }
    }

    /// The method of this name, if a block defines it for the receiver's type.
    fn own_method(&self, receiver: &Value<'a>, name: &Ident) -> Option<Function<'a>> {
        let Value::Data(place) = receiver else {
            return None;
        };
        let ty = match place.definition {
            Some(definition) => &definition.ident,
            None => &self.definitions.enumeration(place.ty?)?.ident,
        };
        let owner = Some(self.definitions.scopes.key(ty));
        self.definitions.function(&owner, name)
    }

    fn is_mutable(&mut self, expr: &Expr) -> bool {
        let Expr::Path(path) = expr else { return false };
        let position = self.lookup_path(&path.path);
        position.is_some_and(|position| self.frame.variables[position].mutable)
    }

    pub fn method(
        &mut self,
        name: &Ident,
        receiver: Value<'a>,
        arguments: Vec<Value<'a>>,
    ) -> Outcome<'a> {
        let word = name.to_string();
        if IDENTITIES.contains(&word.as_str()) && arguments.is_empty() {
            return Ok(receiver);
        }
        let value = match receiver {
            Value::Real(x) => self.real_method(&word, x, &arguments)?,
            Value::Integer(a) => self.integer_method(&word, a, &arguments)?,
            _ if receiver.has_twin() => return self.twin_method(name, receiver, arguments),
            _ if receiver.is_untyped() => return self.untyped_method(name, receiver, arguments),
            _ if receiver.is_vector() || receiver.is_matrix() => {
                self.matrix_method(&word, &receiver, &arguments)?
            }
            _ => self.iterator_method(&word, &receiver, &arguments)?,
        };
        value.map_or_else(|| refuse(name, &receiver), Ok)
    }

    /// A method on data of unknown type. The name tells what the type must be.
    pub fn untyped_method(
        &mut self,
        name: &Ident,
        receiver: Value<'a>,
        arguments: Vec<Value<'a>>,
    ) -> Outcome<'a> {
        let word = name.to_string();
        let is_struct = matches!(&receiver, Value::Data(place) if place.definition.is_some());
        if let ("pairs", Value::Data(cutoff), [positions]) =
            (word.as_str(), &receiver, &arguments[..])
            && self.quote(positions).is_none()
            && !is_struct
        {
            return self.pairs(cutoff, positions);
        }
        let typed = arguments.iter().find(|value| !value.is_untyped());
        let kind = match (word.as_str(), typed) {
            _ if is_struct => None,
            (_, None) if NUMERIC.contains(&word.as_str()) => {
                let operands = [vec![receiver], arguments].concat();
                return self.defer(Operator::Method(name.clone()), operands);
            }
            (_, Some(Value::Integer(..))) if NUMERIC.contains(&word.as_str()) => {
                Some(Kind::Integer)
            }
            ("pow" | "abs_diff" | "unsigned_abs", _) => Some(Kind::Integer),
            ("saturating_sub" | "div_ceil" | "is_multiple_of", _) => Some(Kind::Integer),
            ("powi" | "sin_cos", _) => Some(Kind::Real),
            _ => Graph::new()
                .written_method(&word, &vec![Graph::ONE; arguments.len() + 1])
                .map(|_| Kind::Real),
        };
        if let Some(kind) = kind {
            let receiver = self.typed(&receiver, kind)?;
            if receiver.is_untyped() {
                return refuse(name, &receiver);
            }
            return self.method(name, receiver, arguments);
        }
        if !is_struct && let Some(value) = self.vector_method(&word, &receiver, &arguments)? {
            return Ok(value);
        }
        let callee = Root::global(quote!(#name));
        if let Some(value) = self.outside_call(callee, Some(&receiver), &arguments) {
            return Ok(value);
        }
        let Value::Data(place) = &receiver else {
            return refuse(name, &receiver);
        };
        let is_foreign = |ty: &&syn::Path| self.definitions.enumeration(ty).is_none();
        let named = place.ty.filter(is_foreign);
        let last = named.and_then(|ty| ty.segments.last());
        let is_table = !is_struct && last.is_none_or(|last| last.ident == "Table");
        if word == "at" && is_table && (1..=2).contains(&arguments.len()) {
            return self.tabulated(place, &arguments);
        }
        let is_plain = |ty: &&syn::Path| ty.segments.iter().all(|own| own.arguments.is_none());
        if let Some(path) = named.filter(is_plain).filter(|_| !self.is_in_closure()) {
            let request = Request {
                scope: self.definitions.scopes.of_path(path),
                path: path.clone(),
            };
            self.wanted = Some((request, name.span()))
                .filter(|_| self.definitions.scopes.imported(path).is_none());
        }
        let message = format!(
            "`{name}` cannot be differentiated, because its body is not visible; define it in a plain `impl` of a type without generics, inside a `hamiltonian!` block, and keep the value in a field of the system's struct"
        );
        fail(name, message)
    }

    fn real_method(
        &mut self,
        name: &str,
        x: Id,
        arguments: &[Value<'a>],
    ) -> Result<Option<Value<'a>>> {
        Ok(match (name, arguments) {
            ("powi", [exponent]) => {
                let exponent = self.integer_of(exponent, IntegerType::I32)?;
                Some(Value::Real(self.graph.written_powi(x, exponent)))
            }
            ("sin_cos", []) => {
                let both = ["sin", "cos"].map(|name| self.graph.written_method(name, &[x]));
                Some(Value::reals(Container::Tuple, both.into_iter().flatten()))
            }
            _ if name == "pow" => None,
            _ => {
                let operands = [vec![x], self.try_map(arguments, Self::written)?].concat();
                self.graph.written_method(name, &operands).map(Value::Real)
            }
        })
    }

    pub fn add(&mut self, a: Value<'a>, b: Value<'a>) -> Outcome<'a> {
        self.binary(BinOp::Add(Default::default()), a, b)
    }

    pub fn multiply(&mut self, a: Value<'a>, b: Value<'a>) -> Outcome<'a> {
        self.binary(BinOp::Mul(Default::default()), a, b)
    }
}

fn refuse<T>(name: &Ident, receiver: &Value) -> Result<T> {
    let remedy = match (name.to_string().as_str(), receiver) {
        ("pow", Value::Real(_)) => "write `powi` or `powf`",
        (word, Value::Real(_)) if signature(word).is_some() => {
            "call the function of this name in `hamiltonian_runtime::special`"
        }
        ("first" | "last" | "get", _) => "index the list instead",
        ("push" | "iter_mut" | "swap", _) => "build a new list with `map` and `collect`",
        (_, Value::Real(_)) => {
            "build it from the elementary functions, or call it in a function whose derivative a block states"
        }
        (_, Value::Integer(..)) => "use arithmetic operators and `if`",
        (_, Value::Stream(_)) => "apply it before `filter` and `flat_map`, or use a `for` loop",
        (_, Value::Data(_) | Value::Deferred(_)) => "give its type with `let x: … = …`",
        _ if receiver.is_matrix() => {
            "write it with products, `from_fn` and the entries `m[(i, j)]`"
        }
        _ if receiver.is_vector() => "write it with `dot`, `cross`, `norm` or the components",
        _ => "use a `for` loop",
    };
    let message = format!(
        "`{name}` is not supported on {} with these arguments; {remedy}",
        receiver.noun()
    );
    fail(name, message)
}
