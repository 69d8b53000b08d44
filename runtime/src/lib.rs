//! Symplectic and energy-preserving integrators from a Hamiltonian written as ordinary Rust.

mod arithmetic;
mod coefficients;
mod macros;
mod system;

pub use nalgebra;
pub use system::{Coordinates, Hamiltonian, State, TimeScale};

/// What generated code calls. Not part of the public interface: it changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::arithmetic::*;
    pub use crate::system::kernels::*;
    pub use crate::system::support::*;
    pub use hamiltonian_macro::*;
    pub use crate::system::shape::{Large, Shape, Small};
}
