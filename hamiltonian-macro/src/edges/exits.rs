//! The comparisons by which a series or an iteration is left.
//!
//! Most test its convergence. Each term would then be a switch, and none of any consequence beside the tolerance itself.

use std::collections::BTreeSet;

use crate::graph::{Comparison, Graph, Id, Kind, Node, Scan};

/// The largest literal that is taken for a tolerance.
const TOLERANCE: f64 = 1e-3;

pub struct Exit {
    pub test: Id,
    pub tests_convergence: bool,
}

pub fn find(graph: &Graph, energy: Id) -> Vec<Exit> {
    let mut exits = Vec::new();
    for id in graph.moving(&[energy]) {
        let Node::Scan(scan, _) = graph.node(id) else {
            continue;
        };
        if graph.walks_state(&[id], scan.variable) {
            continue;
        }
        let is_logic = |id: Id| {
            matches!(
                graph.node(id),
                Node::Select(..)
                    | Node::Not(_)
                    | Node::And(..)
                    | Node::Or(..)
                    | Node::Compare(Comparison::Equal, ..)
            )
        };
        for test in sources(graph, scan, scan.stop, is_logic) {
            if let Node::Compare(Comparison::Less | Comparison::AtMost, a, b) = *graph.node(test) {
                let tests_convergence =
                    is_tolerance(graph, scan, a, b) || is_tolerance(graph, scan, b, a);
                exits.push(Exit {
                    test,
                    tests_convergence,
                });
            }
        }
    }
    exits
}

/// What `root` is made of in this iteration and in earlier ones, as far as nodes let one `pass`.
fn sources(graph: &Graph, scan: &Scan, root: Id, pass: impl Fn(Id) -> bool) -> BTreeSet<Id> {
    let (mut pending, mut seen) = (vec![root], BTreeSet::new());
    while let Some(id) = pending.pop() {
        match scan.entries.iter().find(|entry| entry.now == id) {
            _ if !seen.insert(id) => {}
            Some(entry) => pending.extend([entry.start, entry.next]),
            None if pass(id) => pending.extend(graph.node(id).operands()),
            None => {}
        }
    }
    seen
}

/// Whether `term` is carried and changes with the state, and `threshold` looks like a tolerance for it: a small literal, or a
/// parameter that bounds its size or its ratio to something.
fn is_tolerance(graph: &Graph, scan: &Scan, term: Id, threshold: Id) -> bool {
    let inputs = sources(graph, scan, term, |id| graph.kind(id) == Kind::Real);
    let moves =
        |&id: &Id| matches!(graph.node(id), Node::Load(..) | Node::Time) && !graph.is_fixed(id);
    let (size, factors) = graph.monomial(threshold);
    let [has_parameter, is_relative] = [true, false].map(|wanted| {
        factors
            .iter()
            .any(|factor| graph.is_constant(factor.0) == wanted)
    });
    let is_small = size != 0.0 && size.abs() <= TOLERANCE
        || has_parameter && (is_relative || graph.is_nonnegative(term));
    is_small && graph.scans_around(term).contains(&scan.variable) && inputs.iter().any(moves)
}
