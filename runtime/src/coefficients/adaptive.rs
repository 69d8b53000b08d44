//! The tables of adaptive runs, each computed on first use.

use std::sync::{Arc, OnceLock};

use super::gauss;
use super::packs::{StageMatrix, StageVector};
use super::runge_kutta::{Butcher, Cache, Packed, place};

/// The stages of a step. They fill one vector.
pub const STAGES: usize = 8;
/// The stages of an audit, and the nodes of the polynomial for output, which then has the order of the step all along it.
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

/// The table for packs of this `width`, and for the Nyström form or the other.
pub fn coarse(width: usize, nystrom: bool) -> &'static Coarse {
    static CACHE: Cache<Coarse> = [const { [const { OnceLock::new() }; 2] }; 2];
    place(&CACHE, width, nystrom).get_or_init(|| {
        let (method, spectrum) = (Butcher::gauss(STAGES), &gauss::tableau(STAGES).spectrum);
        let matrix =
            |entries: &[f64]| StageMatrix::new(width, STAGES, |i, j| entries[i * STAGES + j]);
        Coarse {
            method: Packed::gauss(STAGES, width, nystrom),
            spectrum: matrix(spectrum),
            predictors: RATIOS
                .map(|ratio| matrix(&method.predictor(&method, (1.0, ratio), nystrom)))
                .into(),
        }
    })
}

/// The method of an audit, likewise. Its `predict` takes the increments of the step itself, followed by zeros.
pub fn fine(width: usize, nystrom: bool) -> Arc<Packed> {
    static CACHE: Cache<Arc<Packed>> = [const { [const { OnceLock::new() }; 2] }; 2];
    let packed = || {
        let (method, s) = (Butcher::gauss(FINE_STAGES), FINE_STAGES);
        let predict = method.predictor(&Butcher::gauss(STAGES), (0.0, 1.0), nystrom);
        let entry = |i: usize, j: usize| {
            if j < STAGES {
                predict[i * STAGES + j]
            } else {
                0.0
            }
        };
        Arc::new(Packed {
            predict: StageMatrix::new(width, s, entry),
            predict_remaining: StageVector::weights(s, |_| 0.0),
            ..method.packed(width, nystrom)
        })
    };
    place(&CACHE, width, nystrom).get_or_init(packed).clone()
}
