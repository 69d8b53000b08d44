//! The statements of a program as Rust.

use std::collections::{HashMap, HashSet};

use hamiltonian_compiler::program::{
    Array, Index, Kind, Loop, Op, Program, Register, Side, Statement,
};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};

use super::expression::array;
use crate::sources::{self, Sources, index};

/// The most operations in a row that get a `let` each.
const LETS: usize = 256;
/// The most that stay in one function. The optimiser's time grows as the square of that number.
const IN_ONE_FUNCTION: usize = 1280;

pub struct Printer<'p> {
    pub sources: &'p Sources,
    /// The expression for [`Op::Count`].
    pub count: TokenStream,
    /// The registers that have a value for each lane of a strip.
    pub lanes: HashSet<Register>,
    /// Whether the outputs are one thread's shares of them.
    pub writes_shares: bool,
    /// Each register as an operand of any operator.
    operands: HashMap<Register, TokenStream>,
    serials: HashMap<&'static str, usize>,
}

/// Prints the loop that has been postponed under a number.
pub type Loops<'l, 'p> = &'l mut dyn FnMut(&mut Printer<'p>, usize) -> TokenStream;

/// A register that gets a `let`, with its name and its value.
type Definition = (Register, Ident, TokenStream);

pub fn output(side: Side) -> Ident {
    array(Array::Output(side))
}

/// The index at which a thread's share of that output begins.
pub fn origin(side: Side) -> Ident {
    format_ident!("__origin_{}", side.name())
}

/// All the names in the code.
pub fn names(code: &TokenStream) -> HashSet<String> {
    let (mut names, mut pending) = (HashSet::new(), vec![code.clone()]);
    while let Some(code) = pending.pop() {
        for token in code {
            match token {
                TokenTree::Ident(name) => _ = names.insert(name.to_string()),
                TokenTree::Group(group) => pending.push(group.stream()),
                _ => {}
            }
        }
    }
    names
}

/// Whether an operation is written out wherever it is used.
fn is_inline(op: &Op) -> bool {
    use Op::*;
    matches!(
        op,
        Number(_) | Time | SideTime | Lambda | Step | Neg(_) | Linear(..) | Truth(_) | Mask(_)
    )
}

impl<'p> Printer<'p> {
    pub fn new(sources: &'p Sources, count: TokenStream) -> Self {
        Self {
            sources,
            count,
            lanes: HashSet::new(),
            writes_shares: false,
            operands: HashMap::new(),
            serials: HashMap::new(),
        }
    }

    /// The statements of a program, and its results as expressions.
    pub fn program(&mut self, program: &Program) -> (TokenStream, Vec<TokenStream>) {
        self.piece(program, &mut |_, _| {
            unreachable!("only strips postpone loops")
        })
    }

    /// The same for one that may leave out `loops`.
    pub fn piece(
        &mut self,
        piece: &Program,
        loops: Loops<'_, 'p>,
    ) -> (TokenStream, Vec<TokenStream>) {
        let code = self.block(&piece.statements, &piece.results, loops);
        let results = piece.results.iter().map(|&x| self.operand(x));
        (code, results.collect())
    }

    pub fn fresh(&mut self, prefix: &'static str) -> Ident {
        let serial = self.serials.entry(prefix).or_default();
        *serial += 1;
        format_ident!("__{prefix}{}", *serial - 1)
    }

    /// Gives a register a new name.
    pub fn name(&mut self, register: Register, prefix: &'static str) -> Ident {
        let name = self.fresh(prefix);
        self.operands.insert(register, name.to_token_stream());
        name
    }

    pub fn operand(&self, register: Register) -> TokenStream {
        self.operands[&register].clone()
    }

    /// An index of an output, as one of the share at hand.
    pub fn within(&self, side: Side, at: TokenStream) -> TokenStream {
        let origin = origin(side);
        match self.writes_shares {
            true => quote!(i64::wrapping_sub(#at, #origin)),
            false => at,
        }
    }

    fn block(
        &mut self,
        statements: &[Statement],
        results: &[Register],
        loops: Loops<'_, 'p>,
    ) -> TokenStream {
        // Each run of definitions, with the statements that follow it.
        let mut runs = vec![(Vec::new(), Vec::new())];
        for statement in statements {
            match (statement, runs.len() - 1) {
                (Statement::Let(register, op), last) => match self.define(*register, op) {
                    Some(new) if !runs[last].1.is_empty() => runs.push((vec![new], Vec::new())),
                    new => runs[last].0.extend(new),
                },
                (_, last) => runs[last].1.push(self.statement(statement, loops)),
            }
        }
        // What a run must keep shows in the code after it.
        let results = TokenStream::from_iter(results.iter().map(|&x| self.operand(x)));
        let mut backwards = vec![results];
        for (run, after) in runs.into_iter().rev() {
            backwards.push(after.into_iter().collect());
            let is_plain_real =
                |own: &Definition| own.0.kind == Kind::Real && !self.lanes.contains(&own.0);
            let is_long = run.iter().filter(|own| is_plain_real(own)).count() > IN_ONE_FUNCTION;
            backwards.push(match is_long {
                true => apart(&run, backwards.iter().flat_map(names).collect()),
                false => definitions(&run),
            });
        }
        backwards.into_iter().skip(1).rev().collect()
    }

    fn define(&mut self, register: Register, op: &Op) -> Option<Definition> {
        let (value, is_in_lanes) = self.expression(op);
        let parts = (register.index..).map(|index| Register { index, ..register });
        let parts = parts.take(op.results() as usize);
        self.lanes.extend(parts.clone().filter(|_| is_in_lanes));
        if is_inline(op) {
            self.operands.insert(register, value);
            return None;
        }
        let prefix = match register.kind {
            Kind::Real => "x",
            Kind::Integer | Kind::Typed => "n",
            Kind::Flag | Kind::Mask => "b",
        };
        let name = self.name(register, prefix);
        for (at, part) in (0..).map(index).zip(parts).filter(|_| op.results() > 1) {
            self.operands.insert(part, quote!(#name.#at));
        }
        Some((register, name, value))
    }

    fn statement(&mut self, statement: &Statement, loops: Loops<'_, 'p>) -> TokenStream {
        let x = |register: Register| self.operand(register);
        match *statement {
            Statement::Let(..) => unreachable!("definitions come in runs"),
            Statement::Variable(variable, ref op) => {
                let is_sum = matches!(op, Op::Number(_));
                let start = self.expression(op).0;
                let name = self.name(variable, if is_sum { "sum" } else { "carry" });
                quote!(let mut #name = #start;)
            }
            Statement::Assign(sum, Op::Add(same, term)) if same == sum => {
                let (sum, term) = (x(sum), x(term));
                quote!(#sum += #term;)
            }
            Statement::Assign(variable, ref op) => {
                let (variable, value) = (x(variable), self.expression(op).0);
                quote!(#variable = #value;)
            }
            Statement::Loop(ref repeat) => self.repeat(repeat, loops),
            Statement::Postponed(number) => loops(self, number),
            Statement::Break(condition) => match (condition.kind, x(condition)) {
                (Kind::Mask, mask) => quote!(if __rt::Mask::is_sure(#mask) { break; }),
                (_, flag) => quote!(if #flag { break; }),
            },
            Statement::Pairs(list, cutoff, start, count) => {
                let cutoff = sources::read(&self.sources[cutoff], &[]);
                let (name, start, count) = (format_ident!("__near{list}"), x(start), x(count));
                quote! {
                    let #name = #cutoff.__list(__q, #start, #count);
                    let #name = #name.view();
                }
            }
            Statement::Clear(side) => {
                let output = output(side);
                quote!(__rt::clear(#output);)
            }
            Statement::ClearAround(side, start, length) => {
                let (output, start, length) = (output(side), x(start), x(length));
                quote!(__rt::clear_around(#output, #start, #length as usize);)
            }
            Statement::Set(side, at, value) => {
                let (entry, value) = (self.entry(Array::Output(side), at), x(value));
                quote!(#entry = #value;)
            }
            Statement::Add(side, Index::Any(at), value) => {
                let (output, at, value) = (output(side), self.within(side, x(at)), x(value));
                quote!(__rt::scatter(#output, #at, #value);)
            }
            Statement::Add(side, at, value) => {
                let (entry, value) = (self.entry(Array::Output(side), at), x(value));
                quote!(#entry += #value;)
            }
            Statement::Entry(row, column, value) => {
                let [row, column] = [row, column].map(|at| match at {
                    Index::Known(at) => index(at as usize).into_token_stream(),
                    Index::Any(at) | Index::Row(at, _) => {
                        [x(at), quote!(as usize)].into_iter().collect()
                    }
                });
                let value = x(value);
                quote!(__entry(#row, #column, #value);)
            }
            Statement::Switch(kind, value) => visit("Switch", format!("{kind:?}"), x(value)),
            Statement::Sharp(kind, value) => visit("Sharp", format!("{kind:?}"), x(value)),
            Statement::Require(flag, ref message, ref values) => {
                let (flag, values) = (x(flag), values.iter().copied().map(x));
                let message = quote!(::core::format_args!(#message #(, #values)*));
                quote!(if !#flag { return __rt::mismatch(#message); })
            }
        }
    }

    /// Windows are cut to the count before the loop, so that LLVM tests no index inside it.
    fn repeat(&mut self, repeat: &Loop, loops: Loops<'_, 'p>) -> TokenStream {
        let k = self.fresh("k");
        let count = self.fresh("count");
        let wanted = self.operand(repeat.count);
        self.operands
            .insert(repeat.iterations, quote!((#count as i64)));
        let (mut rows, mut cuts, mut before) = (Vec::new(), Vec::new(), TokenStream::new());
        for window in &repeat.windows {
            let (name, list) = (self.fresh("rows"), array(window.array));
            let (start, stride) = (self.operand(window.start), index(window.stride as usize));
            let (open, borrow) = match window.array {
                Array::Output(_) => (quote!(rows_mut), quote!(&mut)),
                _ => (quote!(rows), quote!(&)),
            };
            self.operands.insert(window.row, quote!(#name[#k]));
            before.extend(quote!(let #name = __rt::#open::<_, #stride>(#list, #start);));
            cuts.push(quote!(let #name = #borrow #name[..#count];));
            rows.push(name);
        }
        let kept = Vec::from_iter(repeat.histories.iter().map(|&x| self.operand(x)));
        let histories = Vec::from_iter(repeat.histories.iter().map(|&x| array(Array::History(x))));
        let (mut range, mut reversal) = (quote!(0..#count), quote!());
        if repeat.is_backward {
            range = quote!(::core::iter::Iterator::rev(#range));
            reversal = quote!(#(#histories.reverse();)*);
        }
        let counter = self.name(repeat.counter, "i");
        let body = self.block(&repeat.body, &[], loops);
        quote! {
            #before
            let #count = __rt::count(#wanted) #(.min(#rows.len()))*;
            #(#cuts)*
            #(let mut #histories = ::std::vec::Vec::with_capacity(#count);)*
            for #k in #range {
                let #counter = #k as i64;
                #(#histories.push(#kept);)*
                #body
            }
            #reversal
            #(let #histories = &#histories[..];)*
        }
    }
}

fn visit(ty: &str, kind: String, value: TokenStream) -> TokenStream {
    let (ty, kind) = (format_ident!("{ty}"), format_ident!("{kind}"));
    quote!(__visit(__rt::#ty::#kind, #value);)
}

/// Each `let` opens a scope inside the last, and some thousands of those overflow rustc's stack in a debug build. So a long
/// run is declared in batches.
fn definitions(run: &[Definition]) -> TokenStream {
    let batches = run.chunks(LETS).map(|batch| {
        let names = batch.iter().map(|own| &own.1);
        let values = batch.iter().map(|own| &own.2);
        let is_integer = batch.iter().map(|own| own.0.kind == Kind::Integer);
        if run.len() > LETS {
            let types = is_integer.map(|is| if is { quote!(i64) } else { quote!(_) });
            let declared = names.clone();
            quote!(let (#(#declared,)*): (#(#types,)*); #(#names = #values;)*)
        } else {
            let types = is_integer.map(|is| is.then(|| quote!(: i64)));
            quote!(#(let #names #types = #values;)*)
        }
    });
    batches.collect()
}

/// The same with each batch in a function of its own, which returns what later code has `read`.
fn apart(run: &[Definition], mut read: HashSet<String>) -> TokenStream {
    let backwards = Vec::from_iter(run.chunks(LETS).rev().map(|batch| {
        let (body, mut kept) = (definitions(batch), Vec::from_iter(batch.iter().map(|own| &own.1)));
        kept.retain(|name| read.contains(&name.to_string()));
        read.extend(names(&body));
        quote!(let (#(#kept,)*) = <__T as __Real>::apart(#[inline(always)] || { #body (#(#kept,)*) });)
    }));
    backwards.into_iter().rev().collect()
}
