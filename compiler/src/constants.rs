//! The layout of the constants, which are the real parameters as kernels get them. Stored runs depend on their order.

use crate::graph::{Array, Graph, Id, Kind, Node, Yield};
use crate::program::List;

/// First single numbers, then lists.
#[derive(Clone, Default)]
pub struct Constants {
    /// In the order of their ids.
    pub scalars: Vec<Id>,
    pub lists: Vec<List>,
}

impl Constants {
    /// Those that the `roots` read.
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let varying = graph.reachable(roots, |id| !is_hoisted(graph, id));
        let operands = varying.iter().flat_map(|&id| graph.node(id).operands());
        let mut scalars = Vec::from_iter(operands.chain(roots.iter().copied()));
        scalars.retain(|&id| is_hoisted(graph, id));
        scalars.sort();
        scalars.dedup();
        let mut lists = Vec::new();
        for id in graph.reachable(roots, |_| true) {
            if let Node::Load(array, _) = *graph.node(id) {
                lists.extend(list(array).filter(|list| !lists.contains(list)));
            }
        }
        Self { scalars, lists }
    }

    /// The number of the list that an array of parameters is.
    pub fn position(&self, array: Array) -> usize {
        let position = (self.lists.iter()).position(|&own| Some(own) == list(array));
        position.expect("the constants have every list that a routine reads")
    }
}

fn list(array: Array) -> Option<List> {
    Some(List {
        source: array.source()?,
        is_reciprocal: matches!(array, Array::Reciprocals(_)),
    })
}

/// Whether the node is worked out once, and not in each call.
fn is_hoisted(graph: &Graph, id: Id) -> bool {
    graph.kind(id) == Kind::Real
        && graph.is_constant(id)
        && !matches!(graph.node(id), Node::Number(_) | Node::Scan(_, Yield::All))
}
