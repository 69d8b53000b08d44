//! The step at several λ: at once in vector lanes, or in turn for a system whose loops gain the threads that way.

use std::sync::Arc;

use super::Pending;
use super::trials::Trials;
use crate::arithmetic::{Number, Real};
use crate::coefficients::links::Link;
use crate::methods::composition::History;
use crate::solvers::{Apart, Grouping, SURVEY_POINTS, Together};
use crate::stepping::{Memory, Problem, may_take_turns};
use crate::system::{Hamiltonian, Kernels};

/// A trial for each item of `W`.
#[derive(Clone)]
#[allow(clippy::large_enum_variant)] // A run has one, and it is mostly the large one.
pub enum Survey<K: Kernels, W: Number> {
    InLanes(Trials<K, W>),
    /// Each has only its solutions, and borrows the rest from a `single` trial.
    InTurn(Vec<History<W::Item>>),
}

impl<K: Kernels, W: Number> Survey<K, W> {
    pub fn new<H: Hamiltonian>(
        problem: &Problem<'_, K, H>,
        links: &Arc<[Link]>,
        single: &Trials<K, W::Item>,
    ) -> Self {
        if const { may_take_turns::<K, W>() } && problem.takes_turns() {
            return Survey::InTurn(vec![single.substeps.history.clone(); SURVEY_POINTS]);
        }
        Survey::InLanes(Trials::new::<H, W, Apart>(problem, links))
    }

    /// The quantity after the pending step with each item of the `parameters`.
    #[inline(always)]
    pub fn take<H: Hamiltonian>(
        &mut self,
        single: &mut Trials<K, W::Item>,
        pending: &mut Pending<K, H, W::Item>,
        [offset, m]: [W; 2],
    ) -> W {
        let (h, mut quantities) = (pending.step.time.h, W::from(0.0));
        if let Survey::InLanes(trials) = self {
            trials.substeps.extrapolate(h);
            quantities = trials.quantity(pending, [offset, m]);
        } else if const { may_take_turns::<K, W>() }
            && let Survey::InTurn(histories) = self
        {
            for (k, history) in histories.iter_mut().enumerate() {
                std::mem::swap(history, &mut single.substeps.history);
                single.substeps.extrapolate(h);
                let quantity = single.quantity(pending, [offset.item(k), m.item(k)]);
                Together::set(&mut quantities, k, quantity);
                std::mem::swap(history, &mut single.substeps.history);
            }
        }
        quantities
    }

    /// Gives `single` the sum of the solutions with these `weights`, as its guess.
    #[inline(always)]
    pub fn interpolate(&self, weights: W, single: &mut Trials<K, W::Item>) {
        if let Survey::InLanes(trials) = self {
            let solutions = &trials.substeps.history.latest[..];
            (single.substeps).take_guess::<W>(
                #[inline(always)]
                move |i| (weights * solutions[i]).sum(),
            );
        } else if const { may_take_turns::<K, W>() }
            && let Survey::InTurn(histories) = self
        {
            let terms: [_; SURVEY_POINTS] =
                std::array::from_fn(|k| (weights.slot(k, 0), &histories[k].latest[..]));
            (single.substeps).take_guess::<W::Item>(
                #[inline(always)]
                move |i| {
                    let mut sum = W::Item::from(-0.0);
                    for (weight, solution) in terms {
                        sum = solution[i].mul_add(weight.into(), sum);
                    }
                    sum
                },
            );
        }
    }

    #[inline(always)]
    pub fn forget(&mut self) {
        match self {
            Survey::InLanes(trials) => trials.substeps.forget(),
            Survey::InTurn(histories) => histories.iter_mut().for_each(History::forget),
        }
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        match self {
            Survey::InLanes(trials) => trials.substeps.remember(memory),
            Survey::InTurn(histories) => histories.iter_mut().for_each(|own| own.remember(memory)),
        }
    }
}
