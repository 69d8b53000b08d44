//! The real parameters as the user gave them, for checkpoints and for messages.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;

use crate::graph::{Array, Function, Graph, Id, Node, SourceId, Step};
use crate::sources::{counters, for_all, path, read};

/// Statements that hand `__visit` each parameter that `roots` read.
pub fn visits(graph: &Graph, roots: &[Id]) -> TokenStream {
    let nodes = graph.reachable(roots, |_| true);
    let mut divisors: Vec<Id> = nodes.iter().flat_map(|&id| divisors(graph, id)).collect();
    divisors.retain(|&id| graph.is_fixed(id));
    let divisors = sources(graph, &graph.reachable(&divisors, |_| true));
    let visits = sources(graph, &nodes).into_iter().map(|id| {
        let (source, divides) = (graph.source(id), divisors.contains(&id));
        let (label, indices) = (&source.label, counters(source));
        let value = read(source, &indices);
        let parameter = quote! {
            __rt::Parameter { label: #label, indices: &[#(#indices),*], value: #value, divides: #divides }
        };
        let is_in_variant = source.steps.iter().any(|step| matches!(step, Step::Variant(..)));
        let tests = path(source, &indices).1.into_iter().filter(|_| is_in_variant);
        for_all(source, tests.rfold(quote!(__visit(#parameter);), |visit, test| quote!(if #test { #visit })))
    });
    visits.collect()
}

fn sources(graph: &Graph, nodes: &[Id]) -> BTreeSet<SourceId> {
    let source = |&id: &Id| match *graph.node(id) {
        Node::Parameter(source)
        | Node::Load(Array::Table(source) | Array::Reciprocals(source), _) => Some(source),
        _ => None,
    };
    nodes.iter().filter_map(source).collect()
}

/// The operands that must not be zero.
fn divisors(graph: &Graph, id: Id) -> Vec<Id> {
    match *graph.node(id) {
        Node::Load(Array::Reciprocals(_), _) => vec![id],
        Node::Div(_, x) | Node::Call(Function::Ln, x) => vec![x],
        Node::Product(_, ref factors) => {
            let below = factors.iter().filter(|factor| factor.1 < 0);
            below.map(|factor| factor.0).collect()
        }
        _ => Vec::new(),
    }
}
