//! An outermost loop as a closure over a range of its iterations.

use hamiltonian_compiler::Cost;
use hamiltonian_compiler::graph::{Id, Side};
use hamiltonian_compiler::schedule::Pass;
use proc_macro2::TokenStream;
use quote::quote;

use super::Strips;
use super::writes::Write;
use crate::emit::option;
use crate::emit::printer::{origin, output};
use crate::sources::index;

/// The candidates that a particle is taken to have. Their true number must not decide how sums are grouped.
const PARTNERS: f64 = 32.0;

impl Strips<'_, '_> {
    /// The loop, with its `writes` if it runs in strips, as a block whose value is its sums.
    pub(super) fn outermost(&mut self, pass: &Pass, writes: Option<Vec<Write>>) -> TokenStream {
        match writes {
            Some(mut writes) => self.shared(pass, Some(&mut writes)),
            None => self.in_columns(pass, |this, pass| this.shared(pass, None)),
        }
    }

    fn shared(&mut self, pass: &Pass, mut writes: Option<&mut [Write]>) -> TokenStream {
        let (variable, count) = (pass.variable, self.count(pass.variable));
        let (work, reach) = (self.work(variable, pass), self.reach(pass));
        let mut around = TokenStream::new();
        if let Some(writes) = writes
            .as_mut()
            .filter(|writes| reach.is_some() && is_stencil(writes))
        {
            around.extend(
                writes
                    .iter_mut()
                    .map(|write| self.overwrite(variable, write)),
            );
        }
        let (mut arguments, mut patterns, mut clears) = (Vec::new(), Vec::new(), Vec::new());
        for side in Side::BOTH {
            let is_written = pass.adds_to(side);
            let (list, origin) = (output(side), origin(side));
            clears.push(is_written && self.takes_uncleared(side));
            arguments.push(if is_written {
                quote!(#list)
            } else {
                quote!(&mut [])
            });
            patterns.push(match (is_written, &reach) {
                (true, Some(_)) => quote!(__rt::Piece { list: #list, origin: #origin }),
                (true, None) => quote!(__rt::Piece { list: #list, .. }),
                (false, _) => quote!(_),
            });
        }
        self.printer.writes_shares = reach.is_some();
        let body = match &writes {
            Some(writes) => self.strips(pass, writes),
            None => self.one_by_one(pass),
        };
        self.printer.writes_shares = false;
        let (is_in_strips, overwrites) = (writes.is_some(), !around.is_empty());
        let reach = option(reach);
        quote! {
            #around
            __rt::shared::<__V, _>(
                __rt::Loop {
                    count: __rt::count(#count),
                    work: #work,
                    clears: [#(#clears),*],
                    reach: #reach,
                    is_in_strips: #is_in_strips,
                    overwrites: #overwrites,
                },
                [#(#arguments),*],
                #[inline(always)] move |(__range, [#(#patterns),*])| { #body },
            )
        }
    }

    /// Whether the output has yet to be set to zero, which is from now on the caller's job.
    pub(super) fn takes_uncleared(&mut self, side: Side) -> bool {
        self.uncleared
            .extract_if(.., |other| *other == side)
            .count()
            > 0
    }

    /// Lets a stencil write over an output that nothing has written yet. The code clears the rest of that.
    fn overwrite(&mut self, variable: Id, write: &mut Write) -> TokenStream {
        write.adds = !self.takes_uncleared(write.side);
        if write.adds {
            return TokenStream::new();
        }
        let (output, width) = (output(write.side), write.cluster.width);
        let start =
            self.scheduler
                .graph
                .plus_multiple(write.cluster.start, -(width as i64), variable);
        let (start, count) = (self.alone(start), self.count(variable));
        let stride = index(width);
        quote!(__rt::clear_around(#output, #start, #stride * __rt::count(#count));)
    }

    /// An estimate of the loop's operations: those of its code, times the counts of its deepest nest of loops, each
    /// taken halfway through the loops around it.
    fn work(&mut self, variable: Id, pass: &Pass) -> TokenStream {
        let roots = pass.roots();
        let nodes = self.scheduler.needed(&roots).into_iter();
        let nests = nodes.map(|id| self.scheduler.graph.variables(id).to_vec());
        let nests = nests.chain(pass.effects.iter().map(|effect| effect.loops.clone()));
        let nest = nests
            .filter(|nest| nest.first() == Some(&variable))
            .max_by_key(Vec::len);
        let operations = Cost::of(self.scheduler.graph, &roots).total().max(1) as f64;
        let counts = self.iterations(&nest.unwrap_or(vec![variable]));
        quote!(#operations * #counts)
    }

    fn iterations(&mut self, nest: &[Id]) -> TokenStream {
        let Some((&variable, inner)) = nest.split_first() else {
            return quote!(1f64);
        };
        let count = self.scheduler.graph.count_of(variable);
        if self.is_over_partners(variable) || !self.scheduler.is_local(count) {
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
