//! Has a system compiled, and writes its programs as implementations of the runtime's traits.
//!
//! Every generated name starts with two underscores, and all live in an anonymous constant.

mod capture;
mod data;
mod expression;
mod hamiltonian;
mod kernels;
mod outside;
mod printer;
mod strips;
mod target;
mod warning;

use hamiltonian_compiler::Kernels;
use hamiltonian_compiler::graph::Graph;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use crate::evaluate::Model;
use crate::print::listing;
use crate::sources::{Sources, index, mentions};
pub use target::Target;

/// Writes the members of the traits, for H or for its time transformation.
struct Members<'m> {
    graph: &'m mut Graph,
    kernels: &'m Kernels,
    sources: &'m Sources,
    target: &'m Target,
}

impl Members<'_> {
    /// The number of elements in a p that has `length` reals.
    fn count(&self, length: TokenStream) -> TokenStream {
        let (clock, element) = (
            index(self.kernels.structure.clocked.into()),
            &self.target.element_length,
        );
        quote!(__rt::elements(#length, #clock, #element))
    }

    /// The code after the statement that names the system, if it reads that.
    fn with_system(&self, code: TokenStream) -> TokenStream {
        match (mentions(&code, "__system"), self.kernels.structure.clocked) {
            (false, _) => code,
            (true, false) => quote!(let __system = self; #code),
            (true, true) => quote!(let __system = &self.0; #code),
        }
    }
}

/// The items for a struct, or the statements and value for a closure.
pub fn system(target: &Target, mut model: Model) -> TokenStream {
    let Target {
        runtime,
        ty,
        generics,
        bounds,
        preamble,
        ..
    } = target;
    let closure = (target.is_closure).then(|| capture::closure(&mut model.sources.all));
    let (mut compiled, sources) = (model.system.compile(), &model.sources);
    let warning = warning::of_long_build(&compiled, model.unrolled.as_ref(), target.site);
    let implement = |name: TokenStream, ty: &TokenStream, members: TokenStream| quote!(#[automatically_derived] impl #generics #name for #ty #bounds { #members });
    let (graph, kernels) = (&mut compiled.graph, &compiled.kernels);
    let mut members = Members {
        graph,
        kernels,
        sources,
        target,
    };
    let mut items = implement(quote!(__rt::Kernels), ty, members.kernels());
    let own = members.generated(
        &compiled.check,
        &compiled.parameters,
        compiled.extended.is_some(),
    );
    items.extend(implement(
        quote!(#runtime::Hamiltonian),
        ty,
        members.hamiltonian(),
    ));
    items.extend(implement(quote!(__rt::Generated), ty, own));
    // `#[show]` leaves these out: they hold the same programs again, as bytes.
    let mut data = implement(quote!(__rt::Data), ty, members.data());
    if let Some(kernels) = &compiled.extended {
        let extended = quote!(__Extended<#ty>);
        members.kernels = kernels;
        items.extend(quote! {
            /// The system K = g·(H + pₜ), and the time from which its last coordinate counts.
            #[doc(hidden)]
            #[derive(::core::clone::Clone, ::core::fmt::Debug)]
            pub struct __Extended<__System>(__System, f64);
        });
        items.extend(implement(
            quote!(__rt::Kernels),
            &extended,
            members.kernels(),
        ));
        items.extend(implement(quote!(#runtime::TimeScale), ty, quote!()));
        data.extend(implement(quote!(__rt::Data), &extended, members.data()));
    }
    items.extend(outside::definitions(&compiled, sources));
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
    match closure {
        Some((definition, value)) => quote!(#imports #definition #items #data #value),
        None => quote!(const _: () = { #imports #items #data #shown };),
    }
}

/// An `Option` in generated code.
fn option(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
