//! Calls that are left to rustc, because their arguments are parameters. The function can then be any Rust.
//!
//! Arguments may also follow one index of a loop. The call then becomes a list of parameters, with an entry for each index.

use std::rc::Rc;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Expr, FnArg, Result, Type};

use super::Evaluator;
use super::value::{Place, Value};
use crate::graph::{Array, Comparison, Graph, Id, Kind, Node, Reading, Root, Source, Step};
use crate::limits;
use crate::program::{Container, Function};
use crate::sources;

/// Writes values as Rust.
#[derive(Clone)]
struct Speller<'g> {
    graph: &'g Graph,
    /// The index that they follow, as `__key`, and the lengths that it stays below.
    key: Option<Id>,
    lengths: Vec<TokenStream>,
    /// What must hold for the call to be made.
    tests: Vec<TokenStream>,
    /// The variables of the sums that are open.
    bound: Vec<Id>,
    local: bool,
    budget: usize,
}

impl Speller<'_> {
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
            let is_free = self
                .graph
                .variables(at)
                .iter()
                .all(|variable| !self.bound.contains(variable));
            let is_first = spelled.is_empty() && self.key.is_none_or(|key| key == at);
            spelled.push(match is_free && is_first && !self.graph.is_constant(at) {
                true => self.follow(at, sources::length(&list, &[]))?,
                false => self.node(at).map(|at| quote!((#at as usize)))?,
            });
        }
        (spelled.len() == source.dimensions().len()).then_some(spelled)
    }

    fn read(&mut self, source: &Source, indices: &[Id]) -> Option<TokenStream> {
        self.indices(source, indices)
            .map(|indices| sources::read(source, &indices))
    }

    /// An `f64`, an `i64` or a `bool`.
    fn node(&mut self, id: Id) -> Option<TokenStream> {
        self.budget = self
            .budget
            .checked_sub(1)
            .filter(|_| self.graph.is_fixed(id))?;
        let (graph, name) = (self.graph, |depth: usize| format_ident!("__term{depth}"));
        match *graph.node(id) {
            _ if self.key == Some(id) => return Some(quote!((__key as i64))),
            Node::Parameter(source) => return self.read(graph.source(source), &[]),
            Node::Integer(source, ref indices) => return self.read(graph.source(source), indices),
            Node::Load(Array::Table(source), at) => return self.read(graph.source(source), &[at]),
            Node::Load(Array::Reciprocals(source), at) => {
                return self
                    .read(graph.source(source), &[at])
                    .map(|x| quote!((1.0 / #x)));
            }
            Node::Variable(_, count) => {
                if let Some(depth) = self.bound.iter().position(|&variable| variable == id) {
                    return Some(name(depth).into_token_stream());
                }
                let count = self.node(count).filter(|_| graph.is_constant(count))?;
                return self
                    .follow(id, quote!(__rt::count(#count)))
                    .map(|key| quote!((#key as i64)));
            }
            Node::Sum(variable, term) => {
                let (count, name) = (self.node(graph.count_of(variable))?, name(self.bound.len()));
                self.bound.push(variable);
                let term = self.node(term)?;
                self.bound.pop();
                return Some(quote!((0..#count).fold(0f64, |__sum, #name| __sum + #term)));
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
    fn value(&mut self, value: &Value) -> Option<TokenStream> {
        match value {
            &Value::Integer(id, _) => self.node(id).map(|integer| quote!((#integer as _))),
            &Value::Real(id) | &Value::Bool(id) => self.node(id),
            Value::Data(place) => self.place(place),
            Value::Sequence(sequence) => self.place(sequence.place.as_ref()?),
            Value::List(list) => {
                let items = list
                    .items
                    .iter()
                    .map(|item| self.value(item))
                    .collect::<Option<Vec<_>>>()?;
                match list.container {
                    Container::Tuple => Some(quote!((#(#items,)*))),
                    Container::Array => Some(quote!([#(#items),*])),
                    Container::Vector => Some(quote!(__rt::SVector::<f64, _>::from([#(#items),*]))),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Notes those terms of a conjunction that parameters decide. The function need not be called elsewhere, and might not return.
    fn only_if(&mut self, condition: Id) {
        let conjunction = self.graph.reachable(&[condition], |id| {
            matches!(self.graph.node(id), Node::And(..))
        });
        let terms = conjunction
            .iter()
            .flat_map(|&id| self.graph.node(id).operands())
            .chain([condition]);
        for term in
            terms.filter(|term| *term != Graph::TRUE && conjunction.binary_search(term).is_err())
        {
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
            let (bits, powers) = (
                coefficient.get().to_bits(),
                factors.iter().map(|factor| factor.1),
            );
            quote!((f64::from_bits(#bits) #(* f64::powi(#x, #powers))*))
        }
        Node::Call(function, _) => method(function.name()),
        Node::Powf(..) => method("powf"),
        Node::Atan2(..) => method("atan2"),
        Node::Hypot(..) => method("hypot"),
        Node::Powi(..) => quote!(__rt::powi::<f64>(#(#x),*)),
        Node::Linear(constant, ref terms) => {
            let (constant, factors) = (
                Literal::i64_suffixed(constant),
                terms.iter().map(|term| term.1),
            );
            quote!((#constant) #(.wrapping_add(i64::wrapping_mul(#x, #factors)))*)
        }
        Node::Arithmetic(operation, ..) if graph.kind(id) == Kind::Integer => {
            sources::arithmetic(operation, x.first()?, x.get(1)?)
        }
        _ => return None,
    })
}

/// How an argument is passed.
#[derive(Clone, Copy, PartialEq)]
pub enum Passing {
    /// As the receiver of a method.
    Receiver,
    Borrowed,
    Owned,
}

impl<'a> Evaluator<'a> {
    /// The call that `write` makes of the arguments, if they are parameters.
    fn by_rustc(
        &mut self,
        arguments: &[(&Value<'a>, Passing)],
        local: bool,
        write: impl FnOnce(&[TokenStream]) -> TokenStream,
    ) -> Option<Value<'a>> {
        let here = self.graph.and(self.outer, self.frame.alive);
        let mut speller = Speller {
            graph: &self.graph,
            key: None,
            lengths: Vec::new(),
            tests: Vec::new(),
            bound: Vec::new(),
            local,
            budget: 2 * limits::DEPTH,
        };
        let mut spelled = Vec::new();
        for &(value, passing) in arguments {
            let quoted = self.quote(value).filter(
                |_| !matches!(value, Value::Integer(id, _) if self.graph.as_integer(*id).is_none()),
            );
            speller.local |= quoted.as_ref().is_some_and(|root| root.local);
            let tokens = quoted
                .map(|root| root.tokens)
                .or_else(|| speller.value(value))?;
            spelled.push(if passing == Passing::Borrowed {
                quote!(&#tokens)
            } else {
                tokens
            });
        }
        speller.only_if(here);
        let (
            Speller {
                key,
                lengths,
                tests,
                local,
                ..
            },
            mut call,
        ) = (speller, write(&spelled));
        if !tests.is_empty() {
            call = quote!(if #(#tests)&&* { #call } else { ::core::default::Default::default() });
        }
        let Some(key) = key else {
            return Some(self.verbatim(call, local));
        };
        self.has_guessed = true;
        let tokens = quote!(__rt::Entries([#(#lengths),*], |__key: usize| #call));
        let place = Place {
            indices: vec![key],
            ..Place::at(Root { tokens, local }).then(Step::Entry)
        };
        Some(Value::Data(Rc::new(place)))
    }

    /// A call of a function whose signature is not visible, or of the method `callee` of a `receiver`. A list is borrowed unless its
    /// length is known, and all else as the call at hand shows.
    pub(super) fn outside_call(
        &mut self,
        callee: Root,
        receiver: Option<&Value<'a>>,
        arguments: &[Value<'a>],
    ) -> Option<Value<'a>> {
        let written = match self.site {
            Expr::Call(call) => Vec::from_iter(&call.args),
            Expr::MethodCall(call) => Vec::from_iter(&call.args),
            _ => Vec::new(),
        };
        let passing = |(at, value): (usize, &Value<'a>)| match (
            written.get(at).filter(|_| written.len() == arguments.len()),
            value,
        ) {
            (Some(Expr::Reference(_)), _) => Passing::Borrowed,
            (Some(Expr::Path(name)), Value::Data(place))
                if name.path.is_ident("self") && !place.steps.is_empty() =>
            {
                Passing::Borrowed
            }
            (_, Value::Sequence(list)) if self.graph.as_integer(list.length).is_none() => {
                Passing::Borrowed
            }
            _ => Passing::Owned,
        };
        let rest = arguments
            .iter()
            .zip(arguments.iter().enumerate().map(passing));
        let all = Vec::from_iter(
            receiver
                .map(|receiver| (receiver, Passing::Receiver))
                .into_iter()
                .chain(rest),
        );
        let name = callee.tokens;
        // Such a call as it stands is made on every branch, and needs no default.
        let is_plain = all.iter().all(|(value, _)| self.quote(value).is_some());
        if is_plain {
            let roots = Vec::from_iter(all.iter().filter_map(|(value, passing)| {
                let (root, borrow) = (
                    self.quote(value)?,
                    (*passing == Passing::Borrowed).then(|| quote!(&)),
                );
                let tokens = &root.tokens;
                Some((quote!(#borrow #tokens), root.local))
            }));
            let (spelled, locals): (Vec<_>, Vec<_>) = roots.into_iter().unzip();
            return Some(self.verbatim(
                call(&name, receiver.is_some(), &spelled),
                callee.local || locals.contains(&true),
            ));
        }
        self.by_rustc(&all, callee.local, |spelled| {
            call(&name, receiver.is_some(), spelled)
        })
    }

    /// A function of the block. It is inlined, unless that fails or is long while its arguments are parameters. `path` leads to it
    /// from the macro's own block.
    pub(super) fn helper_call(
        &mut self,
        function: Function<'a>,
        path: Option<TokenStream>,
        arguments: Vec<Value<'a>>,
        generics: &[&'a syn::GenericArgument],
    ) -> Result<Value<'a>> {
        let signature = function.signature;
        let has_receiver = signature.receiver().is_some();
        let name = if has_receiver { Some(quote!()) } else { path };
        let Some(name) = name.filter(|_| arguments.iter().all(|value| self.is_fixed(value))) else {
            return self.inline(function, arguments, generics);
        };
        let passing = signature.inputs.iter().map(|input| match input {
            FnArg::Receiver(_) => Passing::Receiver,
            FnArg::Typed(input) if matches!(*input.ty, Type::Reference(_)) => Passing::Borrowed,
            FnArg::Typed(_) => Passing::Owned,
        });
        let all = Vec::from_iter(arguments.iter().zip(passing));
        let (method, turbofish) = (
            &signature.ident,
            (!generics.is_empty()).then(|| quote!(::<#(#generics),*>)),
        );
        let name = if has_receiver {
            quote!(#method #turbofish)
        } else {
            name
        };
        let has_guessed = self.has_guessed;
        let Some(verbatim) =
            self.by_rustc(&all, false, |spelled| call(&name, has_receiver, spelled))
        else {
            return self.inline(function, arguments, generics);
        };
        let (work, size) = (self.work, self.graph.size());
        if !self.opaque.contains(&std::ptr::from_ref(signature)) {
            self.has_guessed = has_guessed;
            let wanted = self.wanted.clone();
            let inlined =
                self.attempt(
                    |this| match this.inline(function, arguments.clone(), generics)? {
                        _ if this.graph.size() - size > limits::QUIET_OPERATIONS
                            && signature.inputs.len() == arguments.len() =>
                        {
                            this.fail("")
                        }
                        value => Ok(value),
                    },
                );
            if inlined.is_ok() || function.condition.is_some() || work > limits::WORK {
                return inlined;
            }
            self.opaque.push(signature);
            (self.work, self.wanted, self.has_guessed) = (work, wanted, true);
        }
        self.returned(verbatim, &signature.output)
    }

    /// Whether a value could be a parameter, at a glance.
    fn is_fixed(&self, value: &Value<'a>) -> bool {
        match *value {
            Value::Real(id) => self.graph.is_fixed(id),
            _ => true,
        }
    }
}

/// A call of the function `name`, or of that method of the first argument.
fn call(name: &TokenStream, is_method: bool, arguments: &[TokenStream]) -> TokenStream {
    match arguments {
        [receiver, rest @ ..] if is_method => quote!(#receiver.#name(#(#rest),*)),
        _ => quote!(#name(#(#arguments),*)),
    }
}
