//! Generating functions of any order, from the [`recurrence`] for their terms.
//!
//! A series knows its system only through a [`Recording`], so these steppers are compiled once, in this
//! crate, and cost the user's build only the Gauss step that their [`correction`] starts from.

mod correction;
mod recurrence;
mod special;

use std::any::Any;

pub use correction::reference;
use correction::{Correction, Reference};
use dyn_clone::{DynClone, clone_trait_object};
use recurrence::{At, Recurrence, distinct_stages};

use super::composition::{self, Shortcut, Substeps};
use super::generating::{Arguments, Blocks, Generator};
use crate::arithmetic::{Dual, Isa, Lanes, Number, Task};
use crate::coefficients::links::Link;
use crate::safeguards::Fence;
use crate::solvers::jacobian::{Jacobian, shares};
use crate::stepping::{Context, Stepper};
use crate::system::model::outline;
use crate::system::shape::Large;
use crate::system::{Interval, Recording, Space};

/// The scheme with S cut after K_`order`.
pub struct SeriesScheme<'a> {
    pub context: &'a Context,
    pub recording: Recording,
    pub order: usize,
    pub lambda: f64,
}

impl SeriesScheme<'_> {
    /// The stepper that evaluates S by `generator`.
    pub fn with<T: Number>(
        &self,
        generator: impl Generator<T>,
        shortcut: Option<Box<dyn Shortcut<T>>>,
        fence: impl Fence<T>,
    ) -> Box<dyn Stepper> {
        let substeps = Substeps::new(self.context, generator, Link::single(), || self.jacobian());
        composition::stepper(self.context, substeps.with(shortcut), self.lambda, fence)
    }

    /// The stepper that evaluates S by its series, for an orbit or also for a `tangent` vector. `gauss` holds the
    /// [`reference`] for the same numbers.
    #[inline(never)]
    pub fn stepper(&self, tangent: bool, gauss: Box<dyn Any>) -> Box<dyn Stepper> {
        struct Job<'a>(&'a SeriesScheme<'a>, bool, Box<dyn Any>);

        impl Task for Job<'_> {
            type Output = Box<dyn Stepper>;

            fn run<I: Isa>(self) -> Box<dyn Stepper> {
                match self.1 {
                    true => self.0.corrected::<Dual<Lanes<I>>>(self.2),
                    false => self.0.corrected::<Lanes<I>>(self.2),
                }
            }
        }

        self.context.level.dispatch(Job(self, tangent, gauss))
    }

    fn corrected<W: Number>(&self, gauss: Box<dyn Any>) -> Box<dyn Stepper> {
        let gauss: Box<dyn Reference<W::Item>> = *gauss.downcast().expect("the same numbers");
        let correction = Correction::new(gauss, self.series::<W>(), self.context.options);
        // Beside a series, H itself is cheap enough to evaluate after every step.
        let fence = self.recording.structure.bounded;
        self.with(self.series::<W>(), Some(Box::new(correction)), fence)
    }

    /// The series with its stages in packs of type `W`.
    fn series<W: Number>(&self) -> Series<W::Item> {
        let (order, lambda) = (self.order, self.lambda);
        // One stage needs no lanes, and they would take eight times the memory.
        if W::WIDTH > 1 && distinct_stages(order, lambda) == 1 {
            return self.series::<W::Item>();
        }
        let mut terms = Recurrence::<W>::new(self.recording.clone(), order, lambda);
        Series {
            recording: self.recording.clone(),
            order,
            sum: Box::new(move |at, blocks: Blocks<'_, W::Item>| {
                outline!(W, terms.sum(at, blocks))
            }),
        }
    }

    fn jacobian(&self) -> Box<dyn Jacobian> {
        let vector = vec![Dual::from(0.0); self.recording.space.length()];
        Box::new(FromSeries {
            series: self.series::<Dual<f64>>(),
            w: vector.clone(),
            d: vector,
            step: Default::default(),
        })
    }
}

/// [`Recurrence::sum`], whatever its packs.
trait Sum<T>: FnMut(At<T>, Blocks<'_, T>) + DynClone + Send + Sync {}

impl<T, F: FnMut(At<T>, Blocks<'_, T>) + Clone + Send + Sync> Sum<T> for F {}

clone_trait_object!(<T> Sum<T>);

/// S as a series.
#[derive(Clone)]
struct Series<T> {
    recording: Recording,
    order: usize,
    sum: Box<dyn Sum<T>>,
}

impl<T: Number> Generator<T> for Series<T> {
    type Shape = Large;

    fn space(&self) -> Space {
        self.recording.space
    }

    #[inline(always)]
    fn evaluate<const P: bool, const Q: bool>(&mut self, at: Arguments<T>, blocks: Blocks<'_, T>) {
        let (w, [dp, dq]) = blocks;
        (self.sum)((at.h, at.whole.sided(at.t)), (w, [dp, dq]));
        if self.recording.structure.special_points {
            (self.recording).mend::<Large, T>(self.space(), self.order, at, (w, [dp, dq]));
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

impl Jacobian for FromSeries {
    fn size(&self) -> (usize, Space) {
        (1, self.series.space())
    }

    fn linearise(&mut self, step: (Interval, f64), points: &[f64]) {
        self.step = step;
        (0..points.len()).for_each(|i| self.w[i].value = points[i]);
    }

    fn apply(&mut self, _: &[f64], v: &[f64], out: &mut [f64]) {
        let (space, (whole @ Interval { t, h }, lambda)) = (self.series.space(), self.step);
        for (block, share) in shares(space, lambda) {
            block.for_each(|i| self.w[i].slope = share * v[i]);
        }
        let (t, lambda) = ((t + (1.0 - lambda) * h).into(), lambda.into());
        let blocks = (
            space.split(&self.w).into(),
            space.split_mut(&mut self.d).into(),
        );
        (self.series).evaluate::<true, true>(
            Arguments {
                lambda,
                h,
                t,
                whole,
            },
            blocks,
        );
        (0..out.len()).for_each(|i| out[i] = self.d[i].slope);
    }
}
