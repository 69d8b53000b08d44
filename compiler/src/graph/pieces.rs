//! The places at which a loop is best cut, so that each piece reads plain neighbours and tests no index.

use super::{Array, Comparison, Graph, Id, Kind, Node, Operation};

/// The most cuts in one loop.
const CUTS: usize = 16;

impl Graph {
    /// The values of a loop's `variable` at which its `term` takes another form, in rising order. Only innermost loops have any.
    pub fn cuts(&mut self, variable: Id, term: Id) -> Vec<Id> {
        let inside = self.reachable(&[term], |id| self.variables(id).contains(&variable));
        if (inside.iter()).any(|&id| matches!(self.node(id), Node::Sum(..))) {
            return Vec::new();
        }
        let mut found = self.diagonal(variable, term);
        for id in inside {
            found.extend(self.turns(variable, id).into_iter().flatten());
        }
        let mut ends = vec![self.integer(0), self.count_of(variable)];
        for cut in found {
            let holds =
                |pair: &[Id]| self.proves_gap(pair[0], cut, 0) && self.proves_gap(cut, pair[1], 0);
            if let Some(at) = ends.windows(2).position(holds)
                && !ends.contains(&cut)
            {
                ends.insert(at + 1, cut);
            }
        }
        let cuts = &ends[1..ends.len() - 1];
        Vec::from(if cuts.len() <= CUTS { cuts } else { &[] })
    }

    /// Where a test of the `variable` changes, or a remainder wraps around.
    fn turns(&mut self, variable: Id, id: Id) -> Option<Vec<Id>> {
        let (how, a, b) = match *self.node(id) {
            Node::Compare(how, a, b) if self.kind(a) == Kind::Integer => (how, a, b),
            Node::Arithmetic(Operation::RemEuclid, a, b) => (Comparison::Less, a, b),
            _ => return None,
        };
        let gap = self.minus(a, b);
        let slope = self.stride(gap, variable).filter(|s| s.abs() == 1)?;
        let root = self.plus_multiple(variable, -slope, gap);
        let next = self.offset(root, 1);
        Some(match (how, slope) {
            (Comparison::Equal, _) => vec![root, next],
            (Comparison::Less, 1) | (Comparison::AtMost, -1) => vec![root],
            _ => vec![next],
        })
    }

    /// The two ends of the iteration in which a particle meets itself. Its distance is then zero as a formula, and has no derivative.
    fn diagonal(&mut self, variable: Id, term: Id) -> Vec<Id> {
        let mut loads = self.reachable(&[term], |id| !self.variables(id).is_empty());
        loads.retain(|&id| matches!(self.node(id), Node::Load(Array::State(_), _)));
        let is_read_alone = |own: Id| loads.iter().any(|&id| self.variables(id) == [own]);
        let is_partner = |&&outer: &&Id| {
            outer != variable
                && self.count_of(outer) == self.count_of(variable)
                && is_read_alone(outer)
                && is_read_alone(variable)
        };
        let partner = self.variables(term).iter().find(is_partner).copied();
        partner.map_or(Vec::new(), |outer| vec![outer, self.offset(outer, 1)])
    }

    /// a / k, rounded down, for a ≥ 0 and k > 0. Where it can be proved, (k·i + c) / k is i.
    pub fn quotient(&mut self, a: Id, k: i64) -> Id {
        let (constant, terms) = self.form(a);
        let mut whole = self.integer(constant.div_euclid(k));
        for (atom, multiple) in terms.into_iter().filter(|term| term.1 % k == 0) {
            whole = self.plus_multiple(whole, multiple / k, atom);
        }
        let rest = self.plus_multiple(a, -k, whole);
        let [zero, k] = [0, k].map(|n| self.integer(n));
        match self.proves_gap(zero, rest, 0) && self.proves_gap(rest, k, 1) {
            true => whole,
            false => self.arithmetic(Operation::Div, a, k),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::graph::{Function, Graph, Operation, Side};

    #[test]
    fn a_ring_is_cut_where_it_wraps_around() {
        let mut graph = Graph::new();
        let n = graph.integer(100);
        let i = graph.variable(n);
        let beyond = graph.offset(i, 3);
        let wrapped = graph.arithmetic(Operation::RemEuclid, beyond, n);
        let term = graph.load(Side::Q, wrapped);
        assert_eq!(graph.cuts(i, term), [graph.integer(97)]);
    }

    #[test]
    fn pairs_are_cut_at_the_diagonal_and_even_ones_are_alike() {
        let mut graph = Graph::new();
        let n = graph.integer(100);
        let [i, j] = [n, n].map(|n| graph.variable(n));
        let [x, y] = [i, j].map(|at| graph.load(Side::Q, at));
        let [there, back] = [graph.sub(x, y), graph.sub(y, x)];
        assert_eq!(graph.cuts(j, there), [i, graph.offset(i, 1)]);
        for (function, is_even) in [
            (Function::Cos, true),
            (Function::Sin, false),
            (Function::Exp, false),
        ] {
            let [a, b] = [there, back].map(|d| graph.call(function, d));
            assert_eq!(graph.are_alike(a, b), is_even);
        }
    }
}
