//! The additions of a strip to the outputs.
//!
//! Rows that follow each other are added as whole vectors. What an iteration adds to later rows is handed from
//! lane to lane, and carried from strip to strip, so that each entry is written once. Other rows are added lane by
//! lane, since two lanes may have the same.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::super::block::Writer;
use super::super::expression::output;
use super::rows::{Cluster, clusters};
use crate::graph::{Action, Effect, Graph, Id, Side};

/// The most rows that a stencil spans. It is less than a strip.
const REACH: usize = 5;

pub struct Write {
    pub side: Side,
    pub cluster: Cluster<Id>,
    /// The name of the index of iteration 0's row, if it is not the cluster's own.
    pub origin: Option<Ident>,
    /// Whether the rows may hold something already.
    pub adds: bool,
}

pub struct Writes {
    pub variable: Id,
    pub all: Vec<Write>,
}

#[derive(Default)]
pub struct Statements {
    pub before: TokenStream,
    pub each_strip: TokenStream,
    /// For the lane `__lane`.
    pub each_lane: TokenStream,
    pub after: TokenStream,
}

impl Writes {
    /// All that is added.
    pub fn values(&self) -> Vec<Id> {
        let entries = self.all.iter().flat_map(|write| &write.cluster.entries);
        entries.map(|entry| entry.1).collect()
    }
}

impl Writer<'_> {
    pub(super) fn writes(&mut self, variable: Id, effects: &[&Effect]) -> Writes {
        let mut all = Vec::new();
        for side in Side::BOTH {
            let additions = effects.iter().filter_map(|effect| match effect.action {
                Action::Add(output, at, value) if output == side => Some((at, value)),
                _ => None,
            });
            let clusters = clusters(self.graph, variable, additions.collect(), REACH);
            all.extend(clusters.into_iter().map(|cluster| Write {
                side,
                cluster,
                origin: None,
                adds: true,
            }));
        }
        Writes { variable, all }
    }

    /// The code for the strip from `first`, in which the [`values`](Writes::values) have these `names`.
    pub(super) fn write(&mut self, writes: &Writes, first: &Ident, names: &[Ident]) -> Statements {
        let (mut code, mut names) = (Statements::default(), names.iter());
        for write in &writes.all {
            let Cluster {
                start,
                width,
                follows,
                ref entries,
                ..
            } = write.cluster;
            let mut columns = vec![None; width];
            for (&(offset, _), name) in entries.iter().zip(&mut names) {
                columns.resize(columns.len().max(offset + 1), None);
                columns[offset] = Some(plus(columns[offset].take(), quote!(#name)));
            }
            let (output, length, adds) = (output(write.side), width as i64, write.adds);
            let row = match &write.origin {
                Some(origin) => quote!(#origin + #length * #first),
                None => self.alone(start),
            };
            let carries = self.carry(&mut columns, width, &mut code);
            let columns = columns
                .into_iter()
                .map(|column| column.unwrap_or(quote!(__V::from(0f64))));
            let name = self.fresh("y");
            code.each_strip.extend(quote!(let #name = [#(#columns),*];));
            let by_lane = |this: &mut Self| {
                let start = this.at_each(writes.variable, start);
                quote!(__rt::add_row(#output, #first, #start, &#name, __lane);)
            };
            if follows == Graph::FALSE {
                code.each_lane.extend(by_lane(self));
                continue;
            }
            code.each_strip.extend(self.either(
                follows,
                |_| quote!(__rt::write_rows::<__V, _, #adds>(#output, #row, #name);),
                |this| {
                    let statement = by_lane(this);
                    quote!(for __lane in 0..__rt::STRIP { #statement })
                },
            ));
            if !carries.is_empty() {
                code.after
                    .extend(quote!(__rt::add_carried(#output, #row, [#(#carries),*]);));
            }
        }
        code
    }

    /// Hands the columns beyond the first row down to it. Returns the names that hold them for the next strip.
    fn carry(
        &mut self,
        columns: &mut Vec<Option<TokenStream>>,
        width: usize,
        code: &mut Statements,
    ) -> Vec<Ident> {
        let carries: Vec<_> = (width..columns.len())
            .map(|_| self.fresh("carry"))
            .collect();
        for (earlier, carry) in carries.iter().enumerate().rev() {
            let column = columns.pop().flatten().unwrap_or(quote!(__V::from(0f64)));
            let delayed = self.fresh("y");
            code.before
                .extend(quote!(let mut #carry = __V::from(0f64);));
            code.each_strip
                .extend(quote!(let #delayed = __rt::delay(&mut #carry, #column);));
            columns[earlier] = Some(plus(columns[earlier].take(), quote!(#delayed)));
        }
        carries
    }
}

fn plus(sum: Option<TokenStream>, term: TokenStream) -> TokenStream {
    sum.map_or(term.clone(), |sum| quote!(#sum + #term))
}
