//! Conditions, and choices between values.

use std::collections::HashMap;

use super::{Comparison, Function, Graph, Id, Kind, Node, input};

impl Graph {
    /// A flag that is known.
    pub fn truth(value: bool) -> Id {
        if value { Self::TRUE } else { Self::FALSE }
    }

    /// Compares two reals or two integers.
    pub fn compare(&mut self, comparison: Comparison, a: Id, b: Id) -> Id {
        if let (Some(x), Some(y)) = (self.as_number(a), self.as_number(b)) {
            return Self::truth(comparison.holds(x, y));
        }
        if self.kind(a) == Kind::Integer {
            let (up, down) = (|k| self.proves_gap(a, b, k), |k| self.proves_gap(b, a, k));
            let (always, never) = match comparison {
                Comparison::Less => (up(1), down(0)),
                Comparison::AtMost => (up(0), down(1)),
                Comparison::Equal => (a == b, up(1) || down(1)),
            };
            if always || never {
                return Self::truth(always);
            }
        }
        self.insert(Node::Compare(comparison, a, b))
    }

    /// Whether x is neither infinite nor NaN.
    pub fn is_finite(&mut self, x: Id) -> Id {
        let (size, infinity) = (self.call(Function::Abs, x), self.number(f64::INFINITY));
        self.compare(Comparison::Less, size, infinity)
    }

    /// Whether x is a sum of squares of polynomials in the state, or the root of one. An orbit can touch its zero, but not cross that.
    pub fn is_distance(&self, x: Id) -> bool {
        let square = match *self.node(x) {
            Node::Call(Function::Sqrt, square) => square,
            _ => x,
        };
        let is_polynomial = crate::legendre::degree(self, square, input::P | input::Q) > Some(0);
        is_polynomial && self.is_nonnegative(square) && !self.reads(square, input::TIME)
    }

    /// ¬a.
    pub fn not(&mut self, a: Id) -> Id {
        match *self.node(a) {
            Node::Truth(value) => Self::truth(!value),
            Node::Not(inner) => inner,
            _ => self.insert(Node::Not(a)),
        }
    }

    fn are_opposite(&self, a: Id, b: Id) -> bool {
        *self.node(a) == Node::Not(b) || *self.node(b) == Node::Not(a)
    }

    /// Whether `a` is a conjunction with `b` in it.
    fn includes(&self, a: Id, b: Id) -> bool {
        matches!(*self.node(a), Node::And(x, y) if x == b || y == b)
    }

    /// a ∧ b.
    pub fn and(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        if a == Self::FALSE || self.are_opposite(a, b) {
            Self::FALSE
        } else if a == Self::TRUE || a == b || self.includes(b, a) {
            b
        } else {
            self.insert(Node::And(a, b))
        }
    }

    /// a ∨ b.
    pub fn or(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (a.min(b), a.max(b));
        if a == Self::FALSE {
            b
        } else if a == Self::TRUE || a == b || self.includes(b, a) {
            a
        } else if let Some((common, _)) = self.fork(a, b) {
            common
        } else {
            self.insert(Node::Or(a, b))
        }
    }

    /// The (g, c) for which a = g ∧ c and b = g ∧ ¬c.
    pub fn fork(&self, a: Id, b: Id) -> Option<(Id, Id)> {
        if self.are_opposite(a, b) {
            return Some((Self::TRUE, a));
        }
        let (&Node::And(a0, a1), &Node::And(b0, b1)) = (self.node(a), self.node(b)) else {
            return None;
        };
        [(a0, a1), (a1, a0)].into_iter().find(|&(g, c)| {
            g == b0 && self.are_opposite(c, b1) || g == b1 && self.are_opposite(c, b0)
        })
    }

    /// `yes` where the condition holds and `no` elsewhere, for values of any one kind.
    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        let (condition, mut yes, mut no) = match *self.node(condition) {
            Node::Truth(value) => return if value { yes } else { no },
            Node::Not(inner) => (inner, no, yes),
            _ => (condition, yes, no),
        };
        if let Node::Select(inner, taken, _) = *self.node(yes)
            && inner == condition
        {
            yes = taken;
        }
        if let Node::Select(inner, _, taken) = *self.node(no)
            && inner == condition
        {
            no = taken;
        }
        if yes == no {
            return yes;
        }
        if matches!(self.kind(yes), Kind::Flag | Kind::Mask) {
            let otherwise = self.not(condition);
            let (yes, no) = (self.and(condition, yes), self.and(otherwise, no));
            return self.or(yes, no);
        }
        self.insert(Node::Select(condition, yes, no))
    }

    /// The comparisons of reals that a condition is made of.
    pub fn comparisons(&self, condition: Id) -> Vec<Id> {
        let mut masks = self.reachable(&[condition], |id| self.kind(id) == Kind::Mask);
        masks.retain(|&id| matches!(self.node(id), Node::Compare(..)));
        masks
    }

    /// Whether a choice is between the two values that it compares, so that it has no jump.
    pub fn is_continuous(&self, choice: Id) -> bool {
        let Node::Select(condition, yes, no) = *self.node(choice) else {
            return false;
        };
        let is_theirs = |test: Id| match *self.node(test) {
            Node::Compare(_, a, b) => a == b || [(yes, no), (no, yes)].contains(&(a, b)),
            _ => false,
        };
        self.clamps.contains(&choice) || self.comparisons(condition).into_iter().all(is_theirs)
    }

    /// A flag that holds if the condition can hold for some values of the reals.
    pub fn possible(&mut self, condition: Id) -> Id {
        // For each mask: whether it can hold, and whether it must.
        let mut bounds = HashMap::new();
        let get = |bounds: &HashMap<Id, (Id, Id)>, id| *bounds.get(&id).unwrap_or(&(id, id));
        for id in self.reachable(&[condition], |id| self.kind(id) == Kind::Mask) {
            let pair = match *self.node(id) {
                Node::Not(a) => {
                    let (can, must) = get(&bounds, a);
                    (self.not(must), self.not(can))
                }
                Node::And(a, b) => {
                    let (a, b) = (get(&bounds, a), get(&bounds, b));
                    (self.and(a.0, b.0), self.and(a.1, b.1))
                }
                Node::Or(a, b) => {
                    let (a, b) = (get(&bounds, a), get(&bounds, b));
                    (self.or(a.0, b.0), self.or(a.1, b.1))
                }
                _ => (Self::TRUE, Self::FALSE),
            };
            bounds.insert(id, pair);
        }
        get(&bounds, condition).0
    }
}
