//! The cost of a lowered routine.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use crate::graph::{Graph, Id, Node};

/// How often each operation on reals is written. An operation in a loop counts once.
#[derive(Default)]
pub struct Cost {
    counts: BTreeMap<&'static str, usize>,
    pub(crate) loops: usize,
}

impl Cost {
    /// That of all that the `roots` need in each call.
    pub fn of(graph: &Graph, roots: &[Id]) -> Self {
        let mut cost = Self::default();
        cost.count(graph, roots);
        cost
    }

    /// Adds that.
    pub(crate) fn count(&mut self, graph: &Graph, roots: &[Id]) {
        for id in graph.reachable(roots, |id| !graph.is_constant(id)) {
            let name = match graph.node(id) {
                Node::Add(..) | Node::Sub(..) | Node::Sum(..) => "add",
                Node::Mul(..) | Node::RecipBeside(..) => "mul",
                Node::MulAdd(..) => "mul_add",
                Node::Div(..) => "div",
                Node::Rsqrt(_) => "rsqrt",
                Node::SinCos(_) => "sin_cos",
                Node::SinCosBeside(..) => {
                    *self.counts.entry("sin_cos").or_default() += 1;
                    "sin_cos"
                }
                Node::Call(function, _) => function.name(),
                Node::Powf(..) => "powf",
                Node::Powi(..) => "powi",
                Node::Atan2(..) => "atan2",
                Node::Hypot(..) => "hypot",
                Node::Outside(..) => "call",
                Node::Tabulated(..) => "table",
                Node::Select(..) => "select",
                Node::Variable(..) => {
                    self.loops += 1;
                    continue;
                }
                _ => continue,
            };
            *self.counts.entry(name).or_default() += 1;
        }
    }

    /// Whether it has a function that vector registers speed up by far more than their width.
    pub fn has_vector_functions(&self) -> bool {
        let functions = ["sin", "cos", "sin_cos", "exp", "ln"];
        functions.iter().any(|name| self.counts.contains_key(name))
    }

    /// Whether it has no more than sums, products and choices.
    pub fn is_plain(&self) -> bool {
        let plain = ["add", "mul", "mul_add", "abs", "select"];
        self.counts.keys().all(|name| plain.contains(name))
    }

    /// The number of operations.
    pub fn total(&self) -> usize {
        self.counts.values().sum()
    }
}

impl Display for Cost {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let loops = (self.loops > 0).then_some((&"loop", &self.loops));
        let counts = self.counts.iter().chain(loops);
        let counts: Vec<_> = counts
            .map(|(name, count)| format!("{count} {name}"))
            .collect();
        match counts.is_empty() {
            true => formatter.write_str("no arithmetic"),
            false => formatter.write_str(&counts.join(", ")),
        }
    }
}
