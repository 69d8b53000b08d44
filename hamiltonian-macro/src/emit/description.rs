//! The type and the constants of the runtime's `Kernels`: what the macro has proved about a system.

use proc_macro2::TokenStream;
use quote::quote;

use super::{Target, index};
use crate::edges::jumps::Break;
use crate::kernels::Kernels;
use crate::structure::Structure;

/// `is_extended` tells whether p and q end in pₜ and t.
pub fn description(kernels: &Kernels, target: &Target, is_extended: bool) -> TokenStream {
    let (poisson, constrained) = (kernels.poisson.is_some(), !target.constraints.is_empty());
    let shape = kernels
        .small
        .map(|n| index(if poisson { n } else { 2 * n }))
        .map_or(quote!(__rt::Large), |n| quote!(__rt::Small<#n>));
    let (element, extra) = (&target.element_length, is_extended.then(|| quote!(+ 1)));
    let length = match kernels.length.map(index) {
        Some(n) => Some(quote!(#n)),
        None => target
            .count
            .as_ref()
            .map(|count| quote!(#count * #element #extra)),
    };
    let Structure {
        separable,
        quadratic_kinetic,
        diagonal_kinetic,
        band,
        time_dependent,
        degree,
        special_points,
        cusps,
        nested,
        near_pairs,
        tabulated,
    } = kernels.structure;
    let (bounded, sided) = (kernels.outside.is_some(), kernels.sides.is_some());
    let [time_switches, state_switches] = kernels.switches.each_ref().map(Option::is_some);
    let sharp = kernels.sharp.is_some();
    let (jumps, kinks) = (kernels.worst == Break::Jump, kernels.worst >= Break::Kink);
    let (clocked, gyroscopic) = (is_extended, kernels.parts.is_some());
    let strips = option(kernels.strips.map(|shortest| quote!(#shortest)));
    let (length, degree) = (option(length), option(degree.map(|degree| quote!(#degree))));
    let band = option(band.map(|band| quote!(#band)));
    let (closed_forms, operations) = (kernels.closed_forms.is_some(), index(kernels.operations));
    quote! {
        type Shape = #shape;
        const LENGTH: ::core::option::Option<usize> = #length;
        const STRUCTURE: __rt::Structure = __rt::Structure {
            separable: #separable,
            quadratic_kinetic: #quadratic_kinetic,
            diagonal_kinetic: #diagonal_kinetic,
            gyroscopic: #gyroscopic,
            band: #band,
            poisson: #poisson,
            constrained: #constrained,
            time_dependent: #time_dependent,
            degree: #degree,
            operations: #operations,
            closed_forms: #closed_forms,
            jumps: #jumps,
            kinks: #kinks,
            special_points: #special_points,
            cusps: #cusps,
            bounded: #bounded,
            sided: #sided,
            time_switches: #time_switches,
            state_switches: #state_switches,
            sharp: #sharp,
            strips: #strips,
            nested: #nested,
            near_pairs: #near_pairs,
            tabulated: #tabulated,
            clocked: #clocked
        };
    }
}

fn option(value: Option<TokenStream>) -> TokenStream {
    value.map_or(
        quote!(::core::option::Option::None),
        |value| quote!(::core::option::Option::Some(#value)),
    )
}
