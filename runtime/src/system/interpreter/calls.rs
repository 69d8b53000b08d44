//! Functions from outside: a plain `fn` for the value, and programs for all else.

use hamiltonian_compiler::program::{Derivatives, OutsideId, Program, SourceId};

use super::{Arguments, Interpreter, Report, no_source};
use crate::arithmetic::{ARGUMENTS, Outside, Plain, Real, Sharp};
use crate::special::fits;

/// One function of a system. A tape may keep it.
#[derive(Clone)]
struct Function(Interpreter, OutsideId);

impl Interpreter {
    /// The system's function from outside with this number.
    pub fn call<T: Real>(&self, id: OutsideId, x: &mut dyn ExactSizeIterator<Item = T>) -> T {
        // Each arity is compiled for each number type, so there are only two. Spare arguments are zero, and never change.
        let with_arity = match x.len() {
            ..=2 => Function::of::<T, 2>,
            _ => Function::of::<T, ARGUMENTS>,
        };
        with_arity(&Function(self.clone(), id), x)
    }
}

impl Function {
    fn of<T: Real, const N: usize>(&self, x: &mut dyn ExactSizeIterator<Item = T>) -> T {
        T::outside::<_, N>(
            self,
            std::array::from_fn(|_| x.next().unwrap_or(0.0.into())),
        )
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
            T::from(value)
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
        std::array::from_fn(|k| self.derivatives().varies.get(k) == Some(&true))
    }
    fn value(&self, x: [f64; N]) -> f64 {
        (self.0.0.callees()[self.1.0].value)(&x)
    }
    #[inline(always)]
    fn in_lanes<T: Plain>(&self, x: [T; N]) -> Option<T> {
        Some(fits::in_lanes(self.0.0.special(self.1.0)?, x[0], x[1]))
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
