//! The derivatives of functions that are known only by their values, as a call on parameters is.
//!
//! They come from central differences, extrapolated to a step of zero by Neville's scheme. The right step depends on the
//! function, so steps rise from the rounding of the argument. The means (f(x + h) + f(x − h))/2 are extrapolated too. They
//! miss f(x) at a kink, at a jump, and where the steps stride over a narrow feature.

/// The ratio of the steps. With 2, the differences of a function that rounding has made a staircase could agree by chance.
const RATIO: f64 = 1.7;
/// The differences in one estimate, whose order is twice this.
const DIFFERENCES: usize = 5;
/// An estimate is sure if its error is this share of the slopes around it.
const TOLERANCE: f64 = 1e-8;
/// Where a function is flat, its error may be this share of f/x.
const FLAT: f64 = 1e-10;
/// What stands for a step of a few roundings at x = 0.
const LEAST_STEP: f64 = 1e-60;

/// A step from `x` that is a few roundings long.
pub fn least_step(x: f64) -> f64 {
    match x.abs() {
        0.0 => LEAST_STEP,
        size => 4.0 * (size.next_up() - size),
    }
}

/// |x|, or 1 for zero.
pub fn scale(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.abs() }
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub slope: f64,
    pub error: f64,
    /// The mean size of the two one-sided differences.
    around: f64,
}

impl Estimate {
    fn is_sure(self) -> bool {
        self.error < TOLERANCE * self.around
    }
}

/// The estimates for one function.
struct Extrapolation {
    centre: f64,
    /// The last rows of Neville's scheme for the differences, and for the means less the centre.
    rows: [[f64; DIFFERENCES]; 2],
    /// That of the last slope, from the one before.
    change: f64,
    /// By how much the function has moved over each of the last steps, the longest first.
    rises: [f64; DIFFERENCES],
    has_moved_both_ways: bool,
    best: Estimate,
    /// A sure estimate has been contradicted. Rounding hides a term from the short steps, or the long ones miss a feature.
    is_ambiguous: bool,
}

impl Extrapolation {
    fn new(centre: f64) -> Self {
        Extrapolation {
            centre,
            rows: [[f64::NAN; DIFFERENCES]; 2],
            change: f64::NAN,
            rises: [0.0; DIFFERENCES],
            has_moved_both_ways: false,
            best: Estimate {
                slope: 0.0,
                error: f64::INFINITY,
                around: 0.0,
            },
            is_ambiguous: false,
        }
    }

    /// Takes in the values at x ∓ h, where h is the last of the `steps`.
    fn add(&mut self, [low, high]: [f64; 2], steps: &[f64]) {
        let (k, earlier) = (steps.len() - 1, self.rows);
        let (h, down, up) = (steps[k], low - self.centre, high - self.centre);
        (self.rows[0][0], self.rows[1][0]) = ((high - low) / (2.0 * h), 0.5 * (up + down));
        for (row, earlier) in self.rows.iter_mut().zip(earlier) {
            for m in 1..DIFFERENCES.min(steps.len()) {
                let ratio = (h / steps[k - m]).powi(2);
                row[m] = earlier[m - 1] + (earlier[m - 1] - row[m - 1]) / (ratio - 1.0);
            }
        }
        self.rises.rotate_right(1);
        self.rises[0] = 0.5 * (up.abs() + down.abs());
        self.has_moved_both_ways |= up.abs() > 0.0 && down.abs() > 0.0;
        // The shortest step has most of the weight.
        let shortest = match self.rises[0] {
            0.0 => h,
            _ => steps[k.saturating_sub(DIFFERENCES - 1)],
        };
        let [slope, miss] = self.rows.map(|row| row[DIFFERENCES - 1]);
        // A zero that has not moved may yet be a difference that rounding holds still.
        let size = scale(low.abs() + high.abs());
        // One change can be small by chance.
        let change = (slope - earlier[0][DIFFERENCES - 1]).abs();
        let changes = change + std::mem::replace(&mut self.change, change);
        self.weigh(Estimate {
            slope,
            error: changes + (miss.abs() + f64::EPSILON * size) / shortest,
            around: self.rises[DIFFERENCES - 1] / shortest,
        });
    }

    fn weigh(&mut self, new: Estimate) {
        let (old, gap) = (self.best, (new.slope - self.best.slope).abs());
        let agrees = gap <= 4.0 * (new.error + old.error) + TOLERANCE * old.slope.abs();
        let contradicts = !agrees && new.error < 0.1 * new.slope.abs();
        self.is_ambiguous |= contradicts && old.is_sure();
        if contradicts || agrees && new.error < old.error {
            self.best = new;
        }
    }

    /// Whether a step of `h` from `x` can tell more. Only a function that has hardly moved is followed far.
    fn is_open(&self, x: f64, h: f64) -> bool {
        let is_settled = self.best.error < 1e-12 * self.best.around;
        let has_hardly_moved = self.rises[0] < 0.01 * scale(self.centre) && !is_settled;
        self.rises[0].is_finite()
            && (h <= f64::max(x.abs() / 16.0, 1e-3) || has_hardly_moved && h < 1e40)
    }

    fn result(&self, x: f64) -> Option<Estimate> {
        let is_on_stair = self.best.around == 0.0 && self.has_moved_both_ways;
        let is_flat = !is_on_stair && self.best.error < FLAT * scale(self.centre) / scale(x);
        (!self.is_ambiguous && (self.best.is_sure() || is_flat)).then_some(self.best)
    }
}

/// Some functions at an argument. Only those that are marked need be right. An empty list stands for NaN.
pub type Functions<'a> = dyn FnMut(f64, &[bool]) -> Vec<f64> + 'a;

/// The derivatives at `x` of those `functions` that are `wanted`, where they have one that differences can tell.
pub fn slopes(functions: &mut Functions<'_>, x: f64, wanted: &[bool]) -> Vec<Option<Estimate>> {
    let (mut open, mut steps, mut h) = (wanted.to_vec(), Vec::new(), least_step(x));
    let mut all = Vec::from_iter(functions(x, wanted).into_iter().map(Extrapolation::new));
    while open.contains(&true) {
        steps.push((x.abs() + h) - x.abs());
        let sides = [-1.0, 1.0].map(|side| functions(x + side * steps[steps.len() - 1], &open));
        let mut is_still = true;
        for (i, own) in all.iter_mut().enumerate().filter(|(i, _)| open[*i]) {
            let value = |side: &Vec<f64>| side.get(i).copied().unwrap_or(f64::NAN);
            own.add(sides.each_ref().map(value), &steps);
            is_still &= own.rises[0] == 0.0;
        }
        h *= RATIO.powi(if is_still { 4 } else { 1 });
        (open.iter_mut().zip(&all)).for_each(|(open, own)| *open &= own.is_open(x, h));
    }
    all.iter().map(|own| own.result(x)).collect()
}

#[cfg(test)]
mod tests {
    type Function = fn(f64) -> f64;

    fn slope(f: Function, x: f64) -> Option<f64> {
        super::slopes(&mut |x, _| vec![f(x)], x, &[true])[0].map(|found| found.slope)
    }

    #[test]
    fn slopes_have_eleven_digits_in_any_units() {
        let cases: [(Function, Function, &[f64]); 12] = [
            (|x| x, |_| 1.0, &[0.0, 1e-300, -3.0, 2e30]),
            (|_| 7.0, |_| 0.0, &[0.0, 1e-40, 3.0, 1e50]),
            (
                |x| 1.0 / x.sqrt(),
                |x| -0.5 / (x * x.sqrt()),
                &[9e-31, 0.7, 2e30],
            ),
            (|x| 1.0 + x, |_| 1.0, &[0.0, 1e-40, 1e-20, 1e-8, 5.0]),
            (
                |x| (1.0 + x).ln(),
                |x| 1.0 / (1.0 + x),
                &[0.0, 1e-40, 1e-12, 1e-9, 3.0],
            ),
            (|x| 1e30 + 2.0 * x, |_| 2.0, &[0.0, 1e29]),
            (f64::sin, f64::cos, &[0.0, 0.3, 100.0]),
            (
                |x| (-1e20 * x * x).exp(),
                |x| -2e20 * x * (-1e20 * x * x).exp(),
                &[0.0, 1e-10],
            ),
            (
                |x| (x - 5.0).max(0.0),
                |x| f64::from(x > 5.0),
                &[0.0, 4.9, 5.1],
            ),
            (f64::abs, f64::signum, &[1e-40, -1e-9]),
            (f64::floor, |_| 0.0, &[2.05]),
            (|x| x + (1.0 + x).ln(), |x| 1.0 + 1.0 / (1.0 + x), &[1e-3]),
        ];
        for (k, (f, exact, points)) in cases.into_iter().enumerate() {
            for &x in points {
                let found = slope(f, x).unwrap_or_else(|| panic!("{k} at {x}"));
                let error = (found - exact(x)).abs();
                assert!(error <= 2e-12 * exact(x).abs(), "{k} at {x}: {error:e}");
            }
        }
    }

    #[test]
    fn a_slope_is_right_or_missing_at_any_scale() {
        type Family = fn(f64, f64) -> f64;
        let families: [(Family, Family); 6] = [
            (
                |x, w| 1.0 / (1.0 + ((x - 1.0) / w).powi(2)),
                |x, w| -2.0 * (x - 1.0) / (w * w) / (1.0 + ((x - 1.0) / w).powi(2)).powi(2),
            ),
            (|x, w| x + (w + x).ln(), |x, w| 1.0 + 1.0 / (w + x)),
            (|x, w| (1.0 + w * x).ln(), |x, w| w / (1.0 + w * x)),
            (|x, w| (x / w).sin(), |x, w| (x / w).cos() / w),
            (
                |x, w| x * w + (1.0 + x * w).ln(),
                |x, w| w + w / (1.0 + x * w),
            ),
            (|x, w| f64::from((x + w) as f32), |_, _| 1.0),
        ];
        let (mut random, mut found) = (fastrand::Rng::with_seed(5), 0);
        for draw in 0..600 {
            let (f, exact) = families[draw % 6];
            let w = 10_f64.powf(-11.0 * random.f64());
            let x = [1.0 + w * (0.2 + random.f64()), w * random.f64()][draw / 6 % 2];
            if let Some(own) = super::slopes(&mut |x, _| vec![f(x, w)], x, &[true])[0] {
                // The sine of a rounded quotient is no better than that.
                let room = 1e-7 * exact(x, w).abs() + f64::from(draw % 6 == 3) * 1e-15 * x / w / w;
                let error = (own.slope - exact(x, w)).abs();
                assert!(error <= room, "{draw}: {error:e} at {x:e}, {w:e}");
                found += 1;
            }
        }
        assert!(found > 350, "{found}");
    }

    #[test]
    fn a_kink_a_jump_or_the_end_of_a_domain_has_none() {
        let cases: [(Function, f64); 6] = [
            (f64::floor, 2.0),
            (f64::sqrt, 0.0),
            (f64::abs, 0.0),
            (|x| 1.0 + x.max(3.0), 3.0),
            (|x| if x == 0.0 { 5.0 } else { x }, 0.0),
            (|x| (1.0 + x).floor(), 0.0),
        ];
        for (k, (f, x)) in cases.into_iter().enumerate() {
            assert_eq!(slope(f, x), None, "{k}");
        }
    }
}
