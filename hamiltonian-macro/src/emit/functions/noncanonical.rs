//! The kernels of Poisson systems and of constraints.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Functions, with_times};
use crate::graph::Routine;
use crate::kernels::{Kernels, Poisson};

impl Functions<'_> {
    pub(super) fn poisson(
        &mut self,
        Poisson {
            slope,
            product,
            is_exact,
        }: &Poisson,
    ) -> TokenStream {
        let [slope_header, product_header] =
            [("∇H", slope), ("B times a vector", product)].map(|part| self.header(&[part]));
        let [slope, product] = [slope, product].map(|routine| with_times(self.body(routine, "q")));
        let inputs = quote!(&self, __c: &[__T::Parameter], __t: impl ::core::convert::Into<__rt::Time<__T>>, __q: &[__T]);
        quote! {
            const HAS_EXACT_BRACKET: bool = #is_exact;
            #slope_header
            fn potential_slope<__T: __Real>(#inputs, __dq: &mut [__T]) { #slope }
            #product_header
            fn bracket_product<__T: __Real>(#inputs, __vq: &[__T], __dp: &mut [__T]) { #product }
        }
    }

    pub fn constraints(&mut self, [values, slopes]: &[Routine; 2]) -> TokenStream {
        let [values_header, slopes_header] =
            [("g", values), ("∂g/∂q", slopes)].map(|part| self.header(&[part]));
        let (values, slopes, names) = (
            self.body(values, "q"),
            self.body(slopes, "q"),
            &self.target.constraints,
        );
        let inputs = quote!(&self, __c: &[__T::Parameter], __q: &[__T], mut __entry: impl ::core::ops::FnMut(usize, usize, __T));
        quote! {
            const CONSTRAINTS: &'static [&'static str] = &[#(#names),*];
            #values_header
            fn constraint_values<__T: __Real>(#inputs) { #values }
            #slopes_header
            fn constraint_slopes<__T: __Real>(#inputs) { #slopes }
        }
    }
}

/// ż from ∇H, which is kept on the stack if it is short.
pub fn flow_in_two_passes(kernels: &Kernels) -> TokenStream {
    let slope = match kernels.small {
        Some(n) => quote!([__T::from(0f64); #n]),
        None => quote!(__rt::tabulate(__q.len(), |_| __T::from(0f64))),
    };
    quote! {
        let (mut __slope, __time) = (#slope, __rt::Time { now: __t, side: __side });
        <Self as __rt::Kernels>::potential_slope(self, __c, __time, __q, &mut __slope);
        <Self as __rt::Kernels>::bracket_product(self, __c, __time, __q, &__slope, __dp);
    }
}
