//! Derivatives of a graph, as more nodes of the same graph.
//!
//! Both modes share the rules in [`rules`]. Every derivative travels with a guard: the condition
//! under which it counts. It is replaced by zero elsewhere only once all products are taken, so a
//! NaN or an infinity on a branch that is not taken never reaches a result.

mod forward;
mod reverse;
mod rules;
mod scans;

pub use forward::{partial, tangents};
pub use reverse::{components, gradient, gradient_within};

use crate::graph::{Comparison, Graph, Id};

/// A real that is `value` where `guard` holds, and zero elsewhere.
#[derive(Clone, Copy)]
struct Guarded {
    guard: Id,
    value: Id,
    /// `value` itself is zero where the guard fails.
    vanishes: bool,
}

impl Guarded {
    fn new(guard: Id, value: Id) -> Self {
        Self {
            guard,
            value,
            vanishes: false,
        }
    }

    fn always(value: Id) -> Self {
        Self::new(Graph::TRUE, value)
    }

    fn times(self, other: Self, graph: &mut Graph) -> Self {
        Self {
            guard: graph.and(self.guard, other.guard),
            value: graph.mul(self.value, other.value),
            vanishes: self.vanishes
                && other.guard == Graph::TRUE
                && graph.as_number(other.value).is_some_and(f64::is_finite),
        }
    }

    fn only_if(self, condition: Id, graph: &mut Graph) -> Self {
        self.times(Self::new(condition, Graph::ONE), graph)
    }

    fn resolve(self, graph: &mut Graph) -> Id {
        if self.vanishes {
            return self.value;
        }
        graph.select(self.guard, self.value, Graph::ZERO)
    }

    /// The sum over a loop. It counts if any iteration does.
    fn summed(self, variable: Id, graph: &mut Graph) -> Self {
        if !graph.variables(self.guard).contains(&variable) {
            let zero = graph.integer(0);
            let runs = graph.compare(Comparison::Less, zero, graph.count_of(variable));
            return Self {
                guard: graph.and(self.guard, runs),
                value: graph.sum(variable, self.value),
                vanishes: self.vanishes || self.guard == Graph::TRUE,
            };
        }
        let (term, hit) = (
            self.resolve(graph),
            graph.select(self.guard, Graph::ONE, Graph::ZERO),
        );
        let hits = graph.sum(variable, hit);
        Self {
            guard: graph.compare(Comparison::Less, Graph::ZERO, hits),
            value: graph.sum(variable, term),
            vanishes: true,
        }
    }

    /// The sum of the terms, unless it is zero everywhere.
    fn total(terms: &[Self], graph: &mut Graph) -> Option<Self> {
        let mut terms = terms.to_vec();
        terms.retain(|term| term.guard != Graph::FALSE && term.value != Graph::ZERO);
        terms.sort_by_key(|term| term.guard);
        let mut groups: Vec<Self> = Vec::new();
        for same in terms.chunk_by(|a, b| a.guard == b.guard).rev() {
            let values: Vec<_> = same.iter().map(|term| term.value).collect();
            let mut group = Self::new(same[0].guard, graph.total(&values));
            group.vanishes = same.iter().all(|term| term.vanishes);
            // The two arms of one `if` join into one choice.
            while let Some(&last) = groups.last()
                && let Some((common, condition)) = graph.fork(group.guard, last.guard)
            {
                group = Self::new(common, graph.select(condition, group.value, last.value));
                groups.pop();
            }
            groups.push(group);
        }
        let sum = match groups[..] {
            [only] => only,
            _ => {
                let values: Vec<_> = groups.iter().map(|term| term.resolve(graph)).collect();
                let guards = groups.iter().rev().map(|term| term.guard);
                Self {
                    guard: guards.fold(Graph::FALSE, |any, guard| graph.or(any, guard)),
                    value: graph.total(&values),
                    vanishes: true,
                }
            }
        };
        (sum.value != Graph::ZERO).then_some(sum)
    }
}
