//! Fixed-point iteration: w ← z + A·F(w).

use super::convergence::{Monitor, NEGLIGIBLE, NOISE, Patience, ROUNDING};
use super::implicit::Implicit;
use super::points::{Grouping, Points};
use super::statistics::Work;
use crate::arithmetic::{Number, blend};

/// Beyond this many iterations, Newton's method is the quicker way.
pub(super) const WORTHWHILE_ITERATIONS: u32 = 60;
/// An equation w = z + A·F(w) in the form that is quickest to iterate. The last iteration may take only the first half.
pub trait Sweep<W> {
    /// Whether its vectors are [in registers](crate::system::field::in_registers), where a copy is free and a swap is not.
    const IS_SHORT: bool;

    /// Keeps the increments F(`points`).
    fn gather(&mut self, points: &[W]);
    /// The points that follow from them.
    fn follow(&mut self, next: &mut [W]);
    /// Those increments.
    fn increments(&mut self) -> &mut [W];
    /// Whether [`follow`](Sweep::follow) changes them, if only by as much as the update.
    fn spoils(&self) -> bool {
        false
    }
    /// Whether an iteration costs more than working out the rate of convergence.
    fn is_dear(&self) -> bool {
        true
    }
}

impl<W: Number> Implicit<W> {
    /// Iterates from the guess in `points`. The increments become NaN in the lanes that fail.
    #[inline(always)]
    pub fn fixed_point<G: Grouping<W>, S: Sweep<W>>(
        &self,
        equation: &mut S,
        layout: Points<'_, W, G>,
        [mut points, mut next]: [&mut [W]; 2],
        work: &mut Work,
    ) {
        let mut patience = self.patience(work, G::TRIALS);
        if !equation.is_dear() {
            patience.foresight = 0.0;
        }
        let mut monitor = Monitor::new(layout, patience);
        let mut is_last = false;
        loop {
            equation.gather(points);
            if monitor.evaluated() || is_last {
                break;
            }
            equation.follow(next);
            // Members all end in the same half, whichever of them is the slowest.
            is_last = monitor.ended(points, next);
            if is_last && !(W::LANES > W::WIDTH && equation.spoils()) {
                break;
            }
            if W::LANES > W::WIDTH && G::Size::bits(monitor.done) != 0 {
                // A member that has ended keeps its points, so that it does not depend on its neighbours.
                let done = G::lanes(monitor.done);
                for k in 0..points.len() {
                    points[k] = blend(done, points[k], next[k]);
                }
            } else if S::IS_SHORT {
                points.copy_from_slice(next);
            } else {
                std::mem::swap(&mut points, &mut next);
            }
        }
        monitor.finish(equation.increments(), work);
    }

    /// Only Newton's method can tell noise from slow divergence, so both are left to a fallback if there is one.
    #[inline(always)]
    pub(super) fn patience(&self, work: &Work, are_trials: bool) -> Patience {
        let (limit, noise) = match self.has_fallback {
            true => (self.max_iterations.min(WORTHWHILE_ITERATIONS), 0.0),
            false => (self.max_iterations, work.noise.unwrap_or(NOISE)),
        };
        let exact = Patience {
            limit,
            unchecked: work.unchecked,
            tolerance: self.tolerance,
            negligible: f64::EPSILON / 1024.0,
            // The increments are those of the points before the last, which is the larger error where ρ is small.
            bias: NEGLIGIBLE / 32.0,
            foresight: 64.0,
            shared: if self.has_mixed_units {
                0.0
            } else {
                ROUNDING * f64::EPSILON
            },
            stalled: 3.0,
            stuck: 10.0,
            noise,
        };
        let rough = Patience {
            negligible: 32.0 * ROUNDING,
            bias: ROUNDING,
            foresight: 1e8,
            ..exact
        };
        if are_trials { rough } else { exact }
    }
}
