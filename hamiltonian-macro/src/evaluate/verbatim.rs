//! Calls that are left to rustc, because their arguments are parameters. The function can then be any Rust.
//!
//! Arguments may also follow one index of a loop. The call then becomes a list of parameters, with an entry for each index.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, FnArg, GenericArgument, Type};

use super::spelling::Speller;
use super::value::{Place, Value};
use super::{Evaluator, Outcome};
use crate::definitions::{Function, IntegerType, type_ident};
use crate::limits;
use crate::sources::{Root, Step};

/// How an argument is passed.
#[derive(Clone, Copy)]
enum Passing {
    Borrowed,
    /// By a signature that takes `&Vec`, which a list of single values must then become.
    BorrowedVec,
    /// By a signature that shows it to be moved.
    Owned,
    OwnedVec,
    AsWritten,
}

impl Passing {
    fn of(input: &FnArg) -> Passing {
        let is_vec = |ty| type_ident(ty).is_some_and(|name| name == "Vec");
        let FnArg::Typed(input) = input else {
            return Passing::AsWritten;
        };
        match &*input.ty {
            Type::Reference(reference) if is_vec(&reference.elem) => Passing::BorrowedVec,
            Type::Reference(_) => Passing::Borrowed,
            ty if is_vec(ty) => Passing::OwnedVec,
            _ => Passing::Owned,
        }
    }

    /// The argument, whose `value` has these `tokens`.
    fn pass(self, value: &Value, tokens: &TokenStream) -> TokenStream {
        use Passing::*;
        let borrow = matches!(self, Borrowed | BorrowedVec).then(|| quote!(&));
        match (value, self) {
            (Value::List(_) | Value::Sequence(_), BorrowedVec | OwnedVec) => {
                quote!(#borrow #tokens.to_vec())
            }
            // The `clone` that the user has written is lost.
            (Value::Data(place), Owned | OwnedVec) if !place.steps.is_empty() => {
                quote!(::core::clone::Clone::clone(&#tokens))
            }
            _ => quote!(#borrow #tokens),
        }
    }
}

type Argument<'v, 'a> = (&'v Value<'a>, Passing);

/// A function, or a method of the first argument.
struct Callee {
    name: Root,
    is_method: bool,
}

impl Callee {
    fn call(&self, arguments: &[Argument], spelled: &[TokenStream]) -> TokenStream {
        let pairs = arguments.iter().zip(spelled);
        let passed = pairs.map(|((value, passing), tokens)| passing.pass(value, tokens));
        match (&self.name.tokens, &Vec::from_iter(passed)[..]) {
            (name, [receiver, rest @ ..]) if self.is_method => quote!(#receiver.#name(#(#rest),*)),
            (name, all) => quote!(#name(#(#all),*)),
        }
    }
}

impl<'a> Evaluator<'a> {
    /// The call, if its arguments are parameters.
    fn by_rustc(&mut self, callee: &Callee, arguments: &[Argument<'_, 'a>]) -> Option<Value<'a>> {
        self.spelled(callee.name.local, |this, speller| {
            let mut spelled = Vec::new();
            for &(value, _) in arguments {
                // An integer that is read has lost its type, unless it is a literal.
                let is_read = matches!(value, Value::Integer(integer) if integer.source.is_some());
                let quoted = this.quote(value).filter(|_| !is_read);
                speller.local |= quoted.as_ref().is_some_and(|root| root.local);
                let quoted = quoted.map(|root| root.tokens);
                spelled.push(quoted.or_else(|| speller.value(value))?);
            }
            Some(callee.call(arguments, &spelled))
        })
    }

    /// The value of the code that `spell` writes, which may be `local`. It runs only on those branches that the parameters lead to.
    pub fn spelled(
        &mut self,
        local: bool,
        spell: impl FnOnce(&Self, &mut Speller) -> Option<TokenStream>,
    ) -> Option<Value<'a>> {
        let here = self.here();
        let mut speller = Speller::new(&self.graph, &self.sources, local);
        let mut call = spell(self, &mut speller)?;
        speller.only_if(here);
        let (lengths, tests, local) = (speller.lengths, speller.tests, speller.local);
        if !tests.is_empty() {
            call = quote!(if #(#tests)&&* { #call } else { ::core::default::Default::default() });
        }
        let Some(key) = speller.key else {
            return Some(self.verbatim(call, local));
        };
        let tokens = quote!(__rt::Entries([#(#lengths),*], |__key: usize| #call));
        let mut place = Place::at(Root { tokens, local }).then(Step::Entry);
        place.indices.push(key);
        Some(place.into())
    }

    /// A call of a function whose signature is not visible, or of the method `name` of a `receiver`. A list is borrowed unless its
    /// length is known, and all else as the call at hand shows.
    pub fn outside_call(
        &mut self,
        name: Root,
        receiver: Option<&Value<'a>>,
        arguments: &[Value<'a>],
    ) -> Option<Value<'a>> {
        for argument in arguments {
            if let Value::Integer(integer) = argument {
                self.types.widen(integer.ty, IntegerType::I64);
            }
        }
        let written = match self.site {
            Expr::Call(call) if call.args.len() == arguments.len() => Vec::from_iter(&call.args),
            Expr::MethodCall(call) if call.args.len() == arguments.len() => {
                Vec::from_iter(&call.args)
            }
            _ => Vec::new(),
        };
        let is_borrowed = |at: usize, value: &Value<'a>| match (written.get(at), value) {
            (Some(Expr::Reference(_)), _) => true,
            (Some(Expr::Path(name)), Value::Data(place)) => {
                name.path.is_ident("self") && !place.steps.is_empty()
            }
            (_, Value::Sequence(list)) => self.graph.as_integer(list.length).is_none(),
            _ => false,
        };
        let mut all = Vec::from_iter(receiver.map(|receiver| (receiver, Passing::AsWritten)));
        for (at, value) in arguments.iter().enumerate() {
            all.push(match is_borrowed(at, value) {
                true => (value, Passing::Borrowed),
                false => (value, Passing::AsWritten),
            });
        }
        let is_method = receiver.is_some();
        let callee = Callee { name, is_method };
        // On fields and constants as they stand it is made on every branch, and so may return a type that has no default.
        let roots = all.iter().map(|(value, _)| self.quote(value));
        let Some(roots) = roots.collect::<Option<Vec<_>>>() else {
            return self.by_rustc(&callee, &all);
        };
        let local = roots.iter().chain([&callee.name]).any(|root| root.local);
        let spelled = Vec::from_iter(roots.into_iter().map(|root| root.tokens));
        Some(self.verbatim(callee.call(&all, &spelled), local))
    }

    /// A function of the block. It is inlined, unless that fails, is long or is doubtful while its arguments are parameters. `path` leads to it
    /// from the macro's own block.
    pub fn helper_call(
        &mut self,
        function: Function<'a>,
        path: Option<TokenStream>,
        arguments: Vec<Value<'a>>,
        generics: &[&'a GenericArgument],
    ) -> Outcome<'a> {
        let signature = function.signature;
        let method = self.definitions.scopes.method(function);
        let is_method = signature.receiver().is_some();
        let turbofish = (!generics.is_empty()).then(|| quote!(::<#(#generics),*>));
        let moves = |value: &Value| matches!(*value, Value::Real(id) if !self.graph.is_fixed(id));
        let name = (is_method.then(|| quote!(#method #turbofish)).or(path))
            .filter(|_| !arguments.iter().any(moves));
        let passings = signature.inputs.iter().map(Passing::of);
        let all = Vec::from_iter(arguments.iter().zip(passings));
        let name = name.map(Root::global);
        let callee = name.map(|name| Callee { name, is_method });
        let Some(verbatim) = callee.and_then(|callee| self.by_rustc(&callee, &all)) else {
            return self.inline(function, arguments, generics);
        };
        if !self.opaque.contains(&std::ptr::from_ref(signature)) {
            let (work, size, wanted) = (self.work, self.graph.size(), self.wanted.clone());
            let doubts = self.doubts;
            let inlined = self.attempt(|this| {
                let value = this.inline(function, arguments, generics)?;
                let is_long = this.graph.size() - size > limits::QUIET_OPERATIONS;
                match is_long || matches!(value, Value::Real(_)) && this.doubts > doubts {
                    true => this.fail("this function is long, or may have another type"),
                    false => Ok(value),
                }
            });
            if inlined.is_ok() || function.condition.is_some() || work > limits::WORK {
                return inlined;
            }
            self.opaque.push(signature);
            (self.work, self.wanted) = (work, wanted);
        }
        self.returned(verbatim, &signature.output)
    }
}
