//! What can be proved about H from its graph.

use std::collections::HashMap;

use crate::Structure;
use crate::edges::special::{has_cusps, has_special_points};
use crate::graph::{Action, Array, Effect, Graph, Id, Kind, Node, Reading, Side, input};

/// H = T(p) + V(q, t) exactly when ∂H/∂p reads only p and ∂H/∂q does not read p.
pub fn structure(graph: &Graph, energy: Id, gradient: &[Effect]) -> Structure {
    let slopes = |wanted: Side| -> Vec<Id> {
        let value = |effect: &Effect| match effect.action {
            Action::Add(side, _, value) if side == wanted => Some(value),
            _ => None,
        };
        gradient.iter().filter_map(value).collect()
    };
    let avoid = |side, inputs| slopes(side).iter().all(|&id| !graph.reads(id, inputs));
    let separable = avoid(Side::P, input::Q | input::TIME) && avoid(Side::Q, input::P);
    let velocities = degrees(graph, &slopes(Side::P));
    let quadratic_kinetic = separable && velocities.iter().all(|&range| range == Some((1, 1)));
    let band =
        (gradient.iter()).try_fold(0, |widest, effect| Some(reach(graph, effect)?.max(widest)));
    Structure {
        separable,
        quadratic_kinetic,
        diagonal_kinetic: quadratic_kinetic && band == Some(0),
        band,
        time_dependent: graph.reads(energy, input::TIME),
        driven: graph.reads(energy, input::TIME),
        degree: degrees(graph, &[energy])[0].map(|(_, highest)| highest),
        special_points: has_special_points(graph, energy),
        cusps: has_cusps(graph, energy),
        nested: is_nested(graph, gradient),
        tabulated: (graph.sources.iter()).any(|source| matches!(source.reading, Reading::Table(_))),
        near_pairs: (graph.sources.iter())
            .any(|source| matches!(source.reading, Reading::Cutoff(_))),
        ..Structure::default()
    }
}

/// See [`Structure::nested`].
pub fn is_nested(graph: &Graph, gradient: &[Effect]) -> bool {
    gradient.iter().any(|effect| revisits(graph, effect))
}

/// Whether loops in loops read the same entry again and again, as those over pairs do. On a lattice each iteration has its own.
fn revisits(graph: &Graph, effect: &Effect) -> bool {
    let is_revisited = |id: Id| match graph.node(id) {
        Node::Near(..) => true,
        Node::Load(Array::State(_), at) => {
            (1..effect.loops.len()).contains(&graph.variables(*at).len())
        }
        _ => false,
    };
    effect.loops.len() > 1
        && graph
            .reachable(&effect.operands(), |_| true)
            .into_iter()
            .any(is_revisited)
}

/// The largest |i − j| for which an effect that adds to ∂H/∂pᵢ reads pⱼ, if that is a known number.
fn reach(graph: &Graph, effect: &Effect) -> Option<usize> {
    let Action::Add(Side::P, index, value) = effect.action else {
        return Some(0);
    };
    let (nodes, (own, terms)) = (
        graph.reachable(&[value], |id| graph.reads(id, input::P)),
        graph.form(index),
    );
    nodes
        .into_iter()
        .try_fold(0, |widest, id| match *graph.node(id) {
            Node::Load(_, at) => {
                let (other, others) = graph.form(at);
                (terms == others).then(|| widest.max(own.abs_diff(other) as usize))
            }
            Node::Sum(..) | Node::Scan(..) => None,
            _ => Some(widest),
        })
}

/// Bounds on the lowest and the highest degree of a polynomial's terms.
pub type Degrees = Option<(u32, u32)>;

/// The degrees of each root in p, q and t.
pub fn degrees(graph: &Graph, roots: &[Id]) -> Vec<Degrees> {
    let mut known: HashMap<Id, Degrees> = HashMap::new();
    for id in graph.reachable(roots, |id| graph.kind(id) == Kind::Real) {
        let either = |a: Id, b: Id| match (a, b) {
            (Graph::ZERO, only) | (only, Graph::ZERO) => known[&only],
            _ => known[&a]
                .zip(known[&b])
                .map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))),
        };
        let range = match *graph.node(id) {
            _ if graph.is_fixed(id) => Some((0, 0)),
            Node::Load(..) | Node::Time => Some((1, 1)),
            Node::Add(a, b) => either(a, b),
            Node::Select(condition, a, b) if graph.is_fixed(condition) => either(a, b),
            Node::Sum(_, term) => known[&term],
            Node::Product(_, ref factors) => {
                let mut moving = factors.iter().filter(|factor| !graph.is_fixed(factor.0));
                moving.try_fold((0, 0), |(lowest, highest): (u32, u32), &(base, k)| {
                    let ((low, high), k) = (known[&base]?, u32::try_from(k).ok()?);
                    let highest = highest.checked_add(high.checked_mul(k)?)?;
                    Some((lowest + low * k, highest))
                })
            }
            _ => None,
        };
        known.insert(id, range);
    }
    roots.iter().map(|root| known[root]).collect()
}
