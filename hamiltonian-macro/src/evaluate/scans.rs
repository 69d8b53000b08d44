//! Keeps a loop that is more than sums: one that carries values along, or is left by `break`.
//!
//! A `break` that integers decide shortens the loop. One that reals decide sets a further carried number to 1, which holds all
//! the others still.

use std::collections::HashMap;

use hamiltonian_compiler::graph::{
    self, Comparison, Graph, Id, Kind, Node, Operation, Scan, Yield, input,
};
use syn::Result;

use super::Evaluator;
use super::integers::LONGEST;
use super::loops::Body;
use super::recurrence::Change;
use crate::limits;

const INTEGERS: &str = "in a long loop an integer can only count in equal steps, and not beside a `break`; work it out from the \
 loop's index, as with `enumerate`, or carry an `f64` in its place";

/// One iteration in terms of placeholders.
struct Iteration {
    variable: Id,
    outputs: Vec<Id>,
    /// The condition under which the loop goes on.
    goes_on: Id,
}

impl<'a> Evaluator<'a> {
    pub fn scan(
        &mut self,
        mut count: Id,
        positions: &[usize],
        body: Body<'_, 'a, Id>,
    ) -> Result<()> {
        let (carried, written_start) = self.carried(positions, body)?;
        let mut start = self.graph.all_simple(&written_start);
        let before = self.snapshot();
        let reads = self.reads.len();
        let variable = self.graph.variable(count);
        let is_integer =
            Vec::from_iter(start.iter().map(|&id| self.graph.kind(id) == Kind::Integer));
        let kind = |&is: &bool| if is { Kind::Integer } else { Kind::Real };
        let marks = Vec::from_iter(is_integer.iter().map(|is| self.graph.placeholder(kind(is))));
        let mut inputs = Vec::from_iter((0..start.len()).map(|k| self.decoded(marks[k], start[k])));
        let (trial, _) = self.iterate(&carried, variable, &inputs)?;
        let trial = self.graph.all_simple(&trial);
        let mut changes = vec![Change::Replaced; start.len()];
        for k in 0..start.len() {
            if trial[k] == inputs[k] {
                (changes[k], inputs[k]) = (Change::None, start[k]);
            } else if is_integer[k] {
                changes[k] = self.change(marks[k], trial[k], variable);
                if !matches!(changes[k], Change::Counts(_)) {
                    return self.fail(INTEGERS);
                }
            }
        }
        let run = |this: &mut Self, variable: Id| {
            this.restore(&before);
            let inputs = this.counted(&changes, &start, &inputs, variable);
            let (outputs, goes_on) = this.iterate(&carried, variable, &inputs)?;
            Ok::<_, syn::Error>(Iteration {
                variable,
                outputs,
                goes_on,
            })
        };
        let (mut iteration, mut left) = (run(self, variable)?, Graph::FALSE);
        let may_go_on = self.graph.possible(iteration.goes_on);
        if may_go_on != Graph::TRUE {
            let leaves = self.graph.not(may_go_on);
            let last = self.graph.insert(Node::First(variable, leaves));
            left = self.graph.compare(Comparison::Less, last, count);
            let shortened = self.graph.offset(last, 1);
            count = self.graph.arithmetic(Operation::Min, count, shortened);
            let variable = self.graph.variable(count);
            iteration = run(self, variable)?;
        }
        let counts = changes.iter().any(|own| matches!(own, Change::Counts(_)));
        if self.graph.kind(iteration.goes_on) == Kind::Mask && counts {
            return self.fail(INTEGERS);
        }

        // Some number types run a series to the end of its range, so one that stands for no limit is cut.
        let mut is_cut = Graph::FALSE;
        if self.graph.kind(iteration.goes_on) != Kind::Mask {
            self.require_countable(count, count);
        } else if self.may_be_vast(count) {
            let [longest, cut] = [LONGEST, limits::OPEN_SERIES].map(|n| self.graph.integer(n));
            is_cut = self.graph.compare(Comparison::Less, longest, count);
            count = self.graph.select(is_cut, cut, count);
            let variable = self.graph.variable(count);
            iteration = run(self, variable)?;
        }
        if self.graph.kind(iteration.goes_on) == Kind::Mask {
            self.excuse_overflows(iteration.variable);
        }

        // A loop on parameters alone stays as it is written.
        let is_of_parameters = start.iter().all(|&x| self.graph.is_fixed(x))
            && !(iteration.outputs.iter().chain([&iteration.goes_on]))
                .any(|&x| self.graph.reads(x, input::STATE));
        match is_of_parameters {
            true => start = written_start,
            false => iteration.outputs = self.graph.all_simple(&iteration.outputs),
        }
        let replaced = Vec::from_iter((0..start.len()).filter(|&k| changes[k] == Change::Replaced));
        let entries = replaced.iter().map(|&k| graph::Carried {
            now: marks[k],
            start: self.encoded(start[k]),
            next: self.encoded(iteration.outputs[k]),
        });
        let entries = entries.collect();
        let (values, stopped) = self.last_values(entries, &iteration, !is_of_parameters);
        let zero = self.graph.integer(0);
        let iterations = self.graph.excess(count, zero);
        let mut end = self.counted(&changes, &start, &start, iterations);
        let nan = self.graph.number(f64::NAN);
        let unfinished = self.graph.select(is_cut, nan, Graph::ONE);
        let factor = self.graph.select(stopped, Graph::ONE, unfinished);
        for (k, value) in replaced.into_iter().zip(values) {
            let value = self.graph.mul(value, factor);
            end[k] = self.decoded(value, start[k]);
        }
        self.finish(&carried, &end, iteration.variable, reads)?;
        // The loops of a `flat_map` are left together.
        let left = self.graph.or(left, stopped);
        let (leaving, staying) = (self.graph.and(self.frame.alive, left), self.graph.not(left));
        self.frame.jumps.broken = self.graph.or(self.frame.jumps.broken, leaving);
        self.frame.alive = self.graph.and(self.frame.alive, staying);
        Ok(())
    }

    /// The entries after the loop, and whether reals have ended it.
    ///
    /// A sum that nothing else reads stays a sum, which shows the structure of H. Only a series takes it in, and so needs no history.
    fn last_values(
        &mut self,
        entries: Vec<graph::Carried>,
        iteration: &Iteration,
        may_reorder: bool,
    ) -> (Vec<Id>, Id) {
        let (variable, goes_on) = (iteration.variable, iteration.goes_on);
        let nexts = Vec::from_iter(entries.iter().map(|entry| entry.next));
        let marks = Vec::from_iter(entries.iter().map(|entry| entry.now));
        let is_series = !self.graph.walks_state(&nexts, variable);
        let can_stop = self.graph.kind(goes_on) == Kind::Mask;
        let mut terms = Vec::new();
        for k in 0..entries.len() {
            terms.push(self.term(nexts[k], marks[k]).filter(|&term| {
                let readers = [&nexts[..k], &nexts[k + 1..], &[term, goes_on]].concat();
                may_reorder
                    && !self.mentions(&readers, &marks[k..=k])
                    && !(is_series && (can_stop || self.mentions(&[term], &marks)))
            }));
        }

        let graph = &mut self.graph;
        let mut scan = Scan {
            variable,
            is_backward: false,
            stop: Graph::FALSE,
            entries,
        };
        if can_stop {
            let now = graph.placeholder(Kind::Real);
            let (start, next) = (Graph::ZERO, graph.select(goes_on, Graph::ZERO, Graph::ONE));
            scan.entries.push(graph::Carried { now, start, next });
            scan.stop = graph.compare(Comparison::Equal, now, Graph::ONE);
            for entry in &mut scan.entries {
                entry.next = graph.select(scan.stop, entry.now, entry.next);
            }
        }
        let histories = match terms.iter().any(Option::is_some) {
            true => graph.histories(&scan),
            false => HashMap::new(),
        };
        for term in terms.iter_mut().flatten() {
            let counted = graph.select(scan.stop, Graph::ZERO, *term);
            *term = graph.replace(counted, &histories);
        }
        let value = |(k, term): (usize, Option<Id>)| match term {
            Some(term) => {
                let sum = graph.sum(variable, term);
                graph.add(scan.entries[k].start, sum)
            }
            None => graph.scan(&scan, k, Yield::Last),
        };
        let values = terms.into_iter().enumerate().map(value).collect();
        let stopped = can_stop.then(|| graph.scan(&scan, marks.len(), Yield::Last));
        let stopped = stopped.unwrap_or(Graph::ZERO);
        let has_stopped = graph.compare(Comparison::Equal, stopped, Graph::ONE);
        (values, has_stopped)
    }

    /// A real as it is, and a condition as 1 or 0.
    fn encoded(&mut self, id: Id) -> Id {
        match self.graph.kind(id) {
            Kind::Flag | Kind::Mask => self.graph.select(id, Graph::ONE, Graph::ZERO),
            _ => id,
        }
    }

    /// The reverse, for a value of the kind of `like`.
    fn decoded(&mut self, id: Id, like: Id) -> Id {
        match self.graph.kind(like) {
            Kind::Flag | Kind::Mask => self.graph.compare(Comparison::Equal, id, Graph::ONE),
            _ => id,
        }
    }
}
