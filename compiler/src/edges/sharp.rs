//! The arguments of the functions that can make a narrow feature of a smooth H.
//!
//! A barrier or a pulse may show nothing of itself a few widths away, but the argument of its function does: a divisor
//! falls towards zero, or an exponent rises. The runtime watches these along each adaptive step.

use std::collections::{BTreeSet, HashMap};

use super::exits;
use crate::graph::{Action, Comparison, Effect, Function, Graph, Id, Kind, Node, OutsideId, Sharp};

/// Up to this power, the tails of xᵏ are as wide as x itself.
const MODEST_POWER: f64 = 16.0;
/// The runtime's `table::PHASE`.
const PHASE: u8 = u8::MAX;

/// Those of `root`, which is H or a call of a function from outside.
pub fn arguments(graph: &mut Graph, root: Id) -> Vec<Effect> {
    let series = exits::find(graph, root).into_iter();
    let series = series.filter(|exit| exit.tests_convergence);
    let series = Vec::from_iter(series.flat_map(|exit| graph.scans_around(exit.test).to_vec()));
    let mut finder = Finder {
        graph,
        found: BTreeSet::new(),
    };
    for id in finder.below(vec![root]) {
        finder.outer(id);
    }
    let ranges = literal_ranges(finder.graph, &finder.all());
    (finder.found).retain(|(kind, x)| ranges.get(x).is_none_or(|&range| !is_tame(*kind, range)));
    for id in finder.below(finder.all()) {
        finder.inner(id);
    }

    let mut effects = Vec::new();
    for (kind, x) in finder.found {
        // The terms of a series mean nothing one by one.
        if !(graph.scans_around(x).iter()).any(|scan| series.contains(scan)) {
            let x = graph.exposed(x, root);
            effects.push(Effect {
                loops: graph.variables(x).to_vec(),
                action: Action::Sharp(kind, x),
            });
        }
    }
    effects
}

struct Finder<'g> {
    graph: &'g mut Graph,
    found: BTreeSet<(Sharp, Id)>,
}

impl Finder<'_> {
    fn all(&self) -> Vec<Id> {
        self.found.iter().map(|argument| argument.1).collect()
    }

    /// The reals that the `roots` are made of, with the stated derivatives of their calls. Conditions are left to the switches.
    fn below(&mut self, mut roots: Vec<Id>) -> Vec<Id> {
        let mut opened = Vec::new();
        loop {
            let (nodes, known) = (reals(self.graph, &roots), opened.len());
            for &id in &nodes {
                if let Some(function) = stated(self.graph, id)
                    && !opened[..known].contains(&function)
                {
                    opened.push(function);
                    roots.extend(self.slopes(id));
                }
            }
            if opened.len() == known {
                return nodes;
            }
        }
    }

    fn slopes(&mut self, call: Id) -> Vec<Id> {
        let Node::Outside(function, x) = self.graph.node(call).clone() else {
            return Vec::new();
        };
        let partials = self.graph.outside_partials(function, &x).into_iter();
        let moving = partials.filter(|partial| !self.graph.is_fixed(partial.0));
        moving.map(|partial| partial.1).collect()
    }

    fn note(&mut self, kind: Sharp, x: Id) {
        if !self.graph.is_fixed(x) {
            self.found.insert((kind, x));
        }
    }

    /// A function whose force can die away on both sides of a place.
    fn outer(&mut self, id: Id) {
        use Function::*;
        match self.graph.node(id).clone() {
            Node::Product(_, factors) => {
                for (x, k) in factors {
                    let k = self.graph.number(k.into());
                    self.power(x, k);
                }
            }
            Node::Div(_, x) | Node::Call(Ln, x) => self.pole(x),
            Node::Powi(x, k) => {
                let k = self.graph.cast(k);
                self.power(x, k);
            }
            Node::Powf(x, k) if self.graph.is_fixed(k) => {
                self.power(x, k);
                if is_softened(self.graph, x) {
                    self.pole(x);
                }
            }
            Node::Powf(x, y) => {
                let logarithm = self.graph.call(Ln, x);
                let exponent = self.graph.mul(y, logarithm);
                self.note(Sharp::Rise, exponent);
                self.pole(x);
            }
            Node::Call(Exp | ExpM1 | Sinh | Cosh | Tanh | Atan | Asinh, x) => {
                self.note(Sharp::Rise, x)
            }
            Node::Call(Ln1p, x) => {
                let sum = self.graph.add(Graph::ONE, x);
                self.pole(sum);
            }
            Node::Call(Tan, x) => {
                let cosine = self.graph.call(Cos, x);
                self.pole(cosine);
            }
            Node::Call(Atanh, x) => self.poles_at_one(x),
            Node::Atan2(y, x) => self.pole_at_origin(x, y),
            // A bare root has a cusp, across which the force changes for good.
            Node::Call(Sqrt | Cbrt, x) if is_softened(self.graph, x) => self.pole(x),
            Node::Hypot(x, y) if self.graph.is_fixed(x) || self.graph.is_fixed(y) => self.pole(id),
            Node::Outside(function, _) if self.graph.outside(function).is_stated => self.stated(id),
            Node::Outside(function, x) => self.special(function, &x),
            Node::Tabulated(table, orders, point) => {
                for axis in 0..orders.len() {
                    let orders = (0..orders.len()).map(|k| if k == axis { PHASE } else { 0 });
                    let phase = Node::Tabulated(table, orders.collect(), point.clone());
                    let phase = self.graph.insert(phase);
                    self.note(Sharp::Phase, phase);
                }
            }
            _ => {}
        }
    }

    /// A function that hides nothing by itself. But an argument that is made of it is known from a few values only
    /// where the step resolves it.
    fn inner(&mut self, id: Id) {
        use Function::*;
        match self.graph.node(id).clone() {
            Node::Call(Sin | Cos, x) => self.note(Sharp::Phase, x),
            Node::Call(Sqrt | Cbrt, x) | Node::Powf(x, _) => self.pole(x),
            Node::Call(Asin | Acos | Acosh, x) => self.poles_at_one(x),
            // The angle changes its sign where it jumps.
            Node::Hypot(..) | Node::Atan2(..) => self.pole(id),
            Node::Outside(function, x)
                if matches!(&*self.graph.outside(function).name, "bessel_j" | "sinc") =>
            {
                self.note(Sharp::Phase, x[0])
            }
            _ => {}
        }
    }

    /// xᵏ for a fixed k. If that is large, it is like exp(k·(x² − 1)/2) where it is neither huge nor tiny.
    fn power(&mut self, x: Id, k: Id) {
        let graph = &mut *self.graph;
        let is_modest = |k: f64| k.abs() <= MODEST_POWER;
        let (literal, modest) = (graph.as_number(k), graph.number(MODEST_POWER));
        if !literal.is_some_and(is_modest) {
            let (size, square) = (graph.call(Function::Abs, k), graph.pow(x, 2));
            let (is_high, half) = (
                graph.compare(Comparison::Less, modest, size),
                graph.scale(0.5, k),
            );
            let (rate, excess) = (
                graph.select(is_high, half, Graph::ZERO),
                graph.sub(square, Graph::ONE),
            );
            let exponent = graph.mul(rate, excess);
            self.note(Sharp::Rise, exponent);
        }
        match literal {
            Some(0.0..) => {}
            Some(_) => self.pole(x),
            None => {
                let divides = self.graph.compare(Comparison::Less, k, Graph::ZERO);
                let divisor = self.graph.select(divides, x, Graph::ONE);
                self.pole(divisor);
            }
        }
    }

    /// Something is sharp where `x` comes near zero. What is cheaper than x and vanishes with it stands for it.
    fn pole(&mut self, x: Id) {
        match self.graph.node(x).clone() {
            _ if is_log_convex(self.graph, x) => {}
            Node::Call(Function::Sqrt | Function::Cbrt | Function::Abs, x) => self.pole(x),
            Node::Hypot(x, y) => self.pole_at_origin(x, y),
            Node::Product(_, factors) => factors.into_iter().for_each(|(x, _)| self.pole(x)),
            _ => self.note(Sharp::Pole, x),
        }
    }

    fn pole_at_origin(&mut self, x: Id, y: Id) {
        let [x, y] = [x, y].map(|x| self.graph.pow(x, 2));
        let square = self.graph.add(x, y);
        self.pole(square);
    }

    fn poles_at_one(&mut self, x: Id) {
        let square = self.graph.pow(x, 2);
        let gap = self.graph.sub(Graph::ONE, square);
        self.pole(gap);
    }

    /// A special function of `x[0]`. Most do all that they do within a few units of zero.
    fn special(&mut self, function: OutsideId, x: &[Id]) {
        match &*self.graph.outside(function).name {
            // These rise at the shape a, over a width of √a.
            "gamma_p" | "gamma_q" | "gamma_density" => {
                let (offset, shape) = (
                    self.graph.sub(x[0], x[1]),
                    self.graph.call(Function::Abs, x[1]),
                );
                let variance = self.graph.add(shape, Graph::ONE);
                let width = self.graph.call(Function::Sqrt, variance);
                let deviation = self.graph.divide(offset, width);
                self.note(Sharp::Rise, deviation);
            }
            // Rust's own arithmetic, where its rounding matters.
            name if name.starts_with("f64::") => {}
            name if name.starts_with("elliptic") => {
                let gap = self.graph.sub(Graph::ONE, x[0]);
                self.pole(gap);
            }
            _ => self.note(Sharp::Rise, x[0]),
        }
    }

    /// A function whose slope is stated by such functions again, as f′ = −2x·f, turns where a factor of that vanishes. Of
    /// the calls themselves only the sign counts, since they may fall for ever. Like a special function, it may also rise near 0.
    fn stated(&mut self, call: Id) {
        let slopes = self.slopes(call);
        for id in reals(self.graph, &slopes) {
            let factors = self.graph.monomial(id).1.into_iter().map(|factor| factor.0);
            let (calls, others): (Vec<_>, Vec<_>) =
                factors.partition(|&x| stated(self.graph, x).is_some());
            if !calls.is_empty() {
                for x in self.graph.node(call).operands() {
                    self.note(Sharp::Rise, x);
                }
                let signs = Vec::from_iter(
                    calls
                        .into_iter()
                        .filter_map(|x| self.graph.method("signum", &[x])),
                );
                signs.into_iter().chain(others).for_each(|x| self.pole(x));
            }
        }
    }
}

/// The reals below the `roots` that change, operands first.
fn reals(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    graph.reachable(roots, |id| {
        graph.kind(id) == Kind::Real && !graph.is_fixed(id)
    })
}

/// The function that `id` calls, if its derivatives are the user's.
fn stated(graph: &Graph, id: Id) -> Option<OutsideId> {
    match *graph.node(id) {
        Node::Outside(function, _) if graph.outside(function).is_stated => Some(function),
        _ => None,
    }
}

/// Whether `x` is a sum with a fixed term, which gives its root a width.
fn is_softened(graph: &Graph, x: Id) -> bool {
    let is_sum = |id: Id| matches!(graph.node(id), Node::Add(..)) && !graph.is_fixed(id);
    let sums = graph.reachable(&[x], is_sum).into_iter();
    sums.flat_map(|sum| graph.node(sum).operands())
        .any(|term| graph.is_fixed(term))
}

/// Whether `x` is made of exponentials that cannot cancel, as 1 + eᵘ. It dips no faster than their arguments move.
fn is_log_convex(graph: &Graph, x: Id) -> bool {
    let is_step = |id: Id| {
        matches!(
            graph.node(id),
            Node::Add(..) | Node::Product(..) | Node::Sum(..)
        )
    };
    let steps = graph.reachable(&[x], |id| is_step(id) && !graph.is_fixed(id));
    let terms = steps.iter().flat_map(|&id| graph.node(id).operands());
    terms.chain([x]).all(|id| {
        let is_exponential = matches!(
            graph.node(id),
            Node::Call(Function::Exp | Function::Cosh, _)
        );
        graph.is_nonnegative(id) && (is_exponential || is_step(id) || graph.is_fixed(id))
    })
}

/// Bounds on the nodes that are made of sines and literals.
fn literal_ranges(graph: &Graph, roots: &[Id]) -> HashMap<Id, [f64; 2]> {
    let mut ranges: HashMap<Id, [f64; 2]> = HashMap::new();
    for id in graph.reachable(roots, |id| graph.kind(id) == Kind::Real) {
        let of = |x: &Id| ranges.get(x).copied();
        let range = match graph.node(id) {
            Node::Number(x) => Some([x.get(); 2]),
            Node::Call(Function::Sin | Function::Cos, _) => Some([-1.0, 1.0]),
            Node::Add(a, b) => of(a).zip(of(b)).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]),
            Node::Product(c, factors) => factors.iter().try_fold([c.get(); 2], |a, (x, k)| {
                let [low, high] = of(x).filter(|_| *k > 0)?;
                let powers = [low, high, 0_f64.max(low).min(high)].map(|x| x.powi(*k));
                let corners = powers.into_iter().flat_map(|b| a.map(|a| a * b));
                Some([f64::min, f64::max].map(|pick| corners.clone().fold(f64::NAN, pick)))
            }),
            _ => None,
        };
        ranges.extend(range.map(|range| (id, range)));
    }
    ranges
}

/// Whether an argument that stays in this range passes the runtime's test on any step, as the divisor 1 + sin² x does.
fn is_tame(kind: Sharp, [low, high]: [f64; 2]) -> bool {
    match kind {
        Sharp::Pole => high - low <= 0.5 * (high + low).abs(),
        Sharp::Rise => high - low <= 4.0,
        Sharp::Phase => false,
    }
}
