//! The step of an implicit Runge–Kutta method: Gauss collocation, and AVF.
//!
//! Its equations are in [`collocation`], and in a shorter form for a quadratic T(p) in [`nystrom`]. [`fixed`]
//! takes them with a fixed step, [`adaptive`] with steps that change, and [`fleet`] for members that each
//! have their own.

pub mod adaptive;
mod collocation;
mod dense;
mod fixed;
pub mod fleet;
mod nystrom;
mod polynomial;
mod resample;
mod solve;
mod stages;

pub use fixed::{FixedSteps, stepper};
pub use solve::ANY;
use solve::Vectors;
use stages::Stages;

use crate::system::{Kernels, Shape};

/// Whether a system is better off with its stages one after another. Spare lanes are free in registers,
/// but cost a large system memory and bandwidth. And in a debug build, a very long kernel in lanes would
/// overflow the stack.
pub const fn shuns_lanes<K: Kernels>(stages: usize) -> bool {
    !K::Shape::SMALL && (stages <= 2 || cfg!(debug_assertions) && K::STRUCTURE.operations > 4000)
}
