//! The reals that decide which formula H has: one for each comparison, `abs`, `floor` and `round`. Every
//! `if`, `min`, `max`, `clamp` and `%` is made of those.

use std::collections::BTreeSet;

use super::exits;
use super::sides::on_own_side;
use crate::graph::{
    Action, Comparison, Effect, Function, Graph, Id, Kind, Node, Switch, Yield, input,
};

/// A term that has fallen by e to this power counts as dormant.
const DORMANT: f64 = 30.0;

/// The switches in t alone, and then the numbers that place them.
pub fn in_time(graph: &mut Graph, energy: Id) -> Vec<Effect> {
    let mut switches = find(graph, energy);
    switches.retain(|&(_, value)| !graph.reads(value, input::P | input::Q));
    let sharp = switches.iter().filter(|switch| switch.0 != Switch::Onset);
    let nodes = graph.moving(&Vec::from_iter(sharp.map(|switch| switch.1)));
    let operands = nodes.into_iter().flat_map(|id| graph.node(id).operands());
    let settings = operands.filter(|&id| {
        let is_value = graph.scans_around(id).is_empty()
            && !matches!(graph.node(id), Node::Scan(_, Yield::All));
        graph.is_fixed(id)
            && graph.kind(id) == Kind::Real
            && graph.as_number(id).is_none()
            && is_value
    });
    switches.extend(settings.map(|id| (Switch::Setting, id)));
    effects(graph, switches)
}

/// The switches that read p or q.
pub fn in_state(graph: &mut Graph, energy: Id) -> Vec<Effect> {
    let energy = on_own_side(graph, energy).energy;
    let mut switches = find(graph, energy);
    switches.retain(|&(_, value)| graph.reads(value, input::P | input::Q));
    effects(graph, switches)
}

fn find(graph: &mut Graph, energy: Id) -> BTreeSet<(Switch, Id)> {
    let exits = exits::find(graph, energy);
    let is_moving =
        |id: Id| matches!(graph.kind(id), Kind::Real | Kind::Mask) && graph.reads(id, input::STATE);
    let nodes = graph.reachable(&[energy], |id| {
        is_moving(id) && exits.iter().all(|exit| exit.test != id)
    });
    let sharp = exits
        .iter()
        .filter(|exit| !exit.tests_convergence)
        .map(|exit| exit.test);
    let mut switches = BTreeSet::new();
    for id in nodes.into_iter().chain(sharp) {
        if let Some((kind, value)) = switch(graph, id) {
            switches.insert((kind, graph.exposed(value, energy)));
        }
    }
    switches.retain(|&(_, value)| !graph.is_fixed(value));
    switches
}

fn switch(graph: &mut Graph, id: Id) -> Option<(Switch, Id)> {
    Some(match *graph.node(id) {
        Node::Compare(Comparison::Less | Comparison::AtMost, a, b) => {
            (Switch::Sign, graph.sub(a.max(b), a.min(b)))
        }
        Node::Call(Function::Abs, x) => (Switch::Sign, x),
        Node::Call(Function::Floor, x) => (Switch::Whole, x),
        Node::Call(Function::Round, x) => (Switch::Whole, shifted(graph, x, 0.5)),
        // In a loop, the onsets would cost far more than the steps.
        _ if !graph.variables(id).is_empty() => return None,
        Node::Call(Function::Exp, x) if is_never_positive(graph, x) => {
            (Switch::Onset, shifted(graph, x, DORMANT))
        }
        Node::Call(Function::Tanh | Function::Cosh, x) => near_zero(graph, x, 0.5 * DORMANT),
        Node::Outside(function, ref x)
            if matches!(&*graph.outside(function).name, "erf" | "erfc") =>
        {
            near_zero(graph, x[0], DORMANT.sqrt())
        }
        Node::Product(_, ref factors) => {
            let mut divisors = factors.iter().filter(|factor| factor.1 < 0);
            let x = divisors.find_map(|&(divisor, _)| logistic_argument(graph, divisor))?;
            near_zero(graph, x, DORMANT)
        }
        _ => return None,
    })
}

fn shifted(graph: &mut Graph, x: Id, shift: f64) -> Id {
    let shift = graph.number(shift);
    graph.add(x, shift)
}

/// The onset of a term that is dormant beyond |x| = `reach`.
fn near_zero(graph: &mut Graph, x: Id, reach: f64) -> (Switch, Id) {
    let square = graph.product(-DORMANT / (reach * reach), vec![(x, 2)]);
    (Switch::Onset, shifted(graph, square, DORMANT))
}

/// The x of a + eˣ.
fn logistic_argument(graph: &Graph, sum: Id) -> Option<Id> {
    let Node::Add(a, b) = *graph.node(sum) else {
        return None;
    };
    [(a, b), (b, a)]
        .into_iter()
        .find_map(|(a, b)| match *graph.node(b) {
            Node::Call(Function::Exp, x) if graph.is_fixed(a) => Some(x),
            _ => None,
        })
}

/// Whether `x` is negative or zero if the parameters that scale it are positive, as widths are.
fn is_never_positive(graph: &Graph, x: Id) -> bool {
    if let Node::Add(a, b) = *graph.node(x) {
        return is_never_positive(graph, a) && is_never_positive(graph, b);
    }
    let (coefficient, factors) = graph.monomial(x);
    let is_positive =
        |&(base, k): &(Id, i32)| k % 2 == 0 || graph.is_nonnegative(base) || graph.is_fixed(base);
    coefficient < 0.0 && factors.iter().all(is_positive)
}

fn effects(graph: &Graph, switches: BTreeSet<(Switch, Id)>) -> Vec<Effect> {
    let effect = |(kind, value): (Switch, Id)| Effect {
        loops: graph.variables(value).to_vec(),
        action: Action::Switch(kind, value),
    };
    switches.into_iter().map(effect).collect()
}
