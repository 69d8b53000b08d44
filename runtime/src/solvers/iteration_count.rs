//! The iterations that a solve may leave unchecked, from those that the last one took.

use super::fixed_point::WORTHWHILE_ITERATIONS;
use super::statistics::Work;

/// This many of the last solve's iterations are checked in the next. The count can then fall by one.
const CHECKED: u64 = 4;

/// The iterations that need no check, after a like solve that took this many.
#[inline]
pub fn sure_iterations(last: u64) -> u32 {
    last.saturating_sub(CHECKED)
        .min(WORTHWHILE_ITERATIONS.into()) as u32
}

/// Follows a row of like solves.
#[derive(Clone, Copy, Default)]
pub struct IterationCount {
    /// Those of the last solve, or 0 if the next is not like it.
    pub iterations: u64,
}

impl IterationCount {
    /// Runs the next `solve`.
    #[inline(always)]
    pub fn keep<R>(&mut self, work: &mut Work, solve: impl FnOnce(&mut Work) -> R) -> R {
        let before = work.statistics.iterations;
        work.unchecked = sure_iterations(self.iterations);
        let result = solve(work);
        (self.iterations, work.unchecked) = (work.statistics.iterations - before, 0);
        result
    }
}
