//! Reverse mode: all first derivatives of one real, as additions to the entries of two outputs.

use std::collections::BTreeMap;

use super::Guarded;
use super::rules::partials;
use crate::graph::{Action, Array, Effect, Graph, Id, Node, Side, input};

const INPUTS: u8 = input::P | input::Q;

/// The contributions to each node's adjoint.
type Adjoints = BTreeMap<Id, Vec<Guarded>>;

/// The additions that build ∂root/∂p and ∂root/∂q from zero, at most one for each loop and index.
pub fn gradient(graph: &mut Graph, root: Id) -> Vec<Effect> {
    let mut sweep = Sweep {
        graph,
        loops: Vec::new(),
        scatters: BTreeMap::new(),
    };
    sweep.run(root, Graph::ONE, Graph::TRUE);
    let mut effects = Vec::new();
    for ((loops, side, index), terms) in sweep.scatters {
        if let Some(total) = Guarded::total(&terms, graph) {
            let action = Action::Add(side, index, total.resolve(graph));
            effects.push(Effect { loops, action });
        }
    }
    effects
}

struct Sweep<'g> {
    graph: &'g mut Graph,
    /// The variables of the sums that the sweep is inside.
    loops: Vec<Id>,
    scatters: BTreeMap<(Vec<Id>, Side, Id), Vec<Guarded>>,
}

impl Sweep<'_> {
    /// Pushes `seed` from `root` down through the nodes of the innermost open loop, which counts
    /// only where `guard` holds. Returns one iteration's adjoints of the nodes outside that loop.
    fn run(&mut self, root: Id, seed: Id, guard: Id) -> Vec<(Id, Guarded)> {
        let mut pending = Adjoints::from([(root, vec![Guarded::always(seed)])]);
        let mut outside = Vec::new();
        while let Some((id, terms)) = pending.pop_last() {
            let Some(adjoint) = Guarded::total(&terms, self.graph) else {
                continue;
            };
            if !self.graph.reads(id, INPUTS) {
                continue;
            }
            if self.graph.variables(id).last() != self.loops.last() {
                outside.push((id, adjoint));
                continue;
            }
            match *self.graph.node(id) {
                Node::Load(Array::State(side), index) => {
                    let term = adjoint.times(Guarded::new(guard, Graph::ONE), self.graph);
                    let key = (self.loops.clone(), side, index);
                    self.scatters.entry(key).or_default().push(term);
                }
                Node::Sum(variable, term) => {
                    self.loops.push(variable);
                    let inner_guard = self.graph.and(guard, adjoint.guard);
                    for (operand, share) in self.run(term, adjoint.value, inner_guard) {
                        let share = share.summed(variable, self.graph);
                        let share =
                            share.times(Guarded::new(adjoint.guard, Graph::ONE), self.graph);
                        pending.entry(operand).or_default().push(share);
                    }
                    self.loops.pop();
                }
                _ => {
                    for (operand, partial) in partials(self.graph, id, INPUTS) {
                        let share = adjoint.times(partial, self.graph);
                        pending.entry(operand).or_default().push(share);
                    }
                }
            }
        }
        outside
    }
}
