//! An outermost loop as a closure over a range of its iterations.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::super::block::{Pass, Writer};
use super::super::expression::output;
use super::super::index;
use super::writes::Write;
use crate::graph::{Id, Kind, Routine, Side};
use crate::operations::Operations;

/// The candidates that a particle is taken to have. Their true number must not decide how sums are grouped.
const PARTNERS: f64 = 32.0;

impl Writer<'_> {
    /// The loop, with its `writes` if it runs in strips, as a block whose value is its sums.
    pub(super) fn outermost(
        &mut self,
        variable: Id,
        pass: &Pass,
        writes: Option<Vec<Write>>,
    ) -> TokenStream {
        let (terms, count) = (
            self.terms(pass),
            self.operand(self.graph.count_of(variable)),
        );
        let work = self.work(variable, pass);
        let size = quote!(__rt::count(#count), #work);
        let writes = match writes {
            Some(writes) if terms.is_empty() && is_stencil(&writes) => {
                return self.tiles(variable, writes, &size);
            }
            other => other,
        };
        let is_written = |side: Side| pass.effects.iter().any(|effect| effect.adds_to(side));
        let clear = self.clear(is_written);
        let (arguments, patterns): (Vec<_>, Vec<_>) = (Side::BOTH.into_iter())
            .map(|side| match (is_written(side), output(side)) {
                (true, output) => (quote!(#output), quote!(#output)),
                (false, _) => (quote!(&mut []), quote!(_)),
            })
            .unzip();
        let shares = |body: TokenStream| {
            let body = quote!(#[inline(always)] move |(__range, [#(#patterns),*])| { #body });
            quote!(__rt::shares::<__V, _>(#size, [#(#arguments),*], #body))
        };
        let code = match writes {
            Some(writes) => shares(self.strips(variable, &terms, &writes)),
            None => self.in_columns(variable, pass, |this, pass| {
                shares(this.one_by_one(variable, pass))
            }),
        };
        quote!(#clear #code)
    }

    fn tiles(&mut self, variable: Id, mut writes: Vec<Write>, size: &TokenStream) -> TokenStream {
        let (mut code, mut stencils, mut patterns) = (TokenStream::new(), Vec::new(), Vec::new());
        for side in Side::BOTH {
            let Some(Write { cluster, adds, .. }) =
                writes.iter_mut().find(|write| write.side == side)
            else {
                stencils.push(quote!(__rt::Stencil {
                    list: &mut [],
                    start: 0,
                    stride: 0
                }));
                patterns.push(quote!(_));
                continue;
            };
            let (output, width, stride) =
                (output(side), cluster.width as i64, index(cluster.width));
            let start = self.graph.plus_multiple(cluster.start, -width, variable);
            let start = self.alone(start);
            *adds = self
                .uncleared
                .extract_if(.., |other| *other == side)
                .count()
                == 0;
            if !*adds {
                let count = self.operand(self.graph.count_of(variable));
                code.extend(
                    quote!(__rt::clear_around(#output, #start, #stride * __rt::count(#count));),
                );
            }
            // Each tile has a part of the output, and its own start in that.
            let (origin, name) = self.named_integer("origin");
            cluster.start = self.graph.plus_multiple(origin, width, variable);
            stencils.push(quote!(__rt::Stencil { list: #output, start: #start, stride: #stride }));
            patterns.push(quote!(__rt::Stencil { list: #output, start: #name, .. }));
        }
        let body = self.strips(variable, &[], &writes);
        let body = quote!(#[inline(always)] move |(__range, [#(#patterns),*])| { #body });
        quote!(#code __rt::tiles::<__V>(#size, [#(#stencils),*], #body))
    }

    /// A node for an integer that only the generated code knows, and its name there.
    pub(super) fn named_integer(&mut self, prefix: &'static str) -> (Id, Ident) {
        let (integer, name) = (self.graph.placeholder(Kind::Integer), self.fresh(prefix));
        self.names.insert(integer, name.clone());
        (integer, name)
    }

    /// An estimate of the loop's operations: those of its code, times the counts of its deepest nest of loops, each
    /// taken halfway through the loops around it.
    fn work(&mut self, variable: Id, pass: &Pass) -> TokenStream {
        let roots = pass.roots(&self.terms(pass));
        let nodes = self.needed(&roots).into_iter();
        let nests = nodes.map(|id| self.graph.variables(id).to_vec());
        let nests = nests.chain(pass.effects.iter().map(|effect| effect.loops.clone()));
        let nest = nests
            .filter(|nest| nest.first() == Some(&variable))
            .max_by_key(Vec::len);
        let operations = Operations::of(self.graph, &Routine::returning(roots))
            .total()
            .max(1) as f64;
        let counts = self.iterations(&nest.unwrap_or(vec![variable]));
        quote!(#operations * #counts)
    }

    fn iterations(&mut self, nest: &[Id]) -> TokenStream {
        let Some((&variable, inner)) = nest.split_first() else {
            return quote!(1f64);
        };
        let count = self.graph.count_of(variable);
        if self.is_over_partners(variable) || !self.is_local(count) {
            return quote!(#PARTNERS);
        }
        let count = self.alone(count);
        let (name, inner) = self.inside(variable, |this, name| (name, this.iterations(inner)));
        quote!({ let __count = __rt::count(#count); let #name = __count as i64 / 2; __count as f64 * #inner })
    }
}

/// Whether each output has one cluster at most, and that is linear.
fn is_stencil(writes: &[Write]) -> bool {
    let mut sides = writes.chunk_by(|a, b| a.side == b.side);
    sides.all(|writes| matches!(writes, [only] if only.cluster.is_linear))
}
