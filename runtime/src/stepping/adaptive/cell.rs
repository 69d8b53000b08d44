//! The last step of an adaptive run, which is where the run stands.

use crate::coefficients::DoubleDouble;
use crate::stepping::{Memory, passes};
use crate::system::{Interval, Space};

/// The vectors of a run.
#[derive(Clone, Copy, PartialEq)]
pub struct Dimensions {
    pub space: Space,
    /// 1, and one more for each tangent vector.
    pub parts: usize,
    /// The blocks that a solve iterates on, and that are judged: only the kicks where the drifts are their integral.
    pub blocks: usize,
}

impl Dimensions {
    /// Whether that is so.
    #[inline(always)]
    pub fn is_nystrom(self) -> bool {
        self.blocks < self.space.filled_blocks()
    }

    #[inline(always)]
    pub fn length(self) -> usize {
        self.parts * self.space.length()
    }
}

/// A step from `z` + `carry` to `z` + `delta`. Vectors hold a state, and then its tangent vector if it has one.
#[derive(Clone)]
pub struct Cell {
    /// Times are sums of two numbers, so that steps far below their rounding still add up.
    pub start: DoubleDouble,
    pub end: DoubleDouble,
    /// Zero before the first step, and after one has failed.
    pub h: f64,
    pub z: Vec<f64>,
    /// What rounding has kept out of `z`.
    pub carry: Vec<f64>,
    pub delta: Vec<f64>,
    /// Whether the argument of a sharp function leaps along it, so that a narrow feature may lie between its stages.
    pub leaps: bool,
}

/// The size and the end of a step from `start` of about `h`, or of `exactly` that.
#[inline(always)]
pub fn aim(start: DoubleDouble, h: f64, exactly: bool) -> (f64, DoubleDouble) {
    // A step that ends at an `f64` shows the state of just that time.
    let (end, rounded) = (start.high + h, start.until(start.high + h));
    match !exactly && (rounded - h).abs() < 0.01 * h.abs() {
        true => (rounded, end.into()),
        false => (h, start + h.into()),
    }
}

impl Cell {
    pub fn new(length: usize) -> Cell {
        let (start, end) = Default::default();
        let [z, carry, delta] = [(); 3].map(|()| vec![0.0; length]);
        Cell {
            start,
            end,
            h: 0.0,
            z,
            carry,
            delta,
            leaps: false,
        }
    }

    #[inline]
    pub fn interval(&self) -> Interval {
        Interval {
            t: self.start.high,
            h: self.h,
        }
    }

    /// The offset of its last point in this `direction` of time, and the time there.
    #[inline]
    pub fn edge(&self, direction: f64) -> (f64, f64) {
        match self.h * direction > 0.0 {
            true => (self.h, self.end.high),
            false => (0.0, self.start.high),
        }
    }

    /// The offset of the time `t`, if that lies within it.
    #[inline]
    pub fn locate(&self, t: f64) -> Option<f64> {
        let offset = self.start.until(t);
        match t == self.end.high {
            true => Some(self.h),
            false => Some(offset)
                .filter(|offset| self.h.min(0.0) <= *offset && *offset <= self.h.max(0.0)),
        }
    }

    /// Moves its start to its end, by compensated summation.
    #[inline(always)]
    pub fn commit(&mut self, length: usize) {
        let (z, carry, delta) = (
            &mut self.z[..length],
            &mut self.carry[..length],
            &self.delta[..length],
        );
        passes::commit(z, carry, delta);
        self.start = self.end;
    }

    /// Moves its end to its start.
    pub fn empty(&mut self) {
        self.delta.copy_from_slice(&self.carry);
        (self.end, self.h) = (self.start, 0.0);
    }

    /// All but `z` and `carry`.
    pub fn remember(&mut self, memory: &mut Memory<'_>) {
        let Cell { start, end, h, .. } = self;
        for number in [
            &mut start.high,
            &mut start.low,
            &mut end.high,
            &mut end.low,
            h,
        ] {
            memory.real(number);
        }
        memory.numbers(&mut self.delta);
    }
}
