//! Forward mode: derivatives along one direction.

use std::collections::HashMap;

use super::Guarded;
use super::rules::partials;
use crate::graph::{Graph, Id, Kind, Node, input};

/// The derivative of each root, when each entry of p and q, and the time, changes at the rate that
/// `direction` gives for its node.
pub fn tangents(
    graph: &mut Graph,
    roots: &[Id],
    mut direction: impl FnMut(&mut Graph, Id) -> Id,
) -> Vec<Id> {
    let mut known: HashMap<Id, Guarded> = HashMap::new();
    let moves = |id| graph.kind(id) == Kind::Real && graph.reads(id, input::STATE);
    for id in graph.reachable(roots, moves) {
        let mut terms = Vec::new();
        match *graph.node(id) {
            Node::Load(..) | Node::Time => terms.push(Guarded::always(direction(graph, id))),
            Node::Sum(variable, term) => {
                terms.extend(known.get(&term).map(|term| term.summed(variable, graph)));
            }
            _ => {
                for (operand, partial) in partials(graph, id, input::STATE) {
                    terms.extend(known.get(&operand).map(|rate| rate.times(partial, graph)));
                }
            }
        }
        known.extend(Guarded::total(&terms, graph).map(|tangent| (id, tangent)));
    }
    let resolve = |root| {
        known
            .get(root)
            .map_or(Graph::ZERO, |rate| rate.resolve(graph))
    };
    roots.iter().map(resolve).collect()
}
