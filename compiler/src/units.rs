//! Takes the user's units out of a symmetric matrix, whose determinant would otherwise have them to the power of its size.
//!
//! Each entry is parted into a size that only parameters make up, and a rest that is free of them. Sizes are multiplied as
//! they are written, once, so that no product of several can overflow.

use std::collections::HashMap;

use crate::graph::matrix::Matrix;
use crate::graph::{Function, Graph, Id, Node};

/// Literal sizes in this range are left as they are.
const MODERATE: std::ops::Range<f64> = 1e-8..1e8;
/// Stands for a size that is zero.
const SMALLEST: f64 = 1e-250;

fn is_moderate(graph: &Graph, size: Id) -> bool {
    (graph.as_number(size)).is_some_and(|x| x == 0.0 || MODERATE.contains(&x.abs()))
}

/// √(a² + b²), which is smooth in both and never zero.
fn combined(graph: &mut Graph, a: Id, b: Id) -> Id {
    let smallest = graph.number(SMALLEST);
    let a = graph.insert(Node::Hypot(a, smallest));
    graph.insert(Node::Hypot(a, b))
}

/// The size of `id`, and the rest.
fn parted(graph: &mut Graph, id: Id, known: &mut HashMap<Id, (Id, Id)>) -> (Id, Id) {
    if let Some(&parts) = known.get(&id) {
        return parts;
    }
    let parts = match graph.node(id).clone() {
        _ if graph.is_fixed(id) => (id, Graph::ONE),
        Node::Product(coefficient, factors) => {
            let mut parts = (graph.number(coefficient.get()), Graph::ONE);
            for (base, k) in factors {
                let (size, rest) = parted(graph, base, known);
                let (size, rest) = (graph.pow(size, k), graph.pow(rest, k));
                parts = (graph.multiply(parts.0, size), graph.mul(parts.1, rest));
            }
            parts
        }
        Node::Add(a, b) => match [a, b].map(|term| parted(graph, term, known)) {
            terms if terms.iter().all(|term| is_moderate(graph, term.0)) => (Graph::ONE, id),
            terms => {
                let size = combined(graph, terms[0].0, terms[1].0);
                let [a, b] = terms.map(|(own, rest)| {
                    let share = graph.divide(own, size);
                    graph.mul(share, rest)
                });
                (size, graph.add(a, b))
            }
        },
        _ => (Graph::ONE, id),
    };
    known.insert(id, parts);
    parts
}

/// SMS and the diagonal of S, which gives each row that is coupled to another a diagonal entry of the size of 1.
pub fn balanced(graph: &mut Graph, m: &Matrix) -> (Matrix, Vec<Id>) {
    let known = &mut HashMap::new();
    let scales = Vec::from_iter((0..m.rows).map(|i| {
        let is_coupled = (0..m.rows).any(|j| j != i && m.at(i, j) != Graph::ZERO);
        match parted(graph, m.at(i, i), known).0 {
            size if !is_coupled || is_moderate(graph, size) => Graph::ONE,
            size => {
                let smallest = graph.number(SMALLEST);
                let size = graph.insert(Node::Hypot(size, smallest));
                let root = graph.call(Function::Sqrt, size);
                graph.divide(Graph::ONE, root)
            }
        }
    }));
    let balanced = Matrix::from_fn(m.rows, m.rows, |i, j| {
        let [a, b] = [i.min(j), i.max(j)].map(|k| scales[k]);
        if [a, b] == [Graph::ONE; 2] {
            return m.at(i, j);
        }
        let (size, rest) = parted(graph, m.at(i, j), known);
        let size = graph.multiply(size, a);
        let size = graph.multiply(size, b);
        graph.mul(size, rest)
    });
    (balanced, scales)
}
