//! The functions of a system that has a Lagrangian.

use hamiltonian_compiler::graph::{Array, Id, Side};
use hamiltonian_compiler::legendre::{self, Transform};
use syn::Result;

use super::value::Value;
use super::{Evaluator, Sizes, fail};
use crate::limits::VELOCITIES;

impl<'a> Evaluator<'a> {
    /// H and the velocities at this `time`.
    pub fn transform(&mut self, sizes: &Sizes, time: Id) -> Result<Transform> {
        if let Some((_, known)) = self.transforms.iter().find(|known| known.0 == time) {
            return Ok(known.clone());
        }
        let name = self.system.energy.function.name();
        let Some(n @ 1..=VELOCITIES) = self.graph.as_integer(sizes.length(0)) else {
            let message = format!(
                "a Lagrangian can have {VELOCITIES} coordinates, in arrays or vectors whose lengths the block shows; for more, write its H as `fn energy`"
            );
            return fail(name, message);
        };
        self.short_loop = self.short_loop.max(n);
        let start = self.graph.integer(0);
        let stand_in = self.coordinates(Some(Array::State(Side::P)), sizes, 0, start)?;
        let lagrangian = self.call_entry(&self.system.energy, sizes, time, stand_in)?;
        let lagrangian = self.real(&lagrangian)?;
        let transform = legendre::transform(&mut self.graph, lagrangian, n as usize)
            .or_else(|reason| fail(name, reason))?;
        self.transforms.push((time, transform.clone()));
        Ok(transform)
    }

    /// The `numbers` in the type of p and q, from one `level` down.
    pub fn as_coordinates(&self, numbers: &[Id], sizes: &Sizes, level: usize) -> Value<'a> {
        let Some(&(container, _)) = sizes.counts.get(level) else {
            return Value::Real(numbers[0]);
        };
        let length = self.graph.as_integer(sizes.length(level + 1)).unwrap_or(1);
        let part = |numbers| self.as_coordinates(numbers, sizes, level + 1);
        let parts = numbers.chunks(length as usize).map(part);
        Value::list(container, parts.collect())
    }
}
