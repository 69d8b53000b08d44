//! Each operation on nodes, by its name. As in NumPy, a condition or an integer counts as a real wherever one is needed.

use hamiltonian_compiler::graph::{
    Arithmetic, Comparison, Function, Graph, Id, Kind, Operation, special,
};

/// Any node as a real, in its written form.
pub fn real(graph: &mut Graph, x: Id) -> Id {
    match graph.kind(x) {
        Kind::Real => x,
        Kind::Flag | Kind::Mask => graph.select(x, Graph::ONE, Graph::ZERO),
        Kind::Integer | Kind::Typed => graph.cast(x),
    }
}

/// The same in its simple form, of which H is made.
pub fn simple(graph: &mut Graph, x: Id) -> Id {
    let x = real(graph, x);
    graph.simple(x)
}

/// Whether `x` is not zero.
fn condition(graph: &mut Graph, x: Id) -> Id {
    if matches!(graph.kind(x), Kind::Flag | Kind::Mask) {
        return x;
    }
    let zero = graph.integer(0);
    let is_zero = compare(graph, Comparison::Equal, x, zero);
    graph.not(is_zero)
}

fn compare(graph: &mut Graph, how: Comparison, a: Id, b: Id) -> Id {
    if [a, b].map(|x| graph.kind(x)) == [Kind::Integer; 2] {
        return graph.compare(how, a, b);
    }
    let [a, b] = [a, b].map(|x| real(graph, x));
    // `r > 0` leaves out the pairs of a body with itself. As r ≠ 0 it is no switch, which a run would have to watch in every pair.
    if how == Comparison::Less && a == Graph::ZERO && graph.is_distance(graph.simple(b)) {
        let is_zero = graph.written_compare(Comparison::Equal, b, a);
        return graph.not(is_zero);
    }
    graph.written_compare(how, a, b)
}

/// The result, unless no operation has this name and this number of operands.
pub fn apply(graph: &mut Graph, name: &str, operands: &[Id]) -> Option<Id> {
    Some(match (name, operands) {
        ("less", &[a, b]) => compare(graph, Comparison::Less, a, b),
        ("at_most", &[a, b]) => compare(graph, Comparison::AtMost, a, b),
        ("equal", &[a, b]) => compare(graph, Comparison::Equal, a, b),
        ("not", &[a]) => {
            let a = condition(graph, a);
            graph.not(a)
        }
        ("and" | "or", &[a, b]) => {
            let [a, b] = [a, b].map(|x| condition(graph, x));
            match name {
                "and" => graph.and(a, b),
                _ => graph.or(a, b),
            }
        }
        ("select", &[test, yes, no]) => select(graph, test, yes, no),
        ("confine", &[index, last]) => {
            let zero = graph.integer(0);
            let raised = graph.arithmetic(Operation::Max, index, zero);
            graph.arithmetic(Operation::Min, raised, last)
        }
        _ => {
            let reals = Vec::from_iter(operands.iter().map(|&x| real(graph, x)));
            on_reals(graph, name, &reals)?
        }
    })
}

fn select(graph: &mut Graph, test: Id, yes: Id, no: Id) -> Id {
    let test = condition(graph, test);
    match [test, yes, no].map(|x| graph.kind(x)) {
        [Kind::Flag, Kind::Integer, Kind::Integer]
        | [_, Kind::Flag | Kind::Mask, Kind::Flag | Kind::Mask] => graph.select(test, yes, no),
        _ => {
            let [yes, no] = [yes, no].map(|x| real(graph, x));
            graph.written_select(test, yes, no)
        }
    }
}

fn on_reals(graph: &mut Graph, name: &str, x: &[Id]) -> Option<Id> {
    Some(match (name, x) {
        ("real", &[x]) => x,
        ("simple", &[x]) => graph.simple(x),
        ("add", &[a, b]) => graph.scalar_operator(Arithmetic::Add, a, b),
        ("sub", &[a, b]) => graph.scalar_operator(Arithmetic::Sub, a, b),
        ("mul", &[a, b]) => graph.scalar_operator(Arithmetic::Mul, a, b),
        ("div", &[a, b]) => graph.scalar_operator(Arithmetic::Div, a, b),
        ("neg", &[x]) => graph.written_neg(x),
        ("%", &[x, y]) => graph.written_rem(name, x, y),
        ("is_finite", &[x]) => graph.is_finite(graph.simple(x)),
        ("powf", &[x, y]) if graph.as_number(y) == Some(2.0) => {
            let two = graph.integer(2);
            graph.written_powi(x, two)
        }
        // NumPy rounds a tie to even. For a value that moves, a tie is only the place of the switch.
        ("round", &[x]) if graph.is_fixed(x) => graph.call(Function::Nearest, x),
        (_, &[ref before @ .., x]) if special::signature(name).is_some() || name == "polygamma" => {
            let before = before.first().map(|&n| graph.simple(n));
            graph.special(name, graph.simple(x), before)
        }
        _ => graph.written_method(name, x)?,
    })
}
