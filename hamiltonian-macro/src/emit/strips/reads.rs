//! What a strip makes of integers: entries of lists, casts and conditions, each with a value for each lane.

use proc_macro2::TokenStream;
use quote::quote;

use super::super::block::Writer;
use super::super::index;
use super::rows::{Cluster, clusters};
use crate::graph::{Array, Comparison, Graph, Id, Kind, Node};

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
                Node::Load(array, at) => match lists.iter_mut().find(|list| list.0 == array) {
                    Some(list) => list.1.push((at, id)),
                    None => lists.push((array, vec![(at, id)])),
                },
                Node::Cast(integer) => {
                    let (cast, name) = (self.cast(variable, integer), self.fresh("x"));
                    code.extend(quote!(let #name = #cast;));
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
            for cluster in clusters(self.graph, variable, loads, 1) {
                code.extend(self.read(variable, array, &cluster));
            }
        }
        code
    }

    fn read(&mut self, variable: Id, array: Array, cluster: &Cluster<Id>) -> TokenStream {
        let (list, width, first) = (
            self.array(array),
            index(cluster.width),
            self.operand(variable),
        );
        let rows = self.either(
            cluster.follows,
            |this| {
                let start = this.alone(cluster.start);
                quote!(__rt::read_rows::<__V, #width>(#list, #start))
            },
            |this| {
                let start = this.at_each(variable, cluster.start);
                quote!(__rt::gather_rows::<__V, #width>(#list, #first, #start))
            },
        );
        let names: Vec<_> = (0..cluster.width).map(|_| self.fresh("x")).collect();
        let loads = cluster.entries.iter();
        self.names
            .extend(loads.map(|&(column, load)| (load, names[column].clone())));
        quote!(let [#(#names),*] = #rows;)
    }

    /// The `regular` code where the flag holds, and the `general` elsewhere.
    pub(super) fn either(
        &mut self,
        flag: Id,
        regular: impl FnOnce(&mut Self) -> TokenStream,
        general: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        match flag {
            Graph::TRUE => regular(self),
            Graph::FALSE => general(self),
            _ => {
                let (flag, regular, general) = (self.alone(flag), regular(self), general(self));
                quote!(if #flag { #regular } else { #general })
            }
        }
    }

    /// An integer or a flag in the strip's first iteration, as an expression that leaves no name behind.
    pub(super) fn alone(&mut self, id: Id) -> TokenStream {
        let (strip, outside) = (self.strip.take(), self.names.clone());
        let (code, value) = (self.block(&[id], &[]), self.operand(id));
        (self.strip, self.names) = (strip, outside);
        if code.is_empty() {
            value
        } else {
            quote!({ #code #value })
        }
    }

    fn cast(&mut self, variable: Id, integer: Id) -> TokenStream {
        let progression = self.graph.progression(integer, variable);
        let (step, condition) = progression.map_or((0, Graph::FALSE), |x| (x.step, x.condition));
        self.either(
            condition,
            |this| {
                let first = this.alone(integer);
                quote!(__rt::ramp::<__V>(#first, #step))
            },
            |this| {
                let (first, integer) = (this.operand(variable), this.at_each(variable, integer));
                quote!(__rt::cast_each::<__V>(#first, #integer))
            },
        )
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
