//! Forces and flows, as their virtual work, and the velocities that forces read.

use hamiltonian_compiler::forces::{self, Beyond, Force, Velocities};
use hamiltonian_compiler::graph::{Array, Graph, Id, Side};
use syn::{ExprCall, Ident, Result};

use super::constraints::IRREGULAR;
use super::entries::Sizes;
use super::value::{Sequence, Value};
use super::{Evaluator, Outcome};
use crate::parse::fail;
use crate::scatter::{DIRECTION, DOT, OVERWRITES, VIRTUAL_WORK};
use crate::validate::{Entry, Role};

impl<'a> Evaluator<'a> {
    /// The forces and the integrands of the system with this `energy`.
    pub fn beyond(&mut self, sizes: &Sizes, time: Id, energy: Id) -> Result<Beyond> {
        let system = self.system;
        let takes_velocity = |entry: &Entry| entry.roles.contains(&Role::Velocity);
        if !system.forces.is_empty() || system.integrals.iter().any(takes_velocity) {
            self.velocities = Some(match self.transforms.first() {
                Some((_, transform)) => Velocities::listed(&mut self.graph, &transform.velocities),
                None => Velocities::of(&mut self.graph, energy),
            });
        }
        let works = self.try_map(&system.forces, |this, entry| {
            this.virtual_work(entry, sizes, time)
        })?;
        let force =
            (system.forces.first().zip(self.velocities.as_ref())).map(|(first, velocities)| {
                let work = self.graph.total(&works);
                Force::new(&mut self.graph, work, velocities)
                    .or_else(|reason| fail(first.function.name(), reason))
            });
        Ok(Beyond {
            force: force.transpose()?,
            flow: None,
            integrands: self.try_map(&system.integrals, |this, entry| {
                this.enter(entry, sizes, time)
            })?,
        })
    }

    /// ∂H/∂p at an `index`.
    pub fn velocity(&mut self, index: Id) -> Result<Id> {
        let velocities = self
            .velocities
            .as_ref()
            .expect("those of a function that takes `v`");
        (velocities.at(&mut self.graph, index)).or_else(|reason| self.fail(reason))
    }

    /// That of the vector which a function returns.
    pub fn virtual_work(&mut self, entry: &Entry<'a>, sizes: &Sizes, time: Id) -> Result<Id> {
        self.scattered = Some((sizes.clone(), self.calls.len() + 1));
        let work = match self.call_at_state(entry, sizes, time)? {
            // A function that fills in a list has been rewritten to give this.
            work @ Value::Real(_) if !sizes.counts.is_empty() => self.real(&work),
            vector => self.along_direction(vector, sizes),
        };
        self.scattered = None;
        work.or_else(|error| match error.to_string() == IRREGULAR {
            true => fail(entry.function.name(), "each entry needs a fixed place in this list, so it cannot be filtered or have parts of unequal length; `map` over all of them, with zeros for the rest"),
            false => Err(error),
        })
    }

    /// d·`vector`.
    fn along_direction(&mut self, vector: Value<'a>, sizes: &Sizes) -> Result<Id> {
        let vector = self.as_nested_lists(vector, sizes, 0)?;
        let (rows, count) = self.rows(vector)?;
        self.require_equal_lengths(("the result", count), ("the state", sizes.length(0)));
        let terms = rows.into_iter().map(|row| {
            let direction = forces::direction(&mut self.graph, row.index);
            (row.loops, self.graph.mul(direction, row.value))
        });
        let terms = Vec::from_iter(terms);
        Ok(forces::sum_over(&mut self.graph, &terms))
    }

    /// A `value` in the type of the coordinates from one `level` down, though it may be a parameter whose type is not visible.
    fn as_nested_lists(&mut self, value: Value<'a>, sizes: &Sizes, level: usize) -> Outcome<'a> {
        if level == sizes.counts.len() || matches!(value, Value::Stream(_)) {
            return Ok(value);
        } else if let Value::List(list) = &value {
            let items = self.try_map(&list.items, |this, item| {
                this.as_nested_lists(item.clone(), sizes, level + 1)
            })?;
            return Ok(Value::list(list.container, items));
        }
        let (list, sizes) = (self.sequence(&value)?, sizes.clone());
        Ok(Sequence::mapped(&list, 0, move |this, item| {
            this.as_nested_lists(item, &sizes, level + 1)
        })
        .into())
    }

    /// The value of a `call` that [`scatter`](crate::scatter) has written, if it is one.
    pub fn scattered_call(&mut self, name: &Ident, call: &'a ExprCall) -> Option<Outcome<'a>> {
        [VIRTUAL_WORK, DIRECTION, DOT, OVERWRITES]
            .iter()
            .find(|own| name == own)?;
        let Some((sizes, _)) = self
            .scattered
            .clone()
            .filter(|own| own.1 == self.calls.len())
        else {
            return Some(fail(
                name,
                "a function that fills in this list cannot be called by another; build the list with `map` and `collect`",
            ));
        };
        Some(self.expressions(&call.args).and_then(|arguments| match &arguments[..] {
            [] if name == DIRECTION => {
                let start = self.graph.integer(0);
                self.coordinates(Some(Array::Direction(Side::Q)), &sizes, 0, start)
            }
            [start] => self.along_direction(start.clone(), &sizes).map(Value::Real),
            [direction, entry] => self.entry_along(direction, entry).map(Value::Real),
            _ => fail(name, "an `=` may overwrite an entry of this list; start it from zeros, and write `+=` or `-=` throughout"),
        }))
    }

    /// The product of one entry of d with that of a vector.
    fn entry_along(&mut self, direction: &Value<'a>, entry: &Value<'a>) -> Result<Id> {
        if direction.container().is_none() {
            let (direction, entry) = (self.real(direction)?, self.real(entry)?);
            return Ok(self.graph.mul(direction, entry));
        }
        let Some((_, parts)) = self.items(direction)? else {
            return self
                .fail("the length of this entry is not visible; add to its numbers one by one");
        };
        let entry = self.sequence(entry)?;
        (0..).zip(parts).try_fold(Graph::ZERO, |sum, (k, part)| {
            let k = self.graph.integer(k);
            let term = self
                .item(&entry, k)
                .and_then(|own| self.entry_along(&part, &own))?;
            Ok(self.graph.add(sum, term))
        })
    }
}
