//! Loops that carry values, and the search for the iteration that leaves a loop.

use proc_macro2::TokenStream;
use quote::quote;

use super::block::Writer;
use crate::graph::{Carried, Graph, Id, Node, Scan, Yield};

impl Writer<'_> {
    /// The loops of these scans. Those that can, share one.
    pub(super) fn scans(&mut self, nodes: &[Id]) -> TokenStream {
        let mut loops: Vec<(Scan, Vec<Id>)> = Vec::new();
        for &id in nodes {
            let Node::Scan(scan, _) = self.graph.node(id) else {
                continue;
            };
            let agrees = |own: &Carried, others: &[Carried]| {
                others
                    .iter()
                    .all(|other| other.now != own.now || other == own)
            };
            let fits = |other: &Scan| {
                (other.variable, other.is_backward, other.stop)
                    == (scan.variable, scan.is_backward, scan.stop)
                    && scan.entries.iter().all(|own| agrees(own, &other.entries))
            };
            match loops.iter_mut().find(|known| fits(&known.0)) {
                Some((joint, results)) => {
                    let new = Vec::from_iter(
                        scan.entries
                            .iter()
                            .filter(|own| !joint.entries.contains(own)),
                    );
                    joint.entries.extend(new);
                    results.push(id);
                }
                None => loops.push((Scan::clone(scan), vec![id])),
            }
        }
        loops
            .iter()
            .map(|(scan, results)| self.scan(scan, results))
            .collect()
    }

    fn scan(&mut self, scan: &Scan, results: &[Id]) -> TokenStream {
        let names = Vec::from_iter(scan.entries.iter().map(|_| self.fresh("carried")));
        let starts = Vec::from_iter(scan.entries.iter().map(|entry| self.operand(entry.start)));
        let count = self.operand(self.graph.count_of(scan.variable));
        let (mut lists, mut listed, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        for &id in results {
            let Node::Scan(own, output) = self.graph.node(id).clone() else {
                continue;
            };
            let mut name = names[scan
                .entries
                .iter()
                .position(|entry| *entry == own.entries[0])
                .unwrap_or(0)]
            .clone();
            if output == Yield::All {
                listed.push(std::mem::replace(&mut name, self.fresh("history")));
                lists.push(name.clone());
            }
            outputs.push((id, name));
        }
        let (reversed, back) = scan
            .is_backward
            .then(|| (quote!(.rev()), quote!(#(#lists.reverse();)*)))
            .unzip();
        let code = self.inside(scan.variable, |this, counter| {
            this.names.extend(
                scan.entries
                    .iter()
                    .map(|entry| entry.now)
                    .zip(names.iter().cloned()),
            );
            let stop = (scan.stop != Graph::FALSE).then(|| {
                let (test, stop) = (this.block(&[scan.stop], &[]), this.mask(scan.stop));
                quote!(#test if __rt::Mask::is_sure(#stop) { break; })
            });
            let nexts = Vec::from_iter(scan.entries.iter().map(|entry| entry.next));
            let (body, nexts) = (
                this.block(&nexts, &[]),
                nexts.iter().map(|&next| this.operand(next)),
            );
            quote! {
                #(let mut #names: __T = #starts;)*
                #(let mut #lists = ::std::vec::Vec::with_capacity(__rt::count(#count));)*
                for #counter in (0..#count) #reversed {
                    #stop
                    #(#lists.push(#listed);)*
                    #body
                    (#(#names,)*) = (#(#nexts,)*);
                }
                #back
                #(let #lists = &#lists[..];)*
            }
        });
        self.names.extend(outputs);
        code
    }

    /// The expression for a [`Node::First`].
    pub(super) fn first(&mut self, variable: Id, flag: Id) -> TokenStream {
        let count = self.operand(self.graph.count_of(variable));
        self.inside(variable, |this, counter| {
            let (test, flag) = (this.block(&[flag], &[]), this.operand(flag));
            quote!((0..#count).find(|&#counter: &i64| { #test #flag }).unwrap_or(#count))
        })
    }
}
