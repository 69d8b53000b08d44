//! The derivatives of a system's constants in one of its parameters.
//!
//! Any Rust may lie between the two, so they come from central differences, extrapolated to a step of zero by Neville's scheme.
//! The right step depends on the constant. So steps rise from far below it, and each constant keeps its best estimate until a
//! later one contradicts that.

/// The ratio of the steps. With 2, the differences of a constant that rounding has made a staircase could agree by chance.
const RATIO: f64 = 1.7;
/// The differences in one estimate, whose order is twice this.
const DIFFERENCES: usize = 5;
/// The largest error that is accepted, as a share of the slope or of the constant over the parameter.
const TOLERANCE: f64 = 1e-8;

#[derive(Clone)]
struct Estimate {
    /// The last row of Neville's scheme.
    row: [f64; DIFFERENCES],
    /// That of its last entry, from the row before.
    change: f64,
    /// By how much the constant has first moved, if rounding has held it still before.
    stair: f64,
    slope: f64,
    error: f64,
    is_final: bool,
}

impl Estimate {
    /// Takes in the `difference` at the last of the `steps`, which has this much `noise`.
    fn add(&mut self, difference: f64, noise: f64, steps: &[f64]) {
        let (earlier, k) = (self.row, steps.len() - 1);
        self.row[0] = difference;
        if earlier[0] == 0.0 {
            self.stair = self.stair.max((difference * steps[k]).abs());
        }
        for m in 1..DIFFERENCES.min(steps.len()) {
            let ratio = (steps[k] / steps[k - m]).powi(2);
            self.row[m] = earlier[m - 1] + (earlier[m - 1] - self.row[m - 1]) / (ratio - 1.0);
        }
        let slope = self.row[DIFFERENCES - 1];
        // One change can be small by chance.
        let change = (slope - earlier[DIFFERENCES - 1]).abs();
        let error =
            change + std::mem::replace(&mut self.change, change) + noise + self.stair / steps[k];
        if steps.len() <= DIFFERENCES + 1 || self.is_final {
            return;
        }
        self.is_final = !error.is_finite() || error > 1e3 * self.error;
        if error < self.error {
            (self.slope, self.error) = (slope, error);
        }
    }
}

/// The derivatives of the `constants` at `x`, unless one has none. An empty list stands for NaN.
pub fn slopes(constants: &mut dyn FnMut(f64) -> Vec<f64>, x: f64) -> Option<Vec<f64>> {
    let centre = constants(x);
    let unknown = Estimate {
        row: [f64::NAN; DIFFERENCES],
        change: f64::NAN,
        stair: 0.0,
        slope: f64::NAN,
        error: f64::INFINITY,
        is_final: false,
    };
    let (mut estimates, mut steps) = (vec![unknown; centre.len()], Vec::new());
    let (mut h, longest) = match x.abs() {
        0.0 => (1e-40, 1e40),
        size => (1e-7 * size, f64::max(size / 16.0, 1e-3)),
    };
    while h <= longest && !estimates.iter().all(|estimate| estimate.is_final) {
        let ([low, high], width) = ([x - h, x + h].map(&mut *constants), (x + h) - (x - h));
        steps.push(width);
        for (i, estimate) in estimates.iter_mut().enumerate() {
            let [low, high] = [&low, &high].map(|side| side.get(i).copied().unwrap_or(f64::NAN));
            // A zero that has not moved may yet be a difference that rounding holds still.
            let size = if low == 0.0 && high == 0.0 {
                1.0
            } else {
                low.abs() + high.abs()
            };
            match centre[i].is_finite() {
                true => estimate.add(
                    (high - low) / width,
                    8.0 * f64::EPSILON * size / width,
                    &steps,
                ),
                // That is a wall, or belongs to a branch that is not taken.
                false => (estimate.slope, estimate.error, estimate.is_final) = (0.0, 0.0, true),
            }
        }
        h *= RATIO;
    }
    let checked = |(estimate, c): (&Estimate, &f64)| {
        let scale = estimate.slope.abs() + c.abs() / if x == 0.0 { 1.0 } else { x.abs() };
        let is_sure = estimate.slope == 0.0 || estimate.error <= TOLERANCE * scale;
        is_sure.then_some(estimate.slope)
    };
    estimates.iter().zip(&centre).map(checked).collect()
}

#[cfg(test)]
mod tests {
    use super::slopes;

    type Function = fn(f64) -> f64;

    #[test]
    fn slopes_have_twelve_digits_in_any_units() {
        let cases: [(Function, Function, &[f64]); 8] = [
            (|x| x, |_| 1.0, &[0.0, 1e-30, -3.0, 2e30]),
            (
                |x| 1.0 / x.sqrt(),
                |x| -0.5 / (x * x.sqrt()),
                &[9e-31, 0.7, 2e30],
            ),
            (|x| 1.0 + x, |_| 1.0, &[0.0, 1e-20, 1e-8, 5.0]),
            (|x| (1.0 + x).ln(), |x| 1.0 / (1.0 + x), &[0.0, 1e-9, 3.0]),
            (|x| 1e30 + 2.0 * x, |_| 2.0, &[0.0, 1e29]),
            (f64::sin, f64::cos, &[0.0, 0.3, 100.0]),
            (
                |x| (-1e20 * x * x).exp(),
                |x| -2e20 * x * (-1e20 * x * x).exp(),
                &[1e-10],
            ),
            (
                |x| (x - 5.0).max(0.0),
                |x| f64::from(x > 5.0),
                &[0.0, 4.9, 5.1],
            ),
        ];
        for (k, (f, slope, points)) in cases.into_iter().enumerate() {
            for &x in points {
                let found = slopes(&mut |x| vec![f(x), 7.0, f64::INFINITY], x);
                let found = found.unwrap_or_else(|| panic!("{k} at {x}"));
                let error = (found[0] - slope(x)).abs();
                assert!(error <= 2e-12 * slope(x).abs(), "{k} at {x}: {error:e}");
                assert_eq!(found[1..], [0.0; 2]);
            }
        }
    }

    #[test]
    fn a_jump_or_the_end_of_a_domain_has_none() {
        assert_eq!(slopes(&mut |x| vec![x.floor()], 2.0), None);
        assert_eq!(slopes(&mut |x| vec![x.sqrt()], 0.0), None);
        assert_eq!(
            slopes(&mut |x| Vec::from_iter((x <= 1.0).then_some(x)), 1.0),
            None
        );
    }
}
