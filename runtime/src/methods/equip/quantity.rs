//! The quantity that an EQUIP scheme keeps.

use crate::arithmetic::{Number, Real};
use crate::stepping::Problem;
use crate::system::{Hamiltonian, Kernels, Model, Space, may_have_strips};

/// The energy of `K`, or an invariant of the user's system `H`.
#[derive(Clone)]
pub struct Quantity<K, H, P> {
    model: Model<K, P>,
    physical: Model<H, P>,
    invariant: Option<usize>,
    start_time: f64,
}

impl<K: Kernels, H: Hamiltonian, P: Copy> Quantity<K, H, P> {
    pub fn new<T: Number<Parameter = P>>(
        problem: &Problem<'_, K, H>,
        invariant: Option<usize>,
    ) -> Self {
        Quantity {
            model: problem.model::<T>(),
            physical: Model::gather::<T>(std::slice::from_ref(problem.physical)),
            invariant,
            start_time: problem.context.options.start_time,
        }
    }

    #[inline(always)]
    pub fn space(&self) -> Space {
        self.model.space()
    }

    #[inline(always)]
    pub fn is_energy(&self) -> bool {
        self.invariant.is_none()
    }

    #[inline(always)]
    pub fn at<T: Number<Parameter = P>>(&self, t: f64, z: &[T]) -> T {
        if const { may_have_strips::<K, T>() } && self.is_energy() {
            let (p, q) = self.space().split(z);
            return self.model.value(t.into(), p, q);
        }
        self.as_written(t, z)
    }

    /// The same in any arithmetic, one operation after another.
    #[inline(always)]
    pub fn as_written<T: Real<Parameter = P>>(&self, t: f64, z: &[T]) -> T {
        let (model, physical, space) = (&self.model, &self.physical, self.model.space());
        if const { !H::INVARIANTS.is_empty() }
            && let Some(index) = self.invariant
        {
            let t = match space.clock() {
                Some(clock) => T::from(self.start_time) + z[clock],
                None => t.into(),
            };
            let (p, q) = space.physical(z);
            return physical
                .system
                .invariant(index, &physical.constants, t, p, q);
        }
        let (p, q) = space.split(z);
        model.system.value(&model.constants, t.into(), p, q)
    }
}
