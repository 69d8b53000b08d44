//! The time grid.

use crate::error::Error;
use crate::system::Interval;

/// Grid indices stay below this, so that they are exact as `f64`.
pub const FURTHEST: f64 = (1_u64 << 52) as f64;

/// A side step below this share of a step is not worth taking.
const SLIVER: f64 = 1e-12;

/// The error for a `target` that steps of `h` would never reach.
#[cold]
pub fn out_of_reach(target: f64, h: f64) -> Error {
    let remedy =
        format!("give a finite time within 2⁵² steps of {h:?} from the start, or a longer step");
    Error::argument("the target time", target, &remedy)
}

/// The times t₀ + n·h.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub t0: f64,
    pub h: f64,
}

impl Grid {
    #[inline(always)]
    pub fn time(self, index: i64) -> f64 {
        self.t0 + index as f64 * self.h
    }

    /// The step from a grid point, forwards (1) or backwards (−1) along the grid.
    #[inline(always)]
    pub fn interval(self, index: i64, direction: i64) -> Interval {
        let (t, h) = (self.time(index), self.h * direction as f64);
        Interval { t, h }
    }

    /// How far from a grid point the time `t` can be through its own rounding. At a late start that can
    /// be much of a step, and only a small part of it is granted.
    pub fn slack(self, t: f64) -> f64 {
        (4.0 * f64::EPSILON * t.abs().max(self.t0.abs())).min(self.h.abs() / 64.0)
    }

    /// The last grid point on the way from point `from` to `target`, and the time that is left from
    /// there. A target within the [`slack`](Self::slack) of a grid point counts from that point, and
    /// nothing is left if the state cannot tell the two apart either.
    pub fn locate(self, from: i64, target: f64) -> Result<(i64, f64), Error> {
        let elapsed = target - self.t0;
        let position = elapsed / self.h;
        if position.is_nan() || position.abs() > FURTHEST {
            return Err(out_of_reach(target, self.h));
        }
        let rest = |index: i64| elapsed - index as f64 * self.h;
        let nearest = position.round() as i64;
        let (gap, slack) = (rest(nearest).abs(), self.slack(target));
        if gap <= (4.0 * f64::EPSILON * elapsed.abs()).max(slack.min(SLIVER * self.h.abs())) {
            return Ok((nearest, 0.0));
        } else if gap <= slack {
            return Ok((nearest, rest(nearest)));
        }
        let last = if position > from as f64 {
            position.floor()
        } else {
            position.ceil()
        } as i64;
        Ok((last, rest(last)))
    }
}
