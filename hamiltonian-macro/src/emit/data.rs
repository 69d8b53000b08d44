//! The members of the runtime's `Data`: the programs of a system, and all that the interpreter reads from it.

use hamiltonian_compiler::graph::Reading;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::{Members, outside};
use crate::sources::{self, counters, index};

impl Members<'_> {
    pub fn data(&self) -> TokenStream {
        let (mut reals, mut integers, mut typed) = (Vec::new(), Vec::new(), Vec::new());
        let (mut tables, mut cutoffs) = (Vec::new(), Vec::new());
        for &id in &self.kernels.sources {
            let source = &self.sources[id];
            let at = Vec::from_iter(
                (0..counters(source).len())
                    .map(index)
                    .map(|k| quote!(__at[#k])),
            );
            let (number, value) = (index(id.0), sources::read(source, &at));
            let arm = |value: TokenStream| quote!(#number => { #value });
            match source.reading {
                Reading::Real => {
                    let (datum, length) = (
                        sources::datum(source, &counters(source)),
                        sources::padded_length(source),
                    );
                    reals.push(arm(sources::for_all_padded(
                        source,
                        quote!(__visit(#datum);),
                    )));
                    integers.extend((!at.is_empty()).then(|| arm(quote!((#length) as i64))));
                }
                Reading::Integer | Reading::Length | Reading::Width => integers.push(arm(value)),
                Reading::Typed | Reading::Type => typed.push(arm(value)),
                Reading::Table(dimensions) => {
                    let variant = format_ident!("In{dimensions}");
                    tables.push(arm(quote!(__visit(__rt::AnyTable::#variant(#value)))));
                }
                Reading::Cutoff(dimensions) => {
                    let variant = format_ident!("In{dimensions}");
                    cutoffs.push(arm(quote!(__rt::AnyCutoff::#variant(&#value))));
                }
            }
        }
        let (at, visit) = (
            quote!(__at: &[usize]),
            quote!(__visit: &mut dyn ::core::ops::FnMut),
        );
        let readers = [
            (
                quote!(reals(&self, __source: usize, #visit(__rt::Datum<'_>))),
                reals,
            ),
            (
                quote!(integer(&self, __source: usize, #at) -> i64),
                integers,
            ),
            (
                quote!(typed(&self, __source: usize, #at) -> __rt::Typed),
                typed,
            ),
            (
                quote!(table(&self, __source: usize, #at, #visit(__rt::AnyTable<'_>))),
                tables,
            ),
            (
                quote!(cutoff(&self, __source: usize) -> __rt::AnyCutoff<'_>),
                cutoffs,
            ),
        ];
        let readers =
            (readers.into_iter().filter(|own| !own.1.is_empty())).map(|(signature, arms)| {
                let body =
                    self.with_system(quote!(match __source { #(#arms)* _ => __rt::no_source() }));
                quote!(fn #signature { #body })
            });
        let functions = self.graph.outsides.iter().map(|function| {
            let (value, stated) = (self.sources.call(function), outside::stated(function));
            quote!(__rt::Callee { value: |__x| #value, stated: #stated })
        });
        let epoch = (self.kernels.structure.clocked).then(|| {
            quote!(
                fn epoch(&self) -> f64 {
                    self.1
                }
            )
        });
        let (bytes, count) = (
            Literal::byte_string(&self.kernels.programs.to_bytes()),
            self.count(quote!(__n)),
        );
        quote! {
            fn programs(&self) -> &__rt::Programs {
                static __PROGRAMS: __rt::Embedded = __rt::Embedded::new(#bytes);
                __PROGRAMS.get()
            }
            fn elements(&self, __n: usize) -> i64 { #count }
            fn callees(&self) -> &[__rt::Callee] { const { &[#(#functions),*] } }
            #(#readers)*
            #epoch
        }
    }
}
