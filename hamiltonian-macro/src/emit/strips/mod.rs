//! The loops of `Kernels::in_strips`.
//!
//! An innermost loop runs a *strip* of iterations at once, one in each lane of the type `__V`. Its [`reads`] are
//! the only place where integers meet lanes, and its [`writes`] the only place where lanes meet each other. All
//! between is the usual code. An outermost loop becomes a closure, which the runtime shares among [`threads`].

mod access;
mod columns;
mod reach;
mod reads;
mod resident;
mod rows;
mod threads;
mod writes;

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::block::{Loops, Pass, Writer};
use crate::graph::{Graph, Id, Kind, Lookup, Node, Routine, STRIP};
use crate::operations::Operations;
use writes::{Statements, Write};

/// The loop that is being written in strips.
pub struct Strip {
    pub variable: Id,
    /// Whether all its lanes are in the loop, and its rows in windows.
    pub is_quick: bool,
    /// The conditions on integers that differ between lanes, as masks.
    pub masks: HashMap<Id, Ident>,
    /// The integers that have been worked out for each lane.
    pub integers: HashMap<Id, Ident>,
}

impl Writer<'_> {
    /// Whether the node is a real or a mask with a value for each lane.
    pub(super) fn is_in_lanes(&self, id: Id) -> bool {
        matches!(self.graph.kind(id), Kind::Real | Kind::Mask) && self.varies(id)
    }

    /// Whether the node differs between the iterations of a strip.
    fn varies(&self, id: Id) -> bool {
        (self.strip.as_ref())
            .is_some_and(|strip| self.graph.variables(id).contains(&strip.variable))
    }

    /// A real or a condition as an operand in lanes. An integer stays as it is.
    pub(super) fn in_lanes(&self, id: Id) -> TokenStream {
        let operand = self.operand(id);
        match (
            self.graph.kind(id),
            self.strip.as_ref().and_then(|strip| strip.masks.get(&id)),
        ) {
            (_, Some(mask)) => quote!(#mask),
            (Kind::Integer | Kind::Typed, _) => operand,
            _ if self.varies(id) => operand,
            (Kind::Real, _) => quote!(__V::from(#operand)),
            (Kind::Flag | Kind::Mask, _) => quote!(__rt::mask::<__V>(#operand)),
        }
    }

    /// One loop, at any depth.
    pub(super) fn pass_in_strips(&mut self, variable: Id, pass: &Pass) -> TokenStream {
        let (terms, writes) = (self.terms(pass), self.writes_in_strips(variable, pass));
        let sums: Vec<_> = terms.iter().map(|_| self.fresh("sum")).collect();
        let code = if self.open.is_empty() {
            let totals = self.outermost(variable, pass, writes);
            quote!(let [#(#sums),*]: [f64; _] = { #totals };)
        } else {
            let count = self.operand(self.graph.count_of(variable));
            let body = match writes {
                None => self.one_by_one(variable, pass),
                Some(writes) if self.has_one_body(variable) => {
                    self.strips(variable, &terms, &writes)
                }
                Some(writes) => {
                    let (short, long) = (
                        self.one_by_one(variable, pass),
                        self.strips(variable, &terms, &writes),
                    );
                    quote!(if __range.end < __rt::SHORTEST_STRIP { #short } else { #long })
                }
            };
            quote!(let [#(#sums),*]: [f64; _] = { let __range = 0..__rt::count(#count); #body };)
        };
        self.names.extend(pass.sums.iter().copied().zip(sums));
        code
    }

    /// The writes of a loop, if it is to run in strips.
    fn writes_in_strips(&mut self, variable: Id, pass: &Pass) -> Option<Vec<Write>> {
        let roots = pass.roots(&self.terms(pass));
        let is_innermost = (pass.effects.iter())
            .all(|effect| effect.loops.last() == Some(&variable))
            && !(self.needed(&roots).into_iter()).any(|id| self.bars_strips(id, variable));
        let writes = is_innermost.then(|| self.writes(variable, &pass.effects))?;
        // Rows that are added one by one take longer than plain arithmetic saves in lanes.
        let is_apart = |write: &Write| write.cluster.follows == Graph::FALSE;
        let is_plain = Operations::of(self.graph, &Routine::returning(roots)).is_plain();
        (!(is_plain && writes.iter().any(is_apart))).then_some(writes)
    }

    /// Whether the node is a loop of its own, or has no form in lanes.
    fn bars_strips(&self, id: Id, variable: Id) -> bool {
        match *self.graph.node(id) {
            Node::Sum(..) | Node::Scan(..) | Node::First(..) | Node::History(..) => {
                !self.is_given(id)
            }
            Node::Tabulated(_, ref orders, ref operands) => (operands[orders.len()..].iter())
                .any(|&at| self.graph.variables(at).contains(&variable)),
            Node::Powi(_, k) => self.graph.variables(k).contains(&variable),
            _ => false,
        }
    }

    /// Such a loop adds its terms strictly in order, so that the candidates which add nothing change nothing.
    fn is_over_partners(&self, variable: Id) -> bool {
        matches!(
            self.graph.node(self.graph.count_of(variable)),
            Node::Near(Lookup::Count, ..)
        )
    }

    /// Whether the loop has neither a quick strip nor a form for few iterations.
    fn has_one_body(&self, variable: Id) -> bool {
        self.loops == Loops::InPlainStrips || self.is_over_partners(variable)
    }

    /// The iterations in `__range` without lanes, as a block whose value is their sums.
    fn one_by_one(&mut self, variable: Id, pass: &Pass) -> TokenStream {
        let terms = self.terms(pass);
        let sums: Vec<_> = terms.iter().map(|_| self.fresh("sum")).collect();
        let (name, body, terms) = self.inside(variable, |this, name| {
            let body = this.block(&terms, &pass.effects);
            (
                name,
                body,
                Vec::from_iter(terms.iter().map(|&term| this.operand(term))),
            )
        });
        quote! {
            #(let mut #sums = 0f64;)*
            for #name in __range.start as i64..__range.end as i64 {
                #body
                #(#sums += #terms;)*
            }
            [#(#sums),*]
        }
    }

    /// The same in strips. The variable stands for the first iteration of each.
    fn strips(&mut self, variable: Id, terms: &[Id], writes: &[Write]) -> TokenStream {
        let sums: Vec<_> = terms.iter().map(|_| self.fresh("sum")).collect();
        let is_ordered = self.is_over_partners(variable);
        let (zero, totals) = match is_ordered {
            true => (quote!(0f64), quote!(#(#sums),*)),
            false => (quote!(__V::from(0f64)), quote!(#(__V::total(#sums)),*)),
        };
        self.inside(variable, |this, first| {
            let quick = (!this.has_one_body(variable)).then(|| {
                let strip = this.strip(variable, true, (terms, &sums), writes);
                quote! {
                    while #first + #STRIP <= __range.end as i64 { #strip }
                    if #first >= __range.end as i64 { break; }
                }
            });
            let any = this.strip(variable, false, (terms, &sums), writes);
            let (before, after) = this.around_strips(writes);
            quote! {
                #(let mut #sums = #zero;)*
                #before
                let mut #first = __range.start as i64;
                while #first < __range.end as i64 { #quick #any }
                #after
                [#totals]
            }
        })
    }

    /// One strip, which adds its `terms` to the `sums`.
    fn strip(
        &mut self,
        variable: Id,
        is_quick: bool,
        (terms, sums): (&[Id], &[Ident]),
        writes: &[Write],
    ) -> TokenStream {
        let values: Vec<_> = terms
            .iter()
            .copied()
            .chain(writes::values(writes))
            .collect();
        let names: Vec<_> = values.iter().map(|_| self.fresh("y")).collect();
        let ((addends, written), first) = (names.split_at(terms.len()), self.operand(variable));
        let outside = self.names.clone();
        self.strip = Some(Strip {
            variable,
            is_quick,
            masks: HashMap::new(),
            integers: HashMap::new(),
        });
        let reads = self.reads(&values);
        let Statements {
            accesses,
            mut each_strip,
            mut each_lane,
        } = self.write(variable, writes, written);
        let body = self.block(&values, &[]);
        let values = values.iter().map(|&id| self.in_lanes(id));
        let mut values = quote!([#(#values),*]);
        (self.strip, self.names) = (None, outside);

        if !is_quick {
            values = quote!(__rt::living(__range.end.saturating_sub(#first as usize), #values));
        }
        match self.is_over_partners(variable) {
            true => each_lane.extend(quote!(#(#sums += __V::lane(&#addends, __lane);)*)),
            false => each_strip.extend(quote!(#(#sums += #addends;)*)),
        }
        let each_lane =
            (!each_lane.is_empty()).then(|| quote!(for __lane in 0..__rt::STRIP { #each_lane }));
        quote! {
            #reads
            #accesses
            #body
            let [#(#names),*]: [__V; _] = #values;
            #each_strip
            #each_lane
            #first += #STRIP;
        }
    }
}
