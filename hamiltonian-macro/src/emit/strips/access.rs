//! How a strip gets at the rows of a cluster.

use hamiltonian_compiler::graph::{Graph, Id, Side};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::Strips;
use super::rows::Cluster;
use crate::emit::printer::origin;
use crate::sources::index;

pub enum Access {
    /// Through this window. A strip that has none leaves the quick loop.
    Window(Ident),
    /// As rows that follow each other from this index, and may reach beyond the list.
    Rows(TokenStream),
    /// Row by row, at these indices.
    Apart(Ident),
    /// The same in a thread's share of an output, which may lack some of them.
    Cut(Ident),
}

impl Strips<'_, '_> {
    /// The access to a cluster in `list`, after the statements that it needs. An output comes with its `side`.
    pub(super) fn access(
        &mut self,
        variable: Id,
        (list, side): (&Ident, Option<Side>),
        cluster: &Cluster,
    ) -> (TokenStream, Access) {
        let is_quick = self.strip.as_ref().is_some_and(|strip| strip.is_quick);
        let start = |this: &mut Self| {
            let start = this.alone(cluster.start);
            side.map_or(start.clone(), |side| this.printer.within(side, start))
        };
        if is_quick && cluster.follows != Graph::FALSE {
            let (name, width, start) = (
                self.printer.fresh("window"),
                index(cluster.width),
                start(self),
            );
            let follows = (cluster.follows != Graph::TRUE)
                .then(|| self.alone(cluster.follows))
                .into_iter();
            let code = quote! {
                #(let true = (#follows) else { break };)*
                let ::core::option::Option::Some(#name) = __rt::window::<_, #width>(#list, #start) else { break };
            };
            (code, Access::Window(name))
        } else if cluster.is_linear {
            (quote!(), Access::Rows(start(self)))
        } else {
            let (mut code, starts) = self.indices(variable, cluster.start);
            let Some(origin) = side.filter(|_| self.printer.writes_shares).map(origin) else {
                return (code, Access::Apart(starts));
            };
            let (name, width) = (self.printer.fresh("n"), index(cluster.width));
            code.extend(quote!(let #name = __rt::within(#starts, #origin);));
            if !is_quick {
                return (code, Access::Cut(name));
            }
            code.extend(quote!(if !__rt::has_rows::<#width>(#list, &#name) { break; }));
            (code, Access::Apart(name))
        }
    }

    /// The name of an integer's values in all the iterations of the strip, and its definition if that is new.
    pub(super) fn indices(&mut self, variable: Id, integer: Id) -> (TokenStream, Ident) {
        if let Some(name) = self
            .strip
            .as_ref()
            .and_then(|strip| strip.integers.get(&integer))
        {
            return (quote!(), name.clone());
        }
        let (first, each, name) = (
            self.alone(variable),
            self.at_each(variable, integer),
            self.printer.fresh("n"),
        );
        if let Some(strip) = &mut self.strip {
            strip.integers.insert(integer, name.clone());
        }
        (quote!(let #name = __rt::indices(#first, #each);), name)
    }

    /// An integer or a flag in the strip's first iteration, as an expression that leaves no name behind.
    pub(super) fn alone(&mut self, id: Id) -> TokenStream {
        match self.aside(|this| this.piece(&[id], &[])) {
            (code, value) if code.is_empty() => quote!(#(#value)*),
            (code, value) => quote!({ #code #(#value)* }),
        }
    }

    /// A closure from an iteration to an integer or a flag in it.
    pub(super) fn at_each(&mut self, variable: Id, id: Id) -> TokenStream {
        let (name, value) = self.aside(|this| {
            let (graph, known) = (&this.scheduler.graph, &mut this.scheduler.scope.registers);
            known.retain(|&id, _| !graph.variables(id).contains(&variable));
            (this.integer(variable, "i"), this.alone(id))
        });
        quote!(#[inline(always)] |#name: i64| #value)
    }
}
