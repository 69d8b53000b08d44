//! H as a constant quadratic form A(p, q) plus a potential V(q, t), as in a rotating frame or a uniform magnetic field.

use std::collections::HashMap;

use crate::graph::{Graph, Id, Kind, Node, input};
use crate::proofs::degrees;

/// A and V, if the terms that read p allow it.
///
/// A takes every term that is written as a polynomial in p and q of degree two at most. So a kinetic energy (p − a(q))²/2
/// goes there whole, and so does a harmonic well.
pub fn split(graph: &mut Graph, energy: Id) -> Option<[Id; 2]> {
    let nodes = graph.moving(&[energy]);
    let nodes: Vec<Id> = nodes
        .into_iter()
        .filter(|&id| graph.kind(id) == Kind::Real)
        .collect();
    let mut known: HashMap<Id, Option<[Id; 2]>> = HashMap::new();
    for (&id, degree) in nodes.iter().zip(degrees(graph, &nodes)) {
        let parts = |id: Id| *known.get(&id).unwrap_or(&Some([id, Graph::ZERO]));
        let parts = if degree.is_some_and(|(_, highest)| highest <= 2)
            && !graph.reads(id, input::TIME)
        {
            Some([id, Graph::ZERO])
        } else {
            termwise(graph, id, parts).or((!graph.reads(id, input::P)).then_some([Graph::ZERO, id]))
        };
        known.insert(id, parts);
    }
    *known.get(&energy)?
}

/// The parts of a node that is linear in its operands, from theirs.
fn termwise(graph: &mut Graph, id: Id, parts: impl Fn(Id) -> Option<[Id; 2]>) -> Option<[Id; 2]> {
    Some(match graph.node(id).clone() {
        Node::Add(a, b) => {
            let (a, b) = (parts(a)?, parts(b)?);
            [0, 1].map(|k| graph.add(a[k], b[k]))
        }
        Node::Sum(variable, term) => parts(term)?.map(|term| graph.sum(variable, term)),
        Node::Select(condition, a, b) if graph.is_fixed(condition) => {
            let (a, b) = (parts(a)?, parts(b)?);
            [0, 1].map(|k| graph.select(condition, a[k], b[k]))
        }
        Node::Product(coefficient, factors) => {
            let (fixed, moving): (Vec<_>, Vec<_>) = factors
                .into_iter()
                .partition(|factor| graph.is_fixed(factor.0));
            let [(base, 1)] = moving[..] else {
                return None;
            };
            let factor = graph.product(coefficient.get(), fixed);
            parts(base)?.map(|part| graph.mul(factor, part))
        }
        _ => return None,
    })
}
