//! The integrator that users hold.
//!
//! [`engine`] moves a stepper through time and knows nothing of the user's types.
//! [`Integrator`] adds those.

pub mod engine;
mod integrator;
mod samples;

pub use integrator::Integrator;
pub use samples::{Sample, until_error};
