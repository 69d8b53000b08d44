//! The tables for the output of adaptive runs.
//!
//! They have Gauss's 16 nodes as eight pairs, c and 1 − c. A function over the nodes is held as its even and its odd part about the
//! middle of the step. No matrix here mixes those, so each is two of 8 × 8.

use std::array::from_fn;
use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::adaptive::{FINE_STAGES, STAGES};
use super::gauss;
use super::packs::{StageMatrix, StageVector};
use super::runge_kutta::Butcher;

/// The sign of the node 1 − c in the even part, and in the odd.
const SIGNS: [f64; 2] = [1.0, -1.0];

/// Each pair of matrices gives an even part and an odd one.
pub struct DenseTables {
    /// The nodes below ½, and their weights.
    pub c: StageVector,
    pub b: StageVector,
    /// The sums and the differences of the Lⱼ at those nodes, from the increments of the step itself.
    pub extension: [StageMatrix; 2],
    /// For the integral of those, and for their second integral.
    pub integrals: [Integral; 2],
}

/// What lies between an integral and its chord. Each integration swaps even and odd.
pub struct Integral {
    /// At the nodes.
    pub at_nodes: [StageMatrix; 2],
    /// As the rₖ and the sₖ of x(1 − x) Σₖ (rₖ + sₖu) φₖ(u), with u = 2x − 1.
    pub terms: [StageMatrix; 2],
}

/// Chebyshev's T₂, T₄ and T₈. φₖ is the product of those for which k has a bit. Unlike Tₖ it needs no recurrence in k.
#[inline(always)]
pub fn factors<T: crate::arithmetic::Real>(u: T) -> [T; 3] {
    let t2 = (u + u).mul_add(u, (-1.0).into());
    let t4 = (t2 + t2).mul_add(t2, (-1.0).into());
    [t2, t4, (t4 + t4).mul_add(t4, (-1.0).into())]
}

/// The tables for packs of this `width`.
pub fn dense(width: usize) -> &'static DenseTables {
    static CACHE: [OnceLock<DenseTables>; 2] = [const { OnceLock::new() }; 2];
    CACHE[usize::from(width > 1)].get_or_init(|| {
        let gauss::Tableau {
            b,
            nodes: c,
            mu,
            eta,
            ..
        } = gauss::tableau(FINE_STAGES);
        let (s, mirror) = (FINE_STAGES, |i: usize| FINE_STAGES - 1 - i);
        let packed = |m: &DMatrix<f64>| StageMatrix::new(width, STAGES, |i, j| m[(i, j)]);
        let basis = [0, 1].map(|power| {
            DMatrix::from_fn(STAGES, STAGES, |i, k| {
                let u = 2.0 * c[i] - 1.0;
                let phi = (0..3).filter(|m| k >> m & 1 == 1).map(|m| factors(u)[m]);
                c[i] * (1.0 - c[i]) * u.powi(power) * phi.product::<f64>()
            })
            .lu()
        });
        let integral = |swaps: usize, off_chord: &dyn Fn(usize, usize) -> f64| {
            let parts = [0, 1].map(|part| {
                let column = |i: usize, j: usize| {
                    off_chord(i, j) + SIGNS[part ^ swaps] * off_chord(i, mirror(j))
                };
                DMatrix::from_fn(STAGES, STAGES, |i, j| {
                    0.25 * (column(i, j) + SIGNS[part] * column(mirror(i), j))
                })
            });
            Integral {
                at_nodes: parts.each_ref().map(packed),
                terms: from_fn(|part| {
                    packed(&basis[part].solve(&parts[part]).expect("the nodes differ"))
                }),
            }
        };
        let extension = Butcher::gauss(s).extension(&Butcher::gauss(STAGES), (0.0, 1.0));
        DenseTables {
            c: StageVector::nodes(width, STAGES, |j| c[j]),
            b: StageVector::weights(STAGES, |j| b[j]),
            extension: SIGNS.map(|sign| {
                StageMatrix::new(width, STAGES, |i, j| {
                    extension[(i, j)] + sign * extension[(mirror(i), j)]
                })
            }),
            integrals: [
                integral(1, &|i, j| mu[i * s + j] - c[i]),
                integral(0, &|i, j| eta[i * s + j] - c[i] * (1.0 - c[j])),
            ],
        }
    })
}
