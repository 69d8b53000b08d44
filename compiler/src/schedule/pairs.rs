//! The candidate pairs that a routine runs over.

use super::Scheduler;
use crate::graph::{Graph, Id, Kind, Lookup, Neighbourhood, Node, Operation};
use crate::program::{Op, Statement};

/// Where candidates come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Candidates {
    /// The list that the `Cutoff` keeps for the present q.
    Listed,
    /// All pairs, for a routine that has no q or must visit the same pairs each time.
    All,
    /// Each particle and the one before, which puts every index in each of its two roles.
    Consecutive,
}

impl Candidates {
    /// Those that a check must test: all pairs only if one of its `conditions` reads both particles.
    pub fn to_check(graph: &Graph, conditions: &[Id]) -> Self {
        let is_partner = |id| matches!(graph.node(id), Node::Near(Lookup::Partner, ..));
        let reads_both = |&root: &Id| {
            let beside = graph.reachable(&[root], |id| !is_partner(id));
            let mut partners = graph.reachable(&[root], |_| true);
            partners.retain(|&id| is_partner(id));
            let mut variables = partners.iter().flat_map(|&id| graph.variables(id));
            variables.any(|variable| beside.contains(variable))
        };
        match conditions.iter().any(reads_both) {
            true => Self::All,
            false => Self::Consecutive,
        }
    }
}

impl Scheduler<'_> {
    /// Makes the lists that the `roots` read.
    pub(super) fn list_pairs(&mut self, roots: &[Id]) {
        for id in self.graph.reachable(roots, |_| true) {
            if let Node::Near(_, near, _) = *self.graph.node(id)
                && self.candidates == Candidates::Listed
                && !self.pairs.contains(&near)
            {
                self.block(&[near.start, near.count], &[]);
                let (start, count) = (self.operand(near.start), self.operand(near.count));
                (self.code).push(Statement::Pairs(
                    self.pairs.len(),
                    near.cutoff,
                    start,
                    count,
                ));
                self.pairs.push(near);
            }
        }
    }

    pub(super) fn look_up(&mut self, lookup: Lookup, near: Neighbourhood, at: Id) -> Op {
        let (list, at) = (
            self.pairs.iter().position(|&own| own == near),
            self.operand(at),
        );
        match (list, self.candidates, lookup) {
            (_, _, Lookup::Particles) => Op::Copy(at),
            (Some(list), ..) => Op::Near(lookup, list, at),
            (_, Candidates::All, Lookup::Start) => Op::Linear(0, Vec::new()),
            (_, Candidates::Consecutive, Lookup::Start) => Op::Linear(-1, vec![(at, 1)]),
            (_, Candidates::Consecutive, Lookup::Count) => {
                let one = self.push(Kind::Integer, Op::Linear(1, Vec::new()));
                Op::Arithmetic(Operation::Min, at, one)
            }
            _ => Op::Copy(at),
        }
    }
}
