//! Data that the macro cannot see: fields, outside constants and captured variables. The Rust that reads them cannot panic.

use std::collections::HashMap;

use hamiltonian_compiler::graph::special::signature;
use hamiltonian_compiler::graph::{Graph, Operation, Outside, Reading, SourceId};
use proc_macro2::{Ident, Literal, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::Member;

/// An expression that rustc evaluates.
#[derive(Clone)]
pub struct Root {
    pub tokens: TokenStream,
    /// It names a variable, which only the surroundings of a closure can see.
    pub local: bool,
}

impl Root {
    /// One that names no variable.
    pub fn global(tokens: TokenStream) -> Self {
        let local = false;
        Self { tokens, local }
    }
}

#[derive(Clone)]
pub enum Step {
    Field(Member),
    /// An index that the macro knows.
    At(usize),
    /// An index that is known at run time.
    Index,
    /// The same into the runtime's `Entries`.
    Entry,
    /// A field of a type from another block, and the method that reads it.
    Accessor(Member, Ident),
    /// A field of the variant with this path.
    Variant(TokenStream, Member),
    /// Whether the data matches a pattern.
    Is(TokenStream),
}

/// A path such as `self.bonds[i].2`, with its run-time indices left open.
#[derive(Clone)]
pub struct Source {
    pub root: Root,
    pub steps: Vec<Step>,
    pub reading: Reading,
    /// The path as the user wrote it, with `[]` for each open index.
    pub label: String,
    /// It is a closure's copy of a number, and another of its fields has been made from the same.
    pub is_duplicate: bool,
    /// Tells sources apart.
    key: String,
}

impl Source {
    pub fn new(root: Root, steps: Vec<Step>, reading: Reading) -> Self {
        let (mut path, mut variants) = (String::new(), String::new());
        for step in &steps {
            path += &match step {
                Step::Field(member) | Step::Accessor(member, _) | Step::Variant(_, member) => {
                    format!(".{}", member.to_token_stream())
                }
                Step::At(index) => format!("[{index}]"),
                Step::Index | Step::Entry => "[]".to_owned(),
                Step::Is(_) => String::new(),
            };
            if let Step::Variant(name, _) | Step::Is(name) = step {
                variants += &format!(" {}:{name}", path.len());
            }
        }
        let start = root.tokens.to_string();
        Self {
            label: start.replace("__system", "self").replace(' ', "") + &path,
            key: format!("{reading:?} {start}{path}{variants}"),
            root,
            steps,
            reading,
            is_duplicate: false,
        }
    }

    /// For each open index, the source of the number of values that it can take.
    pub fn dimensions(&self) -> Vec<Self> {
        if self.reading == Reading::Type {
            return Vec::new();
        }
        let open =
            (0..self.steps.len()).filter(|&at| matches!(self.steps[at], Step::Index | Step::Entry));
        open.map(|at| Self::new(self.root.clone(), self.steps[..at].to_vec(), Reading::Width))
            .collect()
    }
}

/// What Rust calls the things that a graph only names.
#[derive(Default)]
pub struct Sources {
    /// One for each source of the graph.
    pub all: Vec<Source>,
    /// The call of each function with stated derivatives, by its name, on arguments in the array `__x`.
    pub stated: HashMap<String, TokenStream>,
}

impl Sources {
    pub fn add(&mut self, graph: &mut Graph, source: Source) -> SourceId {
        if let Some(known) = self.all.iter().position(|old| old.key == source.key) {
            return SourceId(known);
        }
        let id = graph.add_source(&source.label, source.reading);
        self.all.push(source);
        id
    }

    /// The value of any function from outside, for arguments in `__x`.
    pub fn call(&self, function: &Outside) -> TokenStream {
        match function.is_stated {
            true => self.stated[&function.name].clone(),
            false => library_call(function),
        }
    }
}

impl std::ops::Index<SourceId> for Sources {
    type Output = Source;

    fn index(&self, id: SourceId) -> &Source {
        &self.all[id.0]
    }
}

/// The same for a special function, or one of `f64`.
pub fn library_call(function: &Outside) -> TokenStream {
    let count = function.arguments.len();
    match function.name.strip_prefix("f64::") {
        Some("%") => quote!(__x[0] % __x[1]),
        Some("period") => quote!(__x[0]),
        Some(name) => {
            let (name, places) = (format_ident!("{name}"), 0..count);
            quote!(f64::#name(#(__x[#places]),*))
        }
        None => {
            let module = signature(&function.name).map(|_| quote!(special::));
            let first = (count == 2).then(|| quote!(__x[1] as _,));
            let name = format_ident!("{}", function.name);
            quote!(__rt::#module #name(#first __x[0]))
        }
    }
}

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
                    Step::At(at) => index(at).into_token_stream(),
                    _ => indices.next().cloned().unwrap_or_default(),
                };
                tests.push(quote!(#path.len() > #at));
                match step {
                    Step::Entry => quote!(#path.entry(#at)),
                    _ => quote!(#path[#at]),
                }
            }
        };
    }
    (path, tests)
}

fn guarded(tests: &[TokenStream], value: TokenStream, otherwise: TokenStream) -> TokenStream {
    match tests {
        [] => value,
        _ => quote!((if #(#tests)&&* { #value } else { #otherwise })),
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

/// The runtime's `Datum` for a real at some `usize` indices.
pub fn datum(source: &Source, indices: &[TokenStream]) -> TokenStream {
    let (value, root) = (read(source, indices), &source.root.tokens);
    let is_field = |token: TokenTree| !matches!(token, TokenTree::Group(_));
    if !mentions(root, "__system") {
        quote!(__rt::Datum::Constant(#value))
    } else if source.is_duplicate {
        quote!(__rt::Datum::Duplicate(#value))
    } else if root.clone().into_iter().all(is_field) {
        quote!(__rt::Datum::Field(#value))
    } else {
        quote!(__rt::Datum::Call(&|| #value))
    }
}

/// The same as a `__T`. What the system holds goes through `__read`.
pub fn number(source: &Source, indices: &[TokenStream]) -> TokenStream {
    let (value, datum) = (read(source, indices), datum(source, indices));
    match mentions(&source.root.tokens, "__system") {
        true => quote!(__read(#datum)),
        false => quote!(__T::from(#value)),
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
    let widen = quote!(__width = ::core::cmp::max(__width, #length););
    let scan = for_all(source, widen);
    quote!(({ let mut __width = 0; #scan __width }))
}

/// Runs `body` with the [`counters`] at all their values.
pub fn for_all(source: &Source, body: TokenStream) -> TokenStream {
    nested(source, |list| length(list, &counters(source)), body)
}

/// The same as if each list were as long as the longest beside it.
pub fn for_all_padded(source: &Source, body: TokenStream) -> TokenStream {
    nested(source, width, body)
}

fn nested(
    source: &Source,
    length: impl Fn(&Source) -> TokenStream,
    body: TokenStream,
) -> TokenStream {
    let lengths = source.dimensions().into_iter().map(|list| length(&list));
    let wrap = |body, (length, counter)| quote!(for #counter in 0..#length { #body });
    lengths.zip(counters(source)).rfold(body, wrap)
}

/// How often that runs its body, as a `usize`.
pub fn padded_length(source: &Source) -> TokenStream {
    let dimensions = source.dimensions();
    let product = dimensions.iter().map(width).reduce(|a, b| quote!(#a * #b));
    product.unwrap_or(quote!(1))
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
