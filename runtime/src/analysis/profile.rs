//! What a few values of a function along a step tell of its zeros and its extremes there.

use super::crossing::PIECES;
use crate::arithmetic::Number;

/// The top of a parabola lies within this many second differences of the best value. That of a kink, or of anything
/// between, lies within so many third differences more.
const BY_BEND: f64 = 0.125;
const BY_SKEW: f64 = 0.5;
/// A cubic strays from the orbit by about (ωh)²/10 second differences, which is 7 for each that goes into the function's
/// whole range. This is twelve times that, for steps of most of a period.
const BY_LENGTH: f64 = 80.0;
/// Where the function is not linear, that error shows in its fourth differences, which are this many times smaller.
const BY_RIPPLE: f64 = 4.0;

/// A function at even distances along a step, in each lane of `V`.
#[derive(Clone, Copy)]
pub struct Profile<V>(pub [V; PIECES + 1]);

#[inline(always)]
fn range<V: Number>(values: &[V]) -> [V; 2] {
    let [mut low, mut high] = [values[0]; 2];
    for &value in &values[1..] {
        low = V::select(value.lt(low), value, low);
        high = V::select(high.lt(value), value, high);
    }
    [low, high]
}

/// The differences of `values`, of which there is one less.
#[inline(always)]
fn differences<V: Number, const N: usize>(values: &[V]) -> [V; N] {
    let mut differences = [values[0]; N];
    for k in 0..N {
        differences[k] = values[k + 1] - values[k];
    }
    differences
}

#[inline(always)]
fn largest<V: Number>(values: &[V]) -> V {
    let [low, high] = range(values);
    high.max(-low)
}

impl<V: Number> Profile<V> {
    #[inline(always)]
    pub fn of(first: V, inner: [V; PIECES - 1], last: V) -> Self {
        let mut values = [first; PIECES + 1];
        values[1..PIECES].copy_from_slice(&inner);
        values[PIECES] = last;
        Profile(values)
    }

    #[inline(always)]
    pub fn is_finite(&self) -> V::Mask {
        let mut zero = V::from(0.0);
        for value in self.0 {
            zero = value.mul_add(0.0.into(), zero);
        }
        zero.eq(zero)
    }

    /// Where it climbs steadily, and where it falls so.
    #[inline(always)]
    fn is_steady(&self) -> [V::Mask; 2] {
        let ([least, most], quarter) = (range(&differences::<V, PIECES>(&self.0)), V::from(0.25));
        [(quarter * most).lt(least), most.lt(quarter * least)]
    }

    /// Where the signs at the ends tell the whole story: it stays well clear of zero, or is steady.
    #[inline(always)]
    pub fn is_plain(&self) -> V::Mask {
        let ([low, high], [climbs, falls]) = (range(&self.0), self.is_steady());
        let room = (high - low) * 0.5.into();
        self.is_finite() & (room.le(low) | room.le(-high) | climbs | falls)
    }

    /// How far the function may go beyond these values, if it is known to span `min` to `max`.
    #[inline(always)]
    pub fn margin(&self, [min, max]: [V; 2]) -> V {
        let second: [V; PIECES - 1] = differences(&differences::<V, PIECES>(&self.0));
        let third: [V; PIECES - 2] = differences(&second);
        let fourth: [V; PIECES - 3] = differences(&third);
        let (bend, [low, high]) = (largest(&second), range(&self.0));
        let span = max.max(high) + (-min).max(-low);
        let rounding = high.max(-low) * (64.0 * f64::EPSILON).into();
        bend * (bend / span).mul_add(BY_LENGTH.into(), BY_BEND.into())
            + largest(&third) * BY_SKEW.into()
            + largest(&fourth).mul_add(BY_RIPPLE.into(), -rounding)
    }

    /// Where the function may turn inside the step, beyond the `known` extremes. The `slopes` at the ends count
    /// by their signs.
    #[inline(always)]
    pub fn may_exceed(&self, known: [V; 2], slopes: [V; 2]) -> V::Mask {
        let ([climbs, falls], [first, last], zero) = (self.is_steady(), slopes, V::from(0.0));
        let is_monotone =
            (climbs & zero.le(first) & zero.le(last)) | (falls & first.le(zero) & last.le(zero));
        let ([low, high], margin) = (range(&self.0), self.margin(known));
        !self.is_finite()
            | (!is_monotone & ((low - margin).lt(known[0]) | known[1].lt(high + margin)))
    }
}
