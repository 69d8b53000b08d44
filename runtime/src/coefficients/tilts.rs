//! Symplectic methods beside Gauss collocation, for EQUIP.
//!
//! In the orthonormal Legendre polynomials Pₖ at the nodes, the Gauss matrix is tridiagonal, and skew but for its first entry.
//! A *tilt* by α adds to one pair of its off-diagonal entries:
//!
//! ```text
//! μᵢⱼ ← μᵢⱼ + α·(Pₖ₊₁(cᵢ) Pₖ(cⱼ) − Pₖ(cᵢ) Pₖ₊₁(cⱼ)).
//! ```
//!
//! That is skew, so the method stays symplectic for any α. α tilts the last pair, which leaves the order if α = O(h²). The
//! second parameter β tilts the first pair, and has a firmer hold on the energy. It must be as small as h²ˢ⁻².

use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::gauss;
use super::packs::{StageMatrix, StageVector};
use super::runge_kutta::{Cache, Packed, place};

/// The most stages. They fill one vector.
const MOST_STAGES: usize = 8;

/// The methods of one number of stages.
pub struct Tilts {
    pub gauss: Arc<Packed>,
    /// For each parameter, the terms of the coefficients that are linear in it, and those that are quadratic.
    terms: Vec<[Term; 2]>,
    /// P₀, P₁ and Pₛ₋₁ at the nodes.
    pub legendre: [StageVector; 3],
    /// 1/bⱼ.
    pub reciprocals: StageVector,
}

/// The factors of one power of a parameter, in the coefficients of [`Packed`] that a tilt changes.
struct Term {
    c: StageVector,
    remaining: StageVector,
    mu: StageMatrix,
    eta: StageMatrix,
}

impl Tilts {
    /// The tilts of [`Packed::gauss`] with two stages or more, laid out on first use.
    pub fn of_gauss(s: usize, width: usize, nystrom: bool) -> &'static Tilts {
        static CACHE: [Cache<Tilts>; MOST_STAGES] =
            [const { [const { [const { OnceLock::new() }; 2] }; 2] }; MOST_STAGES];
        place(&CACHE[s - 1], width, nystrom).get_or_init(|| Tilts::new(s, width, nystrom))
    }

    fn new(s: usize, width: usize, nystrom: bool) -> Tilts {
        let method = gauss::tableau(s);
        let p = |k: usize, j: usize| method.spectrum[k * s + j] / (2.0 * k as f64 + 1.0).sqrt();
        let mu = DMatrix::from_row_slice(s, s, &method.mu);
        let b = DMatrix::from_diagonal(&method.b.clone().into());
        // c = μb1 and η = μbμ.
        let term = |mu: &DMatrix<f64>, eta: DMatrix<f64>| {
            let c = (mu * &b).column_sum();
            Term {
                c: StageVector::nodes(width, s, |j| c[j]),
                remaining: StageVector::weights(s, |j| -c[j]),
                mu: StageMatrix::new(width, s, |i, j| mu[(i, j)]),
                eta: StageMatrix::new(width, s, |i, j| eta[(i, j)]),
            }
        };
        let terms = |k: usize| {
            let skew = DMatrix::from_fn(s, s, |i, j| p(k + 1, i) * p(k, j) - p(k, i) * p(k + 1, j));
            [
                term(&skew, &skew * &b * &mu + &mu * &b * &skew),
                term(&DMatrix::zeros(s, s), &skew * &b * &skew),
            ]
        };
        Tilts {
            gauss: Packed::gauss(s, width, nystrom),
            terms: [s - 2, 0].into_iter().take(s - 1).map(terms).collect(),
            legendre: [0, 1, s - 1].map(|k| StageVector::weights(s, |j| p(k, j))),
            reciprocals: StageVector::weights(s, |j| 1.0 / method.b[j]),
        }
    }

    pub fn has_second(&self) -> bool {
        self.terms.len() > 1
    }

    /// Writes the `method` for α and β, of which one is zero: η if it has the Nyström form, and μ if that is `wanted`.
    #[inline(always)]
    pub fn apply(
        &self,
        [alpha, beta]: [f64; 2],
        [nystrom, wanted]: [bool; 2],
        method: &mut Packed,
    ) {
        let (x, [first, second]) = (alpha + beta, &self.terms[usize::from(beta != 0.0)]);
        let gauss = &self.gauss;
        method.c.set_quadratic([&gauss.c, &first.c, &second.c], x);
        if nystrom {
            let remaining = [&gauss.remaining, &first.remaining, &second.remaining];
            method.remaining.set_quadratic(remaining, x);
            (method.eta).set_quadratic([&gauss.eta, &first.eta, &second.eta], x);
        }
        if wanted {
            (method.mu).set_quadratic([&gauss.mu, &first.mu, &second.mu], x);
        }
    }
}
