//! The numbers that define the schemes.

pub mod adaptive;
pub mod composition;
pub mod dense;
mod double_double;
pub mod gauss;
pub mod links;
mod order_conditions;
pub mod packs;
pub mod runge_kutta;
pub mod splitting;
pub mod tilts;
pub mod wisdom_holman;

pub use double_double::DoubleDouble;

/// The palindrome of `length` numbers that sums to 1 and starts with `head`, which holds all
/// that comes before the middle number or the middle pair.
fn palindrome(head: &[f64], length: usize) -> Vec<f64> {
    let middle = length - 2 * head.len();
    let sum: DoubleDouble = head.iter().map(|&x| DoubleDouble::from(x)).sum();
    let rest = DoubleDouble::from(0.5) - sum;
    let mut all = head.to_vec();
    all.resize(head.len() + middle, 2.0 * rest.rounded() / middle as f64);
    all.extend(head.iter().rev());
    all
}
