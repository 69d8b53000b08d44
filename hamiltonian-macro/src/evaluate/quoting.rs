//! Data and the operations on it, as the Rust that the user wrote.

use hamiltonian_compiler::graph::{Node, Reading};
use proc_macro2::Literal;
use quote::quote;

use super::Evaluator;
use super::value::{Operator, Value};
use crate::definitions::Container;
use crate::limits;
use crate::sources::{self, Root, Source, Step};

/// The expression for a path, if it cannot panic.
pub fn quote_path(root: &Root, steps: &[Step]) -> Option<Root> {
    let is_sure = |step: &Step| matches!(step, Step::Field(_) | Step::Accessor(..));
    steps.iter().all(is_sure).then(|| {
        let source = Source::new(root.clone(), steps.to_vec(), Reading::Real);
        let (tokens, _) = sources::path(&source, &[]);
        Root { tokens, ..*root }
    })
}

impl<'a> Evaluator<'a> {
    /// Rust for a value that depends on neither the state nor a loop, if it is short.
    pub fn quote(&self, value: &Value<'a>) -> Option<Root> {
        self.quote_within(value, &mut (limits::DEPTH * 2))
    }

    fn quote_within(&self, value: &Value<'a>, budget: &mut usize) -> Option<Root> {
        *budget = budget.checked_sub(1)?;
        let constant = |literal: Literal| Some(Root::global(quote!((#literal))));
        let stored = |source| {
            let source: &Source = &self.sources[source];
            quote_path(&source.root, &source.steps)
        };
        let mut all = |values: &[Value<'a>]| {
            let (mut parts, mut local) = (Vec::new(), false);
            for value in values {
                let root = self.quote_within(value, budget)?;
                local |= root.local;
                parts.push(root.tokens);
            }
            Some((parts, local))
        };
        match value {
            Value::Data(place) => {
                let root = quote_path(&place.root, &place.steps)?;
                *budget = budget.checked_sub(root.tokens.to_string().len() / 16)?;
                Some(root)
            }
            &Value::Real(id) => match *self.graph.node(self.graph.simple(id)) {
                Node::Number(x) if x.get().is_finite() => constant(Literal::f64_suffixed(x.get())),
                Node::Parameter(source) => stored(source),
                _ => None,
            },
            Value::Integer(integer) => match (integer.source, integer.typed) {
                (Some(source), _) => stored(source),
                (_, None) => constant(Literal::i64_unsuffixed(
                    self.graph.as_integer(integer.plain)?,
                )),
                _ => None,
            },
            Value::List(list) if list.container == Container::Tuple => {
                let (parts, local) = all(&list.items)?;
                let tokens = quote!((#(#parts,)*));
                Some(Root { tokens, local })
            }
            Value::Deferred(deferred) => {
                let (parts, local) = all(&deferred.operands)?;
                let (first, rest) = parts.split_first()?;
                let tokens = match &deferred.operator {
                    Operator::Binary(op) => quote!((#first #op #(#rest)*)),
                    Operator::Neg => quote!((-#first)),
                    Operator::Not => quote!((!#first)),
                    Operator::Method(name) => quote!(#first.#name(#(#rest),*)),
                    Operator::Choice(_) => return None,
                };
                Some(Root { tokens, local })
            }
            _ => None,
        }
    }
}
