//! The time grid.

use crate::error::Error;

/// Grid indices stay below this, so that they are exact as `f64`.
pub const FURTHEST: f64 = (1_u64 << 52) as f64;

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

    /// The last grid point on the way from point `from` to `target`, and the time that is left from
    /// there. A target within rounding of a grid point is that point.
    pub fn locate(self, from: i64, target: f64) -> Result<(i64, f64), Error> {
        let position = (target - self.t0) / self.h;
        if position.is_nan() || position.abs() > FURTHEST {
            return Err(Error::argument(
                "the target time",
                target,
                "give a finite time within 2⁵² steps of the start",
            ));
        }
        let nearest = position.round() as i64;
        let rounding = 4.0 * f64::EPSILON * target.abs().max(self.t0.abs());
        if (self.time(nearest) - target).abs() <= rounding {
            return Ok((nearest, 0.0));
        }
        let last = if position > from as f64 {
            position.floor()
        } else {
            position.ceil()
        } as i64;
        Ok((last, target - self.time(last)))
    }
}
