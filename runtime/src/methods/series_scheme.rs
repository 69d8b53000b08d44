//! Steppers for generating functions beyond K₁.
//!
//! A series knows its system only through a tape, so these steppers are compiled once, in this crate,
//! and cost the user's build nothing.

use super::chain::{self, Link};
use super::generator::{Generator, Setting};
use super::series::{Recording, Series, distinct_stages};
use crate::arithmetic::{Dual, Isa, Lanes, Number, Task};
use crate::solvers::jacobian::{Jacobian, Site};
use crate::stepping::{Setup, Stepper};

/// The scheme with S cut after K_`order`.
pub struct SeriesScheme<'a> {
    pub setup: &'a Setup,
    pub recording: Recording,
    pub order: usize,
    pub lambda: f64,
}

impl SeriesScheme<'_> {
    /// The stepper that evaluates S by `generator`.
    pub fn with<T: Number>(&self, generator: impl Generator<T>) -> Box<dyn Stepper> {
        let jacobian = || FromSeries::boxed(self.recording.clone(), self.order, self.lambda == 0.5);
        chain::stepper(self.setup, generator, Link::single(), self.lambda, jacobian)
    }

    /// The stepper that evaluates S by its series, for an orbit or also for a `tangent` vector.
    #[inline(never)]
    pub fn stepper(&self, tangent: bool) -> Box<dyn Stepper> {
        struct Job<'a>(&'a SeriesScheme<'a>, bool);

        impl Task for Job<'_> {
            type Output = Box<dyn Stepper>;

            fn run<I: Isa>(self) -> Box<dyn Stepper> {
                if self.1 {
                    self.0.packed::<Dual<Lanes<I>>>()
                } else {
                    self.0.packed::<Lanes<I>>()
                }
            }
        }

        self.setup.level.dispatch(Job(self, tangent))
    }

    fn packed<W: Number>(&self) -> Box<dyn Stepper> {
        let (recording, symmetric) = (self.recording.clone(), self.lambda == 0.5);
        // One stage needs no lanes, and they would take eight times the memory.
        if distinct_stages(self.order, symmetric) == 1 {
            return self.with(Series::<W::Item>::new(recording, self.order, symmetric));
        }
        self.with(Series::<W>::new(recording, self.order, symmetric))
    }
}

/// The exact Jacobian of a generating-function step, from the series in dual numbers. The Hessian of
/// H alone would do only for steps that are not stiff.
struct FromSeries {
    series: Series<Dual<f64>>,
    w: Vec<Dual<f64>>,
    d: Vec<Dual<f64>>,
}

impl FromSeries {
    fn boxed(recording: Recording, order: usize, symmetric: bool) -> Box<dyn Jacobian> {
        let vector = vec![Dual::from(0.0); 2 * recording.n()];
        Box::new(FromSeries {
            series: Series::new(recording, order, symmetric),
            w: vector.clone(),
            d: vector,
        })
    }
}

impl Jacobian for FromSeries {
    fn size(&self) -> (usize, usize) {
        (1, self.w.len())
    }

    fn linearise(&mut self, _: Site, points: &[f64]) {
        self.w
            .iter_mut()
            .zip(points)
            .for_each(|(w, &value)| w.value = value);
    }

    fn apply(&mut self, Site { t, h, lambda }: Site, _: &[f64], v: &[f64], out: &mut [f64]) {
        let n = self.series.n();
        for (i, (w, v)) in self.w.iter_mut().zip(v).enumerate() {
            w.slope = v * if i < n { lambda } else { 1.0 - lambda };
        }
        let setting = Setting {
            lambda: lambda.into(),
            t: (t + (1.0 - lambda) * h).into(),
            h,
        };
        let (dp, dq) = self.d.split_at_mut(n);
        self.series
            .evaluate::<true, true>(setting, &self.w[..n], &self.w[n..], dp, dq);
        out.iter_mut()
            .zip(&self.d)
            .for_each(|(out, d)| *out = d.slope);
    }
}
