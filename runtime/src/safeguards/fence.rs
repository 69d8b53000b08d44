//! The check that a step has stayed where H is defined, for systems whose force would not show it,
//! and H for all the members of an ensemble at once.

use crate::arithmetic::{Number, Real};
use crate::system::model::kernel;
use crate::system::shape::Vector;
use crate::system::{Kernels, Model, Shape};

/// A quick test that sends a step to the guard, which then evaluates H.
pub trait Fence<T>: Clone + Send + Sync + 'static {
    /// The lanes in which H may not be defined at `z` + `delta`.
    fn crossed(&mut self, t: f64, z: &[T], delta: &[T]) -> u64;

    /// H at `z` + `delta` in several lanes, with NaN where that point is not finite.
    fn energies(&mut self, _t: f64, _z: &[T], _delta: &[T]) -> Option<T> {
        None
    }
}

/// The same answer for every step.
impl<T> Fence<T> for bool {
    #[inline(always)]
    fn crossed(&mut self, _: f64, _: &[T], _: &[T]) -> u64 {
        u64::from(*self)
    }
}

/// The test that the macro has emitted, if the system needs one.
#[derive(Clone)]
pub struct Domain<K: Kernels, T: Number>(Option<Probe<K, T>>);

/// A model, and room for the end of a step.
type Probe<K, T> = (
    Model<K, <T as Real>::Parameter>,
    Vector<<K as Kernels>::Shape, T>,
);

impl<K: Kernels, T: Number> Domain<K, T> {
    pub fn new(members: &[Model<K>]) -> Self {
        let end = || K::Shape::filled(members[0].space(), T::from(0.0));
        let is_needed = K::STRUCTURE.bounded || T::LANES > 1;
        Domain(is_needed.then(|| (Model::gather::<T>(members), end())))
    }
}

impl<K: Kernels, T: Number> Fence<T> for Domain<K, T> {
    #[inline(always)]
    fn crossed(&mut self, t: f64, z: &[T], delta: &[T]) -> u64 {
        if const { K::STRUCTURE.bounded }
            && let Some((model, end)) = &mut self.0
        {
            for (i, end) in end.as_mut().iter_mut().enumerate() {
                *end = z[i] + delta[i];
            }
            let (p, q) = model.space().split(end.as_ref());
            let outside = kernel::<K, T, T>(
                #[inline(always)]
                || model.system.outside(&model.constants, t.into(), p, q),
            );
            return T::bits(!outside.eq(0.0.into()));
        }
        0
    }

    #[inline(never)]
    fn energies(&mut self, t: f64, z: &[T], delta: &[T]) -> Option<T> {
        let (model, end) = self.0.as_mut()?;
        Some(T::vectorized(
            #[inline(always)]
            || {
                let mut zero = T::from(0.0);
                for (i, end) in end.as_mut().iter_mut().enumerate() {
                    *end = z[i] + delta[i];
                    zero = end.mul_add(0.0.into(), zero);
                }
                let (p, q) = model.space().split(end.as_ref());
                model.value(t.into(), p, q) + zero
            },
        ))
    }
}
