//! The linear systems (I − ∂F/∂D)·x = r of Newton's method.

use super::dense::Dense;
use super::gmres::Gmres;
use super::jacobian::{Jacobian, LARGEST_DENSE, Site};

/// Up to this many unknowns the storage is made in advance. Larger systems may never need it, and
/// it is some forty times their state, so they get it at the first Newton step.
const LARGEST_PREPARED: usize = 1 << 15;
/// A factorisation is kept while the points stay within this relative distance of its own.
const STALE: f64 = 1e-6;

enum Linear {
    Dense(Dense),
    Krylov(Gmres),
}

pub struct Newton {
    jacobian: Box<dyn Jacobian>,
    site: Site,
    points: Vec<f64>,
    x: Vec<f64>,
    linear: Option<Linear>,
}

impl Newton {
    pub fn new(jacobian: Box<dyn Jacobian>) -> Newton {
        let (stages, m) = jacobian.size();
        let mut newton = Newton {
            jacobian,
            site: Site::default(),
            points: Vec::new(),
            x: Vec::new(),
            linear: None,
        };
        if stages * m <= LARGEST_PREPARED {
            newton.prepare();
        }
        newton
    }

    /// Whether the storage has been made.
    pub fn is_ready(&self) -> bool {
        self.linear.is_some()
    }

    fn prepare(&mut self) {
        let (stages, m) = self.jacobian.size();
        let unknowns = stages * m;
        self.points = vec![0.0; unknowns];
        self.x = vec![0.0; unknowns];
        self.linear = Some(if unknowns <= LARGEST_DENSE {
            Linear::Dense(Dense::new(unknowns))
        } else {
            Linear::Krylov(Gmres::new(unknowns, m / 2))
        });
    }

    /// Moves to the points `point(0)`, `point(1)`, …. Unless the equation is `fresh`, a small move
    /// keeps the old matrix.
    pub fn linearise(&mut self, site: Site, fresh: bool, point: &dyn Fn(usize) -> f64) {
        if !self.is_ready() {
            self.prepare();
        }
        if !fresh
            && self
                .points
                .iter()
                .enumerate()
                .all(|(k, old)| (point(k) - old).abs() <= STALE * old.abs())
        {
            return;
        }
        let Newton {
            jacobian, points, ..
        } = self;
        points
            .iter_mut()
            .enumerate()
            .for_each(|(k, x)| *x = point(k));
        self.site = site;
        jacobian.linearise(site, points);
        let product = &mut |v: &[f64], out: &mut [f64]| jacobian.apply(site, points, v, out);
        match &mut self.linear {
            Some(Linear::Dense(dense)) => dense.factorise(product, &mut self.x),
            Some(Linear::Krylov(gmres)) => gmres.balance(product, points),
            None => {}
        }
    }

    /// The solution for the right side `residual(0)`, `residual(1)`, …; NaN if there is none.
    pub fn solve(&mut self, residual: &dyn Fn(usize) -> f64) -> &[f64] {
        let Newton {
            jacobian,
            points,
            x,
            site,
            ..
        } = self;
        x.iter_mut().enumerate().for_each(|(k, x)| *x = residual(k));
        match &mut self.linear {
            Some(Linear::Dense(dense)) => dense.solve(x),
            Some(Linear::Krylov(gmres)) => gmres.solve(
                &mut |conjugate, v, out| {
                    if conjugate {
                        jacobian.apply_conjugate(*site, points, v, out)
                    } else {
                        jacobian.apply(*site, points, v, out)
                    }
                },
                x,
            ),
            None => {}
        }
        x
    }
}
