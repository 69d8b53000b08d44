//! The loop of a short chain, with each of its strips written out, so that every index is a constant.

use proc_macro2::TokenStream;
use quote::quote;

use super::super::block::{Pass, Writer};
use crate::graph::{Array, Id, Node, STRIP, Side};
use crate::limits::SMALL_LENGTH;

impl Writer<'_> {
    /// The loop, if it is short and innermost, and adds only to rows that follow each other.
    pub(in super::super) fn resident(&mut self, variable: Id, pass: &Pass) -> Option<TokenStream> {
        let count = self.graph.as_integer(self.graph.count_of(variable))?;
        let is_short = (0..=SMALL_LENGTH as i64).contains(&count) && self.open.is_empty();
        let writes = self.writes_in_strips(variable, pass).filter(|_| is_short)?;
        if !writes.iter().all(|write| write.cluster.is_linear) {
            return None;
        }
        let (terms, end) = (self.terms(pass), count as usize);
        let sums: Vec<_> = terms.iter().map(|_| self.fresh("sum")).collect();
        let clear = self.clear(|side| writes.iter().any(|write| write.side == side));
        // What is carried past the end needs strips of its own.
        let reach = writes
            .iter()
            .map(|write| write.carries.len().div_ceil(write.cluster.width))
            .max();
        let strips = (end + reach.unwrap_or(0)).div_ceil(STRIP as usize);
        let nodes = self.needed(&pass.roots(&terms));
        let is_read = |&array: &Array| {
            (nodes.iter())
                .any(|&id| matches!(*self.graph.node(id), Node::Load(list, _) if list == array))
        };
        let lists = Side::BOTH.map(Array::State).into_iter().filter(is_read);
        let (lists, length) = (
            Vec::from_iter(lists.map(|array| self.array(array))),
            self.length,
        );
        let code = self.inside(variable, |this, first| {
            let (before, _) = this.around_strips(&writes);
            let strips = vec![this.strip(variable, false, (&terms, &sums), &writes); strips];
            quote! {
                let (__range, mut #first) = (0..#end, 0i64);
                #(let mut #sums = __V::from(0f64);)*
                #(let #lists = &__rt::in_pieces::<__V, #length>(#lists);)*
                #before
                #({ #strips })*
                let _ = (#first, __range);
            }
        });
        self.names
            .extend(pass.sums.iter().copied().zip(sums.iter().cloned()));
        Some(quote!(#clear let [#(#sums),*]: [f64; _] = { #code [#(__V::total(#sums)),*] };))
    }
}
