//! The derivative of a step's equation, for Newton's method.

use std::ops::Range;
use std::sync::Arc;

use dyn_clone::{DynClone, clone_trait_object};
use nalgebra::{DMatrix, DVectorView, DVectorViewMut};

use super::vectors::{add_multiple, set_multiple, update};
use crate::coefficients::runge_kutta::Butcher;
use crate::system::spans::{self, Cut, tiles};
use crate::system::{Interval, Space, System};

/// Up to this many unknowns, Newton's method forms its matrix and factorises it.
pub const LARGEST_DENSE: usize = 128;
/// Systems up to this length of z keep their Hessians; larger ones multiply by them afresh.
const LARGEST_STORED_HESSIAN: usize = 16;

/// ∂F/∂D of an [`Equation`](super::newton::Equation). Vectors hold one stage after another.
pub trait Jacobian: DynClone + Send + Sync {
    /// The number of stages, and the space of each.
    fn size(&self) -> (usize, Space);
    /// Prepares for products at these points, in this step and with this λ.
    fn linearise(&mut self, step: (Interval, f64), points: &[f64]);
    /// `out` = ∂F/∂D · `v`, at the points of the last [`linearise`](Jacobian::linearise).
    fn apply(&mut self, points: &[f64], v: &[f64], out: &mut [f64]);
    /// The same with the conjugate eigenvalues in the stage matrix, or nearly. It preconditions GMRES.
    fn apply_conjugate(&mut self, points: &[f64], v: &[f64], out: &mut [f64]) {
        self.apply(points, v, out);
    }
}

clone_trait_object!(Jacobian);

/// The blocks of Λ = diag(λ, 1 − λ), each with its indices.
pub fn shares(space: Space, lambda: f64) -> impl Iterator<Item = (Range<usize>, f64)> {
    space.blocks().into_iter().zip([lambda, 1.0 - lambda])
}

/// The Jacobian of a Runge–Kutta method or of Scheme I, from the generated Hessian:
/// (∂F/∂D · v)ⱼ = h bⱼ f′(Zⱼ) Σₖ μⱼₖ vₖ.
#[derive(Clone)]
pub struct FromHessian {
    system: Arc<System>,
    /// `None` for Scheme I, whose one stage has μ = λ on p and 1 − λ on q.
    butcher: Option<Butcher>,
    /// See [`Butcher::conjugate`]. Empty where the matrix is small enough to be factorised.
    conjugate: Vec<f64>,
    hessians: Vec<DMatrix<f64>>,
    mixed: Vec<f64>,
    step: Interval,
    lambda: f64,
}

impl FromHessian {
    pub fn boxed(system: Arc<System>, butcher: Option<Butcher>) -> Box<dyn Jacobian> {
        let m = system.space().dimension();
        let stages = butcher.as_ref().map_or(1, |butcher| butcher.b.len());
        let stored = match m {
            ..=LARGEST_STORED_HESSIAN => stages,
            _ => 0,
        };
        let hessians = (0..stored).map(|_| DMatrix::zeros(m, m)).collect();
        let conjugate = match &butcher {
            Some(butcher) if stages * m > LARGEST_DENSE => butcher.conjugate(),
            _ => Vec::new(),
        };
        Box::new(FromHessian {
            system,
            butcher,
            conjugate,
            hessians,
            mixed: vec![0.0; m],
            step: Interval::default(),
            lambda: 0.0,
        })
    }

    /// The time and the weight h bⱼ of stage j.
    fn stage(&self, j: usize) -> (f64, f64) {
        let (c, b) = match &self.butcher {
            Some(butcher) => (butcher.c[j], butcher.b[j]),
            None => (1.0 - self.lambda, 1.0),
        };
        (self.step.t + c * self.step.h, self.step.h * b)
    }

    fn swap_conjugate(&mut self) {
        if let Some(butcher) = &mut self.butcher {
            std::mem::swap(&mut butcher.mu, &mut self.conjugate);
        }
    }

    /// Σₖ μⱼₖ vₖ.
    fn mix(&mut self, j: usize, v: &[f64]) {
        let m = self.mixed.len();
        let Some(butcher) = &self.butcher else {
            for (block, share) in shares(self.system.space(), self.lambda) {
                set_multiple(&mut self.mixed[block.clone()], share, &v[block]);
            }
            return;
        };
        let row = &butcher.mu[j * butcher.b.len()..][..butcher.b.len()];
        spans::pass::<f64, _>((m, &mut self.mixed[..]), move |(span, mut rest)| {
            for tile in tiles(span) {
                let mixed = rest.cut(tile.len());
                mixed.fill(0.0);
                for (k, &mu) in row.iter().enumerate() {
                    add_multiple(mixed, mu, &v[k * m..][tile.clone()]);
                }
            }
        });
    }
}

impl Jacobian for FromHessian {
    fn size(&self) -> (usize, Space) {
        let stages = self.butcher.as_ref().map_or(1, |butcher| butcher.b.len());
        (stages, self.system.space())
    }

    fn linearise(&mut self, step: (Interval, f64), points: &[f64]) {
        (self.step, self.lambda) = step;
        let m = self.mixed.len();
        for j in 0..self.hessians.len() {
            let ((t, _), z) = (self.stage(j), &points[j * m..][..m]);
            (self.system).hessian(t, z, &mut self.hessians[j], &mut self.mixed);
        }
    }

    fn apply(&mut self, points: &[f64], v: &[f64], out: &mut [f64]) {
        let m = self.mixed.len();
        for (j, out) in out.chunks_exact_mut(m).enumerate() {
            let ((t, weight), z) = (self.stage(j), &points[j * m..][..m]);
            self.mix(j, v);
            match self.hessians.get(j) {
                Some(hessian) => hessian.mul_to(
                    &DVectorView::from_slice(&self.mixed, m),
                    &mut DVectorViewMut::from_slice(out, m),
                ),
                None => self.system.hessian_product(t, z, &self.mixed, out),
            }
            let (p, q) = self.system.space().split_mut(out);
            if p.is_empty() {
                update(q, z, move |rate, _| weight * rate);
                continue;
            }
            spans::pass::<f64, _>((p.len(), (p, q)), move |(_, (p, q))| {
                for (p, q) in p.iter_mut().zip(q) {
                    (*p, *q) = (-weight * *q, weight * *p);
                }
            });
        }
    }

    fn apply_conjugate(&mut self, points: &[f64], v: &[f64], out: &mut [f64]) {
        self.swap_conjugate();
        self.apply(points, v, out);
        self.swap_conjugate();
    }
}
