//! Fixed-point iteration: w ← z + A·F(w).

use super::convergence::{Monitor, NOISE, Patience, Points};
use super::implicit::Implicit;
use super::statistics::Work;
use crate::arithmetic::{Number, blend};

/// Beyond this many iterations, Newton's method is the quicker way.
const WORTHWHILE_ITERATIONS: u32 = 60;
/// Blocks up to this length live in registers, where a copy is free and a swap of slices is not.
const LONGEST_COPIED: usize = 8;

/// An equation w = z + A·F(w) in the form that is quickest to iterate.
pub trait Sweep<W> {
    /// One iteration, from `points` to `next`. It keeps the increments F(`points`).
    fn sweep(&mut self, points: &[W], next: &mut [W]);
    /// Those increments.
    fn increments(&mut self) -> &mut [W];
}

impl<W: Number> Implicit<W> {
    /// Iterates from the guess in `points`. The increments become NaN in the lanes that fail.
    #[inline(always)]
    pub fn fixed_point(
        &self,
        equation: &mut impl Sweep<W>,
        layout: Points<'_, W>,
        [mut points, mut next]: [&mut [W]; 2],
        work: &mut Work,
    ) {
        let mut monitor = Monitor::new(layout, self.patience(work));
        loop {
            equation.sweep(points, next);
            if monitor.ended(points, next) {
                return monitor.finish(equation.increments(), work);
            }
            if W::LANES > layout.together() {
                // A lane that has ended keeps its points, so that it does not depend on its neighbours.
                for k in 0..points.len() {
                    points[k] = blend(monitor.done, points[k], next[k]);
                }
            } else if layout.packs * layout.width <= LONGEST_COPIED {
                points.copy_from_slice(next);
            } else {
                std::mem::swap(&mut points, &mut next);
            }
        }
    }

    /// Only Newton's method can tell noise from slow divergence, so both are left to it if it may run.
    #[inline(always)]
    fn patience(&self, work: &Work) -> Patience {
        let (limit, noise) = match self.linear {
            Some(_) => (self.max_iterations.min(WORTHWHILE_ITERATIONS), 0.0),
            None => (self.max_iterations, work.noise.unwrap_or(NOISE)),
        };
        Patience {
            limit,
            unchecked: work.unchecked,
            early: if self.tolerance > 0.0 {
                0
            } else {
                limit.min(20)
            },
            tolerance: self.tolerance,
            negligible: f64::EPSILON / 1024.0,
            shared: 4.0 * f64::EPSILON * f64::EPSILON,
            stalled: 3.0,
            stuck: 10.0,
            noise,
        }
    }
}
