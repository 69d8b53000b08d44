//! A polynomial model of EQUIP's defect E as a function of x = (λ − ½)/reach, for |x| ≤ 1.
//!
//! One step in vector lanes gives E at seven values of λ for about the price of one. To leading
//! order in h the defect is a polynomial in λ of low degree, so the interpolant is nearly exact. It
//! shows all the roots at once, and whether there is any.

use super::root::{Bracket, Point, crosses};
use crate::arithmetic::{Number, Real};

/// The trials of a survey: the nodes, and one probe of the second parameter.
pub const SURVEY_POINTS: usize = NODES.len() + 1;

/// The roots of Schemes IV and V mostly lie within 1/√12 ≈ 0.29, so the nodes are densest there.
const NODES: [f64; 7] = [0.0, -0.29, 0.29, -0.7, 0.7, -1.0, 1.0];
/// The second parameter of the probe: small enough for E to be linear, large enough to beat noise.
pub const PROBE: f64 = 1.0 / 16384.0;
/// The cells on each side of 0 in which the model is searched for a change of sign.
const CELLS: usize = 16;

/// `LAGRANGE[d][k]` is the coefficient of xᵈ in the Lagrange polynomial of node k.
const LAGRANGE: [[f64; SURVEY_POINTS]; NODES.len()] = {
    let mut table = [[0.0; SURVEY_POINTS]; NODES.len()];
    let mut k = 0;
    while k < NODES.len() {
        table[0][k] = 1.0;
        let mut j = 0;
        while j < NODES.len() {
            let mut d = NODES.len();
            while j != k && d > 0 {
                d -= 1;
                let shifted = if d > 0 { table[d - 1][k] } else { 0.0 };
                table[d][k] = (shifted - NODES[j] * table[d][k]) / (NODES[k] - NODES[j]);
            }
            j += 1;
        }
        k += 1;
    }
    table
};

/// The x and the second parameter of each trial.
pub const TRIALS: [[f64; SURVEY_POINTS]; 2] = {
    let mut trials = [[0.0; SURVEY_POINTS]; 2];
    trials[0]
        .split_at_mut(NODES.len())
        .0
        .copy_from_slice(&NODES);
    trials[1][NODES.len()] = PROBE;
    trials
};

/// The weights, in a pack, that interpolate anything known at the trials to x and the second parameter.
#[inline(always)]
pub fn interpolation_weights<W: Number>(x: f64, shift: f64) -> W {
    let row = |d: usize| &LAGRANGE[d];
    let coefficients = [
        W::load(row(0)),
        W::load(row(1)),
        W::load(row(2)),
        W::load(row(3)),
        W::load(row(4)),
        W::load(row(5)),
        W::load(row(6)),
    ];
    W::load(&[-1.0 / PROBE, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0 / PROBE])
        .mul_add(shift.into(), polynomial(coefficients, x.into()))
}

/// Σ cₖ·xᵏ by Estrin's scheme.
#[inline(always)]
fn polynomial<T: Real>(c: [T; NODES.len()], x: T) -> T {
    let square = x * x;
    let low = square.mul_add(c[3].mul_add(x, c[2]), c[1].mul_add(x, c[0]));
    (square * square).mul_add(square.mul_add(c[6], c[5].mul_add(x, c[4])), low)
}

/// The defects at the survey's points, and their interpolant.
pub struct Survey {
    pub defects: [f64; SURVEY_POINTS],
    coefficients: [f64; NODES.len()],
}

impl Survey {
    #[inline(always)]
    pub fn new(defects: [f64; SURVEY_POINTS]) -> Survey {
        let mut coefficients = [0.0; NODES.len()];
        for (coefficient, row) in coefficients.iter_mut().zip(&LAGRANGE) {
            let term = |k: usize| row[k] * defects[k];
            *coefficient =
                ((term(0) + term(1)) + (term(2) + term(3))) + ((term(4) + term(5)) + term(6));
        }
        Survey {
            defects,
            coefficients,
        }
    }

    #[inline(always)]
    pub fn at(&self, x: f64) -> Point {
        Point {
            x,
            y: polynomial(self.coefficients, x),
        }
    }

    /// dE/dx.
    #[inline(always)]
    pub fn slope(&self, x: f64) -> f64 {
        let [_, a, b, c, d, e, f] = self.coefficients;
        polynomial([a, 2.0 * b, 3.0 * c, 4.0 * d, 5.0 * e, 6.0 * f, 0.0], x)
    }

    /// The model's root nearest 0, to within a value of `tolerance`.
    #[inline(always)]
    pub fn nearest_root(&self, tolerance: f64) -> Option<f64> {
        let mut inner = [self.at(0.0); 2];
        for cell in 1..=CELLS {
            let x = cell as f64 / CELLS as f64;
            let outer = [self.at(-x), self.at(x)];
            let root = |side: usize| self.root_between(inner[side], outer[side], tolerance);
            match (
                crosses(inner[0].y, outer[0].y),
                crosses(inner[1].y, outer[1].y),
            ) {
                (false, false) => inner = outer,
                (true, true) => {
                    return [root(0), root(1)]
                        .into_iter()
                        .min_by(|a, b| a.abs().total_cmp(&b.abs()));
                }
                (_, right) => return Some(root(usize::from(right))),
            }
        }
        // Two roots in one cell change no sign at its ends.
        let lowest = self.at(self.lowest());
        let edge = self.at((lowest.x * CELLS as f64).trunc() / CELLS as f64);
        crosses(edge.y, lowest.y).then(|| self.root_between(edge, lowest, tolerance))
    }

    /// Newton's method, as the model is cheap and smooth, with a bracket to fall back on.
    #[inline(always)]
    fn root_between(&self, a: Point, b: Point, tolerance: f64) -> f64 {
        let mut point = self.at(a.x - a.y * (b.x - a.x) / (b.y - a.y));
        for _ in 0..4 {
            if point.y.abs() <= tolerance && (point.x - a.x) * (point.x - b.x) <= 0.0 {
                return point.x;
            }
            point = self.at(point.x - point.y / self.slope(point.x));
        }
        self.bracketed_root(a, b, tolerance)
    }

    #[cold]
    fn bracketed_root(&self, a: Point, b: Point, tolerance: f64) -> f64 {
        let mut bracket = Bracket::new(a, b);
        while let Some(x) = bracket
            .proposal(f64::EPSILON)
            .filter(|_| bracket.best().y.abs() > tolerance)
        {
            bracket.narrow(self.at(x));
        }
        bracket.best().x
    }

    /// Where the model comes closest to zero from the side of E(0), or goes furthest beyond it.
    pub fn lowest(&self) -> f64 {
        let height = |x: f64| self.at(x).y * self.defects[0].signum();
        let cell = 1.0 / CELLS as f64;
        let mut best = 0.0;
        for x in (1..=CELLS).flat_map(|k| [-cell * k as f64, cell * k as f64]) {
            if height(x) < height(best) {
                best = x;
            }
        }
        let (left, middle, right) = (height(best - cell), height(best), height(best + cell));
        let vertex =
            (best + 0.5 * cell * (left - right) / (left - 2.0 * middle + right)).clamp(-1.0, 1.0);
        if height(vertex) < middle {
            vertex
        } else {
            best
        }
    }

    /// The innermost two neighbouring nodes between which E itself changes sign, on the side of `x`
    /// if there are two such pairs.
    pub fn bracket(&self, x: f64) -> Option<Bracket> {
        let node = |k: usize| Point {
            x: NODES[k],
            y: self.defects[k],
        };
        let order = if x < 0.0 {
            [1, 2, 3, 4, 5, 6]
        } else {
            [2, 1, 4, 3, 6, 5]
        };
        let pairs = order.map(|k: usize| (node(k.saturating_sub(2)), node(k)));
        pairs
            .into_iter()
            .find(|(a, b)| crosses(a.y, b.y))
            .map(|(a, b)| Bracket::new(a, b))
    }
}
