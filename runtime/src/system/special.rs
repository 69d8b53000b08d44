//! The gradient at special points, where H is finite and the plain formula is not.

use super::field::Field;
use super::kernels::{Kernels, Time};
use super::model::Model;
use super::shape::Shape;
use crate::arithmetic::limit::{Formula, limit, mend, spoilt};
use crate::arithmetic::{CAREFUL_TERMS, Careful, Dual, Number};

/// A kernel with more operations than this gets a thread with a stack of its own.
const LONGEST_ON_ANY_STACK: usize = 200;
/// A debug build gives every temporary its own place on the stack.
const STACK_PER_OPERATION: usize = 16 * size_of::<Careful>();

impl<K: Kernels, P: Copy> Model<K, P> {
    /// Replaces what is not finite in a gradient by its limit. A block that is empty is left out. The gradient is that of H, or
    /// of the `POTENTIAL` of a gyroscopic system.
    #[inline(always)]
    pub(super) fn mend_gradient<T: Number<Parameter = P>, const POTENTIAL: bool>(
        &self,
        t: Time<T>,
        [p, q]: [&[T]; 2],
        [dp, dq]: [&mut [T]; 2],
    ) {
        let first = if q.is_empty() { p[0] } else { q[0] };
        if T::bits((spoilt(dp) | spoilt(dq)) & first.eq(first)) == 0 {
            return;
        }
        let has_positions = !q.is_empty();
        K::Shape::joined(self.space(), [p, q], [dp, dq], |z, gradient| {
            self.mend_whole::<T, POTENTIAL>(t, z, gradient, has_positions);
        });
    }

    /// The same for whole vectors. H itself can be checked only if the point `has_positions`.
    #[cold]
    #[inline(never)]
    pub(super) fn mend_whole<T: Number<Parameter = P>, const POTENTIAL: bool>(
        &self,
        t: Time<T>,
        z: &[T],
        gradient: &mut [T],
        has_positions: bool,
    ) {
        mend(z, gradient, &|lane, z| {
            let constants = self.constants.iter();
            let model = self.with(constants.map(|&c| T::parameter(c).slot(lane, 0)).collect());
            let t = t.map(|t| t.slot(lane, 0));
            if has_positions && !model.is_defined(t.now, z) {
                return Vec::new();
            }
            either_side(t, &|t| model.limit_of_gradient::<POTENTIAL>(t, z))
        });
    }
}

impl<K: Kernels> Model<K> {
    fn is_defined(&self, t: f64, z: &[Dual<f64>]) -> bool {
        let z: Vec<f64> = z.iter().map(|z| z.value).collect();
        self.energy(t, &z).is_finite()
    }

    fn limit_of_gradient<const POTENTIAL: bool>(
        &self,
        t: Time<f64>,
        z: &[Dual<f64>],
    ) -> Vec<Dual<f64>> {
        let (space, t) = (self.space(), t.map(Careful::from));
        let limits = || {
            let gradient = |z: &[_]| {
                let z: Vec<Careful> = z.iter().copied().map(Careful).collect();
                let mut gradient = z.clone();
                let ((p, q), (dp, dq)) = (space.split(&z), space.split_gradient_mut(&mut gradient));
                if POTENTIAL {
                    self.system.potential_slope(&self.constants, t, q, dq);
                } else {
                    (self.system).gradient::<_, true, true>(&self.constants, t, p, q, dp, dq);
                }
                gradient.into_iter().map(|x| x.0).collect()
            };
            careful_limit(&gradient, z)
        };
        with_stack(K::STRUCTURE.operations, &limits)
    }
}

/// Not generic, so that it is compiled once.
fn careful_limit(formula: &Formula<'_, CAREFUL_TERMS>, z: &[Dual<f64>]) -> Vec<Dual<f64>> {
    limit(formula, z, f64::INFINITY)
}

/// Runs a kernel of this many operations on a stack that holds it. Without a thread, there is no
/// result.
fn with_stack(operations: usize, kernel: &(dyn Fn() -> Vec<Dual<f64>> + Sync)) -> Vec<Dual<f64>> {
    if operations <= LONGEST_ON_ANY_STACK {
        return kernel();
    }
    let thread = std::thread::Builder::new().stack_size(operations * STACK_PER_OPERATION);
    std::thread::scope(|scope| thread.spawn_scoped(scope, kernel).ok()?.join().ok())
        .unwrap_or_default()
}

/// `limits` at `t`, or without its side if the branch that this has chosen does not reach so far.
pub fn either_side(t: Time<f64>, limits: &dyn Fn(Time<f64>) -> Vec<Dual<f64>>) -> Vec<Dual<f64>> {
    match limits(t) {
        found if t.side == t.now || found.iter().all(|x| (x.value + x.slope).is_finite()) => found,
        _ => limits(t.now.into()),
    }
}
