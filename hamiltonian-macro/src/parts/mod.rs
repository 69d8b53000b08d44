//! Types from other blocks, whose methods H can call.
//!
//! A macro sees only its own tokens. So each block defines a macro with the name of each type that has methods, and `use`
//! brings in both. A block that meets such a type expands to a call of that macro, which starts it anew with the tokens of
//! the other block in front. With `#![export]` those macros, and all that they call, are public.

mod constants;
mod relays;

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::parse::ParseStream;
use syn::{Attribute, Ident, ImplItem, Item, LitInt, Member, Path, Result, Token, Visibility};

use crate::definitions::type_name;
use crate::parse::{Block, Input, has_attribute, hash};
use crate::print::spelling;
pub use constants::constants;
pub use relays::relay;

/// A type that a block needs the methods of.
#[derive(Clone)]
pub struct Request {
    /// The number of the block that names it, where the macro's own is 0, and its path there.
    pub scope: usize,
    pub path: Path,
}

/// The answer: the type's own name, and its block.
pub struct Part {
    pub request: Request,
    pub name: Ident,
    pub hash: u64,
    pub block: Block,
}

impl Part {
    pub const TOKENS: usize = 5;

    /// Reads `@ (scope path) name hash { block }`.
    pub fn parse(input: ParseStream) -> Result<Part> {
        input.parse::<Token![@]>()?;
        let (request, block);
        syn::parenthesized!(request in input);
        let (name, hash) = (input.parse()?, input.parse::<LitInt>()?.base10_parse()?);
        syn::braced!(block in input);
        let scope = request.parse::<LitInt>()?.base10_parse()?;
        let path = request.parse()?;
        Ok(Part {
            request: Request { scope, path },
            name,
            hash,
            block: Block::of_items(block.parse()?)?,
        })
    }
}

/// The call that starts the macro anew. If the type has no macro, the `method` gets an error that says why.
pub fn ask(
    runtime: &TokenStream,
    input: &Input,
    Request { scope, path }: &Request,
    method: Span,
) -> TokenStream {
    let (tokens, mut ty) = (&input.whole, path.clone());
    for syn::PathSegment { ident, .. } in &mut ty.segments {
        ident.set_span(ident.span().located_at(method));
    }
    quote! {
        const _: () = #runtime::__private::has_block::<#ty>();
        #path! { (#scope #path) #tokens }
    }
}

/// The method that reads a field of a part, whether that is public or not. No other type has it.
pub fn accessor(hash: u64, member: &Member) -> Ident {
    format_ident!("__field_{}_{hash:x}", member)
}

/// The function that gives a number which the part's block names by this `path`.
pub fn constant(hash: u64, path: &Path) -> Ident {
    let name = spelling(path).replace([':', '#', '$'], "_").to_lowercase();
    format_ident!("__{name}{:x}_{hash:x}", self::hash(path.to_token_stream()))
}

/// What lets other blocks use the types of this one.
pub fn exports(runtime: &TokenStream, block: &Block) -> TokenStream {
    let (tokens, hash) = (&block.tokens, hash(block.tokens.clone()));
    let is_exportable = |item| exportable(item, block).is_some();
    if !block.items.iter().any(is_exportable) || has_dollar(tokens.clone()) {
        return TokenStream::new();
    }
    let (shared, tokens) = match block.is_exported {
        true => (quote!(#[doc(hidden)] pub), from_own_crate(tokens.clone())),
        false => (quote!(pub(crate)), tokens.clone()),
    };
    let constants = constants(block).into_iter().map(|path| {
        let name = constant(hash, path);
        quote!(#shared fn #name() -> __rt::Named { __rt::Naming(&#path).number() })
    });
    let constants: TokenStream = constants.collect();
    let (functions, mut code) = relays::definitions(hash, block, &shared);
    for item in &block.items {
        let accessors = accessors(item, hash, &shared);
        let Some((name, visibility)) = exportable(item, block) else {
            code.extend(accessors);
            continue;
        };
        let source = format_ident!("__{name}_{hash:x}");
        let (export, visibility) = match visibility {
            Visibility::Inherited => (None, None),
            Visibility::Public(_) if block.is_exported => (
                Some(quote!(#[doc(hidden)] #[macro_export])),
                Some(shared.clone()),
            ),
            _ => (None, Some(quote!(pub(crate)))),
        };
        let mut alias = name.clone();
        alias.set_span(Span::call_site());
        code.extend(quote! {
            #export
            macro_rules! #source {
                ($request:tt $($rest:tt)*) => {
                    #runtime::__private::expand_hamiltonian! { #runtime @ $request #name #hash { #tokens } $($rest)* }
                };
            }
            #visibility use #source as #alias;
            #accessors
            const _: () = {
                use #runtime::__private::{self as __rt, NoNumber as _};
                impl __rt::HasBlock for #alias {}
                impl #alias { #constants #functions }
            };
        });
    }
    code
}

fn is_plain(attributes: &[Attribute], generics: &syn::Generics) -> bool {
    generics.params.is_empty()
        && !has_attribute(attributes, &["cfg", "cfg_attr", "repr", "deprecated"])
}

/// The name of a type that has a method with arguments, and its visibility.
pub fn exportable<'a>(item: &'a Item, block: &Block) -> Option<(&'a Ident, &'a Visibility)> {
    let (name, visibility) = match item {
        Item::Struct(item) if is_plain(&item.attrs, &item.generics) => (&item.ident, &item.vis),
        Item::Enum(item) if is_plain(&item.attrs, &item.generics) => (&item.ident, &item.vis),
        _ => return None,
    };
    let is_method = |member: &ImplItem| matches!(member, ImplItem::Fn(f) if f.sig.receiver().is_some() && f.sig.inputs.len() > 1);
    let has_method = |item: &Item| matches!(item, Item::Impl(own) if own.trait_.is_none() && type_name(&own.self_ty).is_some_and(|ty| name == &ty) && own.items.iter().any(is_method));
    (block.items.iter().any(has_method)).then_some((name, visibility))
}

/// Whether a field of this struct has an [`accessor`].
pub fn has_accessor(definition: &syn::ItemStruct, field: &syn::Field) -> bool {
    is_plain(&definition.attrs, &definition.generics)
        && is_plain(&field.attrs, &definition.generics)
}

fn accessors(item: &Item, hash: u64, shared: &TokenStream) -> Option<TokenStream> {
    let Item::Struct(definition) = item else {
        return None;
    };
    let fields = definition.fields.members().zip(&definition.fields);
    let fields = Vec::from_iter(fields.take_while(|(_, field)| has_accessor(definition, field)).map(|(member, field)| {
        let (name, ty) = (accessor(hash, &member), &field.ty);
        quote_spanned!(Span::call_site()=> #shared fn #name(&self) -> &#ty { &self.#member })
    }));
    let name = &definition.ident;
    (!fields.is_empty()).then(|| quote!(impl #name { #(#fields)* }))
}

/// The tokens with `$crate::` for each `crate::`, which would else mean the crate that uses the part.
fn from_own_crate(tokens: TokenStream) -> TokenStream {
    let (mut tokens, mut own) = (tokens.into_iter().peekable(), TokenStream::new());
    while let Some(token) = tokens.next() {
        let is_path =
            matches!(tokens.peek(), Some(TokenTree::Punct(mark)) if mark.as_char() == ':');
        own.extend(match token {
            TokenTree::Ident(word) if word == "crate" && is_path => {
                quote_spanned!(word.span()=> $crate)
            }
            TokenTree::Group(group) => {
                let mut inner = Group::new(group.delimiter(), from_own_crate(group.stream()));
                inner.set_span(group.span());
                inner.into_token_stream()
            }
            other => other.into(),
        });
    }
    own
}

fn has_dollar(tokens: TokenStream) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Punct(mark) => mark.as_char() == '$',
        TokenTree::Group(group) => has_dollar(group.stream()),
        _ => false,
    })
}
