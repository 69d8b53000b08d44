//! Numbers that hold each derivative that the user has stated against the values of its function.

use super::chain_rule::{ChainRule, real_by_chain_rules};
use super::operators::operators;
use super::{Outside, Real};

/// Derivatives that call other functions are followed this deep.
const DEPTH: u8 = 3;

/// A stated derivative that is not the slope of its function.
#[derive(Clone, Copy, Debug)]
pub struct Doubt {
    /// The function.
    pub name: &'static str,
    /// The value of the argument in which it differs.
    pub at: f64,
    /// The stated slope, and the true one, just beyond that.
    pub slopes: [f64; 2],
}

/// A number, and the first doubt on the way to it.
#[derive(Clone, Copy, Debug)]
pub struct Checked {
    value: f64,
    pub doubt: Option<Doubt>,
    /// The derivatives that it is inside of.
    depth: u8,
}

impl From<f64> for Checked {
    fn from(value: f64) -> Self {
        Self::chain(value, [])
    }
}

impl ChainRule for Checked {
    type Base = f64;

    fn chain<const N: usize>(value: f64, operands: [(Self, f64); N]) -> Self {
        Self {
            value,
            doubt: operands.iter().find_map(|x| x.0.doubt),
            depth: operands.iter().map(|x| x.0.depth).max().unwrap_or(0),
        }
    }

    /// The orbit may take the other branch between two tests.
    fn in_place_of(self, other: Self) -> Self {
        let doubt = self.doubt.or(other.doubt);
        Self { doubt, ..self }
    }

    fn after_call<F: Outside<N>, const N: usize>(mut self, function: &F, x: [Self; N]) -> Self {
        let (values, depth) = (x.map(|x| x.value), self.depth + 1);
        let Some(name) = function.stated().filter(|_| depth <= DEPTH) else {
            return self;
        };
        for i in (0..N).filter(|&i| function.varies()[i]) {
            let with = |own: f64| std::array::from_fn(|k| if k == i { own } else { values[k] });
            let f = |x: f64| function.value(with(x));
            let slope = |x: f64| function.partials::<f64>(with(x))[i];
            let (at, slopes) = (values[i], contradiction(&f, &slope, values[i]));
            let doubt = slopes.map(|slopes| Doubt { name, at, slopes });
            self.doubt = self.doubt.or(doubt);
        }
        let partials = function.partials(x.map(|x| Self { depth, ..x }));
        self.doubt = self.doubt.or(partials.iter().find_map(|x| x.doubt));
        self
    }
}

/// The means of `slope` and of f′ just beyond `x`, if they differ for certain. Over ever shorter stretches they must never
/// agree, and twice in a row differ in one ratio while f is straight and its change shrinks. Noise or a jump would not do that.
fn contradiction(f: &dyn Fn(f64) -> f64, slope: &dyn Fn(f64) -> f64, x: f64) -> Option<[f64; 2]> {
    let scale = if x == 0.0 { 1.0 } else { x.abs() };
    let (mut found, mut before) = (None, [f64::NAN; 2]);
    for power in 2..8 {
        // A stretch is far shorter than its distance from x, where f may be a power that no rule integrates well.
        let distance = scale * 0.1_f64.powi(power);
        let (x, end) = (x + distance, x + distance * (1.0 + 1.0 / 64.0));
        let (start, h) = (f(x), end - x);
        let change = f(end) - start;
        if change.abs() <= 1e6 * f64::EPSILON * start.abs() {
            break;
        }
        // Gauss's rule with two nodes.
        let mean = [-1.0, 1.0].map(|side: f64| 0.5 * slope(x + h * (0.5 + side / 12_f64.sqrt())));
        let (stated, [last_ratio, last_change]) = (mean[0] + mean[1], before);
        let ratio = stated * h / change;
        if (ratio - 1.0).abs() < 1e-4 {
            return None;
        }
        let room = 0.05 * (ratio - 1.0).abs();
        let is_on_line = |share: f64| ((f(x + share * h) - start) / change - share).abs() < room;
        let shares = [2.0, 3.0, 5.0, 7.0].map(|prime: f64| prime.sqrt().fract());
        let is_straight = shares.into_iter().all(is_on_line);
        let shrinks = change.abs() < 0.5 * last_change.abs();
        if is_straight && (ratio - last_ratio).abs() < room && shrinks {
            found = Some([stated, change / h]);
        }
        before = [if is_straight { ratio } else { f64::NAN }, change];
    }
    found
}

operators! {
    [] Checked, |a, b|
    add: Self::chain(a.value + b.value, [(a, 1.0), (b, 1.0)]),
    sub: a + -b,
    mul: Self::chain(a.value * b.value, [(a, b.value), (b, a.value)]),
    div: Self::chain(a.value / b.value, [(a, 1.0 / b.value), (b, -a.value / (b.value * b.value))]),
    neg: Self { value: -a.value, ..a },
}

real_by_chain_rules!(Checked);

#[cfg(test)]
mod tests {
    use super::contradiction;

    #[test]
    fn only_wrong_slopes_are_contradicted() {
        type Function = fn(f64) -> f64;
        fn spike(x: f64) -> f64 {
            (-1e24 * x * x).exp()
        }
        let right: [(Function, Function); 6] = [
            (f64::sin, f64::cos),
            (f64::abs, |x| if x > 0.0 { 1.0 } else { -1.0 }),
            (f64::floor, |_| 0.0),
            (|x| f64::from((x as f32).sin()), f64::cos),
            (spike, |x| -2e24 * x * spike(x)),
            (|x| x.powi(15), |x| 15.0 * x.powi(14)),
        ];
        let wrong: [(Function, Function); 4] = [
            (f64::cos, f64::sin),
            (f64::sin, |x| 1.01 * x.cos()),
            (f64::atan, |_| 0.0),
            (|x| x * x, |x| x),
        ];
        let grid = (-100..100).map(|k| 0.03 * f64::from(k));
        for x in grid.chain([0.999, 150.0]) {
            for (k, (f, slope)) in right.iter().enumerate() {
                assert_eq!(contradiction(f, slope, x), None, "{k} at {x}");
            }
            for (k, (f, slope)) in wrong.iter().enumerate() {
                assert!(contradiction(f, slope, x).is_some(), "{k} at {x}");
            }
        }
    }
}
