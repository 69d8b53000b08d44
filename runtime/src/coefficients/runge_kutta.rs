//! Runge–Kutta methods, in the forms that their steps use.

use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::gauss;
use super::packs::{StageMatrix, StageVector};

/// A method by its kind and its number of stages.
#[derive(Clone, Copy)]
pub enum Rule {
    Gauss(usize),
    Avf(usize),
}

/// A method in both forms of [`gauss::Tableau`]. Matrices go row by row.
#[derive(Clone)]
pub struct Butcher {
    pub b: Vec<f64>,
    pub c: Vec<f64>,
    pub mu: Vec<f64>,
    eta: Vec<f64>,
    /// The weights of the Lⱼ in q′, for the Nyström form.
    remaining: Vec<f64>,
    /// Extrapolate the stages from the Lⱼ of the step before, in each form.
    predict: [Vec<f64>; 2],
}

/// The same, laid out for packs.
#[derive(Clone)]
pub struct Packed {
    pub stages: usize,
    pub b: StageVector,
    pub c: StageVector,
    pub mu: StageMatrix,
    pub eta: StageMatrix,
    pub remaining: StageVector,
    /// Stands for μ or η in the guess.
    pub predict: StageMatrix,
    /// Stands for `remaining` in the same.
    pub predict_remaining: StageVector,
    /// Gives the guess as increments. Only packs of one have it.
    pub extend: Option<StageMatrix>,
    /// The nodes again, unpacked. Each has the factor wⱼ/bⱼ of the Lagrange polynomial wⱼ Πₖ (x − cₖ).
    pub lagrange: Vec<(f64, f64)>,
}

/// A table for packs of one or of several, and for each form of the equations.
pub type Cache<T> = [[OnceLock<T>; 2]; 2];

pub fn place<T>(cache: &Cache<T>, width: usize, nystrom: bool) -> &OnceLock<T> {
    &cache[usize::from(width > 1)][usize::from(nystrom)]
}

impl Rule {
    pub fn stages(self) -> usize {
        let (Rule::Gauss(s) | Rule::Avf(s)) = self;
        s
    }

    pub fn butcher(self) -> Butcher {
        match self {
            Rule::Gauss(s) => Butcher::gauss(s),
            Rule::Avf(s) => Butcher::avf(s),
        }
    }

    /// See [`Butcher::packed`].
    pub fn packed(self, width: usize, nystrom: bool) -> Arc<Packed> {
        match self {
            Rule::Gauss(s) => Packed::gauss(s, width, nystrom),
            Rule::Avf(_) => self.butcher().packed(width, nystrom).into(),
        }
    }
}

impl Packed {
    /// Gauss collocation with `s` stages, laid out on first use.
    pub fn gauss(s: usize, width: usize, nystrom: bool) -> Arc<Packed> {
        static CACHE: [Cache<Arc<Packed>>; gauss::MAX_STAGES] =
            [const { [const { [const { OnceLock::new() }; 2] }; 2] }; gauss::MAX_STAGES];
        let packed = || Butcher::gauss(s).packed(width, nystrom).into();
        place(&CACHE[s - 1], width, nystrom)
            .get_or_init(packed)
            .clone()
    }
}

impl Butcher {
    /// Gauss collocation with `s` stages.
    pub fn gauss(s: usize) -> Butcher {
        let gauss = gauss::tableau(s);
        Butcher {
            b: gauss.b.clone(),
            c: gauss.nodes.clone(),
            mu: gauss.mu.clone(),
            eta: gauss.eta.clone(),
            remaining: gauss.nodes.iter().map(|c| 1.0 - c).collect(),
            predict: [gauss.predict.clone(), gauss.predict_nystrom.clone()],
        }
    }

    /// AVF with `s` nodes. It has aᵢⱼ = cᵢbⱼ, so μᵢⱼ = cᵢ and ηᵢⱼ = cᵢ/2. The last step's increment is also
    /// the guess for the next.
    pub fn avf(s: usize) -> Butcher {
        let gauss::Tableau { b, nodes: c, .. } = gauss::tableau(s);
        let mu: Vec<f64> = (0..s * s).map(|k| c[k / s]).collect();
        let eta: Vec<f64> = mu.iter().map(|mu| 0.5 * mu).collect();
        Butcher {
            b: b.clone(),
            c: c.clone(),
            predict: [mu.clone(), eta.clone()],
            mu,
            eta,
            remaining: vec![0.5; s],
        }
    }

    /// The layout for packs of this `width`, and for the Nyström form or the other.
    pub fn packed(&self, width: usize, nystrom: bool) -> Packed {
        let stages = self.b.len();
        let matrix =
            |entries: &[f64]| StageMatrix::new(width, stages, |i, j| entries[i * stages + j]);
        let extension = self.extension(self, (1.0, 1.0));
        Packed {
            stages,
            b: StageVector::weights(stages, |j| self.b[j]),
            c: StageVector::nodes(width, stages, |j| self.c[j]),
            mu: matrix(&self.mu),
            eta: matrix(&self.eta),
            remaining: StageVector::weights(stages, |j| self.remaining[j]),
            predict: matrix(&self.predict[usize::from(nystrom)]),
            predict_remaining: StageVector::weights(stages, |j| {
                (0..stages)
                    .map(|k| self.remaining[k] * extension[(k, j)])
                    .sum()
            }),
            extend: (width == 1).then(|| matrix(extension.transpose().as_slice())),
            lagrange: (0..stages)
                .map(|j| (self.c[j], self.lagrange(j) / self.b[j]))
                .collect(),
        }
    }

    /// `predict` for a step that starts at the share x of one by `source`, and is r times as long. It is μ or η
    /// times the [`extension`](Self::extension).
    pub fn predictor(&self, source: &Butcher, (x, r): (f64, f64), nystrom: bool) -> Vec<f64> {
        let (s, columns) = (self.b.len(), source.b.len());
        let extension = self.extension(source, (x, r));
        let own = if nystrom { &self.eta } else { &self.mu };
        let entry = |i: usize, j: usize| (0..s).map(|k| own[i * s + k] * extension[(k, j)]).sum();
        (0..s * columns)
            .map(|at| entry(at / columns, at % columns))
            .collect()
    }

    /// The matrix of r bₖ ℓⱼ(x + r cₖ)/bⱼ, which gives such a step's increments. j runs over the stages of `source`.
    pub fn extension(&self, source: &Butcher, (x, r): (f64, f64)) -> DMatrix<f64> {
        let (s, columns) = (self.b.len(), source.b.len());
        DMatrix::from_fn(s, columns, |k, j| {
            let factors = (0..columns)
                .filter(|&m| m != j)
                .map(|m| x + r * self.c[k] - source.c[m]);
            r * self.b[k] * source.lagrange(j) * factors.product::<f64>() / source.b[j]
        })
    }

    /// wⱼ = 1/Πₖ (cⱼ − cₖ), over k ≠ j.
    fn lagrange(&self, j: usize) -> f64 {
        let others = (0..self.c.len()).filter(|&k| k != j);
        1.0 / others.map(|k| self.c[j] - self.c[k]).product::<f64>()
    }

    /// μ for the matrix |det A|^(2/s)·A⁻¹. The eigenvalues of a Gauss matrix A are nearly equal in size,
    /// so this has about their conjugates. A singular A, as of AVF, stands for itself.
    pub fn conjugate(&self) -> Vec<f64> {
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
