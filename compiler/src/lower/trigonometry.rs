//! The sines and cosines of a routine, from as few and as long calls as will do.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::{Lowering, Signed};
use crate::graph::{Function, Graph, Id, Node, input};

/// Where the sine and the cosine of an angle come from.
#[derive(Clone, Copy)]
enum Source {
    /// One call for both.
    Call,
    /// One call for these two angles, of which it is one.
    Beside([Id; 2]),
    /// The addition theorem, from two angles that the routine needs anyway.
    Sum([Signed; 2]),
}

/// The angles of which both the sine and the cosine are worked out.
pub struct Angles {
    sources: HashMap<Id, Source>,
    /// The nodes that read a sine or a cosine.
    later: HashSet<Id>,
}

impl Angles {
    pub fn new(graph: &Graph, nodes: &[Id]) -> Self {
        let (mut calls, mut later) = (BTreeMap::<Id, usize>::new(), HashSet::new());
        for &id in nodes {
            let angle = angle_of(graph, id).filter(|&x| !graph.is_fixed(x));
            if let Some(x) = angle {
                *calls.entry(x).or_default() += 1;
            }
            if angle.is_some() || graph.node(id).operands().iter().any(|x| later.contains(x)) {
                later.insert(id);
            }
        }
        let mut called: BTreeSet<Id> = calls.keys().copied().filter(|x| calls[x] == 2).collect();
        let (mut sources, is_tame) = (HashMap::new(), is_tame(graph, nodes));
        for &x in calls.keys().filter(|x| is_tame && !later.contains(x)) {
            let is_known =
                |&(term, _): &Signed| calls.contains_key(&term) && !sources.contains_key(&term);
            if let Some(terms) = terms(graph, x).filter(|terms| terms.iter().all(is_known))
                && is_only_an_angle(graph, nodes, x)
            {
                called.remove(&x);
                called.extend(terms.map(|term| term.0));
                sources.insert(x, Source::Sum(terms));
            }
        }
        // Partners run in the same loops, and change equally often.
        let mut waiting = HashMap::new();
        for x in called {
            sources.insert(x, Source::Call);
            let key = (graph.variables(x), graph.reads(x, input::P | input::Q));
            if later.contains(&x) || !graph.scans_around(x).is_empty() {
                continue;
            } else if let Some(first) = waiting.remove(&key) {
                sources.extend([first, x].map(|angle| (angle, Source::Beside([first, x]))));
            } else {
                waiting.insert(key, x);
            }
        }
        Angles { sources, later }
    }

    pub fn has(&self, angle: Id) -> bool {
        self.sources.contains_key(&angle)
    }

    /// Whether the node reads no sine and no cosine.
    pub fn precedes(&self, id: Id) -> bool {
        !self.later.contains(&id)
    }
}

fn angle_of(graph: &Graph, id: Id) -> Option<Id> {
    match *graph.node(id) {
        Node::Call(Function::Sin | Function::Cos, x) => Some(x),
        _ => None,
    }
}

/// a and b, if x = ±a ± b.
fn terms(graph: &Graph, x: Id) -> Option<[Signed; 2]> {
    let Node::Add(a, b) = *graph.node(x) else {
        return None;
    };
    Some([a, b].map(|term| match graph.monomial(term) {
        (-1.0, factors) if matches!(factors[..], [(_, 1)]) => (factors[0].0, true),
        _ => (term, false),
    }))
}

/// The addition theorem gives a small sine no more than an absolute accuracy, and a cosine that can pass 1. That is no worse
/// than the rounding of the angles if the routine has no root, branch or inverse function, and each divisor has a constant term.
fn is_tame(graph: &Graph, nodes: &[Id]) -> bool {
    let has_constant = |id: Id| {
        let sums = graph.reachable(&[id], |id| matches!(graph.node(id), Node::Add(..)));
        let mut terms = sums.into_iter().flat_map(|sum| graph.node(sum).operands());
        graph.is_fixed(id) || terms.any(|term| graph.is_fixed(term))
    };
    nodes.iter().all(|&id| match graph.node(id) {
        _ if graph.is_fixed(id) => true,
        Node::Product(_, factors) => factors.iter().all(|&(base, k)| k > 0 || has_constant(base)),
        Node::Call(function, _) => matches!(function, Function::Sin | Function::Cos),
        node => {
            matches!(node, Node::Add(..) | Node::Sum(..) | Node::Load(..))
                || node.operands().is_empty()
        }
    })
}

fn is_only_an_angle(graph: &Graph, nodes: &[Id], x: Id) -> bool {
    let mut readers = nodes
        .iter()
        .filter(|&&id| graph.node(id).operands().contains(&x));
    readers.all(|&id| angle_of(graph, id).is_some())
}

impl Lowering<'_> {
    /// The sine and the cosine of one of the [`Angles`].
    pub(super) fn sin_cos(&mut self, x: Id) -> [Id; 2] {
        let (call, first) = match self.angles.sources[&x] {
            Source::Call => (Node::SinCos(self.plain(x)), 0),
            Source::Beside([a, b]) => (
                Node::SinCosBeside(self.plain(a), self.plain(b)),
                if x == a { 0 } else { 2 },
            ),
            Source::Sum(terms) => return self.of_sum(terms),
        };
        let call = self.graph.insert(call);
        [first, first + 1].map(|part| self.graph.insert(Node::Part(call, part)))
    }

    /// sin(a + b) = sin a cos b + cos a sin b and cos(a + b) = cos a cos b − sin a sin b. The sine is not fused, so that it is
    /// exactly zero where the angles cancel.
    fn of_sum(&mut self, [(a, minus_a), (b, minus_b)]: [Signed; 2]) -> [Id; 2] {
        let ([sin_a, cos_a], [sin_b, cos_b]) = (self.sin_cos(a), self.sin_cos(b));
        let terms = [
            self.mul((sin_a, minus_a), (cos_b, false)),
            self.mul((cos_a, false), (sin_b, minus_b)),
            self.mul((sin_a, !minus_a), (sin_b, minus_b)),
        ];
        let [left, right, sines] = terms.map(|term| self.apply_sign(term));
        [Node::Add(left, right), Node::MulAdd(cos_a, cos_b, sines)]
            .map(|node| self.graph.insert(node))
    }
}
