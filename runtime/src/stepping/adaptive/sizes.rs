//! The rule for the size of the next step.
//!
//! It counts in rungs, each of which doubles the error. A step *wants* as many rungs as would bring its error
//! to the aim.
//!
//! A force that is both weak and fast can hide below the last terms of a strong and slow one. So some steps are
//! *audited*: solved again with twice the stages. Each audit that fails lowers the aim, and others lift it again.

use super::estimate::{BIT, Errors, Log};
use crate::coefficients::adaptive::{RUNGS, ratio};
use crate::solvers::sure_iterations;
use crate::stepping::{Memory, Options};

/// Steps aim this far below a tolerance that is given, so that few are rejected.
const MARGIN: Log = 8 * BIT;
/// The errors of N steps add up like N, and rounding like √N. So at the default the Nth step aims √N times below
/// the rounding of a step, which is this far below ε.
const STEP_ROUNDING: Log = 5 * BIT;
/// So many first steps have a margin of their own. Their errors add up to little, and short runs are quicker for it.
const FIRST_STEPS: (u64, Log) = (1 << 12, 7 * BIT);
/// What the step after a step wants is taken to differ as that did from the one before, within this range.
/// So steps shrink ahead of a pericentre.
const TREND: (Log, Log) = (-8 * BIT, 2 * BIT);
/// The estimate dips where a coefficient passes through zero. So growth gathers pace by one rung a step,
/// except by what is wanted beyond this.
const LARGEST_DIP: Log = 16 * BIT;
/// Slow convergence shows a fast mode, even one too weak for the estimate to see. Each iteration beyond
/// these, in the Nyström form and in the other, lowers the aim by the next number, up to the one after.
const USUAL_ITERATIONS: [i64; 2] = [6, 12];
const PENALTY: (Log, Log) = (2 * BIT, 16 * BIT);
/// The iterations after which a solve is given up: a shorter step is quicker.
const MOST_ITERATIONS: u32 = 40;
/// One step in this many is audited. So is one that is longer by the next factor than any that has passed, unless it
/// wants so many rungs that its successors will be.
const AUDIT_PERIOD: u64 = 48;
const AUDIT_GROWTH: (f64, Log) = (1.1, 24 * BIT);
/// What a step that fails is shortened by, what a periodic audit gives back, and the most that the aim is lowered.
const CAUTION: [Log; 3] = [8 * BIT, 2 * BIT, 48 * BIT];
/// No estimate is far below this, so that a lower aim would shrink the steps for ever.
const LOWEST_AIM: Log = -60 * BIT;
/// See [`Sizes::is_close`].
const CLOSE: f64 = 1e-6;

#[derive(Clone)]
pub struct Sizes {
    /// The step to try next, with its sign.
    pub next: f64,
    /// The rungs by which that is longer than the last, if it is a whole number.
    pub rungs: Option<i32>,
    /// The longest that has been taken. Before any, it is minus the first to be tried.
    longest: f64,
    /// The iterations that the next solve is sure to need, by those of the last.
    pub least_iterations: u32,
    /// What the last step wanted beyond what it got.
    unmet: Log,
    /// By how much audits have lowered the aim.
    caution: Log,
    /// The longest step that needs no audit, and the steps until the next all the same.
    trusted: f64,
    until_audit: u64,
    steps: u64,
    has_tolerance: bool,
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

impl Sizes {
    /// For solves in the Nyström form, or in the other.
    pub fn new(options: Options, is_nystrom: bool) -> Sizes {
        Sizes {
            next: 0.0,
            rungs: None,
            longest: 0.0,
            least_iterations: 0,
            unmet: 0,
            caution: 0,
            trusted: 0.0,
            until_audit: AUDIT_PERIOD,
            steps: 0,
            has_tolerance: options.tolerance.is_some(),
            max_step: options.max_step,
            usual_iterations: USUAL_ITERATIONS[usize::from(!is_nystrom)],
            laborious: i64::from(most_iterations(options)) * 3 / 5,
        }
    }

    /// Starts afresh with the step `first`.
    pub fn begin(&mut self, first: f64) {
        self.plan(first.abs().min(self.max_step).copysign(first));
        self.longest = -self.next.abs();
    }

    /// The longest step that has been taken, or else the first to be tried.
    #[inline(always)]
    pub fn longest(&self) -> f64 {
        self.longest.abs()
    }

    /// Plans a step that does not follow from the last by rungs.
    pub fn plan(&mut self, next: f64) {
        (self.next, self.rungs, self.unmet, self.least_iterations) = (next, None, 0, 0);
    }

    /// How far below the error that is allowed steps aim, before any caution.
    #[inline(always)]
    fn margin(&self) -> Log {
        match self.has_tolerance {
            true => MARGIN,
            false if self.steps < FIRST_STEPS.0 => FIRST_STEPS.1,
            false => STEP_ROUNDING + Log::from(self.steps.ilog2()) * BIT / 2,
        }
    }

    /// The rungs by which a step with these errors should have been longer.
    #[inline(always)]
    fn wanted(&self, errors: Errors) -> Log {
        let aim = (-self.margin() - self.caution).max(LOWEST_AIM);
        (aim - errors.strict).max((aim - errors.lenient).min(0))
    }

    /// The step `h`, shortened as far as these errors ask.
    pub fn shortened(&self, h: f64, errors: Errors) -> f64 {
        h * ratio(whole(self.wanted(errors)).min(0))
    }

    /// Whether the next step is so far below the longest that the orbit is in a close passage.
    #[inline(always)]
    pub fn is_close(&self) -> bool {
        self.next.abs() < CLOSE * self.longest()
    }

    /// Whether to audit a step that has passed its estimate.
    #[inline(always)]
    pub fn wants_audit(&self, h: f64, errors: Errors) -> bool {
        self.until_audit <= 1 || (h.abs() > self.trusted && self.wanted(errors) < AUDIT_GROWTH.1)
    }

    /// Counts that step.
    #[inline(always)]
    pub fn count(&mut self) {
        self.steps = self.steps.saturating_add(1);
        self.until_audit = self.until_audit.saturating_sub(1);
    }

    pub fn note_audit(&mut self, h: f64, errors: Errors, has_passed: bool) {
        let [shortening, relief, most] = CAUTION;
        if !has_passed {
            self.caution = (-self.margin() - errors.lenient + shortening).clamp(self.caution, most);
            (self.trusted, self.until_audit) = (0.0, 0);
            return;
        }
        if self.until_audit == 0 {
            self.caution = (self.caution - relief).max(0);
            // What failed in the first steps is often a transient of the start, so it is tried again sooner.
            self.until_audit = match self.caution {
                0 => AUDIT_PERIOD,
                _ => (self.steps / 8).clamp(1, AUDIT_PERIOD),
            };
        }
        self.trusted = self.trusted.max(AUDIT_GROWTH.0 * h.abs());
    }

    /// Plans the step after `h`.
    #[inline(always)]
    pub fn follow(&mut self, h: f64, errors: Errors, iterations: i64) {
        let wanted = self.wanted(errors)
            - ((iterations - self.usual_iterations) * PENALTY.0).clamp(0, PENALTY.1);
        // Under a lowered aim, step after step may want nothing. What one of them has got is no trend for the next.
        let is_idle = wanted == 0 && self.caution > 0;
        let trend = if is_idle {
            0
        } else {
            (wanted - self.unmet).clamp(TREND.0, TREND.1)
        };
        let most = self.rungs.unwrap_or(0).max(0) + 1;
        let mut rungs = whole(wanted + trend).min(most.max(whole(wanted - LARGEST_DIP)));
        while rungs > 0 && (iterations > self.laborious || h.abs() * ratio(rungs) > self.max_step) {
            rungs -= 1;
        }
        (self.next, self.rungs) = (h * ratio(rungs), Some(rungs));
        self.unmet = (wanted - Log::from(rungs) * BIT).min(2 * TREND.1);
        self.least_iterations = sure_iterations(iterations as u64);
        if h.abs() > self.longest {
            self.longest = h.abs();
        }
    }

    /// Keeps the plan after a step `h` that a switch has cut short, unless even that was too long.
    pub fn resume(&mut self, h: f64, errors: Errors) {
        let shorter = self.shortened(h, errors);
        self.longest = self.longest.max(h.abs());
        self.plan(if shorter == h { self.next } else { shorter });
    }

    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        let mut whole = [
            self.rungs.map_or(Log::from(i32::MAX), Log::from),
            self.unmet,
            self.caution,
            self.least_iterations.into(),
        ]
        .map(|x| x as f64);
        memory.numbers(&mut whole);
        let [rungs, unmet, caution, least] = whole.map(|x| x as i32);
        self.rungs = (-RUNGS..=RUNGS).contains(&rungs).then_some(rungs);
        (self.unmet, self.caution, self.least_iterations) =
            (unmet.into(), caution.into(), least as u32);
        for number in [&mut self.next, &mut self.longest, &mut self.trusted] {
            memory.real(number);
        }
        memory.count(&mut self.until_audit);
        memory.count(&mut self.steps);
    }
}
