//! An outermost loop as a closure over a range of its iterations.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::super::block::{Pass, Writer};
use super::super::expression::output;
use super::super::index;
use super::writes::{Write, Writes};
use crate::graph::{Id, Routine, Side};
use crate::operations::Operations;

/// The candidates that a particle is taken to have. Their true number must not decide how sums are grouped.
const PARTNERS: f64 = 32.0;

impl Writer<'_> {
    /// The loop, with its `writes` if it runs in strips. It defines the `sums`.
    pub(super) fn outermost(
        &mut self,
        variable: Id,
        pass: &Pass,
        writes: Option<Writes>,
        sums: &[Ident],
    ) -> TokenStream {
        let terms = self.terms(pass);
        let (count, work) = (
            self.operand(self.graph.count_of(variable)),
            self.work(variable, pass),
        );
        let size = quote!(__rt::count(#count), #work);
        let writes = match writes {
            Some(writes) if terms.is_empty() && is_stencil(&writes) => {
                return self.tiles(writes, &size);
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
        let body = match writes {
            Some(writes) => self.strips(variable, &terms, &writes),
            None => self.one_by_one(variable, pass),
        };
        quote! {
            #clear
            let [#(#sums),*] = __rt::shares::<__V, _>(
                #size,
                [#(#arguments),*],
                #[inline(always)] move |(__range, [#(#patterns),*])| { #body },
            );
        }
    }

    fn tiles(&mut self, mut writes: Writes, size: &TokenStream) -> TokenStream {
        let (mut code, mut stencils, mut patterns) = (TokenStream::new(), Vec::new(), Vec::new());
        for side in Side::BOTH {
            let Some(write) = writes.all.iter_mut().find(|write| write.side == side) else {
                stencils.push(quote!(__rt::Stencil {
                    list: &mut [],
                    start: 0,
                    stride: 0
                }));
                patterns.push(quote!(_));
                continue;
            };
            let (output, origin, width) = (output(side), self.fresh("origin"), write.cluster.width);
            let start =
                (self.graph).plus_multiple(write.cluster.start, -(width as i64), writes.variable);
            let (start, stride) = (self.alone(start), index(width));
            write.adds = self
                .uncleared
                .extract_if(.., |other| *other == side)
                .count()
                == 0;
            if !write.adds {
                let count = self.operand(self.graph.count_of(writes.variable));
                code.extend(
                    quote!(__rt::clear_around(#output, #start, #stride * __rt::count(#count));),
                );
            }
            stencils.push(quote!(__rt::Stencil { list: #output, start: #start, stride: #stride }));
            patterns.push(quote!(__rt::Stencil { list: #output, start: #origin, .. }));
            write.origin = Some(origin);
        }
        let body = self.strips(writes.variable, &[], &writes);
        quote! {
            #code
            __rt::tiles::<__V>(#size, [#(#stencils),*], #[inline(always)] move |(__range, [#(#patterns),*])| { #body });
        }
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
fn is_stencil(writes: &Writes) -> bool {
    let is_alone = |write: &Write| {
        writes
            .all
            .iter()
            .filter(|other| other.side == write.side)
            .count()
            == 1
    };
    (writes.all.iter()).all(|write| is_alone(write) && write.cluster.is_linear)
}
