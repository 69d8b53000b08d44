//! Explicit symmetric methods for H = T(p) + V(q, t).
//!
//! Sources of the tables, which are rounded to `f64`:
//! - S₆, S₁₀, SRKN₆ᵇ and SRKN₁₄ᵃ: Blanes and Moan, *Practical symplectic partitioned Runge–Kutta
//!   and Runge–Kutta–Nyström methods* (2002), as the Principia project lists them.
//! - 𝒜₁₉: Blanes, Casas and Escorihuela-Tomàs, *Runge–Kutta–Nyström symplectic splitting methods
//!   of order 8* (2022), as listed in public Julia and MATLAB implementations.
//!
//! The Nyström methods were picked by the thousands of force evaluations that they need to reach
//! the reference end states within 1e-10:
//!
//! | Order | Method | Hénon–Heiles | Perturbed Kepler | FPUT chain |
//! |---|---|---|---|---|
//! | 6 | **SRKN₁₄ᵃ** | 117 | 132 | 30 |
//! | 6 | SRKN₁₁ᵇ | 108 | 173 | 30 |
//! | 8 | **𝒜₁₉** | 85 | 90 | 27 |
//! | 8 | 𝒜₁₇ | 105 | 102 | 33 |
//! | 8 | 𝒜₁₈ | 110 | 152 | 36 |
//! | 8 | ℬ₁₇ | 118 | 137 | 37 |
//! | 8 | ℬ₁₉ | 98 | 117 | 33 |

use super::{composition, palindrome};

/// One step of size h is kick₀, drift₀, kick₁, …, kickₘ, where a kick is p ← p − kickᵢ·h·∇V and a
/// drift is q ← q + driftᵢ·h·∇T, t ← t + driftᵢ·h.
#[derive(Clone, Debug, PartialEq)]
pub struct KicksAndDrifts {
    /// One more than the drifts. Both ends are exactly 0 in a method that starts with a drift.
    pub kicks: Vec<f64>,
    /// The drifts between the kicks.
    pub drifts: Vec<f64>,
}

/// A drift, and the kick after it.
#[derive(Clone, Copy)]
pub struct Stage {
    pub drift: f64,
    /// The sum of the drifts so far.
    pub time: f64,
    pub kick: f64,
}

/// The same as a step takes them. A kick that is zero is left out.
#[derive(Clone)]
pub struct Stages {
    pub first_kick: f64,
    pub all: Vec<Stage>,
}

impl Stages {
    pub fn new(method: &KicksAndDrifts) -> Stages {
        let (mut all, mut time) = (Vec::new(), 0.0);
        for (&drift, &kick) in method.drifts.iter().zip(&method.kicks[1..]) {
            time = if all.len() + 1 == method.drifts.len() {
                1.0
            } else {
                time + drift
            };
            all.push(Stage { drift, time, kick });
        }
        Stages {
            first_kick: method.kicks[0],
            all,
        }
    }
}

/// The method of order 2, 4, 6, 8 or 10. With `quadratic_kinetic` it may be a Nyström method,
/// which has that order only if T is a polynomial of degree two at most.
pub fn method(order: usize, quadratic_kinetic: bool) -> Option<KicksAndDrifts> {
    Some(match (order, quadratic_kinetic) {
        (2, _) => KicksAndDrifts::kick_first(STORMER_VERLET.expand()),
        (4, false) => KicksAndDrifts::drift_first(S6.expand()),
        (6, false) => KicksAndDrifts::kick_first(S10.expand()),
        (4, true) => KicksAndDrifts::kick_first(SRKN6B.expand()),
        (6, true) => KicksAndDrifts::drift_first(SRKN14A.expand()),
        (8, true) => KicksAndDrifts::drift_first(A19.expand()),
        _ => KicksAndDrifts::drift_first(Substeps::composed(&composition::published(order)?)),
    })
}

impl KicksAndDrifts {
    fn kick_first(Substeps { outer, inner }: Substeps) -> Self {
        Self {
            kicks: outer,
            drifts: inner,
        }
    }

    fn drift_first(Substeps { outer, inner }: Substeps) -> Self {
        Self {
            kicks: [&[0.0], &inner[..], &[0.0]].concat(),
            drifts: outer,
        }
    }
}

/// The substeps outer₀, inner₀, outer₁, …, outerₘ of two alternating flows.
struct Substeps {
    outer: Vec<f64>,
    inner: Vec<f64>,
}

impl Substeps {
    /// Störmer–Verlet steps of the sizes γ, with neighbouring half steps merged.
    fn composed(weights: &[f64]) -> Self {
        let padded = [&[0.0], weights, &[0.0]].concat();
        let outer = padded
            .windows(2)
            .map(|pair| pair[0].midpoint(pair[1]))
            .collect();
        Self {
            outer,
            inner: weights.to_vec(),
        }
    }
}

/// The first substeps of a method. Symmetry, and a sum of 1 for each flow, give the rest.
struct Table {
    outer: &'static [f64],
    inner: &'static [f64],
}

impl Table {
    fn expand(&self) -> Substeps {
        let stages = self.outer.len() + self.inner.len() + 1;
        Substeps {
            outer: palindrome(self.outer, stages + 1),
            inner: palindrome(self.inner, stages),
        }
    }
}

const STORMER_VERLET: Table = Table {
    outer: &[],
    inner: &[],
};

const S6: Table = Table {
    outer: &[0.0792036964311957, 0.353172906049774, -0.0420650803577195],
    inner: &[0.209515106613362, -0.143851773179818],
};

const S10: Table = Table {
    outer: &[
        0.0502627644003922,
        0.413514300428344,
        0.0450798897943977,
        -0.188054853819569,
        0.54196067845078,
    ],
    inner: &[
        0.148816447901042,
        -0.132385865767784,
        0.067307604692185,
        0.432666402578175,
    ],
};

const SRKN6B: Table = Table {
    outer: &[0.0829844064174052, 0.396309801498368, -0.0390563049223486],
    inner: &[0.245298957184271, 0.60487266571108],
};

const SRKN14A: Table = Table {
    outer: &[
        0.0378593198406116,
        0.102635633102435,
        -0.0258678882665587,
        0.314241403071447,
        -0.130144459517415,
        0.106417700369543,
        -0.00879424312851058,
    ],
    inner: &[
        0.09171915262446165,
        0.183983170005006,
        -0.05653436583288827,
        0.004914688774712854,
        0.143761127168358,
        0.328567693746804,
    ],
};

const A19: Table = Table {
    outer: &[
        0.0505805,
        0.149999,
        -0.055179551077161555,
        0.42375589883533793,
        -0.21349535358465904,
        -0.06807697745740326,
        0.22791705697401343,
        -0.2353736193810589,
        0.387413869179878,
    ],
    inner: &[
        0.12947860656053672,
        0.22225726009267113,
        -0.05775148933251472,
        -0.05783122621039249,
        0.10308729743717536,
        -0.14081961255409076,
        0.023446260349282627,
        0.1348545173566841,
        0.02879738210737793,
    ],
};

#[cfg(test)]
mod tests {
    use nalgebra::SMatrix;

    use super::*;

    /// Strictly upper triangular matrices of this size keep products of up to 11 factors.
    type Matrix = SMatrix<f64, 12, 12>;

    fn exp(x: Matrix) -> Matrix {
        (1..12).rev().fold(Matrix::identity(), |sum, k| {
            Matrix::identity() + x * sum / f64::from(k)
        })
    }

    /// The order on two generic flows A and B. For matrices with only a superdiagonal, the k-th
    /// diagonal of the step minus exp(A + B) is the error term in hᵏ.
    fn general_order(method: &KicksAndDrifts) -> usize {
        let mut random = fastrand::Rng::with_seed(1);
        let [a, b] = [(); 2].map(|()| {
            Matrix::from_fn(|i, j| {
                if j == i + 1 {
                    4.0 * random.f64() - 2.0
                } else {
                    0.0
                }
            })
        });
        let mut step = exp(b * method.kicks[0]);
        for (&drift, &kick) in method.drifts.iter().zip(&method.kicks[1..]) {
            step *= exp(a * drift) * exp(b * kick);
        }
        let error = step - exp(a + b);
        (1..12)
            .take_while(|&k| (k..12).all(|j| error[(j - k, j)].abs() < 1e-14))
            .count()
    }

    /// The order on q̈ = exp(2q) from q = 0 and p = 1, where q = Σ hᵏ/k and p = Σ hᵏ. With the
    /// shift matrix as h, the first row of a matrix holds its power series.
    fn nystrom_order(method: &KicksAndDrifts) -> usize {
        let h = Matrix::from_fn(|i, j| f64::from(j == i + 1));
        let (mut p, mut q) = (Matrix::identity() + h * method.kicks[0], Matrix::zeros());
        for (&drift, &kick) in method.drifts.iter().zip(&method.kicks[1..]) {
            q += h * p * drift;
            p += h * exp(q * 2.0) * kick;
        }
        let error = |k: usize| (q[(0, k)] - 1.0 / k as f64).hypot(p[(0, k)] - 1.0);
        (1..12).take_while(|&k| error(k) < 1e-14).count()
    }

    #[test]
    fn methods_are_symmetric_and_consistent() {
        for order in 0..14 {
            for method in [false, true].map(|quadratic| method(order, quadratic)) {
                assert_eq!(method.is_some(), [2, 4, 6, 8, 10].contains(&order));
                let Some(KicksAndDrifts { kicks, drifts }) = method else {
                    continue;
                };
                assert_eq!(kicks.len(), drifts.len() + 1);
                for sizes in [kicks, drifts] {
                    assert!(sizes.iter().eq(sizes.iter().rev()));
                    assert!((sizes.iter().sum::<f64>() - 1.0).abs() < 1e-15);
                }
            }
        }
    }

    #[test]
    fn order_two_is_stormer_verlet() {
        let verlet = KicksAndDrifts {
            kicks: vec![0.5, 0.5],
            drifts: vec![1.0],
        };
        assert_eq!(method(2, false), Some(verlet));
    }

    #[test]
    fn general_methods_meet_the_conditions_of_their_order() {
        for order in [2, 4, 6, 8, 10] {
            assert_eq!(general_order(&method(order, false).unwrap()), order);
        }
    }

    #[test]
    fn nystrom_methods_have_their_order_only_for_quadratic_kinetic_energy() {
        for order in [4, 6, 8] {
            let method = method(order, true).unwrap();
            assert_eq!((nystrom_order(&method), general_order(&method)), (order, 4));
        }
    }
}
