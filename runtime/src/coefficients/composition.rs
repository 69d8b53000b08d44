//! Weights γ that raise the order of a symmetric second-order method Φ: one step of size h is
//! Φ(γₘh) ∘ … ∘ Φ(γ₁h).
//!
//! The tables are those of Sofroniou and Spaletta, *Derivation of symmetric composition constants
//! for symmetric integrators* (2005), as the Huayno code of AMUSE lists them, rounded to `f64`.
//! Each holds the weights before the middle one, which makes the sum 1.

pub use super::order_conditions::attained_order;
use super::palindrome;

const ORDER_6: [f64; 6] = [
    0.13861930854051696,
    0.1334656285107476,
    0.13070531011449224,
    0.12961893756907034,
    -0.350003248939209,
    0.11805530653002387,
];

const ORDER_8: [f64; 10] = [
    0.10647728984550031,
    0.10837408645835726,
    0.35337821052654345,
    -0.23341414023165083,
    -0.2444526679152884,
    0.11317848435755633,
    0.1189290562500035,
    0.12603912321825989,
    0.12581718736176042,
    0.11699135019217642,
];

const ORDER_10: [f64; 17] = [
    0.07879572252168641,
    0.3130961034151085,
    0.027918383235078066,
    -0.22959284159390708,
    0.13096206107716488,
    -0.2697334056545107,
    0.07497334315589144,
    0.1119934239998102,
    0.36613344954622673,
    -0.3991056301360359,
    0.10308739852747108,
    0.41143087395589023,
    -0.0048663605831352616,
    -0.3920333537086399,
    0.05194250296244965,
    0.050665090759924494,
    0.049674370639729876,
];

/// The best published weights of order 2, 4, 6, 8 or 10, with 1, 5, 13, 21 and 35 stages.
pub fn published(order: usize) -> Option<Vec<f64>> {
    let head: &[f64] = match order {
        2 | 4 => return Some(suzuki(order)),
        6 => &ORDER_6,
        8 => &ORDER_8,
        10 => &ORDER_10,
        _ => return None,
    };
    Some(palindrome(head, 2 * head.len() + 1))
}

/// The published weights up to order 10, and Suzuki's fractal of those of order 10 beyond.
pub fn best(order: usize) -> Vec<f64> {
    let base = order.min(10);
    fractal(published(base).unwrap_or_default(), base, order, 5)
}

/// The triple jump of an even order r ≥ 2, with 3^(r/2 − 1) stages.
pub fn triple_jump(order: usize) -> Vec<f64> {
    fractal(vec![1.0], 2, order, 3)
}

/// Suzuki's fractal of an even order r ≥ 2, with 5^(r/2 − 1) stages.
pub fn suzuki(order: usize) -> Vec<f64> {
    fractal(vec![1.0], 2, order, 5)
}

/// Goes from order k − 1 to k + 1 with n + 1 `copies` of the method, n of size γ around one of
/// size 1 − nγ. The choice γ = 1/(n − n^(1/k)) cancels the error term nγᵏ + (1 − nγ)ᵏ.
fn fractal(weights: Vec<f64>, from: usize, to: usize, copies: usize) -> Vec<f64> {
    let n = (copies - 1) as f64;
    (from + 1..to).step_by(2).fold(weights, |inner, k| {
        let gamma = 1.0 / (n - n.powf(1.0 / k as f64));
        let sizes = palindrome(&vec![gamma; copies / 2], copies);
        sizes
            .iter()
            .flat_map(|size| inner.iter().map(move |weight| size * weight))
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_exact_order(weights: &[f64], order: usize) {
        assert!(weights.iter().eq(weights.iter().rev()));
        assert_eq!(attained_order(weights, order + 2), order);
    }

    #[test]
    fn published_weights_have_their_order() {
        for (order, stages) in [(2, 1), (4, 5), (6, 13), (8, 21), (10, 35)] {
            let weights = published(order).unwrap();
            assert_eq!(weights.len(), stages);
            assert_exact_order(&weights, order);
        }
        assert_eq!([0, 1, 3, 12].map(published), [None, None, None, None]);
    }

    #[test]
    fn middle_weights_are_the_published_ones() {
        for (order, middle) in [
            (6, 0.399_077_515_348_715_9),
            (8, -0.382_635_960_126_436_65),
            (10, 0.049_317_735_759_594_54),
        ] {
            let weights = published(order).unwrap();
            assert!((weights[weights.len() / 2] - middle).abs() < f64::EPSILON);
        }
    }

    #[test]
    fn fractals_have_their_order() {
        for levels in 0..7 {
            let order = 2 * levels as usize + 2;
            assert_eq!(triple_jump(order).len(), 3_usize.pow(levels));
            assert_exact_order(&triple_jump(order), order);
            assert_eq!(suzuki(order).len(), 5_usize.pow(levels));
            if order <= 12 {
                assert_exact_order(&suzuki(order), order);
            }
        }
    }
}
