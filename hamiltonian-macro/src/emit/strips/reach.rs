//! Where a block of an outermost loop's iterations can write, by interval arithmetic at run time.

use std::collections::HashMap;

use hamiltonian_compiler::graph::{Action, Id, Node, Operation, Side};
use hamiltonian_compiler::schedule::Pass;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Strips;
use crate::sources::index;

/// The bounds that have been named.
struct Bounds {
    variable: Id,
    names: HashMap<Id, Ident>,
    code: TokenStream,
    /// Those that come from one pass over the block.
    scanned: Vec<Id>,
}

impl Strips<'_, '_> {
    /// The runtime's `Reach` of the loop, if it has no sums and its indices can be bounded.
    pub(super) fn reach(&mut self, pass: &Pass) -> Option<TokenStream> {
        let variable = pass.variable;
        if !pass.terms.is_empty() {
            return None;
        }
        let mut bounds = Bounds {
            variable,
            names: HashMap::new(),
            code: TokenStream::new(),
            scanned: Vec::new(),
        };
        let mut writes = Side::BOTH.map(|_| Vec::new());
        for effect in &pass.effects {
            let Action::Add(side, at, _) = effect.action else {
                return None;
            };
            writes[side as usize].push(self.bounds(at, &mut bounds)?);
        }
        let scan = (!bounds.scanned.is_empty()).then(|| {
            self.inside(variable, |this, name| {
                let (body, values) = this.piece(&bounds.scanned, &[]);
                quote!(let __scanned = __block.scan(#[inline(always)] |#name: i64| { #body [#(#values),*] });)
            })
        });
        let (code, [in_p, in_q]) = (bounds.code, writes);
        Some(quote! {
            &|__block: __rt::Bounds| {
                #scan
                #code
                [__rt::Bounds::NONE #(.join(#in_p))*, __rt::Bounds::NONE #(.join(#in_q))*]
            }
        })
    }

    fn bounds(&mut self, id: Id, known: &mut Bounds) -> Option<Ident> {
        if let Some(name) = known.names.get(&id) {
            return Some(name.clone());
        }
        let (value, name) = (
            self.bounds_expression(id, known)?,
            self.printer.fresh("bounds"),
        );
        known.code.extend(quote!(let #name = #value;));
        known.names.insert(id, name.clone());
        Some(name)
    }

    /// What reads only the outer variable, and would get loose bounds or none, is worked out for each iteration.
    fn bounds_expression(&mut self, id: Id, known: &mut Bounds) -> Option<TokenStream> {
        let variable = known.variable;
        if self.scheduler.is_local(id) {
            let value = self.alone(id);
            return Some(quote!(__rt::Bounds::at(#value)));
        }
        let is_outer = self.scheduler.graph.variables(id) == [variable];
        let (method, a, b) = match self.scheduler.graph.node(id).clone() {
            Node::Variable(..) if id == variable => return Some(quote!(__block)),
            Node::Variable(_, count) => {
                let count = self.bounds(count, known)?;
                return Some(quote!(#count.below()));
            }
            Node::Linear(constant, terms) => {
                let mut sum = quote!(__rt::Bounds::at(#constant));
                for (atom, k) in terms {
                    let atom = self.bounds(atom, known)?;
                    sum.extend(quote!(.plus(#atom.times(__rt::Bounds::at(#k)))));
                }
                return Some(sum);
            }
            Node::Arithmetic(Operation::Add, a, b) => (quote!(plus), a, b),
            Node::Arithmetic(Operation::Mul, a, b) => (quote!(times), a, b),
            Node::Arithmetic(Operation::Div, a, b) => (quote!(over), a, b),
            Node::Arithmetic(Operation::Min, a, b) => (quote!(least), a, b),
            Node::Arithmetic(Operation::Max, a, b) => (quote!(greatest), a, b),
            Node::Arithmetic(Operation::Rem | Operation::RemEuclid, a, b) => (quote!(modulo), a, b),
            Node::Near(..) => return None,
            _ if is_outer => {
                let place = index(known.scanned.len());
                known.scanned.push(id);
                return Some(quote!(__scanned[#place]));
            }
            Node::Arithmetic(Operation::And, a, b) => (quote!(masked), a, b),
            Node::Select(_, a, b) => (quote!(join), a, b),
            _ => return None,
        };
        let (a, b) = (self.bounds(a, known)?, self.bounds(b, known)?);
        Some(quote!(#a.#method(#b)))
    }
}
