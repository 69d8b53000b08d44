//! The candidate pairs that a routine runs over.

use proc_macro2::TokenStream;
use quote::quote;

use super::block::Writer;
use crate::graph::{Graph, Id, Lookup, Neighbourhood, Node, Routine};
use crate::sources;

/// Where candidates come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Candidates {
    /// The list that the `Cutoff` keeps for the present q.
    Listed,
    /// All pairs, for a routine that has no q or must visit the same pairs each time.
    All,
    /// Each particle and the one before, which puts every index in each of its two roles.
    Consecutive,
}

impl Candidates {
    /// Those that `check` must test: all pairs only if some condition reads both particles.
    pub fn to_check(graph: &Graph, roots: impl Iterator<Item = Id>) -> Self {
        let is_partner = |id| matches!(graph.node(id), Node::Near(Lookup::Partner, ..));
        let reads_both = |root: Id| {
            let beside = graph.reachable(&[root], |id| !is_partner(id));
            let mut partners = graph
                .reachable(&[root], |_| true)
                .into_iter()
                .filter(|&id| is_partner(id));
            partners.any(|partner| (graph.variables(partner).iter()).any(|x| beside.contains(x)))
        };
        match roots.into_iter().any(reads_both) {
            true => Self::All,
            false => Self::Consecutive,
        }
    }
}

impl Writer<'_> {
    /// Statements that borrow the lists which a routine reads.
    pub(super) fn borrow_lists(&mut self, routine: &Routine) -> TokenStream {
        let mut code = TokenStream::new();
        for id in self.graph.reachable(&routine.roots(), |_| true) {
            if let Node::Near(_, near, _) = *self.graph.node(id)
                && self.candidates == Candidates::Listed
                && !self.lists.contains_key(&near)
            {
                code.extend(self.block(&[near.start, near.count], &[]));
                let cutoff = sources::read(self.graph.source(near.cutoff), &[]);
                let (start, count) = (self.operand(near.start), self.operand(near.count));
                let name = self.fresh("near");
                code.extend(quote! {
                    let #name = #cutoff.__list(__q, #start, #count);
                    let #name = #name.view();
                });
                self.lists.insert(near, name);
            }
        }
        code
    }

    pub(super) fn look_up(
        &self,
        lookup: Lookup,
        near: Neighbourhood,
        at: TokenStream,
    ) -> TokenStream {
        let list = self.lists.get(&near);
        match (self.candidates, lookup) {
            (Candidates::Listed, Lookup::Start) => quote!(#list.start(#at)),
            (Candidates::Listed, Lookup::Count) => quote!(#list.count(#at)),
            (Candidates::Listed, Lookup::Partner) => quote!(#list.partner(#at)),
            (Candidates::All, Lookup::Start) => quote!(0),
            (Candidates::Consecutive, Lookup::Start) => quote!(#at.wrapping_sub(1)),
            (Candidates::Consecutive, Lookup::Count) => quote!(::core::cmp::min(#at, 1)),
            (_, Lookup::Particles | Lookup::Count | Lookup::Partner) => at,
        }
    }
}
