//! One node as an operation on the registers of its operands.

use super::Scheduler;
use crate::graph::{self, Id, Kind, Node};
use crate::program::{Array, Index, Op, Register};

impl Scheduler<'_> {
    /// The node's register, after the operation that fills it if there has been none. Its loops must have run.
    pub(super) fn operand(&mut self, id: Id) -> Register {
        if let Some(&known) = self.scope.registers.get(&id) {
            return known;
        }
        let register = match (self.given(id), self.graph.node(id)) {
            (Some(op), _) => self.push(Kind::Real, op),
            (None, &Node::First(variable, flag)) => self.first(variable, flag),
            (None, &Node::Part(whole, part)) => Register {
                index: self.operand(whole).index + part as u32,
                kind: Kind::Real,
            },
            _ => {
                let op = self.operation(id);
                self.push(self.graph.kind(id), op)
            }
        };
        self.scope.registers.insert(id, register);
        register
    }

    pub(super) fn operands(&mut self, ids: &[Id]) -> Vec<Register> {
        ids.iter().map(|&id| self.operand(id)).collect()
    }

    pub(super) fn given(&self, id: Id) -> Option<Op> {
        let constant = self.constants.scalars.binary_search(&id).ok();
        (constant.map(Op::Constant)).or_else(|| self.scope.given.get(&id).cloned())
    }

    /// An index into something of this `length`.
    pub(super) fn index(&mut self, at: Id, length: Option<usize>) -> Index {
        match self.graph.as_integer(at).map(u32::try_from) {
            Some(Ok(known)) if Some(known as usize) < length => Index::Known(known),
            _ => Index::Any(self.operand(at)),
        }
    }

    /// What programs call an array of the graph.
    pub fn array(&self, array: graph::Array) -> Array {
        match array {
            graph::Array::State(side) => Array::State(side),
            graph::Array::Direction(side) => Array::Direction(side),
            list => Array::List(self.constants.position(list)),
        }
    }

    /// A condition as one of this `kind`.
    fn condition(&mut self, id: Id, kind: Kind) -> Register {
        match self.operand(id) {
            own if own.kind == kind => own,
            flag => self.push(Kind::Mask, Op::Mask(flag)),
        }
    }

    fn operation(&mut self, id: Id) -> Op {
        let (node, kind) = (self.graph.node(id).clone(), self.graph.kind(id));
        let is_periods = matches!(node, Node::Div(_, b) if self.graph.is_period(b));
        let mut x = |operand: Id| self.operand(operand);
        match node {
            // The sign and the payload of a NaN depend on the machine that has folded it.
            Node::Number(value) if value.get().is_nan() => Op::Number(f64::NAN),
            Node::Number(value) => Op::Number(value.get()),
            Node::Parameter(source) => Op::Parameter(source),
            Node::Epoch => Op::Epoch,
            Node::Lambda => Op::Lambda,
            Node::Step => Op::Step,
            Node::Cast(a) => Op::Cast(x(a)),
            Node::Neg(a) => Op::Neg(x(a)),
            Node::Add(a, b) => Op::Add(x(a), x(b)),
            Node::Sub(a, b) => Op::Sub(x(a), x(b)),
            Node::Mul(a, b) => Op::Mul(x(a), x(b)),
            Node::Div(a, b) if is_periods => Op::Periods(x(a), x(b)),
            Node::Div(a, b) => Op::Div(x(a), x(b)),
            Node::MulAdd(a, b, c) => Op::MulAdd(x(a), x(b), x(c)),
            Node::Rsqrt(a) => Op::Rsqrt(x(a)),
            Node::RecipBeside(a, b) => Op::RecipBeside(x(a), x(b)),
            Node::SinCos(a) => Op::SinCos(x(a)),
            Node::SinCosBeside(a, b) => Op::SinCosBeside(x(a), x(b)),
            Node::Call(function, a) => Op::Call(function, x(a)),
            Node::Powf(a, b) => Op::Powf(x(a), x(b)),
            Node::Powi(a, b) => Op::Powi(x(a), x(b)),
            Node::Atan2(a, b) => Op::Atan2(x(a), x(b)),
            Node::Hypot(a, b) => Op::Hypot(x(a), x(b)),
            Node::History(scan, at) => Op::Load(Array::History(x(scan)), Index::Any(x(at))),
            Node::Select(a, b, c) => Op::Select(x(a), x(b), x(c)),
            Node::Count => Op::Count,
            Node::Linear(constant, terms) => {
                Op::Linear(constant, terms.iter().map(|&(a, k)| (x(a), k)).collect())
            }
            Node::Arithmetic(operation, a, b) => Op::Arithmetic(operation, x(a), x(b)),
            Node::Truth(value) => Op::Truth(value),
            Node::Compare(how, a, b) => Op::Compare(how, x(a), x(b)),
            Node::Not(a) => Op::Not(x(a)),
            Node::And(a, b) => Op::And(self.condition(a, kind), self.condition(b, kind)),
            Node::Or(a, b) => Op::Or(self.condition(a, kind), self.condition(b, kind)),
            Node::Outside(function, all) => Op::Outside(function, self.operands(&all)),
            Node::Integer(source, all) => Op::Integer(source, self.operands(&all)),
            Node::Typed(method, all) => Op::Typed(method, self.operands(&all)),
            Node::Near(lookup, near, at) => self.look_up(lookup, near, at),
            Node::SideTime if self.has_side => Op::SideTime,
            Node::Time | Node::SideTime => Op::Time,
            Node::Load(array, at) => {
                let at = *self.moved.get(&id).unwrap_or(&at);
                let length = self.length.filter(|_| array.source().is_none());
                Op::Load(self.array(array), self.index(at, length))
            }
            Node::Tabulated(table, orders, rest) => {
                let order = |&order: &u8| self.push(Kind::Real, Op::Number(order.into()));
                let orders = Vec::from_iter(orders.iter().map(order));
                Op::Table(table, [orders, self.operands(&rest)].concat())
            }
            other => unreachable!("{other:?} is gone after lowering, or has a register"),
        }
    }
}
