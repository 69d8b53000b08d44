//! The error of a step, from the Legendre series hf = Σ aₖPₖ of each component along it.
//!
//! Gauss quadrature with eight nodes is exact up to a₁₅. The next terms are extrapolated from the last
//! four that are known, at the rate at which those fall. Pairs stand in for single terms, which have zeros:
//!
//! ```text
//! u² = a₇² + (a₆/12)²,   l² = a₅² + (a₄/12)²,   error ≈ u·(u/l)^4.5/8,   size = |a₀| + |a₁| + |a₂|.
//! ```
//!
//! Each component is held against its own size, so that neither units nor masses matter.

use super::cell::{Cell, Dimensions};
use super::noise::Noise;
use crate::arithmetic::Number;
use crate::coefficients::adaptive::STAGES;
use crate::system::spans;

/// A degree of freedom that is below this share of the largest, in its kick and in its drift too, is held
/// against that share. The front of a wave would otherwise have to be resolved down to underflow.
const SMALLEST_SHARE: f64 = 0.25;
/// The same for a long Poisson system, where a small coordinate has no partner by which to tell that it matters.
const SMALLEST_POISSON_SHARE: f64 = 1e-12;
/// The rounding of the transform itself, as a share of the size.
const TRANSFORM_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The same for the difference of two solutions of one step, which pass through no transform.
const SOLVE_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// An error below this share of a component is lost in its rounding.
const UNSEEN: f64 = f64::EPSILON / 16.0;
/// The share of a step at each end in which no stage lies.
const BEYOND_STAGES: f64 = 0.02;
/// Near underflow no number has its digits.
const SMALLEST_ERROR: f64 = 1e-300;

/// A binary logarithm, in units of 1/[`BIT`]. The next step waits for these, and they need no division.
pub type Log = i64;
pub const BIT: Log = 1 << 20;

/// log₂ x + 1023, within a tenth, for x ≥ 0. It is read from the bits of x.
#[inline(always)]
fn log(x: f64) -> Log {
    (x.to_bits() >> 32) as Log
}

/// The logarithm of the largest error of any component, over what is allowed.
#[derive(Clone, Copy)]
pub struct Errors {
    /// Beside what the step changes. A step grows only by this measure, so that a force is resolved before
    /// it matters.
    pub strict: Log,
    /// The same, where an error that the state cannot show is allowed too. A step shrinks only by this.
    pub lenient: Log,
    /// Whether the last terms of some series hardly fall, as in noise.
    pub is_flat: bool,
}

/// The series of a step, and what they are held against. Each lane of `V` is a run of its own.
#[derive(Clone, Copy)]
pub struct Series<'a, V> {
    pub layout: Dimensions,
    pub tolerance: f64,
    /// The aₖ of each component.
    pub spectrum: &'a [[V; STAGES]],
    pub z: &'a [V],
    pub delta: &'a [V],
    pub h: V,
    /// For each component, the noise of its flow and a size beside which its error counts as unseen.
    pub allowances: Option<[&'a [V]; 2]>,
}

#[inline(always)]
fn size<V: Number>(a: &[V; STAGES]) -> V {
    a[0].abs() + a[1].abs() + a[2].abs()
}

/// The larger of the two, or `b` if either is NaN. It is one instruction, unlike `f64::max`.
#[inline(always)]
fn larger<V: Number>(a: V, b: V) -> V {
    V::select(b.lt(a), a, b)
}

/// √(a² + (b/12)²) within 5 %, with no square to overflow.
#[inline(always)]
fn pair<V: Number>(a: V, b: V) -> V {
    let (a, b) = (a.abs(), b.abs() * (1.0 / 12.0).into());
    larger(a + b * 0.35.into(), b + a * 0.35.into())
}

impl<V: Number> Series<'_, V> {
    /// The largest `measure(so_far, index, size)` of the components that are judged, each with the size that it is held against.
    /// It starts from `least`, and `larger` compares two spans.
    #[inline(always)]
    fn largest<R: Copy + Send + Sync>(
        self,
        least: R,
        measure: impl Fn(R, usize, V) -> R + Copy + Sync,
        larger: impl Fn(R, R) -> R + Copy,
    ) -> R {
        let (space, n, mut largest) = (self.layout.space, self.layout.space.width(), least);
        for part in 0..self.layout.parts {
            let first = part * space.length();
            let small = self.small_sizes(first);
            largest = spans::fold::<V, _, _>(
                (n, ()),
                #[inline(always)]
                move |(span, ())| {
                    let mut largest = largest;
                    for i in first + span.start..first + span.end {
                        let [kick, drift] = self.sizes(i);
                        let (is_small, mut factor) =
                            (kick.lt(small[0]) & drift.lt(small[1]), V::from(1.0));
                        if V::bits(is_small) != 0 {
                            let (a, b) = (small[0] / kick, small[1] / drift);
                            factor = V::select(is_small, V::select(a.lt(b), a, b), factor);
                        }
                        largest = measure(largest, i, factor * kick);
                        if self.layout.blocks > 1 {
                            largest = measure(largest, n + i, factor * drift);
                        }
                    }
                    largest
                },
                larger,
            );
        }
        // The work is as accurate as the energy that it accounts for, though it may be nothing but rounding.
        for i in space.integrals().skip(1) {
            largest = measure(largest, i, size(&self.spectrum[i]));
        }
        largest
    }

    /// [`SMALLEST_SHARE`] of the largest kick and drift, in the part that has this `first` index.
    #[inline(always)]
    fn small_sizes(self, first: usize) -> [V; 2] {
        if self.layout.space.has_mixed_units() {
            return [0.0.into(); 2];
        }
        let [kick, drift] = spans::fold::<V, _, _>(
            (self.layout.space.width(), ()),
            #[inline(always)]
            move |(span, ())| {
                let mut largest = [V::from(0.0); 2];
                for i in first + span.start..first + span.end {
                    let [kick, drift] = self.sizes(i);
                    largest = [larger(largest[0], kick), larger(largest[1], drift)];
                }
                largest
            },
            #[inline(always)]
            |a, b| [larger(a[0], b[0]), larger(a[1], b[1])],
        );
        let share = match self.layout.space.momenta() {
            0 => SMALLEST_POISSON_SHARE,
            _ => SMALLEST_SHARE,
        };
        [kick * share.into(), drift * share.into()]
    }

    /// The size of the kick with this index, and of its drift.
    #[inline(always)]
    fn sizes(&self, kick: usize) -> [V; 2] {
        let drift = kick + self.layout.space.momenta();
        match self.layout.is_nystrom() {
            true => [size(&self.spectrum[kick]), self.delta[drift].abs()],
            false => [size(&self.spectrum[kick]), size(&self.spectrum[drift])],
        }
    }

    /// What noise adds to a component in this step, and the error that its own size hides.
    #[inline(always)]
    fn slack(&self, i: usize) -> [V; 2] {
        let (noise, size) = match self.allowances {
            Some([noise, excused]) => (self.h.abs() * noise[i], self.z[i].abs() + excused[i]),
            None => (V::from(-0.0), self.z[i].abs()),
        };
        [noise, size * UNSEEN.into()]
    }

    /// The errors in each of the `N` lanes.
    #[inline(always)]
    pub fn errors<const N: usize>(self) -> [Errors; N] {
        let (strict, lenient, is_flat) = self.largest(
            ([-64 * BIT; N], [-64 * BIT; N], 0),
            #[inline(always)]
            move |(mut strict, mut lenient, is_flat), i, size| {
                let (a, [noise, unseen]) = (&self.spectrum[i], self.slack(i));
                let floor = size * TRANSFORM_ROUNDING.into() + noise;
                let upper = larger(pair(a[7], a[6]) - floor, 0.0.into());
                let lower = larger(pair(a[5], a[4]), upper);
                let allowed = larger(size * self.tolerance.into(), SMALLEST_ERROR.into());
                let shown = allowed + unseen;
                for lane in 0..N {
                    let (upper, lower) = (log(upper.slot(lane, 0)), log(lower.slot(lane, 0)));
                    let error = upper + 9 * (upper - lower) / 2 - 3 * BIT;
                    strict[lane] = strict[lane].max(error - log(allowed.slot(lane, 0)));
                    // A component that stays zero has no logarithm, and no error that a shorter step would lessen.
                    let error = if upper == 0 { -64 * BIT } else { error };
                    lenient[lane] = lenient[lane].max(error - log(shown.slot(lane, 0)));
                }
                (
                    strict,
                    lenient,
                    is_flat | V::bits((lower * 0.25.into()).lt(upper)),
                )
            },
            |a, b| {
                let larger = |a: [Log; N], b: [Log; N]| std::array::from_fn(|k| a[k].max(b[k]));
                (larger(a.0, b.0), larger(a.1, b.1), a.2 | b.2)
            },
        );
        std::array::from_fn(|lane| Errors {
            strict: strict[lane],
            lenient: lenient[lane],
            is_flat: is_flat >> lane & 1 == 1,
        })
    }

    /// Where `error(index)` is within the tolerance for each component, as far as its `rounding` lets one tell.
    #[inline(always)]
    fn allows(self, rounding: f64, error: impl Fn(usize) -> V + Copy + Sync) -> V::Mask {
        let exceeds = self.largest(
            V::from(0.0),
            #[inline(always)]
            move |exceeds, i, size| {
                let [noise, unseen] = self.slack(i);
                let allowed = size * (self.tolerance + rounding).into() + (unseen + noise);
                V::select(
                    (allowed + SMALLEST_ERROR.into()).lt(error(i)),
                    1.0.into(),
                    exceeds,
                )
            },
            #[inline(always)]
            |a, b| larger(a, b),
        );
        exceeds.lt(1.0.into())
    }

    /// Where the step agrees with a `finer` delta.
    #[inline(always)]
    pub fn agrees(self, finer: &[V]) -> V::Mask {
        self.allows(
            SOLVE_ROUNDING,
            #[inline(always)]
            move |i| (finer[i] - self.delta[i]).abs(),
        )
    }

    /// Where the series meet the `flow` at the start (−1) or the end (1), within a few of their last terms. A gap
    /// may have lasted for all the way from the nearest stage.
    #[inline(always)]
    pub fn meets(mut self, side: f64, flow: impl Fn(usize) -> V + Copy + Sync) -> V::Mask {
        self.layout.parts = 1;
        self.allows(
            TRANSFORM_ROUNDING,
            #[inline(always)]
            move |i| {
                let a = &self.spectrum[i];
                let (even, odd) = ((a[6] + a[4]) + (a[2] + a[0]), (a[7] + a[5]) + (a[3] + a[1]));
                let gap = even + odd * side.into() - self.h * flow(i);
                (gap.abs() - (a[6].abs() + a[7].abs()) * 4.0.into()) * BEYOND_STAGES.into()
            },
        )
    }

    /// The largest share of any component, with what the step adds to it, that is noise.
    pub fn noise_level(self) -> V {
        let share = |i: usize, size: V| self.slack(i)[0] / (size + self.z[i].abs());
        self.largest(
            V::from(0.0),
            |level, i, size| larger(share(i, size), level),
            larger,
        )
    }
}

/// What one run keeps for its [`Series`].
#[derive(Clone)]
pub struct Estimator {
    tolerance: f64,
    pub spectrum: Vec<[f64; STAGES]>,
    pub noise: Noise,
    /// See [`excuse`](Self::excuse).
    excused: Vec<f64>,
}

impl Estimator {
    /// For vectors of this `length`.
    pub fn new(length: usize, tolerance: f64) -> Estimator {
        Estimator {
            tolerance,
            spectrum: vec![[0.0; STAGES]; length],
            noise: Noise::new(length),
            excused: vec![0.0; length],
        }
    }

    /// The series of the step in `cell`.
    #[inline(always)]
    pub fn series<'a>(&'a self, layout: Dimensions, cell: &'a Cell) -> Series<'a, f64> {
        let length = layout.length();
        Series {
            layout,
            tolerance: self.tolerance,
            spectrum: &self.spectrum[..length],
            z: &cell.z[..length],
            delta: &cell.delta[..length],
            h: cell.h,
            allowances: Some([&self.noise.rates[..length], &self.excused[..length]]),
        }
    }

    /// Lets errors pass that are unseen beside the present step. A force that sets in like t¹⁰ or √t looks
    /// the same at every scale, so that no step from its start would do otherwise.
    pub fn excuse(&mut self) {
        (self.excused.iter_mut().zip(&self.spectrum)).for_each(|(excused, a)| *excused = size(a));
    }

    pub fn stop_excusing(&mut self) {
        self.excused.fill(0.0);
    }
}
