//! Restarted GMRES for (I − B)·x = r, from products with B alone.
//!
//! On oscillations the eigenvalues 1 − iωa of I − B, with a from the stage matrix, lie all around zero,
//! and restarts stall. So it solves (I − B)(I + B̄)·y = r and returns x = (I + B̄)·y, where B̄ has the
//! conjugates of a. That product has the positive eigenvalues |1 − iωa|².

use nalgebra::DMatrix;

use super::dense::Product;
use super::vectors::{add_multiple, dot, largest, set_multiple, sum, tabulate, update};

/// The most Krylov vectors between two restarts. Their cost grows with the square of their number, so
/// cycles start short, and lengthen only while they gain little.
const BASIS: usize = 40;
const SHORTEST_CYCLE: usize = 5;
const MAX_RESTARTS: usize = 200;
/// One solve shrinks the residual by this factor, or less if that is below the rounding of the points.
/// Newton's iteration does the rest.
const REDUCTION: f64 = 1e-6;

/// The product with B, or with B̄ if the flag is set.
type Products<'a> = dyn FnMut(bool, &[f64], &mut [f64]) + 'a;

#[derive(Clone)]
pub struct Gmres {
    /// The width of a block: vectors are runs of `n` momenta and `n` positions in turn.
    n: usize,
    /// The weight of a momentum against a position in the inner product.
    weight: f64,
    /// A residual that the points cannot show.
    negligible: f64,
    basis: Vec<Vec<f64>>,
    triangle: DMatrix<f64>,
    residual: Vec<f64>,
    w: Vec<f64>,
    scaled: Vec<f64>,
}

impl Gmres {
    pub fn new(size: usize, n: usize) -> Gmres {
        Gmres {
            n,
            weight: 1.0,
            negligible: 0.0,
            basis: (0..=BASIS).map(|_| vec![0.0; size]).collect(),
            triangle: DMatrix::zeros(BASIS, BASIS),
            residual: vec![0.0; size],
            w: vec![0.0; size],
            scaled: vec![0.0; size],
        }
    }

    /// Picks the weight at which B carries p to q as strongly as q to p. That frees the solve from
    /// the user's units, and makes B nearly normal, which is where GMRES is quick.
    pub fn balance(&mut self, product: &mut Product<'_>, points: &[f64]) {
        let n = self.n;
        let [from_p, from_q] = [0, 1].map(|half| {
            for (block, x) in self.scaled.chunks_exact_mut(n).enumerate() {
                match block % 2 == half {
                    true => tabulate(x, move |i| ((block * n + i) as f64).powi(2).sin()),
                    false => tabulate(x, |_| 0.0),
                }
            }
            product(&self.scaled, &mut self.w);
            let others = self.w.chunks_exact(n).skip(1 - half).step_by(2);
            others.map(|w| sum(w, w, |w, _| w.abs())).sum::<f64>()
        });
        let weight = from_p.sqrt() / from_q.sqrt();
        self.weight = if weight.is_normal() { weight } else { 1.0 };
        weigh(&mut self.w, points, (n, self.weight), |_, z| z);
        self.negligible = largest(&self.w) * f64::EPSILON / 64.0;
    }

    /// Replaces `x` by (I − B)⁻¹·`x`, or by NaN if the residual will not shrink.
    pub fn solve(&mut self, product: &mut Products<'_>, x: &mut [f64]) {
        weigh(&mut self.w, x, (self.n, self.weight), |_, r| r);
        tabulate(x, |_| 0.0);
        if self.w.iter().all(|r| *r == 0.0) {
            return;
        }
        let largest = largest(&self.w);
        update(&mut self.residual, &self.w, move |_, r| r / largest);
        let initial = dot(&self.residual, &self.residual).sqrt();
        let goal = initial * (self.negligible / largest).clamp(REDUCTION, 0.1);
        let (mut norm, mut length) = (initial, SHORTEST_CYCLE);
        for _ in 0..MAX_RESTARTS {
            let before = norm;
            norm = self.cycle(product, x, length, norm, goal);
            if !(norm > goal && (norm < 0.99 * before || length < BASIS)) {
                break;
            }
            if norm > 0.5 * before {
                length = BASIS.min(2 * length);
            }
        }
        let has_shrunk = norm <= 0.5 * initial;
        let factor = if has_shrunk { largest } else { f64::NAN };
        weigh(&mut self.w, x, (self.n, 1.0 / self.weight), |_, y| y);
        product(true, &self.w, x);
        update(x, &self.w, move |product, y| factor * (y + product));
    }

    /// `w` = (I − B)(I + B̄)·(basis vector k), in weighted variables.
    fn multiply(&mut self, product: &mut Products<'_>, k: usize) {
        let (w, x) = (&mut self.w, &mut self.scaled);
        weigh(w, &self.basis[k], (self.n, 1.0 / self.weight), |_, v| v);
        product(true, w, x);
        add_multiple(x, 1.0, w);
        product(false, x, w);
        weigh(w, x, (self.n, self.weight), |product, x| x - product);
    }

    /// Arnoldi steps with Givens rotations, up to a restart. Updates `x` and the residual, and
    /// returns the residual's norm.
    fn cycle(
        &mut self,
        product: &mut Products<'_>,
        x: &mut [f64],
        steps: usize,
        norm: f64,
        goal: f64,
    ) -> f64 {
        let mut rotations = [(0.0, 0.0); BASIS];
        let mut g = [0.0; BASIS + 1];
        g[0] = norm;
        set_multiple(&mut self.basis[0], 1.0 / norm, &self.residual);
        let mut k = 0;
        while k < steps && g[k].abs() > goal {
            self.multiply(product, k);
            let mut column = [0.0; BASIS + 1];
            for (entry, v) in column[..=k].iter_mut().zip(&self.basis) {
                *entry = dot(&self.w, v);
                add_multiple(&mut self.w, -*entry, v);
            }
            let length = dot(&self.w, &self.w).sqrt();
            let factor = if length > 0.0 { 1.0 / length } else { 0.0 };
            set_multiple(&mut self.basis[k + 1], factor, &self.w);
            for (j, (cos, sin)) in rotations[..k].iter().enumerate() {
                let (a, b) = (column[j], column[j + 1]);
                (column[j], column[j + 1]) = (cos * a + sin * b, cos * b - sin * a);
            }
            let diagonal = column[k].hypot(length);
            let (cos, sin) = (column[k] / diagonal, length / diagonal);
            (rotations[k], column[k]) = ((cos, sin), diagonal);
            (g[k], g[k + 1]) = (cos * g[k], -sin * g[k]);
            (self.triangle.column_mut(k)).copy_from_slice(&column[..BASIS]);
            k += 1;
        }

        for j in (0..k).rev() {
            let known: f64 = (j + 1..k).map(|i| self.triangle[(j, i)] * g[i]).sum();
            g[j] = (g[j] - known) / self.triangle[(j, j)];
            add_multiple(x, g[j], &self.basis[j]);
        }
        // The residual is what the rotations left in the last entry of g, rotated back.
        let mut rest = g[k];
        tabulate(&mut self.residual, |_| 0.0);
        for (j, (cos, sin)) in rotations[..k].iter().enumerate().rev() {
            add_multiple(&mut self.residual, cos * rest, &self.basis[j + 1]);
            rest *= -sin;
        }
        add_multiple(&mut self.residual, rest, &self.basis[0]);
        g[k].abs()
    }
}

/// yᵢ ← `f`(yᵢ, xᵢ), times the `weight` in each block of `n` momenta.
fn weigh(
    y: &mut [f64],
    x: &[f64],
    (n, weight): (usize, f64),
    f: impl Fn(f64, f64) -> f64 + Copy + Sync,
) {
    let blocks = y.chunks_exact_mut(n).zip(x.chunks_exact(n));
    for ((y, x), factor) in blocks.zip([weight, 1.0].into_iter().cycle()) {
        update(y, x, move |y, x| factor * f(y, x));
    }
}
