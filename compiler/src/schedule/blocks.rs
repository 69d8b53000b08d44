//! The order of the operations, loops and effects in one block.

use std::collections::{BTreeMap, HashMap};

use super::{Pass, Scheduler};
use crate::graph::{Action, Effect, Id, Kind, Node, Operation, Side};
use crate::program::{Index, Op, Statement};

/// What can be worked out once the loops of earlier stages have run.
#[derive(Default)]
struct Stage {
    nodes: Vec<Id>,
    scans: Vec<Id>,
    passes: BTreeMap<Id, Pass>,
}

impl Stage {
    fn pass(&mut self, variable: Id) -> &mut Pass {
        self.passes.entry(variable).or_insert(Pass {
            variable,
            terms: Vec::new(),
            effects: Vec::new(),
            sums: Vec::new(),
        })
    }
}

impl Scheduler<'_> {
    /// Whether the node can be had without its operands.
    pub fn is_given(&self, id: Id) -> bool {
        self.given(id).is_some()
    }

    /// The nodes that the roots need and that have no register yet, operands first.
    pub fn needed(&self, roots: &[Id]) -> Vec<Id> {
        let is_new = |id: Id| !self.scope.registers.contains_key(&id);
        let mut nodes = (self.graph).reachable(roots, |id| is_new(id) && !self.is_given(id));
        let operands = nodes.iter().flat_map(|&id| self.graph.node(id).operands());
        let mut given = Vec::from_iter(operands.chain(roots.iter().copied()));
        given.retain(|&id| is_new(id) && self.is_given(id));
        nodes.extend(given);
        nodes.sort();
        nodes.dedup();
        nodes
    }

    /// Whether the node needs no loop but the open ones.
    pub fn is_local(&self, id: Id) -> bool {
        (self.graph.variables(id).iter()).all(|variable| self.scope.open.contains(variable))
    }

    /// Appends all that the `values` and the `effects` need, and the effects.
    pub(super) fn block(&mut self, values: &[Id], effects: &[Effect]) {
        let direct = Vec::from_iter(
            (effects.iter())
                .filter(|effect| effect.loops.len() == self.scope.open.len())
                .map(|effect| &effect.action),
        );
        // A check fails before its loops run, which may be endless.
        let (mut early, late): (Vec<_>, Vec<_>) =
            (direct.into_iter()).partition(|action| matches!(action, Action::Require(..)));
        for stage in self.stages(values, effects) {
            stage.nodes.into_iter().for_each(|id| _ = self.operand(id));
            early.drain(..).for_each(|action| self.act(action));
            self.scans(&stage.scans);
            stage.passes.into_values().for_each(|pass| self.pass(pass));
        }
        late.into_iter().for_each(|action| self.act(action));
    }

    /// A node's stage is the length of the chain of this block's loops that it waits for.
    fn stages(&self, values: &[Id], effects: &[Effect]) -> Vec<Stage> {
        let roots = (effects.iter().flat_map(Effect::operands)).chain(values.iter().copied());
        let (mut stages, mut ready) = (vec![Stage::default()], HashMap::new());
        let latest = |ready: &HashMap<Id, usize>, ids: Vec<Id>| {
            let known = ids.iter().filter_map(|id| ready.get(id));
            known.copied().max().unwrap_or(0)
        };
        for id in self.needed(&Vec::from_iter(roots)) {
            let (node, is_given) = (self.graph.node(id), self.is_given(id));
            let mut stage = if is_given {
                0
            } else {
                latest(&ready, node.operands())
            };
            match *node {
                _ if !self.is_local(id) || !is_given && is_light(node) => {}
                Node::Sum(variable, term) if !is_given => {
                    let pass = stages[stage].pass(variable);
                    pass.sums.push(id);
                    pass.terms.push(term);
                    stage += 1;
                }
                Node::Scan(..) if !is_given => {
                    stages[stage].scans.push(id);
                    stage += 1;
                }
                _ => stages[stage].nodes.push(id),
            }
            stages.resize_with(stages.len().max(stage + 1), Stage::default);
            ready.insert(id, stage);
        }
        // All the effects of one loop wait for the last of them.
        let (depth, mut last) = (self.scope.open.len(), HashMap::new());
        let nested = effects.iter().filter(|effect| effect.loops.len() > depth);
        for effect in nested.clone() {
            let stage = last.entry(effect.loops[depth]).or_insert(0);
            *stage = latest(&ready, effect.operands()).max(*stage);
        }
        for effect in nested {
            let variable = effect.loops[depth];
            (stages[last[&variable]].pass(variable).effects).push(effect.clone());
        }
        stages
    }

    /// Sets those outputs to zero that are about to be added to for the first time.
    pub(super) fn clear(&mut self, wanted: impl Fn(Side) -> bool) {
        let outputs = self.uncleared.extract_if(.., |side| wanted(*side));
        self.code.extend(outputs.map(Statement::Clear));
    }

    fn act(&mut self, action: &Action) {
        let statement = match *action {
            Action::Add(side, at, value) => {
                self.clear(|other| other == side);
                Statement::Add(side, Index::Any(self.operand(at)), self.operand(value))
            }
            Action::Set(side, at, value) => {
                Statement::Set(side, Index::Known(at as u32), self.operand(value))
            }
            Action::Entry(row, column, value) => {
                let [row, column] = [row, column].map(|at| self.index(at, Some(usize::MAX)));
                Statement::Entry(row, column, self.operand(value))
            }
            Action::Switch(kind, value) => Statement::Switch(kind, self.operand(value)),
            Action::Sharp(kind, value) => Statement::Sharp(kind, self.operand(value)),
            Action::Require(flag, ref message, ref values) => {
                Statement::Require(self.operand(flag), message.clone(), self.operands(values))
            }
            Action::Touch(reached, at) => {
                let (reached, at) = (self.operand(reached), self.operand(at));
                let beyond = self.push(Kind::Integer, Op::Linear(1, vec![(at, 1)]));
                Statement::Assign(reached, Op::Arithmetic(Operation::Max, reached, beyond))
            }
        };
        self.code.push(statement);
    }
}

/// Whether the node is put off until it is first read, as it costs next to nothing.
fn is_light(node: &Node) -> bool {
    use Node::*;
    matches!(
        node,
        Number(_) | Time | SideTime | Lambda | Step | Neg(_) | Part(..) | Linear(..) | Truth(_)
    )
}
