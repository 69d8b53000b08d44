//! The partial derivatives of each operation.

use super::Guarded;
use crate::graph::{Comparison, Factor, Function, Graph, Id, Node};

/// For each operand that reads `inputs`, the derivative of the node with respect to it. Sums over
/// loops are left to the callers.
pub fn partials(graph: &mut Graph, id: Id, inputs: u8) -> Vec<(Id, Guarded)> {
    let (when, always) = (Guarded::new, Guarded::always);
    let mut partials = match *graph.node(id) {
        Node::Add(a, b) => vec![(a, always(Graph::ONE)), (b, always(Graph::ONE))],
        Node::Mul(a, b) => vec![(a, always(b)), (b, always(a))],
        // 1/b and −(a/b)/b
        Node::Div(a, b) => {
            let reciprocal = graph.pow(b, -1);
            let ratio = graph.mul(id, reciprocal);
            vec![(a, always(reciprocal)), (b, always(graph.neg(ratio)))]
        }
        Node::Product(..) | Node::Hypot(..) | Node::Call(Function::Sqrt | Function::Cbrt, _) => {
            let (coefficient, factors) = graph.monomial(id);
            let mut partials = Vec::new();
            for at in 0..factors.len() {
                if graph.reads(factors[at].0, inputs) {
                    partials.extend(power_rule(graph, coefficient, &factors, at));
                }
            }
            partials
        }
        Node::Select(condition, yes, no) => {
            let otherwise = graph.not(condition);
            vec![
                (yes, when(condition, Graph::ONE)),
                (no, when(otherwise, Graph::ONE)),
            ]
        }
        Node::Call(Function::Abs, x) => {
            let negative = graph.compare(Comparison::Less, x, Graph::ZERO);
            let minus_one = graph.number(-1.0);
            vec![(x, always(graph.select(negative, minus_one, Graph::ONE)))]
        }
        Node::Call(Function::FlatSqrt, x) => {
            let root = graph.call(Function::Sqrt, x);
            let slope = graph.product(0.5, vec![(root, -1)]);
            vec![(x, when(unequal(graph, x, Graph::ZERO), slope))]
        }
        Node::Call(function @ (Function::Atan | Function::Tanh), x) => {
            let slope = slope(graph, function, x, id);
            vec![(x, when(unsaturated(graph, x), slope))]
        }
        Node::Call(Function::Exp, x) if graph.is_exponential(x) => {
            let floor = graph.number(f64::NEG_INFINITY);
            vec![(x, when(unequal(graph, x, floor), id))]
        }
        Node::Call(function, x) => vec![(x, always(slope(graph, function, x, id)))],
        // y·xʸ⁻¹ and xʸ·ln x
        Node::Powf(x, y) => {
            let lower = graph.sub(y, Graph::ONE);
            let (power, ln) = (graph.powf(x, lower), graph.call(Function::Ln, x));
            let guard = match graph.is_fixed(y) {
                true => unequal(graph, y, Graph::ZERO),
                false => Graph::TRUE,
            };
            vec![
                (x, when(guard, graph.mul(y, power))),
                (y, always(graph.mul(id, ln))),
            ]
        }
        // k·xᵏ⁻¹
        Node::Powi(x, k) => {
            let (lower, zero) = (graph.offset(k, -1), graph.integer(0));
            let (power, factor) = (graph.powi(x, lower), graph.cast(k));
            vec![(x, when(unequal(graph, k, zero), graph.mul(factor, power)))]
        }
        // (x, −y) / (x² + y²)
        Node::Atan2(y, x) => {
            let (xx, yy, minus_y) = (graph.pow(x, 2), graph.pow(y, 2), graph.neg(y));
            let square = graph.add(xx, yy);
            let scale = graph.pow(square, -1);
            vec![
                (y, always(graph.mul(x, scale))),
                (x, always(graph.mul(minus_y, scale))),
            ]
        }
        Node::Outside(function, ref arguments) => {
            let partials = graph
                .outside_partials(function, &arguments.clone())
                .into_iter();
            partials.map(|(x, partial)| (x, always(partial))).collect()
        }
        Node::Tabulated(table, ref orders, ref operands) => {
            let (orders, operands) = (orders.clone(), operands.clone());
            let partial = |axis: usize| {
                let mut orders = orders.clone();
                orders[axis] += 1;
                (
                    operands[axis],
                    always(graph.insert(Node::Tabulated(table, orders, operands.clone()))),
                )
            };
            (0..orders.len()).map(partial).collect()
        }
        Node::Scan(..) => super::scans::partials(graph, id, inputs),
        _ => Vec::new(),
    };
    partials.retain(|partial| graph.reads(partial.0, inputs));
    partials
}

fn unequal(graph: &mut Graph, a: Id, b: Id) -> Id {
    let equal = graph.compare(Comparison::Equal, a, b);
    graph.not(equal)
}

/// Whether `x` has not overflowed. A function that absorbs an overflow, as 1/x does, is flat there.
fn unsaturated(graph: &mut Graph, x: Id) -> Id {
    if !graph.is_exponential(x) {
        return Graph::TRUE;
    }
    let size = match graph.is_nonnegative(x) {
        true => x,
        false => graph.call(Function::Abs, x),
    };
    let infinity = graph.number(f64::INFINITY);
    unequal(graph, size, infinity)
}

/// Differentiates one factor bᵏ of a product. A root is differentiated together with its power, as
/// in d(√a)ᵏ = (k/2)(√a)ᵏ⁻² da, so nothing divides by a root that may be zero.
fn power_rule(graph: &mut Graph, c: f64, factors: &[Factor], at: usize) -> Vec<(Id, Guarded)> {
    let (base, k) = factors[at];
    let guard = match k {
        ..0 => unsaturated(graph, base),
        _ => Graph::TRUE,
    };
    let term = |graph: &mut Graph, divisor: f64, replacement: &[Factor]| {
        let factors = [&factors[..at], replacement, &factors[at + 1..]].concat();
        Guarded::new(guard, graph.product(c * f64::from(k) / divisor, factors))
    };
    match *graph.node(base) {
        Node::Call(Function::Sqrt, a) if k == 3 && graph.is_nonnegative(a) => {
            let root = graph.call(Function::FlatSqrt, a);
            vec![(a, term(graph, 2.0, &[(root, 1)]))]
        }
        Node::Call(Function::Sqrt, a) => vec![(a, term(graph, 2.0, &[(base, k - 2)]))],
        Node::Call(Function::Cbrt, a) => vec![(a, term(graph, 3.0, &[(base, k - 3)]))],
        Node::Hypot(x, y) => [x, y]
            .map(|a| (a, term(graph, 1.0, &[(base, k - 2), (a, 1)])))
            .into(),
        _ => vec![(base, term(graph, 1.0, &[(base, k - 1)]))],
    }
}

/// f′(x), given y = f(x).
fn slope(graph: &mut Graph, function: Function, x: Id, y: Id) -> Id {
    use Function::*;
    let one_plus_square = |graph: &mut Graph, x| {
        let square = graph.pow(x, 2);
        graph.add(square, Graph::ONE)
    };
    // (1 − x)(1 + x) keeps its accuracy near x = ±1.
    let one_minus_square = |graph: &mut Graph, x| {
        let (below, above) = (graph.sub(Graph::ONE, x), graph.add(Graph::ONE, x));
        graph.mul(below, above)
    };
    let rsqrt = |graph: &mut Graph, x| {
        let root = graph.call(Sqrt, x);
        graph.pow(root, -1)
    };
    let positive = match function {
        Exp => y,
        ExpM1 => graph.call(Exp, x),
        Sin => graph.call(Cos, x),
        Cos => graph.call(Sin, x),
        Sinh => graph.call(Cosh, x),
        Cosh => graph.call(Sinh, x),
        Tan => one_plus_square(graph, y),
        Tanh => one_minus_square(graph, y),
        Ln | Ln1p | Atan | Atanh => {
            let denominator = match function {
                Ln => x,
                Ln1p => graph.add(x, Graph::ONE),
                Atan => one_plus_square(graph, x),
                _ => one_minus_square(graph, x),
            };
            graph.pow(denominator, -1)
        }
        Asin | Acos => {
            let square = one_minus_square(graph, x);
            rsqrt(graph, square)
        }
        Asinh => {
            let square = one_plus_square(graph, x);
            rsqrt(graph, square)
        }
        Acosh => {
            let opposite = one_minus_square(graph, x);
            let square = graph.neg(opposite);
            rsqrt(graph, square)
        }
        Confine => Graph::ONE,
        Floor | Round | Nearest => Graph::ZERO,
        Abs | Sqrt | FlatSqrt | Cbrt => unreachable!("`partials` has rules of its own for these"),
    };
    if matches!(function, Cos | Acos) {
        graph.neg(positive)
    } else {
        positive
    }
}
