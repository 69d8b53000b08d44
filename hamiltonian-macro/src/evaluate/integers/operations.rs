//! The operators and methods of integers.

use hamiltonian_compiler::graph::{Comparison, Id, Method, Node, Operation};
use syn::{BinOp, Result};

use super::{Fidelity, Integer, Range, Type, clipped, contains, is_small, padded};
use crate::definitions::IntegerType;
use crate::evaluate::Evaluator;
use crate::evaluate::value::Value;

/// An operation on two integers.
#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Plain(Operation),
    Sub,
    SaturatingSub,
    AbsDiff,
    DivCeil,
}

use Operation::*;
use Operator::*;

impl Operator {
    pub fn of(op: BinOp) -> Self {
        Plain(match op {
            BinOp::Sub(_) => return Sub,
            BinOp::Add(_) => Add,
            BinOp::Mul(_) => Mul,
            BinOp::Div(_) => Div,
            BinOp::Rem(_) => Rem,
            BinOp::BitAnd(_) => And,
            BinOp::BitOr(_) => Or,
            BinOp::BitXor(_) => Xor,
            BinOp::Shl(_) => Shl,
            _ => Shr,
        })
    }

    /// The method of the runtime's `Typed`.
    fn method(self) -> Method {
        match self {
            Plain(Add) => Method::Plus,
            Plain(Mul) => Method::Times,
            Plain(Div) => Method::Over,
            Plain(Rem) => Method::Modulo,
            Plain(RemEuclid) => Method::RemEuclid,
            Plain(Min) => Method::Min,
            Plain(Max) => Method::Max,
            Plain(And) => Method::And,
            Plain(Or) => Method::Or,
            Plain(Xor) => Method::Xor,
            Plain(Shl) => Method::ShiftedLeft,
            Plain(Shr) => Method::ShiftedRight,
            Sub => Method::Minus,
            SaturatingSub => Method::SaturatingSub,
            AbsDiff => Method::AbsDiff,
            DivCeil => Method::DivCeil,
        }
    }

    /// Bounds on the result among unbounded integers.
    fn range(self, a: Range, b: Range) -> Range {
        let size = |x: Range| x[1].max(-x[0]);
        let corners = |f: fn(f64, f64) -> f64, b: Range| {
            let all = [f(a[0], b[0]), f(a[0], b[1]), f(a[1], b[0]), f(a[1], b[1])];
            [f64::min, f64::max].map(|pick| all.into_iter().fold(all[0], pick))
        };
        let powers = || clipped(b, [0.0, 128.0]).map(|k| 2_f64.powi(k as i32));
        let rest = (size(b) - 1.0).max(0.0);
        match self {
            Plain(Add) => corners(|x, y| x + y, b),
            Sub => corners(|x, y| x - y, b),
            SaturatingSub => [(a[0] - b[1]).min(0.0), (a[1] - b[0]).max(0.0)],
            AbsDiff => [0.0, size(Sub.range(a, b))],
            Plain(Mul) => corners(|x, y| x * y, b),
            Plain(Min) => corners(f64::min, b),
            Plain(Max) => corners(f64::max, b),
            Plain(Shl) => corners(|x, y| x * y, powers()),
            Plain(Shr) => corners(|x, y| (x / y).floor(), powers()),
            Plain(Div) if b[0] > 0.0 => corners(|x, y| (x / y).trunc(), b),
            Plain(Div) | DivCeil if b[0] >= 0.0 => [a[0].min(0.0), a[1].max(0.0)],
            Plain(Div) | DivCeil => [-size(a), size(a)],
            Plain(RemEuclid) if a[0] < 0.0 => [0.0, rest],
            Plain(Rem | RemEuclid) => [a[0].clamp(-rest, 0.0), a[1].clamp(0.0, rest)],
            Plain(And) if a[0] >= 0.0 || b[0] >= 0.0 => {
                let masks = [a, b].into_iter().filter(|x| x[0] >= 0.0);
                [0.0, masks.fold(f64::MAX, |least, x| least.min(x[1]))]
            }
            Plain(And | Or | Xor) => {
                let count = (size(a).max(size(b)) as u128).saturating_add(1);
                let beyond = count.checked_next_power_of_two().unwrap_or(u128::MAX) as f64;
                let least = if a[0].min(b[0]) < 0.0 { -beyond } else { 0.0 };
                [least, beyond - 1.0]
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    pub fn operate(&mut self, operator: Operator, a: Integer, b: Integer) -> Integer {
        let is_shift = matches!(operator, Plain(Shl | Shr));
        let [a, b] = if is_shift { [a, b] } else { self.alike(a, b) };
        let ty = match operator {
            AbsDiff => self.unsigned(a.ty),
            _ => a.ty,
        };
        let unbounded = padded(operator.range(a.range, b.range));
        let fits = self.holds(ty, unbounded);
        self.check(operator, [a, b], fits);
        let range = match fits {
            true => unbounded,
            false if operator == Plain(Shl) => self.ends(ty),
            false => clipped(unbounded, self.ends(ty)),
        };
        if is_small(range) && self.suits_small(operator, [a, b], fits) {
            let [x, y] = [a, b].map(|x| self.bound(x));
            let mut plain = self.plain(operator, x, y);
            for (end, keep) in [(0, Max), (1, Min)] {
                if operator == SaturatingSub && range[end] != unbounded[end] {
                    let end = self.graph.integer(range[end] as i64);
                    plain = self.graph.arithmetic(keep, plain, end);
                }
            }
            let known = self.graph.as_integer(plain);
            let known = known.map(|n| clipped([n as f64; 2], range));
            return Integer::small(plain, ty, known.unwrap_or(range));
        }
        let typed = self.on_typed(operator, [a, b]);
        let settled = self.settled(typed, ty, range);
        match self.as_index(operator, [a, b], settled.plain) {
            Some((plain, fidelity)) => Integer {
                typed: Some(typed),
                fidelity,
                ..settled.with(plain)
            },
            None => settled,
        }
    }

    fn unsigned(&mut self, ty: Type) -> Type {
        match self.types.resolve(ty) {
            Type::Known(known) => Type::Known(IntegerType::new(known.bits, false)),
            Type::Hidden(source) => Type::HiddenUnsigned(source),
            other => other,
        }
    }

    fn on_typed(&mut self, operator: Operator, operands: [Integer; 2]) -> Id {
        let operands = operands.map(|x| self.with_type(x));
        self.graph.typed(operator.method(), &operands)
    }

    fn plain(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        match operator {
            Plain(operation) => self.graph.arithmetic(operation, a, b),
            Sub | SaturatingSub => self.graph.minus(a, b),
            AbsDiff => {
                let (up, down) = (self.graph.minus(a, b), self.graph.minus(b, a));
                self.graph.arithmetic(Max, up, down)
            }
            DivCeil => self.divide_up(a, b),
        }
    }

    /// Requires that Rust would not panic.
    fn check(&mut self, operator: Operator, [a, b]: [Integer; 2], fits: bool) {
        if let Plain(Div | Rem | RemEuclid) | DivCeil = operator {
            let divisor = self.bound(b);
            self.require_divisor(divisor);
        }
        let is_safe = match operator {
            Plain(Shl | Shr) => {
                let bits = match self.types.resolve(a.ty) {
                    Type::Known(known) => known.bits,
                    _ => u8::BITS,
                };
                contains([0.0, (bits - 1).into()], b.range)
            }
            Plain(Div | Rem | RemEuclid) => {
                a.range[0] >= 0.0 || b.range[0] >= 0.0 || self.holds(a.ty, [-a.range[0]; 2])
            }
            Plain(Add | Mul) | Sub => fits,
            _ => true,
        };
        if is_safe {
            return;
        }
        let is_below_zero = operator == Sub && self.ends(a.ty)[0] == 0.0;
        let holds = match (is_below_zero, a.typed.or(b.typed)) {
            (true, None) => self.graph.compare(Comparison::AtMost, b.plain, a.plain),
            _ => {
                let (typed, zero) = (self.on_typed(operator, [a, b]), self.graph.integer(0));
                let overflow = self.graph.typed(Method::Overflow, &[typed]);
                self.graph.compare(Comparison::Equal, overflow, zero)
            }
        };
        let values = [a, b].map(|x| x.typed.unwrap_or(x.plain));
        self.require_no_overflow(holds, is_below_zero, values);
    }

    /// Whether a small result is that of the graph's operation on the [bounds](Self::bound) of the operands.
    fn suits_small(&mut self, operator: Operator, [a, b]: [Integer; 2], fits: bool) -> bool {
        let (is_plain, are_plain) = (a.typed.is_none(), a.typed.or(b.typed).is_none());
        match operator {
            Plain(Shl) => are_plain && fits,
            Plain(Shr) => are_plain && b.range[1] < 64.0,
            Plain(Min | Max) => is_plain || b.typed.is_none(),
            Plain(Div | Rem | RemEuclid) | DivCeil => is_plain,
            SaturatingSub => {
                is_plain && (fits || matches!(self.types.resolve(a.ty), Type::Known(_)))
            }
            _ => are_plain,
        }
    }

    /// For a result that is not small, the `i64` from which a loop can tell its stride.
    fn as_index(
        &mut self,
        operator: Operator,
        [a, b]: [Integer; 2],
        settled: Id,
    ) -> Option<(Id, Fidelity)> {
        let is_constant = self.graph.is_constant(settled);
        let literals = [a, b].map(|x| self.graph.as_integer(x.plain).filter(|_| x.typed.is_none()));
        let stays_near = match operator {
            Plain(Add) | Sub => is_small(a.range) || is_small(b.range),
            Plain(Mul) => literals.iter().flatten().any(|k| k.abs() <= 64),
            _ => false,
        };
        let own = if stays_near {
            Fidelity::Saturating
        } else {
            Fidelity::Loose
        };
        match operator {
            _ if is_constant && !stays_near => None,
            Plain(Add | Mul) | Sub => Some((
                self.plain(operator, a.plain, b.plain),
                own.max(a.fidelity).max(b.fidelity),
            )),
            Plain(Div | Rem | RemEuclid | Min | Max)
                if self.has_stride(a) && self.has_stride(b) =>
            {
                let mut plain = self.plain(operator, a.plain, b.plain);
                let may_wrap = |x: &Integer| x.fidelity == Fidelity::Wrapping && x.range[0] >= 0.0;
                for x in [a, b].into_iter().filter(may_wrap) {
                    let zero = self.graph.integer(0);
                    let has_wrapped = self.graph.compare(Comparison::Less, x.plain, zero);
                    plain = self.graph.select(has_wrapped, settled, plain);
                }
                Some((plain, own))
            }
            _ => None,
        }
    }

    /// Whether all that changes in it comes from the variables of loops, by the graph's own operations.
    fn has_stride(&self, a: Integer) -> bool {
        let changing = self.graph.reachable(&[a.plain], |id| {
            !self.graph.is_constant(id) && !matches!(self.graph.node(id), Node::Variable(..))
        });
        !(changing.into_iter())
            .any(|id| matches!(self.graph.node(id), Node::Integer(..) | Node::Typed(..)))
    }

    pub fn negated(&mut self, a: Integer) -> Integer {
        let zero = self.whole(0, a.ty);
        self.operate(Sub, zero, a)
    }

    /// `!a`.
    pub fn inverted(&mut self, a: Integer) -> Integer {
        let minus_one = self.whole(-1, Type::Known(IntegerType::I32));
        let ones = self.integer_cast(minus_one, a.ty);
        self.operate(Plain(Xor), a, ones)
    }

    pub fn integer_method(
        &mut self,
        name: &str,
        a: Integer,
        arguments: &[Value<'a>],
    ) -> Result<Option<Value<'a>>> {
        let operands = self.try_map(arguments, Self::as_integer)?;
        let [minus_one, zero, one] = [-1, 0, 1].map(|n| self.whole(n, a.ty));
        Ok(Some(Value::Integer(match (name, &operands[..]) {
            ("min", &[b]) => self.operate(Plain(Min), a, b),
            ("max", &[b]) => self.operate(Plain(Max), a, b),
            ("abs_diff", &[b]) => self.operate(AbsDiff, a, b),
            ("saturating_sub", &[b]) => self.operate(SaturatingSub, a, b),
            ("rem_euclid", &[b]) => self.operate(Plain(RemEuclid), a, b),
            ("div_ceil", &[b]) => self.operate(DivCeil, a, b),
            ("unsigned_abs", []) => self.operate(AbsDiff, a, zero),
            ("signum", []) => self.clamped(a, minus_one, one),
            ("clamp", &[low, high]) => {
                let is_ordered = self.compare_integers(Comparison::AtMost, low, high);
                self.require_interval(is_ordered, [low, high].map(|x| x.typed.unwrap_or(x.plain)));
                self.clamped(a, low, high)
            }
            ("abs", []) => {
                let opposite = self.negated(a);
                self.operate(Plain(Max), a, opposite)
            }
            ("is_multiple_of", &[b]) => {
                let by_zero = self.compare_integers(Comparison::Equal, b, zero);
                let modulo = |this: &mut Self| Ok(Value::Integer(this.operate(Plain(Rem), a, b)));
                let rest = self.branch(by_zero, |_| Ok(Value::Integer(a)), modulo)?;
                let holds = self.compare(Comparison::Equal, &rest, &Value::Integer(zero))?;
                return Ok(Some(Value::Bool(holds)));
            }
            ("pow", &[k]) => match self.graph.as_integer(k.plain) {
                Some(k @ 0..64) => (0..k).fold(one, |power, _| self.operate(Plain(Mul), power, a)),
                _ => return self.fail(
                    "an integer's exponent must be a literal below 64; convert to `f64` and use `powi`",
                ),
            },
            _ => return Ok(None),
        })))
    }

    fn clamped(&mut self, a: Integer, low: Integer, high: Integer) -> Integer {
        let raised = self.operate(Plain(Max), a, low);
        self.operate(Plain(Min), raised, high)
    }

    /// a·b, of two indices or lengths.
    pub fn times(&mut self, a: Id, b: Id) -> Id {
        self.graph.arithmetic(Mul, a, b)
    }

    /// ⌈a / b⌉ for a ≥ 0 and b > 0.
    pub fn divide_up(&mut self, a: Id, b: Id) -> Id {
        let sum = self.graph.plus(a, b);
        let raised = self.graph.offset(sum, -1);
        self.graph.arithmetic(Div, raised, b)
    }
}
