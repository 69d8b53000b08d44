//! The members of the runtime's traits `Hamiltonian` and `Generated`.

use hamiltonian_compiler::Parameter;
use hamiltonian_compiler::graph::Reading;
use hamiltonian_compiler::program::{Job, Program};
use proc_macro2::TokenStream;
use quote::quote;

use super::printer::Printer;
use super::{Members, Target};
use crate::sources::{self, Step, counters};

impl Members<'_> {
    pub fn hamiltonian(&self) -> TokenStream {
        let Target {
            name,
            coordinates,
            invariants,
            ..
        } = self.target;
        quote! {
            type Coordinates = #coordinates;
            type Origin = __rt::Macro;
            const NAME: &'static str = #name;
            const INVARIANTS: &'static [&'static str] = &[#(#invariants),*];
        }
    }

    pub fn generated(
        &self,
        check: &Program,
        parameters: &[Parameter],
        has_time_scale: bool,
    ) -> TokenStream {
        let fingerprint = self.target.fingerprint;
        let (extended, extension) = match has_time_scale {
            true => (quote!(__Extended<Self>), quote!(__Extended(self, __epoch))),
            false => (quote!(Self), quote!(self)),
        };
        let has_stated = (self.graph.outsides.iter()).any(|function| function.is_stated);
        let has_lagrangian = (self.kernels.routines.get(&Job::Momenta)).map(|_| {
            quote!(
                const HAS_LAGRANGIAN: bool = true;
            )
        });
        let members = [
            self.check(check),
            self.layout(),
            self.parameters(parameters),
        ];
        quote! {
            type Transformed = #extended;
            const FINGERPRINT: u64 = #fingerprint;
            const HAS_STATED: bool = #has_stated;
            #has_lagrangian
            fn transform(self, __epoch: f64) -> Self::Transformed { #extension }
            #(#members)*
        }
    }

    fn check(&self, program: &Program) -> TokenStream {
        let body = Printer::new(self.sources, self.count(quote!(__n)))
            .program(program)
            .0;
        let (body, element) = (self.with_system(body), &self.target.element_length);
        quote! {
            fn check(&self, __n: usize) -> ::core::result::Result<(), __rt::Mismatch> {
                __rt::check_length(__n, <Self as __rt::Kernels>::LENGTH, #element)?;
                #body
                ::core::result::Result::Ok(())
            }
        }
    }

    /// The real parameters as the user gave them, for checkpoints and for messages.
    fn parameters(&self, parameters: &[Parameter]) -> TokenStream {
        let visits = parameters.iter().map(|parameter| {
            let (source, divides) = (&self.sources[parameter.source], parameter.divides);
            let (label, indices) = (&source.label, counters(source));
            let value = sources::read(source, &indices);
            let role = match parameter.tolerance {
                Some(largest) => quote!(Tolerance(#largest)),
                None if parameter.is_compared && !label.contains("f64::") => quote!(Compared),
                None => quote!(Plain),
            };
            let visit = quote! {
                __visit(__rt::Parameter { label: #label, indices: &[#(#indices),*], value: #value, divides: #divides, role: __rt::Role::#role });
            };
            let is_in_variant = (source.steps.iter()).any(|step| matches!(step, Step::Variant(..)));
            let tests = sources::path(source, &indices).1.into_iter().filter(|_| is_in_variant);
            sources::for_all(source, tests.rfold(visit, |visit, test| quote!(if #test { #visit })))
        });
        let body = self.with_system(visits.collect());
        let visit = quote!(dyn ::core::ops::FnMut(__rt::Parameter<'_>));
        quote!(fn parameters(&self, __visit: &mut #visit) { #body })
    }

    fn layout(&self) -> TokenStream {
        let pushes = self.sources.all.iter().filter_map(|source| {
            let value = sources::read(source, &counters(source));
            let integers = match source.reading {
                Reading::Integer | Reading::Length => quote!([#value]),
                Reading::Typed => quote!(#value.excess()),
                Reading::Table(_) => quote!([#value.map_or(0, __rt::Table::__mark)]),
                _ => return None,
            };
            let push = quote!(::core::iter::Extend::extend(__out, #integers););
            Some(sources::for_all(source, push))
        });
        let body = self.with_system(pushes.collect());
        quote!(fn layout(&self, __out: &mut ::std::vec::Vec<i64>) { #body })
    }
}
