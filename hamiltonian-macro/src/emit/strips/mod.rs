//! The loops of `Kernels::in_strips`.
//!
//! An innermost loop runs a *strip* of iterations at once, one in each lane of the type `__V`. Its [`reads`] are
//! the only place where integers meet lanes, and its [`writes`] the only place where lanes meet each other. All
//! between is the usual code. An outermost loop becomes a closure, which the runtime shares among [`threads`].

mod access;
mod columns;
mod reach;
mod reads;
mod rows;
mod threads;
mod writes;

use std::collections::HashMap;

use hamiltonian_compiler::Cost;
use hamiltonian_compiler::graph::{Effect, Graph, Id, Kind, Lookup, Node, STRIP, Side};
use hamiltonian_compiler::program::{Program, Register};
use hamiltonian_compiler::schedule::{Pass, Scheduler};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::printer::Printer;
use writes::{Statements, Write};

/// How often the body of an innermost loop is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Bodies {
    /// For a quick strip, for any strip, and for a few iterations.
    Three,
    /// For any strip, in a kernel that is not worth the time to compile more.
    One,
}

/// Writes the loops that a scheduler has postponed.
pub struct Strips<'s, 'g> {
    printer: &'s mut Printer<'g>,
    scheduler: &'s mut Scheduler<'g>,
    bodies: Bodies,
    /// The outputs that the loop at hand has yet to set to zero.
    uncleared: Vec<Side>,
    /// The strip that is being written.
    strip: Option<Strip>,
}

struct Strip {
    variable: Id,
    /// Whether all its lanes are in the loop, and its rows in windows.
    is_quick: bool,
    /// The conditions on integers that differ between lanes, as masks.
    masks: HashMap<Id, Register>,
    /// The integers that have been worked out for each lane.
    integers: HashMap<Id, Ident>,
}

impl<'s, 'g> Strips<'s, 'g> {
    pub fn new(
        printer: &'s mut Printer<'g>,
        scheduler: &'s mut Scheduler<'g>,
        bodies: Bodies,
    ) -> Self {
        Self {
            printer,
            scheduler,
            bodies,
            uncleared: Vec::new(),
            strip: None,
        }
    }

    /// The statements of a program of this scheduler, and its results as expressions.
    pub fn print(&mut self, program: &Program) -> (TokenStream, Vec<TokenStream>) {
        self.printer.piece(program, &mut |printer, number| {
            Strips::new(printer, self.scheduler, self.bodies).postponed(number)
        })
    }

    /// The same for a new piece.
    fn piece(&mut self, values: &[Id], effects: &[Effect]) -> (TokenStream, Vec<TokenStream>) {
        let piece = self.scheduler.piece(values, effects);
        self.print(&piece)
    }

    /// Runs `body`, and then forgets what it has worked out.
    fn aside<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.scheduler.scope.clone();
        let result = body(self);
        self.scheduler.scope = outside;
        result
    }

    /// The same in the loop of `variable`, with its name.
    fn inside<T>(&mut self, variable: Id, body: impl FnOnce(&mut Self, Ident) -> T) -> T {
        self.aside(|this| {
            this.scheduler.scope.open.push(variable);
            let name = this.integer(variable, "i");
            body(this, name)
        })
    }

    /// The name of an integer that the caller defines.
    fn integer(&mut self, id: Id, prefix: &'static str) -> Ident {
        self.printer
            .name(self.scheduler.bind(id, Kind::Integer), prefix)
    }

    /// The same for a real or a mask in lanes.
    fn name_lanes(&mut self, register: Register, prefix: &'static str) -> Ident {
        self.printer.lanes.insert(register);
        self.printer.name(register, prefix)
    }

    /// How often the loop of `variable` runs.
    fn count(&mut self, variable: Id) -> TokenStream {
        self.alone(self.scheduler.graph.count_of(variable))
    }

    /// Whether the node is a real or a mask with a value for each lane.
    fn is_in_lanes(&self, id: Id) -> bool {
        matches!(self.scheduler.graph.kind(id), Kind::Real | Kind::Mask) && self.varies(id)
    }

    /// Whether the node differs between the iterations of a strip.
    fn varies(&self, id: Id) -> bool {
        (self.strip.as_ref())
            .is_some_and(|strip| self.scheduler.graph.variables(id).contains(&strip.variable))
    }

    /// One loop, at any depth.
    fn postponed(&mut self, number: usize) -> TokenStream {
        let all = self.scheduler.postponed.as_deref().unwrap_or_default();
        let postponed = all[number].clone();
        let sums = Vec::from_iter(
            postponed
                .sums
                .iter()
                .map(|&sum| self.printer.name(sum, "sum")),
        );
        let totals = self.aside(|this| {
            (this.scheduler.scope, this.uncleared) = (postponed.scope, postponed.uncleared);
            let writes = this.writes_in_strips(&postponed.pass);
            match this.scheduler.scope.open.is_empty() {
                true => this.outermost(&postponed.pass, writes),
                false => this.inner(&postponed.pass, writes),
            }
        });
        quote!(let [#(#sums),*]: [f64; _] = { #totals };)
    }

    /// A loop in another, with its `writes` if it runs in strips, as a block whose value is its sums.
    fn inner(&mut self, pass: &Pass, writes: Option<Vec<Write>>) -> TokenStream {
        let count = self.count(pass.variable);
        let body = match writes {
            None => self.one_by_one(pass),
            Some(writes) if self.has_one_body(pass.variable) => self.strips(pass, &writes),
            Some(writes) => {
                let (short, long) = (self.one_by_one(pass), self.strips(pass, &writes));
                quote!(if __range.end < __rt::SHORTEST_STRIP { #short } else { #long })
            }
        };
        quote!(let __range = 0..__rt::count(#count); #body)
    }

    /// The writes of a loop, if it is to run in strips.
    fn writes_in_strips(&mut self, pass: &Pass) -> Option<Vec<Write>> {
        let (roots, variable) = (pass.roots(), pass.variable);
        let is_innermost = (pass.effects.iter())
            .all(|effect| effect.loops.last() == Some(&variable))
            && !(self.scheduler.needed(&roots).into_iter())
                .any(|id| self.bars_strips(id, variable));
        let writes = is_innermost.then(|| self.writes(variable, &pass.effects))?;
        // Rows that are added one by one take longer than plain arithmetic saves in lanes.
        let is_apart = |write: &Write| write.cluster.follows == Graph::FALSE;
        let is_plain = Cost::of(self.scheduler.graph, &roots).is_plain();
        (!(is_plain && writes.iter().any(is_apart))).then_some(writes)
    }

    /// Whether the node is a loop of its own, or has no form in lanes.
    fn bars_strips(&self, id: Id, variable: Id) -> bool {
        match *self.scheduler.graph.node(id) {
            Node::Sum(..) | Node::Scan(..) | Node::First(..) | Node::History(..) => {
                !self.scheduler.is_given(id)
            }
            Node::Tabulated(_, ref orders, ref operands) => (operands[orders.len()..].iter())
                .any(|&at| self.scheduler.graph.variables(at).contains(&variable)),
            Node::Powi(_, k) => self.scheduler.graph.variables(k).contains(&variable),
            _ => false,
        }
    }

    /// Such a loop adds its terms strictly in order, so that the candidates which add nothing change nothing.
    fn is_over_partners(&self, variable: Id) -> bool {
        matches!(
            self.scheduler
                .graph
                .node(self.scheduler.graph.count_of(variable)),
            Node::Near(Lookup::Count, ..)
        )
    }

    /// Whether the loop has neither a quick strip nor a form for few iterations.
    fn has_one_body(&self, variable: Id) -> bool {
        self.bodies == Bodies::One || self.is_over_partners(variable)
    }

    /// The iterations in `__range` without lanes, as a block whose value is their sums.
    fn one_by_one(&mut self, pass: &Pass) -> TokenStream {
        let sums = Vec::from_iter(pass.terms.iter().map(|_| self.printer.fresh("sum")));
        let (name, (body, terms)) = self.inside(pass.variable, |this, name| {
            (name, this.piece(&pass.terms, &pass.effects))
        });
        quote! {
            #(let mut #sums = 0f64;)*
            for #name in __range.start as i64..__range.end as i64 {
                #body
                #(#sums += #terms;)*
            }
            [#(#sums),*]
        }
    }

    /// The same in strips. The variable stands for the first iteration of each.
    fn strips(&mut self, pass: &Pass, writes: &[Write]) -> TokenStream {
        let (variable, terms) = (pass.variable, &pass.terms);
        let sums: Vec<_> = terms.iter().map(|_| self.printer.fresh("sum")).collect();
        let is_ordered = self.is_over_partners(variable);
        let (zero, totals) = match is_ordered {
            true => (quote!(0f64), quote!(#(#sums),*)),
            false => (quote!(__V::from(0f64)), quote!(#(__V::total(#sums)),*)),
        };
        self.inside(variable, |this, first| {
            let quick = (!this.has_one_body(variable)).then(|| {
                let strip = this.strip(variable, true, (terms, &sums), writes);
                quote! {
                    while #first + #STRIP <= __range.end as i64 { #strip }
                    if #first >= __range.end as i64 { break; }
                }
            });
            let any = this.strip(variable, false, (terms, &sums), writes);
            let (before, after) = this.around_strips(writes);
            quote! {
                #(let mut #sums = #zero;)*
                #before
                let mut #first = __range.start as i64;
                while #first < __range.end as i64 { #quick #any }
                #after
                [#totals]
            }
        })
    }

    /// One strip, which adds its `terms` to the `sums`.
    fn strip(
        &mut self,
        variable: Id,
        is_quick: bool,
        (terms, sums): (&[Id], &[Ident]),
        writes: &[Write],
    ) -> TokenStream {
        let values: Vec<_> = terms
            .iter()
            .copied()
            .chain(writes::values(writes))
            .collect();
        let names: Vec<_> = values.iter().map(|_| self.printer.fresh("y")).collect();
        let ((addends, written), first) = (names.split_at(terms.len()), self.alone(variable));
        let outside = self.scheduler.scope.clone();
        self.strip = Some(Strip {
            variable,
            is_quick,
            masks: HashMap::new(),
            integers: HashMap::new(),
        });
        let reads = self.reads(&values);
        let Statements {
            accesses,
            mut each_strip,
            mut each_lane,
        } = self.write(variable, writes, written);
        // Only now do masks stand for their flags: an access reads those in the first iteration.
        let masks = self.strip.take().into_iter().flat_map(|strip| strip.masks);
        self.scheduler.scope.registers.extend(masks);
        let piece = self.scheduler.piece(&values, &[]);
        let (body, values) = (self.print(&piece).0, piece.results.iter());
        let values = values.map(|&value| self.printer.in_lanes(value));
        let mut values = quote!([#(#values),*]);
        self.scheduler.scope = outside;

        if !is_quick {
            values = quote!(__rt::living(__range.end.saturating_sub(#first as usize), #values));
        }
        match self.is_over_partners(variable) {
            true => each_lane.extend(quote!(#(#sums += __V::lane(&#addends, __lane);)*)),
            false => each_strip.extend(quote!(#(#sums += #addends;)*)),
        }
        let each_lane =
            (!each_lane.is_empty()).then(|| quote!(for __lane in 0..__rt::STRIP { #each_lane }));
        quote! {
            #reads
            #accesses
            #body
            let [#(#names),*]: [__V; _] = #values;
            #each_strip
            #each_lane
            #first += #STRIP;
        }
    }
}
