//! The derivative of a step's equation, for Newton's method.

use std::sync::Arc;

use nalgebra::{DMatrix, DVectorView, DVectorViewMut};

use crate::system::field::Field;

/// Up to this many unknowns, Newton's method forms its matrix and factorises it.
pub const LARGEST_DENSE: usize = 128;
/// Systems up to this length of z keep their Hessians; larger ones multiply by them afresh.
const LARGEST_STORED_HESSIAN: usize = 16;

/// The step for which an equation is linearised.
#[derive(Clone, Copy, Default)]
pub struct Site {
    pub t: f64,
    pub h: f64,
    /// The λ of the generating-function schemes; Runge–Kutta methods ignore it.
    pub lambda: f64,
}

/// ∂F/∂D of an [`Equation`](super::implicit::Equation). Vectors hold one stage after another.
pub trait Jacobian: Send + Sync {
    /// The number of stages, and the length of z.
    fn size(&self) -> (usize, usize);
    /// Prepares for products at these points.
    fn linearise(&mut self, site: Site, points: &[f64]);
    /// `out` = ∂F/∂D · `v`, at the points of the last [`linearise`](Jacobian::linearise).
    fn apply(&mut self, site: Site, points: &[f64], v: &[f64], out: &mut [f64]);
    /// The same with the conjugate eigenvalues in the stage matrix, or nearly. It preconditions GMRES.
    fn apply_conjugate(&mut self, site: Site, points: &[f64], v: &[f64], out: &mut [f64]) {
        self.apply(site, points, v, out);
    }
}

/// A Runge–Kutta method in the form Lⱼ = h bⱼ f(t + cⱼh, Zⱼ), Zᵢ = z + Σⱼ μᵢⱼ Lⱼ.
#[derive(Clone)]
pub struct Butcher {
    pub b: Vec<f64>,
    pub c: Vec<f64>,
    /// Row by row.
    pub mu: Vec<f64>,
}

impl Butcher {
    /// μ for the matrix |det A|^(2/s)·A⁻¹. The eigenvalues of a Gauss matrix A are nearly equal in size,
    /// so this has about their conjugates. A singular A, as of AVF, stands for itself.
    fn conjugate(&self) -> Vec<f64> {
        let s = self.b.len();
        let lu = DMatrix::from_fn(s, s, |i, j| self.b[i] * self.mu[i * s + j]).lu();
        let (pivots, factor) = (
            lu.u().diagonal(),
            lu.determinant().abs().powf(2.0 / s as f64),
        );
        match lu
            .try_inverse()
            .filter(|_| pivots.amin() > 1e-8 * pivots.amax())
        {
            Some(inverse) => (0..s * s)
                .map(|k| factor * inverse[(k / s, k % s)] / self.b[k / s])
                .collect(),
            None => self.mu.clone(),
        }
    }
}

/// The Jacobian of a Runge–Kutta method or of Scheme I, from the generated Hessian:
/// (∂F/∂D · v)ⱼ = h bⱼ f′(Zⱼ) Σₖ μⱼₖ vₖ.
pub struct FromHessian {
    field: Arc<dyn Field>,
    /// `None` for Scheme I, whose one stage has μ = λ on p and 1 − λ on q.
    butcher: Option<Butcher>,
    /// See [`Butcher::conjugate`]. Empty where the matrix is small enough to be factorised.
    conjugate: Vec<f64>,
    hessians: Vec<DMatrix<f64>>,
    mixed: Vec<f64>,
}

impl FromHessian {
    pub fn boxed(field: Arc<dyn Field>, butcher: Option<Butcher>) -> Box<dyn Jacobian> {
        let m = field.dimension();
        let stages = butcher.as_ref().map_or(1, |butcher| butcher.b.len());
        let stored = if m <= LARGEST_STORED_HESSIAN {
            stages
        } else {
            0
        };
        let hessians = (0..stored).map(|_| DMatrix::zeros(m, m)).collect();
        let conjugate = butcher
            .as_ref()
            .filter(|_| stages * m > LARGEST_DENSE)
            .map(Butcher::conjugate)
            .unwrap_or_default();
        Box::new(FromHessian {
            field,
            butcher,
            conjugate,
            hessians,
            mixed: vec![0.0; m],
        })
    }

    /// The time and the weight h bⱼ of stage j.
    fn stage(&self, site: Site, j: usize) -> (f64, f64) {
        let (c, b) = self
            .butcher
            .as_ref()
            .map_or((1.0 - site.lambda, 1.0), |butcher| {
                (butcher.c[j], butcher.b[j])
            });
        (site.t + c * site.h, site.h * b)
    }

    fn swap_conjugate(&mut self) {
        if let Some(butcher) = &mut self.butcher {
            std::mem::swap(&mut butcher.mu, &mut self.conjugate);
        }
    }

    /// Σₖ μⱼₖ vₖ.
    fn mix(&mut self, site: Site, j: usize, v: &[f64]) {
        let m = self.mixed.len();
        let Some(butcher) = &self.butcher else {
            for (i, mixed) in self.mixed.iter_mut().enumerate() {
                *mixed = v[i]
                    * if i < m / 2 {
                        site.lambda
                    } else {
                        1.0 - site.lambda
                    };
            }
            return;
        };
        self.mixed.fill(0.0);
        for (mu, stage) in butcher.mu[j * butcher.b.len()..]
            .iter()
            .zip(v.chunks_exact(m))
        {
            self.mixed
                .iter_mut()
                .zip(stage)
                .for_each(|(mixed, v)| *mixed += mu * v);
        }
    }
}

impl Jacobian for FromHessian {
    fn size(&self) -> (usize, usize) {
        (
            self.butcher.as_ref().map_or(1, |butcher| butcher.b.len()),
            self.mixed.len(),
        )
    }

    fn linearise(&mut self, site: Site, points: &[f64]) {
        for (j, z) in points
            .chunks_exact(self.mixed.len())
            .enumerate()
            .take(self.hessians.len())
        {
            let (t, _) = self.stage(site, j);
            self.field
                .hessian(t, z, &mut self.hessians[j], &mut self.mixed);
        }
    }

    fn apply(&mut self, site: Site, points: &[f64], v: &[f64], out: &mut [f64]) {
        let m = self.mixed.len();
        for (j, (z, out)) in points
            .chunks_exact(m)
            .zip(out.chunks_exact_mut(m))
            .enumerate()
        {
            let (t, weight) = self.stage(site, j);
            self.mix(site, j, v);
            match self.hessians.get(j) {
                Some(hessian) => hessian.mul_to(
                    &DVectorView::from_slice(&self.mixed, m),
                    &mut DVectorViewMut::from_slice(out, m),
                ),
                None => self.field.hessian_product(t, z, &self.mixed, out),
            }
            let (p, q) = out.split_at_mut(m / 2);
            for (p, q) in p.iter_mut().zip(q) {
                (*p, *q) = (-weight * *q, weight * *p);
            }
        }
    }

    fn apply_conjugate(&mut self, site: Site, points: &[f64], v: &[f64], out: &mut [f64]) {
        self.swap_conjugate();
        self.apply(site, points, v, out);
        self.swap_conjugate();
    }
}
