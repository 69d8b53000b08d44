//! Scheme I and its compositions as a family, with the parameters λ and m.
//!
//! A [`Survey`] takes the step at several λ. The step at a chosen λ starts from the survey's
//! solutions, interpolated, and so needs only an iteration or two.

use std::sync::Arc;

use super::survey::Survey;
use super::trials::Trials;
use super::{Family, Pending, Wish};
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::solvers::{
    Defect, Found, LambdaSolver, SURVEY_POINTS, TRIALS, Together, Tuning, interpolation_weights,
};
use crate::stepping::{Memory, Problem, Stepper};
use crate::system::model::outline;
use crate::system::{Hamiltonian, Kernels};

#[derive(Clone)]
struct Surveyed<K: Kernels, W: Number> {
    survey: Survey<K, W>,
    chosen: Trials<K, W::Item>,
    second_parameter: bool,
}

/// An EQUIP stepper on these substeps.
pub fn stepper<K: Kernels, H: Hamiltonian, W: Number>(
    problem: &Problem<'_, K, H>,
    links: Arc<[Link]>,
    wish: Wish,
) -> Box<dyn Stepper> {
    let chosen = Trials::new::<H, W, Together>(problem, &links);
    let family = Surveyed::<K, W> {
        survey: Survey::new(problem, &links, &chosen),
        chosen,
        // In a single substep the second parameter would be λ itself.
        second_parameter: links.len() > 1,
    };
    super::stepper(problem, Box::new(family), wish)
}

impl<K: Kernels, W: Number> Surveyed<K, W> {
    /// The quantity after the step with λ = ½ + `offset` and `m`, which lie at `x` in the last survey.
    #[inline(always)]
    fn choose<H: Hamiltonian>(
        &mut self,
        pending: &mut Pending<K, H, W::Item>,
        x: f64,
        [offset, m]: [W::Item; 2],
    ) -> W::Item {
        outline!(W, {
            let weights: W = interpolation_weights(x, m.plain());
            self.survey.interpolate(weights, &mut self.chosen);
            self.chosen.quantity(pending, [offset, m])
        })
    }
}

impl<K: Kernels, H: Hamiltonian, W: Number> Family<K, H, W::Item> for Surveyed<K, W> {
    fn tune(&mut self, solver: LambdaSolver, pending: &mut Pending<K, H, W::Item>) -> Tuning {
        let solver = solver.second_parameter(self.second_parameter);
        outline!(W::Item, solver.tune(&mut (self, pending)))
    }

    fn differentiate(&mut self, tuning: Tuning, pending: &mut Pending<K, H, W::Item>) {
        let (t, z) = (pending.step.time.t, pending.step.z);
        let before = pending.quantity.at(t, z).derivative();
        let tuned = usize::from(tuning.found == Found::SecondParameter);
        let mut change = |this: &mut Self, derivative: f64| {
            let mut parameters = [tuning.lambda - 0.5, tuning.second_parameter].map(W::Item::from);
            parameters[tuned] = parameters[tuned].with_derivative(derivative);
            this.choose(pending, 0.0, parameters).derivative() - before
        };
        // dE is linear in dλ, so two trials give ∂E/∂λ. The second is scaled to the tangent vector,
        // so that neither drowns the other. That of a parameter is zero until the end of the first step.
        let fixed = change(self, 0.0);
        let size = |part: fn(&W::Item) -> f64| {
            z.iter()
                .chain(Family::<K, H, _>::delta(self))
                .map(|z| part(z).abs())
                .sum::<f64>()
        };
        let probe =
            1e6 * size(Number::derivative) / size(Number::plain).max(f64::MIN_POSITIVE.sqrt());
        let moved = change(self, probe);
        let slope = (moved - fixed) / probe;
        change(self, if moved == fixed { 0.0 } else { -fixed / slope });
    }

    fn delta(&self) -> &[W::Item] {
        self.chosen.delta.as_ref()
    }

    fn forget(&mut self) {
        self.survey.forget();
    }

    fn remember(&mut self, memory: &mut Memory<'_>) {
        self.survey.remember(memory);
    }
}

/// E for the pending step.
impl<K: Kernels, H: Hamiltonian, W: Number> Defect
    for (&mut Surveyed<K, W>, &mut Pending<'_, K, H, W::Item>)
{
    #[inline(always)]
    fn survey(&mut self, reach: f64) -> [f64; SURVEY_POINTS] {
        let (Surveyed { survey, chosen, .. }, pending) = (&mut *self.0, &mut *self.1);
        // Only surveys of the full range continue one another.
        if reach != 1.0 {
            survey.forget();
        }
        let defects = outline!(W, {
            let parameters = [W::load(&TRIALS[0]) * reach.into(), W::load(&TRIALS[1])];
            survey.take(chosen, pending, parameters) - pending.target.into()
        });
        if reach != 1.0 {
            survey.forget();
        }
        std::array::from_fn(|lane| defects.slot(lane, 0))
    }

    #[inline(always)]
    fn at(&mut self, reach: f64, x: f64, shift: f64) -> f64 {
        let ((family, pending), parameters) = (self, [(reach * x).into(), shift.into()]);
        family.choose(pending, x, parameters).plain() - pending.target
    }
}
