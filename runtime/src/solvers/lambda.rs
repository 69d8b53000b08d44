//! The search for the parameter at which a step keeps the energy.

use super::aim::{Aim, Effort, aim};
use super::root::{Bracket, Point, crosses};
use super::survey::{PROBE, SURVEY_POINTS, Survey, TRIALS};

/// How often the range of λ is halved when the steps at its ends fail.
const MAX_HALVINGS: usize = 6;
/// The trials that a secant iteration gets before it counts as lost.
const SECANT_TRIALS: usize = 8;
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

    #[inline(always)]
    pub(crate) fn tune(&self, defect: &mut impl Defect) -> Tuning {
        let mut reach = 1.0;
        let mut defects = defect.survey(reach);
        for _ in 0..MAX_HALVINGS {
            if defects.iter().sum::<f64>().is_finite() || !defects[0].is_finite() {
                break;
            }
            reach *= 0.5;
            defects = defect.survey(reach);
        }
        let mut last = None;
        if defects[0].is_nan() || defects[0].abs() <= ROUGHNESS * self.tolerance {
            defects[0] = defect.at(reach, 0.0, 0.0);
            let centre = *last.insert(Trial::centre(defects[0]));
            if centre.defect.is_nan() || centre.defect.abs() <= self.tolerance {
                return self.tuning(centre, reach);
            }
        }
        let survey = Survey::new(defects);
        let root = survey.nearest_root(0.25 * self.tolerance);
        let mut first = Trial::centre(defects[0]);
        if let Some(x) = root {
            first = *last.insert(Trial {
                x,
                shift: 0.0,
                defect: defect.at(reach, x, 0.0),
            });
        }
        if first.defect.abs() <= self.tolerance {
            return self.tuning(first, reach);
        }
        let best = LambdaSearch {
            solver: self,
            defect: &mut |x, shift| defect.at(reach, x, shift),
            best: first,
            last,
        }
        .persist(&survey, root);
        self.tuning(best, reach)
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
        Trial {
            x: 0.0,
            shift: 0.0,
            defect,
        }
    }
}

/// The trials of one step.
struct LambdaSearch<'a> {
    solver: &'a LambdaSolver,
    /// E at x and the second parameter.
    defect: &'a mut dyn FnMut(f64, f64) -> f64,
    best: Trial,
    last: Option<Trial>,
}

impl LambdaSearch<'_> {
    /// Goes on when the model's root is not good enough, or when it has none.
    fn persist(&mut self, survey: &Survey, root: Option<f64>) -> Trial {
        let (centre, first) = (survey.defects[0], self.best);
        if first.defect.is_nan() || centre.abs() < first.defect.abs() {
            self.best = Trial::centre(centre);
        }
        if let Some(x) = root {
            self.secant(Point { x, y: first.defect }, survey.slope(x), false);
        }
        if let Some(bracket) = survey.bracket(first.x) {
            self.enclose(bracket, false);
        }
        if self.solver.second_parameter {
            let slope = (survey.defects[SURVEY_POINTS - 1] - centre) / PROBE;
            self.secant(Point { x: 0.0, y: centre }, slope, true);
        }
        if !self.solved() && centre.is_finite() {
            self.try_at(survey.lowest(), false);
        }
        self.settle()
    }

    /// Secant steps from a probe of each parameter in turn. Without a root it stays at the centre, as the slope is then too
    /// small for the parameter to do much good.
    fn probe(&mut self, probes: [f64; 2]) -> Trial {
        let centre = self.best;
        for (second, probe) in [false, true].into_iter().zip(probes) {
            if !self.solved() && probe > 0.0 {
                let (best, probe) = (self.best, self.try_at(probe.min(LARGEST_PROBE), second));
                let (start, change) = (
                    Point {
                        x: 0.0,
                        y: centre.defect,
                    },
                    probe.y - centre.defect,
                );
                // A slope that is only noise could lead to a trial that is far off, and passes by luck.
                if change.abs() > 2.0 * self.solver.tolerance {
                    self.secant(start, change / probe.x, second);
                } else {
                    self.best = best;
                }
            }
        }
        if self.best.defect.abs() > 2.0 * self.solver.tolerance {
            self.best = centre;
        }
        self.settle()
    }

    /// Makes the best trial the last.
    fn settle(&mut self) -> Trial {
        if self.last != Some(self.best) {
            self.best.defect = (self.defect)(self.best.x, self.best.shift);
        }
        self.best
    }

    fn solved(&self) -> bool {
        self.best.defect.abs() <= self.solver.tolerance
    }

    /// E at x, or at the second parameter `value` if `second`.
    fn try_at(&mut self, value: f64, second: bool) -> Point {
        let (x, shift) = if second { (0.0, value) } else { (value, 0.0) };
        let trial = Trial {
            x,
            shift,
            defect: (self.defect)(x, shift),
        };
        if trial.defect.abs() < self.best.defect.abs() {
            self.best = trial;
        }
        self.last = Some(trial);
        Point {
            x: value,
            y: trial.defect,
        }
    }

    /// Secant steps from `point`, for as long as they stay in range and gain.
    fn secant(&mut self, mut point: Point, mut slope: f64, second: bool) {
        let range = if second { LARGEST_SHIFT } else { 1.0 };
        for _ in 0..SECANT_TRIALS {
            let x = point.x - point.y / slope;
            if self.solved() || x.is_nan() || x.abs() > range {
                return;
            }
            let next = self.try_at(x, second);
            if crosses(point.y, next.y) {
                return self.enclose(Bracket::new(point, next), second);
            }
            slope = (next.y - point.y) / (next.x - point.x);
            point = next;
        }
    }

    fn enclose(&mut self, mut bracket: Bracket, second: bool) {
        let resolution = 1e-14 * (bracket.far.x - bracket.near.x).abs();
        while let Some(x) = bracket.proposal(resolution).filter(|_| !self.solved()) {
            let point = self.try_at(x, second);
            if point.y.is_nan() {
                return;
            }
            bracket.narrow(point);
        }
    }
}
