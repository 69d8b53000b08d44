//! A type for each function from outside, which implements the runtime's `Outside`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::block::Writer;
use super::index;
use super::layout::Layout;
use crate::edges::sharp;
use crate::graph::{Graph, Node, OutsideId, Routine};
use crate::kernels::lowered;
use crate::sources::read;

pub fn name(function: OutsideId) -> Ident {
    format_ident!("__Outside{}", function.0)
}

pub fn definitions(graph: &mut Graph) -> TokenStream {
    (0..graph.outsides.len())
        .map(|id| definition(graph, OutsideId(id)))
        .collect()
}

/// The statements of a routine on the arguments of a function, and its results.
fn body(graph: &mut Graph, id: OutsideId, routine: Routine) -> (TokenStream, Vec<TokenStream>) {
    let routine = lowered(graph, |_| routine);
    let (arguments, layout) = (graph.outside(id).arguments.clone(), Layout::new(graph, &[]));
    let mut writer = Writer::new(graph, &layout, None, TokenStream::new());
    let mut inputs = TokenStream::new();
    for node in writer.graph.reachable(&routine.roots(), |_| true) {
        let value = match (
            arguments.iter().position(|&x| x == node).map(index),
            writer.graph.node(node),
        ) {
            (Some(at), _) => quote!(__x[#at]),
            (_, &Node::Parameter(source)) => {
                let constant = read(writer.graph.source(source), &[]);
                quote!(__T::from(#constant))
            }
            _ => continue,
        };
        let name = writer.fresh("x");
        inputs.extend(quote!(let #name = #value;));
        writer.names.insert(node, name);
    }
    let (code, results) = writer.routine(&routine);
    (quote!(#inputs #code), results)
}

/// The method that keeps bounds on the function from missing a narrow bump. One that only rises or falls needs none.
fn sharp_arguments(graph: &mut Graph, id: OutsideId) -> Option<TokenStream> {
    let function = graph.outside(id);
    let is_monotonic =
        !function.is_stated && matches!(&*function.name, "erf" | "erfc" | "gamma_p" | "gamma_q");
    let count = index(function.arguments.len());
    let call = graph.insert(Node::Outside(id, function.arguments.clone()));
    let effects =
        Some(sharp::arguments(graph, call)).filter(|all| !all.is_empty() && !is_monotonic)?;
    let code = body(graph, id, Routine::doing(effects)).0;
    Some(quote! {
        fn sharp_arguments(&self, __x: [f64; #count], mut __visit: impl ::core::ops::FnMut(__rt::Sharp, f64)) {
            type __T = f64;
            #code
        }
    })
}

fn definition(graph: &mut Graph, id: OutsideId) -> TokenStream {
    let partials = graph.outside(id).partials.clone();
    let results = partials
        .iter()
        .map(|partial| partial.unwrap_or(Graph::ZERO))
        .collect();
    let (code, results) = body(graph, id, Routine::returning(results));
    let (sharp, function) = (sharp_arguments(graph, id), graph.outside(id));
    let (ty, count, text, value) = (
        name(id),
        index(function.arguments.len()),
        &function.name,
        &function.value,
    );
    let stated = match function.is_stated {
        true => quote!(Some(#text)),
        false => quote!(None),
    };
    let varies = partials.iter().map(Option::is_some);
    quote! {
        #[derive(::core::clone::Clone)]
        struct #ty;

        impl __rt::Outside<#count> for #ty {
            const STATED: ::core::option::Option<&'static str> = ::core::option::Option::#stated;
            const VARIES: [bool; #count] = [#(#varies),*];
            fn value(&self, __x: [f64; #count]) -> f64 { #value }
            #[inline(always)]
            fn partials<__T: __Real>(&self, __x: [__T; #count]) -> [__T; #count] { #code [#(#results),*] }
            #sharp
        }
    }
}
