//! Reverse mode: all first derivatives of one real, as additions to the entries of two outputs.

use std::collections::{BTreeMap, HashMap};

use super::rules::partials;
use super::{Guarded, scans};
use crate::graph::{
    Action, Array, Carried, Comparison, Effect, Function, Graph, Id, Kind, Node, Scan, Side, Yield,
    input,
};

/// The contributions to each node's adjoint.
type Adjoints = BTreeMap<Id, Vec<Guarded>>;

/// The additions that build ∂root/∂p and ∂root/∂q from zero, at most one for each loop and index.
pub fn gradient(graph: &mut Graph, root: Id) -> Vec<Effect> {
    gradient_within(graph, root, &[])
}

/// The same for one value of some `free` loop variables, which the effects do not run over.
pub fn gradient_within(graph: &mut Graph, root: Id, free: &[Id]) -> Vec<Effect> {
    additions(graph, root, free, input::P | input::Q)
}

/// The same for the derivative in the vector that a Hessian would multiply.
pub fn components(graph: &mut Graph, root: Id) -> Vec<Effect> {
    additions(graph, root, &[], input::OTHER)
}

fn additions(graph: &mut Graph, root: Id, free: &[Id], inputs: u8) -> Vec<Effect> {
    let mut sweep = Sweep {
        graph,
        inputs,
        free,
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
    /// What it differentiates in.
    inputs: u8,
    free: &'g [Id],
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
            let Some(adjoint) = adjoint.filter(|_| self.graph.reads(id, self.inputs)) else {
                continue;
            };
            let innermost =
                (self.graph.variables(id).iter()).rfind(|variable| !self.free.contains(variable));
            match *self.graph.node(id) {
                _ if innermost != self.loops.last() => outside.push((id, adjoint)),
                Node::Load(Array::State(side) | Array::Direction(side), index) => {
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
                Node::Carry(..) => outside.push((id, adjoint)),
                Node::History(scan, _) => outside.push((scan, adjoint)),
                Node::Scan(ref scan, _) if scans::split(self.graph, id, self.inputs).is_none() => {
                    let seeds = [adjoint.value, Graph::ZERO];
                    for (operand, share) in self.unwind(&scan.clone(), seeds, guard, adjoint.guard)
                    {
                        pending.entry(operand).or_default().push(share);
                    }
                }
                _ => {
                    for (operand, partial) in partials(self.graph, id, self.inputs) {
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
        let shares = self.inside(variable, seeds, guard, condition);
        self.leave(variable, shares, guard, condition)
    }

    /// One iteration's adjoints of what is outside the loop, of its carried values, and of the scans whose histories it reads.
    fn inside(
        &mut self,
        variable: Id,
        seeds: Adjoints,
        guard: Id,
        condition: Id,
    ) -> Vec<(Id, Guarded)> {
        self.loops.push(variable);
        let guard = self.graph.and(guard, condition);
        let shares = self.run(seeds, guard);
        self.loops.pop();
        shares
    }

    /// The same for all iterations together.
    fn leave(
        &mut self,
        variable: Id,
        shares: Vec<(Id, Guarded)>,
        guard: Id,
        condition: Id,
    ) -> Vec<(Id, Guarded)> {
        let mut totals = Vec::new();
        for (operand, share) in shares {
            if let Node::Scan(scan, Yield::All) = self.graph.node(operand).clone() {
                let seeds = [Graph::ZERO, share.resolve(self.graph)];
                totals.extend(self.unwind(&scan, seeds, guard, condition));
            } else {
                let total = share.summed(variable, self.graph);
                totals.push((operand, total.only_if(condition, self.graph)));
            }
        }
        totals
    }

    /// Runs s(i + 1) = F(s(i), x) backwards: λ(i) = F_sᵀλ(i + 1) + `each`(i), from λ(n) = `last`. These two are the adjoints of
    /// its first entry. Then x gains Σᵢ F_xᵀλ(i + 1), and the start λ(0).
    fn unwind(
        &mut self,
        scan: &Scan,
        [last, each]: [Id; 2],
        guard: Id,
        condition: Id,
    ) -> Vec<(Id, Guarded)> {
        let moving = Vec::from_iter(
            scan.entries
                .iter()
                .filter(|entry| self.graph.reads(entry.now, self.inputs)),
        );
        let lambda = Vec::from_iter(moving.iter().map(|_| self.graph.placeholder(Kind::Real)));
        let mut seeds = Adjoints::new();
        for (entry, &lambda) in moving.iter().zip(&lambda) {
            seeds.entry(entry.next).or_default().push(unless_void(
                self.graph,
                lambda,
                entry.next,
                scan.variable,
            ));
        }
        let earlier = std::mem::take(&mut self.scatters);
        let mut shares = self.inside(scan.variable, seeds, guard, condition);
        let scatters = std::mem::replace(&mut self.scatters, earlier);

        let (graph, mut entries) = (&mut *self.graph, Vec::new());
        let mut histories = graph.histories(scan);
        for (k, (entry, &now)) in moving.iter().zip(&lambda).enumerate() {
            let own = shares.extract_if(.., |share| share.0 == entry.now).next();
            let own = own.map_or(Graph::ZERO, |share| share.1.resolve(graph));
            let ([start, seed], own) = (
                if k == 0 {
                    [last, each]
                } else {
                    [Graph::ZERO; 2]
                },
                graph.replace(own, &histories),
            );
            entries.push(Carried {
                now,
                start,
                next: graph.add(own, seed),
            });
        }
        let backward = Scan {
            variable: scan.variable,
            is_backward: !scan.is_backward,
            stop: Graph::FALSE,
            entries,
        };
        histories.extend(graph.histories(&backward));
        for (key, terms) in scatters {
            let terms = terms
                .into_iter()
                .map(|term| term.replace(graph, &histories));
            self.scatters.entry(key).or_default().extend(terms);
        }
        shares
            .iter_mut()
            .for_each(|share| share.1 = share.1.replace(graph, &histories));
        let starts = (0..moving.len()).map(|k| {
            (
                moving[k].start,
                Guarded::new(condition, graph.scan(&backward, k, Yield::Last)),
            )
        });
        [
            starts.collect(),
            self.leave(scan.variable, shares, guard, condition),
        ]
        .concat()
    }
}

impl Guarded {
    fn replace(self, graph: &mut Graph, given: &HashMap<Id, Id>) -> Self {
        Self {
            guard: graph.replace(self.guard, given),
            value: graph.replace(self.value, given),
            ..self
        }
    }
}

/// The adjoint `lambda` of the value `next`. A guard cannot pass from one iteration to another, so a value that is not finite counts as
/// on a branch that is not taken if its adjoint is zero.
fn unless_void(graph: &mut Graph, lambda: Id, next: Id, variable: Id) -> Guarded {
    let can_fail = graph
        .reachable(&[next], |id| id > variable)
        .into_iter()
        .any(|id| match graph.node(id) {
            Node::Product(_, factors) => factors
                .iter()
                .any(|&(base, k)| k < 0 && !graph.is_fixed(base)),
            Node::Call(function, _) => !matches!(function, Function::Sin | Function::Cos),
            node => matches!(
                node,
                Node::Powf(..) | Node::Powi(..) | Node::Outside(..) | Node::Tabulated(..)
            ),
        });
    if !can_fail {
        return Guarded::always(lambda);
    }
    let is_finite = graph.is_finite(next);
    let is_zero = graph.compare(Comparison::Equal, lambda, Graph::ZERO);
    let counts = graph.not(is_zero);
    Guarded::new(graph.or(is_finite, counts), lambda)
}
