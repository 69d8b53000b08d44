//! From tokens to syntax trees: the user's code as it is emitted, and as it is evaluated.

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
use crate::{liveness, pushes};

/// The attributes that the macro takes for itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marker {
    Invariant,
    Constraint,
    TimeScale,
    Show,
    System,
    Derivative,
}

/// One of the macro's attributes, and what it was found on.
pub struct Mark {
    pub marker: Marker,
    pub attribute: Attribute,
    /// The struct, or the type of the `impl` block.
    pub owner: Option<String>,
    pub function: Option<Ident>,
}

impl Mark {
    /// The body of the function that it is on, if that is in this `item`.
    fn body_in<'a>(&self, item: &'a mut Item) -> Option<&'a mut syn::Block> {
        let name = self.function.as_ref()?;
        match item {
            Item::Fn(f) if self.owner.is_none() && f.sig.ident == *name => Some(&mut f.block),
            Item::Impl(own) if type_name(&own.self_ty) == self.owner => {
                own.items.iter_mut().find_map(|member| match member {
                    ImplItem::Fn(f) if f.sig.ident == *name => Some(&mut f.block),
                    _ => None,
                })
            }
            _ => None,
        }
    }
}

/// The code of one `hamiltonian!`.
pub struct Block {
    pub tokens: TokenStream,
    /// The same without the macro's attributes, to be emitted.
    pub written: TokenStream,
    /// The items to evaluate. A closure is the free function `energy`.
    pub items: Vec<Item>,
    pub marks: Vec<Mark>,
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
    let block = if is_closure {
        Block::of_closure(tokens)?
    } else {
        Block::of_items(tokens)?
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
        for mark in marks
            .iter()
            .filter(|mark| mark.marker == Marker::Constraint)
        {
            (items.iter_mut().filter_map(|item| mark.body_in(item))).for_each(pushes::rewrite);
        }
        Block {
            tokens,
            written,
            items,
            marks,
        }
    }

    pub fn of_items(tokens: TokenStream) -> Result<Block> {
        let (mut file, mut marks): (File, _) = (syn::parse2(tokens.clone())?, Vec::new());
        Ungroup.visit_file_mut(&mut file);
        let mut items = file.items;
        (items.iter_mut()).for_each(|item| take_marks(item, &mut marks));
        let written = items
            .iter()
            .map(|item| with_attributes(item, &items))
            .collect();
        Ok(Block::new(tokens, written, items, marks))
    }

    fn of_closure(tokens: TokenStream) -> Result<Block> {
        let mut closure = syn::parse2(tokens.clone())?;
        Ungroup.visit_expr_mut(&mut closure);
        let Expr::Closure(closure) = closure else {
            return Err(Error::new_spanned(
                closure,
                "expected a closure such as `|p: f64, q: f64| …`",
            ));
        };
        let items = vec![as_function(&closure)?];
        Ok(Block::new(
            tokens,
            for_type_check(closure),
            items,
            Vec::new(),
        ))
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
    if let Some(untyped) = closure
        .inputs
        .iter()
        .find(|input| !matches!(input, Pat::Type(_)))
    {
        let message = "this argument needs its type, as in `|p: f64, q: f64|`";
        return Err(Error::new_spanned(untyped, message));
    }
    let (inputs, body) = (&closure.inputs, &closure.body);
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
                let marker = match attribute
                    .path()
                    .get_ident()
                    .map(Ident::to_string)
                    .as_deref()
                {
                    Some("invariant") => Marker::Invariant,
                    Some("constraint") if function.is_some() => Marker::Constraint,
                    Some("time_scale") => Marker::TimeScale,
                    Some("show") => Marker::Show,
                    Some("system") if function.is_none() => Marker::System,
                    Some("derivative") if function.is_some() => Marker::Derivative,
                    _ => {
                        attributes.push(attribute);
                        continue;
                    }
                };
                let (owner, function) = (owner.clone(), function.cloned());
                marks.push(Mark {
                    marker,
                    attribute,
                    owner,
                    function,
                });
            }
        };
    match item {
        Item::Struct(item) => take(&mut item.attrs, Some(item.ident.to_string()), None),
        Item::Fn(item) => take(&mut item.attrs, None, Some(&item.sig.ident)),
        Item::Impl(item) => {
            take(&mut item.attrs, None, None);
            for member in &mut item.items {
                if let ImplItem::Fn(method) = member {
                    take(
                        &mut method.attrs,
                        type_name(&item.self_ty),
                        Some(&method.sig.ident),
                    );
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
            let wanted = [
                ("Clone", quote!(::core::clone::Clone)),
                ("Debug", quote!(::core::fmt::Debug)),
            ];
            let missing = wanted
                .into_iter()
                .filter(|(name, _)| !has_trait(definition, name, items));
            let missing = missing.map(|(_, path)| path);
            quote!(#(#[derive(#missing)])* #item)
        }
        _ => item.to_token_stream(),
    }
}

/// Whether the block derives or implements a trait for a struct.
fn has_trait(definition: &ItemStruct, name: &str, items: &[Item]) -> bool {
    let derives = definition
        .attrs
        .iter()
        .filter(|a| a.path().is_ident("derive"));
    let implements = |item: &Item| {
        let Item::Impl(block) = item else {
            return false;
        };
        let last = block
            .trait_
            .as_ref()
            .and_then(|(path, _)| path.segments.last());
        last.is_some_and(|last| last.ident == name)
            && type_name(&block.self_ty).is_some_and(|ty| definition.ident == ty)
    };
    derives
        .flat_map(|a| words(a.to_token_stream()))
        .any(|word| word == name)
        || items.iter().any(implements)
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
    words(tokens)
        .join(" ")
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325, step)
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
            let op = if name.ends_with("eq") {
                parse_quote!(==)
            } else {
                parse_quote!(!=)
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
