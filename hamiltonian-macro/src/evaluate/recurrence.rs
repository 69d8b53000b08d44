//! Turns a loop into sums, by running its body once on a symbolic index.
//!
//! Each number that the body assigns to starts as a placeholder. What the body leaves in its place
//! tells how it changes from one iteration to the next.

use std::collections::HashMap;

use hamiltonian_compiler::graph::Operation::{Max, Min, Rem, RemEuclid};
use hamiltonian_compiler::graph::{self, Comparison, Graph, Id, Kind, Node, input};
use syn::Result;

use super::loops::Body;
use super::value::Value;
use super::{Evaluator, Outcome};
use crate::limits;

/// How one number changes in an iteration.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    /// It stays as it is.
    None,
    /// It grows by a term.
    Adds,
    /// It is an integer that grows by the same step each time.
    Counts(Id),
    /// It is replaced by something that does not depend on earlier iterations.
    Replaced,
}

/// The numbers in the variables that a loop changes.
pub struct Carried<'c, 'a> {
    positions: &'c [usize],
    /// The variables before the loop, with all their lists held one by one.
    shapes: Vec<Value<'a>>,
    body: Body<'c, 'a, Id>,
}

/// Users do not see this: such a loop becomes a scan.
const NO_SUMS: &str = "this loop is more than sums";

impl<'a> Evaluator<'a> {
    /// Runs the loop. Returns whether it is innermost and wraps or tests its index.
    pub fn recurrence(
        &mut self,
        count: Id,
        positions: &[usize],
        body: Body<'_, 'a, Id>,
    ) -> Result<bool> {
        let (carried, written_start) = self.carried(positions, body)?;
        let start = self.graph.all_simple(&written_start);
        let variable = self.graph.variable(count);
        let placeholder = |&id: &Id| self.graph.placeholder(self.graph.kind(id));
        let marks = Vec::from_iter(start.iter().map(placeholder));
        let (before, reads) = (self.snapshot(), self.reads.len());

        // First with nothing known, then with what stays put, then with all that is not a sum.
        let mut inputs = marks.clone();
        let mut outputs = self.whole_iteration(&carried, variable, &inputs)?;
        let is_kept = |k: usize| self.graph.simple(outputs[k]) == marks[k];
        let stays = Vec::from_iter((0..start.len()).map(is_kept));
        if stays.contains(&true) {
            for k in (0..start.len()).filter(|&k| stays[k]) {
                inputs[k] = start[k];
            }
            self.restore(&before);
            outputs = self.whole_iteration(&carried, variable, &inputs)?;
        }
        let change = |k: usize| match stays[k] {
            true => Change::None,
            false => self.change(marks[k], self.graph.simple(outputs[k]), variable),
        };
        let changes: Vec<_> = (0..start.len()).map(change).collect();
        let mut end = start.clone();
        let is_no_sum = |change: &Change| matches!(change, Change::Counts(_) | Change::Replaced);
        if changes.iter().any(is_no_sum) {
            self.restore(&before);
            end = self.after(&carried, &changes, &start, &inputs, count)?;
            inputs = self.after(&carried, &changes, &start, &inputs, variable)?;
            outputs = self.whole_iteration(&carried, variable, &inputs)?;
        }
        // All terms come before the first sum, which lets reverse mode sweep them together.
        let adding = (0..start.len()).filter(|&k| changes[k] == Change::Adds);
        let terms = adding.map(|k| Some((k, self.term(self.graph.simple(outputs[k]), marks[k])?)));
        let Some(terms) = terms.collect::<Option<Vec<_>>>() else {
            return self.fail(NO_SUMS);
        };
        for (k, term) in terms {
            let sum = self.graph.sum(variable, term);
            end[k] = self.graph.add(start[k], sum);
        }
        if self.mentions(&end, &marks) {
            return self.fail(NO_SUMS);
        }
        let is_irregular = self.is_irregular(&end, variable);
        for k in (0..start.len()).filter(|&k| changes[k] == Change::Adds) {
            let (now, start, next) = (marks[k], written_start[k], outputs[k]);
            let others = [&marks[..k], &marks[k + 1..]].concat();
            if !self.graph.reads(start, input::STATE)
                && !self.graph.reads(next, input::STATE)
                && !self.mentions(&[next], &others)
            {
                let entry = graph::Carried { now, start, next };
                end[k] = self.graph.written_sum(end[k], variable, entry);
            }
        }
        self.finish(&carried, &end, variable, reads)?;
        Ok(is_irregular)
    }

    /// What a loop with this `body` carries, and the numbers in that before it.
    pub fn carried<'c>(
        &mut self,
        positions: &'c [usize],
        body: Body<'c, 'a, Id>,
    ) -> Result<(Carried<'c, 'a>, Vec<Id>)> {
        if self.loops.len() >= limits::LOOPS {
            return self.fail(format!(
                "more than {} loops are nested here; merge some of them",
                limits::LOOPS
            ));
        }
        let (mut start, mut shapes) = (Vec::new(), Vec::new());
        for &position in positions {
            let value = self.frame.variables[position].value.clone();
            shapes.push(self.flatten(&value, &mut start)?);
        }
        let carried = Carried {
            positions,
            shapes,
            body,
        };
        Ok((carried, start))
    }

    /// Gives the variables their numbers at the `end` of the loop, whose reads begin at number `reads`.
    pub fn finish(
        &mut self,
        carried: &Carried<'_, 'a>,
        end: &[Id],
        variable: Id,
        reads: usize,
    ) -> Result<()> {
        let per_site = self.lists_read(reads, |graph, index| graph.stride(index, variable));
        let count = self.graph.count_of(variable);
        self.watch(per_site, self.graph.reads(count, input::LENGTH));
        let mut numbers = end.iter().copied();
        for (&position, shape) in carried.positions.iter().zip(&carried.shapes) {
            self.store(position, rebuild(shape, &mut numbers))?;
        }
        Ok(())
    }

    /// Collects the numbers in a value as they are written, and returns its shape.
    fn flatten(&mut self, value: &Value<'a>, numbers: &mut Vec<Id>) -> Outcome<'a> {
        let value = self.unfold(value)?;
        let value = self.typed(&value, Kind::Real)?;
        if let Value::Integer(integer) = value {
            let integer = self.carried_integer(integer);
            numbers.push(integer.plain);
            return Ok(Value::Integer(integer));
        }
        if let Value::Real(id) | Value::Bool(id) = value {
            numbers.push(id);
            return Ok(value);
        }
        match self.items(&value)? {
            Some((container, items))
                if numbers.len() + items.len() <= 4 * limits::SHORT_LIST as usize =>
            {
                let flatten =
                    |this: &mut Self, item| this.nested(|this| this.flatten(item, numbers));
                Ok(Value::list(container, self.try_map(&items, flatten)?))
            }
            _ => self.fail(
                "a long loop can change only numbers, and lists of up to 64; build a list with \
             `(0..n).map(|i| …).collect()`, or keep only the entries that the next iteration reads",
            ),
        }
    }

    /// One iteration inside the loop of `variable`.
    pub fn iterate(
        &mut self,
        carried: &Carried<'_, 'a>,
        variable: Id,
        inputs: &[Id],
    ) -> Result<(Vec<Id>, Id)> {
        let reach = self.reach();
        self.loops.push((variable, reach));
        let outputs = self.step(carried, variable, inputs)?;
        self.loops.pop();
        Ok(outputs)
    }

    /// The same for a loop that is never left.
    fn whole_iteration(
        &mut self,
        carried: &Carried<'_, 'a>,
        variable: Id,
        inputs: &[Id],
    ) -> Result<Vec<Id>> {
        match self.iterate(carried, variable, inputs)? {
            (outputs, Graph::TRUE) => Ok(outputs),
            _ => self.fail(NO_SUMS),
        }
    }

    /// The numbers after the iteration `index`, given those before it, and the condition under which the loop goes on.
    fn step(
        &mut self,
        carried: &Carried<'_, 'a>,
        index: Id,
        inputs: &[Id],
    ) -> Result<(Vec<Id>, Id)> {
        self.work += self.frame.variables.len() / 16;
        let (frame, outer) = (self.frame.clone(), self.outer);
        self.outer = self.graph.and(outer, frame.alive);
        self.frame.alive = Graph::TRUE;
        let mut numbers = inputs.iter().copied();
        for (&position, shape) in carried.positions.iter().zip(&carried.shapes) {
            let variable = &mut self.frame.variables[position];
            (variable.value, variable.alive) = (rebuild(shape, &mut numbers), Graph::TRUE);
        }
        (carried.body)(self, index)?;
        if self.frame.jumps.returned != frame.jumps.returned {
            return self
                .fail("a long loop cannot `return`; assign the value to a variable, and `break`");
        }
        let goes_on = self.frame.alive;
        let mut outputs = Vec::new();
        for &position in carried.positions {
            self.flatten(&self.frame.variables[position].value.clone(), &mut outputs)?;
        }
        let kind = |&id: &Id| [Kind::Real, Kind::Integer].map(|kind| self.graph.kind(id) == kind);
        if !outputs.iter().map(kind).eq(inputs.iter().map(kind)) {
            return self.fail(
                "a variable changes its type or length in this loop; declare it with `let \
             mut x: … = …`",
            );
        }
        (self.frame, self.outer) = (frame, outer);
        Ok((outputs, goes_on))
    }

    pub fn change(&mut self, mark: Id, output: Id, variable: Id) -> Change {
        if !self.mentions(&[output], &[mark]) {
            return Change::Replaced;
        }
        if self.graph.kind(mark) == Kind::Integer {
            let step = self.graph.minus(output, mark);
            if self.graph.is_fixed(step) && !self.graph.variables(step).contains(&variable) {
                return Change::Counts(step);
            }
        }
        Change::Adds
    }

    /// The numbers that are not sums after `count` iterations, and the `inputs` for the others.
    fn after(
        &mut self,
        carried: &Carried<'_, 'a>,
        changes: &[Change],
        start: &[Id],
        inputs: &[Id],
        count: Id,
    ) -> Result<Vec<Id>> {
        let zero = self.graph.integer(0);
        let began = self.graph.compare(Comparison::Less, zero, count);
        let last = self.graph.offset(count, -1);
        let iterations = self.graph.excess(count, zero);
        let before_last = self.counted(changes, start, inputs, last);
        let mut numbers = self.counted(changes, start, inputs, iterations);
        if changes.contains(&Change::Replaced) {
            let (latest, _) = self.aside(|this| this.step(carried, last, &before_last))?;
            let changing = (0..start.len()).filter(|&k| changes[k] != Change::None);
            let marks = Vec::from_iter(changing.map(|k| inputs[k]));
            for k in (0..start.len()).filter(|&k| changes[k] == Change::Replaced) {
                let replaced = self.graph.simple(latest[k]);
                numbers[k] = self.graph.select(began, replaced, start[k]);
                if self.mentions(&[numbers[k]], &marks) {
                    return self.fail(NO_SUMS);
                }
            }
        }
        Ok(numbers)
    }

    /// The integers that count after so many `iterations`, and the `others`.
    pub fn counted(
        &mut self,
        changes: &[Change],
        start: &[Id],
        others: &[Id],
        iterations: Id,
    ) -> Vec<Id> {
        let count = |k: usize| match changes[k] {
            Change::Counts(step) => {
                let growth = self.times(iterations, step);
                self.graph.plus(start[k], growth)
            }
            _ => others[k],
        };
        (0..start.len()).map(count).collect()
    }

    pub fn mentions(&mut self, roots: &[Id], marks: &[Id]) -> bool {
        let first = marks.iter().min();
        let is_later = |id| first.is_some_and(|&first| id >= first);
        let found = self.graph.reachable(roots, is_later);
        self.work += found.len() / 16;
        marks.iter().any(|mark| found.binary_search(mark).is_ok())
    }

    /// The term in output = mark + term.
    pub fn term(&mut self, output: Id, mark: Id) -> Option<Id> {
        let mut terms = HashMap::from([(mark, Graph::ZERO)]);
        let is_open = |id| {
            id > mark && self.graph.kind(id) == Kind::Real && self.graph.reads(id, input::OTHER)
        };
        for id in self.graph.reachable(&[output], is_open) {
            let term = match *self.graph.node(id) {
                Node::Add(a, b) => match (terms.get(&a), terms.get(&b)) {
                    (Some(&term), None) => self.graph.add(term, b),
                    (None, Some(&term)) => self.graph.add(a, term),
                    _ => continue,
                },
                Node::Select(condition, a, b) => match (terms.get(&a), terms.get(&b)) {
                    (Some(&a), Some(&b)) => self.graph.select(condition, a, b),
                    _ => continue,
                },
                _ => continue,
            };
            terms.insert(id, term);
        }
        terms.get(&output).copied()
    }

    fn is_irregular(&self, roots: &[Id], variable: Id) -> bool {
        let mut nodes = self.graph.reachable(roots, |id| id > variable);
        nodes.retain(|&id| self.graph.variables(id).contains(&variable));
        let is_sum = |&id: &Id| matches!(self.graph.node(id), Node::Sum(..));
        let wraps_or_tests = |&id: &Id| match self.graph.node(id) {
            Node::Compare(..) => self.graph.kind(id) == Kind::Flag,
            node => matches!(node, Node::Arithmetic(Rem | RemEuclid | Min | Max, ..)),
        };
        !nodes.iter().any(is_sum) && nodes.iter().any(wraps_or_tests)
    }
}

/// A value of this shape, with the next numbers in it.
fn rebuild<'a>(shape: &Value<'a>, numbers: &mut impl Iterator<Item = Id>) -> Value<'a> {
    match *shape {
        Value::Real(old) => Value::Real(numbers.next().unwrap_or(old)),
        Value::Integer(old) => Value::Integer(old.with(numbers.next().unwrap_or(old.plain))),
        Value::Bool(old) => Value::Bool(numbers.next().unwrap_or(old)),
        Value::List(ref list) => {
            let items = list.items.iter().map(|item| rebuild(item, numbers));
            Value::list(list.container, items.collect())
        }
        _ => shape.clone(),
    }
}
