//! One direction of a box.

use crate::arithmetic::Real;

/// The side of a box and its reciprocal. Both are zero in an open direction, so that one formula serves both.
#[derive(Clone, Copy, PartialEq)]
pub struct Period {
    pub side: f64,
    frequency: f64,
}

impl Period {
    /// An infinite `length` is open.
    pub fn new(length: f64) -> Period {
        Period {
            side: if length.is_finite() { length } else { 0.0 },
            frequency: length.recip(),
        }
    }

    pub fn is_open(self) -> bool {
        self.side == 0.0
    }

    pub fn length(self) -> f64 {
        if self.is_open() {
            f64::INFINITY
        } else {
            self.side
        }
    }

    /// The image of `x` that is nearest to zero.
    #[inline(always)]
    pub fn reduce<T: Real>(self, x: T) -> T {
        (x * self.frequency.into())
            .nearest()
            .mul_add((-self.side).into(), x)
    }
}
