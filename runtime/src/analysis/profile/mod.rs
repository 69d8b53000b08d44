//! What a few values of a function along a piece of the orbit tell of its zeros and its extremes there.
//!
//! The function is a closure, so its values are all that is known of it. [`walk`] cuts a step into pieces until they
//! tell enough, and [`rounding`] says when they tell nothing.

pub mod rounding;
pub mod walk;

use crate::arithmetic::Number;

/// The gaps between the samples of a piece.
pub const GAPS: usize = 6;
/// Where the samples lie, in mean gaps. They are uneven, so that no periodic function looks slow on them.
const PLACES: [f64; GAPS + 1] = [0.0, 0.861_929, 2.091_506, 3.0, 3.940_983, 5.141_593, 6.0];

/// The share of a piece at which sample `k` lies.
pub const fn share(k: usize) -> f64 {
    PLACES[k] / GAPS as f64
}

/// The share `x` of a piece, and the weights there in Hermite's cubic: of the rise, and of the slopes at the ends.
const fn hermite(x: f64) -> [f64; 4] {
    [
        x,
        x * x * (3.0 - 2.0 * x),
        x * (1.0 - x) * (1.0 - x),
        -x * x * (1.0 - x),
    ]
}

/// Those of each inner sample.
pub const SAMPLES: [[f64; 4]; GAPS - 1] = {
    let (mut samples, mut k) = ([[0.0; 4]; GAPS - 1], 0);
    while k < GAPS - 1 {
        samples[k] = hermite(share(k + 1));
        k += 1;
    }
    samples
};

/// The top of a parabola lies within this many second differences of the best value. That of a kink, or of anything
/// between, lies within so many third differences more.
const BY_BEND: f64 = 0.2;
const BY_SKEW: f64 = 0.6;
/// A cubic strays from the orbit by about (ωh)²/10 second differences, which is 7 for each that goes into the function's
/// whole range. This is twelve times that, for steps of most of a period.
const BY_LENGTH: f64 = 80.0;
/// Where the function is not linear, that error shows in its fourth differences, which are this many times smaller.
/// A kink between two samples reaches no further either.
const BY_RIPPLE: f64 = 4.0;
/// The fifth differences of a smooth function are below these shares of its first and its third.
const SMOOTH: [f64; 2] = [0.125, 0.5];
/// A fifth difference below this share of the range is not followed up as the sign of something between the samples.
const FAINTEST: f64 = 1e-9;
/// Zeros that lie close together can look like one. They are told apart down to this share of a gap.
const CLOSEST: f64 = 1e-7;

/// A function at the samples of a piece, in each lane of `V`.
#[derive(Clone, Copy)]
pub struct Profile<V> {
    pub values: [V; GAPS + 1],
    /// Its least and its greatest value, and first difference.
    range: [V; 2],
    slopes: [V; 2],
    /// The sizes of its largest second, third and fourth difference.
    bend: V,
    skew: V,
    ripple: V,
    /// That of the fifth, less what the rounding of the values explains.
    pub roughness: V,
}

#[inline(always)]
fn range<V: Number>(values: &[V]) -> [V; 2] {
    let [mut low, mut high] = [values[0]; 2];
    for &value in &values[1..] {
        low = V::select(value.lt(low), value, low);
        high = V::select(high.lt(value), value, high);
    }
    [low, high]
}

/// The `N` divided differences of the next order, scaled to be the plain ones of even samples.
#[inline(always)]
fn differences<V: Number, const N: usize>(values: &[V]) -> [V; N] {
    let (mut differences, order) = ([values[0]; N], GAPS + 1 - N);
    for k in 0..N {
        let weight = order as f64 / (PLACES[k + order] - PLACES[k]);
        differences[k] = (values[k + 1] - values[k]) * weight.into();
    }
    differences
}

#[inline(always)]
fn largest<V: Number>(values: &[V]) -> V {
    let mut largest = values[0].abs();
    for value in &values[1..] {
        largest = V::select(largest.lt(value.abs()), value.abs(), largest);
    }
    largest
}

impl<V: Number> Profile<V> {
    #[inline(always)]
    pub fn of(first: V, inner: [V; GAPS - 1], last: V) -> Self {
        let mut values = [first; GAPS + 1];
        values[1..GAPS].copy_from_slice(&inner);
        values[GAPS] = last;
        let first: [V; GAPS] = differences(&values);
        let second: [V; GAPS - 1] = differences(&first);
        let third: [V; GAPS - 2] = differences(&second);
        let fourth: [V; GAPS - 3] = differences(&third);
        let fifth: [V; GAPS - 4] = differences(&fourth);
        let bounds = range(&values);
        // Each fifth difference takes in all inner values, so one that is not finite makes this NaN or infinite.
        let roughness = largest(&bounds).mul_add((-256.0 * f64::EPSILON).into(), largest(&fifth));
        Profile {
            values,
            range: bounds,
            slopes: range(&first),
            bend: largest(&second),
            skew: largest(&third),
            ripple: largest(&fourth),
            roughness,
        }
    }

    /// From its least value to its greatest.
    #[inline(always)]
    pub fn span(&self) -> V {
        self.range[1] - self.range[0]
    }

    #[inline(always)]
    pub fn is_finite(&self) -> V::Mask {
        (self.roughness + self.values[GAPS])
            .abs()
            .lt(f64::INFINITY.into())
    }

    /// So many roundings of its values.
    #[inline(always)]
    fn rounding(&self, count: f64) -> V {
        largest(&self.range) * (count * f64::EPSILON).into()
    }

    /// The change that is too small to show in its roughness.
    #[inline(always)]
    fn flatness(&self) -> V {
        self.rounding(1024.0)
    }

    /// Where it is constant, and so gives no sign of what may lie between the samples.
    #[inline(always)]
    pub fn is_flat(&self) -> V::Mask {
        self.span().le(self.flatness())
    }

    /// Where its differences fall off as those of a smooth function do. A kink, a jump, the foot of a bump between two
    /// samples and swings that are too fast for them all make them grow.
    #[inline(always)]
    pub fn is_resolved(&self) -> V::Mask {
        let excess = self.span().mul_add((-FAINTEST).into(), self.roughness);
        excess.le(largest(&self.slopes) * SMOOTH[0].into())
            & excess.le(self.skew * SMOOTH[1].into())
    }

    /// Where its samples can be believed.
    #[inline(always)]
    pub fn is_telling(&self) -> V::Mask {
        self.is_finite() & self.is_resolved() & !self.is_flat()
    }

    /// Where it climbs steadily, and where it falls so.
    #[inline(always)]
    fn trends(&self) -> [V::Mask; 2] {
        let ([least, most], quarter) = (self.slopes, V::from(0.25));
        [(quarter * most).lt(least), most.lt(quarter * least)]
    }

    #[inline(always)]
    pub fn is_steady(&self) -> V::Mask {
        let [climbs, falls] = self.trends();
        climbs | falls
    }

    /// Where it is as straight as a function must be for a change of sign to be one zero.
    #[inline(always)]
    pub fn is_straight(&self) -> V::Mask {
        self.is_steady() & self.roughness.le(largest(&self.slopes) * CLOSEST.into())
    }

    /// Where the signs at the ends tell the whole story: it stays well clear of zero, or is steady. A turn beside an
    /// end shows only in the roughness, which must then be far less than the value there.
    #[inline(always)]
    pub fn is_plain(&self) -> V::Mask {
        let ([low, high], zero) = (self.range, V::from(0.0));
        let room = (self.ripple).mul_add(BY_RIPPLE.into(), self.span() * 0.5.into());
        let (first, last) = (self.values[0].abs(), self.values[GAPS].abs());
        let reach = self.roughness * BY_RIPPLE.into();
        let is_single = (zero.lt(low) | high.lt(zero)) & self.is_steady() | self.is_straight();
        room.le(low) | room.le(-high) | (is_single & reach.le(first) & reach.le(last))
    }

    /// How far the function may go beyond these values, if it is known to span `min` to `max`.
    #[inline(always)]
    pub fn margin(&self, [min, max]: [V; 2]) -> V {
        let [low, high] = self.range;
        let span = max.max(high) + (-min).max(-low);
        self.bend * (self.bend / span).mul_add(BY_LENGTH.into(), BY_BEND.into())
            + self.skew * BY_SKEW.into()
            + self.ripple.mul_add(BY_RIPPLE.into(), -self.rounding(64.0))
    }

    /// Where that may take it beyond the `known` extremes.
    #[inline(always)]
    pub fn may_exceed(&self, known: [V; 2]) -> V::Mask {
        let ([low, high], margin) = (self.range, self.margin(known));
        (low - margin).lt(known[0]) | known[1].lt(high + margin)
    }

    /// Where it does not turn, by its samples and the signs of the `slopes` at its ends.
    #[inline(always)]
    pub fn is_monotone(&self, [first, last]: [V; 2]) -> V::Mask {
        let ([climbs, falls], zero) = (self.trends(), V::from(0.0));
        (climbs & zero.le(first) & zero.le(last)) | (falls & first.le(zero) & last.le(zero))
    }
}

impl Profile<f64> {
    /// The inner sample that stands out most from its neighbours.
    fn oddest(&self) -> usize {
        let second: [f64; GAPS - 1] = differences(&differences::<_, GAPS>(&self.values));
        let mean = second.iter().sum::<f64>() / second.len() as f64;
        let oddity = |k: &usize| (second[k - 1] - mean).abs();
        ((1..GAPS).max_by(|a, b| oddity(a).total_cmp(&oddity(b)))).unwrap_or(GAPS / 2)
    }

    /// The share at which a steady function is nearest to zero.
    fn nearest_to_zero(&self) -> f64 {
        let y = &self.values;
        match (0..GAPS).find(|&k| (y[k] < 0.0) != (y[k + 1] < 0.0)) {
            Some(k) => share(k) + (share(k + 1) - share(k)) * (y[k] / (y[k] - y[k + 1])),
            None => f64::from(y[GAPS].abs() < y[0].abs()),
        }
    }
}
