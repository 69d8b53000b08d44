//! The root of a nearly quadratic defect, mostly from cheap forecasts of it.
//!
//! A forecast is off by a small share of the change since the one before. The slope between two late ones is therefore noise,
//! so the model E(x) = E(0)·(1 + bx + cx²) takes c from the first two, and only b from the latest.

use super::root::Point;

/// The trials after which a root counts as lost.
const MOST_TRIALS: usize = 12;
/// The share of the defect that a root of the model is expected to leave: at first, and at best.
const FIRST_RATE: f64 = 1.0 / 64.0;
const BEST_RATE: f64 = 1.0 / 1024.0;

/// How a trial gets its defect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// From a few sweeps of its step.
    Forecast,
    /// From the solved step.
    Exact,
}

/// Where the trials lead.
#[derive(Debug, PartialEq)]
pub enum Aim {
    /// To a root. It was the last trial, and an exact one.
    Root(Point),
    /// To none within reach, or to none that stands out from rounding.
    Nowhere,
    /// They do not settle.
    Lost,
}

/// Looks for the root nearest 0 within ±`reach`, from E(0) = `centre` and a `probe`. A defect of `tolerance` is rounding.
pub fn aim(
    centre: f64,
    [probe, reach]: [f64; 2],
    tolerance: f64,
    defect: &mut dyn FnMut(f64, Effort) -> f64,
) -> Aim {
    let change = defect(probe, Effort::Forecast) - centre;
    if change.abs() <= 2.0 * tolerance {
        return Aim::Nowhere;
    }
    // x is in units of the probe, so that nothing underflows.
    let (mut b, mut c) = (change / centre, 0.0);
    let (mut effort, mut left, mut rate) = (Effort::Forecast, centre.abs(), FIRST_RATE);
    for trial in 0..MOST_TRIALS {
        let discriminant: f64 = b * b - 4.0 * c;
        let x = -2.0 / (b + discriminant.sqrt().copysign(b));
        if discriminant < 0.0 || (x * probe).abs() > reach {
            return Aim::Nowhere;
        } else if !x.is_normal() {
            break;
        } else if rate * left <= tolerance {
            effort = Effort::Exact;
        }
        let y = defect(x * probe, effort);
        if effort == Effort::Exact && y.abs() <= tolerance {
            return Aim::Root(Point { x: x * probe, y });
        }
        let chord = (y - centre) / (centre * x);
        if trial == 0 {
            c = (chord - b) / (x - 1.0);
        } else {
            rate = (y.abs() / left).clamp(BEST_RATE, 1.0);
        }
        (b, left) = (chord - c * x, y.abs());
    }
    Aim::Lost
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The outcome for a defect whose forecasts lag by a hundredth of its change, and the exact trials that it took.
    fn lagging(defect: fn(f64) -> f64) -> (Aim, usize) {
        let (mut last, mut exact) = (defect(0.0), 0);
        let aim = aim(last, [0.01, 0.25], 1e-15, &mut |x, effort| {
            exact += usize::from(effort == Effort::Exact);
            let lag = if effort == Effort::Exact { 0.0 } else { 0.01 };
            last = defect(x) + lag * (last - defect(x));
            last
        });
        (aim, exact)
    }

    #[test]
    fn forecasts_lead_to_the_nearer_root_with_few_exact_trials() {
        let (aim, exact) = lagging(|x| 1e-5 * (x + 0.03) * (x - 0.2));
        let is_near = matches!(aim, Aim::Root(root) if (root.x + 0.03).abs() < 1e-9);
        assert!(is_near, "{aim:?}");
        assert!((1..=2).contains(&exact), "{exact}");
    }

    #[test]
    fn what_has_no_root_costs_no_exact_trial() {
        assert_eq!(lagging(|x| 1e-5 * (x - 0.3)), (Aim::Nowhere, 0));
        let parabola = |x| 1e-5 * (x * x - 0.1 * x + 0.01);
        assert_eq!(lagging(parabola), (Aim::Nowhere, 0));
        assert_eq!(lagging(|x| 1e-14 * (x - 0.2)), (Aim::Nowhere, 0));
        let undefined = |x| if x == 0.0 { 1.0 } else { f64::NAN };
        assert_eq!(lagging(undefined), (Aim::Lost, 0));
    }
}
