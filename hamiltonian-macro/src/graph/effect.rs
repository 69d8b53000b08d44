//! What a generated function does with the values of its nodes.

use super::{Id, Side};

/// The runtime's `Switch`: at which values of a real H changes its formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Switch {
    Sign,
    Whole,
    SignJump,
    WholeJump,
    Setting,
}

/// The runtime's `Sharp`: at which values of its argument a smooth function can change abruptly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sharp {
    Pole,
    Rise,
    Phase,
}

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
    /// Notes that the entry at an index of a watched list is read.
    Touch(usize, Id),
}

/// An action, done for all values of some loop variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Effect {
    /// The variables, outermost first.
    pub loops: Vec<Id>,
    pub action: Action,
}

impl Effect {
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
            Action::Set(_, _, id)
            | Action::Switch(_, id)
            | Action::Sharp(_, id)
            | Action::Touch(_, id) => operands.push(id),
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

/// The body of a generated function.
#[derive(Clone, Default)]
pub struct Routine {
    pub results: Vec<Id>,
    pub effects: Vec<Effect>,
    /// The outputs that must be set to zero before anything is added to them.
    pub cleared: Vec<Side>,
}

impl Routine {
    pub fn returning(results: Vec<Id>) -> Self {
        Self {
            results,
            ..Self::default()
        }
    }

    pub fn doing(effects: Vec<Effect>) -> Self {
        Self {
            effects,
            ..Self::default()
        }
    }

    pub fn roots(&self) -> Vec<Id> {
        let effects = self.effects.iter().flat_map(Effect::operands);
        effects.chain(self.results.iter().copied()).collect()
    }
}
