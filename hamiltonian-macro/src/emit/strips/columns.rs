//! Loops over pairs of vectors, on copies of their lists that have a column for each component.

use hamiltonian_compiler::graph::{Action, Array, Graph, Id, Kind, Node, Side};
use hamiltonian_compiler::schedule::Pass;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Strips;
use crate::emit::expression;
use crate::emit::printer::output;
use crate::sources::index;

/// The most components.
const WIDTH: i64 = 16;

/// A list that is laid out in columns.
struct Columns {
    width: i64,
    /// The distance between them.
    length: Id,
}

impl Columns {
    /// Where the entry at `at` is.
    fn place(&self, graph: &mut Graph, at: Id) -> Id {
        let (constant, terms) = graph.form(at);
        let row = graph.integer(constant.div_euclid(self.width));
        let row = (terms.into_iter()).fold(row, |row, (x, k)| {
            graph.plus_multiple(row, k / self.width, x)
        });
        graph.plus_multiple(row, constant.rem_euclid(self.width), self.length)
    }
}

/// The length of the vectors at these indices, if the component of each is known, and an inner loop runs over the same
/// vectors again for each value of `outer`.
fn width(graph: &Graph, indices: &[Id], outer: Id) -> Option<i64> {
    let repeats = |&at: &Id| {
        let inner = *graph
            .variables(at)
            .last()
            .filter(|&&inner| inner != outer)?;
        let width = graph
            .stride(at, inner)
            .filter(|width| (2..=WIDTH).contains(width))?;
        let is_local = |(x, k): (Id, i64)| {
            graph.variables(x).is_empty()
                || k.abs() == width && graph.variables(x).last() == Some(&x)
        };
        graph.form(at).1.into_iter().all(is_local).then_some(width)
    };
    let width = indices.iter().find_map(repeats)?;
    let mut terms = indices.iter().flat_map(|&at| graph.form(at).1);
    terms.all(|(_, k)| k % width == 0).then_some(width)
}

impl Strips<'_, '_> {
    /// The `code` of an outermost loop, with those lists in columns that gain by it.
    pub(super) fn in_columns(
        &mut self,
        pass: &Pass,
        code: impl FnOnce(&mut Self, &Pass) -> TokenStream,
    ) -> TokenStream {
        let nodes = self.scheduler.needed(&pass.roots());
        let (variable, mut pass) = (pass.variable, pass.clone());
        let (mut before, mut lent, mut after) = (quote!(), quote!(), quote!());
        for array in Side::BOTH
            .into_iter()
            .flat_map(|side| [Array::State(side), Array::Direction(side)])
        {
            let (loads, indices): (Vec<_>, Vec<_>) = (nodes.iter())
                .filter_map(|&id| match *self.scheduler.graph.node(id) {
                    Node::Load(list, at) if list == array => Some((id, at)),
                    _ => None,
                })
                .unzip();
            let list = expression::array(self.scheduler.array(array));
            if let Some(columns) = self.columns(&list, &indices, variable, &mut before) {
                for (load, at) in loads.into_iter().zip(indices) {
                    let moved = columns.place(self.scheduler.graph, at);
                    self.scheduler.moved.insert(load, moved);
                }
                let width = index(columns.width as usize);
                before.extend(
                    quote!(let #list = __rt::to_columns::<__V, #width>(#list); let #list = &*#list;),
                );
            }
        }
        for side in Side::BOTH {
            let places: Vec<&mut Id> = (pass.effects.iter_mut())
                .filter_map(|effect| match &mut effect.action {
                    Action::Add(output, at, _) if *output == side => Some(at),
                    _ => None,
                })
                .collect();
            let (list, indices) = (output(side), Vec::from_iter(places.iter().map(|at| **at)));
            if let Some(columns) = self.columns(&list, &indices, variable, &mut before) {
                places
                    .into_iter()
                    .for_each(|at| *at = columns.place(self.scheduler.graph, *at));
                let (name, width) = (self.printer.fresh("columns"), index(columns.width as usize));
                before.extend(
                    self.takes_uncleared(side)
                        .then(|| quote!(__rt::clear(#list);)),
                );
                before.extend(quote!(let mut #name = __rt::zero_columns(#list.len(), #width);));
                lent.extend(quote!(let #list = &mut *#name;));
                after.extend(quote!(__rt::add_columns::<__V, #width>(&#name, #list);));
            }
        }
        let code = code(self, &pass);
        self.scheduler.moved.clear();
        match after.is_empty() {
            true => quote!(#before #code),
            false => quote!(#before let __sums = { #lent #code }; #after __sums),
        }
    }

    fn columns(
        &mut self,
        list: &Ident,
        indices: &[Id],
        outer: Id,
        code: &mut TokenStream,
    ) -> Option<Columns> {
        let width = width(self.scheduler.graph, indices, outer)?;
        let length = self.scheduler.graph.placeholder(Kind::Integer);
        let (name, components) = (self.integer(length, "length"), index(width as usize));
        code.extend(quote!(let #name = __rt::column_length(#list.len(), #components);));
        Some(Columns { width, length })
    }
}
