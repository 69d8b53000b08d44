//! The check that a run which sizes its own steps will arrive.
//!
//! Neither short steps nor many are a fault: an eccentric orbit has the first for a while, and a hard binary has both for good.
//! So the *pace*, the mean step in a window of them, is held against the way that is left, and only what lasts counts.

use std::fmt;

use super::fault::Fault;

/// The steps in a window.
const WINDOW: u64 = 1 << 10;
/// A stall must last for this many windows.
const PATIENCE: u32 = 1 << 8;
/// A run whose pace rises by this factor may yet arrive.
const RECOVERY: f64 = 1.01;
/// More steps than this would take months.
const ENDLESS: f64 = 1e14;
/// A run that crawls or slows may go on if its target is within this many.
const FAR: f64 = 1e8;
/// It crawls if the first share of its trials is rejected, and a step moves the state by less than the second.
const CRAWL: (f64, f64) = (0.2, 1e-6);
/// It slows for good if its pace has halved this many times at a steady rate, which would halve it the second number more.
const HALVINGS: (u32, f64) = (10, 30.0);
/// The rate is steady while no halving takes this many times as long as the one before.
const STEADY: f64 = 1.7;

/// How a run has stopped making headway.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stall {
    /// The steps are lost in the rounding of the time since the first window.
    Standing,
    Crawling,
    Slowing,
    /// The target is this many steps away, and nothing else ends the run.
    Endless(f64),
}

/// The cause, and what would work.
impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stall::Standing => f.write_str(
                "they are lost in the rounding of the time, as in a collision that never ends; soften that term, or stop before it with a terminal event",
            ),
            Stall::Crawling => f.write_str(
                "they hardly move the state, and longer ones fail, as where the force is noisy or keeps changing its sign; make that term smooth, or give a `tolerance` above its noise",
            ),
            Stall::Slowing => f.write_str(
                "they keep shrinking, as where a frequency grows without bound or the time scale tends to zero; take an earlier target, or stop before it with a terminal event",
            ),
            Stall::Endless(steps) => write!(
                f,
                "the target is {steps:.0e} of them away; take an earlier one, or a fixed step over the fastest motion, or with variable steps a larger time scale"
            ),
        }
    }
}

/// How far a run has come.
#[derive(Clone, Copy)]
pub struct Progress {
    pub steps: u64,
    pub rejected: u64,
    /// The time, as a sum.
    pub time: [f64; 2],
}

impl Progress {
    fn since(self, earlier: Progress) -> f64 {
        ((self.time[0] - earlier.time[0]) + (self.time[1] - earlier.time[1])).abs()
    }
}

/// The row of halvings of the pace that has led to the present.
#[derive(Clone, Copy, Default)]
struct Decline {
    halvings: u32,
    windows: u32,
    /// The pace at which it next counts as halved.
    next: f64,
    /// The time that the last halving took, and the time since.
    took: f64,
    since: f64,
}

impl Decline {
    /// Takes in a window, and tells whether the run slows for good with this time `left`.
    fn follows(&mut self, pace: f64, gain: f64, left: f64) -> bool {
        (self.windows, self.since) = (self.windows + 1, self.since + gain);
        if pace > 4.0 * self.next || (self.halvings > 0 && self.since > STEADY * self.took) {
            *self = Decline::default();
            self.next = 0.5 * pace;
        } else if pace <= self.next {
            (self.halvings, self.next) = (self.halvings + 1, 0.5 * pace);
            self.took = std::mem::take(&mut self.since);
            return self.halvings >= HALVINGS.0
                && self.windows >= PATIENCE
                && left > (HALVINGS.1 * self.took).max(FAR * pace);
        }
        false
    }
}

/// What one run has shown of its headway, in one direction of time.
#[derive(Clone, Default)]
pub struct Headway {
    /// Whether nothing but the target ends the run. That of a search may be only a bound.
    pub must_arrive: bool,
    is_backwards: bool,
    /// The steps at which the present window ends, where the first began, and where it did.
    due: u64,
    marks: Option<[Progress; 2]>,
    decline: Decline,
    /// The windows in a row that have stalled, and their best pace.
    stalled: (u32, f64),
}

impl Headway {
    /// Whether to [`check`](Self::check) a run that has taken this many `steps`, and goes on in this `direction`.
    #[inline(always)]
    pub fn is_due(&mut self, steps: u64, direction: f64) -> bool {
        if std::mem::replace(&mut self.is_backwards, direction < 0.0) != self.is_backwards {
            self.marks = None;
        }
        steps >= self.due
    }

    /// Ends a window. The last step has moved the state by the share `motion`.
    #[cold]
    pub fn check(&mut self, now: Progress, target: f64, motion: f64) -> Result<(), Fault> {
        self.due = now.steps + WINDOW;
        let Some([first, last]) = self.marks.filter(|[_, last]| last.steps < now.steps) else {
            (self.marks, self.decline, self.stalled) =
                (Some([now; 2]), Decline::default(), (0, 0.0));
            return Ok(());
        };
        self.marks = Some([first, now]);
        let (steps, gain) = ((now.steps - last.steps) as f64, now.since(last));
        let (pace, left) = (gain / steps, (target - now.time[0] - now.time[1]).abs());
        let is_rough = now.rejected.saturating_sub(last.rejected) as f64 > CRAWL.0 * steps;
        let stall = if pace <= f64::EPSILON * now.since(first) {
            Some(Stall::Standing)
        } else if is_rough && motion < CRAWL.1 && left > FAR * pace {
            Some(Stall::Crawling)
        } else {
            (self.must_arrive && left > ENDLESS * pace).then_some(Stall::Endless(left / pace))
        };
        self.stalled = match (stall, self.stalled) {
            (None, _) => (0, 0.0),
            (_, (windows, best)) if pace <= RECOVERY * best => (windows + 1, best.max(pace)),
            _ => (1, pace),
        };
        let stall = match self.decline.follows(pace, gain, left) {
            true => Some(Stall::Slowing),
            false => stall.filter(|_| self.stalled.0 >= PATIENCE),
        };
        stall.map_or(Ok(()), |stall| {
            self.marks = None;
            Err(Fault::Stalled { step: pace, stall })
        })
    }
}
