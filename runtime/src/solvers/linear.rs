//! The linear systems (I − ∂F/∂D)·x = r of Newton's method.

use super::dense::DenseLu;
use super::gmres::Gmres;
use super::jacobian::{Jacobian, LARGEST_DENSE};
use crate::system::Interval;

/// Up to this many unknowns the storage is made in advance. Larger systems may never need it, and
/// it is some forty times their state, so they get it at the first Newton step.
const LARGEST_PREPARED: usize = 1 << 15;
/// A factorisation is kept while the points stay within this relative distance of its own.
const STALE: f64 = 1e-6;

#[derive(Clone)]
enum Backend {
    DenseLu(DenseLu),
    Krylov(Gmres),
}

#[derive(Clone)]
pub struct Linear {
    jacobian: Box<dyn Jacobian>,
    points: Vec<f64>,
    x: Vec<f64>,
    backend: Option<Backend>,
}

impl Linear {
    pub fn new(jacobian: Box<dyn Jacobian>) -> Linear {
        let (stages, space) = jacobian.size();
        let mut linear = Linear {
            jacobian,
            points: Vec::new(),
            x: Vec::new(),
            backend: None,
        };
        if stages * space.dimension() <= LARGEST_PREPARED {
            linear.prepare();
        }
        linear
    }

    /// Whether the storage has been made.
    pub fn is_ready(&self) -> bool {
        self.backend.is_some()
    }

    fn prepare(&mut self) {
        let (stages, space) = self.jacobian.size();
        let unknowns = stages * space.dimension();
        self.points = vec![0.0; unknowns];
        self.x = vec![0.0; unknowns];
        self.backend = Some(match (unknowns, space.momenta()) {
            (..=LARGEST_DENSE, _) => Backend::DenseLu(DenseLu::new(unknowns)),
            // Without momenta, there are no two kinds of number to balance.
            (_, 0) => Backend::Krylov(Gmres::new(unknowns, unknowns)),
            _ => Backend::Krylov(Gmres::new(unknowns, space.width())),
        });
    }

    /// Room for the input of the next call.
    pub fn vector(&mut self) -> &mut [f64] {
        if !self.is_ready() {
            self.prepare();
        }
        &mut self.x
    }

    /// Moves to the points in its [`vector`](Self::vector). Unless the equation is `fresh`, a small move
    /// keeps the old matrix.
    pub fn linearise(&mut self, step: (Interval, f64), fresh: bool) {
        let (jacobian, points) = (&mut self.jacobian, &mut self.points);
        let is_near = |(new, old): (&f64, &f64)| (new - old).abs() <= STALE * old.abs();
        if !fresh && self.x.iter().zip(&*points).all(is_near) {
            return;
        }
        std::mem::swap(points, &mut self.x);
        jacobian.linearise(step, points);
        let product = &mut |v: &[f64], out: &mut [f64]| jacobian.apply(points, v, out);
        match &mut self.backend {
            Some(Backend::DenseLu(dense)) => dense.factorise(product, &mut self.x),
            Some(Backend::Krylov(gmres)) => gmres.balance(product, points),
            None => {}
        }
    }

    /// The solution for the right side in its [`vector`](Self::vector); NaN if there is none.
    pub fn solve(&mut self) -> &[f64] {
        let (jacobian, points, x) = (&mut self.jacobian, &self.points, &mut self.x);
        let mut product = |conjugate: bool, v: &[f64], out: &mut [f64]| match conjugate {
            true => jacobian.apply_conjugate(points, v, out),
            false => jacobian.apply(points, v, out),
        };
        match &mut self.backend {
            Some(Backend::DenseLu(dense)) => dense.solve(x),
            Some(Backend::Krylov(gmres)) => gmres.solve(&mut product, x),
            None => {}
        }
        x
    }
}
