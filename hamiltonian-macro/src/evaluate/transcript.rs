//! Calls on parameters whose arguments the macro cannot follow, such as closures, texts and structs.
//!
//! Such a call is handed to rustc as the user wrote it, behind a `let` for each variable that it reads.

use std::borrow::Cow;

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprCall, ExprMethodCall, Ident, ItemImpl};

use super::integers::Type;
use super::operators::assigned_operator;
use super::scope::Variable;
use super::spelling::Speller;
use super::value::Value;
use super::{Evaluator, Outcome, Task};

/// The most closures that one call can reach through variables.
const CLOSURES: usize = 8;
/// The most characters in the value of a variable.
const LONGEST: usize = 4000;

/// What an expression does with its surroundings.
#[derive(Default)]
struct Uses {
    /// The names that it reads as values, and those that it may read where no `let` could stand for them.
    names: Vec<Ident>,
    others: Vec<Ident>,
    /// Whether it may change a variable, jump out of itself, or read names from a text.
    assigns: bool,
    jumps: bool,
    formats: bool,
}

impl Uses {
    fn of(expr: &Expr) -> Uses {
        let mut uses = Uses::default();
        uses.visit_expr(expr);
        uses
    }

    fn tokens(&mut self, tokens: TokenStream) {
        for token in tokens {
            match token {
                TokenTree::Ident(name) => self.names.push(name),
                TokenTree::Group(group) => self.tokens(group.stream()),
                TokenTree::Literal(text) => self.formats |= text.to_string().contains('{'),
                TokenTree::Punct(_) => {}
            }
        }
    }
}

impl Visit<'_> for Uses {
    fn visit_expr(&mut self, expr: &Expr) {
        let jumps = self.jumps;
        visit::visit_expr(self, expr);
        match expr {
            Expr::Path(path) => self.names.extend(path.path.get_ident().cloned()),
            Expr::Assign(_) => self.assigns = true,
            Expr::Binary(binary) => self.assigns |= assigned_operator(binary.op).is_some(),
            Expr::Reference(reference) => self.assigns |= reference.mutability.is_some(),
            Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) | Expr::Try(_) => {
                self.jumps = true
            }
            Expr::Closure(_) => self.jumps = jumps,
            _ => {}
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.assigns = true;
        self.tokens(call.tokens.clone());
    }

    fn visit_type_path(&mut self, ty: &syn::TypePath) {
        self.others.extend(ty.path.get_ident().cloned());
        visit::visit_type_path(self, ty);
    }
}

/// Casts an integer variable, whose own type is lost, wherever that type does not matter: as a whole index or argument, and
/// before `as f64`.
struct Casts<'n> {
    name: &'n Ident,
    count: usize,
}

impl Casts<'_> {
    fn cast(&mut self, expr: &mut Expr, ty: TokenStream) {
        if matches!(expr, Expr::Path(path) if path.path.is_ident(self.name)) {
            (*expr, self.count) = (Expr::Verbatim(quote!((#expr as #ty))), self.count + 1);
        }
    }
}

impl VisitMut for Casts<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        visit_mut::visit_expr_mut(self, expr);
        match expr {
            Expr::Index(entry) => self.cast(&mut entry.index, quote!(usize)),
            Expr::Cast(cast) if cast.ty.to_token_stream().to_string() == "f64" => {
                self.cast(&mut cast.expr, quote!(f64))
            }
            Expr::Call(ExprCall { args, .. }) | Expr::MethodCall(ExprMethodCall { args, .. }) => {
                args.iter_mut()
                    .for_each(|argument| self.cast(argument, quote!(_)));
            }
            _ => {}
        }
    }
}

/// The `tokens` with a plain name for `self`, and this `owner` for `Self`.
fn renamed(tokens: TokenStream, owner: &TokenStream) -> TokenStream {
    let rename = |token: TokenTree| match token {
        TokenTree::Ident(word) if word == "self" => quote!(__this),
        TokenTree::Ident(word) if word == "Self" => quote!(<#owner>),
        TokenTree::Group(group) => {
            Group::new(group.delimiter(), renamed(group.stream(), owner)).into_token_stream()
        }
        other => other.into(),
    };
    tokens.into_iter().map(rename).collect()
}

impl<'a> Evaluator<'a> {
    /// The value of the `call`: from `evaluate`, or if that fails and the call reads only parameters, from rustc.
    pub fn or_as_written(&mut self, call: &'a Expr, evaluate: impl Task<'a>) -> Outcome<'a> {
        let is_closure = self.is_in_closure();
        let spell = |this: &Self, speller: &mut Speller| {
            let surroundings = (this.frame.owner, &this.frame.variables[..]);
            this.transcript(call, surroundings, speller, &mut { CLOSURES })
        };
        let mut trial = Speller::new(&self.graph, &self.sources, is_closure);
        if spell(self, &mut trial).is_none() {
            return evaluate(self);
        }
        self.attempt(evaluate)
            .or_else(|error| match self.wanted.is_some() || self.is_exhausted() {
                true => Err(error),
                false => self.spelled(is_closure, spell).ok_or(error),
            })
    }

    /// `expr` in a block that defines what it reads among the `variables`. A closure among them uses up the `budget`.
    fn transcript(
        &self,
        expr: &Expr,
        (owner, variables): (Option<&ItemImpl>, &[Variable<'a>]),
        speller: &mut Speller,
        budget: &mut usize,
    ) -> Option<TokenStream> {
        let (uses, mut bindings) = (Uses::of(expr), Vec::new());
        let is_variable = |name: &Ident| self.position_in(variables, name).is_some();
        let is_closed = !uses.jumps && !uses.formats && !uses.others.iter().any(is_variable);
        (is_closed && !self.definitions.scopes.has_part_in(expr)).then_some(())?;
        let mut expr = Cow::Borrowed(expr);
        for (k, name) in uses.names.iter().enumerate() {
            let is_new = !uses.names[..k].contains(name);
            let Some(at) = self.position_in(variables, name).filter(|_| is_new) else {
                continue;
            };
            let Variable { mutable, value, .. } = &variables[at];
            let is_number = matches!(value, Value::Real(_) | Value::Integer(..) | Value::Bool(_));
            let is_constant = name.to_string().starts_with(char::is_uppercase);
            (!is_constant && (!mutable || is_number && !uses.assigns)).then_some(())?;
            bindings.push((name, self.binding(value, speller, budget)?));
            if let Value::Integer(..) = value {
                let mut casts = Casts { name, count: 0 };
                casts.visit_expr_mut(expr.to_mut());
                (casts.count == uses.names.iter().filter(|other| *other == name).count())
                    .then_some(())?;
            }
        }
        // Transcripts of transcripts must not grow without end.
        let is_short = |(_, value): &(_, TokenStream)| value.to_string().len() <= LONGEST;
        bindings.iter().all(is_short).then_some(())?;
        let owner = owner.map(|block| &block.self_ty).to_token_stream();
        let (names, values): (Vec<_>, Vec<_>) = bindings.into_iter().unzip();
        let [names, expr] =
            [quote!((#(#names,)*)), expr.to_token_stream()].map(|code| renamed(code, &owner));
        Some(quote!({ let #names = (#(#values,)*); #expr }))
    }

    /// The value of a variable. Its type is lost, so what is stored is borrowed, but for numbers and matrices.
    fn binding(
        &self,
        value: &Value<'a>,
        speller: &mut Speller,
        budget: &mut usize,
    ) -> Option<TokenStream> {
        match *value {
            Value::Closure(ref closure) => {
                *budget = budget.checked_sub(1)?;
                let syntax = Expr::Closure(syn::ExprClosure {
                    capture: Some(Default::default()),
                    ..closure.syntax.clone()
                });
                self.transcript(&syntax, (closure.owner, &closure.captured), speller, budget)
            }
            Value::Function(path) => self.root(path).ok().map(|root| root.tokens),
            Value::Integer(integer) => {
                let ty = match integer.ty {
                    Type::Known(known) if !known.is_signed => quote!(u128),
                    _ => quote!(i128),
                };
                let x = speller.value(value)?;
                Some(quote!(::core::convert::identity::<#ty>(#x)))
            }
            Value::Real(_) | Value::Bool(_) => speller.value(value),
            Value::List(ref list) => speller
                .value(value)
                .filter(|_| list.items.iter().all(|item| matches!(item, Value::Real(_)))),
            Value::Data(_) | Value::Sequence(_) if !value.has_twin() && !value.is_vector() => {
                let is_stored = !matches!(value, Value::Data(place) if place.steps.is_empty() && place.definition.is_none());
                let borrow = is_stored.then(|| quote!(&));
                speller.value(value).map(|place| quote!(#borrow #place))
            }
            _ => (self.quote(value).map(|root| root.tokens)).or_else(|| speller.value(value)),
        }
    }
}
