//! Symplectic and energy-preserving integrators from a Hamiltonian written as ordinary Rust.

// Each layer uses only those above it.
mod error;

mod arithmetic;
mod coefficients;

mod macros;
mod system;

mod solvers;

mod stepping;

mod methods;

mod schemes;

mod driver;

mod analysis;
mod output;

mod ensemble;

pub use analysis::{
    Choice, Derivatives, Event, Hessian, Hit, Solution, Term, integrate, symplecticity_defect,
};
pub use driver::{Integrator, Sample};
pub use ensemble::{Ensemble, Outcome, Status};
pub use error::Error;
pub use nalgebra;
#[cfg(feature = "csv")]
pub use output::csv::write_csv;
#[cfg(feature = "npy")]
pub use output::npy::write_npy;
#[cfg(feature = "plot")]
pub use output::plot::{Axis, Plot};
pub use schemes::{
    Avf, Composition, Equip, Gauss, Generating, Scheme, Splitting, scheme_i, scheme_ii, scheme_iii,
    scheme_iv, scheme_v,
};
pub use solvers::implicit::Solver;
pub use solvers::lambda::{Found, LambdaSolver, Tuning};
pub use solvers::statistics::Statistics;
pub use stepping::Options;
pub use system::{Coordinates, Hamiltonian, State, TimeScale};

/// What most programs need: `use hamiltonian_runtime::prelude::*;`.
pub mod prelude {
    pub use nalgebra::{Vector2, Vector3};

    #[cfg(feature = "csv")]
    pub use crate::write_csv;
    #[cfg(feature = "npy")]
    pub use crate::write_npy;
    pub use crate::{
        Avf, Composition, Coordinates, Derivatives, Ensemble, Equip, Error, Event, Found, Gauss,
        Generating, Hamiltonian, Integrator, Options, Sample, Scheme, Solver, Splitting, State,
        Status, hamiltonian, integrate, scheme_i, scheme_ii, scheme_iii, scheme_iv, scheme_v,
        symplecticity_defect,
    };
    #[cfg(feature = "plot")]
    pub use crate::{Axis, Plot};
}

/// What generated code calls. Not part of the public interface: it changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use hamiltonian_macro::*;

    pub use crate::arithmetic::*;
    pub use crate::system::kernels::*;
    pub use crate::system::shape::{Large, Shape, Small};
    pub use crate::system::support::*;
}
