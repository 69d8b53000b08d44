//! The real parameters as the user gave them, for the constants, for checkpoints and for messages.

use std::collections::BTreeSet;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use super::block::Writer;
use crate::edges::exits;
use crate::graph::{Array, Function, Graph, Id, Node, Source, SourceId, Step};
use crate::sources::{counters, for_all, mentions, path, read};

/// A real source at some `usize` indices, as a `__T`. What the system holds goes through `__read`.
pub fn datum(source: &Source, indices: &[TokenStream]) -> TokenStream {
    let (value, root) = (read(source, indices), &source.root.tokens);
    let is_field = |token: TokenTree| !matches!(token, TokenTree::Group(_));
    if !mentions(root, "__system") {
        quote!(__T::from(#value))
    } else if source.is_duplicate {
        quote!(__read(__rt::Datum::Duplicate(#value)))
    } else if root.clone().into_iter().all(is_field) {
        quote!(__read(__rt::Datum::Field(#value)))
    } else {
        quote!(__read(__rt::Datum::Call(&|| #value)))
    }
}

/// Statements that name the single numbers from which `roots` are worked out.
pub fn inputs(writer: &mut Writer, roots: &[Id]) -> TokenStream {
    let (mut names, mut values) = (Vec::new(), Vec::new());
    for id in writer.graph.reachable(roots, |_| true) {
        values.push(match *writer.graph.node(id) {
            Node::Parameter(source) => datum(writer.graph.source(source), &[]),
            Node::Epoch => quote!(__T::from(self.1)),
            _ => continue,
        });
        names.push(writer.fresh("x"));
        writer
            .names
            .extend(names.last().map(|name| (id, name.clone())));
    }
    match (&names[..], &values[..]) {
        ([], _) => TokenStream::new(),
        _ => quote!(let [#(#names),*] = [#(#values),*];),
    }
}

/// Statements that hand `__visit` each parameter that `roots` read.
pub fn visits(graph: &Graph, roots: &[Id]) -> TokenStream {
    let nodes = graph.reachable(roots, |_| true);
    let mut divisors: Vec<Id> = nodes.iter().flat_map(|&id| divisors(graph, id)).collect();
    divisors.retain(|&id| graph.is_fixed(id));
    let divisors = sources(graph, &graph.reachable(&divisors, |_| true));
    let mut tests = nodes.clone();
    tests.retain(|&id| matches!(graph.node(id), Node::Compare(..)));
    let compared = sources(graph, &graph.reachable(&tests, |_| true));
    let exits = roots.iter().flat_map(|&root| exits::find(graph, root));
    let tolerances = Vec::from_iter(exits.filter_map(|exit| exit.tolerance));
    let visits = sources(graph, &nodes).into_iter().map(|id| {
        let (source, divides) = (graph.source(id), divisors.contains(&id));
        let (label, indices) = (&source.label, counters(source));
        let value = read(source, &indices);
        let role = match tolerances.iter().find(|tolerance| tolerance.0 == id) {
  Some((_, largest)) => quote!(Tolerance(#largest)),
  None if compared.contains(&id) && !label.contains("f64::") => quote!(Compared),
  None => quote!(Plain),
};
let parameter = quote! {
            __rt::Parameter { label: #label, indices: &[#(#indices),*], value: #value, divides: #divides, role: __rt::Role::#role }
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
