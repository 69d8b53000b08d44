//! Calls of helpers, closures and associated functions.

use quote::ToTokens;
use syn::{
    Expr, ExprCall, FnArg, GenericArgument, Ident, ItemImpl, Pat, Path, Result, ReturnType, Type,
};

use super::scope::{Frame, Variable};
use super::value::{Sequence, Value};
use super::{Evaluator, Outcome, Task, fail, integers};

use crate::definitions::{
    Container, Function, Length, Shape, generic_arguments, generic_length, type_name,
};
use crate::parse::ASSERT;
use crate::print::quotation;

impl<'a> Evaluator<'a> {
    pub fn call(&mut self, whole: &'a Expr, call: &'a ExprCall) -> Outcome<'a> {
        if let Expr::Path(path) = &*call.func
            && let Some(name) = path.path.get_ident()
            && let Some(value) = self.scattered_call(name, call)
        {
            return value;
        }
        let function = match &*call.func {
            Expr::Path(path) if path.path.is_ident(ASSERT) && call.args.len() == 1 => {
                return self.assertion(&call.args[0]);
            }
            // Each use of the cell would make a new one.
            Expr::Path(path) if makes_cell(&path.path) => {
                return fail(path, "changes to a cell cannot be followed; use `let mut`");
            }
            Expr::Path(path) if path.qself.is_none() && self.lookup_path(&path.path).is_none() => {
                Value::Function(&path.path)
            }
            other => self.expression(other)?,
        };
        let apply = |this: &mut Self| {
            let arguments = this.expressions(&call.args)?;
            this.apply(&function, arguments)
        };
        match function {
            Value::Function(_) => self.or_as_written(whole, apply),
            _ => apply(self),
        }
    }

    /// The value in `let pattern = expr`. `array::from_fn`, `SVector` and `SMatrix` take their sizes from the pattern.
    pub fn initializer(&mut self, pattern: &'a Pat, expr: &'a Expr) -> Outcome<'a> {
        if let (Pat::Type(typed), Expr::Call(call)) = (pattern, expr)
            && let (Expr::Path(callee), Some(function)) = (&*call.func, call.args.first())
            && let Shape::List(_, _, length) = self.definitions.shape(Some(&typed.ty))
            && is_from_fn(&callee.path)
        {
            let (length, function) = (self.length(length)?, self.expression(function)?);
            let entries = Sequence::new(length, function.depth(), move |this, index| {
                this.apply(&function, vec![this.size(index)])
            });
            return Ok(entries.into());
        }
        if let (Pat::Type(typed), Expr::Call(call)) = (pattern, expr)
            && let Expr::Path(callee) = &*call.func
            && let [.., owner, last] = &Vec::from_iter(&callee.path.segments)[..]
            && owner.arguments.is_none()
        {
            match self.definitions.shape(Some(&typed.ty)) {
                Shape::Matrix(size)
                    if owner.ident == "SMatrix" && self.matrix_size(size).is_some() =>
                {
                    let (size, arguments) = (self.matrix_size(size), self.expressions(&call.args)?);
                    return self.matrix_function(&last.ident, size, &arguments);
                }
                Shape::List(Container::Vector, _, length) if owner.ident == "SVector" => {
                    let arguments = self.expressions(&call.args)?;
                    return self.vector_function(&last.ident, length, arguments);
                }
                _ => {}
            }
        }
        self.expression(expr)
    }

    pub fn apply(&mut self, function: &Value<'a>, arguments: Vec<Value<'a>>) -> Outcome<'a> {
        self.nested(|this| match function {
            Value::Function(path) => this.call_path(path, arguments),
            Value::Closure(closure) if closure.syntax.inputs.len() == arguments.len() => {
                this.work += closure.captured.len() / 16;
                let value = this.in_frame(closure.owner, closure.captured.clone(), |this| {
                    for (pattern, argument) in closure.syntax.inputs.iter().zip(arguments) {
                        this.bind(pattern, argument)?;
                    }
                    this.expression(&closure.syntax.body)
                })?;
                this.returned(value, &closure.syntax.output)
            }
            Value::Closure(_) => this.fail("this closure takes another number of arguments"),
            _ => this.fail(
                "the body of this function is not visible; use a closure or a function in \
             this block",
            ),
        })
    }

    pub fn helper(&self, path: &Path) -> Option<Function<'a>> {
        // The closure's own function has no name that the user could mean.
        self.system.energy.function.owner?;
        self.definitions.functions.get(&self.name(path)?).copied()
    }

    fn call_path(&mut self, path: &'a Path, mut arguments: Vec<Value<'a>>) -> Outcome<'a> {
        let mut segments = path.segments.iter().rev();
        let (last, owner) = (segments.next(), segments.next());
        if let Some(function) = self.helper(path) {
            let relay = self.definitions.scopes.relay(function);
            let callee = relay.or_else(|| self.root(path).ok().map(|root| root.tokens));
            let generics = last.map(generic_arguments).unwrap_or_default();
            return self.helper_call(function, callee, arguments, &generics);
        }
        if let (Some(last), Some(owner)) = (last, owner) {
            let name = &last.ident;
            let shape = match self.definitions.alias(&owner.ident) {
                Some(ty) => self.definitions.shape(Some(ty)),
                None => self.definitions.named_shape(owner),
            };
            match (shape, &arguments[..]) {
                (Shape::Real, [value]) if name == "from" => {
                    return self.widen(value).map(Value::Real);
                }
                (Shape::Real, [first, ..]) => {
                    let receiver = Value::Real(self.written(first)?);
                    return self.method(name, receiver, arguments.split_off(1));
                }
                (Shape::Integer(ty), [first, ..]) => {
                    let (first, ty) = (first.clone(), integers::Type::Known(ty));
                    let integer = match first {
                        Value::Bool(flag) => self.zero_or_one(flag, ty)?,
                        _ => self.as_integer(&first)?,
                    };
                    if name == "from" {
                        return Ok(Value::Integer(self.integer_cast(integer, ty)));
                    }
                    let receiver = Value::Integer(self.expected(integer, ty));
                    return self.method(name, receiver, arguments.split_off(1));
                }
                (Shape::List(Container::Vector, _, length), _) => {
                    return self.vector_function(name, length, arguments);
                }
                (Shape::Matrix(size), _) => return self.matrix_call((path, name), size, arguments),
                (_, [_]) if owner.ident == "iter" && name == "once" => {
                    return Ok(Value::list(Container::Array, arguments));
                }
                _ if is_from_fn(path) => {
                    let message = "the length of this array is not visible; write `let x: [f64; N] = array::from_fn(…)`";
                    return fail(path, message);
                }
                (_, [first, ..])
                    if owner.ident == "iter" && name == "zip" || owner.ident == "cmp" =>
                {
                    return self.method(name, first.clone(), arguments.split_off(1));
                }
                _ => {}
            }
        }
        let callee = self.root(path);
        if let Ok(callee) = callee.clone()
            && let Some(value) = self.outside_call(callee, None, &arguments)
        {
            return Ok(value);
        }
        match self.known_call(path, &arguments)? {
            Some(value) => Ok(Value::Real(value)),
            None => callee.and_then(|_| self.refuse_call(path, &arguments)),
        }
    }

    /// The error for a function from outside with these `arguments`.
    fn refuse_call(&self, name: &Path, arguments: &[Value<'a>]) -> Outcome<'a> {
        let text = quotation(name);
        let moves = |value: &Value<'a>| match *value {
            Value::Real(id) | Value::Bool(id) => !self.graph.is_fixed(id),
            Value::Integer(..) | Value::Data(_) | Value::Deferred(_) => false,
            _ => true,
        };
        if !arguments.iter().any(moves) {
            let message = format!(
                "the arguments of `{text}` follow several indices, or the length of `q`; work its values out beforehand, into a list of parameters"
            );
            return fail(name, message);
        }
        let remedy = if self.is_in_closure() {
            "make it a closure inside `hamiltonian!`, or write the system as a struct, whose block can define it or state its derivative"
        } else {
            "define it inside the `hamiltonian!` block, or state its derivative there with `#[derivative(of = …)]`"
        };
        let message =
            format!("`{text}` cannot be differentiated, because its body is not visible; {remedy}");
        fail(name, message)
    }

    /// Runs `body` as a call of its own, and returns its value or what it `return`s.
    pub fn in_frame(
        &mut self,
        owner: Option<&'a ItemImpl>,
        captured: Vec<Variable<'a>>,
        body: impl Task<'a>,
    ) -> Outcome<'a> {
        let outer = self.outer;
        self.outer = self.here();
        let caller = std::mem::replace(&mut self.frame, Frame::new(owner, captured));
        let value = body(self)?;
        let callee = std::mem::replace(&mut self.frame, caller);
        self.outer = outer;
        self.choose(callee.jumps.returned, callee.result, value)
    }

    pub fn inline(
        &mut self,
        function: Function<'a>,
        arguments: Vec<Value<'a>>,
        generics: &[&'a GenericArgument],
    ) -> Outcome<'a> {
        self.check_callable(function, arguments.len())?;
        let signature = function.signature;
        let constants = self.const_generics(function, &arguments, generics)?;
        self.calls.push(signature);
        let value = self.in_frame(function.owner, Vec::new(), |this| {
            for (name, value) in constants {
                this.declare(name, false, value);
            }
            for (input, argument) in signature.inputs.iter().zip(arguments) {
                match input {
                    FnArg::Receiver(receiver) => {
                        this.declare(&receiver.self_token.into(), false, argument)
                    }
                    FnArg::Typed(input) => {
                        let argument = this.coerce(argument, &input.ty)?;
                        this.bind(&input.pat, argument)?;
                    }
                }
            }
            this.block(function.body)
        })?;
        self.calls.pop();
        self.returned(value, &signature.output)
    }

    fn check_callable(&self, function: Function<'a>, arguments: usize) -> Result<()> {
        let (signature, name) = (function.signature, &function.signature.ident);
        let text = |block: &ItemImpl| block.self_ty.to_token_stream().to_string();
        let system = self.system.energy.function.owner;
        let is_foreign = |block: &&ItemImpl| {
            !block.generics.params.is_empty() && system.map(text) != Some(text(block))
        };
        if let Some(attribute) = function.condition {
            let message =
                "`#[cfg]` is not evaluated inside `hamiltonian!`; put it on the whole macro call";
            fail(attribute, message)
        } else if let Some(block) = function.owner.filter(is_foreign) {
            let name = type_name(&block.self_ty).unwrap_or_default();
            let message = format!(
                "the generic arguments of this `{name}` are not visible; make this a free function of its fields, or give the type no generics"
            );
            fail(&block.self_ty, message)
        } else if self.calls.iter().any(|open| std::ptr::eq(*open, signature)) {
            self.fail(format!(
                "`{name}` calls itself, so it cannot be inlined; write it as a `for` loop, which may `break`"
            ))
        } else if signature.inputs.len() != arguments {
            self.fail(format!(
                "`{name}` takes {} arguments, not {arguments}",
                signature.inputs.len()
            ))
        } else {
            Ok(())
        }
    }

    /// The values of a helper's const generics, from the call or from the lengths of its arguments.
    fn const_generics(
        &mut self,
        function: Function<'a>,
        arguments: &[Value<'a>],
        given: &[&'a GenericArgument],
    ) -> Result<Vec<(&'a Ident, Value<'a>)>> {
        let generics = &function.signature.generics;
        let mut values = Vec::new();
        let parameters = generics.params.iter().skip(generics.lifetimes().count());
        for (at, parameter) in parameters.enumerate() {
            let syn::GenericParam::Const(parameter) = parameter else {
                continue;
            };
            let name = &parameter.ident;
            let length = given.get(at).map(|&given| generic_length(given));
            let mut value = length.map(|own| self.generic_value(own)).transpose()?;
            for (input, argument) in function.signature.inputs.iter().zip(arguments) {
                if let (FnArg::Typed(input), None) = (input, &value)
                    && self.has_length(&input.ty, name)
                {
                    let length = self.sequence(argument)?.length;
                    value = Some(self.size(length));
                }
            }
            let Some(value) = value else {
                return self.fail(format!(
                    "the value of `{name}` is not visible; give it in the call, as in `f::<3>(…)`"
                ));
            };
            values.push((name, self.coerce(value, &parameter.ty)?));
        }
        Ok(values)
    }

    fn has_length(&self, ty: &'a Type, name: &Ident) -> bool {
        match self.definitions.shape(Some(ty)) {
            Shape::List(_, _, Length::Path(path)) => path.is_ident(name),
            Shape::List(_, _, Length::Expr(Expr::Path(path))) => path.path.is_ident(name),
            _ => false,
        }
    }

    pub fn returned(&mut self, value: Value<'a>, output: &'a ReturnType) -> Outcome<'a> {
        match output {
            ReturnType::Type(_, ty) => self.coerce(value, ty),
            ReturnType::Default => Ok(value),
        }
    }
}

fn is_from_fn(path: &Path) -> bool {
    let mut words = path.segments.iter().rev().map(|segment| &segment.ident);
    words.next().is_some_and(|name| name == "from_fn")
        && words.next().is_some_and(|name| name == "array")
}

fn makes_cell(path: &Path) -> bool {
    let owner = path.segments.iter().rev().nth(1);
    owner.is_some_and(|owner| owner.ident == "Cell" || owner.ident == "RefCell")
}
