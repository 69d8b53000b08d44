//! Forward mode: derivatives along one direction.

use std::collections::HashMap;

use super::rules::partials;
use super::{Guarded, scans};
use crate::graph::{Array, Comparison, Graph, Id, Kind, Node, Side, input};

/// The derivative of each root, when each entry of p and q, and the time, changes at the rate that
/// `direction` gives for its node.
pub fn tangents(
    graph: &mut Graph,
    roots: &[Id],
    mut direction: impl FnMut(&mut Graph, Id) -> Id,
) -> Vec<Id> {
    let moves = |id| graph.kind(id) == Kind::Real && graph.reads(id, input::STATE);
    let (nodes, mut known) = (graph.reachable(roots, moves), HashMap::new());
    propagate(graph, &nodes, &mut known, &mut direction);
    let resolve = |root| {
        known
            .get(root)
            .map_or(Graph::ZERO, |rate| rate.resolve(graph))
    };
    roots.iter().map(resolve).collect()
}

/// The derivative of each root in entry `i` of one `side`.
pub fn partial(graph: &mut Graph, roots: &[Id], side: Side, i: usize) -> Vec<Id> {
    tangents(graph, roots, |graph, id| match *graph.node(id) {
        Node::Load(Array::State(own), at) if own == side => {
            let i = graph.integer(i as i64);
            let is_it = graph.compare(Comparison::Equal, at, i);
            graph.select(is_it, Graph::ONE, Graph::ZERO)
        }
        _ => Graph::ZERO,
    })
}

/// Adds the rates of these `nodes` to those that are `known`.
pub(super) fn propagate(
    graph: &mut Graph,
    nodes: &[Id],
    known: &mut HashMap<Id, Guarded>,
    direction: &mut dyn FnMut(&mut Graph, Id) -> Id,
) {
    for &id in nodes {
        let mut terms = Vec::new();
        match graph.node(id).clone() {
            Node::Load(..) | Node::Time => terms.push(Guarded::always(direction(graph, id))),
            Node::Sum(variable, term) => {
                terms.extend(known.get(&term).map(|term| term.summed(variable, graph)));
            }
            Node::Carry(..) => terms.push(Guarded::always(graph.placeholder(Kind::Real))),
            Node::Scan(scan, output) => {
                terms.push(Guarded::always(scans::tangent(graph, &scan, output, known)))
            }
            Node::History(scan, variable) => {
                let rate = known
                    .get(&scan)
                    .map(|rate| Node::History(rate.value, variable));
                terms.extend(rate.map(|rate| Guarded::always(graph.insert(rate))));
            }
            _ => {
                for (operand, partial) in partials(graph, id, input::STATE) {
                    terms.extend(known.get(&operand).map(|rate| rate.times(partial, graph)));
                }
            }
        }
        known.extend(Guarded::total(&terms, graph).map(|tangent| (id, tangent)));
    }
}
