//! Rust that reads the system's data. None of it can panic.

use proc_macro2::{Literal, TokenStream, TokenTree};
use quote::{format_ident, quote};

use crate::graph::{Operation, Reading, Source, Step};

/// An index or a length without a suffix.
pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// Whether the code has this name in it.
pub fn mentions(code: &TokenStream, name: &str) -> bool {
    code.clone().into_iter().any(|token| match token {
        TokenTree::Ident(own) => own == name,
        TokenTree::Group(group) => mentions(&group.stream(), name),
        _ => false,
    })
}

/// A name for each open index.
pub fn counters(source: &Source) -> Vec<TokenStream> {
    let names = (0..source.dimensions().len()).map(|level| format_ident!("__at{level}"));
    names.map(|name| quote!(#name)).collect()
}

/// The path at some `usize` indices, and the tests that it exists.
pub fn path(source: &Source, indices: &[TokenStream]) -> (TokenStream, Vec<TokenStream>) {
    let (mut path, mut tests, mut indices) =
        (source.root.tokens.clone(), Vec::new(), indices.iter());
    for step in &source.steps {
        path = match step {
            Step::Field(member) => quote!(#path.#member),
            Step::Accessor(_, name) => quote!((*#path.#name())),
            Step::Is(pattern) => quote!(::core::matches!(#path, #pattern)),
            Step::Variant(name, member) => {
                tests.push(quote!(::core::matches!(#path, #name { .. })));
                quote!((*match &#path { #name { #member: __field, .. } => __field, _ => ::core::unreachable!() }))
            }
            Step::At(_) | Step::Index | Step::Entry => {
                let at = match *step {
                    Step::At(at) => quote::ToTokens::into_token_stream(index(at)),
                    _ => indices.next().cloned().unwrap_or_default(),
                };
                tests.push(quote!(#path.len() > #at));
                if matches!(step, Step::Entry) {
                    quote!(#path.entry(#at))
                } else {
                    quote!(#path[#at])
                }
            }
        };
    }
    (path, tests)
}

fn guarded(tests: &[TokenStream], value: TokenStream, otherwise: TokenStream) -> TokenStream {
    if tests.is_empty() {
        value
    } else {
        quote!((if #(#tests)&&* { #value } else { #otherwise }))
    }
}

/// The `f64`, `i64`, `Cutoff` or optional `Table` at some `usize` indices, or zero if there is none.
pub fn read(source: &Source, indices: &[TokenStream]) -> TokenStream {
    let (path, tests) = path(source, indices);
    match source.reading {
        Reading::Real => guarded(&tests, quote!(__rt::real(&#path)), quote!(0.0)),
        Reading::Integer => guarded(&tests, quote!(__rt::integer(&#path)), quote!(0)),
        Reading::Typed => guarded(&tests, quote!(__rt::typed(&#path)), zero(source)),
        Reading::Type if tests.is_empty() => quote!(__rt::typed(&#path)),
        Reading::Type => zero(source),
        Reading::Length => guarded(&tests, quote!((#path.len() as i64)), quote!(0)),
        Reading::Cutoff(_) => path,
        Reading::Table(dimensions) => {
            let option = quote!(::core::option::Option::<&__rt::Table<#dimensions>>);
            guarded(&tests, quote!(#option::Some(&#path)), quote!(#option::None))
        }
        Reading::Width => {
            let width = width(source);
            quote!((#width as i64))
        }
    }
}

/// The zero of the type at the end of the path, which need not exist.
fn zero(source: &Source) -> TokenStream {
    let (path, _) = path(source, &vec![quote!(__rt::count(0)); source.steps.len()]);
    quote!(__rt::type_of(|| #path))
}

/// The length of the list at the end of the path, as a `usize`.
pub fn length(source: &Source, indices: &[TokenStream]) -> TokenStream {
    let (path, tests) = path(source, indices);
    guarded(&tests, quote!(#path.len()), quote!(0))
}

/// The greatest length of the lists at the end of the path, as a `usize`.
pub fn width(source: &Source) -> TokenStream {
    let length = length(source, &counters(source));
    if source.dimensions().is_empty() {
        return length;
    }
    let scan = for_all(
        source,
        quote!(__width = ::core::cmp::max(__width, #length);),
    );
    quote!(({ let mut __width = 0; #scan __width }))
}

/// Runs `body` with the [`counters`] at all their values.
pub fn for_all(source: &Source, body: TokenStream) -> TokenStream {
    let counters = counters(source);
    source
        .dimensions()
        .iter()
        .zip(&counters)
        .rev()
        .fold(body, |body, (list, counter)| {
            let length = length(list, &counters);
            quote!(for #counter in 0..#length { #body })
        })
}

/// An operation on two `i64`s.
pub fn arithmetic(operation: Operation, a: &TokenStream, b: &TokenStream) -> TokenStream {
    match operation {
        Operation::Add => quote!(#a.wrapping_add(#b)),
        Operation::Mul => quote!(#a.wrapping_mul(#b)),
        Operation::Div => quote!(#a.checked_div(#b).unwrap_or(0)),
        Operation::Rem => quote!(__rt::rem(#a, #b)),
        Operation::RemEuclid => quote!(__rt::rem_euclid(#a, #b)),
        Operation::Min => quote!(::core::cmp::min(#a, #b)),
        Operation::Max => quote!(::core::cmp::max(#a, #b)),
        Operation::And => quote!((#a & #b)),
        Operation::Or => quote!((#a | #b)),
        Operation::Xor => quote!((#a ^ #b)),
        Operation::Shl => quote!(#a.wrapping_shl(#b as u32)),
        Operation::Shr => quote!(#a.wrapping_shr(#b as u32)),
    }
}
