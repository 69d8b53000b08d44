//! Copies of expressions with some of their nodes replaced.

use std::collections::HashMap;

use super::{Function, Graph, Id, Kind, Node, input};

impl Graph {
    /// The reals and masks below `roots` that change with the state or the time, operands first.
    pub fn moving(&self, roots: &[Id]) -> Vec<Id> {
        self.reachable(roots, |id| {
            matches!(self.kind(id), Kind::Real | Kind::Mask) && self.reads(id, input::STATE)
        })
    }

    /// A copy of `root`. For each real and mask that `changes`, `copy(graph, node, copies)` gives what stands for it.
    fn copy(
        &mut self,
        root: Id,
        changes: impl Fn(&Self, Id) -> bool,
        mut copy: impl FnMut(&mut Self, Id, &dyn Fn(Id) -> Id) -> Id,
    ) -> Id {
        let mut copies = HashMap::new();
        for id in self.reachable(&[root], |id| {
            matches!(self.kind(id), Kind::Real | Kind::Mask) && changes(self, id)
        }) {
            let new = copy(self, id, &|operand| {
                *copies.get(&operand).unwrap_or(&operand)
            });
            copies.insert(id, new);
        }
        *copies.get(&root).unwrap_or(&root)
    }

    /// A copy of `root`. For each moving node, `replace(graph, node, copy)` gets the node with its
    /// operands replaced already, and returns what stands for it.
    pub fn rewrite(&mut self, root: Id, mut replace: impl FnMut(&mut Self, Id, Id) -> Id) -> Id {
        self.copy(
            root,
            |graph, id| graph.reads(id, input::STATE),
            |graph, id, new| {
                let copy = graph.with_operands(id, new);
                replace(graph, id, copy)
            },
        )
    }

    /// A copy of `root` with other reals in place of some placeholders, or of the entries of the scans around it.
    pub fn replace(&mut self, root: Id, given: &HashMap<Id, Id>) -> Id {
        let Some(&first) = given.keys().min() else {
            return root;
        };
        let is_open = |graph: &Self, id: Id| {
            graph.reads(id, input::OTHER) || !graph.scans_around(id).is_empty()
        };
        self.copy(
            root,
            |graph, id| id >= first && is_open(graph, id),
            |graph, id, new| {
                given
                    .get(&id)
                    .copied()
                    .unwrap_or_else(|| graph.with_operands(id, new))
            },
        )
    }

    /// A copy of `root` in which each real that reads `inputs` is what is `given` for it, if anything. Unlike a rewrite, it
    /// is simplified anew.
    pub fn substitute(
        &mut self,
        root: Id,
        inputs: u8,
        given: impl Fn(&Self, Id) -> Option<Id>,
    ) -> Id {
        self.copy(
            root,
            |graph, id| graph.reads(id, inputs),
            |graph, id, new| given(graph, id).unwrap_or_else(|| graph.simplified(id, new)),
        )
    }

    /// Whether two reals are one formula, but for the order of factors and for signs that cancel, as in (a − b)² and (b − a)².
    pub fn are_alike(&mut self, a: Id, b: Id) -> bool {
        let extent = self.extent();
        let [a, b] = [a, b].map(|root| self.copy(root, |_, _| true, Self::oriented));
        self.truncate(extent);
        a == b
    }

    /// A copy of one node, with any minus sign drawn out of it.
    fn oriented(&mut self, id: Id, new: &dyn Fn(Id) -> Id) -> Id {
        use Function::{Abs, Cos, Cosh, Round, Sin};
        match *self.node(id) {
            Node::Add(a, b) => {
                let [(x, first), (y, second)] = [a, b].map(|term| self.monomial(new(term)));
                let sign = if first < second { x } else { y }.signum();
                let [a, b] = [a, b].map(|term| self.scale(sign, new(term)));
                let sum = self.add(a, b);
                self.scale(sign, sum)
            }
            Node::Call(function @ (Abs | Cos | Cosh | Round | Sin), x) => {
                let sign = self.monomial(new(x)).0.signum();
                let x = self.scale(sign, new(x));
                let value = self.call(function, x);
                let is_odd = matches!(function, Round | Sin);
                self.scale(if is_odd { sign } else { 1.0 }, value)
            }
            Node::Mul(a, b) => self.mul(new(a), new(b)),
            Node::Div(a, b) => {
                let reciprocal = self.pow(new(b), -1);
                self.mul(new(a), reciprocal)
            }
            _ => self.simplified(id, new),
        }
    }

    fn simplified(&mut self, id: Id, new: &dyn Fn(Id) -> Id) -> Id {
        match self.node(id).clone() {
            Node::Product(coefficient, factors) => {
                let start = self.number(coefficient.get());
                factors.into_iter().fold(start, |product, (base, k)| {
                    let power = self.pow(new(base), k);
                    self.mul(product, power)
                })
            }
            Node::Call(function, x) => self.call(function, new(x)),
            Node::Compare(how, a, b) => self.compare(how, new(a), new(b)),
            Node::Sum(variable, term) => self.sum(variable, new(term)),
            Node::Outside(function, x) if !self.outside(function).is_stated && x.len() <= 2 => {
                let name = self.outside(function).name.clone();
                self.special(&name, new(x[0]), x.get(1).copied().map(new))
            }
            _ => self.with_operands(id, new),
        }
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
            Tabulated(table, orders, x) => {
                self.insert(Tabulated(table, orders, x.into_iter().map(new).collect()))
            }
            Scan(scan, output) => self.scan(&scan.map(new), 0, output),
            History(scan, variable) => self.insert(History(new(scan), variable)),
            Mul(a, b) => self.insert(Mul(new(a), new(b))),
            Div(a, b) => self.insert(Div(new(a), new(b))),
            other => unreachable!("{other:?} has no moving operand before lowering"),
        }
    }
}
