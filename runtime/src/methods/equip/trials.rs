//! Steps of Scheme I or III at trial values of λ.

use std::sync::Arc;

use super::Pending;
use super::quantity::Quantity;
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::methods::composition::{Shortcut, Substeps};
use crate::solvers::Iteration;
use crate::stepping::{Problem, Step};
use crate::system::spans::each;

/// A trial in each lane of `W`.
#[derive(Clone)]
pub struct Trials<W: Number> {
    pub substeps: Substeps<W>,
    quantity: Quantity<W>,
    /// The increment of the last trial, and the state that it led to.
    pub delta: Vec<W>,
    z: Vec<W>,
}

impl<W: Number> Trials<W> {
    /// Those of these `links`, which may be solved by a `shortcut`. They keep an `invariant`, or else the energy.
    pub fn new(
        problem: &Problem,
        links: &Arc<[Link]>,
        shortcut: Option<Box<dyn Shortcut<W>>>,
        invariant: Option<usize>,
    ) -> Self {
        let z = vec![W::from(0.0); problem.space.length()];
        Trials {
            substeps: Substeps::of_scheme_i(problem, links.clone()).with(shortcut),
            quantity: Quantity::new(problem, invariant),
            delta: z.clone(),
            z,
        }
    }

    /// The quantity after the pending step with ½ + m ± (λ − ½) in its substeps, where λ − ½ is `offset`.
    #[inline(always)]
    pub fn quantity(&mut self, pending: &mut Pending<W::Item>, [offset, m]: [W; 2]) -> W {
        let (z, delta, step) = (&mut self.z, &mut self.delta, &mut pending.step);
        let (start, carry, lambdas) = (
            step.z,
            &*step.delta,
            [W::from(0.5) + m + offset, W::from(0.5) + m - offset],
        );
        each!(z[i] = W::splat(start[i]));
        each!(delta[i] = W::splat(carry[i]));
        let trial = Step::new(step.time, z, delta, step.work);
        match pending.iteration {
            Iteration::FixedPoint => self.substeps.by_fixed_point(&lambdas, trial),
            Iteration::Newton => self.substeps.by_newton(&lambdas, trial),
        }
        let delta = &delta[..];
        each!(z[i] += delta[i]);
        self.quantity.at(step.time.end(), z)
    }
}
