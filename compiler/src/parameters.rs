//! What a system does with each real parameter, for messages about its value.

use std::collections::BTreeSet;

use crate::edges::exits;
use crate::graph::{Array, Function, Graph, Id, Node, Reading, SourceId};

/// A real, or a list of them, that the user gives.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// Where it comes from.
    pub source: SourceId,
    /// It is part of a divisor, or of the argument of a logarithm, that only parameters make up.
    pub divides: bool,
    /// A condition reads it, and would hide that it is NaN.
    pub is_compared: bool,
    /// The largest value that it may have, if a loop ends when a term falls below it. That is no switch.
    pub tolerance: Option<f64>,
}

/// Those that the `roots` read.
pub fn find(graph: &Graph, roots: &[Id]) -> Vec<Parameter> {
    let nodes = graph.reachable(roots, |_| true);
    let mut divisors = Vec::from_iter(nodes.iter().flat_map(|&id| divisors(graph, id)));
    divisors.retain(|&id| graph.is_fixed(id));
    let mut tests = nodes;
    tests.retain(|&id| matches!(graph.node(id), Node::Compare(..)));
    let [all, divisors, compared] = [roots, &divisors, &tests].map(|roots| sources(graph, roots));
    let exits = roots.iter().flat_map(|&root| exits::find(graph, root));
    let tolerances = Vec::from_iter(exits.filter_map(|exit| exit.tolerance));
    let parameter = |source: SourceId| Parameter {
        source,
        divides: divisors.contains(&source),
        is_compared: compared.contains(&source),
        tolerance: (tolerances.iter().find(|own| own.0 == source)).map(|own| own.1),
    };
    all.into_iter().map(parameter).collect()
}

fn sources(graph: &Graph, roots: &[Id]) -> BTreeSet<SourceId> {
    let mut sources = graph.sources_of(roots);
    sources.retain(|&id| graph.source(id).reading == Reading::Real);
    sources
}

/// The operands that must not be zero.
fn divisors(graph: &Graph, id: Id) -> Vec<Id> {
    match *graph.node(id) {
        Node::Load(Array::Reciprocals(_), _) => vec![id],
        Node::Div(_, x) | Node::Call(Function::Ln, x) => vec![x],
        Node::Product(_, ref factors) => {
            let below = factors.iter().filter(|factor| factor.1 < 0);
            below.map(|factor| factor.0).collect()
        }
        _ => Vec::new(),
    }
}
