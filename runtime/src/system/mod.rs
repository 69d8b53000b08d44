//! What a system is: the traits that `hamiltonian!` implements, and the state that they act on.

mod arithmetics;
pub mod bounds;
pub mod columns;
mod compiled;
mod constrained;
pub mod field;
mod frame;
pub mod general;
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
pub use compiled::{Compiled, Inputs, Kernel};
pub use frame::{Frame, Meter, meter};
pub use interpreter::{Arguments, Interpreter, Job, Report};
pub use interval::Interval;
pub use kernels::{Kernels, Structure, Switch, Time};
pub use model::Model;
pub use pairs::Cutoff;
pub use poisson::{Noncanonical, PoissonState};
pub use recording::Recording;
pub use source::{Facts, Source};
pub use space::Space;
pub use state::{Blocks, Coordinates, Point, State, Strides};
pub use value::{System, is_finite};

use kernels::{Mismatch, Parameter};

/// A system written in `hamiltonian!`.
///
/// Only the macro implements this trait. Name it to write code that takes any system.
pub trait Hamiltonian: Kernels + std::fmt::Debug {
    /// The type of `p` and of `q` in a [`State`]. For a Poisson system it is [`Noncanonical`].
    type Coordinates: Coordinates;

    /// The autonomous system K = g·(H + pₜ), in which `p` and `q` end in one more number each: pₜ
    /// and t. Without a [`TimeScale`] g it is the system itself.
    #[doc(hidden)]
    type Transformed: Kernels;

    /// The name of the struct, or `"closure"` for the short form.
    const NAME: &'static str;

    /// The names of the `#[invariant]` functions, in the order written.
    const INVARIANTS: &'static [&'static str];

    /// A hash of the block's functions, blind to comments and layout.
    #[doc(hidden)]
    const FINGERPRINT: u64;

    /// Whether it calls a function whose derivative the user has stated.
    #[doc(hidden)]
    const HAS_STATED: bool;

    /// Whether it was written as a Lagrangian, so that it has velocities.
    #[doc(hidden)]
    const HAS_LAGRANGIAN: bool = false;

    /// That system, with a last coordinate that counts from `epoch`.
    #[doc(hidden)]
    fn transform(self, epoch: f64) -> Self::Transformed;

    /// Checks every index, length and integer operation that the user's functions would meet when
    /// `p` and `q` hold `n` numbers each. Kernels are meaningful only after it has passed.
    #[doc(hidden)]
    fn check(&self, n: usize) -> Result<(), Mismatch>;

    /// Appends everything that kernels read from `self`: integers, flags and the lengths of lists.
    /// Two systems that agree here differ only in their constants.
    #[doc(hidden)]
    fn layout(&self, out: &mut Vec<i64>);

    /// Visits every real number of the user's that H, an invariant or the time scale reads.
    #[doc(hidden)]
    fn parameters(&self, visit: &mut dyn FnMut(Parameter<'_>));
}

/// A system whose block has a `#[time_scale]` function g, so that it can take variable steps.
///
/// Only the macro implements this trait.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no time scale",
    note = "add `#[time_scale] fn g(&self, p: …, q: …) -> f64` to its `hamiltonian!` block, which must have the struct form; a system with constraints, or a Poisson system, cannot have one"
)]
pub trait TimeScale: Hamiltonian {}
