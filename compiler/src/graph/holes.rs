//! The points at which an expression is NaN in Rust though its simplified form is not, as x/x is at 0.
//!
//! Each is kept as a *hole*: a term or a factor that is NaN there, and changes nothing elsewhere.

use std::collections::BTreeMap;

use super::written::Arithmetic;
use super::{Comparison, Function, Graph, Id, Kind, Node};

impl Graph {
    /// The term that is 0 where the condition holds.
    pub(super) fn hole(&mut self, is_defined: Id) -> Id {
        let nan = self.number(f64::NAN);
        self.select(is_defined, Self::ZERO, nan)
    }

    /// The condition under which `x` is 0, if it is that or NaN.
    fn zero_where(&self, x: Id) -> Option<Id> {
        let is_nan = |x: Id| self.as_number(x).is_some_and(f64::is_nan);
        match *self.node(x) {
            Node::Select(condition, Self::ZERO, other) if is_nan(other) => Some(condition),
            _ => (self.as_number(x) == Some(0.0)).then_some(Self::TRUE),
        }
    }

    /// The simplified `result` of an operation, with the holes that it has lost.
    pub(super) fn with_holes(&mut self, op: Arithmetic, [a, b]: [Id; 2], mut result: Id) -> Id {
        let is_product = matches!(op, Arithmetic::Mul | Arithmetic::Div);
        let zeros = [
            self.zero_where(a),
            self.zero_where(b).filter(|_| op == Arithmetic::Mul),
        ];
        let mut conditions = Vec::new();
        if is_product && zeros != [None; 2] && self.as_number(result).is_none() {
            result = Self::ZERO;
            conditions.extend(zeros.into_iter().flatten());
        }
        if self.as_number(result).is_some() {
            // Zero over an infinity is zero.
            let divides_zero = op == Arithmetic::Div && zeros[0].is_some();
            for x in [a, b].into_iter().filter(|_| !divides_zero) {
                conditions.extend(self.finite_where(x));
            }
        }
        let divisors = match op {
            Arithmetic::Div if self.as_number(result).is_some() => vec![b],
            _ if is_product => self.cancelled_divisors(a, b, op == Arithmetic::Div),
            _ => Vec::new(),
        };
        for divisor in divisors
            .into_iter()
            .filter(|&x| self.as_number(x).is_none())
            .collect::<Vec<_>>()
        {
            // Its reciprocal is finite.
            let reciprocal = self.insert(Node::Div(Self::ONE, divisor));
            conditions.extend(self.finite_where(reciprocal));
        }
        match conditions
            .into_iter()
            .fold(Self::TRUE, |all, x| self.and(all, x))
        {
            Self::TRUE => result,
            is_defined if self.as_number(result) == Some(0.0) => self.hole(is_defined),
            // As a factor it leaves a power of p a power.
            is_defined => {
                let nan = self.number(f64::NAN);
                let one = self.select(is_defined, Self::ONE, nan);
                self.mul(result, one)
            }
        }
    }

    /// The bases by which one of two factors divides, and their product does not.
    fn cancelled_divisors(&self, a: Id, b: Id, divides: bool) -> Vec<Id> {
        // For each base, its least and its total exponent, in halves.
        let mut powers = BTreeMap::new();
        for (x, sign) in [(a, 1), (b, if divides { -1 } else { 1 })] {
            for (base, k) in self.monomial(x).1 {
                let (base, halves) = match *self.node(base) {
                    Node::Call(Function::Sqrt, radicand) => (radicand, sign * k),
                    _ => (base, 2 * sign * k),
                };
                let (least, total) = powers.entry(base).or_insert((0, 0));
                (*least, *total) = (halves.min(*least), *total + halves);
            }
        }
        powers.retain(|_, &mut (least, total)| least < 0 && total >= 0);
        powers.into_keys().collect()
    }

    /// The condition under which `x` is finite, unless it is a formula that is so for every state. It is no switch.
    fn finite_where(&mut self, x: Id) -> Option<Id> {
        if self.zero_where(x).is_some() || self.is_tame(x) {
            return None;
        }
        let nought = self.insert(Node::Mul(Self::ZERO, x));
        Some(self.compare(Comparison::Equal, nought, Self::ZERO))
    }

    /// `value`, or NaN where `x` is.
    pub(super) fn where_number(&mut self, x: Id, value: Id) -> Id {
        if self.is_tame(x) && self.as_number(x).is_none() {
            return value;
        }
        let (is_number, nan) = (self.compare(Comparison::Equal, x, x), self.number(f64::NAN));
        self.select(is_number, value, nan)
    }

    fn is_tame(&self, x: Id) -> bool {
        use Function::*;
        let is_tame = |&id: &Id| match *self.node(id) {
            Node::Product(_, ref factors) => factors
                .iter()
                .all(|factor| factor.1 > 0 || self.is_fixed(factor.0)),
            Node::Call(Sqrt, x) => self.is_nonnegative(x),
            Node::Call(function, _) => matches!(
                function,
                Abs | Cbrt | Sin | Cos | Tan | Atan | Tanh | Asinh | Floor | Round | Nearest
            ),
            Node::Div(_, divisor) => self.is_fixed(divisor),
            Node::Powf(..)
            | Node::Powi(..)
            | Node::Outside(..)
            | Node::Tabulated(..)
            | Node::Scan(..) => false,
            _ => true,
        };
        let is_moving_real = |id: Id| self.kind(id) == Kind::Real && !self.is_fixed(id);
        match self.node(x) {
            Node::Number(_) | Node::Cast(_) => true,
            _ => !self.is_fixed(x) && self.reachable(&[x], is_moving_real).iter().all(is_tame),
        }
    }
}
