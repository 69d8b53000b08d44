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
    sweep.run(
        Adjoints::from([(root, vec![Guarded::always(Graph::ONE)])]),
        Graph::TRUE,
    );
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
    /// Pushes adjoints down through the nodes of the innermost open loop, which counts only where
    /// `guard` holds. Returns one iteration's adjoints of the nodes outside that loop.
    fn run(&mut self, mut pending: Adjoints, guard: Id) -> Vec<(Id, Guarded)> {
        let mut outside = Vec::new();
        // The sums of one loop wait for each other, so that one sweep serves them all.
        let mut waiting: BTreeMap<(Id, Id), Adjoints> = BTreeMap::new();
        loop {
            let next = pending.keys().next_back();
            if let Some(sums) = waiting.last_entry()
                && sums.get().keys().next_back() >= next
            {
                let ((variable, condition), seeds) = sums.remove_entry();
                for (operand, share) in self.enter(variable, seeds, guard, condition) {
                    pending.entry(operand).or_default().push(share);
                }
                continue;
            }
            let Some((id, terms)) = pending.pop_last() else {
                return outside;
            };
            let adjoint = Guarded::total(&terms, self.graph);
            let Some(adjoint) = adjoint.filter(|_| self.graph.reads(id, INPUTS)) else {
                continue;
            };
            match *self.graph.node(id) {
                _ if self.graph.variables(id).last() != self.loops.last() => {
                    outside.push((id, adjoint))
                }
                Node::Load(Array::State(side), index) => {
                    let term = adjoint.only_if(guard, self.graph);
                    let key = (self.loops.clone(), side, index);
                    self.scatters.entry(key).or_default().push(term);
                }
                Node::Sum(variable, term) => {
                    let seeds = waiting.entry((variable, adjoint.guard)).or_default();
                    seeds
                        .entry(term)
                        .or_default()
                        .push(Guarded::always(adjoint.value));
                }
                _ => {
                    for (operand, partial) in partials(self.graph, id, INPUTS) {
                        let share = adjoint.times(partial, self.graph);
                        pending.entry(operand).or_default().push(share);
                    }
                }
            }
        }
    }

    /// Sweeps the loop of `variable`, whose sums count where `condition` holds. Returns what the
    /// whole loop adds to the adjoints outside it.
    fn enter(
        &mut self,
        variable: Id,
        seeds: Adjoints,
        guard: Id,
        condition: Id,
    ) -> Vec<(Id, Guarded)> {
        self.loops.push(variable);
        let guard = self.graph.and(guard, condition);
        let mut shares = self.run(seeds, guard);
        self.loops.pop();
        for (_, share) in &mut shares {
            *share = share
                .summed(variable, self.graph)
                .only_if(condition, self.graph);
        }
        shares
    }
}
