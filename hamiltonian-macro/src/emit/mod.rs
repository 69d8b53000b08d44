//! Writes a system's routines as implementations of the runtime's traits.
//!
//! Every generated name starts with two underscores, and all live in an anonymous constant.

mod block;
mod capture;
mod description;
mod expression;
mod functions;
mod layout;
mod near;
mod outside;
mod parameters;
mod scans;
mod strips;
mod target;
mod warning;
mod window;

use proc_macro2::TokenStream;
use quote::quote;

use crate::constraints;
use crate::evaluate::Model;
use crate::graph::{Graph, Id, Routine, Side};
use crate::kernels::{Kernels, lowered, set_all};
use crate::operations::Operations;
use crate::print::listing;
use crate::sources::index;
use functions::Functions;
pub use target::Target;

/// The items for a struct, or the statements and value for a closure.
pub fn system(target: &Target, mut model: Model) -> TokenStream {
    let closure = target
        .is_closure
        .then(|| capture::closure(&mut model.graph));
    let Target {
        runtime,
        ty,
        generics,
        bounds,
        preamble,
        ..
    } = target;
    let (mut items, warning) = hamiltonian(target, &mut model);
    if let Some(energy) = model.extended {
        items.extend(time_scale(target, &mut model.graph, energy, model.length));
    }
    items.extend(outside::definitions(&mut model.graph));
    for (path, name) in &model.specials {
        items.extend(quote!(const _: fn() = || __rt::is_same(__rt::special::#name, #path);));
    }
    let shown = target.shown.then(|| {
        let text = listing(items.clone());
        quote! {
            impl #generics #ty #bounds {
                /// The code that `hamiltonian!` generated for this system.
                pub const GENERATED: &'static str = #text;
            }
        }
    });
    let imports = quote! {
        use #runtime::__private::{self as __rt, Real as __Real};
        use ::core::{cmp::Ord as _, convert::From as _};
        #preamble
        #warning
    };
    let (definition, value) = closure.unzip();
    match value {
        Some(value) => quote!(#imports #definition #items #value),
        None => quote!(const _: () = { #imports #items #shown };),
    }
}

/// The two traits of every system, and the warning of a long build.
fn hamiltonian(target: &Target, model: &mut Model) -> (TokenStream, Option<TokenStream>) {
    let Target {
        runtime,
        ty,
        generics,
        bounds,
        name,
        coordinates,
        invariants: names,
        fingerprint,
        ..
    } = target;
    let graph = &mut model.graph;
    let whole = model.bracket.as_ref().map(|bracket| bracket.whole(graph));
    let mut roots = [
        &[model.energy],
        &model.invariants[..],
        model.extended.as_slice(),
        whole.as_slice(),
    ]
    .concat();
    roots.extend(model.constraints.iter().flatten().map(|row| row.value));
    let (momenta, slopes) = model
        .transform
        .take()
        .map(|own| (own.momenta, own.slopes))
        .unzip();
    let has_stated = graph.outsides.iter().any(|function| function.is_stated);
    let kernels = match &model.bracket {
        Some(bracket) => Kernels::of_poisson(graph, model.energy, model.length, bracket),
        None => Kernels::new(graph, model.energy, model.length, slopes.flatten()),
    };
    let constraints =
        (!model.constraints.is_empty()).then(|| constraints::routines(graph, &model.constraints));
    let invariants = model
        .invariants
        .iter()
        .map(|&id| lowered(graph, |_| Routine::returning(vec![id])));
    let invariants: Vec<_> = invariants.collect();
    let momenta = momenta.map(|momenta| {
        lowered(graph, |_| {
            Routine::doing(set_all(Side::P, momenta).collect())
        })
    });
    let routines = [
        kernels.routines(),
        (invariants
            .iter()
            .chain(&momenta)
            .chain(constraints.iter().flatten()))
        .collect(),
    ]
    .concat();
    let others = invariants
        .iter()
        .chain(constraints.iter().flatten())
        .chain([&kernels.value])
        .map(|routine| Operations::of(graph, routine).total());
    let warning = warning::of_long_build(
        others.fold(kernels.operations, usize::max),
        model.unrolled.as_ref(),
        target.site,
    );
    let mut functions = Functions::new(graph, &routines, target, false);
    let (members, check) = (functions.kernels(&kernels), functions.check(&model.checks));
    let (invariant, layout) = (functions.invariant(&invariants), functions.layout());
    let parameters = functions.parameters(&roots);
    let momenta = momenta.map(|routine| functions.momenta(&routine));
    let constraints = constraints.map(|routines| functions.constraints(&routines));
    let (extended, extension) = match model.extended {
        Some(_) => (quote!(__Extended<Self>), quote!(__Extended(self, __epoch))),
        None => (quote!(Self), quote!(self)),
    };
    let traits = quote! {
        #[automatically_derived]
        impl #generics __rt::Kernels for #ty #bounds {
            #members
            #constraints
        }

        #[automatically_derived]
        impl #generics #runtime::Hamiltonian for #ty #bounds {
            type Coordinates = #coordinates;
            type Transformed = #extended;
            const NAME: &'static str = #name;
            const INVARIANTS: &'static [&'static str] = &[#(#names),*];
            const FINGERPRINT: u64 = #fingerprint;
            const HAS_STATED: bool = #has_stated;
            fn transform(self, __epoch: f64) -> Self::Transformed { #extension }
            #check
            #layout
            #parameters
            #invariant
            #momenta
        }
    };
    (traits, warning)
}

fn time_scale(target: &Target, graph: &mut Graph, energy: Id, length: Id) -> TokenStream {
    let Target {
        runtime,
        ty,
        generics,
        bounds,
        ..
    } = target;
    let length = graph.offset(length, 1);
    // Only adaptive steps watch sharp functions.
    let kernels = Kernels {
        sharp: None,
        ..Kernels::new(graph, energy, length, None)
    };
    let members = Functions::new(graph, &kernels.routines(), target, true).kernels(&kernels);
    quote! {
        /// The system K = g·(H + pₜ), and the time from which its last coordinate counts.
        #[doc(hidden)]
        #[derive(::core::clone::Clone, ::core::fmt::Debug)]
        pub struct __Extended<__System>(__System, f64);

        #[automatically_derived]
        impl #generics __rt::Kernels for __Extended<#ty> #bounds {
            #members
        }

        #[automatically_derived]
        impl #generics #runtime::TimeScale for #ty #bounds {}
    }
}
