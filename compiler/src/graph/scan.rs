//! Loops that carry values from each iteration to the next: s(0) = start, s(i + 1) = next(s(i), i).
//!
//! Inside such a loop a [`Node::Carry`] stands for an entry of s(i). Outside it, a [`Node::Scan`] is the last value of one entry, or
//! the list of all its values, which other loops over the same variable read through a [`Node::History`].

use std::collections::HashMap;
use std::sync::Arc;

use super::{Array, Graph, Id, Node};

/// One entry of s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Carried {
    /// What stands for its value when an iteration begins.
    pub now: Id,
    /// Its value before the first.
    pub start: Id,
    /// Its value when one ends.
    pub next: Id,
}

/// A loop that carries values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scan {
    /// The i of its iterations.
    pub variable: Id,
    /// Whether the variable runs down to 0.
    pub is_backward: bool,
    /// A condition on s under which no later iteration changes it.
    pub stop: Id,
    /// In a node, the first is the result, and the others are those that it needs.
    pub entries: Vec<Carried>,
}

/// What a [`Node::Scan`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Yield {
    /// The value after the loop.
    Last,
    /// The value as each iteration begins.
    All,
}

impl Scan {
    pub(crate) fn operands(&self) -> Vec<Id> {
        let entries = self
            .entries
            .iter()
            .flat_map(|entry| [entry.now, entry.start, entry.next]);
        [self.variable, self.stop]
            .into_iter()
            .chain(entries)
            .collect()
    }

    /// The same with `new(x)` in place of each formula x.
    pub fn map(&self, mut new: impl FnMut(Id) -> Id) -> Scan {
        let entry = |entry: &Carried| Carried {
            start: new(entry.start),
            next: new(entry.next),
            ..*entry
        };
        Scan {
            entries: self.entries.iter().map(entry).collect(),
            stop: new(self.stop),
            ..*self
        }
    }
}

impl Graph {
    /// The node for entry `k`. Placeholders may stand for the entries.
    pub fn scan(&mut self, scan: &Scan, k: usize, output: Yield) -> Id {
        let stop = if output == Yield::Last {
            scan.stop
        } else {
            Self::FALSE
        };
        let reads = |roots: &[Id]| self.reads_of(scan, roots);
        let direct = Vec::from_iter(
            scan.entries
                .iter()
                .map(|entry| reads(&[entry.start, entry.next])),
        );
        let mut kept = needed(&direct, [vec![k], reads(&[stop]).0].concat());
        let Carried { now, start, next } = scan.entries[k];
        if output == Yield::Last && (next == now || next == start) {
            return start;
        }
        kept[1..].sort_unstable();
        let mut leaves = HashMap::new();
        for &k in &kept {
            let inputs = needed(&direct, vec![k])
                .into_iter()
                .fold(0, |all, k| all | direct[k].1);
            let now = scan.entries[k].now;
            let (Node::Placeholder(serial, _) | Node::Carry(_, serial, _)) = *self.node(now) else {
                unreachable!("an entry is a placeholder or a carry");
            };
            leaves.insert(now, self.insert(Node::Carry(scan.variable, serial, inputs)));
        }
        let entries = kept.into_iter().map(|k| Carried {
            now: leaves[&scan.entries[k].now],
            ..scan.entries[k]
        });
        let pruned = Scan {
            entries: entries.collect(),
            stop,
            ..*scan
        };
        leaves.retain(|old, new| old != new);
        let pruned = pruned.map(|formula| self.replace(formula, &leaves));
        self.insert(Node::Scan(Arc::new(pruned), output))
    }

    /// The entries that the `roots` read, and the inputs that they read by other ways.
    fn reads_of(&self, scan: &Scan, roots: &[Id]) -> (Vec<usize>, u8) {
        let first = scan.entries.iter().map(|entry| entry.now).min();
        let inside = self.reachable(roots, |id| Some(id) >= first);
        let (mut entries, mut inputs) = (Vec::new(), 0);
        for &id in &inside {
            match (
                scan.entries.iter().position(|entry| entry.now == id),
                self.node(id),
            ) {
                (Some(k), _) => entries.push(k),
                // Those of an inner loop come from what is around it.
                (_, &Node::Carry(variable, ..)) if variable > scan.variable => {}
                (_, node) => inputs |= self.own_inputs(node),
            }
        }
        let operands = inside.iter().flat_map(|&id| self.node(id).operands());
        let before = operands
            .chain(roots.iter().copied())
            .filter(|&id| Some(id) < first);
        (
            entries,
            before.fold(inputs, |all, id| all | self.entry(id).inputs),
        )
    }

    /// Whether the `roots` read other entries of p or q as the `variable` goes on.
    pub fn walks_state(&self, roots: &[Id], variable: Id) -> bool {
        let walks = |id: Id| {
            matches!(self.node(id), Node::Load(Array::State(_), _))
                && self.variables(id).contains(&variable)
        };
        self.reachable(roots, |id| id > variable)
            .into_iter()
            .any(walks)
    }

    /// For each entry, the node that reads its value from outside the loop, in another one over the same variable.
    pub fn histories(&mut self, scan: &Scan) -> HashMap<Id, Id> {
        let history = |k: usize| {
            let all = self.scan(scan, k, Yield::All);
            (
                scan.entries[k].now,
                self.insert(Node::History(all, scan.variable)),
            )
        };
        (0..scan.entries.len()).map(history).collect()
    }

    /// A copy of `part`, which is somewhere below `whole`, that can be worked out outside the scans around it.
    pub fn exposed(&mut self, mut part: Id, whole: Id) -> Id {
        while let Some(&variable) = self.scans_around(part).last() {
            let mut histories = HashMap::new();
            for id in self.reachable(&[whole], |id| id > variable) {
                if let Node::Scan(scan, _) = self.node(id).clone()
                    && scan.variable == variable
                {
                    histories.extend(self.histories(&scan));
                }
            }
            part = self.replace(part, &histories);
        }
        part
    }
}

/// The entries in `found`, and all that they read through the `direct` links.
fn needed(direct: &[(Vec<usize>, u8)], found: Vec<usize>) -> Vec<usize> {
    let (mut pending, mut all) = (found, Vec::new());
    pending.reverse();
    while let Some(k) = pending.pop() {
        if !all.contains(&k) {
            all.push(k);
            pending.extend(&direct[k].0);
        }
    }
    all
}
