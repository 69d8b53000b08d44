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

use super::cell::{Cell, Layout};
use super::noise::Noise;
use crate::coefficients::adaptive::STAGES;

/// A degree of freedom that is below this share of the largest, in its kick and in its drift too, is held
/// against that share. The front of a wave would otherwise have to be resolved down to underflow.
const SMALLEST_SHARE: f64 = 0.25;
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

#[derive(Clone)]
pub struct Estimator {
    tolerance: f64,
    /// The aₖ of each component.
    pub spectrum: Vec<[f64; STAGES]>,
    pub noise: Noise,
    /// For each component, a size beside which its error counts as unseen. See [`excuse`](Self::excuse).
    excused: Vec<f64>,
}

#[inline(always)]
fn size(a: &[f64; STAGES]) -> f64 {
    a[0].abs() + a[1].abs() + a[2].abs()
}

/// The larger of the two, or `b` if either is NaN. It is one instruction, unlike `f64::max`.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// √(a² + (b/12)²) within 5 %, with no square to overflow.
#[inline(always)]
fn pair(a: f64, b: f64) -> f64 {
    let (a, b) = (a.abs(), b.abs() * (1.0 / 12.0));
    larger(a + 0.35 * b, b + 0.35 * a)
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

    /// Calls `visit(index, size)` for each component that is judged, with the size that it is held against.
    #[inline(always)]
    fn for_each(&self, layout: Layout, cell: &Cell, mut visit: impl FnMut(usize, f64)) {
        let (space, n) = (layout.space, layout.space.width());
        for first in (0..layout.parts).map(|part| part * space.length()) {
            let ((kicks, drifts), (_, moves)) = (
                space.split(&self.spectrum[first..]),
                space.split(&cell.delta[first..]),
            );
            let sizes = |i: usize| {
                [
                    size(&kicks[i]),
                    if layout.blocks > 1 {
                        size(&drifts[i])
                    } else {
                        moves[i].abs()
                    },
                ]
            };
            let largest = (0..n)
                .map(sizes)
                .fold([0.0; 2], |a, b| [larger(a[0], b[0]), larger(a[1], b[1])]);
            let least = largest.map(|size| SMALLEST_SHARE * size);
            for i in 0..n {
                let [kick, drift] = sizes(i);
                let is_small = kick < least[0] && drift < least[1];
                let factor = if is_small {
                    (least[0] / kick).min(least[1] / drift)
                } else {
                    1.0
                };
                visit(first + i, factor * kick);
                if layout.blocks > 1 {
                    visit(first + n + i, factor * drift);
                }
            }
        }
    }

    /// The errors of the step in `cell`.
    #[inline(always)]
    pub fn errors(&self, layout: Layout, cell: &Cell) -> Errors {
        let mut worst = Errors {
            strict: -64 * BIT,
            lenient: -64 * BIT,
            is_flat: false,
        };
        let [z, noise, excused] =
            [&cell.z, &self.noise.rates, &self.excused].map(|vector| &vector[..layout.length()]);
        self.for_each(
            layout,
            cell,
            #[inline(always)]
            |i, size| {
                let a = &self.spectrum[i];
                let floor = TRANSFORM_ROUNDING * size + cell.h.abs() * noise[i];
                let upper = larger(pair(a[7], a[6]) - floor, 0.0);
                let lower = larger(pair(a[5], a[4]), upper);
                let error = log(upper) + 9 * (log(upper) - log(lower)) / 2 - 3 * BIT;
                let allowed = larger(self.tolerance * size, SMALLEST_ERROR);
                let unseen = UNSEEN * (z[i].abs() + excused[i]);
                worst.is_flat |= upper > 0.25 * lower;
                worst.strict = worst.strict.max(error - log(allowed));
                worst.lenient = worst.lenient.max(error - log(allowed + unseen));
            },
        );
        worst
    }

    /// Whether `error(index)` is within the tolerance for each component, as far as its `rounding` lets one tell.
    fn allows(
        &self,
        layout: Layout,
        cell: &Cell,
        rounding: f64,
        error: impl Fn(usize) -> f64,
    ) -> bool {
        let mut exceeds = false;
        self.for_each(layout, cell, |i, size| {
            let unseen =
                UNSEEN * (cell.z[i].abs() + self.excused[i]) + cell.h.abs() * self.noise.rates[i];
            exceeds |= error(i) > (self.tolerance + rounding) * size + unseen + SMALLEST_ERROR;
        });
        !exceeds
    }

    /// Whether the step in `cell` agrees with a `finer` delta.
    pub fn agrees(&self, layout: Layout, cell: &Cell, finer: &[f64]) -> bool {
        self.allows(layout, cell, SOLVE_ROUNDING, |i| {
            (finer[i] - cell.delta[i]).abs()
        })
    }

    /// Whether its series meet the `flow` at its start (−1) or its end (1), within a few of their last terms. A gap
    /// may have lasted for all the way from the nearest stage.
    pub fn meets(&self, layout: Layout, cell: &Cell, side: f64, flow: &[f64]) -> bool {
        self.allows(
            Layout { parts: 1, ..layout },
            cell,
            TRANSFORM_ROUNDING,
            |i| {
                let a = &self.spectrum[i];
                let gap = a.iter().rfold(0.0, |sum, a| sum * side + a) - cell.h * flow[i];
                BEYOND_STAGES * (gap.abs() - 4.0 * (a[6].abs() + a[7].abs()))
            },
        )
    }

    /// The largest share of any component, with what the step adds to it, that is noise.
    pub fn noise_level(&self, layout: Layout, cell: &Cell) -> f64 {
        let mut level = 0.0;
        self.for_each(layout, cell, |i, size| {
            level = larger(
                cell.h.abs() * self.noise.rates[i] / (size + cell.z[i].abs()),
                level,
            );
        });
        level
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
