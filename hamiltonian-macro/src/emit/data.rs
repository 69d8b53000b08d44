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
            let levels = (0..counters(source).len()).map(index);
            let at = Vec::from_iter(levels.map(|k| quote!(__at[#k])));
            let (number, value) = (index(id.0), sources::read(source, &at));
            let arm = |value: TokenStream| quote!(#number => { #value });
            match source.reading {
                Reading::Real => {
                    let datum = sources::datum(source, &counters(source));
                    let length = sources::padded_length(source);
                    let visits = sources::for_all_padded(source, quote!(__visit(#datum);));
                    reals.push(arm(visits));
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
        let at = quote!(__at: &[usize]);
        let visit = quote!(__visit: &mut dyn ::core::ops::FnMut);
        let mut readers = TokenStream::new();
        let mut add = |arms: Vec<TokenStream>, signature: TokenStream| {
            if !arms.is_empty() {
                let choice = quote!(match __source { #(#arms)* _ => __rt::no_source() });
                let body = self.with_system(choice);
                readers.extend(quote!(fn #signature { #body }));
            }
        };
        let source = quote!(&self, __source: usize);
        add(reals, quote!(reals(#source, #visit(__rt::Datum<'_>))));
        add(integers, quote!(integer(#source, #at) -> i64));
        add(typed, quote!(typed(#source, #at) -> __rt::Typed));
        let table = quote!(table(#source, #at, #visit(__rt::AnyTable<'_>)));
        add(tables, table);
        add(cutoffs, quote!(cutoff(#source) -> __rt::AnyCutoff<'_>));
        let functions = self.graph.outsides.iter().map(|function| {
            let (value, stated) = (self.sources.call(function), outside::stated(function));
            quote!(__rt::Callee { value: |__x| #value, stated: #stated })
        });
        let is_clocked = self.kernels.structure.clocked;
        let epoch = is_clocked.then(|| quote! { fn epoch(&self) -> f64 { self.1 } });
        let bytes = Literal::byte_string(&self.kernels.programs.to_bytes());
        let count = self.count(quote!(__n));
        quote! {
            fn programs(&self) -> &__rt::Programs {
                static __PROGRAMS: __rt::Embedded = __rt::Embedded::new(#bytes);
                __PROGRAMS.get()
            }
            fn elements(&self, __n: usize) -> i64 { #count }
            fn callees(&self) -> &[__rt::Callee] { const { &[#(#functions),*] } }
            #readers
            #epoch
        }
    }
}
