//! The operations and statements of a program.

use super::{
    Comparison, Function, Kind, Lookup, Method, Operation, OutsideId, Side, SourceId, encoded,
};
use crate::{Sharp, Switch};

encoded! {
    /// The name of a value.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Register {
        /// Its type.
        pub kind: Kind,
        /// Its number among the [registers](super::Registers) of that type.
        pub index: u32,
    }
}

encoded! {
    /// A flat list of reals.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum Array {
        /// `p` or `q`.
        State(side: Side),
        /// `vp` or `vq`.
        Direction(side: Side),
        /// `dp` or `dq`, which are never loaded.
        Output(side: Side),
        /// One of the [lists](super::Programs::lists) among the constants.
        List(number: usize),
        /// One of the [histories](Loop::histories) of an earlier loop.
        History(variable: Register),
    }
}

encoded! {
    /// A place in an array.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Index {
        /// One that is known, and in range.
        Known(at: u32),
        /// A column in the [row](Window::row) of a window, and so in range.
        Row(row: Register, column: u32),
        /// Any integer. Outside the array, a load gives zero and a write is dropped.
        Any(at: Register),
    }
}

encoded! {
    /// An operation. Its operands are called a, b and c.
    #[derive(Clone, Debug, PartialEq)]
    pub enum Op {
        /// A real.
        Number(value: f64),
        /// The constant at this place.
        Constant(at: usize),
        /// A real that a source holds. Jobs read constants instead.
        Parameter(source: SourceId),
        /// With variable steps, the time from which the last coordinate counts. Likewise.
        Epoch,
        /// An argument of a function from outside.
        Argument(at: usize),
        /// t.
        Time,
        /// The time that decides the switches in t.
        SideTime,
        /// The λ of a generating function.
        Lambda,
        /// The step size h.
        Step,
        /// An entry of an array.
        Load(array: Array, at: Index),
        /// An integer of either kind as a real.
        Cast(a: Register),
        /// −a.
        Neg(a: Register),
        /// a + b.
        Add(a: Register, b: Register),
        /// a − b.
        Sub(a: Register, b: Register),
        /// a·b.
        Mul(a: Register, b: Register),
        /// a/b.
        Div(a: Register, b: Register),
        /// a/b for a positive b, but just below a whole number where the division has rounded up to that.
        Periods(a: Register, b: Register),
        /// a·b + c, fused where the processor can.
        MulAdd(a: Register, b: Register, c: Register),
        /// 1/√a.
        Rsqrt(a: Register),
        /// 1/a, where b is 1/√a.
        RecipBeside(a: Register, b: Register),
        /// sin a. The next register gets cos a.
        SinCos(a: Register),
        /// sin a. The next three get cos a, sin b and cos b.
        SinCosBeside(a: Register, b: Register),
        /// f(a).
        Call(f: Function, a: Register),
        /// aᵇ.
        Powf(a: Register, b: Register),
        /// aᵇ for an integer b, by repeated squaring.
        Powi(a: Register, b: Register),
        /// The angle of the point (b, a).
        Atan2(a: Register, b: Register),
        /// √(a² + b²).
        Hypot(a: Register, b: Register),
        /// A function from outside.
        Outside(f: OutsideId, arguments: Vec<Register>),
        /// A derivative of a source's table, or zero if it has none there. The operands are the order for each axis and the
        /// point, as reals, and then the integers that lead to the table.
        Table(source: SourceId, operands: Vec<Register>),

        /// An integer constant plus multiples of integers, wrapping around.
        Linear(constant: i64, terms: Vec<(Register, i64)>),
        /// The number of elements in p, but for a clock.
        Count,
        /// The integer of either kind that a source holds at these indices, or zero if it has none there.
        Integer(source: SourceId, indices: Vec<Register>),
        /// An operation on two integers.
        Arithmetic(operation: Operation, a: Register, b: Register),
        /// One that has integers with their types as operands, or as its result.
        Typed(method: Method, operands: Vec<Register>),
        /// An integer out of the [`Statement::Pairs`] with this number.
        Near(lookup: Lookup, list: usize, a: Register),

        /// A flag.
        Truth(value: bool),
        /// The flag a as a mask.
        Mask(a: Register),
        /// A flag from two integers, or a mask from two reals.
        Compare(how: Comparison, a: Register, b: Register),
        /// ¬a, for a flag or a mask.
        Not(a: Register),
        /// a ∧ b, for two flags or two masks.
        And(a: Register, b: Register),
        /// a ∨ b likewise.
        Or(a: Register, b: Register),

        /// The real or integer a.
        Copy(a: Register),
        /// b where a holds, and c elsewhere. Only reals can be chosen by a mask. Nothing of the other leaks, NaN included.
        Select(a: Register, b: Register, c: Register),
    }
}

impl Op {
    /// How many registers it fills.
    pub fn results(&self) -> u32 {
        match self {
            Self::SinCos(_) => 2,
            Self::SinCosBeside(..) => 4,
            _ => 1,
        }
    }
}

encoded! {
    /// One step of a program.
    #[derive(Clone, Debug, PartialEq)]
    pub enum Statement {
        /// Defines a register.
        Let(result: Register, op: Op),
        /// Defines one that later loops change.
        Variable(variable: Register, op: Op),
        /// Changes it.
        Assign(variable: Register, op: Op),
        /// Runs a loop.
        Loop(repeat: Box<Loop>),
        /// Leaves the innermost loop if a flag holds, or if a mask is known to hold in every lane.
        Break(condition: Register),
        /// Makes a numbered list of the candidate pairs of a source's `Cutoff`. The operands are the index in q at which the
        /// particles begin, and their number. It is in no loop.
        Pairs(list: usize, cutoff: SourceId, start: Register, count: Register),

        /// Sets an output to zero.
        Clear(output: Side),
        /// The same but for some entries. The operands are the index of the first, and their number.
        ClearAround(output: Side, start: Register, length: Register),
        /// Writes an entry of an output.
        Set(output: Side, at: Index, value: Register),
        /// Adds to one.
        Add(output: Side, at: Index, value: Register),
        /// Reports the entry of a matrix at a row and a column.
        Entry(row: Index, column: Index, value: Register),
        /// Reports the value of a switch.
        Switch(kind: Switch, value: Register),
        /// Reports the argument of a sharp function.
        Sharp(kind: Sharp, value: Register),

        /// Fails unless a flag holds, with a message that has a `{}` for each integer. No job has it, only a check of sizes.
        Require(flag: Register, message: String, values: Vec<Register>),
        /// The place of a loop that a printer has asked to schedule itself. No job has it.
        Postponed(number: usize),
    }
}

encoded! {
    /// A loop over the integers from 0 to just below a count.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Loop {
        /// The count that is asked for.
        pub count: Register,
        /// Gets the number of iterations: that count, but at least 0, and at most the rows of any window. It outlives the loop.
        pub iterations: Register,
        /// Gets each of those integers in turn.
        pub counter: Register,
        /// Whether the greatest comes first.
        pub is_backward: bool,
        /// The arrays that it goes through row by row.
        pub windows: Vec<Window>,
        /// The variables whose values are kept as each iteration begins. Each gives an [`Array::History`], in which the
        /// counter is the index.
        pub histories: Vec<Register>,
        /// One iteration.
        pub body: Vec<Statement>,
    }
}

encoded! {
    /// A part of an array that has a row for each iteration of a loop, so that its entries need no test.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Window {
        /// The array.
        pub array: Array,
        /// The index at which the first row begins.
        pub start: Register,
        /// The length of a row.
        pub stride: u32,
        /// Gets start + stride·counter. Only an [`Index::Row`] reads it.
        pub row: Register,
    }
}
