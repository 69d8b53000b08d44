//! Secant steps and brackets, for a step whose first trial has not kept the energy.

use super::{LARGEST_PROBE, LARGEST_SHIFT, LambdaSolver, Trial};
use crate::solvers::root::{Bracket, Point, crosses};
use crate::solvers::survey::{PROBE, SURVEY_POINTS, Survey};

/// The trials that a secant iteration gets before it counts as lost.
const SECANT_TRIALS: usize = 8;

/// The trials of one step.
pub(super) struct LambdaSearch<'a> {
    pub(super) solver: &'a LambdaSolver,
    /// E at x and the second parameter.
    pub(super) defect: &'a mut dyn FnMut(f64, f64) -> f64,
    pub(super) best: Trial,
    pub(super) last: Option<Trial>,
}

impl LambdaSearch<'_> {
    /// Goes on when the model's root is not good enough, or when it has none.
    pub(super) fn persist(&mut self, survey: &Survey, root: Option<f64>) -> Trial {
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
    pub(super) fn probe(&mut self, probes: [f64; 2]) -> Trial {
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
