//! What breaks at a switch: H itself, only its force, or neither.
//!
//! A jump of H gives an impulse, and a jump of the force bends tangent vectors. Looking out for either costs a fixed step
//! dearly, so this rules out what it can: above all, it finds the branches that meet.

use std::collections::HashMap;

use super::identity::agree;
use crate::graph::{Array, Comparison, Function, Graph, Id, Kind, Node, Reading, Side, input};

/// The worst that may happen at a switch.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Break {
    #[default]
    Bend,
    Kink,
    Jump,
}

/// The nodes that read each node.
type Users = HashMap<Id, Vec<Id>>;

/// The break at each comparison, `abs`, `floor` and `round` in `energy`.
pub fn find(graph: &Graph, energy: Id) -> HashMap<Id, Break> {
    let (nodes, mut users) = (graph.moving(&[energy]), Users::new());
    for &id in &nodes {
        for operand in graph.node(id).operands() {
            users.entry(operand).or_default().push(id);
        }
    }
    let mut breaks = HashMap::new();
    for &id in &nodes {
        let found = match *graph.node(id) {
            Node::Compare(Comparison::Equal, ..) => continue,
            // Molecular dynamics cuts the force there, and gives no impulse.
            Node::Compare(_, _, limit) if is_cutoff(graph, limit) => {
                at_test(graph, id, id, &users).min(Break::Kink)
            }
            Node::Compare(..) => at_test(graph, id, id, &users),
            Node::Call(Function::Abs, _) => at_ramp(graph, id, &users),
            Node::Call(Function::Round, _) if is_folded(graph, id, &users) => Break::Kink,
            Node::Call(Function::Floor | Function::Round, _) => Break::Jump,
            _ => continue,
        };
        breaks.insert(id, found);
    }
    breaks
}

/// Whether `x` reads only the clock of a system with variable steps.
pub fn reads_clock_alone(graph: &Graph, x: Id) -> bool {
    let nodes = graph.moving(&[x]);
    let is_time = |id: &&Id| matches!(*graph.node(**id), Node::Add(a, b) if [a, b].iter().any(|&x| *graph.node(x) == Node::Epoch));
    let clock = nodes
        .iter()
        .find(is_time)
        .map(|&time| graph.node(time).operands());
    let is_clock = |id: &Id| clock.as_ref().is_some_and(|clock| clock.contains(id));
    let mut loads = nodes.iter().filter(|&&id| {
        matches!(
            graph.node(id),
            Node::Load(Array::State(Side::P | Side::Q), _)
        )
    });
    clock.is_some() && loads.all(is_clock)
}

/// Whether `square` is that of the radius of a `Cutoff`.
fn is_cutoff(graph: &Graph, square: Id) -> bool {
    let [(radius, 2)] = graph.monomial(square).1[..] else {
        return false;
    };
    let Node::Parameter(radius) = *graph.node(radius) else {
        return false;
    };
    let mut cutoffs = graph
        .sources
        .iter()
        .filter(|source| matches!(source.reading, Reading::Cutoff(_)));
    cutoffs.any(|cutoff| graph.source(radius).label == format!("{}.radius", cutoff.label))
}

/// The worst break in the choices that read `test` through the condition `mask`.
fn at_test(graph: &Graph, test: Id, mask: Id, users: &Users) -> Break {
    let at_user = |&user: &Id| match *graph.node(user) {
        _ if graph.kind(user) == Kind::Mask => at_test(graph, test, user, users),
        Node::Select(_, yes, no) if graph.is_continuous(user) => {
            match [yes, no].contains(&Graph::ZERO) {
                true => at_ramp(graph, user, users),
                false => Break::Kink,
            }
        }
        Node::Select(_, yes, no) => between(graph, test, yes, no),
        _ => Break::Jump,
    };
    users[&mask]
        .iter()
        .map(at_user)
        .max()
        .unwrap_or(Break::Jump)
}

/// The break between two branches, where `test` is a tie.
fn between(graph: &Graph, test: Id, yes: Id, no: Id) -> Break {
    let Node::Compare(_, a, b) = *graph.node(test) else {
        unreachable!("a test is a comparison")
    };
    // Of two that move, the later cannot be a part of the earlier.
    let rank = |x: Id| (graph.reads(x, input::STATE), x);
    let tie = if rank(a) > rank(b) { (a, b) } else { (b, a) };
    if !agree(graph, [yes, no], tie) {
        return Break::Jump;
    }
    let term = if no == Graph::ZERO { yes } else { no };
    let has_double_zero = graph.monomial(term).1.into_iter().any(|(base, k)| {
        power(graph, base) * f64::from(k) > 1.0 && agree(graph, [base, Graph::ZERO], tie)
    });
    match [yes, no].contains(&Graph::ZERO) && has_double_zero {
        true => Break::Bend,
        false => Break::Kink,
    }
}

/// The power of its argument that `x` is: ½ for a root.
fn power(graph: &Graph, x: Id) -> f64 {
    match *graph.node(x) {
        Node::Call(Function::Sqrt, _) => 0.5,
        Node::Powf(_, exponent) => graph.as_number(exponent).unwrap_or(0.0),
        _ => 1.0,
    }
}

/// The break of a node that has a kink where it is zero. A power above 1 flattens that.
fn at_ramp(graph: &Graph, ramp: Id, users: &Users) -> Break {
    fn is_flattened(graph: &Graph, x: Id, order: f64, users: &Users) -> bool {
        let flattens = |&user: &Id| match graph.node(user) {
            Node::Product(_, factors) => factors.iter().any(|&(base, k)| {
                base == x && is_flattened(graph, user, order * f64::from(k), users)
            }),
            Node::Call(Function::Sqrt, _) | Node::Powf(..) => {
                is_flattened(graph, user, order * power(graph, user), users)
            }
            _ => false,
        };
        order > 1.0
            || users
                .get(&x)
                .is_some_and(|users| users.iter().all(flattens))
    }
    match is_flattened(graph, ramp, 1.0, users) {
        true => Break::Bend,
        false => Break::Kink,
    }
}

/// Whether H reads round(x/L) only in even functions of the nearest image x − L·round(x/L), which jumps from L/2 to −L/2.
fn is_folded(graph: &Graph, round: Id, users: &Users) -> bool {
    fn is_even(graph: &Graph, x: Id, users: &Users) -> bool {
        let evens = |&user: &Id| match graph.node(user) {
            Node::Product(_, factors) => {
                factors.iter().any(|&(base, k)| base == x && k % 2 == 0)
                    || is_even(graph, user, users)
            }
            node => matches!(
                node,
                Node::Call(Function::Abs | Function::Cos, _) | Node::Hypot(..)
            ),
        };
        users.get(&x).is_some_and(|users| users.iter().all(evens))
    }
    let (&[shift], &Node::Call(_, quotient)) = (&users[&round][..], graph.node(round)) else {
        return false;
    };
    let Some(&[image]) = users.get(&shift).map(Vec::as_slice) else {
        return false;
    };
    matches!(graph.node(image), Node::Add(..))
        && agree(graph, [image, Graph::ZERO], (round, quotient))
        && is_even(graph, image, users)
}
