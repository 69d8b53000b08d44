//! From tokens to syntax trees: the user's code as it is emitted, and as it is evaluated.

use std::{fmt, iter};

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{
    Attribute, Error, Expr, ExprClosure, File, Ident, ImplItem, Item, ItemStruct, Macro, Pat,
    Result, Stmt, Token, parse_quote,
};

use crate::definitions::type_name;
use crate::limits::check_tokens;
use crate::parts::Part;
use crate::scatter;
use crate::validate::FLOW;
use crate::{liveness, pushes};

/// The attributes that the macro takes for itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marker {
    Invariant,
    Constraint,
    Force,
    Integral,
    TimeScale,
    Show,
    System,
    Derivative,
}

impl Marker {
    fn of(attribute: &Attribute, is_on_function: bool) -> Option<Marker> {
        match attribute.path().get_ident()?.to_string().as_str() {
            "invariant" => Some(Marker::Invariant),
            "constraint" if is_on_function => Some(Marker::Constraint),
            "force" if is_on_function => Some(Marker::Force),
            "integral" if is_on_function => Some(Marker::Integral),
            "time_scale" => Some(Marker::TimeScale),
            "show" => Some(Marker::Show),
            "system" if !is_on_function => Some(Marker::System),
            "derivative" if is_on_function => Some(Marker::Derivative),
            _ => None,
        }
    }
}

/// One of the macro's attributes, and what it was found on.
pub struct Mark {
    pub marker: Marker,
    pub attribute: Attribute,
    /// The struct, or the type of the `impl` block.
    pub owner: Option<String>,
    pub function: Option<Ident>,
}

/// The functions in an `item`, each with the type that it belongs to.
fn functions_in(item: &mut Item) -> Vec<(Option<String>, &syn::Signature, &mut syn::Block)> {
    match item {
        Item::Fn(f) => vec![(None, &f.sig, &mut f.block)],
        Item::Impl(own) => {
            let owner = type_name(&own.self_ty);
            let methods = own.items.iter_mut().filter_map(|member| match member {
                ImplItem::Fn(f) => Some((owner.clone(), &f.sig, &mut f.block)),
                _ => None,
            });
            methods.collect()
        }
        _ => Vec::new(),
    }
}

/// Whether a function returns a list that cannot be held entry by entry.
fn returns_long_list(signature: &syn::Signature) -> bool {
    let syn::ReturnType::Type(_, ty) = &signature.output else {
        return false;
    };
    matches!(&**ty, syn::Type::Array(array) if !matches!(array.len, Expr::Lit(_)))
        || has_word(ty, &["Vec"])
}

/// The code of one `hamiltonian!`.
pub struct Block {
    pub tokens: TokenStream,
    /// The same without the macro's attributes, to be emitted.
    pub written: TokenStream,
    /// The items to evaluate. A closure is the free function `energy`.
    pub items: Vec<Item>,
    pub marks: Vec<Mark>,
    /// Whether it begins with `#![export]`, so that other crates can use its parts.
    pub is_exported: bool,
}

pub struct Input {
    pub block: Block,
    /// The types from other blocks that it has asked for so far.
    pub parts: Vec<Part>,
    /// The tokens of both.
    pub whole: TokenStream,
    pub is_closure: bool,
    /// A hash of the code, blind to comments and layout.
    pub fingerprint: u64,
}

impl Input {
    /// Its own block, and then those of the parts.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        iter::once(&self.block).chain(self.parts.iter().map(|part| &part.block))
    }
}

/// The error at some code.
pub fn fail<T>(at: impl ToTokens, message: impl fmt::Display) -> Result<T> {
    Err(Error::new_spanned(at, message))
}

/// Whether one of the `attributes` has one of these `names`.
pub fn has_attribute<'a>(
    attributes: impl IntoIterator<Item = &'a Attribute>,
    names: &[&str],
) -> bool {
    let is_named = |own: &Attribute| names.iter().any(|name| own.path().is_ident(name));
    attributes.into_iter().any(is_named)
}

pub fn parse(whole: TokenStream) -> Result<Input> {
    let (mut parts, mut tokens) = (Vec::new(), whole.clone().into_iter().peekable());
    while matches!(tokens.peek(), Some(TokenTree::Punct(mark)) if mark.as_char() == '@') {
        let part: TokenStream = tokens.by_ref().take(Part::TOKENS).collect();
        check_tokens(part.clone())?;
        parts.push(Part::parse.parse2(part)?);
    }
    // Each part has gone in front of the earlier ones.
    parts.reverse();
    let tokens: TokenStream = tokens.collect();
    check_tokens(tokens.clone())?;
    let is_closure = starts_closure(tokens.clone());
    let block = match is_closure {
        true => Block::of_closure(tokens)?,
        false => Block::of_items(tokens)?,
    };
    let items = (block.items.iter()).chain(parts.iter().flat_map(|part| &part.block.items));
    let code = items.filter(|item| matches!(item, Item::Impl(_) | Item::Fn(_) | Item::Const(_)));
    Ok(Input {
        fingerprint: hash(quote!(#(#code)*)),
        block,
        parts,
        whole,
        is_closure,
    })
}

impl Block {
    fn new(
        tokens: TokenStream,
        written: TokenStream,
        mut items: Vec<Item>,
        marks: Vec<Mark>,
    ) -> Block {
        (items.iter_mut()).for_each(|item| ExpandMacros.visit_item_mut(item));
        let functions = items.iter_mut().flat_map(functions_in);
        let has_energy =
            functions.filter(|own| own.1.ident == "energy" || own.1.ident == "lagrangian");
        let has_energy = Vec::from_iter(has_energy.map(|own| own.0));
        for (owner, signature, body) in items.iter_mut().flat_map(functions_in) {
            let is = |marker| {
                let is_own = |own: &Mark| {
                    own.owner == owner && own.function.as_ref() == Some(&signature.ident)
                };
                marks.iter().any(|own| own.marker == marker && is_own(own))
            };
            let is_flow = signature.ident == FLOW && has_word(&signature.inputs, &["z"]);
            let is_field =
                is(Marker::Force) || is_flow && owner.is_some() && !has_energy.contains(&owner);
            if is_field && returns_long_list(signature) {
                scatter::rewrite(body);
            }
            if is_field || is(Marker::Constraint) {
                pushes::rewrite(body);
            }
        }
        Block {
            tokens,
            written,
            items,
            marks,
            is_exported: false,
        }
    }

    pub fn of_items(tokens: TokenStream) -> Result<Block> {
        let (mut file, mut marks): (File, _) = (syn::parse2(tokens.clone())?, Vec::new());
        Ungroup.visit_file_mut(&mut file);
        let mut items = file.items;
        (items.iter_mut()).for_each(|item| take_marks(item, &mut marks));
        let written = items.iter().map(|item| with_attributes(item, &items));
        let written = written.collect();
        Ok(Block {
            is_exported: has_attribute(&file.attrs, &["export"]),
            ..Block::new(tokens, written, items, marks)
        })
    }

    fn of_closure(tokens: TokenStream) -> Result<Block> {
        let mut closure = syn::parse2(tokens.clone())?;
        Ungroup.visit_expr_mut(&mut closure);
        let Expr::Closure(closure) = closure else {
            return fail(closure, "expected a closure such as `|p: f64, q: f64| …`");
        };
        let items = vec![as_function(&closure)?];
        let written = for_type_check(closure);
        Ok(Block::new(tokens, written, items, Vec::new()))
    }
}

fn starts_closure(tokens: TokenStream) -> bool {
    match tokens.into_iter().next() {
        Some(TokenTree::Punct(mark)) => mark.as_char() == '|',
        Some(TokenTree::Ident(word)) => word == "move",
        Some(TokenTree::Group(group)) => {
            group.delimiter() == Delimiter::None && starts_closure(group.stream())
        }
        _ => false,
    }
}

fn as_function(closure: &ExprClosure) -> Result<Item> {
    let (inputs, body) = (&closure.inputs, &closure.body);
    if let Some(untyped) = inputs.iter().find(|input| !matches!(input, Pat::Type(_))) {
        let message = "this argument needs its type, as in `|p: f64, q: f64|`";
        return fail(untyped, message);
    }
    syn::parse2(quote_spanned!(closure.inputs_begin.span=> fn energy(#inputs) -> f64 { (#body) }))
}

/// The closure as one that moves nothing and returns `f64`, so that a final `sum()` has its type.
fn for_type_check(closure: ExprClosure) -> TokenStream {
    let (inputs, body) = (closure.inputs, *closure.body);
    let body = match body {
        Expr::Block(block) if block.label.is_none() => block.into_token_stream(),
        other => {
            let statement = Stmt::Expr(other, None);
            quote!({ #statement })
        }
    };
    quote!(|#inputs| -> f64 #body)
}

fn take_marks(item: &mut Item, marks: &mut Vec<Mark>) {
    let mut take =
        |attributes: &mut Vec<Attribute>, owner: Option<String>, function: Option<&Ident>| {
            for attribute in std::mem::take(attributes) {
                match Marker::of(&attribute, function.is_some()) {
                    Some(marker) => marks.push(Mark {
                        marker,
                        attribute,
                        owner: owner.clone(),
                        function: function.cloned(),
                    }),
                    None => attributes.push(attribute),
                }
            }
        };
    match item {
        Item::Struct(item) => take(&mut item.attrs, Some(item.ident.to_string()), None),
        Item::Fn(item) => take(&mut item.attrs, None, Some(&item.sig.ident)),
        Item::Impl(item) => {
            take(&mut item.attrs, None, None);
            for member in &mut item.items {
                if let ImplItem::Fn(f) = member {
                    take(&mut f.attrs, type_name(&item.self_ty), Some(&f.sig.ident));
                }
            }
        }
        _ => {}
    }
}

/// The item, with the derives that it lacks, and with no function that counts as dead.
fn with_attributes(item: &Item, items: &[Item]) -> TokenStream {
    match item {
        Item::Impl(block) => liveness::of_block(block.clone()),
        Item::Fn(function) => liveness::of_function(function.clone()),
        Item::Struct(definition) => {
            let lacks = |name| !has_trait(definition, name, items);
            let clone = lacks("Clone").then(|| quote!(#[derive(::core::clone::Clone)]));
            let debug = lacks("Debug").then(|| quote!(#[derive(::core::fmt::Debug)]));
            quote!(#clone #debug #item)
        }
        _ => item.to_token_stream(),
    }
}

/// Whether the block derives or implements a trait for a struct.
fn has_trait(definition: &ItemStruct, name: &str, items: &[Item]) -> bool {
    let derives = |own: &Attribute| own.path().is_ident("derive") && has_word(own, &[name]);
    let implements = |item: &Item| {
        let Item::Impl(block) = item else {
            return false;
        };
        let last = block.trait_.as_ref().and_then(|own| own.0.segments.last());
        last.is_some_and(|last| last.ident == name)
            && type_name(&block.self_ty).is_some_and(|ty| definition.ident == ty)
    };
    definition.attrs.iter().any(derives) || items.iter().any(implements)
}

/// Whether any of these is a token of the `code`.
pub fn has_word(code: &dyn ToTokens, wanted: &[&str]) -> bool {
    (words(code.to_token_stream()).iter()).any(|word| wanted.contains(&word.as_str()))
}

/// Every token and bracket as text, without doc comments.
pub fn words(tokens: TokenStream) -> Vec<String> {
    let mut all = Vec::new();
    for token in tokens {
        let TokenTree::Group(group) = token else {
            all.push(token.to_string());
            continue;
        };
        let inner = words(group.stream());
        if all.last().is_some_and(|last| last == "#") && inner.first().is_some_and(|w| w == "doc") {
            all.pop();
        } else if group.delimiter() == Delimiter::None {
            all.extend(inner);
        } else {
            all.push("(".to_owned());
            all.extend(inner);
            // A formatter adds and removes trailing commas.
            all.pop_if(|last| last == ",");
            all.push(")".to_owned());
        }
    }
    all
}

/// FNV-1a, which unlike the standard hasher is the same in every release of Rust.
pub fn hash(tokens: TokenStream) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let text = words(tokens).join(" ");
    text.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

/// Removes the invisible groups around `macro_rules!` fragments. rustc ignores them in a macro's
/// output, so syn has to print real parentheses in their place.
struct Ungroup;

impl VisitMut for Ungroup {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        while let Expr::Group(group) = expr {
            *expr = std::mem::replace(&mut group.expr, Expr::PLACEHOLDER);
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

/// The name of the call that stands for an assertion.
pub const ASSERT: &str = "__assert";

/// Rewrites the few macros that the language has as plain expressions.
struct ExpandMacros;

fn expansion(call: &Macro) -> Option<Expr> {
    let name = &call.path.segments.last()?.ident;
    let (tokens, span) = (&call.tokens, name.span());
    let list = || syn::parse2::<Expr>(quote_spanned!(span=> [#tokens])).ok();
    let arguments = || match list()? {
        Expr::Array(array) => Some(array.elems.into_iter()),
        _ => None,
    };
    let assert = Ident::new(ASSERT, Span::call_site());
    let name = name.to_string();
    let tokens = match name.trim_start_matches("debug_") {
        "vec" => return list(),
        "vector" => quote_spanned!(span=> SVector::from([#tokens])),
        "matrix" => {
            let split = Punctuated::<Punctuated<Expr, Token![,]>, Token![;]>::parse_terminated_with;
            let rows = (|input: ParseStream| split(input, Punctuated::parse_separated_nonempty))
                .parse2(tokens.clone())
                .ok()?;
            let (count, columns, entries) =
                (rows.len(), rows.first()?.len(), rows.iter().flatten());
            quote_spanned!(span=> SMatrix::<f64, #count, #columns>::from_row_slice([#(#entries),*]))
        }
        "matches" => {
            let mut rest = tokens.clone().into_iter();
            let subject =
                TokenStream::from_iter(rest.by_ref().take_while(|token| token.to_string() != ","));
            let pattern = TokenStream::from_iter(rest);
            quote_spanned!(span=> match #subject { #pattern => true, _ => false })
        }
        "assert" => {
            let condition = arguments()?.next()?;
            quote!(#assert(#condition))
        }
        "assert_eq" | "assert_ne" => {
            let mut arguments = arguments()?;
            let (left, right) = (Box::new(arguments.next()?), Box::new(arguments.next()?));
            let op = match name.ends_with("eq") {
                true => parse_quote!(==),
                false => parse_quote!(!=),
            };
            let condition = syn::ExprBinary {
                attrs: Vec::new(),
                left,
                op,
                right,
            };
            quote!(#assert(#condition))
        }
        _ => return None,
    };
    syn::parse2(tokens).ok()
}

impl VisitMut for ExpandMacros {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Macro(call) = expr
            && let Some(expanded) = expansion(&call.mac)
        {
            *expr = expanded;
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        if let Stmt::Macro(call) = statement
            && call.attrs.is_empty()
            && let Some(expanded) = expansion(&call.mac)
        {
            *statement = Stmt::Expr(expanded, call.semi_token);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }
}
