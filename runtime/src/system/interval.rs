//! The stretch of time that one step covers.

use super::kernels::Time;
use crate::arithmetic::Real;

/// A switch within this share of the time and the step from a step's end counts as lying on that end.
const MARGIN: f64 = 8.0 * f64::EPSILON;

/// From `t` to `t` + `h`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    pub t: f64,
    pub h: f64,
}

impl Interval {
    /// The time `now` as this step sees it, in a system with this `structure`.
    pub fn seen_by(self, structure: &super::Structure, now: f64) -> Time<f64> {
        if structure.sided {
            self.sided(now)
        } else {
            now.into()
        }
    }

    #[inline(always)]
    pub fn end(self) -> f64 {
        self.t + self.h
    }

    /// How far from its `end` a step looks at the switches of H: beyond the rounding of the time.
    #[inline(always)]
    pub fn margin(self, end: f64) -> f64 {
        (MARGIN * (end.abs() + self.h.abs())).min(0.5 * self.h.abs())
    }

    /// The first and the last time at which it looks, in the direction of the step.
    #[inline(always)]
    pub fn inside(self) -> [f64; 2] {
        let inwards = |end: f64| self.margin(end).copysign(self.h);
        [self.t + inwards(self.t), self.end() - inwards(self.end())]
    }

    /// The time `now`, with the switches as they stand at the nearest time inside this step.
    #[inline(always)]
    pub fn sided<T: Real>(self, now: T) -> Time<T> {
        let [from, to] = self.inside();
        let (first, last) = (T::from(from.min(to)), T::from(from.max(to)));
        let side = T::select(now.lt(first), first, T::select(last.lt(now), last, now));
        Time { now, side }
    }
}
