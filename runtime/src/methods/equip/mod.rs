//! EQUIP: a step with a parameter, which solves
//!
//! ```text
//! E = H(step(z, parameter)) − H₀ = 0.
//! ```
//!
//! The [`LambdaSolver`] searches, and a [`Family`] of steps evaluates E for it: [`surveyed`] for Schemes IV and V and their
//! compositions, and [`collocated`] for Gauss.

pub mod collocated;
mod quantity;
mod survey;
pub mod surveyed;
mod trials;

use dyn_clone::{DynClone, clone_trait_object};
use quantity::Quantity;

use crate::arithmetic::{Number, Rounded};
use crate::safeguards::Fault;
use crate::solvers::{Found, Iteration, LambdaSolver, Tuning};
use crate::stepping::{Memory, Method, Problem, Step, Stepper};

/// A defect of this many times the estimated rounding of the quantity is noise.
const NOISE: f64 = 2.0;

/// What is to be kept, and how firmly.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The index of the invariant to keep, or `None` for the energy.
    pub invariant: Option<usize>,
    pub strict: bool,
}

/// The step that is being tuned.
pub struct Pending<'a, T: Number> {
    step: Step<'a, T>,
    /// How its trials are solved.
    iteration: Iteration,
    quantity: &'a Quantity<T>,
    /// The quantity at the start of the run, and of the step.
    target: f64,
    before: f64,
}

/// Steps with two parameters, for states of type `T`.
trait Family<T: Number>: DynClone + Send + Sync {
    /// Finds the parameters. The last trial is at them.
    fn tune(&mut self, solver: LambdaSolver, pending: &mut Pending<T>) -> Tuning;
    /// Gives the parameter that was tuned the derivative at which the quantity stays kept to first
    /// order, so that a dual step is the tangent of the whole map: dλ = −∂E/(∂E/∂λ).
    fn differentiate(&mut self, tuning: Tuning, pending: &mut Pending<T>);
    /// The increment of the last trial.
    fn delta(&self) -> &[T];
    fn forget(&mut self);
    fn remember(&mut self, memory: &mut Memory<'_>);
}

clone_trait_object!(<T> Family<T> where T: Number);

#[derive(Clone)]
struct Equip<T: Number> {
    family: Box<dyn Family<T>>,
    quantity: Quantity<T>,
    /// Its constants and the state, for estimates of its rounding.
    constants: Vec<Rounded>,
    rounded: Vec<Rounded>,
    /// The quantity at the start of the run.
    target: Rounded,
    strict: bool,
}

fn stepper<T: Number>(
    problem: &Problem,
    family: Box<dyn Family<T>>,
    Goal { invariant, strict }: Goal,
) -> Box<dyn Stepper> {
    let quantity = Quantity::new(problem, invariant);
    problem.stepper(Equip::<T> {
        family,
        constants: quantity.constants(),
        quantity,
        rounded: vec![Rounded::from(0.0); problem.space.length()],
        target: Rounded::from(0.0),
        strict,
    })
}

impl<T: Number> Equip<T> {
    /// The step: find the parameters, and take the increment of the last trial.
    fn tuned(&mut self, step: Step<'_, T>, iteration: Iteration) {
        let mut rounding = self.measure(step.time.t, step.z);
        let before = std::mem::replace(&mut rounding.value, self.target.value);
        rounding.variance += self.target.variance;
        step.work.fault = None;
        let mut pending = Pending {
            step,
            iteration,
            quantity: &self.quantity,
            target: self.target.value,
            before,
        };
        let solver = LambdaSolver::new(NOISE * rounding.error());
        let tuning = self.family.tune(solver, &mut pending);
        if const { T::PARTS > 1 } && matches!(tuning.found, Found::Lambda | Found::SecondParameter)
        {
            self.family.differentiate(tuning, &mut pending);
        }

        let Step { delta, work, .. } = pending.step;
        let (missed, defect) = (tuning.found == Found::Missed, tuning.defect);
        if !defect.is_finite() || (missed && self.strict) {
            work.fault = defect
                .is_finite()
                .then_some(Fault::NoRoot { defect })
                .or(work.fault);
            return delta.fill(f64::NAN.into());
        }
        delta.copy_from_slice(self.family.delta());
        work.statistics.missed_steps += u64::from(missed);
        work.statistics.second_parameter_steps += u64::from(tuning.found == Found::SecondParameter);
        work.details.tuning = Some(tuning);
    }

    /// The quantity at `z`, with an estimate of its rounding.
    #[inline(always)]
    fn measure(&mut self, t: f64, z: &[T]) -> Rounded {
        for (rounded, z) in self.rounded.iter_mut().zip(z) {
            *rounded = Rounded::input(z.plain());
        }
        self.quantity.rounded(&self.constants, t, &self.rounded)
    }
}

impl<T: Number> Method<T> for Equip<T> {
    fn increment(&mut self, step: Step<'_, T>) {
        self.tuned(step, Iteration::FixedPoint);
    }

    fn increment_by_newton(&mut self, step: Step<'_, T>) {
        self.tuned(step, Iteration::Newton);
    }

    fn forget(&mut self) {
        self.family.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.family.remember(memory);
    }

    fn begin(&mut self, t: f64, z: &[T]) {
        self.target = self.measure(t, z);
    }
}
