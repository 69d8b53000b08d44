//! The tables of adaptive runs, each computed on first use.

use std::sync::{Arc, OnceLock};

use super::gauss;
use super::packs::{StageMatrix, StageVector};
use super::runge_kutta::{Butcher, Packed};

/// The stages of a step. They fill one vector.
pub const STAGES: usize = 8;
/// The stages of the polynomial for output, which then has the order of the step all along it.
pub const FINE_STAGES: usize = 2 * STAGES;

/// A step changes by a whole number of *rungs*, of which this many make a factor of two. So one rung changes
/// its error by one bit.
pub const RUNGS: i32 = 2 * STAGES as i32;

/// 2^(k/[`RUNGS`]) for k from −`RUNGS` to `RUNGS`.
const RATIOS: [f64; 2 * RUNGS as usize + 1] = {
    let (mut ratios, middle, mut k) = ([1.0; 2 * RUNGS as usize + 1], RUNGS as usize, 1);
    while k <= middle {
        ratios[middle + k] = ratios[middle + k - 1] * 1.044_273_782_427_413_8;
        ratios[middle - k] = 1.0 / ratios[middle + k];
        k += 1;
    }
    ratios
};

/// The factor by which this many `rungs` change a step.
#[inline(always)]
pub fn ratio(rungs: i32) -> f64 {
    RATIOS[(rungs + RUNGS) as usize]
}

/// The method of a step.
pub struct Coarse {
    pub method: Arc<Packed>,
    /// See [`gauss::Tableau::spectrum`].
    pub spectrum: StageMatrix,
    predictors: Vec<StageMatrix>,
}

impl Coarse {
    /// [`Packed::predict`] for a step that is longer than the last by this many `rungs`.
    #[inline(always)]
    pub fn predictor(&self, rungs: i32) -> &StageMatrix {
        &self.predictors[(rungs + RUNGS) as usize]
    }
}

/// The method for output. Its polynomial is z + xΔ + x(1 − x)·R(x), for x from 0 to 1.
pub struct Fine {
    pub method: Arc<Packed>,
    /// R(cᵢ) = Σⱼ ρᵢⱼ Lⱼ, with ρᵢⱼ = (μᵢⱼ − cᵢ)/(cᵢ(1 − cᵢ)).
    pub bulge: StageMatrix,
    /// In the Nyström form, R(cᵢ) = hM Σⱼ ρᵢⱼ Lⱼ in q, with ρᵢⱼ = (ηᵢⱼ − cᵢ(1 − cⱼ))/(cᵢ(1 − cᵢ)).
    pub bulge_from_kicks: StageMatrix,
    /// See [`Butcher::lagrange`].
    pub lagrange: StageVector,
}

/// A table for packs of one or of several, and for each form of the equations.
type Cache<T> = [[OnceLock<T>; 2]; 2];

fn place<T>(cache: &Cache<T>, width: usize, nystrom: bool) -> &OnceLock<T> {
    &cache[usize::from(width > 1)][usize::from(nystrom)]
}

/// The table for packs of this `width`, and for the Nyström form or the other.
pub fn coarse(width: usize, nystrom: bool) -> &'static Coarse {
    static CACHE: Cache<Coarse> = [const { [const { OnceLock::new() }; 2] }; 2];
    place(&CACHE, width, nystrom).get_or_init(|| {
        let (method, spectrum) = (Butcher::gauss(STAGES), &gauss::tableau(STAGES).spectrum);
        let matrix =
            |entries: &[f64]| StageMatrix::new(width, STAGES, |i, j| entries[i * STAGES + j]);
        Coarse {
            method: method.packed(width, nystrom).into(),
            spectrum: matrix(spectrum),
            predictors: RATIOS
                .map(|ratio| matrix(&method.predictor(ratio, nystrom)))
                .into(),
        }
    })
}

/// Likewise.
pub fn fine(width: usize, nystrom: bool) -> &'static Fine {
    static CACHE: Cache<Fine> = [const { [const { OnceLock::new() }; 2] }; 2];
    place(&CACHE, width, nystrom).get_or_init(|| {
        let (method, s) = (Butcher::gauss(FINE_STAGES), FINE_STAGES);
        let gauss::Tableau {
            nodes: c, mu, eta, ..
        } = gauss::tableau(s);
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
            StageMatrix::new(width, s, |i, j| entry(i, j) / (c[i] * (1.0 - c[i])))
        };
        Fine {
            method: method.packed(width, nystrom).into(),
            bulge: matrix(&|i, j| mu[i * s + j] - c[i]),
            bulge_from_kicks: matrix(&|i, j| eta[i * s + j] - c[i] * (1.0 - c[j])),
            lagrange: StageVector::weights(s, |j| method.lagrange(j)),
        }
    })
}
