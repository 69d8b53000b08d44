//! Symplectic and energy-preserving integrators from a Hamiltonian written as ordinary Rust.
//!
//! Write H(p, q) inside [`hamiltonian!`], which differentiates it. An [`Integrator`] then chooses its own
//! steps, or takes a fixed one with a [`Scheme`] of your choice.
//!
//! ```
//! use hamiltonian_runtime::prelude::*;
//!
//! let g: f64 = 9.81;
//! let pendulum = hamiltonian!(|p: f64, q: f64| 0.5 * p * p - g * q.cos());
//! let mut run = Integrator::adaptive(pendulum, State { p: 0.0, q: 1.0 })?;
//! run.advance_to(100.0)?;
//! assert!(run.energy_error().abs() < 1e-13);
//! # Ok::<(), Error>(())
//! ```
//!
//! Build with `--release`: a debug build gives the same results some hundred times more slowly.
//!
//! | To | Use |
//! |---|---|
//! | follow an orbit to rounding, with no step to choose | [`Integrator::adaptive`] |
//! | have a scheme and a fixed step chosen for you | [`integrate`] |
//! | pick a scheme for [`Integrator::new`] | [`Gauss`] for any H, [`Splitting`] for T(p) + V(q, t), [`Equip`] to keep the energy; also [`Generating`], [`Composition`] and [`Avf`] |
//! | keep rods and bonds rigid | [`Rattle`], [`State::projected`], [`Integrator::constraint_forces`] |
//! | follow spins, rigid bodies and guiding centres, or any ż = f(z, t) | [`PoissonState`] |
//! | add drag or a heat bath, or integrate along the orbit | `#[force]`, [`Integrator::work`], [`Langevin`], [`Integrator::integral`] |
//! | get output along the way | [`Integrator::sample_at`], [`Integrator::sample_every`] |
//! | find events and sections | [`Event`], [`Integrator::events`], [`Integrator::section`] |
//! | change a run on the way | [`Integrator::set_state`], [`Event::then`] |
//! | measure chaos and stability | [`Integrator::megno`], [`Integrator::lyapunov_spectrum`], [`Integrator::tangent_map`] |
//! | fit parameters | [`Integrator::derivatives_at`], [`Integrator::sensitivity`] |
//! | keep the structure of eccentric orbits at a coarse step | [`Integrator::with_variable_steps`] |
//! | run many starts or parameter sets | [`Ensemble`] |
//! | start from ready planets and galaxies | [`models`], [`Elements`] |
//! | sum short-range forces in O(N) | [`Cutoff`] |
//! | use error, gamma, Bessel and elliptic functions in H | [`special`] |
//! | use tabulated data or a field map in H | [`Table`] |
//! | see how a run is computed, and why | [`Integrator::plan`] |
//! | call the derivatives yourself | [`Derivatives`] |
//!
//! # Features
//!
//! None is on by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `plot` | `Plot`: SVG plots |
//! | `csv`, `npy` | `write_csv`, `write_npy`, `Ensemble::write_npy` |
//! | `checkpoint` | `Integrator::save_checkpoint` and `load_checkpoint`, `Ensemble::journal` |
//! | `progress` | `Integrator::advance_with_progress`, `Ensemble::with_progress` |
//! | `threads` | ensembles and large systems on all cores |
//! | `compiler` | `dynamic`: systems that are made at run time |
//! | `mpi` | `Mpi`: ensembles on a cluster. It needs an MPI library and libclang to build. |
//!
//! # Limits
//!
//! What is beyond these is refused at once.
//!
//! | What | Limit |
//! |---|---|
//! | fixed steps, or steps of [`Options::max_step`], from the start to a target | 2⁵² |
//! | `max_step`, and the time that a variable step gains | 1e-100 at least |
//! | a list of times, the points of a plot's series, and the members of [`Ensemble::run`] | 10⁸ |
//! | the numbers in a tangent map, a Hessian, a set of Lyapunov vectors, or the samples of one member | 2³⁰, or what the machine grants |
//! | a record in a `.npy` file | below 2 GiB, as in NumPy |
//!
//! # Instruction sets
//!
//! AVX-512, AVX2 with FMA, or portable code is chosen when the program runs. Results differ between
//! them by rounding. The environment variable `HAMILTONIAN_SIMD` sets an upper limit: `avx512`, `avx2`
//! or `portable`.

// Each layer uses only those above it.
mod arithmetic;
mod coefficients;
pub mod special;
mod threads;

mod error;
mod limits;

mod table;

mod macros;
mod system;

mod safeguards;

mod solvers;

mod manifold;
mod switches;

mod stepping;

mod methods;

mod plan;
mod schemes;

#[cfg(feature = "compiler")]
pub mod dynamic;
mod written;

mod driver;

mod analysis;
mod output;

mod ensemble;

pub mod models;

pub use analysis::{
    Choice, Derivatives, Event, Extremes, Hessian, Hit, Sensitivity, Solution, Term, integrate,
    symplecticity_defect,
};
pub use driver::{Integrator, Sample};
#[cfg(feature = "mpi")]
pub use ensemble::Mpi;
pub use ensemble::{Ensemble, Outcome, Status};
pub use error::Error;
pub use models::Elements;
pub use nalgebra;
#[cfg(feature = "csv")]
pub use output::csv::write_csv;
#[cfg(feature = "npy")]
pub use output::npy::write_npy;
#[cfg(feature = "plot")]
pub use output::plot::{Axis, Plot};
pub use plan::Plan;
pub use schemes::named::*;
pub use solvers::{Found, LambdaSolver, Solver, Statistics, Tuning};
pub use stepping::Options;
pub use system::{Coordinates, Cutoff, Hamiltonian, Noncanonical, PoissonState, State, TimeScale};
pub use table::Table;

/// What most programs need: `use hamiltonian_runtime::prelude::*;`.
pub mod prelude {
    pub use nalgebra::{Vector2, Vector3};

    #[cfg(feature = "mpi")]
    pub use crate::Mpi;
    pub use crate::schemes::named::*;
    #[cfg(feature = "csv")]
    pub use crate::write_csv;
    #[cfg(feature = "npy")]
    pub use crate::write_npy;
    #[cfg(feature = "plot")]
    pub use crate::{Axis, Plot};
    pub use crate::{
        Coordinates, Cutoff, Derivatives, Elements, Ensemble, Error, Event, Found, Hamiltonian,
        Integrator, Noncanonical, Options, PoissonState, Sample, Solver, State, Status, Table,
        hamiltonian, integrate, models, symplecticity_defect,
    };
}

/// What generated code calls. Not part of the public interface: it changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use hamiltonian_macro::*;
    pub use nalgebra::{SMatrix, SVector};

    pub use crate::arithmetic::*;
    pub use crate::special;
    pub use crate::special::elliptic::{elliptic_e_derivative, elliptic_k_derivative};
    pub use crate::special::fits::in_lanes as special_in_lanes;
    pub use crate::special::gamma::{gamma_density, polygamma};
    pub use crate::special::sinc::sinc_derivative;
    pub use crate::system::Cutoff;
    pub use crate::system::bounds::Bounds;
    pub use crate::system::columns::*;
    pub use crate::system::interpreter::*;
    pub use crate::system::kernels::*;
    pub use crate::system::naming::*;
    pub use crate::system::pieces::Piece;
    pub use crate::system::sharing::*;
    pub use crate::system::strips::*;
    pub use crate::system::support::*;
    pub use crate::table::Table;
    pub use crate::written::{Fixed, Large, Macro, Sliced};
}
