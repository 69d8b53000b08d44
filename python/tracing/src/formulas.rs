//! Nodes as plain data, for SymPy.

use hamiltonian_compiler::graph::{Array, Graph, Id, Node};

/// The number of a node, the name of its operation, the numbers of its operands, and its own numbers.
pub type Row = (usize, String, Vec<usize>, Vec<f64>);

/// The `roots` and all below them, operands first.
pub fn rows(graph: &Graph, roots: &[Id]) -> Vec<Row> {
    let row = |id: Id| {
        let (name, numbers) = describe(graph, graph.node(id));
        let operands = graph.node(id).operands().into_iter().map(Id::index);
        (id.index(), name, operands.collect(), numbers)
    };
    graph
        .reachable(roots, |_| true)
        .into_iter()
        .map(row)
        .collect()
}

fn describe(graph: &Graph, node: &Node) -> (String, Vec<f64>) {
    let label = |source| &graph.source(source).label;
    let name = match *node {
        Node::Number(x) => return ("Number".into(), vec![x.get()]),
        Node::Linear(k, _) => return ("Number".into(), vec![k as f64]),
        Node::Product(coefficient, ref factors) => {
            let powers = factors.iter().map(|factor| factor.1.into());
            let numbers = [coefficient.get()].into_iter().chain(powers);
            return ("Product".into(), numbers.collect());
        }
        Node::Load(Array::State(side), _) => format!("Load {}", side.name()),
        Node::Parameter(source) | Node::Load(Array::List(source), _) => {
            format!("Load {}", label(source))
        }
        Node::Load(Array::Reciprocals(source), _) => format!("Reciprocal {}", label(source)),
        Node::Call(function, _) => function.name().into(),
        Node::Outside(function, _) => graph.outside(function).name.clone(),
        Node::Compare(how, ..) => format!("{how:?}"),
        Node::Truth(flag) => flag.to_string(),
        _ => String::from_iter(format!("{node:?}").chars().take_while(|&c| c != '(')),
    };
    (name, Vec::new())
}
