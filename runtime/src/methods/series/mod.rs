//! Generating functions of any order, from the [`recurrence`] for their terms.
//!
//! A series knows its system only through a [`Recording`]. Its step is solved as a [`correction`] to one of Gauss.

mod correction;
mod recurrence;
mod special;
mod weights;

use correction::Correction;
pub use correction::reference;
use dyn_clone::{DynClone, clone_trait_object};
use recurrence::{At, Recurrence};
pub use weights::distinct_stages;

use super::composition::{self, Substeps};
use super::generating::{Arguments, Blocks, Generator};
use crate::arithmetic::{Dual, Number};
use crate::coefficients::links::Link;
use crate::solvers::jacobian::{Jacobian, shares};
use crate::stepping::{Method, Problem, Stepper};
use crate::system::model::outline;
use crate::system::{Interval, Recording, Space, Time};

/// The stepper of `order` 2 or 3 that takes the system's own map.
pub fn closed_form<T: Number>(problem: &Problem, order: usize, lambda: f64) -> Box<dyn Stepper> {
    let (system, mut recording) = (problem.system(), None);
    let recorded = || Recording::flow(system, order);
    if T::LANES == 1 && system.structure().special_points {
        recording = Some(recorded());
    }
    let jacobian = || FromSeries::boxed(recording.clone().unwrap_or_else(recorded), order, lambda);
    let generator = Generator::<T>::ClosedForm(order, recording.clone());
    composition::stepper(
        problem,
        Substeps::new(problem, generator, Link::single(), &jacobian),
        lambda,
    )
}

/// The stepper of any `order`, whose series has its stages in packs of type `W`. `gauss` is the [`reference()`].
pub fn stepper<W: Number>(
    problem: &Problem,
    order: usize,
    lambda: f64,
    gauss: Box<dyn Method<W::Item>>,
) -> Box<dyn Stepper> {
    let recording = Recording::flow(problem.system(), order);
    let series = || Series::new::<W>(recording.clone(), order, lambda);
    let jacobian = || FromSeries::boxed(recording.clone(), order, lambda);
    let substeps = Substeps::new(
        problem,
        Generator::Series(series()),
        Link::single(),
        &jacobian,
    );
    let correction = Correction::new(gauss, series(), problem.options);
    composition::stepper(problem, substeps.with(Some(Box::new(correction))), lambda)
}

/// [`Recurrence::sum`], whatever its packs.
trait Sum<T>: FnMut(At<T>, Blocks<'_, T>) + DynClone + Send + Sync {}

impl<T, F: FnMut(At<T>, Blocks<'_, T>) + Clone + Send + Sync> Sum<T> for F {}

clone_trait_object!(<T> Sum<T>);

/// S as a series.
#[derive(Clone)]
pub struct Series<T> {
    recording: Recording,
    order: usize,
    sum: Box<dyn Sum<T>>,
}

impl<T: Number> Series<T> {
    /// The series with its stages in packs of type `W`.
    fn new<W: Number<Item = T>>(recording: Recording, order: usize, lambda: f64) -> Self
    where
        T: Number<Item = T>,
    {
        fn in_packs<W: Number>(
            recording: Recording,
            order: usize,
            lambda: f64,
        ) -> Box<dyn Sum<W::Item>> {
            let mut terms = Recurrence::<W>::new(recording, order, lambda);
            Box::new(move |at, blocks: Blocks<'_, W::Item>| outline!(W, terms.sum(at, blocks)))
        }

        // One stage needs no lanes, and they would take eight times the memory.
        let sum = match distinct_stages(order, lambda) {
            1 => in_packs::<W::Item>(recording.clone(), order, lambda),
            _ => in_packs::<W>(recording.clone(), order, lambda),
        };
        Series {
            recording,
            order,
            sum,
        }
    }

    /// Writes D.
    pub fn evaluate(&mut self, at: Arguments<T>, (w, [dp, dq]): Blocks<'_, T>) {
        let [now, side] = at.t;
        (self.sum)((at.h, Time { now, side }), (w, [dp, dq]));
        if self.recording.structure.special_points {
            self.recording.mend(self.order, at, (w, [dp, dq]));
        }
    }
}

/// The exact Jacobian of a generating-function step, from the series in dual numbers. The Hessian of
/// H alone would do only for steps that are not stiff.
#[derive(Clone)]
struct FromSeries {
    series: Series<Dual<f64>>,
    w: Vec<Dual<f64>>,
    d: Vec<Dual<f64>>,
    step: (Interval, f64),
}

impl FromSeries {
    fn boxed(recording: Recording, order: usize, lambda: f64) -> Box<dyn Jacobian> {
        let vector = vec![Dual::from(0.0); recording.space.length()];
        let series = Series::new::<Dual<f64>>(recording, order, lambda);
        Box::new(FromSeries {
            series,
            w: vector.clone(),
            d: vector,
            step: Default::default(),
        })
    }
}

impl Jacobian for FromSeries {
    fn size(&self) -> (usize, Space) {
        (1, self.series.recording.space)
    }

    fn linearise(&mut self, step: (Interval, f64), points: &[f64]) {
        self.step = step;
        (0..points.len()).for_each(|i| self.w[i].value = points[i]);
    }

    fn apply(&mut self, _: &[f64], v: &[f64], out: &mut [f64]) {
        let (space, (whole @ Interval { t, h }, lambda)) = (self.series.recording.space, self.step);
        for (block, share) in shares(space, lambda) {
            block.for_each(|i| self.w[i].slope = share * v[i]);
        }
        let Time { now, side } = whole.sided((t + (1.0 - lambda) * h).into());
        let blocks = (
            space.split(&self.w).into(),
            space.split_mut(&mut self.d).into(),
        );
        self.series.evaluate(
            Arguments {
                lambda: lambda.into(),
                h,
                t: [now, side],
            },
            blocks,
        );
        (0..out.len()).for_each(|i| out[i] = self.d[i].slope);
    }
}
