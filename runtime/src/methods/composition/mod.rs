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

use super::generating::Generator;
use crate::arithmetic::Number;
use crate::safeguards::Fence;
use crate::stepping::{Context, Memory, Method, Step, Stepper, runner};
use crate::system::Space;

/// A quicker way to the same solution of all substeps, for states of type `T`. It need not work on every step.
///
/// The `outputs` of a generator have a row for each substep. A separable system uses only their block in p.
pub trait Shortcut<T>: DynClone + Send + Sync {
    /// Makes a guess for a step of size `h` from the last steps.
    fn extrapolate(&mut self, h: f64);
    /// Takes this guess instead, if it has a use for it.
    fn guess(&mut self, _outputs: &[T]) {}
    /// Takes the step, and tells whether that has worked. If not, `delta` is as it was. Trials leave their `outputs`.
    fn solve(&mut self, lambdas: [T; 2], step: Step<'_, T>, outputs: &mut [T]) -> bool;
    fn forget(&mut self);
    fn remember(&mut self, memory: &mut Memory<'_>);
}

clone_trait_object!(<T> Shortcut<T>);

/// Substeps with a fixed λ.
#[derive(Clone)]
struct Composed<T: Number, G: Generator<T>> {
    substeps: Substeps<T, G>,
    lambdas: [T; 2],
}

/// A stepper for these substeps, with a fixed λ.
pub fn stepper<T: Number, G: Generator<T>>(
    context: &Context,
    substeps: Substeps<T, G>,
    lambda: f64,
    fence: impl Fence<T>,
) -> Box<dyn Stepper> {
    let lambdas = [lambda.into(), (1.0 - lambda).into()];
    runner::stepper(context, Composed { substeps, lambdas }, fence)
}

impl<T: Number, G: Generator<T>> Method<T> for Composed<T, G> {
    type Shape = G::Shape;
    type Widest = T;
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn space(&self) -> Space {
        self.substeps.space()
    }

    #[inline(always)]
    fn increment(&mut self, step: Step<'_, T>) {
        self.substeps.extrapolate(step.time.h);
        self.substeps.by_fixed_point(self.lambdas, step);
    }

    fn increment_by_newton(&mut self, step: Step<'_, T>) {
        self.substeps.by_newton(self.lambdas, step);
    }

    fn forget(&mut self) {
        self.substeps.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.substeps.remember(memory);
    }
}
