//! Integers that grow in equal steps over a strip of iterations.
//!
//! An index that wraps around a ring or stops at a wall does so in nearly all strips. So a step comes with a
//! condition, on the strip's first iteration, under which it holds for the whole strip.

use std::collections::HashMap;

use super::{Comparison, Graph, Id, Node, Operation};

/// The iterations in a strip, as in the runtime.
pub const STRIP: i64 = 8;
/// Steps beyond this are of no use, and could overflow.
const LONGEST_STEP: i64 = 1 << 20;

/// How an integer grows over a strip.
#[derive(Clone, Copy)]
pub struct Progression {
    /// What each iteration adds.
    pub step: i64,
    /// The flag under which it does.
    pub condition: Id,
}

/// Those found so far.
type Known = HashMap<Id, Progression>;

impl Graph {
    /// How the integer grows with `variable`, if it has one step.
    pub fn progression(&mut self, integer: Id, variable: Id) -> Option<Progression> {
        let (mut known, mut nodes) = (Known::new(), self.reachable(&[integer], |_| true));
        let always = |step| Progression {
            step,
            condition: Self::TRUE,
        };
        nodes.retain(|&id| self.kind(id) == super::Kind::Integer);
        for id in nodes {
            let found = match self.variables(id).contains(&variable) {
                false => Some(always(0)),
                true if id == variable => Some(always(1)),
                true => self.follow(id, &known),
            };
            known.extend(
                found
                    .filter(|x| x.step.abs() < LONGEST_STEP)
                    .map(|x| (id, x)),
            );
        }
        known.get(&integer).copied()
    }

    /// The progression of a node, from those of its operands.
    fn follow(&mut self, id: Id, known: &Known) -> Option<Progression> {
        use Operation::*;
        let (step, condition) = match self.node(id).clone() {
            Node::Linear(_, terms) => {
                terms
                    .into_iter()
                    .try_fold((0i64, Self::TRUE), |sum, (x, k)| {
                        let x = known.get(&x)?;
                        let step = sum.0.checked_add(x.step.checked_mul(k)?)?;
                        Some((step, self.and(sum.1, x.condition)))
                    })?
            }
            Node::Arithmetic(operation, a, b) => {
                let (x, y) = (*known.get(&a)?, *known.get(&b)?);
                let (step, holds) = match operation {
                    _ if (x.step, y.step) == (0, 0) => (0, Self::TRUE),
                    Rem | RemEuclid if x.step > 0 && y.step == 0 => {
                        (x.step, self.stays_in_period(a, x.step, b))
                    }
                    Div if x.step > 0 && y.step == 0 => (0, self.stays_in_period(a, x.step, b)),
                    Min | Max if x.step == 0 || y.step == 0 => {
                        let (moving, bound) = if x.step == 0 { (b, a) } else { (a, b) };
                        let (low, high) = if operation == Min {
                            (moving, bound)
                        } else {
                            (bound, moving)
                        };
                        let inside = self.insert(Node::Compare(Comparison::AtMost, low, high));
                        (x.step + y.step, self.throughout(inside, true, known)?)
                    }
                    _ => return None,
                };
                let both = self.and(x.condition, y.condition);
                (step, self.and(both, holds))
            }
            Node::Select(flag, yes, no) => {
                // The usual arm is the one that moves, or else the one for unequal values.
                let moves = |id: Id| known.get(&id).is_some_and(|x| x.step != 0);
                let is_equality = matches!(self.node(flag), Node::Compare(Comparison::Equal, ..));
                let wanted = moves(yes) && !(is_equality && moves(no));
                let arm = *known.get(if wanted { &yes } else { &no })?;
                let holds = self.throughout(flag, wanted, known)?;
                (arm.step, self.and(arm.condition, holds))
            }
            _ => return None,
        };
        Some(Progression { step, condition })
    }

    /// Whether `a`, in steps of `step`, reaches no multiple of `period` after the first iteration.
    fn stays_in_period(&mut self, a: Id, step: i64, period: Id) -> Id {
        let (zero, rest) = (self.integer(0), self.arithmetic(Operation::Rem, a, period));
        let last = self.offset(rest, (STRIP - 1) * step);
        let starts = self.compare(Comparison::AtMost, zero, a);
        let ends = self.compare(Comparison::Less, last, period);
        self.and(starts, ends)
    }

    /// A condition under which a comparison is `wanted` in every iteration of the strip.
    fn throughout(&mut self, flag: Id, wanted: bool, known: &Known) -> Option<Id> {
        let Node::Compare(how, a, b) = *self.node(flag) else {
            return None;
        };
        let (x, y) = (*known.get(&a)?, *known.get(&b)?);
        let last = self.offset(a, (STRIP - 1) * (x.step - y.step));
        let mut at_both_ends = |how: Comparison, wanted: bool| {
            let [first, last] = [a, last].map(|a| {
                let holds = self.compare(how, a, b);
                if wanted { holds } else { self.not(holds) }
            });
            self.and(first, last)
        };
        let holds = if how == Comparison::Equal && !wanted {
            let below = at_both_ends(Comparison::Less, true);
            let above = at_both_ends(Comparison::AtMost, false);
            self.or(below, above)
        } else {
            at_both_ends(how, wanted)
        };
        let both = self.and(x.condition, y.condition);
        Some(self.and(both, holds))
    }
}
