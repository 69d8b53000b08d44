//! The energy error of an H that is not kept, since it has t, a cutoff or a force beside it. It is known only for steps that are inspected in a row.

use crate::system::Interval;

/// The changes of H that neither its t nor its jumps explain, added up.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub error: f64,
    /// The steps in it for which the work of a drive has not been taken off.
    pub steps: f64,
}

impl Sum {
    pub fn add(&mut self, change: f64) {
        (self.error, self.steps) = (self.error + change, self.steps + 1.0);
    }

    /// Takes off what a drive can do that does this `work` in one step.
    pub fn forgive(&mut self, work: f64) {
        let left = (self.error.abs() - self.steps * work).max(0.0);
        (self.error, self.steps) = (left.copysign(self.error), 0.0);
    }
}

#[derive(Clone, Copy, Default)]
pub struct Account {
    /// The last step, and the sums before and after it.
    last: Interval,
    sums: [Sum; 2],
}

impl Account {
    /// The sum before `step`, to which that is to be added. A side step has the same start as the last.
    pub fn open(&mut self, step: Interval) -> &mut Sum {
        let before = match step.t {
            t if t == self.last.t => self.sums[0],
            t if (t - self.last.end()).abs() <= step.margin(t) => self.sums[1],
            _ => Sum::default(),
        };
        (self.last, self.sums) = (step, [before; 2]);
        &mut self.sums[1]
    }
}
