//! Runs the programs of a system in any number type, with the very operations that its printed kernels have.
//!
//! | File | Job |
//! |---|---|
//! | `walk.rs` | loops and integers, compiled once |
//! | `reals.rs` | operations on reals and masks, compiled for each number type |
//! | `calls.rs` | functions from outside, whose derivatives are programs too |
//! | `data.rs` | what programs read from their system |
//! | `registers.rs` | storage that is used again |

mod calls;
mod data;
mod reals;
mod registers;
#[cfg(test)]
mod tests;
mod walk;

use std::cell::RefCell;
use std::sync::Arc;

use hamiltonian_compiler::program::{Program, SourceId};

use super::kernels::{Datum, Switch, Time};
use crate::arithmetic::{Real, Sharp};
pub use data::{AnyCutoff, AnyTable, Callee, Data, Embedded, no_source};
pub use hamiltonian_compiler::program::{Job, Programs};
use reals::Machine;
pub use reals::elementary;
use registers::Registers;

/// The programs of one system, with the integers, lengths, tables, cutoffs and functions that they read.
#[derive(Clone)]
pub struct Interpreter(Arc<dyn Data>, Forces);

/// Whether its gradient takes in the force of a system that has one.
#[derive(Clone, Copy, PartialEq)]
enum Forces {
    Included,
    LeftOut,
}

/// What a [`Job`] reads. The slices that it does not read may be empty.
#[derive(Clone, Copy)]
pub struct Arguments<'a, T> {
    /// The length of p, a clock included, or that of z.
    pub n: usize,
    /// Gives the constant at a place.
    pub constants: &'a dyn Fn(usize) -> T,
    /// The time. The Hessian and the terms K₂ and K₃ take it for its own side.
    pub t: Time<T>,
    /// The λ of a generating function.
    pub lambda: T,
    /// The step size.
    pub h: T,
    /// The momenta.
    pub p: &'a [T],
    /// The positions, or z.
    pub q: &'a [T],
    /// The vector of a product.
    pub vp: &'a [T],
    /// Its second half, or all of it for a Poisson system.
    pub vq: &'a [T],
}

impl<'a, T: Real> Arguments<'a, T> {
    /// Those with empty slices, and with zero for t, λ and h.
    pub fn new(n: usize, constants: &'a dyn Fn(usize) -> T) -> Self {
        Self::at(n, constants, T::from(0.0).into(), [&[], &[]])
    }

    /// Those of a job that reads only a point.
    pub fn at(
        n: usize,
        constants: &'a dyn Fn(usize) -> T,
        t: Time<T>,
        [p, q]: [&'a [T]; 2],
    ) -> Self {
        let [lambda, h] = [T::from(0.0); 2];
        Arguments {
            n,
            constants,
            t,
            lambda,
            h,
            p,
            q,
            vp: &[],
            vq: &[],
        }
    }
}

/// What a job tells on the way.
#[derive(Clone, Copy, Debug)]
pub enum Report<T> {
    /// The value of a switch.
    Switch(Switch, T),
    /// The argument of a sharp function.
    Sharp(Sharp, T),
    /// The entry of a matrix at a row and a column.
    Entry(usize, usize, T),
}

impl Interpreter {
    /// The interpreter of a system. It allocates nothing.
    pub fn new(system: Arc<dyn Data>) -> Self {
        Self(system, Forces::Included)
    }

    /// The same for H alone, where it has a force.
    pub fn without_force(&self) -> Self {
        Self(Arc::clone(&self.0), Forces::LeftOut)
    }

    fn get(&self, job: Job) -> Option<&Program> {
        match (job, self.1) {
            (Job::Gradient, Forces::LeftOut) => self.0.programs().get(Job::EnergyGradient),
            (Job::HessianProduct, Forces::LeftOut) => None,
            _ => self.0.programs().get(job),
        }
    }

    /// Whether the system has this job.
    pub fn has(&self, job: Job) -> bool {
        job == Job::Gradient || self.get(job).is_some()
    }

    /// Runs a job, and returns its result, or zero if it has none. The `outputs` are `dp` and `dq`.
    ///
    /// A system without edges, switches, constraints or integrals has nothing to tell of those. An invariant that it lacks is NaN.
    ///
    /// # Panics
    /// At any other job that it does not [have](Self::has), and if a slice is shorter than the system's known length.
    pub fn eval<T: Real>(
        &self,
        job: Job,
        arguments: &Arguments<'_, T>,
        [dp, dq]: [&mut [T]; 2],
        report: &mut dyn FnMut(Report<T>),
    ) -> T {
        let mut result = [T::from(0.0)];
        let mut run = |job: Job, arguments: &Arguments<'_, T>, outputs: [&mut [T]; 2]| {
            if let Some(program) = self.program(job) {
                self.run(
                    program,
                    arguments,
                    outputs,
                    report,
                    &|_| no_source(),
                    &mut result,
                );
            }
        };
        match job {
            _ if self.get(job).is_some() => run(job, arguments, [dp, dq]),
            Job::Gradient if self.get(Job::Velocity).is_some() => {
                run(Job::Velocity, arguments, [dp, &mut []]);
                run(Job::Slope, arguments, [&mut [], dq]);
            }
            Job::Gradient => {
                let mut slope = Registers::new(arguments.q.len(), arguments.h);
                run(Job::Slope, arguments, [&mut [], &mut slope]);
                run(
                    Job::BracketProduct,
                    &Arguments {
                        vq: &slope,
                        ..*arguments
                    },
                    [dp, dq],
                );
            }
            Job::Invariant(_) => return T::from(f64::NAN),
            _ => run(job, arguments, [dp, dq]),
        }
        result[0]
    }

    /// The program of a job, unless the system does without one.
    fn program(&self, job: Job) -> Option<&Program> {
        use Job::*;
        let program = self.get(job);
        let is_edge = matches!(
            job,
            Outside | SidesDiffer | TimeSwitches | StateSwitches | SharpArguments
        );
        let may_lack = is_edge || matches!(job, ConstraintValues | ConstraintSlopes | Job::Rates);
        assert!(
            program.is_some() || may_lack,
            "this system has no program for {job:?}"
        );
        program
    }

    /// Appends the constants for a p of length `n`, from what `read` makes of each number that comes out of the system.
    pub fn constants<T: Real>(
        &self,
        n: usize,
        read: &mut dyn FnMut(Datum<'_>) -> T,
        out: &mut Vec<T>,
    ) {
        let (programs, start, read) = (self.0.programs(), out.len(), RefCell::new(read));
        let number = |datum: Datum<'_>| match datum {
            Datum::Constant(value) => T::from(value),
            own => read.borrow_mut()(own),
        };
        let mut scalars = vec![T::from(0.0); programs.constants.results.len()];
        out.extend(&scalars);
        for list in &programs.lists {
            let inverted = |x: T| {
                if list.is_reciprocal {
                    T::from(1.0) / x
                } else {
                    x
                }
            };
            (self.0).reals(list.source.0, &mut |datum| {
                out.push(inverted(number(datum)))
            });
        }
        let parameter = |source: SourceId| {
            let mut value = T::from(0.0);
            self.0.reals(source.0, &mut |datum| value = number(datum));
            value
        };
        let constants = |k: usize| out[start + k];
        let (arguments, outputs) = (Arguments::new(n, &constants), [&mut [][..], &mut []]);
        self.run(
            &programs.constants,
            &arguments,
            outputs,
            &mut |_| {},
            &parameter,
            &mut scalars,
        );
        out[start..][..scalars.len()].copy_from_slice(&scalars);
    }

    /// Runs one program, whose `parameter`s come from a function. As many of its `results` are kept as there is room for.
    fn run<T: Real>(
        &self,
        program: &Program,
        arguments: &Arguments<'_, T>,
        [dp, dq]: [&mut [T]; 2],
        report: &mut dyn FnMut(Report<T>),
        parameter: &dyn Fn(SourceId) -> T,
        results: &mut [T],
    ) {
        let mut machine = Machine {
            interpreter: self,
            arguments,
            outputs: [dp, dq],
            report,
            parameter,
            reals: Registers::new(program.registers.reals as usize, arguments.h),
            masks: Registers::new(program.registers.masks as usize, T::Mask::from(false)),
            histories: Vec::new(),
        };
        walk::run(&*self.0, program, arguments.n, &mut machine);
        for (result, &register) in results.iter_mut().zip(&program.results) {
            *result = machine.reals[register];
        }
    }
}
