//! The layout of the constants that kernels get.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::index;
use super::parameters::datum;
use crate::graph::{Array, Graph, Id, Kind, Node, Routine, Source, Yield};
use crate::sources::{counters, width};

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
            let value = datum(source, &counters);
            let push = match table {
                Array::Reciprocals(_) => quote!(__out.push(__T::from(1f64) / #value);),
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
    graph.kind(id) == Kind::Real
        && graph.is_constant(id)
        && !matches!(graph.node(id), Node::Number(_) | Node::Scan(_, Yield::All))
}
