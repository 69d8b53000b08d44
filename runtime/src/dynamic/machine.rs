//! What a front end needs to give a system machine code, as the Python package does. It changes without notice.

use std::sync::Arc;

use super::Bound;
pub use super::source::Instance;
use crate::arithmetic::{Kind, Real, Sharp};
use crate::error::Error;
pub use crate::system::general::{leaps as general_leaps, row_mut, run as general_run};
pub use crate::system::special::mend;
pub use crate::system::{Bare, Compiled, Inputs, Kernel, Lease, Source, System};
use crate::system::{Coordinates, State};

/// A maker of kernels.
pub trait MachineCode: Send + Sync {
    /// Those of a `system` in this `kind` of number, for `n` numbers in q. The interpreter stands in if there are none.
    fn kernels(&self, system: &Instance, kind: Kind, n: usize) -> Option<Arc<dyn Compiled>>;
}

/// Whether the argument of a sharp function leaps from `a` to `b`.
pub fn leaps<T: Real>(sharp: Sharp, a: T, b: T) -> T::Mask {
    crate::arithmetic::leaps(sharp, a, b)
}

/// The plain value behind a `system`, for states of the size of `state`.
pub fn system<C: Coordinates>(system: &Bound<C>, state: &State<C>) -> Result<Arc<System>, Error> {
    System::fitting(Arc::new(Instance::of(system)), state.point())
}
