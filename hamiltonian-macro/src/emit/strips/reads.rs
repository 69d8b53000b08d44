//! What a strip makes of integers: entries of lists, casts and conditions, each with a value for each lane.

use hamiltonian_compiler::graph::{Array, Id, Kind, Node};
use proc_macro2::TokenStream;
use quote::quote;

use super::Strips;
use super::access::Access;
use super::rows::{Cluster, clusters};
use crate::emit::expression::{self, comparison};
use crate::sources::index;

impl Strips<'_, '_> {
    /// Statements that name all those which the `values` need.
    pub(super) fn reads(&mut self, values: &[Id]) -> TokenStream {
        let Some(variable) = self.strip.as_ref().map(|strip| strip.variable) else {
            return TokenStream::new();
        };
        let mut lists: Vec<(Array, Vec<(Id, Id)>)> = Vec::new();
        let mut code = TokenStream::new();
        for id in self
            .scheduler
            .graph
            .reachable(values, |id| self.is_in_lanes(id))
        {
            match *self.scheduler.graph.node(id) {
                Node::Load(array, at) => {
                    let entry = (*self.scheduler.moved.get(&id).unwrap_or(&at), id);
                    match lists.iter_mut().find(|list| list.0 == array) {
                        Some(list) => list.1.push(entry),
                        None => lists.push((array, vec![entry])),
                    }
                }
                Node::Cast(integer) => {
                    let ((first, cast), register) = (
                        self.cast(variable, integer),
                        self.scheduler.bind(id, Kind::Real),
                    );
                    let name = self.name_lanes(register, "x");
                    code.extend(quote!(#first let #name = #cast;));
                }
                ref node => {
                    for flag in node.operands() {
                        code.extend(self.mask_of(variable, flag));
                    }
                }
            }
        }
        for (array, loads) in lists {
            for cluster in clusters(self.scheduler.graph, variable, array.source(), loads, 1) {
                code.extend(self.read(variable, array, &cluster));
            }
        }
        code
    }

    fn read(&mut self, variable: Id, array: Array, cluster: &Cluster) -> TokenStream {
        let (list, width) = (
            expression::array(self.scheduler.array(array)),
            index(cluster.width),
        );
        let (first, rows) = match self.access(variable, (&list, None), cluster) {
            (first, Access::Window(window)) => {
                (first, quote!(__rt::read_window::<__V, #width>(#window)))
            }
            (first, Access::Rows(start)) => {
                (first, quote!(__rt::read_rows::<__V, #width>(#list, #start)))
            }
            (first, Access::Apart(starts) | Access::Cut(starts)) => (
                first,
                quote!(__rt::gather_rows::<__V, #width>(#list, &#starts)),
            ),
        };
        let columns =
            Vec::from_iter((0..cluster.width).map(|_| self.scheduler.register(Kind::Real)));
        let loads = (cluster.entries.iter()).map(|&(column, load)| (load, columns[column]));
        self.scheduler.scope.registers.extend(loads);
        let names = columns
            .into_iter()
            .map(|column| self.name_lanes(column, "x"));
        quote!(#first let [#(#names),*] = #rows;)
    }

    /// Statements, and then an integer as a real in each lane.
    fn cast(&mut self, variable: Id, integer: Id) -> (TokenStream, TokenStream) {
        if let Some(step) = self.scheduler.graph.stride(integer, variable) {
            let first = self.alone(integer);
            return (quote!(), quote!(__rt::ramp::<__V>(#first, #step)));
        }
        if self.scheduler.graph.kind(integer) == Kind::Typed {
            let (first, each) = (self.alone(variable), self.at_each(variable, integer));
            return (quote!(), quote!(__rt::cast_typed::<__V>(#first, #each)));
        }
        let (code, integers) = self.indices(variable, integer);
        (code, quote!(__rt::cast_each::<__V>(&#integers)))
    }

    /// A statement that names the mask of `flag`, if it is a flag that needs one.
    fn mask_of(&mut self, variable: Id, flag: Id) -> Option<TokenStream> {
        let is_known = self.strip.as_ref()?.masks.contains_key(&flag);
        if self.scheduler.graph.kind(flag) != Kind::Flag || !self.varies(flag) || is_known {
            return None;
        }
        let (mask, register) = (
            self.mask_expression(variable, flag),
            self.scheduler.register(Kind::Mask),
        );
        let name = self.name_lanes(register, "b");
        self.strip.as_mut()?.masks.insert(flag, register);
        Some(quote!(let #name = #mask;))
    }

    /// A comparison of indices is made in lanes, and any other flag lane by lane.
    fn mask_expression(&mut self, variable: Id, flag: Id) -> TokenStream {
        let (negated, test) = match *self.scheduler.graph.node(flag) {
            Node::Not(test) => (Some(quote!(!)), test),
            _ => (None, flag),
        };
        if let Node::Compare(how, a, b) = *self.scheduler.graph.node(test) {
            let difference = self.scheduler.graph.minus(a, b);
            if let Some(step) = self.scheduler.graph.stride(difference, variable) {
                let first = self.alone(difference);
                let compare = comparison(how);
                return quote!(#negated #compare(__rt::ramp::<__V>(#first, #step), __V::from(0f64)));
            }
        }
        let (first, flag) = (self.alone(variable), self.at_each(variable, flag));
        quote!(__rt::test_each::<__V>(#first, #flag))
    }
}
