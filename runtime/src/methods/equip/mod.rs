//! Schemes IV and V, and EQUIP of higher order: Scheme I or a composition of it, whose λ solves
//!
//! ```text
//! E(λ) = H(step(z, λ)) − H₀ = 0.
//! ```
//!
//! The [`LambdaSolver`] searches, and this module evaluates E for it. A *survey* takes the step at
//! several λ at once, in vector lanes. The step at a chosen λ starts from the survey's solutions,
//! interpolated, and so needs only an iteration or two.

mod quantity;
mod trials;

use std::sync::Arc;

use quantity::Quantity;
use trials::{Pending, Trials};

use crate::arithmetic::{Number, Rounded};
use crate::coefficients::links::Link;
use crate::safeguards::Fault;
use crate::solvers::{
    Apart, Together, Defect, Found, Iteration, LambdaSolver, SURVEY_POINTS, TRIALS, Tuning, interpolation_weights,
};
use crate::stepping::{Memory, Method, Problem, Step, Stepper};
use crate::system::model::outline;
use crate::system::shape::Vector;
use crate::system::{Hamiltonian, Kernels, Shape, Space};

/// A defect of this many times the estimated rounding of the quantity is noise.
const NOISE: f64 = 2.0;

#[derive(Clone)]
struct Equip<K: Kernels, H, W: Number> {
    survey: Trials<K, W>,
    chosen: Trials<K, W::Item>,
    quantity: Quantity<K, H, W::Parameter>,
    /// The same for estimates of its rounding, and the state as that takes it.
    plain: Quantity<K, H, f64>,
    rounded: Vector<K::Shape, Rounded>,
    /// The quantity at the start of the run.
    target: Rounded,
    second_parameter: bool,
    strict: bool,
}

/// An EQUIP stepper on these substeps that keeps the energy, or the invariant with this index.
pub fn stepper<K: Kernels, H: Hamiltonian, W: Number>(
    problem: &Problem<'_, K, H>,
    links: Arc<[Link]>,
    invariant: Option<usize>,
    strict: bool,
) -> Box<dyn Stepper> {
    problem.stepper(Equip::<K, H, W> {
        survey: Trials::new::<H, W, Apart>(problem, &links),
        chosen: Trials::new::<H, W, Together>(problem, &links),
        quantity: Quantity::new::<W>(problem, invariant),
        plain: Quantity::new::<f64>(problem, invariant),
        rounded: K::Shape::filled(problem.context.space, Rounded::from(0.0)),
        target: Rounded::from(0.0),
        // In a single substep the second parameter would be λ itself.
        second_parameter: links.len() > 1,
        strict,
    })
}

impl<K: Kernels, H: Hamiltonian, W: Number> Equip<K, H, W> {
    /// The step: find λ, and take the increment of the last trial.
    #[inline(always)]
    fn tuned(&mut self, step: Step<'_, W::Item>, iteration: Iteration) {
        outline!(W::Item, self.tuned_inline(step, iteration));
    }

    #[inline(always)]
    fn tuned_inline(&mut self, step: Step<'_, W::Item>, iteration: Iteration) {
        let mut rounding = self.measure(step.time.t, step.z);
        (rounding.value, step.work.fault) = (self.target.value, None);
        rounding.variance += self.target.variance;
        let solver = LambdaSolver::new(NOISE * rounding.error());
        let mut search = (&mut *self, (step, iteration));
        let tuning = (solver.second_parameter(search.0.second_parameter)).tune(&mut search);
        let (_, mut pending) = search;
        if const { W::PARTS > 1 } {
            self.differentiate(&mut pending, tuning);
        }

        let Step { delta, work, .. } = pending.0;
        let (missed, defect) = (tuning.found == Found::Missed, tuning.defect);
        if !defect.is_finite() || (missed && self.strict) {
            work.fault = defect
                .is_finite()
                .then_some(Fault::NoRoot { defect })
                .or(work.fault);
            return delta.fill(f64::NAN.into());
        }
        delta.copy_from_slice(self.chosen.delta.as_ref());
        work.statistics.missed_steps += u64::from(missed);
        work.statistics.second_parameter_steps += u64::from(tuning.found == Found::SecondParameter);
        work.details.tuning = Some(tuning);
    }

    /// The quantity at `z`, with an estimate of its rounding.
    #[inline(always)]
    fn measure(&mut self, t: f64, z: &[W::Item]) -> Rounded {
        for (rounded, z) in self.rounded.as_mut().iter_mut().zip(z) {
            *rounded = Rounded::input(z.plain());
        }
        self.plain.at(t, self.rounded.as_ref())
    }

    /// The quantity after the step with λ = ½ + `offset` and `m`, which lie at `x` in the last survey.
    #[inline(always)]
    fn choose(
        &mut self,
        pending: &mut Pending<W::Item>,
        x: f64,
        [offset, m]: [W::Item; 2],
    ) -> W::Item {
        outline!(W, {
            let weights: W = interpolation_weights(x, m.plain());
            (self.chosen.substeps).interpolate(&self.survey.substeps, weights);
            self.chosen.take(pending, offset, m);
            (self.quantity).at(pending.0.time.end(), self.chosen.z.as_ref())
        })
    }

    /// Gives the parameter that was tuned the derivative at which the quantity stays kept to first
    /// order, so that a dual step is the tangent of the whole map: dλ = −∂E/(∂E/∂λ).
    fn differentiate(&mut self, pending: &mut Pending<'_, W::Item>, tuning: Tuning) {
        if !matches!(tuning.found, Found::Lambda | Found::SecondParameter) {
            return;
        }
        let (t, z) = (pending.0.time.t, pending.0.z);
        let before = self.quantity.at(t, z).derivative();
        // dE is linear in dλ, so two trials give ∂E/∂λ. The second is scaled to the tangent vector,
        // so that neither drowns the other.
        let size = |part: fn(&W::Item) -> f64| z.iter().map(|z| part(z).abs()).sum::<f64>();
        let least = f64::MIN_POSITIVE.sqrt();
        let probe = 1e6 * size(Number::derivative) / size(Number::plain).max(least);
        let tuned = usize::from(tuning.found == Found::SecondParameter);
        let mut change = |derivative: f64| {
            let mut parameters = [tuning.lambda - 0.5, tuning.second_parameter].map(W::Item::from);
            parameters[tuned] = parameters[tuned].with_derivative(derivative);
            self.choose(pending, 0.0, parameters).derivative() - before
        };
        let (fixed, moved) = (change(0.0), change(probe));
        let slope = (moved - fixed) / probe;
        change(if moved == fixed { 0.0 } else { -fixed / slope });
    }
}

/// E for the pending step.
impl<K: Kernels, H: Hamiltonian, W: Number> Defect for (&mut Equip<K, H, W>, Pending<'_, W::Item>) {
    #[inline(always)]
    fn survey(&mut self, reach: f64) -> [f64; SURVEY_POINTS] {
        let (equip, pending) = self;
        let (survey, quantity, target) = (&mut equip.survey, &equip.quantity, equip.target);
        // Only surveys of the full range continue one another.
        if reach != 1.0 {
            survey.substeps.forget();
        }
        let defects = outline!(W, {
            survey.substeps.extrapolate(pending.0.time.h);
            let offsets = W::load(&TRIALS[0]) * reach.into();
            survey.take(pending, offsets, W::load(&TRIALS[1]));
            quantity.at(pending.0.time.end(), survey.z.as_ref()) - target.value.into()
        });
        if reach != 1.0 {
            survey.substeps.forget();
        }
        std::array::from_fn(|lane| defects.slot(lane, 0))
    }

    #[inline(always)]
    fn at(&mut self, reach: f64, x: f64, shift: f64) -> f64 {
        let ((equip, pending), parameters) = (self, [(reach * x).into(), shift.into()]);
        equip.choose(pending, x, parameters).plain() - equip.target.value
    }
}

impl<K: Kernels, H: Hamiltonian, W: Number> Method<W::Item> for Equip<K, H, W> {
    type Shape = K::Shape;
    type Widest = W::Item;
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn space(&self) -> Space {
        self.chosen.substeps.space()
    }

    fn increment(&mut self, step: Step<'_, W::Item>) {
        self.tuned(step, Iteration::FixedPoint);
    }

    fn increment_by_newton(&mut self, step: Step<'_, W::Item>) {
        self.tuned(step, Iteration::Newton);
    }

    fn forget(&mut self) {
        self.survey.substeps.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.survey.substeps.remember(memory);
    }

    fn begin(&mut self, t: f64, z: &[W::Item]) {
        self.target = self.measure(t, z);
    }
}
