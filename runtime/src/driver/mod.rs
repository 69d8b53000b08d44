//! The integrator that users hold.
//!
//! An [`engine`] moves a stepper through time, as its [`clock`] directs, and knows nothing of the
//! user's types. [`Integrator`] adds those.

mod adaptive;
mod bookmark;
mod changes;
pub mod clock;
pub mod engine;
mod integrator;
mod samples;
mod side_step;
mod split;

pub use bookmark::{Bookmark, Mark, Track};
pub use integrator::Integrator;
#[cfg(any(feature = "csv", feature = "npy"))]
pub use samples::LAST_SAMPLED;
pub use samples::{Sample, until_error};
