//! The step at several λ: at once in vector lanes, or in turn for a system whose loops gain the threads that way.

use dyn_clone::{DynClone, clone_trait_object};

use super::Pending;
use super::trials::Trials;
use crate::arithmetic::{Lanes, Number, Portable};
use crate::methods::composition::History;
use crate::solvers::{SURVEY_POINTS, TRIALS, interpolation_weights};
use crate::stepping::Memory;
use crate::system::model::outline;

/// The [`TRIALS`], beside a `single` one in numbers of type `T`.
pub trait Survey<T: Number>: DynClone + Send + Sync {
    /// The quantity after the pending step with each of them, at this share of their full `reach`.
    fn take(
        &mut self,
        single: &mut Trials<T>,
        pending: &mut Pending<T>,
        reach: f64,
    ) -> [f64; SURVEY_POINTS];
    /// Gives `single` their solutions as its guess, interpolated to the place `x` and the second parameter `m`.
    fn interpolate(&self, x: f64, m: f64, single: &mut Trials<T>);
    fn forget(&mut self);
    fn remember(&mut self, memory: &mut Memory<'_>);
}

clone_trait_object!(<T> Survey<T> where T: Number);

/// One in each lane.
impl<W: Number> Survey<W::Item> for Trials<W> {
    fn take(
        &mut self,
        _: &mut Trials<W::Item>,
        pending: &mut Pending<W::Item>,
        reach: f64,
    ) -> [f64; SURVEY_POINTS] {
        let quantities = outline!(W, {
            self.substeps.extrapolate(pending.step.time.h);
            self.quantity(
                pending,
                [W::load(&TRIALS[0]) * reach.into(), W::load(&TRIALS[1])],
            )
        });
        std::array::from_fn(|lane| quantities.slot(lane, 0))
    }

    fn interpolate(&self, x: f64, m: f64, single: &mut Trials<W::Item>) {
        outline!(W, {
            let (weights, solutions) = (
                interpolation_weights::<W>(x, m),
                &self.substeps.history.latest[..],
            );
            (single.substeps).take_guess::<W>(
                #[inline(always)]
                move |i| (weights * solutions[i]).sum(),
            );
        });
    }

    fn forget(&mut self) {
        self.substeps.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.substeps.remember(memory);
    }
}

/// One after another. Each has only its solutions, and borrows the rest from the single trial.
#[derive(Clone)]
pub struct InTurn<T>(pub Vec<History<T>>);

impl<T: Number<Item = T>> Survey<T> for InTurn<T> {
    fn take(
        &mut self,
        single: &mut Trials<T>,
        pending: &mut Pending<T>,
        reach: f64,
    ) -> [f64; SURVEY_POINTS] {
        std::array::from_fn(|k| {
            std::mem::swap(&mut self.0[k], &mut single.substeps.history);
            let quantity = outline!(T, {
                single.substeps.extrapolate(pending.step.time.h);
                single.quantity(
                    pending,
                    [(TRIALS[0][k] * reach).into(), TRIALS[1][k].into()],
                )
            });
            std::mem::swap(&mut self.0[k], &mut single.substeps.history);
            quantity.plain()
        })
    }

    fn interpolate(&self, x: f64, m: f64, single: &mut Trials<T>) {
        let weights = interpolation_weights::<Lanes<Portable>>(x, m);
        let terms: [_; SURVEY_POINTS] =
            std::array::from_fn(|k| (weights.slot(k, 0), &self.0[k].latest[..]));
        outline!(
            T,
            (single.substeps).take_guess::<T>(
                #[inline(always)]
                move |i| {
                    let mut sum = T::from(-0.0);
                    for (weight, solution) in terms {
                        sum = solution[i].mul_add(weight.into(), sum);
                    }
                    sum
                }
            )
        );
    }

    fn forget(&mut self) {
        self.0.iter_mut().for_each(History::forget);
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.0.iter_mut().for_each(|own| own.remember(memory));
    }
}
