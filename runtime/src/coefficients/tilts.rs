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

use nalgebra::DMatrix;

use super::gauss;
use super::packs::StageVector;
use super::runge_kutta::{Butcher, Packed};

/// The methods of one number of stages.
pub struct Tilts {
    pub gauss: Packed,
    /// For each parameter, the terms of the coefficients that are linear in it, and those that are quadratic.
    terms: Vec<[Packed; 2]>,
    /// P₀, P₁ and Pₛ₋₁ at the nodes.
    pub legendre: [StageVector; 3],
}

impl Tilts {
    /// The tilts of a Gauss `method` of two stages or more, laid out as by [`Butcher::packed`].
    pub fn new(method: &Butcher, width: usize, nystrom: bool) -> Tilts {
        let s = method.b.len();
        let p = |k: usize, j: usize| {
            gauss::tableau(s).spectrum[k * s + j] / (2.0 * k as f64 + 1.0).sqrt()
        };
        let mu = DMatrix::from_row_slice(s, s, &method.mu);
        let b = DMatrix::from_diagonal(&method.b.clone().into());
        let terms = |k: usize| {
            let skew = DMatrix::from_fn(s, s, |i, j| p(k + 1, i) * p(k, j) - p(k, i) * p(k + 1, j));
            // c = μb1 and η = μbμ.
            let term = |mu: &DMatrix<f64>, eta: DMatrix<f64>| {
                let mut term = method.clone();
                (term.mu, term.eta) = (mu.transpose().data.into(), eta.transpose().data.into());
                term.c = (mu * &b).column_sum().data.into();
                term.remaining = term.c.iter().map(|c| -c).collect();
                term.packed(width, nystrom)
            };
            [
                term(&skew, &skew * &b * &mu + &mu * &b * &skew),
                term(&DMatrix::zeros(s, s), &skew * &b * &skew),
            ]
        };
        Tilts {
            gauss: method.packed(width, nystrom),
            terms: [s - 2, 0].into_iter().take(s - 1).map(terms).collect(),
            legendre: [0, 1, s - 1].map(|k| StageVector::weights(s, |j| p(k, j))),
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
