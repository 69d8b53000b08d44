//! Steps of Scheme I or III at trial values of λ.

use std::sync::Arc;

use super::Pending;
use crate::arithmetic::Number;
use crate::coefficients::links::Link;
use crate::methods::composition::{Substeps, joint};
use crate::methods::scheme_i::{self, SchemeI};
use crate::solvers::{Grouping, Iteration};
use crate::stepping::{Problem, Step};
use crate::system::model::kernel;
use crate::system::shape::Vector;
use crate::system::{Hamiltonian, Kernels, Shape, spans};

/// A trial in each lane of `T`.
#[derive(Clone)]
pub struct Trials<K: Kernels, T: Number> {
    pub substeps: Substeps<T, SchemeI<K, T>>,
    /// The increment of the last trial, and the state that it led to.
    pub delta: Vector<K::Shape, T>,
    z: Vector<K::Shape, T>,
}

impl<K: Kernels, T: Number> Trials<K, T> {
    /// Their substeps are solved at once, in packs of type `W`, where that gains: unless the trials fill the lanes and
    /// H is not separable, as that takes twice the iterations.
    pub fn new<H, W: Number, G: Grouping<W, Start = T>>(
        problem: &Problem<'_, K, H>,
        links: &Arc<[Link]>,
    ) -> Self {
        let context = problem.context.exact();
        let z = K::Shape::filled(context.space, T::from(0.0));
        let joint = if const { W::QUICK_LANES && (G::TOGETHER > 1 || K::STRUCTURE.separable) } {
            joint::solver::<K, W, G>(problem.model::<W>(), links, context.options)
        } else {
            None
        };
        let substeps = scheme_i::substeps(problem, &context, links.clone()).with(joint);
        Trials {
            substeps,
            delta: z.clone(),
            z,
        }
    }

    /// The quantity after the pending step with these `parameters`: λ − ½ and m.
    #[inline(always)]
    pub fn quantity<H: Hamiltonian>(
        &mut self,
        pending: &mut Pending<K, H, T::Item>,
        parameters: [T; 2],
    ) -> T {
        kernel::<K, T, T>(
            #[inline(always)]
            || {
                self.take(&mut pending.step, pending.iteration, parameters);
                (pending.quantity).at(pending.step.time.end(), self.z.as_ref())
            },
        )
    }

    /// Takes the step with ½ + m ± (λ − ½) in its substeps, where λ − ½ is `offset`.
    #[inline(always)]
    fn take(&mut self, step: &mut Step<'_, T::Item>, iteration: Iteration, [offset, m]: [T; 2]) {
        let (mut z, mut delta) = (K::Shape::take(&mut self.z), K::Shape::take(&mut self.delta));
        spans::each::<K::Shape, T, _>(
            (
                step.z.len(),
                ((z.as_mut(), delta.as_mut()), (step.z, &*step.delta)),
            ),
            #[inline(always)]
            |(_, ((z, delta), (start, carry)))| {
                for (i, (z, delta)) in z.iter_mut().zip(delta).enumerate() {
                    (*z, *delta) = (T::splat(start[i]), T::splat(carry[i]));
                }
            },
        );
        let lambdas = [T::from(0.5) + m + offset, T::from(0.5) + m - offset];
        if iteration == Iteration::FixedPoint {
            let trial = Step::new(step.time, z.as_ref(), delta.as_mut(), step.work);
            self.substeps.by_fixed_point(lambdas, trial);
        } else {
            // A call gets the vectors at home, so that the other arm can keep its copies in registers.
            (self.z, self.delta) = (z, delta);
            let trial = Step::new(step.time, self.z.as_ref(), self.delta.as_mut(), step.work);
            self.substeps.by_newton(lambdas, trial);
            (z, delta) = (K::Shape::take(&mut self.z), K::Shape::take(&mut self.delta));
        }
        spans::update::<K::Shape, T>(
            z.as_mut(),
            delta.as_ref(),
            #[inline(always)]
            |z, delta| z + delta,
        );
        (self.z, self.delta) = (z, delta);
    }
}
