//! Gauss–Legendre collocation, computed in double-double arithmetic and rounded so that the
//! conditions for symplecticity and time symmetry hold exactly.

mod legendre;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use super::double_double::DoubleDouble;
use legendre::Collocation;

/// The most stages that [`tableau`] takes.
pub const MAX_STAGES: usize = 64;

/// The method with s stages, of order 2s. Matrices are s × s, row by row.
///
/// For ż = f(z), with Lⱼ = h bⱼ f(Zⱼ), a step from z to z′ is
///
/// ```text
/// Zᵢ = z + Σⱼ μᵢⱼ Lⱼ,    z′ = z + Σⱼ Lⱼ.
/// ```
///
/// For q̇ = Mp, ṗ = F(q), with Lⱼ = h bⱼ F(Qⱼ) and n the `nodes`, the same step in Nyström form is
///
/// ```text
/// Qᵢ = q + h nᵢ Mp + h Σⱼ ηᵢⱼ M Lⱼ,    q′ = q + h Mp + h Σⱼ (1 − nⱼ) M Lⱼ,    p′ = p + Σⱼ Lⱼ.
/// ```
///
/// Below, i* = s + 1 − i is the mirror image of stage i.
#[derive(Debug)]
pub struct Tableau {
    /// The nodes in (0, 1), ascending and correctly rounded.
    pub c: Vec<f64>,
    /// The weights, correctly rounded.
    pub b: Vec<f64>,
    /// The Runge–Kutta matrix A, correctly rounded.
    pub a: Vec<f64>,
    /// μᵢⱼ = aᵢⱼ/bⱼ. Exactly, μᵢⱼ + μⱼᵢ = 1 and μ at (i*, j*) is μⱼᵢ.
    pub mu: Vec<f64>,
    /// c in multiples of 2⁻⁵³. Exactly, 1 − nᵢ is the node of i*.
    pub nodes: Vec<f64>,
    /// ηᵢⱼ = (A²)ᵢⱼ/bⱼ. Exactly, ηᵢⱼ − ηⱼᵢ = nᵢ − nⱼ and η at (i*, j*) is ηⱼᵢ.
    pub eta: Vec<f64>,
    /// ν, which extends the collocation polynomial to the next step: Z′ᵢ ≈ z′ + Σⱼ νᵢⱼ Lⱼ.
    pub predict: Vec<f64>,
    /// κ = Aν, its Nyström form: Q′ᵢ ≈ q′ + h nᵢ Mp′ + h Σⱼ κᵢⱼ M Lⱼ.
    pub predict_nystrom: Vec<f64>,
    /// σ, which gives the Legendre series of the collocation polynomial's slope: hf = Σₖ (Σⱼ σₖⱼ Lⱼ) Pₖ.
    pub spectrum: Vec<f64>,
}

/// The tableau with this many stages, computed on first use.
///
/// # Panics
/// Unless 1 ≤ `stages` ≤ [`MAX_STAGES`].
pub fn tableau(stages: usize) -> &'static Tableau {
    static CACHE: [OnceLock<Tableau>; MAX_STAGES] = [const { OnceLock::new() }; MAX_STAGES];
    CACHE[stages - 1].get_or_init(|| Tableau::new(stages))
}

impl Tableau {
    fn new(s: usize) -> Self {
        let exact = Collocation::new(s);
        let mu = exact.integrals(0.0);
        let a: Vec<_> = mu
            .iter()
            .zip(exact.b.iter().cycle())
            .map(|(&mu, &b)| mu * b)
            .collect();
        let nu = exact.integrals(1.0);
        let c = rounded(&exact.c);
        // Subtraction from 1 is exact for the nodes from ½ up.
        let nodes: Vec<f64> = (0..s)
            .map(|i| if 2 * i < s { 1.0 - c[s - 1 - i] } else { c[i] })
            .collect();
        Self {
            b: rounded(&exact.b),
            a: rounded(&a),
            mu: mirrored(&mu, s, |mu, _, _| 1.0 - mu),
            eta: mirrored(&product(&a, &mu, s), s, |eta, i, j| {
                eta - (nodes[i] - nodes[j])
            }),
            predict: rounded(&nu),
            predict_nystrom: rounded(&product(&a, &nu, s)),
            spectrum: rounded(&exact.spectrum()),
            c,
            nodes,
        }
    }
}

fn rounded(values: &[DoubleDouble]) -> Vec<f64> {
    values.iter().map(|value| value.rounded()).collect()
}

fn product(x: &[DoubleDouble], y: &[DoubleDouble], s: usize) -> Vec<DoubleDouble> {
    let entry = |i: usize, j: usize| (0..s).map(|k| x[i * s + k] * y[k * s + j]).sum();
    (0..s * s).map(|at| entry(at / s, at % s)).collect()
}

/// Rounds a matrix x that is symmetric about its antidiagonal, and whose upper triangle follows
/// from the lower as xⱼᵢ = `transposed(xᵢⱼ, i, j)`. The lower entry is the larger of each pair in
/// μ and η, so the subtraction that gives the upper one is exact.
fn mirrored(
    x: &[DoubleDouble],
    s: usize,
    transposed: impl Fn(f64, usize, usize) -> f64,
) -> Vec<f64> {
    let lower =
        |i: usize, j: usize| x[usize::min(i * s + j, (s - 1 - j) * s + (s - 1 - i))].rounded();
    let entry = |i: usize, j: usize| {
        if i >= j {
            lower(i, j)
        } else {
            transposed(lower(j, i), j, i)
        }
    };
    (0..s * s).map(|at| entry(at / s, at % s)).collect()
}
