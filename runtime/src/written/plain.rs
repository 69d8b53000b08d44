//! The macro's kernels in plain `f64`: those of steps, and all that is asked only at single points.

use super::pointwise::{Pointwise, negate};
use crate::arithmetic::{Kind, Number, Rounded};
use crate::system::{Compiled, Inputs, Kernel, Kernels};

pub struct Plain<K>(pub Pointwise<K, f64>);

impl<K: Kernels> Compiled for Plain<K> {
    fn kind(&self) -> Kind {
        f64::KIND
    }

    fn run(&self, kernel: Kernel, inputs: &Inputs<'_>, first: &mut [f64], second: &mut [f64]) {
        let (system, &Inputs { c, p, q, v, .. }) = (&*self.0.0, inputs);
        let t = inputs.t.first().copied().unwrap_or_default();
        match kernel {
            Kernel::Energy => first[0] = system.value(c, t, p, q),
            Kernel::Invariant(index) => first[0] = system.invariant(c, t, p, q, index),
            Kernel::Flow if const { K::STRUCTURE.splits() } => {
                self.0.run(Kernel::Velocity, inputs, second, &mut []);
                self.0.run(Kernel::Slope, inputs, first, &mut []);
                negate(first);
            }
            Kernel::Slope if const { K::STRUCTURE.poisson } => {
                system.potential_slope(c, t, q, first);
                crate::system::special::mend(f64::KIND, kernel, inputs, first, second);
            }
            Kernel::HessianProduct if const { K::HAS_PRODUCT } => {
                let (vp, vq) = v.split_at(p.len());
                system.hessian_product(c, t, p, q, vp, vq, first, second);
            }
            Kernel::Hessian if const { K::STRUCTURE.closed_forms } => {
                let m = 2 * q.len();
                system.hessian_entries(c, t, p, q, |i, j, value| {
                    (first[i * m + j], first[j * m + i]) = (value, value)
                });
            }
            Kernel::ConstraintValues if const { K::STRUCTURE.constrained } => {
                system.constraint_values(c, q, |k, _, g| first[k] = g)
            }
            Kernel::ConstraintSlopes if const { K::STRUCTURE.constrained } => {
                let mut terms = first.iter_mut();
                system.constraint_slopes(c, q, |_, i, term| {
                    if i < q.len()
                        && let Some(out) = terms.next()
                    {
                        *out = term;
                    }
                });
            }
            _ => self.0.run(kernel, inputs, first, second),
        }
    }

    fn rounded_energy(
        &self,
        c: &[Rounded],
        t: Rounded,
        [p, q]: [&[Rounded]; 2],
    ) -> Option<Rounded> {
        Some(self.0.0.value(c, t, p, q))
    }
}
