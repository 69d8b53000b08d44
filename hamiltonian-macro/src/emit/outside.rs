//! A type for each function from outside, which implements the runtime's `Outside`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::block::Writer;
use super::index;
use super::layout::Layout;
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

fn definition(graph: &mut Graph, id: OutsideId) -> TokenStream {
    let partials = graph.outside(id).partials.clone();
    let results = partials
        .iter()
        .map(|partial| partial.unwrap_or(Graph::ZERO))
        .collect();
    let routine = lowered(graph, |_| Routine::returning(results));
    let (arguments, layout) = (graph.outside(id).arguments.clone(), Layout::new(graph, &[]));
    let mut writer = Writer::new(graph, &layout, None, TokenStream::new());
    let mut inputs = TokenStream::new();
    for node in writer.graph.reachable(&routine.results, |_| true) {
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
    let ((code, results), function) = (writer.routine(&routine), graph.outside(id));
    let (ty, count, text, value) = (
        name(id),
        index(arguments.len()),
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
            fn partials<__T: __Real>(&self, __x: [__T; #count]) -> [__T; #count] { #inputs #code [#(#results),*] }
        }
    }
}
