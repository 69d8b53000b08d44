//! Restarted GMRES for (I − B)·x = r, from products with B alone.
//!
//! On oscillations the eigenvalues 1 − iωa of I − B, with a from the stage matrix, lie all around zero,
//! and restarts stall. So it solves (I − B)(I + B̄)·y = r and returns x = (I + B̄)·y, where B̄ has the
//! conjugates of a. That product has the positive eigenvalues |1 − iωa|².

use nalgebra::{DMatrix, DVector};

use super::dense::Product;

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
    basis: DMatrix<f64>,
    triangle: DMatrix<f64>,
    residual: DVector<f64>,
    w: DVector<f64>,
    scaled: Vec<f64>,
}

impl Gmres {
    pub fn new(size: usize, n: usize) -> Gmres {
        Gmres {
            n,
            weight: 1.0,
            negligible: 0.0,
            basis: DMatrix::zeros(size, BASIS + 1),
            triangle: DMatrix::zeros(BASIS, BASIS),
            residual: DVector::zeros(size),
            w: DVector::zeros(size),
            scaled: vec![0.0; size],
        }
    }

    /// Picks the weight at which B carries p to q as strongly as q to p. That frees the solve from
    /// the user's units, and makes B nearly normal, which is where GMRES is quick.
    pub fn balance(&mut self, product: &mut Product<'_>, points: &[f64]) {
        let n = self.n;
        let [from_p, from_q] = [0, 1].map(|half| {
            for (k, x) in self.scaled.iter_mut().enumerate() {
                *x = if k / n % 2 == half {
                    (k as f64 * k as f64).sin()
                } else {
                    0.0
                };
            }
            product(&self.scaled, self.w.as_mut_slice());
            self.w
                .as_slice()
                .chunks_exact(n)
                .skip(1 - half)
                .step_by(2)
                .flatten()
                .map(|x| x.abs())
                .sum::<f64>()
        });
        let weight = from_p.sqrt() / from_q.sqrt();
        self.weight = if weight.is_normal() { weight } else { 1.0 };
        self.w.copy_from_slice(points);
        scale_momenta(self.w.as_mut_slice(), n, self.weight);
        self.negligible = self.w.amax() * f64::EPSILON / 64.0;
    }

    /// Replaces `x` by (I − B)⁻¹·`x`, or by NaN if the residual will not shrink.
    pub fn solve(&mut self, product: &mut Products<'_>, x: &mut [f64]) {
        self.residual.copy_from_slice(x);
        scale_momenta(self.residual.as_mut_slice(), self.n, self.weight);
        x.fill(0.0);
        let largest = self.residual.amax();
        if self.residual.iter().all(|r| *r == 0.0) {
            return;
        }
        self.residual /= largest;
        let initial = self.residual.norm();
        let goal = initial * (self.negligible / largest).clamp(REDUCTION, 0.1);
        let (mut norm, mut length) = (initial, SHORTEST_CYCLE);
        for _ in 0..MAX_RESTARTS {
            let before = norm;
            norm = self.cycle(product, x, length, norm, goal);
            if !(norm > goal && (norm < 0.99 * before || length < BASIS)) {
                break;
            }
            length = if norm > 0.5 * before {
                BASIS.min(2 * length)
            } else {
                length
            };
        }
        let factor = if norm <= 0.5 * initial {
            largest
        } else {
            f64::NAN
        };
        scale_momenta(x, self.n, 1.0 / self.weight);
        product(true, x, &mut self.scaled);
        x.iter_mut()
            .zip(&self.scaled)
            .for_each(|(y, product)| *y = factor * (*y + product));
    }

    /// `w` = (I − B)(I + B̄)·(basis vector k), in weighted variables.
    fn multiply(&mut self, product: &mut Products<'_>, k: usize) {
        self.w.copy_from(&self.basis.column(k));
        scale_momenta(self.w.as_mut_slice(), self.n, 1.0 / self.weight);
        product(true, self.w.as_slice(), &mut self.scaled);
        self.scaled
            .iter_mut()
            .zip(&self.w)
            .for_each(|(x, v)| *x += v);
        product(false, &self.scaled, self.w.as_mut_slice());
        self.w
            .iter_mut()
            .zip(&self.scaled)
            .for_each(|(w, x)| *w = x - *w);
        scale_momenta(self.w.as_mut_slice(), self.n, self.weight);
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
        self.basis
            .column_mut(0)
            .axpy(1.0 / norm, &self.residual, 0.0);
        let mut k = 0;
        while k < steps && g[k].abs() > goal {
            self.multiply(product, k);
            let mut column = [0.0; BASIS + 1];
            for (j, entry) in column[..=k].iter_mut().enumerate() {
                *entry = self.w.dot(&self.basis.column(j));
                self.w.axpy(-*entry, &self.basis.column(j), 1.0);
            }
            let length = self.w.norm();
            self.basis.column_mut(k + 1).axpy(
                if length > 0.0 { 1.0 / length } else { 0.0 },
                &self.w,
                0.0,
            );
            for (j, (cos, sin)) in rotations[..k].iter().enumerate() {
                (column[j], column[j + 1]) = (
                    cos * column[j] + sin * column[j + 1],
                    cos * column[j + 1] - sin * column[j],
                );
            }
            let diagonal = column[k].hypot(length);
            let (cos, sin) = (column[k] / diagonal, length / diagonal);
            (rotations[k], column[k]) = ((cos, sin), diagonal);
            (g[k], g[k + 1]) = (cos * g[k], -sin * g[k]);
            self.triangle
                .column_mut(k)
                .copy_from_slice(&column[..BASIS]);
            k += 1;
        }

        for j in (0..k).rev() {
            g[j] = (g[j]
                - (j + 1..k)
                    .map(|i| self.triangle[(j, i)] * g[i])
                    .sum::<f64>())
                / self.triangle[(j, j)];
            x.iter_mut()
                .zip(self.basis.column(j).as_slice())
                .for_each(|(x, v)| *x += g[j] * v);
        }
        // The residual is what the rotations left in the last entry of g, rotated back.
        let mut rest = g[k];
        self.residual.fill(0.0);
        for (j, (cos, sin)) in rotations[..k].iter().enumerate().rev() {
            self.residual
                .axpy(cos * rest, &self.basis.column(j + 1), 1.0);
            rest *= -sin;
        }
        self.residual.axpy(rest, &self.basis.column(0), 1.0);
        g[k].abs()
    }
}

fn scale_momenta(x: &mut [f64], n: usize, factor: f64) {
    x.chunks_exact_mut(n)
        .step_by(2)
        .flatten()
        .for_each(|p| *p *= factor);
}
