//! The reals that decide which formula H has: one for each comparison, `abs`, `floor` and `round`. Every
//! `if`, `min`, `max`, `clamp` and `%` is made of those.

use std::collections::BTreeSet;

use super::exits;
use super::sides::on_own_side;
use crate::graph::{
    Action, Comparison, Effect, Function, Graph, Id, Kind, Node, Switch, Yield, input,
};

/// The switches in t alone, and then the numbers that place them.
pub fn in_time(graph: &mut Graph, energy: Id) -> Vec<Effect> {
    let mut switches = find(graph, energy);
    switches.retain(|&(_, value)| !graph.reads(value, input::P | input::Q));
    let nodes = graph.moving(&Vec::from_iter(switches.iter().map(|switch| switch.1)));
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
        _ => return None,
    })
}

fn shifted(graph: &mut Graph, x: Id, shift: f64) -> Id {
    let shift = graph.number(shift);
    graph.add(x, shift)
}

fn effects(graph: &Graph, switches: BTreeSet<(Switch, Id)>) -> Vec<Effect> {
    let effect = |(kind, value): (Switch, Id)| Effect {
        loops: graph.variables(value).to_vec(),
        action: Action::Switch(kind, value),
    };
    switches.into_iter().map(effect).collect()
}
