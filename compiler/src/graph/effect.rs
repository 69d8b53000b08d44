//! What a kernel does with the values of its nodes.

use super::{Id, Sharp, Side, Switch};

/// One thing that a routine does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    /// Adds a value to the entry of an output at an index. Outputs start from zero.
    Add(Side, Id, Id),
    /// Writes an entry of an output.
    Set(Side, usize, Id),
    /// Reports a matrix's entry at a row and a column.
    Entry(Id, Id, Id),
    /// Reports the value of a switch.
    Switch(Switch, Id),
    /// Reports the argument of a sharp function.
    Sharp(Sharp, Id),
    /// Fails unless the condition holds, with a format string and its integer arguments.
    Require(Id, String, Vec<Id>),
    /// Raises the [`Node::Reached`](super::Node::Reached) of a watched list, whose entry at an index is read.
    Touch(Id, Id),
}

/// An action, done for all values of some loop variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Effect {
    /// The variables, outermost first.
    pub loops: Vec<Id>,
    /// What is done for each.
    pub action: Action,
}

impl Effect {
    /// An action outside all loops.
    pub fn once(action: Action) -> Self {
        Self {
            loops: Vec::new(),
            action,
        }
    }

    /// The real number that the effect hands out.
    pub fn value(&mut self) -> Option<&mut Id> {
        match &mut self.action {
            Action::Add(_, _, value)
            | Action::Set(_, _, value)
            | Action::Entry(_, _, value)
            | Action::Switch(_, value)
            | Action::Sharp(_, value) => Some(value),
            Action::Require(..) | Action::Touch(..) => None,
        }
    }

    /// All the nodes that the effect needs.
    pub fn operands(&self) -> Vec<Id> {
        let mut operands = self.loops.clone();
        match self.action {
            Action::Add(_, index, value) => operands.extend([index, value]),
            Action::Entry(row, column, value) => operands.extend([row, column, value]),
            Action::Touch(reached, index) => operands.extend([reached, index]),
            Action::Set(_, _, id) | Action::Switch(_, id) | Action::Sharp(_, id) => {
                operands.push(id)
            }
            Action::Require(condition, _, ref values) => {
                operands.push(condition);
                operands.extend(values);
            }
        }
        operands
    }

    /// Whether the effect adds to this output.
    pub fn adds_to(&self, output: Side) -> bool {
        matches!(self.action, Action::Add(side, ..) if side == output)
    }
}

/// The body of a kernel, before it is put in order.
#[derive(Clone, Default)]
pub struct Routine {
    /// What it returns.
    pub results: Vec<Id>,
    /// What it does.
    pub effects: Vec<Effect>,
    /// The outputs that must be set to zero before anything is added to them.
    pub cleared: Vec<Side>,
}

impl Routine {
    /// One without effects.
    pub fn returning(results: Vec<Id>) -> Self {
        Self {
            results,
            ..Self::default()
        }
    }

    /// One without results.
    pub fn doing(effects: Vec<Effect>) -> Self {
        Self {
            effects,
            ..Self::default()
        }
    }

    /// All the nodes that it needs.
    pub fn roots(&self) -> Vec<Id> {
        let effects = self.effects.iter().flat_map(Effect::operands);
        effects.chain(self.results.iter().copied()).collect()
    }
}
