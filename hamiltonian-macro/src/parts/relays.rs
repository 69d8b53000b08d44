//! Functions that pass a call on to one of the block, so that the users of its parts can leave that to rustc, whether they see it or not.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{Attribute, FnArg, GenericParam, Ident, ImplItem, Item, ItemImpl, Signature};

use crate::definitions::Function;
use crate::parse::{Block, has_attribute, has_word};

/// A function of a block, with the `impl` that it is in and its attributes.
type Member<'a> = (Option<&'a ItemImpl>, &'a Signature, &'a [Attribute]);

/// Whether these attributes leave a function to be called like any other.
fn are_harmless(attributes: &[Attribute]) -> bool {
    let harmless = ["allow", "cold", "doc", "inline", "must_use", "track_caller"];
    attributes.iter().all(|own| has_attribute([own], &harmless))
}

/// The functions that have a relay.
fn relayed(block: &Block) -> Vec<Member<'_>> {
    let mut all = Vec::new();
    let is_fit = |attributes: &[Attribute], signature: &Signature| {
        let is_named = |input: &FnArg| match input {
            FnArg::Receiver(own) => own.attrs.is_empty() && !has_word(own, &["mut"]),
            FnArg::Typed(input) => input.attrs.is_empty(),
        };
        are_harmless(attributes)
            && signature.asyncness.is_none()
            && !matches!(signature.safety, syn::Safety::Unsafe(_))
            && signature.inputs.iter().all(is_named)
    };
    for item in &block.items {
        match item {
            Item::Fn(f) if is_fit(&f.attrs, &f.sig) => all.push((None, &f.sig, &f.attrs[..])),
            Item::Impl(own)
                if own.trait_.is_none()
                    && own.generics.params.is_empty()
                    && are_harmless(&own.attrs) =>
            {
                all.extend(own.items.iter().filter_map(|member| match member {
                    ImplItem::Fn(f) if is_fit(&f.attrs, &f.sig) => {
                        Some((Some(own), &f.sig, &f.attrs[..]))
                    }
                    _ => None,
                }));
            }
            _ => {}
        }
    }
    // An associated function's relay stands in other types, where `Self` means something else.
    all.retain(|(_, f, _)| f.receiver().is_some() || !has_word(f, &["Self"]));
    all
}

fn name(hash: u64, number: usize) -> Ident {
    format_ident!("__call{number}_{hash:x}")
}

/// The name of the relay of a `function` in this `block`, if it has one.
pub fn relay(hash: u64, block: &Block, function: Function) -> Option<Ident> {
    let is_it = |(_, signature, _): &Member| std::ptr::eq(*signature, function.signature);
    Some(name(hash, relayed(block).iter().position(is_it)?))
}

/// The relays that each exported type gets, and the `impl`s with those of methods. All have the visibility `shared`.
pub fn definitions(hash: u64, block: &Block, shared: &TokenStream) -> (TokenStream, TokenStream) {
    let (mut functions, mut methods) = (TokenStream::new(), TokenStream::new());
    for (number, (owner, signature, attributes)) in relayed(block).into_iter().enumerate() {
        let (mut inputs, mut arguments) = (Vec::new(), Vec::new());
        for (k, input) in signature.inputs.iter().enumerate() {
            let argument = format_ident!("__argument{k}");
            let (input, argument) = match input {
                FnArg::Receiver(own) => (own.to_token_stream(), own.self_token.to_token_stream()),
                FnArg::Typed(syn::PatType { ty, .. }) => {
                    (quote!(#argument: #ty), quote!(#argument))
                }
            };
            inputs.push(input);
            arguments.push(argument);
        }
        let (ident, generics, output) = (&signature.ident, &signature.generics, &signature.output);
        let named = generics.params.iter().filter_map(|own| match own {
            GenericParam::Type(parameter) => Some(&parameter.ident),
            GenericParam::Const(parameter) => Some(&parameter.ident),
            GenericParam::Lifetime(_) => None,
        });
        let ty = owner.map(|block| &block.self_ty);
        let name = name(hash, number);
        let bounds = &generics.where_clause;
        let path = ty.map(|ty| quote!(<#ty>::));
        let all = owner.iter().flat_map(|own| &own.attrs).chain(attributes);
        let allowed = all.filter_map(|own| own.path().is_ident("allow").then_some(&own.meta));
        let relay = quote! {
            #(#[#allowed])*
            #shared fn #name #generics(#(#inputs),*) #output #bounds {
                #path #ident::<#(#named),*>(#(#arguments),*)
            }
        };
        match signature.receiver() {
            Some(_) => methods.extend(quote!(impl #ty { #relay })),
            None => functions.extend(relay),
        }
    }
    (functions, methods)
}
