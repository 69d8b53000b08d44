//! What a strip makes of integers: entries of lists, casts and conditions, each with a value for each lane.

use proc_macro2::TokenStream;
use quote::quote;

use super::super::block::Writer;
use super::super::index;
use super::access::Access;
use super::rows::{Cluster, clusters};
use crate::graph::{Array, Comparison, Id, Kind, Node};

impl Writer<'_> {
    /// Statements that name all those which the `values` need.
    pub(super) fn reads(&mut self, values: &[Id]) -> TokenStream {
        let Some(variable) = self.strip.as_ref().map(|strip| strip.variable) else {
            return TokenStream::new();
        };
        let mut lists: Vec<(Array, Vec<(Id, Id)>)> = Vec::new();
        let mut code = TokenStream::new();
        for id in self.graph.reachable(values, |id| self.is_in_lanes(id)) {
            match *self.graph.node(id) {
                Node::Load(array, at) => {
                    let entry = (self.place(id, at), id);
                    match lists.iter_mut().find(|list| list.0 == array) {
                        Some(list) => list.1.push(entry),
                        None => lists.push((array, vec![entry])),
                    }
                }
                Node::Cast(integer) => {
                    let ((first, cast), name) = (self.cast(variable, integer), self.fresh("x"));
                    code.extend(quote!(#first let #name = #cast;));
                    self.names.insert(id, name);
                }
                ref node => {
                    for flag in node.operands() {
                        code.extend(self.mask_of(variable, flag));
                    }
                }
            }
        }
        for (array, loads) in lists {
            let table = match array {
                Array::Table(source) | Array::Reciprocals(source) => Some(source),
                Array::State(_) | Array::Direction(_) => None,
            };
            for cluster in clusters(self.graph, variable, table, loads, 1) {
                code.extend(self.read(variable, array, &cluster));
            }
        }
        code
    }

    fn read(&mut self, variable: Id, array: Array, cluster: &Cluster) -> TokenStream {
        let (list, width) = (self.array(array), index(cluster.width));
        let (first, rows) = match self.access(variable, (&list, None), cluster) {
            (first, Access::Window(window)) => {
                (first, quote!(__rt::read_window::<__V, #width>(#window)))
            }
            (first, Access::Rows(start)) => {
                (first, quote!(__rt::read_rows::<__V, #width>(#list, #start)))
            }
            (first, Access::Resident(start)) => (
                first,
                quote!(__rt::read_resident::<__V, #width>(#list, #start)),
            ),
            (first, Access::Apart(starts) | Access::Cut(starts)) => (
                first,
                quote!(__rt::gather_rows::<__V, #width>(#list, &#starts)),
            ),
        };
        let names: Vec<_> = (0..cluster.width).map(|_| self.fresh("x")).collect();
        let loads = cluster.entries.iter();
        self.names
            .extend(loads.map(|&(column, load)| (load, names[column].clone())));
        quote!(#first let [#(#names),*] = #rows;)
    }

    /// Statements, and then an integer as a real in each lane.
    fn cast(&mut self, variable: Id, integer: Id) -> (TokenStream, TokenStream) {
        if let Some(step) = self.graph.stride(integer, variable) {
            let first = self.alone(integer);
            return (quote!(), quote!(__rt::ramp::<__V>(#first, #step)));
        }
        if self.graph.kind(integer) == Kind::Typed {
            let (first, each) = (self.operand(variable), self.at_each(variable, integer));
            return (quote!(), quote!(__rt::cast_typed::<__V>(#first, #each)));
        }
        let (code, integers) = self.indices(variable, integer);
        (code, quote!(__rt::cast_each::<__V>(&#integers)))
    }

    /// A statement that names the mask of `flag`, if it is a flag that needs one.
    fn mask_of(&mut self, variable: Id, flag: Id) -> Option<TokenStream> {
        let is_known = self.strip.as_ref()?.masks.contains_key(&flag);
        if self.graph.kind(flag) != Kind::Flag || !self.varies(flag) || is_known {
            return None;
        }
        let (mask, name) = (self.mask_expression(variable, flag), self.fresh("b"));
        self.strip.as_mut()?.masks.insert(flag, name.clone());
        Some(quote!(let #name = #mask;))
    }

    /// A comparison of indices is made in lanes, and any other flag lane by lane.
    fn mask_expression(&mut self, variable: Id, flag: Id) -> TokenStream {
        let (negated, test) = match *self.graph.node(flag) {
            Node::Not(test) => (Some(quote!(!)), test),
            _ => (None, flag),
        };
        if let Node::Compare(how, a, b) = *self.graph.node(test) {
            let difference = self.graph.minus(a, b);
            if let Some(step) = self.graph.stride(difference, variable) {
                let first = self.alone(difference);
                let compare = match how {
                    Comparison::Less => quote!(lt),
                    Comparison::AtMost => quote!(le),
                    Comparison::Equal => quote!(eq),
                };
                return quote!(#negated __Real::#compare(__rt::ramp::<__V>(#first, #step), __V::from(0f64)));
            }
        }
        let (first, flag) = (self.operand(variable), self.at_each(variable, flag));
        quote!(__rt::test_each::<__V>(#first, #flag))
    }
}
