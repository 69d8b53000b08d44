//! The comparisons by which a series or an iteration is left.
//!
//! Most test its convergence. Each term would then be a switch, and none of any consequence beside the tolerance itself.
//! All others are switches.

use std::collections::BTreeSet;

use crate::graph::{Comparison, Graph, Id, Kind, Node, Scan, SourceId};

/// The largest tolerance for the size of a term.
const TOLERANCE: f64 = 1e-3;
/// The same for a term with a sign, which may as well be a coordinate on its way through zero.
const SIGNED_TOLERANCE: f64 = 1e-9;

pub struct Exit {
    pub test: Id,
    pub tests_convergence: bool,
    /// The parameter that is its tolerance, and the largest value that this may have.
    pub tolerance: Option<(SourceId, f64)>,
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
        let causes = causes(graph, scan);
        for &(test, holds) in &causes {
            if let Node::Compare(Comparison::Less | Comparison::AtMost, a, b) = *graph.node(test) {
                let (term, threshold) = if holds { (a, b) } else { (b, a) };
                let tolerance = tolerance(graph, term, threshold)
                    .filter(|_| !causes.contains(&(test, !holds)) && is_term(graph, scan, term));
                exits.push(Exit {
                    test,
                    tests_convergence: tolerance.is_some(),
                    tolerance: tolerance.flatten(),
                });
            }
        }
    }
    exits
}

/// The conditions that can end the loop, each with whether it does so by holding. A carried condition is 1 or 0.
fn causes(graph: &Graph, scan: &Scan) -> BTreeSet<(Id, bool)> {
    let (mut pending, mut seen) = (vec![(scan.stop, true)], BTreeSet::new());
    while let Some((id, holds)) = pending.pop() {
        if !seen.insert((id, holds)) {
            continue;
        }
        let entry = scan.entries.iter().find(|entry| entry.now == id);
        pending.extend(
            entry
                .iter()
                .flat_map(|entry| [(entry.start, holds), (entry.next, holds)]),
        );
        pending.extend(match *graph.node(id) {
            Node::Not(a) => vec![(a, !holds)],
            Node::And(a, b) | Node::Or(a, b) | Node::Compare(Comparison::Equal, a, b) => {
                vec![(a, holds), (b, holds)]
            }
            Node::Select(test, Graph::ONE, Graph::ZERO) => vec![(test, holds)],
            Node::Select(test, Graph::ZERO, Graph::ONE) => vec![(test, !holds)],
            Node::Select(test, a, b) if test == scan.stop => vec![(a, holds), (b, holds)],
            Node::Select(test, a, b) => vec![(test, true), (test, false), (a, holds), (b, holds)],
            _ => Vec::new(),
        });
    }
    seen
}

/// Whether it is carried, and changes with the state.
fn is_term(graph: &Graph, scan: &Scan, term: Id) -> bool {
    let (mut pending, mut inputs) = (vec![term], BTreeSet::new());
    while let Some(id) = pending.pop() {
        match scan.entries.iter().find(|entry| entry.now == id) {
            _ if !inputs.insert(id) => {}
            Some(entry) => pending.extend([entry.start, entry.next]),
            None if graph.kind(id) == Kind::Real => pending.extend(graph.node(id).operands()),
            None => {}
        }
    }
    let moves =
        |&id: &Id| matches!(graph.node(id), Node::Load(..) | Node::Time) && !graph.is_fixed(id);
    graph.scans_around(term).contains(&scan.variable) && inputs.iter().any(moves)
}

/// `Some` if `threshold` is a tolerance for a `term` that falls below it: a small literal, or a parameter that bounds its size
/// or its ratio to something. It holds that parameter, with its largest value.
fn tolerance(graph: &Graph, term: Id, threshold: Id) -> Option<Option<(SourceId, f64)>> {
    let (size, factors) = graph.monomial(threshold);
    let (constants, scales): (Vec<_>, Vec<_>) = factors
        .into_iter()
        .partition(|factor| graph.is_constant(factor.0));
    let is_of_size = graph.is_nonnegative(term) || !scales.is_empty();
    let largest = if is_of_size {
        TOLERANCE
    } else {
        SIGNED_TOLERANCE
    } / size.abs();
    match constants[..] {
        _ if size == 0.0 => None,
        [] => (largest >= 1.0).then_some(None),
        [(base, 1)] if is_of_size => match *graph.node(base) {
            Node::Parameter(source) => Some(Some((source, largest))),
            _ => None,
        },
        _ => None,
    }
}
