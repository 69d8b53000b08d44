//! One table of all the operations of a program, each interpreted alone.

use std::sync::Arc;

use hamiltonian_compiler::program::{
    Array, Comparison, Derivatives, Function, Index, Job, Kind, List, Lookup, Method, Op,
    Operation, OutsideId, Program, Programs, Register, Registers, Side, SourceId, Statement,
};
use hamiltonian_runtime::__private::{
    AnyCutoff, AnyTable, Arguments, Callee, Data, Datum, Interpreter, Time, Typed, typed,
};
use hamiltonian_runtime::{Cutoff, Table};

const fn register(kind: Kind, index: u32) -> Register {
    Register { kind, index }
}

// The operands: 0.6, −1.5, 4 and 0; 7, −3 and 1; what holds and what does not; and 100 and 7 as `i8`s.
const A: Register = register(Kind::Real, 0);
const B: Register = register(Kind::Real, 1);
const C: Register = register(Kind::Real, 2);
const ZERO: Register = register(Kind::Real, 3);
const I: Register = register(Kind::Integer, 0);
const J: Register = register(Kind::Integer, 1);
const ONE: Register = register(Kind::Integer, 2);
const YES: Register = register(Kind::Flag, 3);
const NO: Register = register(Kind::Flag, 4);
const ALL: Register = register(Kind::Mask, 0);
const NONE: Register = register(Kind::Mask, 1);
const M: Register = register(Kind::Typed, 0);
const N: Register = register(Kind::Typed, 1);

const SOURCE: SourceId = SourceId(0);
const LIST: SourceId = SourceId(1);

struct Fixture(Programs, Table, Cutoff<1>);

impl Data for Fixture {
    fn programs(&self) -> &Programs {
        &self.0
    }
    fn elements(&self, n: usize) -> i64 {
        n as i64
    }
    fn callees(&self) -> &[Callee] {
        &[Callee {
            value: |x| x[0] - x[1],
            stated: None,
        }]
    }
    fn reals(&self, source: usize, visit: &mut dyn FnMut(Datum<'_>)) {
        let values = if source == LIST.0 {
            &[8.0, 9.0][..]
        } else {
            &[2.5]
        };
        values.iter().for_each(|&x| visit(Datum::Field(x)));
    }
    fn integer(&self, _: usize, at: &[usize]) -> i64 {
        at.first().map_or(2, |&at| 10 * at as i64)
    }
    fn typed(&self, _: usize, at: &[usize]) -> Typed {
        typed(&[100_i8, 7][at.len()])
    }
    fn table(&self, _: usize, _: &[usize], visit: &mut dyn FnMut(AnyTable<'_>)) {
        visit(AnyTable::In1(Some(&self.1)));
    }
    fn cutoff(&self, _: usize) -> AnyCutoff<'_> {
        AnyCutoff::In1(&self.2)
    }
    fn epoch(&self) -> f64 {
        1900.0
    }
}

/// The result of an operation as a real, after a way through bytes. A condition gives 0.6 if it holds, and else −1.5.
fn run(kind: Kind, op: Op) -> f64 {
    let (result, real) = (register(kind, 8), register(Kind::Real, 12));
    let is_constant = matches!(op, Op::Parameter(_));
    let definitions = [
        (A, Op::Number(0.6)),
        (B, Op::Number(-1.5)),
        (C, Op::Number(4.0)),
        (ZERO, Op::Number(0.0)),
        (I, Op::Linear(7, vec![])),
        (J, Op::Linear(-3, vec![])),
        (ONE, Op::Linear(1, vec![])),
        (YES, Op::Truth(true)),
        (NO, Op::Truth(false)),
        (ALL, Op::Mask(YES)),
        (NONE, Op::Mask(NO)),
        (M, Op::Integer(SOURCE, vec![])),
        (N, Op::Integer(SOURCE, vec![ONE])),
    ];
    let mut statements = Vec::from(definitions.map(|(register, op)| Statement::Let(register, op)));
    let last = Register {
        index: result.index + op.results() - 1,
        kind,
    };
    let as_real = match kind {
        Kind::Real => Op::Copy(last),
        Kind::Integer | Kind::Typed => Op::Cast(last),
        Kind::Flag | Kind::Mask => Op::Select(last, A, B),
    };
    statements.extend([
        Statement::Pairs(0, SOURCE, ONE, I),
        Statement::Let(result, op),
        Statement::Let(real, as_real),
    ]);
    let registers = Registers {
        reals: 13,
        masks: 9,
        integers: 9,
        typed: 9,
    };
    let program = Program {
        statements,
        results: vec![real],
        registers,
    };
    let nothing = Program::default();
    let programs = Programs {
        jobs: vec![(Job::Value, program.clone())],
        constants: program,
        lists: vec![List {
            source: LIST,
            is_reciprocal: false,
        }],
        outsides: vec![Derivatives {
            varies: vec![true; 2],
            partials: nothing.clone(),
            sharp_arguments: nothing,
        }],
    };
    assert_eq!(Programs::from_bytes(&programs.to_bytes()), programs);
    let table = Table::new(&[0.0, 1.0], &[1.0, 6.0]).unwrap();
    let interpreter = Interpreter::new(Arc::new(Fixture(
        programs,
        table,
        Cutoff::open(1.0).unwrap(),
    )));
    if is_constant {
        let mut constants = Vec::new();
        interpreter.constants(4, &mut |datum| datum.value(), &mut constants);
        assert_eq!(constants[1..], [8.0, 9.0]);
        return constants[0];
    }
    let arguments = Arguments {
        n: 4,
        constants: &|k| [7.0, 8.0, 9.0][k],
        t: Time {
            now: 0.1,
            side: 0.2,
        },
        lambda: 0.3,
        h: 0.4,
        p: &[1.0, 2.0, 3.0, 4.0],
        q: &[5.0, 6.0, 6.5, 9.0],
        vp: &[-1.0; 4],
        vq: &[-2.0; 4],
    };
    interpreter.eval(Job::Value, &arguments, [&mut [], &mut []], &mut |_| {})
}

/// Each row has an operation and its result. It does not compile unless every operation has a row.
macro_rules! table {
    ($($kind:ident: $($op:ident $(($($operand:expr),*))? => $expected:expr),*;)*) => {
        #[allow(unreachable_patterns)]
        const _: fn(Op) = |op| match op { $($(Op::$op { .. } => {})*)* };
        $($(
            let op = Op::$op $(($($operand),*))?;
            assert_eq!(run(Kind::$kind, op.clone()), f64::from($expected), "{op:?}");
        )*)*
    };
}

#[test]
fn every_operation_does_what_it_says() {
    let (a, b, holds, fails) = (0.6_f64, -1.5_f64, 0.6, -1.5);
    table! {
        Real:
            Number(2.0) => 2, Constant(0) => 7, Parameter(SOURCE) => 2.5, Epoch => 1900, Argument(1) => 6,
            Time => 0.1, SideTime => 0.2, Lambda => 0.3, Step => 0.4,
            Load(Array::State(Side::P), Index::Known(2)) => 3, Load(Array::State(Side::Q), Index::Row(ONE, 2)) => 9,
            Load(Array::Direction(Side::Q), Index::Any(ONE)) => -2, Load(Array::State(Side::P), Index::Any(J)) => 0,
            Load(Array::List(0), Index::Any(ONE)) => 9, Load(Array::List(0), Index::Any(I)) => 0,
            Cast(J) => -3, Cast(M) => 100, Copy(B) => b, Neg(B) => -b,
            Add(A, B) => a + b, Sub(A, B) => a - b, Mul(A, B) => a * b, Div(A, B) => a / b, Periods(B, C) => -0.375,
            MulAdd(B, C, C) => -2, Rsqrt(C) => 0.5, RecipBeside(C, B) => 2.25,
            SinCos(A) => a.cos(), SinCosBeside(A, B) => b.cos(), Call(Function::Exp, A) => a.exp(),
            Powf(A, B) => a.powf(b), Powi(C, J) => 1.0 / 64.0, Atan2(A, B) => a.atan2(b), Hypot(A, B) => a.hypot(b),
            Outside(OutsideId(0), vec![A, B]) => a - b, Table(SOURCE, vec![ZERO, ZERO]) => 1,
            Select(YES, A, C) => a, Select(NONE, A, C) => 4;
        Integer:
            Linear(5, vec![(I, 2), (J, -1)]) => 22, Count => 4, Integer(SOURCE, vec![I]) => 70, Copy(J) => -3,
            Arithmetic(Operation::Rem, J, I) => -3, Arithmetic(Operation::RemEuclid, J, I) => 4, Select(NO, I, J) => -3,
            Near(Lookup::Count, 0, ONE) => 1, Near(Lookup::Particles, 0, I) => 7,
            Typed(Method::Order, vec![M, N]) => 1, Typed(Method::Saturated, vec![M, I]) => 7;
        Typed:
            Typed(Method::Times, vec![M, N]) => 100_i8.wrapping_mul(7), Typed(Method::With, vec![M, J]) => -3,
            Select(NO, M, N) => 7;
        Flag:
            Truth(true) => holds, Compare(Comparison::Less, I, J) => fails, Compare(Comparison::AtMost, I, I) => holds,
            Not(NO) => holds, And(YES, NO) => fails, Or(YES, NO) => holds;
        Mask:
            Mask(NO) => fails, Compare(Comparison::Less, B, A) => holds, Compare(Comparison::Equal, A, B) => fails,
            Not(ALL) => fails, And(ALL, NONE) => fails, Or(ALL, NONE) => holds;
    }
    for &function in Function::ALL {
        for (operand, x) in [(A, a), (C, 4.0)]
            .into_iter()
            .take(if function == Function::Confine { 1 } else { 2 })
        {
            let found = run(Kind::Real, Op::Call(function, operand));
            assert_eq!(
                format!("{found:?}"),
                format!("{:?}", function.value(x)),
                "{function:?}"
            );
        }
    }
}
