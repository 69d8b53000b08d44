//! The struct behind the closure form, which holds a copy of all that the closure captures.

use hamiltonian_compiler::graph::Reading;
use proc_macro2::TokenStream;
use quote::quote;

use crate::print::quotation;
use crate::sources::{Root, Source, Step};
use crate::sources::{counters, index, length, mentions, read};

/// Points the sources at the fields of `__Closure`. Returns that type's definition, and the
/// expression that builds it where the user's variables can be seen.
pub fn closure(sources: &mut [Source]) -> (TokenStream, TokenStream) {
    let (mut types, mut values, mut labels) = (Vec::new(), Vec::new(), Vec::new());
    let duplicates = duplicates(sources);
    for (source, is_duplicate) in sources.iter_mut().zip(duplicates) {
        let is_real = source.reading == Reading::Real;
        let lists = if source.reading == Reading::Width {
            Vec::new()
        } else {
            source.dimensions()
        };
        // A name in capitals is taken for a constant, but a single real may be a variable anyway.
        if !(source.root.local || is_real && lists.is_empty()) {
            continue;
        }
        let counters = counters(source);
        let value = read(source, &counters);
        let (mut ty, mut value, reading) = match source.reading {
            Reading::Real => (quote!(f64), value, Reading::Real),
            Reading::Cutoff(dimensions) => {
                let ty = quote!(__rt::Cutoff<#dimensions>);
                let copy = quote!(<#ty as ::core::clone::Clone>::clone(&#value));
                (ty, copy, source.reading)
            }
            Reading::Table(dimensions) => (
                quote!(::core::option::Option<__rt::Table<#dimensions>>),
                quote!(#value.cloned()),
                source.reading,
            ),
            Reading::Typed | Reading::Type => (quote!(__rt::Typed), value, Reading::Typed),
            _ => (quote!(i64), value, Reading::Integer),
        };
        for (list, counter) in lists.iter().zip(&counters).rev() {
            let length = length(list, &counters);
            ty = quote!(::std::vec::Vec<#ty>);
            value = quote!(__rt::tabulate(#length, |#counter| #value));
        }
        let field = index(types.len());
        let label = quotation(&source.root.tokens);
        use Reading::{Length, Type, Typed, Width};
        let is_size_or_type = matches!(source.reading, Length | Width | Typed | Type);
        if !is_size_or_type && !label.contains(".__") && !label.starts_with("rt::") {
            labels.push(quote!(.field(#label, &self.#field)));
        }
        let root = Root::global(quote!(__system.#field));
        let label = std::mem::take(&mut source.label);
        let mut steps = vec![Step::Index; lists.len()];
        if let Reading::Table(_) = reading {
            let some = quote!(::core::option::Option::Some);
            steps.push(Step::Variant(some, 0.into()));
        }
        *source = Source::new(root, steps, reading);
        (source.label, source.is_duplicate) = (label, is_duplicate);
        types.push(ty);
        values.push(value);
    }
    let definition = quote! {
        #[derive(::core::clone::Clone)]
        struct __Closure(#(#types),*);

        impl ::core::fmt::Debug for __Closure {
            fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __formatter.debug_struct("closure") #(#labels)* .finish()
            }
        }
    };
    (definition, quote!(__Closure(#(#values),*)))
}

/// For each source, whether another may read the same number: through a call, or by another index.
fn duplicates(sources: &[Source]) -> Vec<bool> {
    let may_meet = |(a, b): (&Step, &Step)| match (a, b) {
        (Step::Field(a), Step::Field(b)) => a == b,
        (Step::At(a), Step::At(b)) => a == b,
        _ => true,
    };
    let roots = Vec::from_iter(sources.iter().map(|own| own.root.tokens.to_string()));
    let shares = |i: usize, j: usize| match sources[j].reading {
        Reading::Length | Reading::Width => false,
        _ if roots[i] == roots[j] => sources[i].steps.iter().zip(&sources[j].steps).all(may_meet),
        _ => mentions(&sources[j].root.tokens, &roots[i]),
    };
    let is_duplicate = |i| (0..sources.len()).any(|j| i != j && shares(i, j));
    (0..sources.len()).map(is_duplicate).collect()
}
