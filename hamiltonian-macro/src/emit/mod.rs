//! Writes a system's routines as implementations of the runtime's traits.
//!
//! Every generated name starts with two underscores, and all live in an anonymous constant.

mod block;
mod capture;
mod data;
mod description;
mod expression;
mod functions;
mod near;
mod outside;
mod parameters;
mod strips;
mod window;

use proc_macro2::{Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::evaluate::Model;
use crate::graph::{Graph, Id, Routine, Side};
use crate::kernels::{Kernels, lowered, set_all};
use crate::parse::{Input, Marker};
use crate::print::listing;
use crate::program::{Function, Length, type_name};
use crate::validate::System;
use functions::Functions;

/// The type that the traits are implemented for, and what its declaration says.
#[derive(Clone)]
pub struct Target {
    runtime: TokenStream,
    name: String,
    ty: TokenStream,
    generics: TokenStream,
    bounds: TokenStream,
    is_closure: bool,
    shown: bool,
    fingerprint: u64,
    coordinates: TokenStream,
    invariants: Vec<String>,
    /// The number of elements in p, if its type says, and the number of reals in each.
    count: Option<TokenStream>,
    element_length: TokenStream,
}

impl Target {
    pub fn new(runtime: TokenStream, input: &Input, energy: Function) -> Self {
        let block = energy.owner;
        Self {
            runtime,
            name: block
                .and_then(|block| type_name(&block.self_ty))
                .unwrap_or("closure".to_owned()),
            ty: block.map_or(quote!(__Closure), |block| block.self_ty.to_token_stream()),
            generics: block.map(|block| &block.generics).to_token_stream(),
            bounds: block
                .map(|block| &block.generics.where_clause)
                .to_token_stream(),
            is_closure: input.is_closure,
            shown: input.marks.iter().any(|mark| mark.marker == Marker::Show),
            fingerprint: input.fingerprint,
            coordinates: TokenStream::new(),
            invariants: Vec::new(),
            count: None,
            element_length: quote!(1),
        }
    }

    /// The target for a system that has an error, and may not meet the traits' bounds.
    pub fn standing_in(self, coordinates: TokenStream) -> Self {
        let (ty, others) = (&self.ty, self.bounds.clone().into_iter().skip(1));
        let bounds = quote! {
            where
                #ty: ::core::clone::Clone + ::core::fmt::Debug + 'static,
                #ty: ::core::marker::Send + ::core::marker::Sync,
                #(#others)*
        };
        Self {
            coordinates,
            bounds,
            ..self
        }
    }

    pub fn describing(mut self, system: &System) -> Self {
        let ty = &self.ty;
        let mut lengths = system.levels.iter().map(|&(_, length)| {
            let tokens = length
                .to_token_stream()
                .into_iter()
                .map(|token| match token {
                    TokenTree::Ident(word) if word == "Self" => quote!(<#ty>),
                    other => other.into(),
                });
            let tokens: Vec<_> = tokens.collect();
            let tokens = if tokens.len() == 1 {
                quote!(#(#tokens)*)
            } else {
                quote!((#(#tokens)*))
            };
            (!matches!(length, Length::Open)).then_some(tokens)
        });
        self.count = lengths.next().unwrap_or(Some(quote!(1)));
        self.element_length = lengths
            .flatten()
            .reduce(|a, b| quote!(#a * #b))
            .unwrap_or(quote!(1));
        self.coordinates = system.coordinates.clone();
        self.invariants = system
            .invariants
            .iter()
            .map(|entry| entry.function.signature.ident.to_string())
            .collect();
        self
    }
}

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
        ..
    } = target;
    let mut items = hamiltonian(target, &mut model);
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
    };
    let (definition, value) = closure.unzip();
    match value {
        Some(value) => quote!(#imports #definition #items #value),
        None => quote!(const _: () = { #imports #items #shown };),
    }
}

fn hamiltonian(target: &Target, model: &mut Model) -> TokenStream {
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
    let roots = [
        &[model.energy],
        &model.invariants[..],
        model.extended.as_slice(),
    ]
    .concat();
    let graph = &mut model.graph;
    let (momenta, slopes) = model
        .transform
        .take()
        .map(|own| (own.momenta, own.slopes))
        .unzip();
    let has_stated = graph.outsides.iter().any(|function| function.is_stated);
    let kernels = Kernels::new(graph, model.energy, model.length, slopes.flatten());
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
        invariants.iter().chain(&momenta).collect(),
    ]
    .concat();
    let mut functions = Functions::new(graph, &routines, target, false);
    let (members, check) = (functions.kernels(&kernels), functions.check(&model.checks));
    let (invariant, layout) = (functions.invariant(&invariants), functions.layout());
    let parameters = functions.parameters(&roots);
    let momenta = momenta.map(|routine| functions.momenta(&routine));
    let (extended, extension) = match model.extended {
        Some(_) => (quote!(__Extended<Self>), quote!(__Extended(self, __epoch))),
        None => (quote!(Self), quote!(self)),
    };
    quote! {
        #[automatically_derived]
        impl #generics __rt::Kernels for #ty #bounds {
            #members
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
    }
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
    let kernels = Kernels::new(graph, energy, length, None);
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
        impl #generics #runtime::TimeScale for #ty #bounds {
            type Extended = __Extended<Self>;

            fn extend(self) -> Self::Extended {
                __Extended(self, 0.0)
            }
        }
    }
}

/// An index or a length without a suffix.
pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}
