//! Functions from outside: a plain `fn` for the value, and programs for all else.

use hamiltonian_compiler::program::{Derivatives, OutsideId, Program, Register, SourceId};

use super::reals::{apart, number};
use super::registers::Registers;
use super::{Arguments, Interpreter, Report, no_source};
use crate::arithmetic::{Outside, Real, Sharp};

/// One function of a system. A tape may keep it.
#[derive(Clone)]
struct Function(Interpreter, OutsideId);

/// The function of the `arguments` among the `reals`.
pub fn call<T: Real>(
    interpreter: &Interpreter,
    id: OutsideId,
    arguments: &[Register],
    reals: &Registers<T>,
) -> T {
    // A further argument, even one that never changes, could change the sign of a zero.
    let with_arity = match arguments.len() {
        1 => Function::of::<T, 1>,
        2 => Function::of::<T, 2>,
        3 => Function::of::<T, 3>,
        4 => Function::of::<T, 4>,
        5 => Function::of::<T, 5>,
        6 => Function::of::<T, 6>,
        7 => Function::of::<T, 7>,
        8 => Function::of::<T, 8>,
        _ => unreachable!("a function from outside has one to eight arguments"),
    };
    with_arity(&Function(interpreter.clone(), id), arguments, reals)
}

impl Function {
    fn of<T: Real, const N: usize>(&self, arguments: &[Register], reals: &Registers<T>) -> T {
        let mut x = [reals[arguments[0]]; N];
        for k in 1..N {
            x[k] = reals[arguments[k]];
        }
        apart!(T::outside(self, x))
    }

    fn derivatives(&self) -> &Derivatives {
        &self.0.0.programs().outsides[self.1.0]
    }

    /// Runs one of its programs at `x`. Their parameters are constants from outside the system.
    fn run<T: Real>(
        &self,
        program: &Program,
        x: &[T],
        report: &mut dyn FnMut(Report<T>),
        results: &mut [T],
    ) {
        let parameter = |source: SourceId| {
            let mut value = 0.0;
            (self.0.0).reals(source.0, &mut |datum| value = datum.value());
            number(value)
        };
        let arguments = Arguments {
            q: x,
            ..Arguments::new(0, &|_| no_source())
        };
        (self.0).run(
            program,
            &arguments,
            [&mut [], &mut []],
            report,
            &parameter,
            results,
        );
    }
}

impl<const N: usize> Outside<N> for Function {
    fn stated(&self) -> Option<&'static str> {
        self.0.0.callees()[self.1.0].stated
    }
    fn varies(&self) -> [bool; N] {
        std::array::from_fn(|k| self.derivatives().varies[k])
    }
    fn value(&self, x: [f64; N]) -> f64 {
        (self.0.0.callees()[self.1.0].value)(&x)
    }
    fn partials<T: Real>(&self, x: [T; N]) -> [T; N] {
        let mut partials = x;
        self.run(&self.derivatives().partials, &x, &mut |_| {}, &mut partials);
        partials
    }
    fn sharp_arguments(&self, x: [f64; N], mut visit: impl FnMut(Sharp, f64)) {
        let report = &mut |report| {
            if let Report::Sharp(kind, argument) = report {
                visit(kind, argument);
            }
        };
        self.run(&self.derivatives().sharp_arguments, &x, report, &mut []);
    }
    fn identity(&self) -> usize {
        std::ptr::from_ref(self.derivatives()).addr()
    }
}
