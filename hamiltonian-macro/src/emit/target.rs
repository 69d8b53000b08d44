//! The type that gets the runtime's traits.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;

use crate::definitions::{Function, Length};
use crate::parse::Input;
use crate::validate::{Entry, System};

/// The type that the traits are implemented for, and what its declaration says.
#[derive(Clone)]
pub struct Target {
    pub(super) runtime: TokenStream,
    pub(super) name: String,
    pub(super) ty: TokenStream,
    pub(super) generics: TokenStream,
    pub(super) bounds: TokenStream,
    /// The items that those bounds need.
    pub(super) preamble: TokenStream,
    /// The name of the function that has H.
    pub(super) site: Span,
    pub(super) is_closure: bool,
    pub(super) shown: bool,
    pub(super) fingerprint: u64,
    pub(super) coordinates: TokenStream,
    pub(super) invariants: Vec<String>,
    pub(super) constraints: Vec<String>,
    pub(super) integrals: Vec<String>,
    /// The number of elements in p, if its type says, and the number of reals in each.
    pub(super) count: Option<TokenStream>,
    pub(super) element_length: TokenStream,
}

impl Target {
    pub fn new(runtime: TokenStream, input: &Input, energy: Function, shown: bool) -> Self {
        let closure = Ident::new("__Closure", Span::call_site());
        let plain = Self::of_part(runtime, &closure);
        let block = energy.owner;
        let generics = block.map(|block| &block.generics);
        Self {
            name: energy.owner_name().unwrap_or("closure".to_owned()),
            ty: block.map_or(quote!(#closure), |block| block.self_ty.to_token_stream()),
            generics: generics.to_token_stream(),
            bounds: generics.map(|own| &own.where_clause).to_token_stream(),
            site: energy.name().span(),
            is_closure: input.is_closure,
            shown,
            fingerprint: input.fingerprint,
            ..plain
        }
    }

    /// A struct that has no energy.
    pub fn of_part(runtime: TokenStream, name: &Ident) -> Self {
        Self {
            runtime,
            name: name.to_string(),
            ty: name.to_token_stream(),
            generics: TokenStream::new(),
            bounds: TokenStream::new(),
            preamble: TokenStream::new(),
            site: name.span(),
            is_closure: false,
            shown: false,
            fingerprint: 0,
            coordinates: quote!(f64),
            invariants: Vec::new(),
            constraints: Vec::new(),
            integrals: Vec::new(),
            count: None,
            element_length: quote!(1),
        }
    }

    /// Adds a bound. Under `for<…>`, one that fails is no error until the traits are used.
    fn bounded(mut self, bound: TokenStream) -> Self {
        let others = self.bounds.into_iter().skip(1);
        self.bounds = quote!(where for<'__any> #bound, #(#others)*);
        self
    }

    /// The target for a type that may not meet the traits' bounds.
    fn if_it_can(self) -> Self {
        let ty = self.ty.clone();
        let traits = quote!(
            ::core::clone::Clone + ::core::fmt::Debug + ::core::marker::Send + ::core::marker::Sync
        );
        self.bounded(quote!(#ty: #traits + 'static))
    }

    /// The target for a system that has an error.
    pub fn standing_in(self, coordinates: TokenStream, is_poisson: bool) -> Self {
        Self {
            coordinates: self.wrapped(&coordinates, is_poisson),
            ..self.if_it_can()
        }
    }

    /// The type of coordinates in a state.
    fn wrapped(&self, coordinates: &TokenStream, is_poisson: bool) -> TokenStream {
        let runtime = &self.runtime;
        match is_poisson {
            true => quote!(#runtime::Noncanonical<#coordinates>),
            false => coordinates.clone(),
        }
    }

    /// The target for a type whose use as a system gives this `message`.
    pub fn refusing(self, message: &str) -> Self {
        let message = message.replace('{', "{{").replace('}', "}}");
        let preamble = quote! {
            #[diagnostic::on_unimplemented(message = #message, label = "this is no system")]
            pub trait __IsSystem {}
        };
        Self {
            preamble,
            ..self.if_it_can().bounded(quote!((): __IsSystem))
        }
    }

    pub fn describing(mut self, system: &System) -> Self {
        let ty = &self.ty;
        let spelled = |token| match token {
            TokenTree::Ident(word) if word == "Self" => quote!(<#ty>),
            other => other.into(),
        };
        let mut lengths = system.levels.iter().map(|&(_, length)| {
            let tokens = Vec::from_iter(length.to_token_stream().into_iter().map(spelled));
            match (length, &tokens[..]) {
                (Length::Open, _) => None,
                (_, [single]) => Some(single.clone()),
                _ => Some(quote!((#(#tokens)*))),
            }
        });
        self.count = lengths.next().unwrap_or(Some(quote!(1)));
        let product = lengths.flatten().reduce(|a, b| quote!(#a * #b));
        self.element_length = product.unwrap_or(quote!(1));
        self.coordinates = self.wrapped(&system.coordinates, system.is_poisson());
        let name = |entry: &Entry| entry.function.name().unraw().to_string();
        self.invariants = system.invariants.iter().map(name).collect();
        self.integrals = system.integrals.iter().map(name).collect();
        self.constraints = system.constraints.iter().map(name).collect();
        self
    }
}
