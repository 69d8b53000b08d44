//! What a system is: the traits that `hamiltonian!` implements, and the state that they act on.

mod arithmetics;
pub mod bounds;
pub mod columns;
mod compiled;
mod constrained;
pub mod field;
mod flat;
mod frame;
pub mod general;
mod integrals;
pub mod interpreter;
mod interval;
pub mod kernels;
pub mod model;
pub mod naming;
mod pairs;
pub mod pieces;
pub mod poisson;
mod recording;
pub mod scratch;
pub mod sharing;
mod source;
mod space;
pub mod spans;
pub mod special;
mod state;
pub mod strips;
pub mod support;
mod typed;
mod value;
pub mod varied;

pub use arithmetics::Readings;
#[cfg(feature = "compiler")]
pub use compiled::Bare;
pub use compiled::{Compiled, Inputs, Kernel};
pub use flat::{Flat, FlatState};
pub use frame::{Frame, Meter, meter};
pub use interpreter::{Arguments, Interpreter, Job, Report};
pub use interval::Interval;
pub use kernels::{Kernels, Structure, Switch, Time};
pub use model::Model;
pub use pairs::Cutoff;
#[cfg(feature = "compiler")]
pub use pairs::Lease;
pub use poisson::{Noncanonical, PoissonState};
pub use recording::Recording;
pub use source::{Facts, Source};
pub use space::Space;
pub use state::{Blocks, Coordinates, Point, State, Strides};
pub use value::{System, is_finite};

/// A system: one that is written in `hamiltonian!`, or with the feature `compiler` one that is made at run time.
///
/// Only the library implements this trait. Name it to write code that takes any system.
pub trait Hamiltonian: Clone + std::fmt::Debug + Send + Sync + 'static {
    /// The type of `p` and of `q` in a [`State`]. For a Poisson system it is [`Noncanonical`].
    type Coordinates: Coordinates;

    /// Where its kernels come from.
    #[doc(hidden)]
    type Origin: crate::written::Origin<Self>;

    /// The name of the struct, or `"closure"` for the short form.
    const NAME: &'static str;

    /// The names of the `#[invariant]` functions, in the order written.
    const INVARIANTS: &'static [&'static str];
}

/// A system whose block has a `#[time_scale]` function g, so that it can take variable steps.
///
/// Only the library implements this trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no time scale",
    note = "add `#[time_scale] fn g(&self, p: …, q: …) -> f64` to its `hamiltonian!` block, which must have the struct form; a system with constraints, or a Poisson system, cannot have one"
)]
pub trait TimeScale: Hamiltonian {}
