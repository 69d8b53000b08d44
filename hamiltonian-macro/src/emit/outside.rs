//! A type for each function from outside, which implements the runtime's `Outside`.

use hamiltonian_compiler::Compiled;
use hamiltonian_compiler::graph::{Outside, OutsideId};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::option;
use super::printer::Printer;
use crate::sources::{Sources, index};

pub fn name(function: OutsideId) -> Ident {
    format_ident!("__Outside{}", function.0)
}

/// What the user calls the function, if its derivatives are theirs.
pub fn stated(function: &Outside) -> TokenStream {
    option(function.is_stated.then_some(&function.name))
}

pub fn definitions(compiled: &Compiled, sources: &Sources) -> TokenStream {
    let functions = (compiled.graph.outsides.iter()).zip(&compiled.kernels.programs.outsides);
    let definitions = functions.enumerate().map(|(id, (function, derivatives))| {
        let (ty, count, varies) = (name(OutsideId(id)), index(function.arguments.len()), &derivatives.varies);
        let (value, stated) = (sources.call(function), stated(function));
        let [(code, partials), (sharp, _)] = [&derivatives.partials, &derivatives.sharp_arguments]
            .map(|program| Printer::new(sources, TokenStream::new()).program(program));
        let sharp = (!sharp.is_empty()).then(|| quote! {
            fn sharp_arguments(&self, __x: [f64; #count], mut __visit: impl ::core::ops::FnMut(__rt::Sharp, f64)) {
                type __T = f64;
                #sharp
            }
        });
        let in_lanes = function.is_special().then(|| {
            let (last, arguments) = (index(function.arguments.len() - 1), [quote!(__x), quote!(__shape)]);
            let arguments = &arguments[..function.arguments.len()];
            let shape = if arguments.len() > 1 { quote!(__x[#last]) } else { quote!(__T::from(0f64)) };
            quote! {
                #[inline(always)]
                fn in_lanes<__T: __rt::Plain>(&self, __x: [__T; #count]) -> ::core::option::Option<__T> {
                    fn __value(__x: f64, __shape: f64) -> f64 { __rt::Outside::value(&#ty, [#(#arguments),*]) }
                    ::core::option::Option::Some(__rt::special_in_lanes(__value, __x[0], #shape))
                }
            }
        });
        quote! {
            #[derive(::core::clone::Clone)]
            struct #ty;

            impl __rt::Outside<#count> for #ty {
                fn stated(&self) -> ::core::option::Option<&'static str> { #stated }
                #[inline(always)]
                fn varies(&self) -> [bool; #count] { [#(#varies),*] }
                fn value(&self, __x: [f64; #count]) -> f64 { #value }
                #[inline(always)]
                fn partials<__T: __Real>(&self, __x: [__T; #count]) -> [__T; #count] { #code [#(#partials),*] }
                #sharp
                #in_lanes
            }
        }
    });
    definitions.collect()
}
