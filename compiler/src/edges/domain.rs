//! The end of H's domain, where the gradient does not show it.
//!
//! Beyond the wall of −ln q the force 1/q is finite, so steps would go on with an H that is NaN.

use std::collections::{HashMap, HashSet};

use crate::graph::{Comparison, Effect, Function, Graph, Id, Node, Yield, input};

/// A real that is zero where H is known to be defined, if it can be anything else. It takes no
/// logarithm, and so is far cheaper than H.
pub fn outside(graph: &mut Graph, energy: Id, gradient: &[Effect]) -> Option<Id> {
    let roots: Vec<Id> = gradient.iter().flat_map(Effect::operands).collect();
    let in_gradient: HashSet<Id> = graph.moving(&roots).into_iter().collect();
    let mut known: HashMap<Id, Id> = HashMap::new();
    for id in graph.moving(&[energy]) {
        let count = |graph: &Graph, x: Id| match graph.as_number(x) {
            Some(number) if !number.is_finite() => Graph::ONE,
            _ => *known.get(&x).unwrap_or(&Graph::ZERO),
        };
        let total = match *graph.node(id) {
            Node::Select(condition, a, b) => {
                graph.select(condition, count(graph, a), count(graph, b))
            }
            Node::Sum(variable, term) => graph.sum(variable, count(graph, term)),
            // The doubts inside a scan are settled by what comes out of it.
            ref node @ (Node::Scan(..) | Node::History(..)) => match node {
                _ if node
                    .operands()
                    .iter()
                    .all(|&x| count(graph, x) == Graph::ZERO) =>
                {
                    Graph::ZERO
                }
                Node::Scan(_, Yield::All) => Graph::ONE,
                _ => {
                    let finite = graph.is_finite(id);
                    graph.select(finite, Graph::ZERO, Graph::ONE)
                }
            },
            ref node => {
                let mut counts: Vec<Id> = node.operands();
                counts.iter_mut().for_each(|x| *x = count(graph, *x));
                if !in_gradient.contains(&id) {
                    let defined = defined(graph, id);
                    counts.push(graph.select(defined, Graph::ZERO, Graph::ONE));
                }
                counts.sort();
                counts.dedup();
                graph.total(&counts)
            }
        };
        known.insert(id, total);
    }
    known.get(&energy).copied().filter(|&id| id != Graph::ZERO)
}

/// A condition under which the function `id` is finite or else spoils the gradient.
fn defined(graph: &mut Graph, id: Id) -> Id {
    let minus_one = graph.number(-1.0);
    match *graph.node(id) {
        Node::Call(Function::Ln | Function::Ln1p, x) if graph.is_nonnegative(x) => Graph::TRUE,
        Node::Call(Function::Ln, x) => graph.compare(Comparison::Less, Graph::ZERO, x),
        Node::Call(Function::Ln1p, x) => graph.compare(Comparison::Less, minus_one, x),
        Node::Call(Function::Atanh, x) => {
            let size = graph.call(Function::Abs, x);
            graph.compare(Comparison::Less, size, Graph::ONE)
        }
        // The slopes of these are NaN where they are, but a function of t alone has no slope.
        Node::Call(Function::Sqrt | Function::Asin | Function::Acos | Function::Acosh, _)
        | Node::Powf(..)
            if !graph.reads(id, input::P | input::Q) =>
        {
            graph.compare(Comparison::Equal, id, id)
        }
        // The slope of a special function is NaN where that is. One that is stated may not be.
        Node::Outside(function, _)
            if graph.outside(function).is_stated || !graph.reads(id, input::P | input::Q) =>
        {
            graph.is_finite(id)
        }
        Node::Tabulated(..) if !graph.reads(id, input::P | input::Q) => graph.is_finite(id),
        _ => Graph::TRUE,
    }
}
