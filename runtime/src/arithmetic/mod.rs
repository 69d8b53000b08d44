//! The number types that kernels and schemes compute with.
//!
//! A generated kernel is generic over [`Real`], so the same code serves `f64`, vector lanes, dual
//! numbers and power series. A scheme is generic over [`Number`], which adds what solvers need: a
//! look at single lanes, and the switch to the processor's wide instructions.

pub mod function;
mod number;
mod real;
mod scalar;

pub use number::Number;
pub use real::{Mask, Real};
