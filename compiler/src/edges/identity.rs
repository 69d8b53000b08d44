//! Whether two formulas agree where a third has a given value.
//!
//! They are worked out for many drawn values of all that they read, of very different sizes, and must agree to rounding
//! each time. Whatever is not smooth counts as a further unknown. Parameters are drawn positive, as a radius is.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::graph::{Array, Function, Graph, Id, Node};

const DRAWS: u32 = 24;
/// The first draws are all of size 1. In the others each unknown has one of these sizes.
const SIZES: [f64; 5] = [1.0, 1e-20, 1e-3, 1e3, 1e20];
const PLAIN_DRAWS: u32 = 4;

/// Whether `a` = `b` wherever `x` = `limit`.
pub fn agree(graph: &Graph, [a, b]: [Id; 2], (x, limit): (Id, Id)) -> bool {
    let chain = Vec::from_iter(std::iter::successors(Some(x), |&x| argument(graph, x)));
    let gaps = (0..DRAWS).map(|seed| {
        let mut draw = Draw {
            graph,
            seed,
            first: chain[chain.len() - 1],
            known: HashMap::new(),
        };
        draw.tie(&chain, limit);
        let [a, b] = [a, b].map(|id| draw.value(id));
        ((a.value - b.value).abs(), 16.0 * (a.error + b.error))
    });
    let mut finite = gaps.filter(|gap| gap.0.is_finite());
    let agrees = |(gap, rounding): (f64, f64)| gap <= rounding;
    finite.next().is_some_and(agrees) && finite.all(agrees)
}

/// The one thing that moves in `x`, if its value follows from that of `x`, but for its sign.
fn argument(graph: &Graph, x: Id) -> Option<Id> {
    let mut factors = match graph.node(x) {
        Node::Product(_, factors) => factors.clone(),
        &Node::Add(a, b) => vec![(a, 1), (b, 1)],
        &Node::Call(Function::Sqrt | Function::Abs, inner) => vec![(inner, 1)],
        _ => return None,
    };
    factors.retain(|factor| !graph.is_fixed(factor.0));
    matches!(factors[..], [(_, 1 | 2)]).then(|| factors[0].0)
}

#[derive(Clone, Copy)]
struct Inexact {
    value: f64,
    error: f64,
}

impl Inexact {
    /// f of the `operands`, with the error that they and its own rounding give it.
    fn of(operands: &[Inexact], f: impl Fn(&[f64]) -> f64) -> Inexact {
        let mut x = Vec::from_iter(operands.iter().map(|operand| operand.value));
        let value = f(&x);
        let mut error = 2.0 * f64::EPSILON * value.abs();
        for (i, operand) in operands.iter().enumerate() {
            x[i] += operand.error;
            error += (f(&x) - value).abs().max(0.0);
            x[i] = operand.value;
        }
        Inexact { value, error }
    }
}

/// One value of each node.
struct Draw<'a> {
    graph: &'a Graph,
    seed: u32,
    /// The first node that is tied. What moves before it is unknown.
    first: Id,
    known: HashMap<Id, Inexact>,
}

impl Draw<'_> {
    /// Gives the head of the `chain` the value of `limit`, and each [`argument`] the value that follows.
    fn tie(&mut self, chain: &[Id], limit: Id) {
        let mut value = self.formula(limit);
        self.known.insert(limit, value);
        self.known.insert(chain[0], value);
        for link in chain.windows(2) {
            let (outer, inner, node) = (link[0], link[1], self.graph.node(link[0]));
            let sign = if self.seed.is_multiple_of(2) {
                1.0
            } else {
                -1.0
            };
            let mut at = |x: f64| {
                self.known.insert(inner, Inexact::of(&[], |_| x));
                self.formula(outer)
            };
            value = match node {
                Node::Add(..) => Inexact::of(&[value, at(0.0)], |x| x[0] - x[1]),
                Node::Product(_, factors) if factors.contains(&(inner, 2)) => {
                    Inexact::of(&[value, at(1.0)], |x| sign * (x[0] / x[1]).sqrt())
                }
                Node::Product(..) => Inexact::of(&[value, at(1.0)], |x| x[0] / x[1]),
                Node::Call(Function::Abs, _) => Inexact::of(&[value], |x| sign * x[0]),
                _ => Inexact::of(&[value], |x| x[0] * x[0]),
            };
            self.known.insert(inner, value);
        }
    }

    fn value(&mut self, id: Id) -> Inexact {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let value = match id < self.first && !self.graph.is_fixed(id) {
            true => self.unknown(id),
            false => self.formula(id),
        };
        self.known.insert(id, value);
        value
    }

    fn formula(&mut self, id: Id) -> Inexact {
        use Function::{Abs, Floor, Nearest, Round};
        let node = self.graph.node(id);
        let f: &dyn Fn(&[f64]) -> f64 = match node {
            Node::Number(number) => &move |_| number.get(),
            Node::Add(..) => &|x| x[0] + x[1],
            Node::Mul(..) => &|x| x[0] * x[1],
            Node::Div(..) => &|x| x[0] / x[1],
            Node::Powf(..) => &|x| x[0].powf(x[1]),
            Node::Product(coefficient, factors) => &move |x| {
                let powers = x.iter().zip(factors).map(|(x, factor)| x.powi(factor.1));
                coefficient.get() * powers.product::<f64>()
            },
            Node::Call(Abs | Floor | Round | Nearest, _) => return self.unknown(id),
            Node::Call(function, _) => &move |x| function.value(x[0]),
            &Node::Load(Array::Reciprocals(list), at) => {
                let entry = self.drawn(&Node::Load(Array::List(list), at), true);
                return Inexact::of(&[entry], |x| x[0].recip());
            }
            _ => return self.unknown(id),
        };
        let operands = Vec::from_iter(node.operands().into_iter().map(|x| self.value(x)));
        Inexact::of(&operands, f)
    }

    fn unknown(&self, id: Id) -> Inexact {
        let graph = self.graph;
        self.drawn(
            graph.node(id),
            graph.is_fixed(id) || graph.is_nonnegative(id),
        )
    }

    fn drawn(&self, node: &Node, is_positive: bool) -> Inexact {
        let bits = BuildHasherDefault::<DefaultHasher>::default().hash_one((self.seed, node));
        let size = SIZES[if self.seed < PLAIN_DRAWS {
            0
        } else {
            bits as usize % SIZES.len()
        }];
        let sign = if is_positive || bits & 1 << 31 == 0 {
            1.0
        } else {
            -1.0
        };
        Inexact::of(&[], |_| {
            sign * size * (0.5 + (bits >> 32) as f64 / f64::from(u32::MAX))
        })
    }
}
