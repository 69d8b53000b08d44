//! Scheme III and its compositions: a step made of substeps of a generating function.
//!
//! With Φ(λ, h) for Scheme I, Scheme III is Φ(1 − λ, h/2) and then Φ(λ, h/2). A composition takes one
//! such pair for each of its weights γ, with γh for h. Schemes I and II are a single substep.
//!
//! [`substeps`] solves them one after another, and [`joint`] all at once.

mod history;
pub mod joint;
mod substeps;
mod triangular;

use dyn_clone::{DynClone, clone_trait_object};
pub use history::History;
pub use substeps::Substeps;

use crate::arithmetic::Number;
use crate::stepping::{Cruise, Memory, Method, Problem, Step, Stepper};
use crate::system::field::{Code, Loop, Own};

/// A quicker way to the same solution of all substeps, for states of type `T`. It need not work on every step.
///
/// The `outputs` of a generator have a row for each substep. A separable system uses only their block in p.
pub trait Shortcut<T>: DynClone + Send + Sync {
    /// Makes a guess for a step of size `h` from the last steps.
    fn extrapolate(&mut self, h: f64);
    /// Takes this guess instead, if it has a use for it.
    fn guess(&mut self, _outputs: &[T]) {}
    /// Takes the step, and tells whether that has worked. If not, `delta` is as it was. Trials leave their `outputs`.
    fn solve(&mut self, lambdas: &[T; 2], step: Step<'_, T>, outputs: &mut [T]) -> bool;
    fn forget(&mut self);
    fn remember(&mut self, memory: &mut Memory<'_>);
}

clone_trait_object!(<T> Shortcut<T>);

/// Substeps with a fixed λ.
#[derive(Clone)]
pub struct Composed<T: Number> {
    own: Own<Self>,
    substeps: Substeps<T>,
    lambdas: [T; 2],
}

/// A stepper for these substeps, with a fixed λ.
pub fn stepper<T: Number>(
    problem: &Problem,
    substeps: Substeps<T>,
    lambda: f64,
) -> Box<dyn Stepper> {
    problem.stepper(Composed {
        own: if substeps.suits_own_loop() {
            Own::of(problem.system())
        } else {
            Own(None)
        },
        substeps,
        lambdas: [lambda.into(), (1.0 - lambda).into()],
    })
}

impl<T: Number> Loop for Composed<T> {
    type Number = T;
    type Input<'a> = Cruise<'a, T>;
    type Output = i64;

    #[inline(always)]
    fn run<C: Code>(&mut self, code: C, cruise: Cruise<'_, T>) -> i64 {
        let field = self.substeps.model().with(code);
        let (space, structure) = (field.space(), *field.structure());
        cruise.in_registers(
            space,
            &structure,
            #[inline(always)]
            |step| {
                let history = &mut self.substeps.history;
                match history.latest.len() == space.length() {
                    true => history.extrapolate_first(space.length(), step.time.h),
                    false => history.extrapolate(step.time.h),
                };
                self.substeps.run(code, (&self.lambdas, step));
            },
        )
    }

    #[inline(always)]
    fn own(&mut self) -> &mut Own<Self> {
        &mut self.own
    }
}

impl<T: Number> Method<T> for Composed<T> {
    fn increment(&mut self, step: Step<'_, T>) {
        self.substeps.extrapolate(step.time.h);
        self.substeps.by_fixed_point(&self.lambdas, step);
    }

    fn cruise(&mut self, cruise: Cruise<'_, T>) -> Option<i64> {
        self.call_own(cruise)
    }

    fn increment_by_newton(&mut self, step: Step<'_, T>) {
        if const { T::LANES == 1 } {
            self.substeps.by_newton(&self.lambdas, step);
        }
    }

    fn forget(&mut self) {
        self.substeps.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.substeps.remember(memory);
    }
}
