//! The values of a system's constraints, numbered through all its functions.

use hamiltonian_compiler::constraints::Row;
use hamiltonian_compiler::graph::{Graph, Id, Node};
use syn::Result;

use super::sequence::ENDLESS;
use super::value::{Adapter, Sequence, Value};
use super::{Evaluator, Sizes, fail};
use crate::limits::UNROLLED;

pub const IRREGULAR: &str = "each constraint needs a fixed place in its list, so the list cannot be filtered or have parts of unequal length; keep the bonds in a field, and `map` over that";

/// Some constraints, numbered from 0, and how many there are.
type Rows = (Vec<Row>, Id);
/// What an element of a list gives.
type Expand<'e, 'a> = &'e dyn Fn(&mut Evaluator<'a>, Value<'a>) -> Result<Rows>;

impl<'a> Evaluator<'a> {
    /// The rows of each `#[constraint]` function.
    pub fn constraints(&mut self, sizes: &Sizes) -> Result<Vec<Vec<Row>>> {
        let (mut all, mut first) = (Vec::new(), self.graph.integer(0));
        for entry in &self.system.constraints {
            let name = entry.function.name();
            let value = self.call_entry(entry, sizes, Graph::ZERO, Value::Never)?;
            let rows = self.rows(value);
            let (mut rows, count) = rows.or_else(|error| match error.to_string() == IRREGULAR {
                true => fail(name, IRREGULAR),
                false => Err(error),
            })?;
            let values = Vec::from_iter(rows.iter().map(|row| row.value));
            if self.has_node(&values, |node| matches!(node, Node::Near(..))) {
                let message = "a constraint cannot sum over the pairs of a `Cutoff`; write two loops and an `if`";
                return fail(name, message);
            }
            self.shift(&mut rows, first);
            first = self.graph.plus(first, count);
            all.push(rows);
        }
        Ok(all)
    }

    fn shift(&mut self, rows: &mut [Row], by: Id) {
        (rows.iter_mut()).for_each(|row| row.index = self.graph.plus(row.index, by));
    }

    /// Every number in a `value`, however it is nested.
    pub fn rows(&mut self, value: Value<'a>) -> Result<Rows> {
        if value.container().is_some() || matches!(value, Value::Stream(_)) {
            return self.nested(|this| this.expand(&value, &Self::rows));
        }
        let row = Row {
            loops: self.open_loops(),
            index: self.graph.integer(0),
            value: self.real(&value)?,
        };
        Ok((vec![row], self.graph.integer(1)))
    }

    /// What `each` makes of the elements of a `list`, one after another.
    fn expand(&mut self, list: &Value<'a>, each: Expand<'_, 'a>) -> Result<Rows> {
        if let Value::Stream(stream) = list {
            let adapted = |this: &mut Self, item: Value<'a>| {
                let item = this.adapt(stream, item)?;
                match stream.adapter {
                    Adapter::Map => each(this, item),
                    Adapter::FlatMap => this.nested(|this| this.expand(&item, each)),
                    Adapter::Filter | Adapter::Flagged => this.fail(IRREGULAR),
                }
            };
            return self.nested(|this| this.expand(&stream.source, &adapted));
        }
        let sequence = self.sequence(list)?;
        let known = self.graph.as_integer(sequence.length);
        if known > Some(ENDLESS / 2) {
            return self.fail("this list never ends; give its range an end");
        }
        if !matches!(list, Value::List(_)) && known.is_none_or(|length| length > self.short_loop) {
            match self.attempt(|this| this.in_loop(&sequence, each)) {
                Err(_)
                    if known.is_some_and(|length| length <= UNROLLED) && !self.is_exhausted() => {}
                kept => return kept,
            }
        }
        let (mut all, mut first) = (Vec::new(), self.graph.integer(0));
        for at in 0..known.unwrap_or(0) {
            let at = self.graph.integer(at);
            let (mut rows, count) = self.item(&sequence, at).and_then(|item| each(self, item))?;
            self.shift(&mut rows, first);
            first = self.graph.plus(first, count);
            all.extend(rows);
        }
        Ok((all, first))
    }

    /// The same as one loop, in which each element must give equally many.
    fn in_loop(&mut self, sequence: &Sequence<'a>, each: Expand<'_, 'a>) -> Result<Rows> {
        let variable = self.graph.variable(sequence.length);
        self.loops.push((variable, Graph::TRUE));
        let item = self.item(sequence, variable)?;
        let (mut rows, count) = each(self, item)?;
        self.loops.pop();
        if self.graph.variables(count).contains(&variable) {
            return self.fail(IRREGULAR);
        }
        let first = self.times(variable, count);
        self.shift(&mut rows, first);
        Ok((rows, self.times(sequence.length, count)))
    }
}
