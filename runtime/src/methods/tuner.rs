//! The EQUIP step: a chain of Scheme I whose λ is tuned until a quantity is kept.
//!
//! One chain runs in vector lanes, at all the λ of a survey. The other takes the step itself, from
//! the survey's solutions interpolated to the chosen λ, and so needs only an iteration or two.

use std::sync::Arc;

use super::chain::{Chain, Link};
use super::generator::Closed;
use super::quantity::Quantity;
use crate::arithmetic::{Number, Rounded};
use crate::solvers::lambda::{Defect, Found, LambdaSolver, Tuning};
use crate::solvers::statistics::{Fault, Work};
use crate::solvers::{SURVEY_POINTS, TRIALS, interpolation_weights};
use crate::stepping::{Memory, Method, Problem, Stepper, runner};
use crate::system::Hamiltonian;
use crate::system::kernels::Kernels;
use crate::system::model::outlined;
use crate::system::shape::{Shape, Vector};

/// A defect of this many times the estimated rounding of the quantity is noise.
const NOISE: f64 = 2.0;

/// One chain, with room for the state before and after its step.
struct Trials<K: Kernels, T: Number> {
    chain: Chain<T, Closed<K, T, 1>>,
    delta: Vector<K::Shape, T>,
    end: Vector<K::Shape, T>,
}

impl<K: Kernels, T: Number> Trials<K, T> {
    fn new<H>(problem: &Problem<'_, K, H>, links: &Arc<[Link]>) -> Self {
        let vector = || K::Shape::filled(problem.setup.n, T::from(0.0));
        let jacobian = || problem.setup.jacobian(None);
        Trials {
            chain: Chain::new(
                &problem.setup,
                Closed(problem.model::<T>()),
                Arc::clone(links),
                jacobian,
            ),
            delta: vector(),
            end: vector(),
        }
    }

    /// Steps with λ = ½ + `offset` and the second parameter `shift`, into `delta` and `end`.
    #[inline(always)]
    fn step<const NEWTON: bool>(
        &mut self,
        [offset, shift]: [T; 2],
        times: (f64, f64),
        z: &[T::Item],
        carry: &[T::Item],
        work: &mut Work,
    ) {
        let (mut start, mut delta) = (
            K::Shape::take(&mut self.end),
            K::Shape::take(&mut self.delta),
        );
        for (i, (start, delta)) in start.as_mut().iter_mut().zip(delta.as_mut()).enumerate() {
            (*start, *delta) = (T::splat(z[i]), T::splat(carry[i]));
        }
        let middle = T::from(0.5) + shift;
        self.chain.run::<NEWTON>(
            [middle + offset, middle - offset],
            times,
            start.as_ref(),
            delta.as_mut(),
            work,
        );
        for (z, &delta) in start.as_mut().iter_mut().zip(delta.as_ref()) {
            *z += delta;
        }
        (self.end, self.delta) = (start, delta);
    }
}

struct Tuner<K: Kernels, H, W: Number> {
    survey: Trials<K, W>,
    chosen: Trials<K, W::Item>,
    quantity: Quantity<K, H, W::Parameter>,
    plain: Quantity<K, H, f64>,
    rounded: Vector<K::Shape, Rounded>,
    /// The quantity at the start of the run.
    target: Rounded,
    second_parameter: bool,
    strict: bool,
    tuning: Option<Tuning>,
}

/// An EQUIP stepper on these substeps that keeps the energy, or the invariant with this index.
pub fn stepper<K: Kernels, H: Hamiltonian, W: Number>(
    problem: &Problem<'_, K, H>,
    links: Arc<[Link]>,
    invariant: Option<usize>,
    strict: bool,
) -> Box<dyn Stepper> {
    let method = Tuner::<K, H, W> {
        survey: Trials::new(problem, &links),
        chosen: Trials::new(problem, &links),
        quantity: Quantity::new::<W>(problem, invariant),
        plain: Quantity::new::<f64>(problem, invariant),
        rounded: K::Shape::filled(problem.setup.n, Rounded::from(0.0)),
        target: Rounded::from(0.0),
        // In a single substep the second parameter would be λ itself.
        second_parameter: links.len() > 1,
        strict,
        tuning: None,
    };
    runner::stepper(&problem.setup, method)
}

impl<K: Kernels, H: Hamiltonian, W: Number> Tuner<K, H, W> {
    /// The quantity at `z`, with an estimate of its rounding.
    #[inline(always)]
    fn measure(&mut self, t: f64, z: &[W::Item]) -> Rounded {
        for (rounded, z) in self.rounded.as_mut().iter_mut().zip(z) {
            *rounded = Rounded::input(z.slot(0, 0));
        }
        self.plain.at(t, self.rounded.as_ref())
    }
}

/// The defect of the step in progress.
struct Step<'a, K: Kernels, H, W: Number, const NEWTON: bool> {
    tuner: &'a mut Tuner<K, H, W>,
    times: (f64, f64),
    z: &'a [W::Item],
    carry: &'a [W::Item],
    work: &'a mut Work,
}

impl<K: Kernels, H: Hamiltonian, W: Number, const NEWTON: bool> Step<'_, K, H, W, NEWTON> {
    /// Takes the step with these values of λ − ½ and m, and returns the quantity after it. `x` is the
    /// survey's variable.
    #[inline(always)]
    fn take(&mut self, x: f64, parameters: [W::Item; 2]) -> W::Item {
        let Tuner {
            survey,
            chosen,
            quantity,
            ..
        } = &mut *self.tuner;
        let weights: W = interpolation_weights(x, parameters[1].slot(0, 0));
        for (guess, &known) in chosen.chain.latest.iter_mut().zip(&survey.chain.latest) {
            *guess = (weights * known).sum();
        }
        chosen.step::<NEWTON>(parameters, self.times, self.z, self.carry, self.work);
        quantity.at(self.times.0 + self.times.1, chosen.end.as_ref())
    }

    /// Gives the parameter that was tuned the derivative at which the quantity stays kept to first
    /// order, so that a dual step is the tangent of the whole map: dλ = −∂E/(∂E/∂λ).
    fn differentiate(&mut self, tuning: Tuning) {
        let which = match tuning.found {
            Found::Lambda => 0,
            Found::SecondParameter => 1,
            Found::Unchanged | Found::Missed => return,
        };
        let before = self.tuner.quantity.at(self.times.0, self.z).slot(0, 1);
        // E is linear in this derivative, so two trials give ∂E/∂λ. The second is scaled to the
        // tangent vector, so that neither drowns the other.
        let size = |part: usize| self.z.iter().map(|z| z.slot(0, part).abs()).sum::<f64>();
        let probe = 1e6 * size(1) / size(0).max(f64::MIN_POSITIVE.sqrt());
        let mut defect = |slope: f64| {
            let mut parameters = [tuning.lambda - 0.5, tuning.second_parameter].map(W::Item::from);
            parameters[which].set_slot(0, 1, slope);
            outlined::<W, _>(
                #[inline(always)]
                || self.take(0.0, parameters),
            )
            .slot(0, 1)
                - before
        };
        let (fixed, moved) = (defect(0.0), defect(probe));
        defect(if moved == fixed {
            0.0
        } else {
            probe * fixed / (fixed - moved)
        });
    }
}

impl<K: Kernels, H: Hamiltonian, W: Number, const NEWTON: bool> Defect
    for Step<'_, K, H, W, NEWTON>
{
    #[inline(always)]
    fn survey(&mut self, reach: f64) -> [f64; SURVEY_POINTS] {
        outlined::<W, _>(
            #[inline(always)]
            || {
                let Tuner {
                    survey,
                    quantity,
                    target,
                    ..
                } = &mut *self.tuner;

                // Only surveys of the full range continue one another.
                if reach != 1.0 {
                    survey.chain.forget();
                }
                survey.chain.extrapolate(self.times.1);
                survey.step::<NEWTON>(
                    [W::load(&TRIALS[0]) * reach.into(), W::load(&TRIALS[1])],
                    self.times,
                    self.z,
                    self.carry,
                    self.work,
                );
                if reach != 1.0 {
                    survey.chain.forget();
                }
                let after = quantity.at(self.times.0 + self.times.1, survey.end.as_ref())
                    - target.value.into();
                let mut defects = [0.0; SURVEY_POINTS];
                for (lane, defect) in defects.iter_mut().enumerate() {
                    *defect = after.slot(lane, 0);
                }
                defects
            },
        )
    }

    #[inline(always)]
    fn at(&mut self, reach: f64, x: f64, shift: f64) -> f64 {
        outlined::<W, _>(
            #[inline(always)]
            || {
                self.take(x, [(reach * x).into(), shift.into()]).slot(0, 0)
                    - self.tuner.target.value
            },
        )
    }
}

impl<K: Kernels, H: Hamiltonian, W: Number> Method<W::Item> for Tuner<K, H, W> {
    type Shape = K::Shape;
    type Widest = W;
    const IMPLICIT: bool = true;

    #[inline(always)]
    fn increment<const NEWTON: bool>(
        &mut self,
        t: f64,
        h: f64,
        z: &[W::Item],
        delta: &mut [W::Item],
        work: &mut Work,
    ) {
        let tolerance = NOISE
            * Rounded {
                variance: self.measure(t, z).variance + self.target.variance,
                ..self.target
            }
            .error();
        let solver = LambdaSolver::new(tolerance).second_parameter(self.second_parameter);
        let mut step = Step::<K, H, W, NEWTON> {
            tuner: self,
            times: (t, h),
            z,
            carry: delta,

            work,
        };
        let tuning = solver.tune(&mut step);
        if const { W::PARTS > 1 } {
            step.differentiate(tuning);
        }

        let missed = tuning.found == Found::Missed;
        if !tuning.defect.is_finite() || (missed && self.strict) {
            if tuning.defect.is_finite() {
                work.fault = Some(Fault::NoRoot {
                    defect: tuning.defect,
                });
            }
            return delta.fill(f64::NAN.into());
        }
        delta.copy_from_slice(self.chosen.delta.as_ref());
        work.statistics.missed_steps += u64::from(missed);
        work.statistics.second_parameter_steps += u64::from(tuning.found == Found::SecondParameter);
        self.tuning = Some(tuning);
    }

    fn forget(&mut self) {
        self.survey.chain.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.survey.chain.remember(memory);
    }

    fn begin(&mut self, t: f64, z: &[W::Item]) {
        self.target = self.measure(t, z);
    }

    fn tuning(&self) -> Option<Tuning> {
        self.tuning
    }
}
