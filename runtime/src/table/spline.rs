//! Quintic splines, as sums Σⱼ wⱼBⱼ(x) of B-splines.
//!
//! The knots are the points of the data, but for the second and third from each end ("not-a-knot").

use std::array::from_fn;

use crate::arithmetic::Real;

/// The coefficients of a polynomial, and the B-splines that reach into one cell.
pub const TERMS: usize = 6;
const MIDDLE: usize = TERMS / 2;

/// A polynomial in the distance u from the `start` of a cell. It lies in one line of the cache.
#[repr(align(64))]
pub struct Piece {
    pub start: f64,
    pub coefficients: [f64; TERMS],
}

/// The B-splines that reach into one cell.
struct Cell {
    start: f64,
    /// The index of the first.
    first: usize,
    /// For each power of u, its coefficient in each.
    powers: [[f64; TERMS]; TERMS],
}

/// The B-splines of one axis.
pub struct Basis {
    cells: Vec<Cell>,
    /// The LU factors of the matrix Bⱼ(xᵢ). Each row has its entries from the first B-spline of its cell on.
    factors: Vec<[f64; TERMS]>,
}

impl Basis {
    pub fn new(points: &[f64]) -> Basis {
        let (n, terms) = (points.len(), points.len().min(TERMS));
        let knot = |j: usize| match j {
            _ if j < terms => points[0],
            _ if j < n => points[j - MIDDLE],
            _ => points[n - 1],
        };
        let cell = |i: usize| {
            let first = i.saturating_sub(MIDDLE - 1).min(n - terms);
            Cell {
                start: points[i],
                first,
                powers: polynomials(terms, |j| knot(first + j) - points[i]),
            }
        };
        let cells = Vec::from_iter((0..n - 1).map(cell));
        let last = from_fn(|j| f64::from(j + 1 == terms));
        let factors = cells
            .iter()
            .map(|cell| cell.powers[0])
            .chain([last])
            .collect();
        let mut basis = Basis { cells, factors };
        basis.factorise();
        basis
    }

    /// A coefficient that has overflowed.
    pub fn spoilt(&self) -> Option<f64> {
        let numbers = self
            .cells
            .iter()
            .flat_map(|cell| cell.powers.as_flattened());
        numbers.copied().find(|x| !x.is_finite())
    }

    /// The columns in which row `i` of the matrix has entries.
    fn band(&self, i: usize) -> std::ops::Range<usize> {
        let first = self.cells[i.min(self.cells.len() - 1)].first;
        first..self.factors.len().min(first + TERMS)
    }

    /// The matrix is totally positive, so elimination is stable without pivots.
    fn factorise(&mut self) {
        for i in 0..self.factors.len() {
            let first = self.band(i).start;
            for j in first..i {
                let (band, pivots) = (self.band(j), self.factors[j]);
                let row = &mut self.factors[i];
                row[j - first] /= pivots[j - band.start];
                for k in j + 1..band.end {
                    row[k - first] -= row[j - first] * pivots[k - band.start];
                }
            }
        }
    }

    /// Turns values at the points into weights, for `width` splines side by side.
    pub fn interpolate(&self, values: &mut [f64], width: usize) {
        let eliminate = |values: &mut [f64], i: usize, j: usize| {
            let factor = self.factors[i][j - self.band(i).start];
            (0..width).for_each(|k| values[i * width + k] -= factor * values[j * width + k]);
        };
        for i in 0..self.factors.len() {
            (self.band(i).start..i).for_each(|j| eliminate(values, i, j));
        }
        for i in (0..self.factors.len()).rev() {
            (i + 1..self.band(i).end).for_each(|j| eliminate(values, i, j));
            let pivot = self.factors[i][i - self.band(i).start];
            values[i * width..][..width]
                .iter_mut()
                .for_each(|w| *w /= pivot);
        }
    }

    /// The spline on one cell, at whose `start` it has this `value`.
    pub fn piece(&self, cell: usize, [start, value]: [f64; 2], weights: &[f64]) -> Piece {
        let Cell { first, powers, .. } = &self.cells[cell];
        let weights = from_fn(|j| weights[(first + j).min(weights.len() - 1)]);
        let coefficients = from_fn(|m| {
            if m == 0 {
                value
            } else {
                weighted(&powers[m], &weights, m)
            }
        });
        Piece {
            start,
            coefficients,
        }
    }

    /// The index of a cell's first B-spline, and the derivatives of order `k` of that one and the next.
    #[inline(always)]
    pub fn at(&self, cell: usize, k: usize, x: f64) -> (usize, [f64; TERMS]) {
        let Cell {
            start,
            first,
            powers,
        } = &self.cells[cell];
        let (u, mut power, mut values) = (x - start, 1.0, [0.0; TERMS]);
        for m in k..TERMS {
            let factor = FALLING[k][m] * power;
            for j in 0..TERMS {
                values[j] += factor * powers[m][j];
            }
            power *= u;
        }
        (*first, values)
    }
}

/// The `terms` B-splines of that order which are not zero between the knots `terms` − 1 and `terms`, by the recurrence
/// Bⱼ,ₖ₊₁ = ωⱼBⱼ,ₖ + (1 − ωⱼ₊₁)Bⱼ₊₁,ₖ with ωⱼ = (u − tⱼ)/(tⱼ₊ₖ − tⱼ). Entry \[m\]\[j\] belongs to uᵐ.
fn polynomials(terms: usize, t: impl Fn(usize) -> f64) -> [[f64; TERMS]; TERMS] {
    let mut b = [[0.0; TERMS]; TERMS];
    b[0][terms - 1] = 1.0;
    for k in 1..terms {
        let lower = std::mem::take(&mut b);
        for j in terms - k..terms {
            for m in 0..k {
                let share = lower[m][j] / (t(j + k) - t(j));
                b[m][j] -= t(j) * share;
                b[m + 1][j] += share;
                b[m][j - 1] += t(j + k) * share;
                b[m + 1][j - 1] -= share;
            }
        }
    }
    b
}

/// m!/(m − k)! at \[k\]\[m\].
const FALLING: [[f64; TERMS]; TERMS] = [
    [1.0, 1.0, 1.0, 1.0, 1.0, 1.0],
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0],
    [0.0, 0.0, 2.0, 6.0, 12.0, 20.0],
    [0.0, 0.0, 0.0, 6.0, 24.0, 60.0],
    [0.0, 0.0, 0.0, 0.0, 24.0, 120.0],
    [0.0, 0.0, 0.0, 0.0, 0.0, 120.0],
];

/// The derivative of order `k`. Its terms are paired, since a step waits for it.
#[inline(always)]
pub fn derivative<T: Real>(mut c: [T; TERMS], k: usize, u: T) -> T {
    for m in 0..TERMS {
        c[m] = if m + k < TERMS {
            c[m + k] * FALLING[k][m + k].into()
        } else {
            0.0.into()
        };
    }
    let (square, low) = (u * u, c[1].mul_add(u, c[0]));
    let high = match k {
        0 => c[5].mul_add(u, c[4]),
        _ => c[4],
    };
    high.mul_add(square * square, c[3].mul_add(u, c[2]).mul_add(square, low))
}

/// Σⱼ wⱼBⱼ for derivatives B of order `k`. Those add up to zero, so any one weight can be taken from all, which keeps the digits of their
/// differences.
#[inline(always)]
fn weighted(b: &[f64; TERMS], w: &[f64; TERMS], k: usize) -> f64 {
    let (level, mut terms) = (if k == 0 { 0.0 } else { w[MIDDLE] }, [0.0; TERMS]);
    for j in 0..TERMS {
        terms[j] = b[j] * (w[j] - level);
    }
    (terms[0] + terms[2] + terms[4]) + (terms[1] + terms[3] + terms[5])
}

/// The weights of a surface, with each axis filled up to [`TERMS`] by repeating its last.
#[derive(Default)]
pub struct Weights {
    pub rows: Vec<f64>,
    width: usize,
}

impl Weights {
    pub fn new(rows: &[f64], width: usize) -> Weights {
        let (height, filled) = (rows.len() / width, width.max(TERMS));
        let entry =
            |at: usize| rows[(at / filled).min(height - 1) * width + (at % filled).min(width - 1)];
        Weights {
            rows: (0..height.max(TERMS) * filled).map(entry).collect(),
            width: filled,
        }
    }

    /// Σᵢⱼ wᵢⱼ·Bᵢ(x)·Bⱼ(y) for derivatives of the orders `k` and `l`, with the care of [`weighted`].
    #[inline(always)]
    pub fn sum(&self, [(i, bx), (j, by)]: [(usize, [f64; TERMS]); 2], [k, l]: [usize; 2]) -> f64 {
        let (corner, mut inner) = (i * self.width + j, [0.0; TERMS]);
        let middle = &self.rows[corner + MIDDLE * self.width..][..TERMS];
        for (row, b) in bx.into_iter().enumerate() {
            let w = &self.rows[corner + row * self.width..][..TERMS];
            for j in 0..TERMS {
                let level = match (k, l) {
                    (0, 0) => 0.0,
                    (0, _) => w[MIDDLE],
                    _ => middle[j],
                };
                inner[j] += b * (w[j] - level);
            }
        }
        weighted(&by, &inner, l)
    }
}
