//! Values that the macro has worked out from parameters, written as Rust again.

use hamiltonian_compiler::graph::{Array, Comparison, Graph, Id, Kind, Node, Reading, Yield};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::value::{Place, Value};
use crate::definitions::Container;
use crate::sources::{Root, Source, Sources};
use crate::{limits, sources};

/// Writes values as Rust.
#[derive(Clone)]
pub struct Speller<'g> {
    graph: &'g Graph,
    sources: &'g Sources,
    /// The index that they follow, as `__key`, and the lengths that it stays below.
    pub key: Option<Id>,
    pub lengths: Vec<TokenStream>,
    /// What must hold for the call to be made.
    pub tests: Vec<TokenStream>,
    /// The variables of the loops that are open, and what those carry.
    bound: Vec<Id>,
    pub local: bool,
    budget: usize,
}

impl<'g> Speller<'g> {
    pub fn new(graph: &'g Graph, sources: &'g Sources, local: bool) -> Self {
        Speller {
            graph,
            sources,
            key: None,
            lengths: Vec::new(),
            tests: Vec::new(),
            bound: Vec::new(),
            local,
            budget: 2 * limits::DEPTH,
        }
    }

    fn follow(&mut self, index: Id, length: TokenStream) -> Option<TokenStream> {
        (*self.key.get_or_insert(index) == index).then_some(())?;
        self.lengths.push(length);
        Some(quote!(__key))
    }

    /// The `usize`s for the open indices of a source.
    fn indices(&mut self, source: &Source, indices: &[Id]) -> Option<Vec<TokenStream>> {
        self.local |= source.root.local;
        let mut spelled = Vec::new();
        for (&at, list) in indices.iter().zip(source.dimensions()) {
            let variables = self.graph.variables(at);
            let is_free = variables.iter().all(|own| !self.bound.contains(own));
            let is_first = spelled.is_empty() && self.key.is_none_or(|key| key == at);
            spelled.push(match is_free && is_first && !self.graph.is_constant(at) {
                true => self.follow(at, sources::length(&list, &[]))?,
                false => self.node(at).map(|at| quote!((#at as usize)))?,
            });
        }
        (spelled.len() == source.dimensions().len()).then_some(spelled)
    }

    fn read(&mut self, source: &Source, indices: &[Id]) -> Option<TokenStream> {
        Some(sources::read(source, &self.indices(source, indices)?))
    }

    /// An `f64`, an `i64`, a `Typed` or a `bool`.
    fn node(&mut self, id: Id) -> Option<TokenStream> {
        let is_fixed = self.graph.is_fixed(id);
        self.budget = self.budget.checked_sub(1).filter(|_| is_fixed)?;
        let (graph, sources) = (self.graph, self.sources);
        let name = |depth: usize| format_ident!("__term{depth}");
        if let Some(depth) = self.bound.iter().position(|&variable| variable == id) {
            return Some(name(depth).into_token_stream());
        }
        match *graph.node(id) {
            _ if self.key == Some(id) => return Some(quote!((__key as i64))),
            Node::Parameter(source) => return self.read(&sources[source], &[]),
            Node::Integer(source, ref indices) => return self.read(&sources[source], indices),
            Node::Load(Array::List(source), at) => return self.read(&sources[source], &[at]),
            Node::Load(Array::Reciprocals(source), at) => {
                let x = self.read(&sources[source], &[at])?;
                return Some(quote!((1.0 / #x)));
            }
            Node::Variable(_, count) => {
                let count = self.node(count).filter(|_| graph.is_constant(count))?;
                let key = self.follow(id, quote!(__rt::count(#count)))?;
                return Some(quote!((#key as i64)));
            }
            Node::Sum(variable, term) => {
                let (count, name) = (self.node(graph.count_of(variable))?, name(self.bound.len()));
                self.bound.push(variable);
                let term = self.node(term)?;
                self.bound.pop();
                return Some(quote!((0..#count).fold(0f64, |__sum, #name| __sum + #term)));
            }
            Node::Scan(ref scan, Yield::Last)
                if scan.entries.len() == 1 && scan.stop == Graph::FALSE =>
            {
                let count = self.node(graph.count_of(scan.variable))?;
                let start = self.node(scan.entries[0].start)?;
                let [term, sum] = [0, 1].map(|k| name(self.bound.len() + k));
                self.bound.extend([scan.variable, scan.entries[0].now]);
                let next = self.node(scan.entries[0].next)?;
                self.bound.truncate(self.bound.len() - 2);
                return Some(quote!((0..#count).fold(#start, |#sum, #term| #next)));
            }
            _ => {}
        }
        let operands = graph.node(id).operands().into_iter().map(|x| self.node(x));
        operation(graph, id, &operands.collect::<Option<Vec<_>>>()?)
    }

    fn place(&mut self, place: &Place) -> Option<TokenStream> {
        let source = place.source(Reading::Real);
        let (path, tests) = sources::path(&source, &self.indices(&source, &place.indices)?);
        self.budget = self.budget.checked_sub(path.to_string().len() / 64)?;
        self.tests.extend(tests);
        Some(path)
    }

    /// The value as an expression, or as a place if it is stored.
    pub fn value(&mut self, value: &Value) -> Option<TokenStream> {
        match value {
            Value::Integer(integer) => match integer.typed {
                Some(typed) => self.node(typed).map(|typed| quote!((#typed.bits() as _))),
                None => self.node(integer.plain).map(|plain| quote!((#plain as _))),
            },
            &Value::Real(id) => {
                let mut trial = self.clone();
                let written = trial.node(id).inspect(|_| *self = trial);
                written.or_else(|| self.node(self.graph.simple(id)))
            }
            &Value::Bool(id) => self.node(id),
            Value::Data(place) => self.place(place),
            Value::Sequence(sequence) => self.place(sequence.place.as_ref()?),
            Value::List(list) => {
                let items = list.items.iter().map(|item| self.value(item));
                let items = items.collect::<Option<Vec<_>>>()?;
                match list.container {
                    Container::Tuple => Some(quote!((#(#items,)*))),
                    Container::Array => Some(quote!([#(#items),*])),
                    Container::Vector => Some(quote!(__rt::SVector::<f64, _>::from([#(#items),*]))),
                    Container::Matrix(rows) => {
                        let columns = items.len() / rows;
                        let ty = quote!(__rt::SMatrix::<f64, #rows, #columns>);
                        Some(quote!(#ty::from_column_slice(&[#(#items),*])))
                    }
                    Container::Cholesky(_) => None,
                }
            }
            _ => None,
        }
    }

    /// A place for the entries from `start` to `end` of the list at `whole`, if none of them follows an index.
    pub fn slice<'a>(mut self, whole: &Place, [start, end]: [Id; 2]) -> Option<Place<'a>> {
        let (list, start, end) = (self.place(whole)?, self.node(start)?, self.node(end)?);
        let tokens = quote!((*__rt::slice(&#list[..], #start, #end)));
        let (local, is_plain) = (self.local, self.key.is_none() && self.tests.is_empty());
        is_plain.then(|| Place::at(Root { tokens, local }))
    }

    /// Notes those terms of a conjunction that parameters decide. The function need not be called elsewhere, and might not return.
    pub fn only_if(&mut self, condition: Id) {
        let is_and = |id| matches!(self.graph.node(id), Node::And(..));
        let conjunction = self.graph.reachable(&[condition], is_and);
        let operands = |&id: &Id| self.graph.node(id).operands();
        let terms = conjunction.iter().flat_map(operands).chain([condition]);
        let is_term = |id: &Id| *id != Graph::TRUE && conjunction.binary_search(id).is_err();
        for term in terms.filter(is_term) {
            let mut trial = self.clone();
            if let Some(test) = trial.node(term).filter(|_| trial.key == self.key) {
                (self.local, self.budget) = (trial.local, trial.budget);
                self.tests.push(test);
            }
        }
    }
}

/// A node in terms of its operands `x`.
fn operation(graph: &Graph, id: Id, x: &[TokenStream]) -> Option<TokenStream> {
    let method = |name: &str| {
        let name = format_ident!("{name}");
        quote!(<f64 as __Real>::#name(#(#x),*))
    };
    let infix = |operator: TokenStream| {
        Some((x.first()?, x.get(1)?)).map(|(a, b)| quote!((#a #operator #b)))
    };
    Some(match *graph.node(id) {
        Node::Number(value) => {
            let bits = value.get().to_bits();
            quote!(f64::from_bits(#bits))
        }
        Node::Truth(value) => quote!(#value),
        Node::Typed(method, _) => {
            let name = format_ident!("{}", method.name());
            quote!(__rt::Typed::#name(#(#x),*))
        }
        Node::Cast(integer) if graph.kind(integer) == Kind::Typed => quote!(#(#x)*.real()),
        Node::Cast(_) => quote!((#(#x)* as f64)),
        Node::Not(_) => quote!((!#(#x)*)),
        Node::Add(..) => infix(quote!(+))?,
        Node::Mul(..) => infix(quote!(*))?,
        Node::Div(..) => infix(quote!(/))?,
        Node::And(..) => infix(quote!(&&))?,
        Node::Or(..) => infix(quote!(||))?,
        Node::Compare(Comparison::Less, ..) => infix(quote!(<))?,
        Node::Compare(Comparison::AtMost, ..) => infix(quote!(<=))?,
        Node::Compare(Comparison::Equal, ..) => infix(quote!(==))?,
        Node::Select(..) => {
            let [condition, yes, no] = x else { return None };
            quote!((if #condition { #yes } else { #no }))
        }
        Node::Product(coefficient, ref factors) => {
            let bits = coefficient.get().to_bits();
            let powers = factors.iter().map(|factor| factor.1);
            quote!((f64::from_bits(#bits) #(* f64::powi(#x, #powers))*))
        }
        Node::Call(function, _) => method(function.name()),
        Node::Outside(function, _) if !graph.outside(function).is_stated => {
            let value = sources::library_call(graph.outside(function));
            quote!(({ let __x: [f64; _] = [#(#x),*]; #value }))
        }
        Node::Powf(..) => method("powf"),
        Node::Atan2(..) => method("atan2"),
        Node::Hypot(..) => method("hypot"),
        Node::Powi(..) => quote!(__rt::powi::<f64>(#(#x),*)),
        Node::Linear(constant, ref terms) => {
            let constant = Literal::i64_suffixed(constant);
            let factors = terms.iter().map(|term| term.1);
            quote!((#constant) #(.wrapping_add(i64::wrapping_mul(#x, #factors)))*)
        }
        Node::Arithmetic(operation, ..) if graph.kind(id) == Kind::Integer => {
            sources::arithmetic(operation, x.first()?, x.get(1)?)
        }
        _ => return None,
    })
}
