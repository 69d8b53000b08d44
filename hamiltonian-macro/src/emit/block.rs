//! Puts the nodes and effects of a routine in order, as statements and loops.
//!
//! A node is computed in the outermost block that has all its loop variables. Sums and effects over
//! one variable share a loop, unless one needs the result of another.

use std::collections::{BTreeMap, HashMap, HashSet};

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::expression::{origin, output, reached};
use super::index;
use super::layout::Layout;
use super::near::Candidates;
use super::strips::Strip;
use crate::graph::{Action, Effect, Graph, Id, Kind, Neighbourhood, Node, Routine, Side};

/// The most nodes in a row that get a `let` each.
const LETS: usize = 256;
/// The most that stay in one function. The optimiser's time grows as the square of that number.
const IN_ONE_FUNCTION: usize = 1280;

/// How loops are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Loops {
    OneByOne,
    InStrips,
    /// The same with one body for each loop, for a kernel that is not worth the time to compile three.
    InPlainStrips,
    /// In strips that are all written out, for a small system.
    Resident,
}

pub struct Writer<'w> {
    pub graph: &'w mut Graph,
    pub layout: &'w Layout,
    /// Whether hoisted nodes come from the constants.
    pub has_constants: bool,
    /// The length of the slices, if it is known.
    pub length: Option<usize>,
    /// The expression for [`Node::Count`].
    pub count: TokenStream,
    pub names: HashMap<Id, Ident>,
    /// Loads that the open loops read through a window.
    pub views: HashMap<Id, TokenStream>,
    /// The outputs that have yet to be set to zero.
    pub uncleared: Vec<Side>,
    pub candidates: Candidates,
    /// The lists of those that have been borrowed.
    pub lists: HashMap<Neighbourhood, Ident>,
    pub loops: Loops,
    /// The strip that is being written.
    pub strip: Option<Strip>,
    /// Whether the outputs are one thread's parts of them.
    pub writes_parts: bool,
    /// The indices of the loads from lists that are in columns.
    pub places: HashMap<Id, Id>,
    /// The variables of the open loops.
    pub open: Vec<Id>,
    serials: HashMap<&'static str, usize>,
}

/// What can be worked out once the loops of earlier stages have run.
#[derive(Default)]
struct Stage<'e> {
    nodes: Vec<Id>,
    scans: Vec<Id>,
    passes: BTreeMap<Id, Pass<'e>>,
}

/// One loop: its sums, and the effects inside it.
#[derive(Default)]
pub struct Pass<'e> {
    pub sums: Vec<Id>,
    pub effects: Vec<&'e Effect>,
}

impl Pass<'_> {
    /// All that it works out, given the `terms` of its sums.
    pub fn roots(&self, terms: &[Id]) -> Vec<Id> {
        let operands = self.effects.iter().flat_map(|effect| effect.operands());
        operands.chain(terms.iter().copied()).collect()
    }
}

impl<'w> Writer<'w> {
    pub fn new(
        graph: &'w mut Graph,
        layout: &'w Layout,
        length: Option<usize>,
        count: TokenStream,
    ) -> Self {
        Self {
            graph,
            layout,
            has_constants: true,
            length,
            count,
            names: HashMap::new(),
            views: HashMap::new(),
            uncleared: Vec::new(),
            candidates: Candidates::Listed,
            lists: HashMap::new(),
            loops: Loops::OneByOne,
            strip: None,
            writes_parts: false,
            places: HashMap::new(),
            open: Vec::new(),
            serials: HashMap::new(),
        }
    }

    /// The statements of a routine, and its results as expressions.
    pub fn routine(&mut self, routine: &Routine) -> (TokenStream, Vec<TokenStream>) {
        self.uncleared.clone_from(&routine.cleared);
        let mut code = self.borrow_lists(routine);
        code.extend(self.block(&routine.results, &Vec::from_iter(&routine.effects)));
        code.extend(self.clear(|_| true));
        (
            code,
            routine.results.iter().map(|&id| self.operand(id)).collect(),
        )
    }

    pub(super) fn fresh(&mut self, prefix: &'static str) -> Ident {
        let serial = self.serials.entry(prefix).or_default();
        *serial += 1;
        format_ident!("__{prefix}{}", *serial - 1)
    }

    /// The node's place among the constants.
    pub(super) fn slot(&self, id: Id) -> Option<usize> {
        self.layout
            .scalars
            .binary_search(&id)
            .ok()
            .filter(|_| self.has_constants)
    }

    /// Whether the node can be had without its operands.
    pub(super) fn is_given(&self, id: Id) -> bool {
        self.slot(id).is_some() || self.views.contains_key(&id)
    }

    /// The nodes that the roots need and that have no name yet.
    pub(super) fn needed(&self, roots: &[Id]) -> Vec<Id> {
        let computed = self.graph.reachable(roots, |id| {
            !self.names.contains_key(&id) && !self.is_given(id)
        });
        let operands = computed
            .iter()
            .flat_map(|&id| self.graph.node(id).operands());
        let given = operands
            .chain(roots.iter().copied())
            .filter(|&id| self.is_given(id) && !self.names.contains_key(&id));
        let mut nodes: Vec<_> = given.chain(computed.iter().copied()).collect();
        nodes.sort();
        nodes.dedup();
        nodes
    }

    /// Whether the node needs no loop but the open ones.
    pub(super) fn is_local(&self, id: Id) -> bool {
        (self.graph.variables(id).iter()).all(|variable| self.open.contains(variable))
    }

    pub(super) fn block(&mut self, values: &[Id], effects: &[&Effect]) -> TokenStream {
        let roots: Vec<_> = effects
            .iter()
            .flat_map(|effect| effect.operands())
            .chain(values.iter().copied())
            .collect();
        // A node's stage is the length of the chain of this block's loops that it waits for.
        let mut stages: HashMap<Id, usize> = HashMap::new();
        let latest = |stages: &HashMap<Id, usize>, ids: Vec<Id>| {
            ids.iter()
                .filter_map(|id| stages.get(id))
                .copied()
                .max()
                .unwrap_or(0)
        };
        let mut statements: BTreeMap<usize, Stage> = BTreeMap::new();
        let needed = self.needed(&roots);
        for &id in &needed {
            let mut stage = if self.is_given(id) {
                0
            } else {
                latest(&stages, self.graph.node(id).operands())
            };
            match *self.graph.node(id) {
                _ if !self.is_local(id) || self.is_inline(id) => {}
                Node::Sum(variable, _) if !self.is_given(id) => {
                    statements
                        .entry(stage)
                        .or_default()
                        .passes
                        .entry(variable)
                        .or_default()
                        .sums
                        .push(id);
                    stage += 1;
                }
                Node::Scan(..) if !self.is_given(id) => {
                    statements.entry(stage).or_default().scans.push(id);
                    stage += 1;
                }
                _ => statements.entry(stage).or_default().nodes.push(id),
            }
            stages.insert(id, stage);
        }
        let depth = self.open.len();
        let (direct, nested): (Vec<&Effect>, Vec<_>) = effects
            .iter()
            .partition(|effect| effect.loops.len() == depth);
        let mut last_stages = HashMap::new();
        for effect in &nested {
            let stage = last_stages.entry(effect.loops[depth]).or_insert(0);
            *stage = latest(&stages, effect.operands()).max(*stage);
        }
        for effect in nested {
            let variable = effect.loops[depth];
            statements
                .entry(last_stages[&variable])
                .or_default()
                .passes
                .entry(variable)
                .or_default()
                .effects
                .push(effect);
        }

        let (mut early, late): (Vec<_>, Vec<_>) = direct
            .into_iter()
            .partition(|effect| matches!(effect.action, Action::Require(..)));
        let mut code = TokenStream::new();
        statements.entry(0).or_default();
        for Stage {
            nodes,
            scans,
            passes,
        } in statements.into_values()
        {
            code.extend(
                match nodes.len() > IN_ONE_FUNCTION && self.strip.is_none() {
                    true => self.define_apart(&nodes, &needed, &roots),
                    false => self.define_all(&nodes),
                },
            );
            early
                .drain(..)
                .for_each(|effect| code.extend(self.action(&effect.action)));
            code.extend(self.scans(&scans));
            passes
                .into_iter()
                .for_each(|(variable, pass)| code.extend(self.pass(variable, pass)));
        }
        for effect in late {
            code.extend(self.clear(|side| effect.adds_to(side)));
            code.extend(self.action(&effect.action));
        }
        code
    }

    /// Each `let` opens a scope inside the last, and some thousands of those overflow the compiler's
    /// stack in a debug build. So a long run of nodes is declared in batches.
    fn define_all(&mut self, nodes: &[Id]) -> TokenStream {
        let mut code = TokenStream::new();
        for batch in nodes.chunks(LETS) {
            let definitions = batch.iter().map(|&id| self.define(id));
            let (names, kinds, values): (Vec<_>, Vec<_>, Vec<_>) = definitions.collect();
            let is_integer = kinds.iter().map(|kind| *kind == Kind::Integer);
            code.extend(if nodes.len() > LETS {
                let types = is_integer.map(|is| if is { quote!(i64) } else { quote!(_) });
                quote!(let (#(#names,)*): (#(#types,)*); #(#names = #values;)*)
            } else {
                let types = is_integer.map(|is| is.then(|| quote!(: i64)));
                quote!(#(let #names #types = #values;)*)
            });
        }
        code
    }

    /// The same with each batch in a function of its own. That returns what the `roots`, or the others that are `needed`, read.
    fn define_apart(&mut self, nodes: &[Id], needed: &[Id], roots: &[Id]) -> TokenStream {
        let mut code = TokenStream::new();
        for batch in nodes.chunks(LETS) {
            let others = needed.iter().filter(|id| batch.binary_search(id).is_err());
            let read: HashSet<Id> = others
                .flat_map(|&id| self.graph.node(id).operands())
                .chain(roots.iter().copied())
                .collect();
            let (body, mut kept) = (self.define_all(batch), Vec::new());
            for id in batch {
                match read.contains(id) {
                    true => kept.push(self.operand(*id)),
                    false => _ = self.names.remove(id),
                }
            }
            code.extend(quote!(let (#(#kept,)*) = <__T as __Real>::apart(#[inline(always)] || { #body (#(#kept,)*) });));
        }
        code
    }

    fn define(&mut self, id: Id) -> (Ident, Kind, TokenStream) {
        let expression = match *self.graph.node(id) {
            Node::First(variable, flag) => self.first(variable, flag),
            _ => self.expression(id),
        };
        let kind = self.graph.kind(id);
        let name = self.fresh(match kind {
            Kind::Real => "x",
            Kind::Integer | Kind::Typed => "n",
            Kind::Flag | Kind::Mask => "b",
        });
        self.names.insert(id, name.clone());
        (name, kind, expression)
    }

    /// Sets those outputs to zero that are about to be added to for the first time.
    pub(super) fn clear(&mut self, wanted: impl Fn(Side) -> bool) -> TokenStream {
        let outputs = self
            .uncleared
            .extract_if(.., |side| wanted(*side))
            .map(output);
        match self.loops {
            Loops::Resident => quote!(#(__rt::clear_resident::<__V>(#outputs);)*),
            _ => quote!(#(__rt::clear(#outputs);)*),
        }
    }

    /// An index of an output, as one of the part at hand.
    pub(super) fn within(&self, side: Side, at: TokenStream) -> TokenStream {
        let origin = origin(side);
        match self.writes_parts {
            true => quote!(i64::wrapping_sub(#at, #origin)),
            false => at,
        }
    }

    fn action(&self, action: &Action) -> TokenStream {
        match *action {
            Action::Add(side, at, value) => {
                let (output, value) = (output(side), self.operand(value));
                let at = self.within(side, self.operand(at));
                quote!(__rt::scatter(#output, #at, #value);)
            }
            Action::Set(side, at, value) => {
                let (output, at, value) = (output(side), index(at), self.operand(value));
                quote!(#output[#at] = #value;)
            }
            Action::Entry(row, column, value) => {
                let [row, column] = [row, column].map(|at| match self.graph.as_integer(at) {
                    Some(at @ 0..) => index(at as usize).into_token_stream(),
                    _ => self
                        .operand(at)
                        .into_iter()
                        .chain(quote!(as usize))
                        .collect(),
                });
                let value = self.operand(value);
                quote!(__entry(#row, #column, #value);)
            }
            Action::Switch(kind, value) => {
                let (kind, value) = (
                    format_ident!("{}", format!("{kind:?}")),
                    self.operand(value),
                );
                quote!(__visit(__rt::Switch::#kind, #value);)
            }
            Action::Sharp(kind, value) => {
                let (kind, value) = (
                    format_ident!("{}", format!("{kind:?}")),
                    self.operand(value),
                );
                quote!(__visit(__rt::Sharp::#kind, #value);)
            }
            Action::Require(condition, ref message, ref values) => {
                let (condition, values) = (
                    self.operand(condition),
                    values.iter().map(|&id| self.operand(id)),
                );
                let message = quote!(::core::format_args!(#message #(, #values)*));
                quote!(if !#condition { return __rt::mismatch(#message); })
            }
            Action::Touch(list, at) => {
                let (reached, at) = (reached(list), self.operand(at));
                quote!(#reached = ::core::cmp::max(#reached, #at.wrapping_add(1));)
            }
        }
    }

    pub(super) fn terms(&self, pass: &Pass) -> Vec<Id> {
        let term = |&sum: &Id| self.graph.node(sum).operands()[1];
        pass.sums.iter().map(term).collect()
    }

    /// Runs `body` in the loop of `variable`, with its name. What it names is forgotten afterwards.
    pub(super) fn inside<T>(
        &mut self,
        variable: Id,
        body: impl FnOnce(&mut Self, Ident) -> T,
    ) -> T {
        let (outside, name) = ((self.names.clone(), self.views.clone()), self.fresh("i"));
        self.names.insert(variable, name.clone());
        self.open.push(variable);
        let result = body(self, name);
        self.open.pop();
        (self.names, self.views) = outside;
        result
    }

    fn pass(&mut self, variable: Id, mut pass: Pass) -> TokenStream {
        let in_strips = match self.loops {
            Loops::OneByOne => None,
            Loops::InStrips | Loops::InPlainStrips => Some(self.pass_in_strips(variable, &pass)),
            Loops::Resident => self.resident(variable, &pass),
        };
        if let Some(code) = in_strips {
            return code;
        }
        let terms = self.terms(&pass);
        let sums: Vec<_> = terms.iter().map(|_| self.fresh("sum")).collect();
        let (counter, count) = (self.fresh("k"), self.fresh("count"));
        let iterations = self.operand(self.graph.count_of(variable));
        let code = self.inside(variable, |this, name| {
            let windows = this.windows(variable, &terms, &mut pass, &counter, &count);
            let body = this.block(&[&terms[..], &windows.values()].concat(), &pass.effects);
            let terms = terms.iter().map(|&term| this.operand(term));
            let (before, writes, after) = (
                &windows.before,
                windows.writes(this, &counter),
                &windows.after,
            );
            quote! {
                #(let mut #sums = __T::from(0f64);)*
                let #count = __rt::count(#iterations);
                #before
                for #counter in 0..#count {
                    let #name = #counter as i64;
                    #body
                    #(#sums += #terms;)*
                    #writes
                }
                #after
            }
        });
        self.names.extend(pass.sums.into_iter().zip(sums));
        code
    }
}
