//! The walk over expressions.

use std::rc::Rc;

use hamiltonian_compiler::graph::Graph;
use syn::{Expr, ExprClosure, ExprRange, Lit, Member, RangeLimits, Result, UnOp};

use super::integers::Type;
use super::value::{Closure, Sequence, Value, depth_above};
use super::{Evaluator, Outcome, fail};
use crate::definitions::{Container, Shape};

/// The position of a tuple's field or a vector's coordinate.
pub fn position(whole: &Value, member: &Member) -> Option<usize> {
    match (whole.container()?, member) {
        (Container::Tuple, Member::Unnamed(at)) => Some(at.index as usize),
        (Container::Matrix(rows), Member::Named(name)) if rows > 1 => {
            match name.to_string().as_bytes() {
                &[b'm', i @ b'1'..=b'6', j @ b'1'..=b'6'] => {
                    Some(usize::from(i - b'1') + rows * usize::from(j - b'1'))
                }
                _ => None,
            }
        }
        (Container::Vector | Container::Matrix(_), Member::Named(name)) => {
            let axes = ["x", "y", "z", "w", "a", "b"];
            axes.iter().position(|axis| name == axis)
        }
        _ => None,
    }
}

impl<'a> Evaluator<'a> {
    pub fn expression(&mut self, mut expr: &'a Expr) -> Outcome<'a> {
        while let Expr::Paren(inner) = expr {
            expr = &inner.expr;
        }
        let site = std::mem::replace(&mut self.site, expr);
        let value = self.nested(|this| this.dispatch(expr))?;
        self.check_depth(value.depth())?;
        self.site = site;
        Ok(value)
    }

    pub fn expressions(
        &mut self,
        list: impl IntoIterator<Item = &'a Expr>,
    ) -> Result<Vec<Value<'a>>> {
        list.into_iter().map(|expr| self.expression(expr)).collect()
    }

    fn dispatch(&mut self, expr: &'a Expr) -> Outcome<'a> {
        match expr {
            Expr::Lit(literal) => self.literal(&literal.lit),
            Expr::Path(path) if path.qself.is_none() => self.path(&path.path),
            Expr::Path(_) => Ok(self.verbatim(expr, true)),

            Expr::Group(inner) => self.expression(&inner.expr),
            Expr::Reference(inner) if inner.mutability.is_none() => self.expression(&inner.expr),
            Expr::Binary(_) => self.chain(expr),
            Expr::Block(block) if block.label.is_none() => self.block(&block.block),
            Expr::Const(block) => self.block(&block.block),
            Expr::If(choice) => self.conditional(choice),
            Expr::Match(choice) => self.matching(choice),
            Expr::ForLoop(repeat) => self.for_loop(repeat),
            Expr::Call(call) => self.call(expr, call),
            // Further down a chain, rustc would give an iterator that nothing here can follow.
            Expr::MethodCall(call) if matches!(*call.receiver, Expr::Path(_) | Expr::Field(_)) => {
                self.or_as_written(expr, |this| this.method_call(call))
            }
            Expr::MethodCall(call) => self.method_call(call),
            Expr::Range(range) => self.range(range),
            Expr::Closure(closure) => Ok(self.closure(closure)),
            Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => self.jump(expr),
            _ => self.compound(expr),
        }
    }

    fn compound(&mut self, expr: &'a Expr) -> Outcome<'a> {
        match expr {
            Expr::Unary(unary) => {
                // The least integer has no opposite.
                if let (UnOp::Neg(_), Expr::Lit(literal)) = (unary.op, &*unary.expr)
                    && let Lit::Int(number) = &literal.lit
                    && !number.suffix().starts_with('f')
                {
                    return self.integer_literal(number, true).map(Value::Integer);
                }
                let operand = self.expression(&unary.expr)?;
                match unary.op {
                    UnOp::Neg(_) => self.negate(operand),
                    UnOp::Not(_) => self.not(operand),
                    _ => Ok(operand),
                }
            }
            Expr::Assign(assignment) => {
                let value = self.expression(&assignment.right)?;
                self.assign(&assignment.left, value).map(|()| Value::unit())
            }
            Expr::Cast(cast) => {
                let value = self.expression(&cast.expr)?;
                if let Expr::Lit(_) = *cast.expr
                    && let Shape::Integer(ty) = self.definitions.shape(Some(&cast.ty))
                    && let Value::Integer(literal) = value
                {
                    self.types.unify(literal.ty, Type::Known(ty));
                }
                self.cast(value, &cast.ty)
            }
            Expr::Field(field) => {
                let whole = self.expression(&field.base)?;
                self.field(&whole, &field.member)
            }
            Expr::Index(entry) => {
                let whole = self.expression(&entry.expr)?;
                let index = self.expression(&entry.index)?;
                self.index(&whole, &index)
            }
            Expr::Tuple(tuple) => self.expressions(&tuple.elems).map(Value::tuple),
            Expr::Array(array) => {
                let items = self.expressions(&array.elems)?;
                for pair in items.windows(2) {
                    self.unify_types(&pair[0], &pair[1]);
                }
                Ok(Value::list(Container::Array, items))
            }
            Expr::Repeat(repeat) => {
                let item = self.expression(&repeat.expr)?;
                let length = self.expression(&repeat.len)?;
                let length = self.integer(&length)?;
                Ok(Sequence::new(length, item.depth(), move |_, _| Ok(item.clone())).into())
            }
            _ => refuse(expr),
        }
    }

    pub fn literal(&mut self, literal: &Lit) -> Outcome<'a> {
        let real = |this: &mut Self, digits: &str| match digits.parse() {
            Ok(value) => Ok(Value::Real(this.graph.number(value))),
            Err(_) => this.fail("this is not a number; write it in decimal"),
        };
        match literal {
            _ if literal.suffix() == "f32" => {
                self.fail("systems compute in `f64`; remove the suffix")
            }
            Lit::Float(number) => real(self, number.base10_digits()),
            Lit::Int(number) if number.suffix() == "f64" => real(self, number.base10_digits()),
            Lit::Int(number) => self.integer_literal(number, false).map(Value::Integer),
            Lit::Bool(flag) => Ok(Value::Bool(Graph::truth(flag.value))),
            _ => self.fail(
                "only numbers and `bool`s are supported here; use an integer or an enum to \
             choose between cases",
            ),
        }
    }

    fn range(&mut self, range: &'a ExprRange) -> Outcome<'a> {
        let mut bound = |expr: &'a Expr| {
            let value = self.expression(expr)?;
            self.as_integer(&value)
        };
        let [start, end] =
            [&range.start, &range.end].map(|expr| expr.as_deref().map(&mut bound).transpose());
        let includes_end = matches!(range.limits, RangeLimits::Closed(_));
        let (first, end) = self.items_between(start?, end?, includes_end);
        Ok(Value::Range(first, end))
    }

    fn closure(&mut self, syntax: &'a ExprClosure) -> Value<'a> {
        let captured = self.frame.variables.clone();
        self.work += captured.len() / 16;
        Value::Closure(Rc::new(Closure {
            depth: depth_above(captured.iter().map(|variable| &variable.value)),
            syntax,
            captured,
            owner: self.frame.owner,
        }))
    }

    pub fn field(&mut self, whole: &Value<'a>, member: &Member) -> Outcome<'a> {
        match (whole, position(whole, member)) {
            (Value::Data(place), _) => self.member(place, member),
            _ if whole.has_twin() => self
                .unfold(whole)
                .and_then(|twin| self.field(&twin, member)),
            (Value::List(list), Some(at)) if at < list.items.len() => Ok(list.items[at].clone()),
            (Value::Sequence(sequence), Some(at)) => {
                let at = self.graph.integer(at as i64);
                self.element(sequence, at)
            }
            _ => self.fail(format!(
                "{} has no such field; only tuples, vectors and parameters have fields",
                whole.noun()
            )),
        }
    }
}

/// The remedy that leaves code to rustc.
const BY_RUSTC: &str = "if it reads only parameters, work it out beforehand, or in a function whose arguments are fields";

/// The error for an expression that the language lacks.
fn refuse<T>(expr: &Expr) -> Result<T> {
    let open_ended = format!(
        "cannot be differentiated, because the number of its iterations is open; use `for` over a long range with `break`, or {BY_RUSTC}"
    );
    match expr {
        Expr::While(repeat) => fail(repeat.while_token, format!("`while` {open_ended}")),
        Expr::Loop(repeat) => fail(repeat.loop_token, format!("`loop` {open_ended}")),
        Expr::Macro(call) => refuse_macro(&call.mac),
        Expr::Reference(reference) => fail(
            reference.mutability,
            "`&mut` is not supported; return the new value and assign it",
        ),
        Expr::Struct(literal) => fail(&literal.path, "structs cannot be built here; use a tuple"),
        Expr::Let(binding) => fail(
            binding.let_token,
            "`let` cannot be one of several conditions; nest the `if`s, or use `match` with a guard",
        ),
        Expr::Block(block) => fail(
            &block.label,
            "labels are not supported; move the block into a helper and use `return`",
        ),
        _ => fail(
            expr,
            format!("this kind of expression cannot be differentiated; {BY_RUSTC}"),
        ),
    }
}

pub fn refuse_macro<T>(call: &syn::Macro) -> Result<T> {
    let message = format!(
        "other macros cannot be expanded inside `hamiltonian!`; write out the expression, or {BY_RUSTC}"
    );
    fail(&call.path, message)
}
