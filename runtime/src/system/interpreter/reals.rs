//! The operations on reals and masks. Only this part of a run is compiled for each number type.

use hamiltonian_compiler::program::{
    Array, Comparison, Function, Kind, Op, Register, Side, SourceId, Statement,
};

use super::data::{AnyCutoff, AnyTable};
use super::registers::Registers;
use super::walk::{Integers, Reals};
use super::{Arguments, Interpreter, Report};
use crate::arithmetic::{Mask, Real};
use crate::system::pairs::Lease;
use crate::system::support::{clear, clear_around, periods, powi, tabulated};

/// The reals and masks of a run.
pub struct Machine<'a, T: Real> {
    pub interpreter: &'a Interpreter,
    pub arguments: &'a Arguments<'a, T>,
    pub outputs: [&'a mut [T]; 2],
    pub report: &'a mut dyn FnMut(Report<T>),
    pub parameter: &'a dyn Fn(SourceId) -> T,
    pub reals: Registers<T>,
    pub masks: Registers<T::Mask>,
    /// Each with its variable.
    pub histories: Vec<(Register, Vec<T>)>,
}

impl<T: Real> Reals for Machine<'_, T> {
    fn run(&mut self, code: &[Statement], integers: &Integers<'_>) -> usize {
        use Statement::*;

        for (done, statement) in code.iter().enumerate() {
            match *statement {
                Let(result, ref op) | Variable(result, ref op) | Assign(result, ref op) => {
                    match result.kind {
                        Kind::Real => self.reals[result] = self.real(op, result, integers),
                        Kind::Mask => self.masks[result] = self.mask(op, integers),
                        _ => return done,
                    }
                }
                Clear(side) => clear(self.outputs[side as usize]),
                ClearAround(side, start, length) => {
                    let (start, length) = (integers.plain[start], integers.plain[length]);
                    clear_around(self.outputs[side as usize], start, length as usize);
                }
                Set(side, at, x) => self.outputs[side as usize][integers.index(at)] = self.reals[x],
                Add(side, at, x) => {
                    if let Some(entry) = self.outputs[side as usize].get_mut(integers.index(at)) {
                        *entry += self.reals[x];
                    }
                }
                Entry(i, j, x) => (self.report)(Report::Entry(
                    integers.index(i),
                    integers.index(j),
                    self.reals[x],
                )),
                Switch(kind, x) => (self.report)(Report::Switch(kind, self.reals[x])),
                Sharp(kind, x) => (self.report)(Report::Sharp(kind, self.reals[x])),
                Loop(_) | Break(_) | Pairs(..) | Require(..) | Postponed(_) => return done,
            }
        }
        code.len()
    }

    fn is_sure(&self, mask: Register) -> bool {
        self.masks[mask].is_sure()
    }

    fn length(&self, array: Array) -> usize {
        self.array(array).len()
    }

    fn record(&mut self, variable: Register, at: usize) {
        let known = self.histories.iter().position(|own| own.0 == variable);
        let known = known.unwrap_or_else(|| {
            self.histories.push((variable, Vec::new()));
            self.histories.len() - 1
        });
        let (history, value) = (&mut self.histories[known].1, self.reals[variable]);
        history.resize(history.len().max(at + 1), value);
        history[at] = value;
    }

    fn pairs<'c>(&self, cutoff: AnyCutoff<'c>, start: i64, count: i64) -> Lease<'c> {
        match cutoff {
            AnyCutoff::In1(cutoff) => cutoff.__list(self.arguments.q, start, count),
            AnyCutoff::In2(cutoff) => cutoff.__list(self.arguments.q, start, count),
            AnyCutoff::In3(cutoff) => cutoff.__list(self.arguments.q, start, count),
        }
    }
}

impl<T: Real> Machine<'_, T> {
    /// Any array but a list of constants.
    fn array(&self, array: Array) -> &[T] {
        match array {
            Array::State(Side::P) => self.arguments.p,
            Array::State(Side::Q) => self.arguments.q,
            Array::Direction(Side::P) => self.arguments.vp,
            Array::Direction(Side::Q) => self.arguments.vq,
            Array::Output(side) => self.outputs[side as usize],
            Array::History(variable) => {
                let history = self.histories.iter().find(|own| own.0 == variable);
                history.map_or(&[], |own| &own.1)
            }
            Array::List(_) => &[],
        }
    }

    /// The value of the `result` of an operation. Any further ones are written at once.
    #[inline]
    fn real(&mut self, op: &Op, result: Register, integers: &Integers<'_>) -> T {
        let (x, arguments) = (&self.reals, self.arguments);
        match *op {
            Op::Number(value) => T::from(value),
            Op::Constant(at) => (arguments.constants)(at),
            Op::Parameter(source) => (self.parameter)(source),
            Op::Epoch => T::from(integers.data.epoch()),
            Op::Argument(at) => arguments.q[at],
            Op::Time => arguments.t.now,
            Op::SideTime => arguments.t.side,
            Op::Lambda => arguments.lambda,
            Op::Step => arguments.h,
            Op::Load(Array::List(list), at) => match integers.list(list).nth(integers.index(at)) {
                Some(at) => (arguments.constants)(at),
                None => T::from(0.0),
            },
            Op::Load(array, at) => match self.array(array).get(integers.index(at)) {
                Some(&value) => value,
                None => T::from(0.0),
            },
            Op::Cast(a) => T::from(integers.real(a)),
            Op::Copy(a) => x[a],
            Op::Neg(a) => -x[a],
            Op::Add(a, b) => x[a] + x[b],
            Op::Sub(a, b) => x[a] - x[b],
            Op::Mul(a, b) => x[a] * x[b],
            Op::Div(a, b) => x[a] / x[b],
            Op::MulAdd(a, b, c) => x[a].mul_add(x[b], x[c]),
            Op::Rsqrt(a) => x[a].rsqrt(),
            Op::RecipBeside(a, b) => x[a].recip_beside(x[b]),
            Op::Select(a, b, c) if a.kind == Kind::Mask => T::select(self.masks[a], x[b], x[c]),
            Op::Select(a, b, c) => x[integers.choose(a, b, c)],
            Op::Call(function, a) => elementary(function, x[a]),
            _ => self.seldom(op, result, integers),
        }
    }

    /// The same for the dearer operations, whose temporaries would widen the frame of every run.
    fn seldom(&mut self, op: &Op, result: Register, integers: &Integers<'_>) -> T {
        let (x, next) = (&mut self.reals, result.index as usize + 1);
        match *op {
            Op::Periods(a, b) => periods(x[a], x[b]),
            Op::Powf(a, b) => x[a].powf(x[b]),
            Op::Powi(a, b) => powi(x[a], integers.plain[b]),
            Op::Atan2(a, b) => x[a].atan2(x[b]),
            Op::Hypot(a, b) => x[a].hypot(x[b]),
            Op::SinCos(a) => {
                let (sin, cos) = x[a].sin_cos();
                (**x)[next] = cos;
                sin
            }
            Op::SinCosBeside(a, b) => {
                let (sin_a, cos_a, sin_b, cos_b) = x[a].sin_cos_beside(x[b]);
                (**x)[next..next + 3].copy_from_slice(&[cos_a, sin_b, cos_b]);
                sin_a
            }
            Op::Outside(function, ref all) => self
                .interpreter
                .call(function, &mut all.iter().map(|&a| x[a])),
            Op::Table(source, ref all) => {
                let mut y = x[all[0]];
                integers.table(source, all, &mut |table| {
                    y = match table {
                        AnyTable::In1(table) => tabulated(table, [0, 1].map(|k| x[all[k]])),
                        AnyTable::In2(table) => tabulated(table, [0, 1, 2, 3].map(|k| x[all[k]])),
                    };
                });
                y
            }
            _ => unreachable!("{op:?} gives no real"),
        }
    }

    #[inline]
    fn mask(&self, op: &Op, integers: &Integers<'_>) -> T::Mask {
        let (x, masks) = (&self.reals, &self.masks);
        match *op {
            Op::Mask(flag) => (integers.plain[flag] != 0).into(),
            Op::Compare(Comparison::Less, a, b) => x[a].lt(x[b]),
            Op::Compare(Comparison::AtMost, a, b) => x[a].le(x[b]),
            Op::Compare(Comparison::Equal, a, b) => x[a].eq(x[b]),
            Op::Not(a) => !masks[a],
            Op::And(a, b) => masks[a] & masks[b],
            Op::Or(a, b) => masks[a] | masks[b],
            _ => unreachable!("{op:?} gives no mask"),
        }
    }
}

/// A function of one real, by its name.
pub fn elementary<T: Real>(function: Function, x: T) -> T {
    macro_rules! methods {
        ($($variant:ident = $method:ident),*) => {
            match function { $(Function::$variant => x.$method(),)* }
        };
    }
    methods! {
        Abs = abs, Sqrt = sqrt, FlatSqrt = sqrt, Cbrt = cbrt, Exp = exp, ExpM1 = exp_m1, Ln = ln, Ln1p = ln_1p,
        Sin = sin, Cos = cos, Tan = tan, Asin = asin, Acos = acos, Atan = atan,
        Sinh = sinh, Cosh = cosh, Tanh = tanh, Asinh = asinh, Acosh = acosh, Atanh = atanh,
        Floor = floor, Round = round, Confine = confine, Nearest = nearest
    }
}
