//! The rule for the size of the next step.
//!
//! It counts in rungs, each of which doubles the error. A step *wants* as many rungs as would bring its error
//! to the aim.

use super::estimate::{BIT, Errors, Log};
use crate::coefficients::adaptive::{RUNGS, ratio};
use crate::stepping::{Memory, Options};

/// Steps aim this far below the error that is allowed, so that few are rejected, and so that at the default
/// their errors add up to less than rounding does.
const AIM: Log = 8 * BIT;
/// What the step after a step wants is taken to differ as that did from the one before, within this range.
/// So steps shrink ahead of a pericentre.
const TREND: (Log, Log) = (-8 * BIT, 2 * BIT);
/// The estimate dips where a coefficient passes through zero. So growth gathers pace by one rung a step,
/// except by what is wanted beyond this.
const LARGEST_DIP: Log = 16 * BIT;
/// Slow convergence shows a fast mode, even one too weak for the estimate to see. Each iteration beyond
/// these, in the Nyström form and in the other, lowers the aim by the next number, up to the one after.
const USUAL_ITERATIONS: [i64; 2] = [8, 12];
const PENALTY: (Log, Log) = (2 * BIT, 16 * BIT);
/// The iterations after which a solve is given up: a shorter step is quicker.
const MOST_ITERATIONS: u32 = 40;

#[derive(Clone)]
pub struct Sizes {
    /// The step to try next, with its sign.
    pub next: f64,
    /// The rungs by which that is longer than the last, if it is a whole number.
    pub rungs: Option<i32>,
    /// The longest that has been taken, or the first to be tried.
    pub longest: f64,
    /// The iterations that the next solve is sure to need, by those of the last.
    pub least_iterations: u32,
    /// What the last step wanted beyond what it got.
    unmet: Log,
    max_step: f64,
    usual_iterations: i64,
    /// A step that needs more iterations than this does not grow.
    laborious: i64,
}

/// The iterations that a solve may take.
pub fn most_iterations(options: Options) -> u32 {
    options.max_iterations.min(MOST_ITERATIONS)
}

/// The nearest whole number of rungs that the ladder has.
#[inline(always)]
fn whole(rungs: Log) -> i32 {
    (((rungs + BIT / 2) >> BIT.ilog2()) as i32).clamp(-RUNGS, RUNGS)
}

/// The rungs by which a step with these errors should have been longer.
#[inline(always)]
fn wanted(errors: Errors) -> Log {
    (-AIM - errors.strict).max((-AIM - errors.lenient).min(0))
}

/// The step `h`, shortened as far as these errors ask.
pub fn shortened(h: f64, errors: Errors) -> f64 {
    h * ratio(whole(wanted(errors)).min(0))
}

impl Sizes {
    /// For solves that iterate on this many `blocks`.
    pub fn new(options: Options, blocks: usize) -> Sizes {
        Sizes {
            next: 0.0,
            rungs: None,
            longest: 0.0,
            least_iterations: 0,
            unmet: 0,
            max_step: options.max_step,
            usual_iterations: USUAL_ITERATIONS[blocks - 1],
            laborious: i64::from(most_iterations(options)) * 3 / 5,
        }
    }

    /// Starts afresh with the step `first`.
    pub fn begin(&mut self, first: f64) {
        self.plan(first.abs().min(self.max_step).copysign(first));
        self.longest = self.next.abs();
    }

    /// Plans a step that does not follow from the last by rungs.
    pub fn plan(&mut self, next: f64) {
        (self.next, self.rungs, self.unmet, self.least_iterations) = (next, None, 0, 0);
    }

    /// Plans the step after `h`.
    #[inline(always)]
    pub fn follow(&mut self, h: f64, errors: Errors, iterations: i64) {
        let wanted =
            wanted(errors) - ((iterations - self.usual_iterations) * PENALTY.0).clamp(0, PENALTY.1);
        let trend = (wanted - self.unmet).clamp(TREND.0, TREND.1);
        let pace = self.rungs.unwrap_or(0).max(0) + 1;
        let mut rungs = whole(wanted + trend).min(pace.max(whole(wanted - LARGEST_DIP)));
        while rungs > 0 && (iterations > self.laborious || h.abs() * ratio(rungs) > self.max_step) {
            rungs -= 1;
        }
        (self.next, self.rungs) = (h * ratio(rungs), Some(rungs));
        self.unmet = (wanted - Log::from(rungs) * BIT).min(2 * TREND.1);
        self.least_iterations = (iterations - 4).max(0) as u32;
        if h.abs() > self.longest {
            self.longest = h.abs();
        }
    }

    /// Keeps the plan after a step `h` that a switch has cut short, unless even that was too long.
    pub fn resume(&mut self, h: f64, errors: Errors) {
        let shorter = shortened(h, errors);
        self.plan(if shorter == h { self.next } else { shorter });
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        let [mut rungs, mut unmet] = [
            self.rungs.map_or(f64::INFINITY, f64::from),
            self.unmet as f64,
        ];
        for number in [&mut self.next, &mut self.longest, &mut rungs, &mut unmet] {
            memory.real(number);
        }
        self.rungs = (rungs.abs() <= f64::from(RUNGS)).then_some(rungs as i32);
        self.unmet = Log::from(unmet as i32);
        let mut least = u64::from(self.least_iterations);
        memory.count(&mut least);
        self.least_iterations = least as u32;
    }
}
