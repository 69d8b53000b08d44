//! Calls on parameters whose arguments the macro cannot follow, such as closures, texts and structs.
//!
//! Such a call is handed to rustc as the user wrote it, behind a `let` for each variable that it reads.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{Expr, Ident, ItemImpl, Result};

use super::Evaluator;
use super::operators::assigned_operator;
use super::scope::{Frame, Variable};
use super::spelling::Speller;
use super::value::Value;
use crate::graph::{Id, Node};

/// The most closures that one call can reach through variables.
const CLOSURES: usize = 8;
/// The most characters in the value of a variable.
const LONGEST: usize = 4000;

/// What an expression does with its surroundings.
#[derive(Default)]
struct Uses {
    names: Vec<Ident>,
    /// Whether it may change a variable, and whether it may jump out of itself.
    assigns: bool,
    jumps: bool,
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
                _ => {}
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
            Expr::Macro(call) => {
                self.assigns = true;
                self.tokens(call.mac.tokens.clone());
            }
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
    pub(super) fn or_as_written(
        &mut self,
        call: &'a Expr,
        evaluate: impl FnOnce(&mut Self) -> Result<Value<'a>>,
    ) -> Result<Value<'a>> {
        let is_closure = self.system.energy.function.owner.is_none();
        let spell = |this: &Self, speller: &mut Speller| {
            let Frame {
                owner, variables, ..
            } = &this.frame;
            this.transcript(call, (*owner, variables), speller, &mut { CLOSURES })
        };
        if spell(self, &mut Speller::new(&self.graph, is_closure)).is_none() {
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
        (!uses.jumps && !self.program.scopes.has_part_in(expr)).then_some(())?;
        for (k, name) in uses.names.iter().enumerate() {
            let Some(at) = self.position_in(variables, name) else {
                continue;
            };
            let Variable { mutable, value, .. } = &variables[at];
            let is_number = matches!(value, Value::Real(_) | Value::Integer(..) | Value::Bool(_));
            (!mutable || is_number && !uses.assigns).then_some(())?;
            if !uses.names[..k].contains(name) {
                bindings.push((name, self.binding(value, speller, budget)?));
            }
        }
        // Transcripts of transcripts must not grow without end.
        (bindings
            .iter()
            .all(|(_, value)| value.to_string().len() <= LONGEST))
        .then_some(())?;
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
            Value::Integer(id, is_unsigned) => {
                // Only literals and their ranges are sure to fit the type that Rust would give them.
                let is_read = |id: &Id| matches!(self.graph.node(*id), Node::Integer(..));
                let ty = match (
                    is_unsigned,
                    self.graph.reachable(&[id], |_| true).iter().any(is_read),
                ) {
                    (true, _) => quote!(usize),
                    (_, true) => quote!(i64),
                    _ => quote!(i32),
                };
                (self.quote(value).map(|root| root.tokens)).or_else(|| {
                    speller
                        .value(value)
                        .map(|x| quote!({ let __n: #ty = #x; __n }))
                })
            }
            Value::Data(_) | Value::Sequence(_) if !value.has_twin() && !value.is_vector() => {
                let is_stored = !matches!(value, Value::Data(place) if place.steps.is_empty() && place.definition.is_none());
                let borrow = is_stored.then(|| quote!(&));
                speller.value(value).map(|place| quote!(#borrow #place))
            }
            _ => (self.quote(value).map(|root| root.tokens)).or_else(|| speller.value(value)),
        }
    }
}
