//! The quantity that an EQUIP scheme keeps.

use crate::arithmetic::{Number, Real};
use crate::stepping::Problem;
use crate::system::Hamiltonian;
use crate::system::kernels::Kernels;
use crate::system::model::Model;

/// The energy of `K`, or an invariant of the user's system `H`.
pub struct Quantity<K, H, P> {
    model: Model<K, P>,
    physical: Model<H, P>,
    invariant: Option<usize>,
}

impl<K: Kernels, H: Hamiltonian, P> Quantity<K, H, P> {
    pub fn new<T: Number<Parameter = P>>(
        problem: &Problem<'_, K, H>,
        invariant: Option<usize>,
    ) -> Self {
        Quantity {
            model: problem.model::<T>(),
            physical: Model::gather::<T>(std::slice::from_ref(problem.physical)),
            invariant,
        }
    }

    /// The degrees of freedom of `K`.
    #[inline(always)]
    pub fn n(&self) -> usize {
        self.model.n()
    }

    #[inline(always)]
    pub fn at<T: Real<Parameter = P>>(&self, t: f64, z: &[T]) -> T {
        let (p, q) = z.split_at(self.n());
        match self.invariant {
            Some(index) if const { !H::INVARIANTS.is_empty() } => {
                // With variable steps, the time is the last coordinate.
                let (n, physical) = (self.physical.n(), &self.physical);
                let t = if n < q.len() { q[n] } else { t.into() };
                physical
                    .system
                    .invariant(index, &physical.constants, t, &p[..n], &q[..n])
            }
            _ => self
                .model
                .system
                .value(&self.model.constants, t.into(), p, q),
        }
    }
}
