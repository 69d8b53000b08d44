//! The integrator that users hold.
//!
//! An [`engine`] moves a stepper through time, as its [`clock`] directs. A [`Run`] adds the checks and the
//! bookkeeping, and [`Integrator`] the user's types.

mod adaptive;
mod bookmark;
mod changes;
pub mod clock;
pub mod engine;
mod integrator;
mod run;
mod samples;
mod side_step;
mod split;

pub use bookmark::{Bookmark, Mark, Track};
pub use integrator::Integrator;
pub use run::{Run, Steps};
#[cfg(any(feature = "csv", feature = "npy"))]
pub use samples::LAST_SAMPLED;
pub use samples::{Quantities, Sample, named, until_error};
