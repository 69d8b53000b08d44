//! ∂H/∂p, entry by entry.
//!
//! A gradient adds to its entries, loop by loop. A force reads one of them at an index of its own, so each addition is solved
//! for the iteration that makes it.

use std::collections::HashMap;

use crate::differentiate::gradient;
use crate::graph::{Action, Comparison, Effect, Graph, Id, Node, Side};

const IRREGULAR: &str = "a force and its work need each entry of ∂H/∂p, and this H reads p at indices that cannot be traced back; write its kinetic part as a plain sum over p";

/// The velocities of one system.
#[derive(Clone)]
pub struct Velocities(Vec<Effect>);

impl Velocities {
    /// Those of this H.
    pub fn of(graph: &mut Graph, energy: Id) -> Self {
        let mut effects = gradient(graph, energy);
        effects.retain(|effect| effect.adds_to(Side::P));
        Self(effects)
    }

    /// Those that are known one by one.
    pub fn listed(graph: &mut Graph, entries: &[Id]) -> Self {
        let effect = |(i, &v)| Effect::once(Action::Add(Side::P, graph.integer(i), v));
        Self((0..).zip(entries).map(effect).collect())
    }

    /// The entry at an `index`, or the reason why it has no formula.
    pub fn at(&self, graph: &mut Graph, index: Id) -> Result<Id, String> {
        let terms = self.0.iter().map(|effect| share(graph, effect, index));
        let terms = terms.collect::<Option<Vec<_>>>().ok_or(IRREGULAR)?;
        Ok(graph.total(&terms))
    }
}

/// What an `effect` adds to the entry `wanted`. Its own index must be c + Σ sₖiₖ, whose loop variables iₖ are like digits.
fn share(graph: &mut Graph, effect: &Effect, wanted: Id) -> Option<Id> {
    let Action::Add(_, index, value) = effect.action else {
        return None;
    };
    let mut digits = graph.form(index).1;
    digits.retain(|&(atom, _)| !graph.variables(atom).is_empty());
    digits.sort_by_key(|&(_, stride)| -stride);
    let zero = graph.integer(0);
    let mut lower = (digits.iter()).fold(zero, |sum, &(i, stride)| {
        graph.plus_multiple(sum, stride, i)
    });
    let offset = graph.minus(index, lower);
    let (mut rest, mut iteration) = (graph.minus(wanted, offset), Iteration::default());
    for (i, stride) in digits {
        lower = graph.plus_multiple(lower, -stride, i);
        let limit = graph.integer(stride);
        (effect.loops.contains(&i) && graph.proves_gap(lower, limit, 1)).then_some(())?;
        let digit = graph.quotient(rest, stride);
        rest = graph.plus_multiple(rest, -stride, digit);
        iteration.0.insert(i, digit);
    }
    let (mut is_made, mut free) = (graph.compare(Comparison::Equal, rest, zero), Vec::new());
    if is_made == Graph::FALSE {
        return Some(Graph::ZERO);
    }
    for &i in &effect.loops {
        let count = iteration.copy(graph, graph.count_of(i))?;
        let Some(&digit) = iteration.0.get(&i) else {
            free.push(*iteration.0.entry(i).or_insert(graph.variable(count)));
            continue;
        };
        for (how, low, high) in [
            (Comparison::AtMost, zero, digit),
            (Comparison::Less, digit, count),
        ] {
            let holds = graph.compare(how, low, high);
            is_made = graph.and(is_made, holds);
        }
    }
    let value = iteration.copy(graph, value)?;
    let term = graph.select(is_made, value, Graph::ZERO);
    Some(free.into_iter().rfold(term, |term, i| graph.sum(i, term)))
}

/// What stands for some loop variables, and for the nodes that read them.
#[derive(Default)]
struct Iteration(HashMap<Id, Id>);

impl Iteration {
    /// What stands for `id`. A loop that carries values has no copy.
    fn copy(&mut self, graph: &mut Graph, id: Id) -> Option<Id> {
        if let Some(&known) = self.0.get(&id) {
            return Some(known);
        } else if !graph.variables(id).iter().any(|i| self.0.contains_key(i)) {
            return Some(id);
        }
        let node = graph.node(id).clone();
        // An inner loop must be younger than those around it.
        if let Node::Sum(i, _) = node
            && !self.0.contains_key(&i)
        {
            let count = self.copy(graph, graph.count_of(i))?;
            self.0.insert(i, graph.variable(count));
        }
        let operands = node
            .operands()
            .into_iter()
            .map(|x| Some((x, self.copy(graph, x)?)));
        let new = operands.collect::<Option<HashMap<_, _>>>()?;
        let all = |list: Vec<Id>| list.iter().map(|x| new[x]).collect();
        let copy = match node {
            Node::Linear(constant, terms) => {
                let constant = graph.integer(constant);
                (terms.iter()).fold(constant, |sum, (x, k)| graph.plus_multiple(sum, *k, new[x]))
            }
            Node::Arithmetic(operation, a, b) => graph.arithmetic(operation, new[&a], new[&b]),
            Node::Load(array, at) => graph.insert(Node::Load(array, new[&at])),
            Node::Integer(source, at) => graph.insert(Node::Integer(source, all(at))),
            Node::Typed(method, operands) => graph.insert(Node::Typed(method, all(operands))),
            Node::Cast(a) => graph.cast(new[&a]),
            Node::Powi(x, k) => graph.powi(new[&x], new[&k]),
            Node::Sum(i, term) => graph.sum(new[&i], new[&term]),
            Node::Variable(..)
            | Node::Scan(..)
            | Node::Carry(..)
            | Node::History(..)
            | Node::First(..)
            | Node::Near(..) => return None,
            _ => graph.with_operands(id, |x| new[&x]),
        };
        self.0.insert(id, copy);
        Some(copy)
    }
}
