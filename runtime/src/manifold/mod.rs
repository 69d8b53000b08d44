//! The manifold of a system with constraints: g(q) = 0, and their hidden conditions G·∂H/∂p = 0, where G = ∂g/∂q.
//!
//! The forces that keep an orbit on it are −Gᵀλ. Every equation for the multipliers λ has the matrix A = GMGᵀ, with the
//! [`Mobility`] M. It has an entry for each two constraints that share a coordinate, or whose coordinates M couples.

mod corners;
mod mobility;
mod points;

use std::sync::{Arc, Mutex, PoisonError};

pub use corners::Corners;
use mobility::Mobility;
pub use points::SLACK;

use crate::solvers::Sparse;
use crate::system::System;

/// A residual within this share of its terms is rounding.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The largest |xᵢ|.
pub fn largest<'a>(x: impl IntoIterator<Item = &'a f64>) -> f64 {
    let larger = |largest, x: &f64| if x.abs() > largest { x.abs() } else { largest };
    x.into_iter().fold(0.0, larger)
}

/// What does not depend on the point.
struct Sparsity {
    /// The function of each constraint.
    names: Vec<&'static str>,
    /// The row and the column of each term of G.
    places: Vec<[usize; 2]>,
    /// Each term of A: its slot, and its three factors in G, M and G.
    products: Vec<[usize; 4]>,
}

/// G and A at one point, with a residual for each constraint.
#[derive(Clone)]
pub struct Manifold {
    pub system: Arc<System>,
    sparsity: Arc<Sparsity>,
    /// The terms of G.
    pub slopes: Vec<f64>,
    mobility: Mobility,
    matrix: Sparse,
    pub residuals: Vec<f64>,
    /// What rounding leaves of each.
    pub tolerances: Vec<f64>,
    /// Room for a gradient.
    pub gradient: [Vec<f64>; 2],
}

/// Room for work on single points, which the clones of a run share.
#[derive(Clone)]
pub struct Shared {
    system: Arc<System>,
    /// Those that are not in use. They keep nothing between two calls.
    spares: Arc<Mutex<Vec<Manifold>>>,
}

impl Shared {
    /// That of a `system` which has constraints.
    pub fn of(system: &Arc<System>) -> Option<Shared> {
        (system.structure().constrained).then(|| Shared {
            system: Arc::clone(system),
            spares: Arc::default(),
        })
    }

    /// Does `work` on a manifold that nothing else uses. No lock is held meanwhile: a thread that waits for rayon may come here again.
    pub fn with<R>(&self, work: impl FnOnce(&mut Manifold) -> R) -> R {
        let spares = || self.spares.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = spares().pop();
        let mut manifold = spare.unwrap_or_else(|| Manifold::new(Arc::clone(&self.system)));
        let result = work(&mut manifold);
        spares().push(manifold);
        result
    }
}

impl Manifold {
    fn new(system: Arc<System>) -> Manifold {
        let names = system.constraint_names();
        let places = system.constraint_places();
        let mobility = Mobility::new(&system);
        let (m, n) = (names.len(), system.space().width());
        let mut columns = vec![Vec::new(); n];
        (places.iter().enumerate()).for_each(|(term, &[_, i])| columns[i].push(term));
        let mut products = Vec::new();
        for (entry, &[i, j]) in mobility.places.iter().enumerate() {
            for &left in &columns[i] {
                products.extend(columns[j].iter().map(|&right| [0, left, entry, right]));
            }
        }
        let place = |&[_, left, _, right]: &[usize; 4]| [places[left][0], places[right][0]];
        let matrix = Sparse::new(m, products.iter().map(place));
        (products.iter_mut()).for_each(|product| product[0] = matrix.slot(place(product)));
        Manifold {
            system,
            slopes: vec![0.0; places.len()],
            sparsity: Arc::new(Sparsity {
                names,
                places,
                products,
            }),
            mobility,
            matrix,
            residuals: vec![0.0; m],
            tolerances: vec![0.0; m],
            gradient: [(); 2].map(|()| vec![0.0; n]),
        }
    }

    /// The function of each constraint.
    pub fn names(&self) -> &[&'static str] {
        &self.sparsity.names
    }

    /// Evaluates G.
    pub fn linearise(&mut self, q: &[f64]) {
        self.system.constraint_slopes(q, &mut self.slopes);
    }

    /// Factorises A at (p, q), where it has G. The last factor may have the `earlier` terms of G.
    pub fn factorise(&mut self, t: f64, z: [&[f64]; 2], earlier: Option<&[f64]>) -> Option<()> {
        self.assemble(t, z, earlier);
        self.matrix.factorise(0.0).ok()
    }

    fn assemble(&mut self, t: f64, z: [&[f64]; 2], earlier: Option<&[f64]>) {
        self.mobility.update(&self.system, t, z);
        let (left, right) = (&self.slopes, earlier.unwrap_or(&self.slopes));
        let (a, m) = (&mut self.matrix.entries, &self.mobility.entries);
        a.fill(0.0);
        for &[slot, i, entry, j] in &self.sparsity.products {
            a[slot] += left[i] * m[entry] * right[j];
        }
    }

    /// Replaces the residuals r by A⁻¹r.
    pub fn solve(&mut self) {
        self.matrix.solve(&mut self.residuals);
    }

    /// p ← p − Gᵀλ, where G has these `slopes`.
    pub fn push(&self, slopes: &[f64], lambda: &[f64], p: &mut [f64]) {
        (self.sparsity.places.iter().zip(slopes))
            .for_each(|(&[k, i], slope)| p[i] -= slope * lambda[k]);
    }

    /// Sets the tolerances for a product of G with a vector. The sizes of its entries are the first in `gradient`, and gain
    /// those of `factor`·M·`x`.
    pub fn tolerate(&mut self, factor: f64, x: &[f64]) {
        let sizes = &mut self.gradient[0];
        if factor != 0.0 {
            let add = |i: usize, term: f64| sizes[i] += (factor * term).abs();
            self.mobility.times(x, add);
        }
        self.tolerances.fill(0.0);
        for (&[k, i], slope) in self.sparsity.places.iter().zip(&self.slopes) {
            self.tolerances[k] += ROUNDING * slope.abs() * sizes[i];
        }
    }

    /// Adds those for a vector whose entries all have this `size`. A coordinate near zero inherits the rounding of the others.
    pub fn tolerate_largest(&mut self, size: f64) {
        for (&[k, _], slope) in self.sparsity.places.iter().zip(&self.slopes) {
            self.tolerances[k] += ROUNDING * slope.abs() * size;
        }
    }

    /// Adds the rounding of g's own formula at `q`, which costs more to know. The residuals are lost.
    pub fn tolerate_formula(&mut self, q: &[f64]) {
        self.system.constraint_roundings(q, &mut self.residuals);
        (self.tolerances.iter_mut().zip(&self.residuals))
            .for_each(|(tolerance, error)| *tolerance += 4.0 * error);
    }

    /// The largest residual over its tolerance, or NaN.
    pub fn excess(&self) -> f64 {
        let mut worst = 0.0;
        for (residual, tolerance) in self.residuals.iter().zip(&self.tolerances) {
            let ratio = residual.abs() / (tolerance + f64::MIN_POSITIVE);
            if ratio > worst || ratio.is_nan() {
                worst = ratio;
            }
        }
        worst
    }
}
