//! Unary and binary operators.

use std::rc::Rc;

use hamiltonian_compiler::graph::{Arithmetic, Comparison, Graph, Id};
use quote::quote;
use syn::{BinOp, Expr, ExprBinary, Result};

use super::value::{Deferred, Operator, Value, depth_above};
use super::{Evaluator, Outcome, integers};

/// The operator in a compound assignment such as `+=`.
pub fn assigned_operator(op: BinOp) -> Option<BinOp> {
    Some(match op {
        BinOp::AddAssign(_) => BinOp::Add(Default::default()),
        BinOp::SubAssign(_) => BinOp::Sub(Default::default()),
        BinOp::MulAssign(_) => BinOp::Mul(Default::default()),
        BinOp::DivAssign(_) => BinOp::Div(Default::default()),
        BinOp::RemAssign(_) => BinOp::Rem(Default::default()),
        BinOp::BitAndAssign(_) => BinOp::BitAnd(Default::default()),
        BinOp::BitOrAssign(_) => BinOp::BitOr(Default::default()),
        BinOp::BitXorAssign(_) => BinOp::BitXor(Default::default()),
        BinOp::ShlAssign(_) => BinOp::Shl(Default::default()),
        BinOp::ShrAssign(_) => BinOp::Shr(Default::default()),
        _ => return None,
    })
}

impl<'a> Evaluator<'a> {
    /// A binary expression. Long sums lean left, so that side is walked without recursion.
    pub fn chain(&mut self, mut expr: &'a Expr) -> Outcome<'a> {
        let mut links = Vec::new();
        while let Expr::Binary(link) = expr {
            links.push((expr, link));
            expr = &link.left;
        }
        let mut value = self.expression(expr)?;
        for (site, link) in links.into_iter().rev() {
            self.site = site;
            value = self.link(value, link)?;
            self.check_depth(value.depth())?;
        }
        Ok(value)
    }

    fn link(&mut self, left: Value<'a>, link: &'a ExprBinary) -> Outcome<'a> {
        if let BinOp::And(_) | BinOp::Or(_) = link.op {
            let condition = self.condition(&left)?;
            let is_or = matches!(link.op, BinOp::Or(_));
            let undecided = match link.op {
                BinOp::Or(_) => self.graph.not(condition),
                _ => condition,
            };
            let mut right = Graph::FALSE;
            self.when(undecided, |this| {
                this.test(&link.right).map(|value| right = value)
            })?;
            let combine = if is_or { Graph::or } else { Graph::and };
            return Ok(Value::Bool(combine(&mut self.graph, condition, right)));
        }
        let right = self.expression(&link.right)?;
        match assigned_operator(link.op) {
            Some(op) => {
                let change = |this: &mut Self, old| this.binary(op, old, right.clone());
                self.update(&link.left, &change).map(|()| Value::unit())
            }
            None => self.binary(link.op, left, right),
        }
    }

    pub fn binary(&mut self, op: BinOp, a: Value<'a>, b: Value<'a>) -> Outcome<'a> {
        let comparison = match op {
            BinOp::Lt(_) => Some((Comparison::Less, &a, &b)),
            BinOp::Le(_) => Some((Comparison::AtMost, &a, &b)),
            BinOp::Gt(_) => Some((Comparison::Less, &b, &a)),
            BinOp::Ge(_) => Some((Comparison::AtMost, &b, &a)),
            BinOp::Eq(_) | BinOp::Ne(_) => Some((Comparison::Equal, &a, &b)),
            _ => None,
        };
        if let Some((comparison, a, b)) = comparison {
            let holds = self.compare(comparison, a, b)?;
            return Ok(Value::Bool(match op {
                BinOp::Ne(_) => self.graph.not(holds),
                _ => holds,
            }));
        }
        // A sum with a vector reads the other side as a list, whatever that is.
        let is_sum =
            matches!(op, BinOp::Add(_) | BinOp::Sub(_)) && (a.is_vector() || b.is_vector());
        let (a, b) = match is_sum || a.is_untyped() && b.is_untyped() {
            true => (a, b),
            false => (self.unfold(&a)?, self.unfold(&b)?),
        };
        if a.is_matrix() || b.is_matrix() {
            return self.matrix_operator(op, a, b);
        }
        if a.is_vector() || b.is_vector() {
            return self.vector_operator(op, a, b);
        }
        match self.unify(a, b)? {
            (a, b) if a.is_untyped() && b.is_untyped() => {
                self.defer(Operator::Binary(op), vec![a, b])
            }
            (Value::Integer(a), Value::Integer(b)) => {
                let operator = integers::Operator::of(op);
                Ok(Value::Integer(self.operate(operator, a, b)))
            }
            (Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(match op {
                BinOp::BitAnd(_) => self.graph.and(a, b),
                BinOp::BitOr(_) => self.graph.or(a, b),
                BinOp::BitXor(_) => {
                    let opposite = self.graph.not(b);
                    self.graph.select(a, opposite, b)
                }
                _ => return self.fail("this operator does not take `bool`s; use `if`"),
            })),
            (a, b) => self.real_operator(op, &a, &b, true),
        }
    }

    /// An entry of a vector or a matrix is no scalar: one that is zero stays so.
    pub fn real_operator(
        &mut self,
        op: BinOp,
        a: &Value<'a>,
        b: &Value<'a>,
        is_scalar: bool,
    ) -> Outcome<'a> {
        let arithmetic = match op {
            BinOp::Add(_) => Some(Arithmetic::Add),
            BinOp::Sub(_) => Some(Arithmetic::Sub),
            BinOp::Mul(_) => Some(Arithmetic::Mul),
            BinOp::Div(_) => Some(Arithmetic::Div),
            BinOp::Rem(_) => None,
            BinOp::BitXor(_) => {
                let message = "`^` is not a power in Rust; write `x.powi(2)` or `x.powf(y)`";
                return super::fail(op, message);
            }
            _ => return super::fail(op, "this operator takes only integers"),
        };
        let (a, b) = (self.written(a)?, self.written(b)?);
        Ok(Value::Real(match arithmetic {
            Some(op) if is_scalar => self.graph.scalar_operator(op, a, b),
            Some(op) => self.graph.written_operator(op, a, b),
            None => self.graph.written_rem("%", a, b),
        }))
    }

    pub fn compare(&mut self, how: Comparison, a: &Value<'a>, b: &Value<'a>) -> Result<Id> {
        let (a, b) = match self.unify(a.clone(), b.clone())? {
            (Value::Integer(a), Value::Integer(b)) => return Ok(self.compare_integers(how, a, b)),
            (Value::Bool(a), Value::Bool(b)) if how == Comparison::Equal => {
                let opposite = self.graph.not(b);
                return Ok(self.graph.select(a, b, opposite));
            }
            (a, b) if a.is_untyped() && b.is_untyped() => match (self.quote(&a), self.quote(&b)) {
                (Some(first), Some(second)) => {
                    let (x, y) = (&first.tokens, &second.tokens);
                    let tokens = match how {
                        Comparison::Less => quote!(#x < #y),
                        Comparison::AtMost => quote!(#x <= #y),
                        Comparison::Equal => quote!(#x == #y),
                    };
                    self.require_number(first.clone());
                    self.require_number(second.clone());
                    let holds = self.left_to_rustc(tokens, first.local || second.local, &[&a, &b]);
                    return self.condition(&holds);
                }
                _ => match self.same_variant(&a, &b)? {
                    Some(holds) if how == Comparison::Equal => return Ok(holds),
                    _ => {
                        self.require_distinct_reals(&a, &b);
                        (self.numeric(&a)?, self.numeric(&b)?)
                    }
                },
            },
            (a, b) => (self.written(&a)?, self.written(&b)?),
        };
        Ok(self.graph.written_compare(how, a, b))
    }

    pub fn negate(&mut self, value: Value<'a>) -> Outcome<'a> {
        match value {
            Value::Integer(a) => Ok(Value::Integer(self.negated(a))),
            _ if value.is_untyped() => self.defer(Operator::Neg, vec![value]),
            _ if value.is_matrix() => {
                let minus_one = Value::Real(self.graph.number(-1.0));
                self.multiply(value, minus_one)
            }
            _ if value.is_vector() => self.map_vector(&value, 0, Self::negate),
            _ => self
                .written(&value)
                .map(|id| Value::Real(self.graph.written_neg(id))),
        }
    }

    /// `!value`.
    pub fn not(&mut self, value: Value<'a>) -> Outcome<'a> {
        match value {
            Value::Integer(a) => Ok(Value::Integer(self.inverted(a))),
            _ if value.is_untyped() => self.defer(Operator::Not, vec![value]),
            _ => self
                .condition(&value)
                .map(|id| Value::Bool(self.graph.not(id))),
        }
    }

    pub fn defer(&mut self, operator: Operator, operands: Vec<Value<'a>>) -> Outcome<'a> {
        let has_division = |value: &Value| matches!(value, Value::Deferred(own) if own.divides);
        let is_division = matches!(operator, Operator::Binary(BinOp::Div(_)));
        let divides = is_division || operands.iter().any(has_division);
        let has_twin =
            !matches!(operator, Operator::Method(_)) && operands.iter().any(Value::has_twin);
        let depth = depth_above(&operands);
        self.check_depth(depth)?;
        Ok(Value::Deferred(Rc::new(Deferred {
            operator,
            operands,
            site: self.site,
            reach: self.here(),
            divides,
            has_twin,
            depth,
        })))
    }
}
