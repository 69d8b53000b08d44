//! Gauss–Seidel iteration: each stage in turn is placed by the latest increments, and then gets its own.
//!
//! A Gauss matrix is nearly triangular, so this takes about two thirds of the sweeps of
//! [`fixed_point`](super::fixed_point). But each stage waits for the one before.

use super::convergence::Monitor;
use super::fixed_point::Sweep;
use super::implicit::Implicit;
use super::points::{Grouping, Points, Together};
use super::statistics::Work;
use crate::arithmetic::Number;

/// An equation w = z + A·F(w) with a stage in each pack.
pub trait Relax<W: Number>: Sweep<W> {
    /// The point of a stage, and then its increment. Members that are `done` keep the one that they have.
    fn relax(&mut self, stage: usize, points: &mut [W], done: W::Mask);
}

impl<W: Number> Implicit<W> {
    /// Iterates from a guess of the increments. The increments become NaN in the lanes that fail.
    #[inline(always)]
    pub fn relax(
        &self,
        equation: &mut impl Relax<W>,
        layout: Points<'_, W, Together>,
        [mut points, mut last]: [&mut [W]; 2],
        work: &mut Work,
    ) {
        let mut monitor = Monitor::new(layout, self.patience(work, false));
        loop {
            let (is_first, done) = (
                monitor.iterations == 0,
                <Together as Grouping<W>>::lanes(monitor.done),
            );
            for stage in 0..layout.packs {
                equation.relax(stage, points, done);
            }
            // The evaluation that closes an iteration has been made already.
            let has_ended = !is_first && monitor.ended(last, points);
            if monitor.evaluated() || has_ended {
                return monitor.finish(equation.increments(), work);
            }
            std::mem::swap(&mut points, &mut last);
        }
    }
}
