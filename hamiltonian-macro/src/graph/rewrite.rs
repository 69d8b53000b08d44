//! Copies of expressions with some of their nodes replaced.

use std::collections::HashMap;

use super::{Graph, Id, Kind, Node, input};

impl Graph {
    /// The reals and masks below `roots` that change with the state or the time, operands first.
    pub fn moving(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable(roots, |id| {
            matches!(self.kind(id), Kind::Real | Kind::Mask) && self.reads(id, input::STATE)
        })
    }

    /// A copy of `root`. For each moving node, `replace(graph, node, copy)` gets the node with its
    /// operands replaced already, and returns what stands for it.
    pub fn rewrite(&mut self, root: Id, mut replace: impl FnMut(&mut Self, Id, Id) -> Id) -> Id {
        let mut copies = HashMap::new();
        for id in self.moving(&[root]) {
            let copy = self.with_operands(id, |operand| *copies.get(&operand).unwrap_or(&operand));
            copies.insert(id, replace(self, id, copy));
        }
        *copies.get(&root).unwrap_or(&root)
    }

    /// A copy of `root` in which each real that reads `inputs` is what is `given` for it, if anything. Unlike a rewrite, it
    /// is simplified anew.
    pub fn substitute(
        &mut self,
        root: Id,
        inputs: u8,
        given: impl Fn(&Self, Id) -> Option<Id>,
    ) -> Id {
        let mut copies = HashMap::new();
        let changes =
            |id| matches!(self.kind(id), Kind::Real | Kind::Mask) && self.reads(id, inputs);
        for id in self.reachable(&[root], changes) {
            let new = |operand: Id| *copies.get(&operand).unwrap_or(&operand);
            let copy = match (given(self, id), self.node(id).clone()) {
                (Some(given), _) => given,
                (_, Node::Product(coefficient, factors)) => {
                    let start = self.number(coefficient.get());
                    factors.into_iter().fold(start, |product, (base, k)| {
                        let power = self.pow(new(base), k);
                        self.mul(product, power)
                    })
                }
                (_, Node::Call(function, x)) => self.call(function, new(x)),
                (_, Node::Compare(how, a, b)) => self.compare(how, new(a), new(b)),
                (_, Node::Sum(variable, term)) => self.sum(variable, new(term)),
                (_, Node::Outside(function, x)) if !self.outside(function).is_stated => {
                    let name = self.outside(function).name.clone();
                    self.special(&name, new(x[0]), x.get(1).copied().map(new))
                }
                _ => self.with_operands(id, new),
            };
            copies.insert(id, copy);
        }
        *copies.get(&root).unwrap_or(&root)
    }

    /// The node with `new(x)` in place of each operand x.
    pub fn with_operands(&mut self, id: Id, new: impl Fn(Id) -> Id) -> Id {
        use Node::*;
        if self.node(id).operands().into_iter().all(|x| new(x) == x) {
            return id;
        }
        match self.node(id).clone() {
            Product(coefficient, factors) => {
                let factors = factors.into_iter().map(|(base, k)| (new(base), k));
                self.product(coefficient.get(), factors.collect())
            }
            Add(a, b) => self.add(new(a), new(b)),
            Select(condition, a, b) => self.select(new(condition), new(a), new(b)),
            Not(a) => self.not(new(a)),
            And(a, b) => self.and(new(a), new(b)),
            Or(a, b) => self.or(new(a), new(b)),
            Compare(how, a, b) => self.insert(Compare(how, new(a), new(b))),
            Call(function, x) => self.insert(Call(function, new(x))),
            Sum(variable, term) => self.insert(Sum(variable, new(term))),
            Powi(x, k) => self.insert(Powi(new(x), k)),
            Powf(a, b) => self.insert(Powf(new(a), new(b))),
            Atan2(a, b) => self.insert(Atan2(new(a), new(b))),
            Hypot(a, b) => self.insert(Hypot(new(a), new(b))),
            Outside(function, x) => {
                self.insert(Outside(function, x.into_iter().map(new).collect()))
            }
            Mul(a, b) => self.insert(Mul(new(a), new(b))),
            Div(a, b) => self.insert(Div(new(a), new(b))),
            other => unreachable!("{other:?} has no moving operand before lowering"),
        }
    }
}
