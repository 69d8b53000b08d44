//! The side of a switch in time alone: an `if`, `abs`, `min`, `max`, `floor` or `%` of t.
//!
//! A step that ends at a switch evaluates H there, or even beyond. It must still see its own branch,
//! or it loses its order. So kernels get a second time, [`Node::SideTime`], which lies inside the
//! step and decides all switches.

use crate::graph::{Comparison, Function, Graph, Id, Node, input};

/// H with its switches decided by the side time.
pub struct Switched {
    pub energy: Id,
    /// How many switches differ between the time and the side time, if there are any.
    pub between: Option<Id>,
}

pub fn on_own_side(graph: &mut Graph, energy: Id) -> Switched {
    let mut counts = Vec::new();
    let is_analytic = !has_flat_onset(graph, energy);
    let energy = graph.rewrite(energy, |graph, id, copy| {
        if !is_analytic || !reads_time_alone(graph, id) || !graph.scans_around(id).is_empty() {
            return copy;
        }
        let switch = match *graph.node(id) {
            Node::Compare(Comparison::Less | Comparison::AtMost, ..)
            | Node::Call(Function::Floor | Function::Round, _) => id,
            Node::Call(Function::Abs, x) => graph.compare(Comparison::Less, x, Graph::ZERO),
            _ => return copy,
        };
        let decided = graph.rewrite(switch, |graph, id, copy| match graph.node(id) {
            Node::Time => graph.insert(Node::SideTime),
            _ => copy,
        });
        counts.push(differences(graph, switch, decided));
        match *graph.node(copy) {
            Node::Call(Function::Abs, x) => {
                let opposite = graph.neg(x);
                graph.select(decided, opposite, x)
            }
            _ => decided,
        }
    });
    Switched {
        energy,
        between: (!counts.is_empty()).then(|| graph.total(&counts)),
    }
}

fn reads_time_alone(graph: &Graph, id: Id) -> bool {
    graph.reads(id, input::TIME) && !graph.reads(id, input::P | input::Q)
}

/// In how many iterations of their loops two conditions, or two reals, differ.
fn differences(graph: &mut Graph, a: Id, b: Id) -> Id {
    let same = match graph.node(a) {
        Node::Compare(..) => {
            let opposite = graph.not(b);
            graph.select(a, b, opposite)
        }
        _ => graph.compare(Comparison::Equal, a, b),
    };
    let (count, variables) = (
        graph.select(same, Graph::ZERO, Graph::ONE),
        graph.variables(a).to_vec(),
    );
    let loops = variables.into_iter().rev();
    loops.fold(count, |count, variable| graph.sum(variable, count))
}

/// Whether H has a term like exp(−1/t). It joins its other branch smoothly, and is huge beyond it.
fn has_flat_onset(graph: &Graph, energy: Id) -> bool {
    let nodes = graph.moving(&[energy]).into_iter();
    let exponents = nodes.filter_map(|id| match *graph.node(id) {
        Node::Call(Function::Exp, x) if reads_time_alone(graph, x) => Some(x),
        _ => None,
    });
    let below = graph.moving(&exponents.collect::<Vec<_>>());
    below.into_iter().any(|id| {
        let factors = graph.monomial(id).1;
        factors.iter().any(|&(x, k)| k < 0 && !graph.is_fixed(x))
    })
}
