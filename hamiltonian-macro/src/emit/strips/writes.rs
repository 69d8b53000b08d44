//! The additions of a strip to the outputs.
//!
//! Rows that follow each other are added as whole vectors. What an iteration adds to later rows is handed from
//! lane to lane, and carried from strip to strip, so that each entry is written once. Other rows are added lane by
//! lane, since two lanes may have the same.

use hamiltonian_compiler::graph::{Action, Effect, Graph, Id, Side};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Strips;
use super::access::Access;
use super::rows::{Cluster, clusters};
use crate::emit::printer::output;

/// The most rows that a stencil spans. It is less than a strip.
const REACH: usize = 5;

pub struct Write {
    pub side: Side,
    pub cluster: Cluster,
    /// Whether the rows may hold something already.
    pub adds: bool,
    /// For each entry beyond the first row, what the strip before has added there.
    pub carries: Vec<Ident>,
}

/// All that is added.
pub fn values(writes: &[Write]) -> impl Iterator<Item = Id> {
    let entries = writes.iter().flat_map(|write| &write.cluster.entries);
    entries.map(|entry| entry.1)
}

#[derive(Default)]
pub struct Statements {
    /// These come before any write.
    pub accesses: TokenStream,
    pub each_strip: TokenStream,
    /// For the lane `__lane`.
    pub each_lane: TokenStream,
}

impl Strips<'_, '_> {
    pub(super) fn writes(&mut self, variable: Id, effects: &[Effect]) -> Vec<Write> {
        let mut writes = Vec::new();
        for side in Side::BOTH {
            let additions = effects.iter().filter_map(|effect| match effect.action {
                Action::Add(output, at, value) if output == side => Some((at, value)),
                _ => None,
            });
            for cluster in clusters(
                self.scheduler.graph,
                variable,
                None,
                additions.collect(),
                REACH,
            ) {
                let beyond = cluster.width..=cluster.entries.last().map_or(0, |entry| entry.0);
                writes.push(Write {
                    side,
                    carries: beyond.map(|_| self.printer.fresh("carry")).collect(),
                    cluster,
                    adds: true,
                });
            }
        }
        writes
    }

    /// The statements before the first strip and after the last, where the variable has gone past it.
    pub(super) fn around_strips(&mut self, writes: &[Write]) -> (TokenStream, TokenStream) {
        let mut outputs: Vec<_> = writes.iter().map(|write| output(write.side)).collect();
        outputs.dedup();
        let (mut before, mut after) = (quote!(#(let #outputs = __rt::open(#outputs);)*), quote!());
        for write in writes.iter().filter(|write| !write.carries.is_empty()) {
            let (output, start) = (output(write.side), self.alone(write.cluster.start));
            let (start, carries) = (self.printer.within(write.side, start), &write.carries);
            before.extend(quote!(#(let mut #carries = __V::from(0f64);)*));
            after.extend(quote!(__rt::add_carried(#output, #start, [#(#carries),*]);));
        }
        (before, after)
    }

    /// The code for one strip, in which the [`values`] have these `names`.
    pub(super) fn write(&mut self, variable: Id, writes: &[Write], names: &[Ident]) -> Statements {
        let (mut code, mut names) = (Statements::default(), names.iter());
        for Write {
            side,
            cluster,
            adds,
            carries,
        } in writes
        {
            let mut columns = vec![Vec::new(); cluster.width + carries.len()];
            for (&(offset, _), name) in cluster.entries.iter().zip(&mut names) {
                columns[offset].push(quote!(#name));
            }
            for (earlier, carry) in carries.iter().enumerate().rev() {
                let later = total(&columns.pop().unwrap_or_default());
                columns[earlier].push(quote!(__rt::delay(&mut #carry, #later)));
            }
            let (output, name) = (output(*side), self.printer.fresh("y"));
            let columns = columns.iter().map(|column| total(column));
            code.each_strip.extend(quote!(let #name = [#(#columns),*];));
            let (first, access) = self.access(variable, (&output, Some(*side)), cluster);
            code.accesses.extend(first);
            match access {
                Access::Window(window) => code
                    .each_strip
                    .extend(quote!(__rt::write_window::<__V, _, #adds>(#window, #name);)),
                Access::Rows(start) => code
                    .each_strip
                    .extend(quote!(__rt::write_rows::<__V, _, #adds>(#output, #start, #name);)),
                Access::Apart(starts) => code
                    .each_lane
                    .extend(quote!(__rt::add_row(#output, &#starts, &#name, __lane);)),
                Access::Cut(starts) => {
                    let add = quote!(__rt::add_row_to_part(#output, &#starts, &#name, __lane););
                    // Whether these have a window depends on the cuts. So they keep its place in the order of the additions.
                    match cluster.follows == Graph::FALSE {
                        true => code.each_lane.extend(add),
                        false => code
                            .each_strip
                            .extend(quote!(for __lane in 0..__rt::STRIP { #add })),
                    }
                }
            }
        }
        code
    }
}

fn total(terms: &[TokenStream]) -> TokenStream {
    if terms.is_empty() {
        quote!(__V::from(0f64))
    } else {
        quote!(#(#terms)+*)
    }
}
