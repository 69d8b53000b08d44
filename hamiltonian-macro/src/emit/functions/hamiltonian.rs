//! The members of the trait `Hamiltonian`.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::{Functions, inputs};
use crate::emit::expression::reached;
use crate::emit::near::Candidates;
use crate::emit::parameters;
use crate::graph::{Action, Id, Node, Reading, Routine};
use crate::sources::{self, index};

impl Functions<'_> {
    pub fn invariant(&mut self, invariants: &[Routine]) -> TokenStream {
        let named = self
            .target
            .invariants
            .iter()
            .map(String::as_str)
            .zip(invariants);
        let (header, inputs) = (self.header(&named.collect::<Vec<_>>()), inputs(quote!()));
        let (numbers, bodies) = (
            (0..invariants.len()).map(index),
            invariants.iter().map(|routine| self.body(routine, "p")),
        );
        quote! {
            #header
            fn invariant<__T: __Real>(&self, __index: usize, #inputs) -> __T {
                #(if __index == #numbers { return { #bodies }; })*
                __T::from(f64::NAN)
            }
        }
    }

    pub fn momenta(&mut self, routine: &Routine) -> TokenStream {
        let (header, body) = (self.header(&[("∂L/∂v", routine)]), self.body(routine, "p"));
        let inputs = inputs(quote!());
        quote! {
            const HAS_LAGRANGIAN: bool = true;
            #header
            fn momenta<__T: __Real>(&self, #inputs, __dp: &mut [__T]) { #body }
        }
    }

    pub fn check(&mut self, stages: &[Routine]) -> TokenStream {
        let roots: Vec<_> = stages.iter().flat_map(Routine::roots).collect();
        let counters = self
            .graph
            .reachable(&roots, |_| true)
            .into_iter()
            .filter_map(|id| match *self.graph.node(id) {
                Node::Reached(list) => Some(list),
                _ => None,
            });
        let touched = stages
            .iter()
            .flat_map(|stage| &stage.effects)
            .filter_map(|effect| match effect.action {
                Action::Touch(list, _) => Some(list),
                _ => None,
            });
        let counters: BTreeSet<_> = counters.chain(touched).collect();
        let counters = counters.into_iter().map(reached);
        let conditions = (stages.iter().flat_map(|stage| &stage.effects)).filter_map(|effect| {
            match effect.action {
                Action::Require(id, ..) | Action::Touch(_, id) => Some(id),
                _ => None,
            }
        });
        let candidates = Candidates::to_check(self.graph, conditions);
        let mut writer = self.writer(&quote!(__n));
        writer.candidates = candidates;
        let stages: Vec<_> = stages.iter().map(|stage| writer.routine(stage).0).collect();
        let (body, element) = (
            self.with_system(quote!(#(#stages)*)),
            &self.target.element_length,
        );
        quote! {
            fn check(&self, __n: usize) -> ::core::result::Result<(), __rt::Mismatch> {
                __rt::check_length(__n, <Self as __rt::Kernels>::LENGTH, #element)?;
                #(let mut #counters = 0i64;)*
                #body
                ::core::result::Result::Ok(())
            }
        }
    }

    pub fn parameters(&self, roots: &[Id]) -> TokenStream {
        let body = self.with_system(parameters::visits(self.graph, roots));
        let visit = quote!(dyn ::core::ops::FnMut(__rt::Parameter<'_>));
        quote!(fn parameters(&self, __visit: &mut #visit) { #body })
    }

    pub fn layout(&self) -> TokenStream {
        let pushes = self.graph.sources.iter().filter_map(|source| {
            let value = sources::read(source, &sources::counters(source));
            let integers = match source.reading {
                Reading::Integer | Reading::Length => quote!([#value]),
                Reading::Typed => quote!(#value.excess()),
                Reading::Table(_) => quote!([#value.map_or(0, __rt::Table::__mark)]),
                _ => return None,
            };
            Some(sources::for_all(
                source,
                quote!(::core::iter::Extend::extend(__out, #integers);),
            ))
        });
        let body = self.with_system(pushes.collect());
        quote!(fn layout(&self, __out: &mut ::std::vec::Vec<i64>) { #body })
    }
}
