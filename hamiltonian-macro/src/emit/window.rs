//! Loops over neighbouring entries, without bounds checks and with one write for each entry.
//!
//! An index s·i + b that `check` has proved in range becomes row i of a window onto the list, which
//! is cut once, before the loop. Additions at nearby offsets are carried from one iteration to the
//! next in registers, as in a hand-written stencil.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::block::{Pass, Writer};
use super::expression::output;
use super::index;
use crate::graph::{Action, Array, Effect, Id, Node, Side, SourceId};

/// The widest row, and the most entries that a stencil spans.
const WIDTH: i64 = 24;

/// The additions of one loop to one output.
struct Stencil {
    rows: Ident,
    stride: usize,
    /// What an iteration adds at each offset from the start of its row.
    values: Vec<Vec<Id>>,
    /// What earlier iterations have added at the first offsets.
    carries: Vec<Ident>,
    /// Nothing has been written to the output before.
    is_first: bool,
}

#[derive(Default)]
pub struct Windows {
    pub before: TokenStream,
    pub after: TokenStream,
    stencils: Vec<Stencil>,
    /// Each window's name, and whether it is written to.
    names: Vec<(Ident, bool)>,
}

impl Windows {
    pub fn values(&self) -> Vec<Id> {
        self.stencils
            .iter()
            .flat_map(|stencil| stencil.values.concat())
            .collect()
    }

    /// The statements that end an iteration.
    pub fn writes(&self, writer: &Writer, counter: &Ident) -> TokenStream {
        let mut code = TokenStream::new();
        for Stencil {
            rows,
            stride,
            values,
            carries,
            is_first,
        } in &self.stencils
        {
            for (offset, values) in values.iter().enumerate() {
                let carried = carries.get(offset).map(|carry| quote!(#carry));
                let terms = carried
                    .into_iter()
                    .chain(values.iter().map(|&id| writer.operand(id)));
                let total = terms
                    .reduce(|sum, term| quote!(#sum + #term))
                    .unwrap_or(quote!(__T::from(0f64)));
                let column = index(offset);
                code.extend(
                    match offset.checked_sub(*stride).map(|next| &carries[next]) {
                        Some(carry) => quote!(#carry = #total;),
                        None if *is_first => quote!(#rows[#counter][#column] = #total;),
                        None => quote!(#rows[#counter][#column] += #total;),
                    },
                );
            }
        }
        code
    }
}

impl Writer<'_> {
    /// Opens windows for a loop, and takes the additions that they cover out of `effects`.
    pub(super) fn windows(
        &mut self,
        variable: Id,
        terms: &[Id],
        pass: &mut Pass,
        counter: &Ident,
        count: &Ident,
    ) -> Windows {
        let mut windows = Windows::default();
        let (roots, effects) = (pass.roots(terms), &mut pass.effects);
        let mut opened = HashMap::new();
        for id in self.needed(&roots) {
            let Node::Load(array, at) = *self.graph.node(id) else {
                continue;
            };
            let table = match array {
                Array::Table(source) | Array::Reciprocals(source) => Some(source),
                Array::State(_) | Array::Direction(_) => None,
            };
            let Some((start, stride, column)) = self.row(table, at, variable) else {
                continue;
            };
            let rows = opened.entry((array, start)).or_insert_with(|| {
                let (rows, list, start, stride) = (
                    self.fresh("rows"),
                    self.array(array),
                    self.operand(start),
                    index(stride),
                );
                windows
                    .before
                    .extend(quote!(let #rows = __rt::rows::<_, #stride>(#list, #start);));
                windows.names.push((rows.clone(), false));
                rows
            });
            let column = index(column);
            let entry = quote!(#rows[#counter][#column]);
            self.views.insert(
                id,
                if table.is_some() {
                    quote!(__rt::parameter::<__T>(#entry))
                } else {
                    entry
                },
            );
        }
        let mut ends = TokenStream::new();
        for side in Side::BOTH {
            if let Some((start, stencil)) = self.stencil(variable, side, effects) {
                effects.retain(|effect| !effect.adds_to(side));
                self.uncleared.retain(|&other| other != side);
                ends.extend(self.open_stencil(&mut windows, side, start, stencil, count));
            }
        }
        windows
            .before
            .extend(self.clear(|side| effects.iter().any(|effect| effect.adds_to(side))));
        let names = windows.names.iter().map(|name| &name.0);
        if !windows.names.is_empty() {
            windows
                .before
                .extend(quote!(let #count = #count #(.min(#names.len()))*;));
        }
        for (rows, is_written) in &windows.names {
            let mutable = is_written.then(|| quote!(mut));
            windows
                .before
                .extend(quote!(let #rows = &#mutable #rows[..#count];));
        }
        windows.after = ends;
        windows
    }

    /// The first iteration's start, the length and the column of a row that holds this index and
    /// is in range all along the loop.
    fn row(&mut self, table: Option<SourceId>, at: Id, variable: Id) -> Option<(Id, usize, usize)> {
        let stride = self
            .graph
            .stride(at, variable)
            .filter(|stride| (1..=WIDTH).contains(stride))?;
        if self.graph.variables(at).last() != Some(&variable) {
            return None;
        }
        let aligned = self.graph.form(at).0.rem_euclid(stride);
        let column = [aligned].into_iter().chain(0..stride).find(|column| {
            (0..stride).all(|other| {
                let neighbour = self.graph.offset(at, other - column);
                self.graph.in_range.contains(&(table, neighbour))
            })
        })?;
        let row = self.graph.offset(at, -column);
        Some((
            self.graph.plus_multiple(row, -stride, variable),
            stride as usize,
            column as usize,
        ))
    }

    /// The loop's additions to one output, if all lie near one row. Also gives that row's start.
    fn stencil(&mut self, variable: Id, side: Side, effects: &[&Effect]) -> Option<(Id, Stencil)> {
        let mut additions = Vec::new();
        for effect in effects.iter().filter(|effect| effect.adds_to(side)) {
            let (Action::Add(_, at, value), true) =
                (&effect.action, effect.loops.last() == Some(&variable))
            else {
                return None;
            };
            additions.push((self.graph.form(*at), *at, *value));
        }
        let ((lowest, moving), first, _) = additions.iter().min()?.clone();
        let (start, stride, column) = self.row(None, first, variable)?;
        let mut values = vec![Vec::new(); stride];
        for ((constant, terms), _, value) in additions {
            let distance = constant
                .checked_sub(lowest)
                .filter(|&distance| distance < WIDTH && terms == moving)?;
            let offset = column + distance as usize;
            values.resize(values.len().max(offset + 1), Vec::new());
            values[offset].push(value);
        }
        let stencil = Stencil {
            rows: self.fresh("rows"),
            carries: (stride..values.len())
                .map(|_| self.fresh("carry"))
                .collect(),
            is_first: self.uncleared.contains(&side),
            stride,
            values,
        };
        Some((start, stencil))
    }

    /// Adds a stencil to the windows, and returns the statements that follow the loop.
    fn open_stencil(
        &mut self,
        windows: &mut Windows,
        side: Side,
        start: Id,
        stencil: Stencil,
        count: &Ident,
    ) -> TokenStream {
        let Stencil { rows, carries, .. } = &stencil;
        let (output, start, stride) = (output(side), self.operand(start), index(stencil.stride));
        windows.before.extend(quote! {
            let #rows = __rt::rows_mut::<_, #stride>(#output, #start);
            #(let mut #carries = __T::from(0f64);)*
        });
        let clear = stencil
            .is_first
            .then(|| quote!(__rt::clear_around(#output, #start, #stride * #count);));
        let flush = (!carries.is_empty()).then(
            || quote!(__rt::scatter_after(#output, #start, #stride * #count, [#(#carries),*]);),
        );
        windows.names.push((rows.clone(), true));
        windows.stencils.push(stencil);
        quote!(#clear #flush)
    }
}
