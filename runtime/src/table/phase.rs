//! Where the features of a table lie along one axis, and how narrow they are.
//!
//! Take every point of the data, then every second, every fourth, and so on. The sixth differences of a smooth function
//! grow 64 times from each of these levels to the next. Where they do not, the data have a feature as narrow as the
//! spacing of that level. With w(x) the least sum of a feature's width and its distance from x, the *phase* is ∫dx/w. A
//! step along which that changes little has no feature between its stages.

use std::ops::Range;

/// The points of a sixth difference.
const WINDOW: usize = 7;
/// A difference marks a feature unless one of the next level is this many times as large.
const GROWTH: f64 = 8.0;
/// Or unless it is noise: within this many times the rounding of the data, or their median difference.
const NOISE: f64 = 16.0;
/// The width of a feature, in spacings.
const SPACINGS: f64 = 2.0;
/// No step can hide a feature that is wider than this share of the axis.
const WIDE: f64 = 1.0 / 20.0;

/// For each cell its start, the phase there, and the slope of that.
pub struct Phase(Vec<[f64; 3]>);

/// A sixth difference: the points that it spans, and its weights, whose sizes add up to 1.
struct Difference {
    indices: [usize; WINDOW],
    weights: [f64; WINDOW],
}

impl Difference {
    fn new(points: &[f64], indices: &[usize]) -> Difference {
        let indices: [usize; WINDOW] = std::array::from_fn(|k| indices[k]);
        let x = indices.map(|i| points[i]);
        let (scale, mut weights) = (1.0 / (x[WINDOW - 1] - x[0]), [1.0; WINDOW]);
        for j in 0..WINDOW {
            for k in 0..j {
                let gap = (x[j] - x[k]) * scale;
                weights[j] *= gap;
                weights[k] *= -gap;
            }
        }
        let total: f64 = weights.iter().map(|product| 1.0 / product.abs()).sum();
        Difference {
            indices,
            weights: weights.map(|product| 1.0 / (product * total)),
        }
    }

    /// Its size for these data, less what their rounding can do.
    fn of(&self, y: impl Fn(usize) -> f64) -> f64 {
        let (mut sum, mut size) = (0.0, 0.0);
        for k in 0..WINDOW {
            let term = self.weights[k] * y(self.indices[k]);
            (sum, size) = (sum + term, size + term.abs());
        }
        (f64::abs(sum) - NOISE * f64::EPSILON * size).max(0.0)
    }

    fn cells(&self) -> Range<usize> {
        self.indices[0]..self.indices[WINDOW - 1]
    }
}

impl Phase {
    /// For some `lines` of data along the axis, if they have a narrow feature. `y(line, i)` is the value at `points[i]`, and `typical` the size of most.
    pub fn new(
        points: &[f64],
        lines: usize,
        y: impl Fn(usize, usize) -> f64,
        typical: f64,
    ) -> Option<Phase> {
        let (n, levels) = (points.len(), levels(points));
        // The width of the narrowest feature in each cell.
        let mut widths = vec![f64::INFINITY; n - 1];
        for line in 0..lines {
            let sizes = |level: &Vec<Difference>| {
                Vec::from_iter(level.iter().map(|d| d.of(|i| y(line, i))))
            };
            let sizes = Vec::from_iter(levels.iter().map(sizes));
            let median = sizes
                .first()
                .map_or(0.0, |finest| super::median_size(finest));
            let noise = NOISE * median.max(f64::EPSILON * typical);
            for (depth, level) in levels.iter().enumerate() {
                let coarser = sizes.get(depth + 1).map_or(&[][..], |sizes| sizes);
                for (k, difference) in level.iter().enumerate() {
                    let around = coarser
                        .iter()
                        .take(k / 2 + 1)
                        .skip(k.saturating_sub(WINDOW) / 2);
                    let expected = around.fold(0.0, |a, &b| f64::max(a, b)) / GROWTH;
                    if sizes[depth][k] > noise.max(expected) {
                        let cells = difference.cells();
                        let width = SPACINGS * (points[cells.end] - points[cells.start])
                            / (WINDOW - 1) as f64;
                        (widths[cells].iter_mut()).for_each(|w| *w = w.min(width));
                    }
                }
            }
        }
        if widths
            .iter()
            .all(|&width| width > WIDE * (points[n - 1] - points[0]))
        {
            return None;
        }
        let length = |cell: usize| points[cell + 1] - points[cell];
        for cell in 1..n - 1 {
            widths[cell] = widths[cell].min(widths[cell - 1] + length(cell - 1));
        }
        for cell in (0..n - 2).rev() {
            widths[cell] = widths[cell].min(widths[cell + 1] + length(cell + 1));
        }
        let cells = (0..n - 1).scan(0.0, |phase, cell| {
            let (start, slope) = (*phase, 1.0 / widths[cell].max(0.5 * length(cell)));
            *phase += slope * length(cell);
            Some([points[cell], start, slope])
        });
        Some(Phase(cells.collect()))
    }

    /// The phase at `x`, which lies in this `cell`.
    #[inline(always)]
    pub fn at(&self, cell: usize, x: f64) -> f64 {
        let [start, phase, slope] = self.0[cell];
        phase + slope * (x - start)
    }
}

/// The differences of each level, the finest first. The last point is in all.
fn levels(points: &[f64]) -> Vec<Vec<Difference>> {
    let last = points.len() - 1;
    let level = |depth: u32| {
        let indices = Vec::from_iter((0..last).step_by(1 << depth).chain([last]));
        Vec::from_iter(
            indices
                .windows(WINDOW)
                .map(|window| Difference::new(points, window)),
        )
    };
    (0..)
        .map(level)
        .take_while(|level| !level.is_empty())
        .collect()
}
