//! Adaptive runs side by side, each in a lane with its own time and step.
//!
//! A lane takes the common road: a step that is solved and passes its estimate, at the first or the second
//! trial. Any other step is *lent* to the run's own [`Controller`], and the lane goes on from where that ends.
//! Which steps those are depends on the run alone.

use super::estimate::Errors;
use super::sizes::Sizes;
use super::trials::LONGEST_GUESS;
use super::{Controller, Ends, cell};
use crate::coefficients::DoubleDouble;
use crate::coefficients::adaptive::STAGES;
use crate::system::{Frame, Meter};

/// What has become of the trials of all lanes, as bits.
#[derive(Clone, Copy, Default)]
pub struct Round {
    pub taken: u64,
    /// Those that a [`Controller`] must [take over](Controller::take_over).
    pub doubtful: u64,
}

/// Eight adaptive runs.
pub trait AdaptiveLanes {
    /// Gives a lane the constants of another member.
    fn set_lane(&mut self, lane: usize, constants: &[f64]);

    /// Lets a lane go on from the end of the cell of `run`, which is of no use until it is lent a step again.
    fn reclaim(&mut self, lane: usize, run: &mut Controller);

    /// Makes the last trial of a lane the cell of `run`, and returns its iterations.
    fn lend(&mut self, lane: usize, run: &mut Controller) -> i64;

    /// Lets a lane stand still.
    fn vacate(&mut self, lane: usize);

    /// Tries a step in each lane that is in use.
    fn try_steps(&mut self) -> Round;

    /// The ends of those trials, with the flow there if it is `wanted`.
    fn ends(&mut self, wanted: bool) -> (&Frame, &mut dyn Meter);
}

/// What becomes of a trial in a lane.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Taken,
    Refused,
    Doubtful,
}

/// The times and the sizes of the steps in one lane.
#[derive(Clone)]
pub struct LaneSteps {
    pub start: DoubleDouble,
    pub end: DoubleDouble,
    pub h: f64,
    sizes: Sizes,
    /// Whether the last trial was taken.
    is_onward: bool,
    /// Whether the present one is the second from its start.
    is_second: bool,
}

impl LaneSteps {
    /// Plans the next trial. Returns where it starts in the last and its ratio to that, or zeros if that is no guess.
    #[inline(always)]
    pub fn aim(&mut self) -> [f64; 2] {
        self.start = std::hint::select_unpredictable(self.is_onward, self.end, self.start);
        let last = self.h;
        (self.h, self.end) = cell::aim(self.start, self.sizes.next, false);
        self.is_second = !self.is_onward;
        match self.h / last {
            ratio @ 0.0..=LONGEST_GUESS => [f64::from(u8::from(self.is_onward)), ratio],
            _ => [0.0; 2],
        }
    }

    /// Judges a trial that is solved. It is `suspect` if it has failed some other check than its estimate.
    #[inline(always)]
    pub fn judge(&mut self, errors: Errors, suspect: bool, iterations: i64) -> Verdict {
        let sizes = &mut self.sizes;
        self.is_onward = errors.lenient <= 0;
        if errors.is_flat || sizes.is_close() || (self.is_second && !self.is_onward) {
            Verdict::Doubtful
        } else if !self.is_onward {
            sizes.plan(sizes.shortened(self.h, errors));
            Verdict::Refused
        } else if suspect || sizes.wants_audit(self.h, errors) {
            Verdict::Doubtful
        } else {
            sizes.count();
            sizes.follow(self.h, errors, iterations);
            Verdict::Taken
        }
    }
}

impl Controller {
    /// Its steps for a lane, and the increments of its cell in the `solution`.
    pub fn hand_over(&mut self, solution: &mut [[f64; STAGES]]) -> LaneSteps {
        self.collocator.swap_solution(solution);
        LaneSteps {
            start: self.cell.start,
            end: self.cell.end,
            h: self.cell.h,
            sizes: self.sizes.clone(),
            is_onward: true,
            is_second: false,
        }
    }

    /// The other way round. The vectors of the cell are left to the caller, and so is the spectrum that it returns.
    pub fn receive(
        &mut self,
        own: &LaneSteps,
        solution: &mut [[f64; STAGES]],
    ) -> &mut [[f64; STAGES]] {
        self.collocator.swap_solution(solution);
        (self.cell.start, self.cell.end, self.cell.h) = (own.start, own.end, own.h);
        self.sizes.clone_from(&own.sizes);
        self.ends.iter_mut().for_each(Ends::forget);
        self.estimator.noise.forget();
        self.is_refined = false;
        &mut self.estimator.spectrum
    }
}
