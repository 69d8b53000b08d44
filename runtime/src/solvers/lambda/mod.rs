//! The search for the parameter at which a step keeps the energy.

mod search;

use self::search::LambdaSearch;
use super::aim::{Aim, Effort, aim};
use super::survey::{SURVEY_POINTS, Survey, TRIALS};

/// How often the range of λ is halved when the steps at its ends fail.
const MAX_HALVINGS: usize = 6;
/// A survey's defects may be off by this many tolerances, as its solves stop a little early.
const ROUGHNESS: f64 = 64.0;
/// Without a survey, a parameter may go this many times as far as expected, and no further than the second figure.
const LEEWAY: f64 = 1024.0;
const LARGEST_TILT: f64 = 0.25;
/// The share of that way that a first probe may go.
const LARGEST_PROBE: f64 = 0.125;
/// The largest size of the second parameter.
const LARGEST_SHIFT: f64 = 0.5;

/// How the parameter of an EQUIP step was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Found {
    /// At λ = ½ the defect was already at rounding level. With [`Equip::gauss`](crate::Equip::gauss) that includes the
    /// rounding of many steps, where no parameter has a hold on it.
    Unchanged,
    /// λ is the root nearest ½.
    Lambda,
    /// λ has no root, and the second parameter removed the defect.
    SecondParameter,
    /// Nothing removed the defect, and the step took the smallest that was found.
    Missed,
}

/// The parameters of one EQUIP step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// λ. For [`Equip::gauss`](crate::Equip::gauss) it is ½ + α.
    pub lambda: f64,
    /// The second parameter m: the two halves of each Scheme III stage use 1 − λ + m and λ + m.
    /// It is 0 unless λ = ½. For [`Equip::gauss`](crate::Equip::gauss) it is β.
    pub second_parameter: f64,
    /// The kept quantity after the step, minus its value at the start of the run.
    pub defect: f64,
    /// How the parameters were found.
    pub found: Found,
}

/// The defect E of a step, as a function of its parameters. A step that fails gives NaN.
pub trait Defect {
    /// E at each of the [`TRIALS`], with λ = ½ + `reach`·x.
    fn survey(&mut self, reach: f64) -> [f64; SURVEY_POINTS];
    /// E at λ = ½ + `reach`·`x` and m = `shift`, for the reach of the last survey.
    fn at(&mut self, reach: f64, x: f64, shift: f64) -> f64;
}

impl<F: FnMut(f64, f64) -> f64> Defect for F {
    fn survey(&mut self, reach: f64) -> [f64; SURVEY_POINTS] {
        std::array::from_fn(|k| self.at(reach, TRIALS[0][k], TRIALS[1][k]))
    }

    fn at(&mut self, reach: f64, x: f64, shift: f64) -> f64 {
        self(0.5 + reach * x, shift)
    }
}

/// The safeguarded solver behind [`Equip`](crate::Equip), for any defect E(λ, m).
///
/// It returns the root λ nearest ½ within |λ − ½| ≤ 1 at m = 0, or else a root |m| ≤ ½ at λ = ½, or else
/// the trial with the smallest defect. [`Found`] tells which. `docs/mathematics.md` in the repository
/// has the steps of the search, under "EQUIP".
///
/// ```
/// use hamiltonian_runtime::{Found, LambdaSolver};
///
/// let solver = LambdaSolver::new(1e-15);
/// let tuning = solver.solve(|lambda, _| (lambda - 0.7) * (lambda + 0.1));
/// assert!((tuning.lambda - 0.7).abs() < 1e-14);
///
/// let tuning = solver.solve(|lambda, m| 1e-3 * (1.0 + lambda * lambda) + m);
/// assert_eq!(tuning.found, Found::SecondParameter);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct LambdaSolver {
    tolerance: f64,
    second_parameter: bool,
}

impl LambdaSolver {
    /// A solver for which a defect of `tolerance` is rounding. It aims below that, and counts a miss
    /// only above twice that.
    pub fn new(tolerance: f64) -> LambdaSolver {
        LambdaSolver {
            tolerance,
            second_parameter: true,
        }
    }

    /// Whether the second parameter may be used. By default it may.
    #[must_use]
    pub fn second_parameter(self, allowed: bool) -> LambdaSolver {
        LambdaSolver {
            second_parameter: allowed,
            ..self
        }
    }

    /// Finds the parameters for `defect(λ, m)`, which returns NaN where it cannot be evaluated.
    ///
    /// The last call of `defect` is at the parameters returned. If E(½, 0) is not finite, the result
    /// is [`Found::Missed`] with that defect.
    pub fn solve(&self, mut defect: impl FnMut(f64, f64) -> f64) -> Tuning {
        self.tune(&mut defect)
    }

    /// Surveys E, and tries λ = ½ if that looks good, and else the nearest root of the interpolant. Only if neither is does it search.
    #[inline(always)]
    pub(crate) fn tune(&self, defect: &mut impl Defect) -> Tuning {
        let (reach, mut defects) = survey_within_reach(defect);
        let mut trial = |x: f64, shift: f64| defect.at(reach, x, shift);
        let mut last = None;
        if defects[0].is_nan() || defects[0].abs() <= ROUGHNESS * self.tolerance {
            defects[0] = trial(0.0, 0.0);
            let centre = *last.insert(Trial::centre(defects[0]));
            if centre.defect.is_nan() || centre.defect.abs() <= self.tolerance {
                return self.tuning(centre, reach);
            }
        }
        let survey = Survey::new(defects);
        let root = survey.nearest_root(0.25 * self.tolerance);
        let mut best = Trial::centre(defects[0]);
        if let Some(x) = root {
            best = *last.insert(Trial::of_lambda(x, trial(x, 0.0)));
        }
        if best.defect.abs() <= self.tolerance {
            return self.tuning(best, reach);
        }
        let mut search = LambdaSearch {
            solver: self,
            defect: &mut trial,
            best,
            last,
        };
        self.tuning(search.persist(&survey, root), reach)
    }

    /// The search without a survey, for a defect that is nearly linear. It is `centre` where both parameters are zero.
    /// `scales` are the sizes that their roots are expected to have, and 0 for one that is not to be tried.
    pub(crate) fn follow(
        &self,
        centre: f64,
        scales: [f64; 2],
        defect: &mut dyn FnMut([f64; 2]) -> f64,
    ) -> Tuning {
        let reach = scales.map(reach);
        let (best, unit) = (Trial::centre(centre), reach[1] / LARGEST_SHIFT);
        let mut search = LambdaSearch {
            solver: self,
            defect: &mut |x, shift| defect([reach[0] * x, unit * shift]),
            best,
            last: None,
        };
        let best = search.probe([scales[0] / reach[0], scales[1] / unit]);
        self.tuning(
            Trial {
                shift: unit * best.shift,
                ..best
            },
            reach[0],
        )
    }

    /// A shortcut for [`follow`](Self::follow), by forecasts. If it finds a root, that was its last trial, and an exact one.
    pub(crate) fn foresee(
        &self,
        centre: f64,
        scales: [f64; 2],
        defect: &mut dyn FnMut([f64; 2], Effort) -> f64,
    ) -> Option<Tuning> {
        for tuned in (0..2).filter(|&tuned| scales[tuned] > 0.0) {
            let parameters = |x: f64| if tuned == 0 { [x, 0.0] } else { [0.0, x] };
            let reach = reach(scales[tuned]);
            let probe = scales[tuned].min(LARGEST_PROBE * reach);
            let trial = &mut |x, effort| defect(parameters(x), effort);
            match aim(centre, [probe, reach], self.tolerance, trial) {
                Aim::Root(root) => {
                    let ([x, shift], defect) = (parameters(root.x), root.y);
                    return Some(self.tuning(Trial { x, shift, defect }, 1.0));
                }
                Aim::Nowhere => {}
                Aim::Lost => break,
            }
        }
        None
    }

    /// A step that is left at the centre.
    #[inline(always)]
    pub(crate) fn untuned(&self, defect: f64) -> Tuning {
        self.tuning(Trial::centre(defect), 1.0)
    }

    #[inline(always)]
    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    #[inline(always)]
    fn tuning(&self, Trial { x, shift, defect }: Trial, reach: f64) -> Tuning {
        let found = match (defect.abs() <= 2.0 * self.tolerance, x != 0.0, shift != 0.0) {
            (false, ..) => Found::Missed,
            (true, true, _) => Found::Lambda,
            (true, false, true) => Found::SecondParameter,
            (true, false, false) => Found::Unchanged,
        };
        Tuning {
            lambda: 0.5 + reach * x,
            second_parameter: shift,
            defect,
            found,
        }
    }
}

/// The reach of λ within which steps do not fail, and the defects of a survey there.
#[inline(always)]
fn survey_within_reach(defect: &mut impl Defect) -> (f64, [f64; SURVEY_POINTS]) {
    let (mut reach, mut defects) = (1.0, defect.survey(1.0));
    for _ in 0..MAX_HALVINGS {
        if defects.iter().sum::<f64>().is_finite() || !defects[0].is_finite() {
            break;
        }
        reach *= 0.5;
        defects = defect.survey(reach);
    }
    (reach, defects)
}

/// How far a parameter may go that is expected to be of this `scale`.
fn reach(scale: f64) -> f64 {
    (LEEWAY * scale).min(LARGEST_TILT)
}

#[derive(Clone, Copy, PartialEq)]
struct Trial {
    /// (λ − ½)/reach.
    x: f64,
    shift: f64,
    defect: f64,
}

impl Trial {
    #[inline(always)]
    fn centre(defect: f64) -> Trial {
        Trial::of_lambda(0.0, defect)
    }

    #[inline(always)]
    fn of_lambda(x: f64, defect: f64) -> Trial {
        Trial {
            x,
            shift: 0.0,
            defect,
        }
    }
}
