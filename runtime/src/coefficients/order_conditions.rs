//! The order conditions of symmetric compositions.
//!
//! A symmetric second-order method is Φ(h) = exp(hY₁ + h³Y₃ + h⁵Y₅ + …), with operators Y that do
//! not commute. The weights γ have order r if Φ(γ₁h)⋯Φ(γₘh) = exp(hY₁) up to hʳ, whatever the Y
//! are. So both sides must give the same coefficient to every word in the Y whose grade, the sum
//! of its indices, is at most r. In Φ(γh), a word of grade n and length k has γⁿ/k!.

use std::collections::HashMap;

/// The relative error allowed in each weight: 14 correct digits pass.
const WEIGHT_ERROR: f64 = 1e-13;

/// How far from 1 the sum may be, however large the weights are.
const SUM_ERROR: f64 = 1e-9;

/// The highest even order, up to `claimed`, whose conditions these symmetric weights all meet. It
/// is 0 if they do not sum to 1.
///
/// The cost is in proportion to the number of weights, and triples with every two orders reached.
pub fn attained_order(weights: &[f64], claimed: usize) -> usize {
    if (weights.iter().sum::<f64>() - 1.0).abs() > SUM_ERROR {
        return 0;
    }
    let orders = (2..=claimed).step_by(2);
    orders
        .take_while(|&order| has_order(weights, order))
        .last()
        .unwrap_or(0)
}

fn has_order(weights: &[f64], order: usize) -> bool {
    let words = Words::up_to(order);
    let product = Product::of(weights, &words, order);
    words
        .list
        .iter()
        .zip(&product.coefficients)
        .skip(1)
        .all(|(word, coefficient)| {
            let exact = if word.iter().all(|&y| y == 1) {
                inverse_factorial(word.len())
            } else {
                0.0
            };
            let tolerance = WEIGHT_ERROR * product.sensitivity(word, &words);
            tolerance.is_finite() && (coefficient - exact).abs() <= tolerance
        })
}

fn grade(word: &[usize]) -> usize {
    word.iter().sum()
}

fn inverse_factorial(k: usize) -> f64 {
    (1..=k).map(|i| i as f64).product::<f64>().recip()
}

/// Words in Y₁, Y₃, …, shortest first, starting with the empty word.
struct Words {
    list: Vec<Vec<usize>>,
    index: HashMap<Vec<usize>, usize>,
}

impl Words {
    fn up_to(order: usize) -> Self {
        let mut list = vec![Vec::new()];
        let mut extended = 0;
        while let Some(word) = list.get(extended).cloned() {
            let letters = (1..=order - grade(&word)).step_by(2);
            list.extend(letters.map(|y| [&word[..], &[y]].concat()));
            extended += 1;
        }
        let index = list.iter().cloned().zip(0..).collect();
        Self { list, index }
    }
}

/// Φ(γ₁)⋯Φ(γₘ), word by word.
struct Product {
    coefficients: Vec<f64>,
    /// The largest size of each coefficient among the partial products Φ(γ₁)⋯Φ(γᵢ).
    peaks: Vec<f64>,
    /// Σ|γᵢ|ⁿ for each grade n.
    power_sums: Vec<f64>,
}

impl Product {
    /// Multiplying by Φ(γ) adds c(u)·γ^grade(v)/length(v)! to c(w), for each way to write w = uv
    /// with v not empty.
    fn of(weights: &[f64], words: &Words, order: usize) -> Self {
        let mut terms = Vec::new();
        // Longest first, so that each c(u) is read before it changes.
        for (w, word) in words.list.iter().enumerate().rev() {
            for (u, v) in (0..word.len()).map(|cut| word.split_at(cut)) {
                terms.push((w, words.index[u], grade(v), inverse_factorial(v.len())));
            }
        }
        let mut coefficients = vec![0.0; words.list.len()];
        coefficients[0] = 1.0;
        let mut peaks = coefficients.clone();
        let mut powers = vec![1.0; order + 1];
        let mut power_sums = vec![0.0; order + 1];
        for gamma in weights {
            for n in 1..=order {
                powers[n] = powers[n - 1] * gamma;
                power_sums[n] += f64::abs(powers[n]);
            }
            for &(w, u, n, factor) in &terms {
                coefficients[w] += coefficients[u] * powers[n] * factor;
            }
            for (peak, &coefficient) in peaks.iter_mut().zip(&coefficients) {
                *peak = f64::max(*peak, f64::abs(coefficient));
            }
        }
        Self {
            coefficients,
            peaks,
            power_sums,
        }
    }

    /// A bound on Σ|γᵢ ∂c(w)/∂γᵢ|. Each way to write w = uvx takes u from the factors before
    /// Φ(γᵢ), v from Φ(γᵢ), and x from those after it, which by symmetry are a partial product
    /// read backwards.
    fn sensitivity(&self, word: &[usize], words: &Words) -> f64 {
        let mut bound = 0.0;
        for end in 1..=word.len() {
            let backwards: Vec<usize> = word[end..].iter().rev().copied().collect();
            let after = self.peaks[words.index[&backwards]];
            for (u, v) in (0..end).map(|cut| word[..end].split_at(cut)) {
                let own = grade(v) as f64 * self.power_sums[grade(v)] * inverse_factorial(v.len());
                bound += self.peaks[words.index[u]] * own * after;
            }
        }
        bound
    }
}

#[cfg(test)]
mod tests {
    use super::super::composition::{published, suzuki, triple_jump};
    use super::*;

    fn typed(weights: &[f64], digits: usize) -> Vec<f64> {
        let round = |weight: &f64| format!("{weight:.0$e}", digits - 1).parse().unwrap();
        weights.iter().map(round).collect()
    }

    #[test]
    fn power_sums_alone_do_not_give_order_six() {
        let mut weights = published(6).unwrap();
        weights.swap(0, 4);
        weights.swap(12, 8);
        assert_eq!(attained_order(&weights, 6), 4);
    }

    #[test]
    fn fourteen_digits_pass_and_nine_do_not() {
        for order in [4, 6, 8, 10] {
            for weights in [published(order).unwrap(), triple_jump(order), suzuki(order)] {
                assert_eq!(attained_order(&typed(&weights, 14), order), order);
                assert!(attained_order(&typed(&weights, 9), order) < order);
            }
        }
    }

    #[test]
    fn a_typing_error_that_keeps_the_sum_is_found() {
        let mut weights = published(10).unwrap();
        for (i, error) in [(1, 1e-10), (33, 1e-10), (17, -2e-10)] {
            weights[i] += error;
        }
        assert_eq!(attained_order(&weights, 10), 2);
    }

    #[test]
    fn many_small_steps_are_still_of_order_two() {
        assert_eq!(attained_order(&[1e-3; 1000], 8), 2);
    }

    #[test]
    fn the_claim_caps_the_answer() {
        let orders = [0, 1, 2, 5, 6, usize::MAX].map(|claimed| attained_order(&suzuki(6), claimed));
        assert_eq!(orders, [0, 0, 2, 4, 6, 6]);
    }

    #[test]
    fn weights_that_do_not_sum_to_one_have_no_order() {
        let cases: [&[f64]; 5] = [
            &[],
            &[0.5, 0.6],
            &[f64::NAN],
            &[f64::INFINITY],
            &[1e15, -2e15, 1e15],
        ];
        for weights in cases {
            assert_eq!(attained_order(weights, 4), 0, "{weights:?}");
        }
    }
}
