//! Scheme I: S = K₁h = H(u, v)·h, so that D = h·(−H_v, H_u).

use std::sync::Arc;

use super::composition::{Shortcut, Substeps};
use super::generating::{Arguments, Blocks, Generator};
use super::{composition, splitting};
use crate::arithmetic::Number;
use crate::coefficients::links::{self, Link};
use crate::safeguards::Domain;
use crate::stepping::{Context, Problem, Stepper};
use crate::system::{Kernels, Model, Space};

#[derive(Clone)]
pub struct SchemeI<K, W: Number>(pub Model<K, W::Parameter>);

impl<K: Kernels, W: Number> Generator<W> for SchemeI<K, W> {
    type Shape = K::Shape;
    const UNSCALED: bool = true;
    const SEPARABLE: bool = K::STRUCTURE.separable;

    #[inline(always)]
    fn space(&self) -> Space {
        self.0.space()
    }

    #[inline(always)]
    fn evaluate<const P: bool, const Q: bool>(&mut self, at: Arguments<W>, blocks: Blocks<'_, W>) {
        let (t, ([u, v], [h_v, h_u])) = (self.0.time(at.whole, at.t), blocks);
        self.0.gradient::<W, Q, P>(t, u, v, h_u, h_v);
    }
}

/// These substeps of Scheme I, in each lane of `T`.
pub fn substeps<K: Kernels, H, T: Number>(
    problem: &Problem<'_, K, H>,
    context: &Context,
    links: Arc<[Link]>,
) -> Substeps<T, SchemeI<K, T>> {
    let generator = SchemeI(problem.model::<T>());
    Substeps::new(context, generator, links, || context.jacobian(None))
}

/// A stepper for these substeps of Scheme I, explicit where it can be.
pub fn stepper<K: Kernels, H, T: Number>(
    problem: &Problem<'_, K, H>,
    links: Arc<[Link]>,
    lambda: f64,
    shortcut: impl FnOnce(&[Link]) -> Option<Box<dyn Shortcut<T>>>,
) -> Box<dyn Stepper> {
    if const { K::STRUCTURE.separable }
        && let Some(explicit) = links::explicit(&links, lambda)
    {
        return splitting::stepper::<K, H, T>(problem, &explicit);
    }
    let shortcut = shortcut(&links);
    let substeps = substeps(problem, &problem.context, links).with(shortcut);
    composition::stepper(
        &problem.context,
        substeps,
        lambda,
        Domain::new(problem.members),
    )
}
