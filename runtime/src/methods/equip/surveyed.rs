//! Scheme I and its compositions as a family, with the parameters λ and m.
//!
//! A [`Survey`] takes the step at several λ. The step at a chosen λ starts from the survey's
//! solutions, interpolated, and so needs only an iteration or two.

use std::sync::Arc;

use super::survey::{InTurn, Survey};
use super::trials::Trials;
use super::{Family, Goal, Pending};
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::methods::composition::joint;
use crate::solvers::{Apart, Defect, Found, LambdaSolver, SURVEY_POINTS, Together, Tuning};
use crate::stepping::{Memory, Problem, Stepper};
use crate::system::model::outline;

#[derive(Clone)]
struct Surveyed<T: Number> {
    survey: Box<dyn Survey<T>>,
    chosen: Trials<T>,
    second_parameter: bool,
}

/// An EQUIP stepper on these substeps, whose survey fills the lanes of `W`, or takes turns if that has only one.
/// The substeps of the chosen trial, and those of the survey, may be solved `jointly`.
pub fn stepper<W: Number>(
    problem: &Problem,
    links: &Arc<[Link]>,
    goal: Goal,
    jointly: [bool; 2],
) -> Box<dyn Stepper> {
    let (exact, mut single, mut side_by_side) = (&problem.exact(), None, None);
    if const { W::WIDTH > 1 } {
        single = jointly[0].then(|| joint::solver::<W, Together>(exact, links));
        side_by_side = jointly[1].then(|| joint::solver::<W, Apart>(exact, links));
    }
    let chosen = Trials::new(exact, links, single, goal.invariant);
    let survey: Box<dyn Survey<W::Item>> = match const { W::WIDTH > 1 } {
        true => Box::new(Trials::<W>::new(exact, links, side_by_side, goal.invariant)),
        false => Box::new(InTurn(vec![chosen.substeps.history.clone(); SURVEY_POINTS])),
    };
    // In a single substep the second parameter would be λ itself.
    let family = Surveyed {
        survey,
        chosen,
        second_parameter: links.len() > 1,
    };
    super::stepper(problem, Box::new(family), goal)
}

impl<T: Number<Item = T>> Surveyed<T> {
    /// The quantity after the step with λ = ½ + `offset` and `m`, which lie at `x` in the last survey.
    fn choose(&mut self, pending: &mut Pending<T>, x: f64, [offset, m]: [T; 2]) -> T {
        self.survey.interpolate(x, m.plain(), &mut self.chosen);
        outline!(T, self.chosen.quantity(pending, [offset, m]))
    }
}

impl<T: Number<Item = T>> Family<T> for Surveyed<T> {
    fn tune(&mut self, solver: LambdaSolver, pending: &mut Pending<T>) -> Tuning {
        let solver = solver.second_parameter(self.second_parameter);
        outline!(T, solver.tune(&mut (self, pending)))
    }

    fn differentiate(&mut self, tuning: Tuning, pending: &mut Pending<T>) {
        let (t, z) = (pending.step.time.t, pending.step.z);
        let before = pending.quantity.at(t, z).derivative();
        let tuned = usize::from(tuning.found == Found::SecondParameter);
        let mut change = |this: &mut Self, derivative: f64| {
            let mut parameters = [tuning.lambda - 0.5, tuning.second_parameter].map(T::from);
            parameters[tuned] = parameters[tuned].with_derivative(derivative);
            this.choose(pending, 0.0, parameters).derivative() - before
        };
        // dE is linear in dλ, so two trials give ∂E/∂λ. The second is scaled to the tangent vector,
        // so that neither drowns the other. That of a parameter is zero until the end of the first step.
        let fixed = change(self, 0.0);
        let size = |part: fn(&T) -> f64| {
            z.iter()
                .chain(self.delta())
                .map(|z| part(z).abs())
                .sum::<f64>()
        };
        let probe =
            1e6 * size(Number::derivative) / size(Number::plain).max(f64::MIN_POSITIVE.sqrt());
        let moved = change(self, probe);
        let slope = (moved - fixed) / probe;
        change(self, if moved == fixed { 0.0 } else { -fixed / slope });
    }

    fn delta(&self) -> &[T] {
        &self.chosen.delta
    }

    fn forget(&mut self) {
        self.survey.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.survey.remember(memory);
    }
}

/// E for the pending step.
impl<T: Number<Item = T>> Defect for (&mut Surveyed<T>, &mut Pending<'_, T>) {
    #[inline(always)]
    fn survey(&mut self, reach: f64) -> [f64; SURVEY_POINTS] {
        let (Surveyed { survey, chosen, .. }, pending) = (&mut *self.0, &mut *self.1);
        // Only surveys of the full range continue one another.
        if reach != 1.0 {
            survey.forget();
        }
        let quantities = survey.take(chosen, pending, reach);
        if reach != 1.0 {
            survey.forget();
        }
        quantities.map(|quantity| quantity - pending.target)
    }

    #[inline(always)]
    fn at(&mut self, reach: f64, x: f64, shift: f64) -> f64 {
        let ((family, pending), parameters) = (self, [(reach * x).into(), shift.into()]);
        family.choose(pending, x, parameters).plain() - pending.target
    }
}
