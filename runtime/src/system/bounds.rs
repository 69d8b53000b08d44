//! Interval arithmetic on the indices of generated code, to tell where some iterations of a loop can write.

use std::ops::Range;

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// The least.
    pub low: i64,
    /// The greatest.
    pub high: i64,
}

impl Bounds {
    /// No integer. Only [`join`](Bounds::join) takes it.
    pub const NONE: Bounds = Bounds::new(i64::MAX, i64::MIN);
    /// Every integer, which is also the answer wherever generated code would wrap around.
    const ALL: Bounds = Bounds::new(i64::MIN, i64::MAX);

    const fn new(low: i64, high: i64) -> Bounds {
        Bounds { low, high }
    }

    /// One integer.
    pub fn at(value: i64) -> Bounds {
        Bounds::new(value, value)
    }

    /// Some iterations, of which there is at least one.
    pub fn of(range: Range<usize>) -> Bounds {
        Bounds::new(range.start as i64, range.end as i64 - 1)
    }

    /// The variable of a loop with this count.
    pub fn below(self) -> Bounds {
        Bounds::new(0, self.high.max(1) - 1)
    }

    /// The `values` of each integer.
    #[inline(always)]
    pub fn scan<const N: usize>(self, values: impl Fn(i64) -> [i64; N]) -> [Bounds; N] {
        let mut all = [Bounds::NONE; N];
        for i in self.low..self.high + 1 {
            for (all, value) in all.iter_mut().zip(values(i)) {
                *all = all.join(Bounds::at(value));
            }
        }
        all
    }

    /// Either.
    #[inline(always)]
    pub fn join(self, b: Bounds) -> Bounds {
        Bounds::new(self.low.min(b.low), self.high.max(b.high))
    }

    /// An operation that is monotonic in each operand.
    fn at_corners(self, b: Bounds, operation: impl Fn(i64, i64) -> Option<i64>) -> Bounds {
        let corners = [self.low, self.high].map(|a| [b.low, b.high].map(|b| operation(a, b)));
        let each = |corner: &Option<i64>| corner.map_or(Bounds::ALL, Bounds::at);
        (corners.as_flattened().iter().map(each)).fold(Bounds::NONE, Bounds::join)
    }

    /// a + b.
    pub fn plus(self, b: Bounds) -> Bounds {
        self.at_corners(b, i64::checked_add)
    }

    /// a·b.
    pub fn times(self, b: Bounds) -> Bounds {
        self.at_corners(b, i64::checked_mul)
    }

    /// a / b.
    pub fn over(self, b: Bounds) -> Bounds {
        match b.low > 0 {
            true => self.at_corners(b, i64::checked_div),
            false => Bounds::ALL,
        }
    }

    /// The lesser.
    pub fn least(self, b: Bounds) -> Bounds {
        Bounds::new(self.low.min(b.low), self.high.min(b.high))
    }

    /// The greater.
    pub fn greatest(self, b: Bounds) -> Bounds {
        Bounds::new(self.low.max(b.low), self.high.max(b.high))
    }

    /// a % b or `a.rem_euclid(b)`.
    pub fn modulo(self, b: Bounds) -> Bounds {
        if b.low <= 0 {
            Bounds::ALL
        } else if self.low < 0 {
            Bounds::new(self.low.max(1 - b.high), b.high - 1)
        } else if b.low == b.high && self.low / b.low == self.high / b.low {
            Bounds::new(self.low % b.low, self.high % b.low)
        } else {
            Bounds::new(0, b.high - 1)
        }
    }

    /// a & b.
    pub fn masked(self, b: Bounds) -> Bounds {
        let highs = [self, b].into_iter().filter(|x| x.low >= 0).map(|x| x.high);
        highs.min().map_or(Bounds::ALL, |high| Bounds::new(0, high))
    }
}

#[cfg(test)]
mod tests {
    use super::super::support::{rem, rem_euclid};
    use super::*;

    #[test]
    fn bounds_hold_what_generated_code_computes() {
        type Operation = (fn(Bounds, Bounds) -> Bounds, fn(i64, i64) -> i64);
        let operations: [Operation; 8] = [
            (Bounds::plus, i64::wrapping_add),
            (Bounds::times, i64::wrapping_mul),
            (Bounds::over, |a, b| a.checked_div(b).unwrap_or(0)),
            (Bounds::least, i64::min),
            (Bounds::greatest, i64::max),
            (Bounds::modulo, rem),
            (Bounds::modulo, rem_euclid),
            (Bounds::masked, |a, b| a & b),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let low =
                [0, 0, 0, i64::MAX - 30, i64::MIN + 30][random.usize(..5)] + random.i64(-12..12);
            Bounds::new(low, low + random.i64(0..5))
        };
        for _ in 0..2000 {
            let (a, b) = (draw(), draw());
            for (k, (of_bounds, of_integers)) in operations.into_iter().enumerate() {
                let found = of_bounds(a, b);
                let each = (b.low..=b.high).map(|b| a.scan(|a| [of_integers(a, b)])[0]);
                assert_eq!(each.fold(found, Bounds::join), found, "{k} of {a:?}, {b:?}");
            }
        }
    }
}
