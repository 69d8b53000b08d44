//! Reads of the system's data, and the layout of the constants that kernels get.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::index;
use crate::graph::{Array, Graph, Id, Kind, Node, Reading, Routine, Source, Step};

/// The constants: first single numbers, then lists.
#[derive(Default)]
pub struct Layout {
    pub scalars: Vec<Id>,
    pub tables: Vec<Array>,
}

impl Layout {
    pub fn new(graph: &Graph, routines: &[&Routine]) -> Self {
        let roots: Vec<_> = routines
            .iter()
            .flat_map(|routine| routine.roots())
            .collect();
        let varying = graph.reachable(&roots, |id| !is_hoisted(graph, id));
        let operands = varying.iter().flat_map(|&id| graph.node(id).operands());
        let mut scalars: Vec<_> = operands
            .chain(roots.iter().copied())
            .filter(|&id| is_hoisted(graph, id))
            .collect();
        scalars.sort();
        scalars.dedup();
        let mut tables = Vec::new();
        for id in graph.reachable(&roots, |_| true) {
            if let Node::Load(table @ (Array::Table(_) | Array::Reciprocals(_)), _) =
                *graph.node(id)
                && !tables.contains(&table)
            {
                tables.push(table);
            }
        }
        Self { scalars, tables }
    }

    pub fn table_name(&self, table: Array) -> Ident {
        format_ident!(
            "__table{}",
            self.tables
                .iter()
                .position(|&other| other == table)
                .unwrap_or(0)
        )
    }

    fn sources<'g>(&self, graph: &'g Graph) -> impl Iterator<Item = (Array, &'g Source)> {
        self.tables.iter().filter_map(|&table| match table {
            Array::Table(id) | Array::Reciprocals(id) => Some((table, graph.source(id))),
            _ => None,
        })
    }

    /// Statements that cut `__c` into its tables.
    pub fn split(&self, graph: &Graph) -> TokenStream {
        let scalars = index(self.scalars.len());
        let tables = self.sources(graph).map(|(table, source)| {
            let (name, dimensions) = (self.table_name(table), source.dimensions());
            let length = dimensions.iter().map(width).reduce(|a, b| quote!(#a * #b));
            quote!(let (#name, __rest) = __rt::split(__rest, #length);)
        });
        let tables: Vec<_> = tables.collect();
        if tables.is_empty() {
            return TokenStream::new();
        }
        quote!(let (_, __rest) = __rt::split(__c, #scalars); #(#tables)*)
    }

    /// Statements that append the tables to `__out`.
    pub fn fill(&self, graph: &Graph) -> TokenStream {
        let tables = self.sources(graph).map(|(table, source)| {
            let (dimensions, counters) = (source.dimensions(), counters(source));
            let value = read(source, &counters);
            let push = match table {
                Array::Reciprocals(_) => quote!(__out.push(1.0 / #value);),
                _ => quote!(__out.push(#value);),
            };
            let levels = dimensions.iter().map(width).zip(&counters).rev();
            levels.fold(
                push,
                |body, (width, counter)| quote!(for #counter in 0..#width { #body }),
            )
        });
        tables.collect()
    }
}

/// Whether `constants` works the node out.
pub fn is_hoisted(graph: &Graph, id: Id) -> bool {
    graph.kind(id) == Kind::Real && graph.is_constant(id) && graph.as_number(id).is_none()
}

/// A name for each open index.
pub fn counters(source: &Source) -> Vec<TokenStream> {
    let names = (0..source.dimensions().len()).map(|level| format_ident!("__at{level}"));
    names.map(|name| quote!(#name)).collect()
}

/// The path at some `usize` indices, and the tests that they are in range.
fn path(source: &Source, indices: &[TokenStream]) -> (TokenStream, Vec<TokenStream>) {
    let (mut path, mut tests, mut indices) =
        (source.root.tokens.clone(), Vec::new(), indices.iter());
    for step in &source.steps {
        let at = match step {
            Step::Field(member) => {
                path.extend(quote!(.#member));
                continue;
            }
            Step::At(at) => quote::ToTokens::into_token_stream(index(*at)),
            Step::Index => indices.next().cloned().unwrap_or_default(),
        };
        tests.push(quote!(#path.len() > #at));
        path.extend(quote!([#at]));
    }
    (path, tests)
}

fn guarded(tests: &[TokenStream], value: TokenStream, otherwise: TokenStream) -> TokenStream {
    if tests.is_empty() {
        value
    } else {
        quote!((if #(#tests)&&* { #value } else { #otherwise }))
    }
}

/// The `f64`, `i64` or `Cutoff` at some `usize` indices, or zero if they are out of range.
pub fn read(source: &Source, indices: &[TokenStream]) -> TokenStream {
    let (path, tests) = path(source, indices);
    match source.reading {
        Reading::Real => guarded(&tests, quote!(__rt::real(&#path)), quote!(0.0)),
        Reading::Integer => guarded(&tests, quote!(__rt::integer(&#path)), quote!(0)),
        Reading::Length => guarded(&tests, quote!((#path.len() as i64)), quote!(0)),
        Reading::Cutoff(_) => path,
        Reading::Width => {
            let width = width(source);
            quote!((#width as i64))
        }
    }
}

/// The length of the list at the end of the path, as a `usize`.
pub fn length(source: &Source, indices: &[TokenStream]) -> TokenStream {
    let (path, tests) = path(source, indices);
    guarded(&tests, quote!(#path.len()), quote!(0))
}

/// The greatest length of the lists at the end of the path, as a `usize`.
fn width(source: &Source) -> TokenStream {
    let length = length(source, &counters(source));
    if source.dimensions().is_empty() {
        return length;
    }
    let scan = for_all(
        source,
        quote!(__width = ::core::cmp::max(__width, #length);),
    );
    quote!(({ let mut __width = 0; #scan __width }))
}

/// Runs `body` with the [`counters`] at all their values.
pub fn for_all(source: &Source, body: TokenStream) -> TokenStream {
    let counters = counters(source);
    source
        .dimensions()
        .iter()
        .zip(&counters)
        .rev()
        .fold(body, |body, (list, counter)| {
            let length = length(list, &counters);
            quote!(for #counter in 0..#length { #body })
        })
}
