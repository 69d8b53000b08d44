//! Keeps the user's functions from counting as dead code, though only the kernels' copy may ever run.
//!
//! `#[allow(dead_code)]` is an error in a crate that forbids the lint. So each function is named in
//! an anonymous constant. One that cannot be named, being generic or conditional, is marked as the
//! macro's own, of which the lint keeps quiet.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Attribute, FnArg, GenericParam, ImplItem, ItemFn, ItemImpl, Signature, Visibility};

use crate::parse::has_attribute;

pub fn of_function(mut function: ItemFn) -> TokenStream {
    if has_plain(&function.attrs) && is_concrete(&function.sig) {
        let name = &function.sig.ident;
        return quote!(#function const _: () = { let _ = #name; };);
    }
    adopt(&mut function.vis, &mut function.sig.fn_token.span);
    quote!(#function)
}

pub fn of_block(mut block: ItemImpl) -> TokenStream {
    if block.trait_.is_some() {
        return quote!(#block);
    }
    let (is_plain, mut names) = (has_plain(&block.attrs), Vec::new());
    for member in &mut block.items {
        match member {
            ImplItem::Fn(f) if is_plain && has_plain(&f.attrs) && is_concrete(&f.sig) => {
                names.push(f.sig.ident.clone());
            }
            ImplItem::Const(c) if is_plain && has_plain(&c.attrs) => names.push(c.ident.clone()),
            ImplItem::Fn(f) => adopt(&mut f.vis, &mut f.sig.fn_token.span),
            ImplItem::Const(c) => adopt(&mut c.vis, &mut c.const_token.span),
            _ => {}
        }
    }
    let ty = &block.self_ty;
    let generics = &block.generics;
    let bounds = &block.generics.where_clause;
    if names.is_empty() {
        quote!(#block)
    } else if generics.params.is_empty() {
        quote!(#block const _: () = { #(let _ = &<#ty>::#names;)* };)
    } else {
        quote! {
            #block
            const _: () = {
                trait __Used { fn __used() {} }
                impl __Used for () {}
                impl #generics __Used for #ty #bounds {
                    fn __used() { #(let _ = &Self::#names;)* }
                }
                let _ = <() as __Used>::__used;
            };
        }
    }
}

/// Whether the item is sure to exist, and can be named without a warning.
fn has_plain(attributes: &[Attribute]) -> bool {
    !has_attribute(attributes, &["cfg", "cfg_attr", "deprecated", "test"])
}

fn is_concrete(signature: &Signature) -> bool {
    let mut parameters = signature.generics.params.iter();
    let is_generic = |input: &FnArg| quote!(#input).to_string().contains("impl ");
    parameters.all(|parameter| matches!(parameter, GenericParam::Lifetime(_)))
        && !signature.inputs.iter().any(is_generic)
}

/// Gives the first words of an item to the macro, and leaves them in their place.
fn adopt(visibility: &mut Visibility, keyword: &mut Span) {
    let first = match visibility {
        Visibility::Public(word) => &mut word.span,
        Visibility::Restricted(restricted) => &mut restricted.pub_token.span,
        Visibility::Inherited => keyword,
    };
    *first = first.resolved_at(Span::mixed_site());
}
