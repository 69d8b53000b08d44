//! All of a run that does not depend on its number type: the loops, the integers and the flags.

use std::ops::Range;

use hamiltonian_compiler::program::{
    Array, Index, Kind, Lookup, Loop, Method, Op, Program, Register, SourceId, Statement,
};

use super::data::{AnyCutoff, AnyTable, Data};
use super::registers::Registers;
use crate::system::pairs::Lease;
use crate::system::support::{Typed, count};

/// What is left to the number type.
pub trait Reals {
    /// Runs statements up to the first that is not about reals or masks, and tells how many it has run.
    fn run(&mut self, code: &[Statement], integers: &Integers<'_>) -> usize;
    /// Whether a mask is known to hold in every lane.
    fn is_sure(&self, mask: Register) -> bool;
    /// The length of an input or an output.
    fn length(&self, array: Array) -> usize;
    /// Keeps the value of a variable at a place in its history.
    fn record(&mut self, variable: Register, at: usize);
    /// The candidate pairs among some particles in q.
    fn pairs<'c>(&self, cutoff: AnyCutoff<'c>, start: i64, count: i64) -> Lease<'c>;
}

/// The registers that hold no reals, and where their values come from.
pub struct Integers<'a> {
    pub data: &'a dyn Data,
    n: usize,
    /// A flag is 0 or 1.
    pub plain: Registers<i64>,
    typed: Registers<Typed>,
    /// Where each list begins among the constants, and where the last ends.
    starts: Registers<usize>,
}

/// The lists of candidate pairs that have been made, the latest first.
struct Pairs<'a> {
    number: usize,
    lease: Lease<'a>,
    earlier: Option<&'a Pairs<'a>>,
}

/// Runs a program for a p of length `n`.
pub fn run(data: &dyn Data, program: &Program, n: usize, reals: &mut dyn Reals) {
    let mut integers = Integers {
        data,
        n,
        plain: Registers::new(program.registers.integers as usize, 0),
        typed: Registers::new(program.registers.typed as usize, Typed::zero(64, 1)),
        starts: starts(data),
    };
    integers.block(&program.statements, None, reals);
}

fn starts(data: &dyn Data) -> Registers<usize> {
    let (lists, scalars) = (
        &data.programs().lists,
        data.programs().constants.results.len(),
    );
    let mut starts = Registers::new(lists.len() + usize::from(!lists.is_empty()), scalars);
    for (k, list) in lists.iter().enumerate() {
        (*starts)[k + 1] = (*starts)[k] + data.integer(list.source.0, &[]) as usize;
    }
    starts
}

impl Integers<'_> {
    /// Runs some statements, and tells whether they have left their loop.
    fn block(
        &mut self,
        mut code: &[Statement],
        pairs: Option<&Pairs<'_>>,
        reals: &mut dyn Reals,
    ) -> bool {
        use Statement::*;
        while let Some((statement, rest)) = code.split_first() {
            match *statement {
                Let(result, ref op) | Variable(result, ref op) | Assign(result, ref op)
                    if !matches!(result.kind, Kind::Real | Kind::Mask) =>
                {
                    match result.kind {
                        Kind::Typed => self.typed[result] = self.with_type(op),
                        _ => self.plain[result] = self.integer(op, pairs),
                    }
                }
                Loop(ref repeat) => self.repeat(repeat, pairs, reals),
                Break(mask) if mask.kind == Kind::Mask && reals.is_sure(mask) => return true,
                Break(flag) if flag.kind == Kind::Flag && self.plain[flag] != 0 => return true,
                Break(_) => {}
                Pairs(number, cutoff, start, count) => {
                    let lease = reals.pairs(
                        self.data.cutoff(cutoff.0),
                        self.plain[start],
                        self.plain[count],
                    );
                    let pairs = self::Pairs {
                        number,
                        lease,
                        earlier: pairs,
                    };
                    return self.block(rest, Some(&pairs), reals);
                }
                Require(..) | Postponed(_) => unreachable!("no job has {statement:?}"),
                _ => {
                    code = &code[reals.run(code, self)..];
                    continue;
                }
            }
            code = rest;
        }
        false
    }

    fn repeat(&mut self, repeat: &Loop, pairs: Option<&Pairs<'_>>, reals: &mut dyn Reals) {
        let rows = repeat.windows.iter().map(|window| {
            let length = match window.array {
                Array::List(number) => self.list(number).len(),
                array => reals.length(array),
            };
            length.saturating_sub(self.plain[window.start] as usize) / window.stride as usize
        });
        let iterations = rows.fold(count(self.plain[repeat.count]), usize::min) as i64;
        self.plain[repeat.iterations] = iterations;
        for k in 0..iterations {
            let counter = if repeat.is_backward {
                iterations - 1 - k
            } else {
                k
            };
            self.plain[repeat.counter] = counter;
            for window in &repeat.windows {
                self.plain[window.row] =
                    self.plain[window.start] + counter * i64::from(window.stride);
            }
            (repeat.histories.iter())
                .for_each(|&variable| reals.record(variable, counter as usize));
            if self.block(&repeat.body, pairs, reals) {
                break;
            }
        }
    }

    /// The result of an operation that gives an integer or a flag.
    fn integer(&self, op: &Op, pairs: Option<&Pairs<'_>>) -> i64 {
        let x = &self.plain;
        match *op {
            Op::Linear(constant, ref terms) => (terms.iter()).fold(constant, |sum, &(a, k)| {
                sum.wrapping_add(x[a].wrapping_mul(k))
            }),
            Op::Count => self.data.elements(self.n),
            Op::Integer(source, ref at) => self.data.integer(source.0, &self.indices(at)),
            Op::Arithmetic(operation, a, b) => operation.apply(x[a], x[b]),
            Op::Typed(method, ref all) => match (method, self.typed[all[0]]) {
                (Method::Confusion, a) => a.confusion(self.typed[all[1]]),
                (Method::Order, a) => a.order(self.typed[all[1]]),
                (Method::Overflow, a) => a.overflow(),
                (Method::Rounding, a) => a.rounding(),
                (Method::Saturated, a) => a.saturated(x[all[1]]),
                _ => unreachable!("{method:?} keeps the type"),
            },
            Op::Near(lookup, number, a) => {
                let mut all = std::iter::successors(pairs, |pairs| pairs.earlier);
                let list = all.find(|pairs| pairs.number == number);
                let list = list.expect("pairs are listed first").lease.view();
                match lookup {
                    Lookup::Particles => x[a],
                    Lookup::Start => list.start(x[a]),
                    Lookup::Count => list.count(x[a]),
                    Lookup::Partner => list.partner(x[a]),
                }
            }
            Op::Truth(value) => value.into(),
            Op::Compare(how, a, b) => how.holds(x[a], x[b]).into(),
            Op::Not(a) => 1 - x[a],
            Op::And(a, b) => x[a] & x[b],
            Op::Or(a, b) => x[a] | x[b],
            Op::Copy(a) => x[a],
            Op::Select(a, b, c) => x[self.choose(a, b, c)],
            _ => unreachable!("{op:?} gives no integer"),
        }
    }

    /// The same for an integer with its type.
    fn with_type(&self, op: &Op) -> Typed {
        let (method, all) = match *op {
            Op::Integer(source, ref at) => return self.data.typed(source.0, &self.indices(at)),
            Op::Select(a, b, c) => return self.typed[self.choose(a, b, c)],
            Op::Typed(method, ref all) => (method, all),
            _ => unreachable!("{op:?} gives no type"),
        };
        let (plain, typed) = (|k: usize| self.plain[all[k]], |k: usize| self.typed[all[k]]);
        let binary = match method {
            Method::Zero => return Typed::zero(plain(0), plain(1)),
            Method::With => return typed(0).with(plain(1)),
            Method::WithHalves => return typed(0).with_halves(plain(1), plain(2)),
            Method::Unsigned => return typed(0).unsigned(),
            Method::Cast => Typed::cast,
            Method::Plus => Typed::plus,
            Method::Minus => Typed::minus,
            Method::Times => Typed::times,
            Method::Over => Typed::over,
            Method::Modulo => Typed::modulo,
            Method::RemEuclid => Typed::rem_euclid,
            Method::And => Typed::and,
            Method::Or => Typed::or,
            Method::Xor => Typed::xor,
            Method::Min => Typed::min,
            Method::Max => Typed::max,
            Method::ShiftedLeft => Typed::shifted_left,
            Method::ShiftedRight => Typed::shifted_right,
            Method::AbsDiff => Typed::abs_diff,
            Method::DivCeil => Typed::div_ceil,
            Method::SaturatingSub => Typed::saturating_sub,
            _ => unreachable!("{method:?} drops the type"),
        };
        binary(typed(0), typed(1))
    }

    /// `yes` if the flag holds, and else `no`.
    #[inline]
    pub fn choose(&self, flag: Register, yes: Register, no: Register) -> Register {
        if self.plain[flag] != 0 { yes } else { no }
    }

    /// An integer of either kind as a real.
    pub fn real(&self, integer: Register) -> f64 {
        match integer.kind {
            Kind::Typed => self.typed[integer].real(),
            _ => self.plain[integer] as f64,
        }
    }

    /// A place in an array. One before its start is far beyond its end.
    #[inline]
    pub fn index(&self, at: Index) -> usize {
        match at {
            Index::Known(at) => at as usize,
            Index::Row(row, column) => self.plain[row] as usize + column as usize,
            Index::Any(at) => self.plain[at] as usize,
        }
    }

    /// The places of a list among the constants.
    #[inline]
    pub fn list(&self, number: usize) -> Range<usize> {
        (*self.starts)[number]..(*self.starts)[number + 1]
    }

    /// Visits the table of an [`Op::Table`].
    pub fn table(
        &self,
        source: SourceId,
        operands: &[Register],
        visit: &mut dyn FnMut(AnyTable<'_>),
    ) {
        let at = &operands[operands.partition_point(|own| own.kind == Kind::Real)..];
        self.data.table(source.0, &self.indices(at), visit);
    }

    fn indices(&self, all: &[Register]) -> Registers<usize> {
        let mut indices = Registers::new(all.len(), 0);
        (indices.iter_mut().zip(all)).for_each(|(index, &at)| *index = self.plain[at] as usize);
        indices
    }
}
