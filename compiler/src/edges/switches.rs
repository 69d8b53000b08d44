//! The reals that decide which formula H has: one for each comparison, `abs`, `floor` and `round`. Every
//! `if`, `min`, `max`, `clamp` and `%` is made of those.

use std::collections::BTreeSet;

use super::exits;
use super::jumps::{self, Break};
use super::sides::on_own_side;
use crate::graph::{
    Action, Comparison, Effect, Function, Graph, Id, Kind, Node, Switch, Yield, input,
};

/// The switches in t alone, and then the numbers that place them.
pub fn in_time(graph: &mut Graph, energy: Id) -> Vec<Effect> {
    let found = find(graph, energy).into_iter();
    let mut switches = BTreeSet::from_iter(found.map(|(_, kind, value)| (kind, value)));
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

/// The switches that read p or q, and the worst break at any of them.
pub fn in_state(graph: &mut Graph, energy: Id) -> (Vec<Effect>, Break) {
    let energy = on_own_side(graph, energy).energy;
    let (breaks, mut worst, mut switches) =
        (jumps::find(graph, energy), Break::Bend, BTreeSet::new());
    for (node, kind, value) in find(graph, energy) {
        if !graph.reads(value, input::P | input::Q) {
            continue;
        }
        // A variable step keeps its order only if it is taken apart at each switch in t.
        let own = breaks
            .get(&node)
            .filter(|_| !jumps::reads_clock_alone(graph, value));
        let own = own.copied().unwrap_or(Break::Jump);
        worst = worst.max(own);
        switches.insert(match (kind, own) {
            (Switch::Sign, Break::Jump) => (Switch::SignJump, value),
            (Switch::Whole, Break::Jump) => (Switch::WholeJump, value),
            _ => (kind, value),
        });
        if own == Break::Jump {
            switches.extend(cuts_of_angles(graph, value, energy));
        }
    }
    (effects(graph, switches), worst)
}

/// The same switch, in a function whose jump gives no impulse.
pub fn without_impulse(mut effect: Effect) -> Effect {
    match &mut effect.action {
        Action::Switch(kind @ Switch::SignJump, _) => *kind = Switch::Sign,
        Action::Switch(kind @ Switch::WholeJump, _) => *kind = Switch::Whole,
        _ => {}
    }
    effect
}

/// The y of each atan2(y, x) in `value`, which can take that past a limit at a stroke.
fn cuts_of_angles(graph: &mut Graph, value: Id, energy: Id) -> Vec<(Switch, Id)> {
    let nodes = graph.moving(&[value]);
    let cut = |id: Id| match *graph.node(id) {
        Node::Atan2(y, _) if graph.reads(y, input::P | input::Q) => {
            Some((Switch::SignJump, graph.exposed(y, energy)))
        }
        _ => None,
    };
    nodes.into_iter().filter_map(cut).collect()
}

/// Each node that is a switch, with its kind and its value.
fn find(graph: &mut Graph, energy: Id) -> Vec<(Id, Switch, Id)> {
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
    let mut switches = Vec::new();
    for id in nodes.into_iter().chain(sharp) {
        if let Some((kind, value)) = switch(graph, id) {
            switches.push((id, kind, graph.exposed(value, energy)));
        }
    }
    switches.retain(|&(.., value)| !graph.is_fixed(value));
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
