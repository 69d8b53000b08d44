//! Derivatives of a loop that carries values, s(i + 1) = F(s(i), x).
//!
//! Forwards, ds(i + 1) = F_s·ds(i) + F_x·dx joins the same loop. That also serves a gradient where x is a few numbers, as for a
//! series. A loop that reads the state as it goes is run backwards instead, in `reverse`.

use std::collections::HashMap;

use super::Guarded;
use super::forward::propagate;
use crate::graph::{Carried, Graph, Id, Kind, Node, Scan, Yield, input};

/// The most numbers x for which a gradient is taken forwards. Each adds a copy of the loop's body.
const FORWARD_INPUTS: usize = 4;

/// The derivative of a scan, from the `rates` of its formulas. Those of its entries are placeholders.
pub fn tangent(graph: &mut Graph, scan: &Scan, output: Yield, rates: &HashMap<Id, Guarded>) -> Id {
    let mut rate = |id: Id| {
        rates
            .get(&id)
            .map_or(Graph::ZERO, |rate| rate.resolve(graph))
    };
    let moving = scan
        .entries
        .iter()
        .filter(|entry| rates.contains_key(&entry.now));
    let mut resting = Vec::from_iter(moving.map(|entry| Carried {
        now: rate(entry.now),
        start: rate(entry.start),
        next: rate(entry.next),
    }));
    let result = rate(scan.entries[0].now);
    // An entry stays at zero unless it starts elsewhere, or is driven while the others that rest are zero.
    let mut joint = scan.clone();
    let without = |graph: &mut Graph, formula: Id, resting: &[Carried]| {
        graph.substitute(formula, input::OTHER, |_, id| {
            resting
                .iter()
                .any(|entry| entry.now == id)
                .then_some(Graph::ZERO)
        })
    };
    while let Some(k) = (resting.iter()).position(|entry| {
        entry.start != Graph::ZERO || without(graph, entry.next, &resting) != Graph::ZERO
    }) {
        joint.entries.push(resting.remove(k));
    }
    for entry in joint.entries[scan.entries.len()..]
        .iter_mut()
        .filter(|_| !resting.is_empty())
    {
        entry.next = without(graph, entry.next, &resting);
    }
    let k = joint.entries.iter().position(|entry| entry.now == result);
    k.map_or(Graph::ZERO, |k| graph.scan(&joint, k, output))
}

/// The reals of the scan `id` that read the `inputs`: those inside it, and the x that it takes from outside. `None` unless these
/// are few.
pub fn split(graph: &Graph, id: Id, inputs: u8) -> Option<[Vec<Id>; 2]> {
    let moves = |x: Id| graph.kind(x) == Kind::Real && graph.reads(x, inputs);
    let is_outside = |x: Id| {
        x != id
            && graph
                .variables(x)
                .iter()
                .all(|variable| graph.variables(id).contains(variable))
    };
    let inside = graph.reachable(&[id], |x| moves(x) && !is_outside(x));
    let operands = inside.iter().flat_map(|&x| graph.node(x).operands());
    let mut outside = Vec::from_iter(operands.filter(|&x| moves(x) && is_outside(x)));
    outside.sort();
    outside.dedup();
    let reads_state = |&x: &Id| matches!(graph.node(x), Node::Load(..) | Node::History(..));
    (outside.len() <= FORWARD_INPUTS && !inside.iter().any(reads_state))
        .then_some([inside, outside])
}

/// The derivative of such a scan in each x.
pub fn partials(graph: &mut Graph, id: Id, inputs: u8) -> Vec<(Id, Guarded)> {
    let [inside, outside] = split(graph, id, inputs).expect("other scans are run backwards");
    let partial = |x: Id| {
        let mut rates = HashMap::from([(x, Guarded::always(Graph::ONE))]);
        propagate(graph, &inside, &mut rates, &mut |_, _| Graph::ZERO);
        Some((x, *rates.get(&id)?))
    };
    outside.into_iter().filter_map(partial).collect()
}
