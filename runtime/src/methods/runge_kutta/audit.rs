//! An adaptive step again with twice the stages, which from so good a guess takes two or three iterations.

use super::solve::{Guess, RungeKutta, Timing};
use crate::arithmetic::Number;
use crate::coefficients::adaptive::{self as tables, STAGES};
use crate::solvers::Implicit;
use crate::stepping::adaptive::most_iterations;
use crate::stepping::{Options, Step};
use crate::system::model::outline;
use crate::system::spans::each;

/// The solve needs no smaller tolerance: the increments are some thirty times as accurate as the stages.
const TOLERANCE: f64 = 64.0 * f64::EPSILON;

impl<W: Number> RungeKutta<W> {
    /// The method that audits its steps.
    pub(super) fn finer(&self, options: Options) -> Self {
        let solver = |_| {
            Implicit::new(
                most_iterations(options),
                options.step_tolerance().max(TOLERANCE),
            )
        };
        RungeKutta::new(
            self.model.clone(),
            tables::fine(W::WIDTH, self.is_nystrom),
            &solver,
        )
    }

    /// Takes `step` again, from its solution `coarse`.
    pub(super) fn audit(&mut self, coarse: &Self, step: Step<'_, W::Item>) {
        let (length, solution) = (
            STAGES / W::WIDTH * coarse.sizes.n,
            &coarse.vectors.increments[..],
        );
        outline!(
            W,
            for block in 0..coarse.kept() {
                let (guess, zeros) = self.vectors.increments[2 * block * length..][..2 * length]
                    .split_at_mut(length);
                each!(guess[i] = solution[block * length + i]);
                each!(zeros[_] = W::from(0.0));
            }
        );
        let work = step.work;
        // The guess is never good enough for one iteration.
        work.unchecked = 1;
        self.iterate(
            Timing::of(step.time, false),
            Guess::Previous,
            Step { work, ..step },
        );
        work.fault = None;
    }
}
