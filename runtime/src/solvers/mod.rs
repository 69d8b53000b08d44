//! Solvers: the implicit equation of a step, the parameter of EQUIP, and scalar roots.
//!
//! A method states its equation twice: as a [`Sweep`] for fixed-point iteration, and as an
//! [`Equation`] for Newton's method. Many members may state it a third time, to be [`Relax`]ed. Each loop runs until [`convergence`] is satisfied.

mod aim;
mod convergence;
mod dense;
mod fixed_point;
mod gmres;
mod implicit;
mod iteration_count;
pub mod jacobian;
mod lambda;
mod linear;
mod newton;
pub mod peak;
mod points;
mod relaxation;
pub mod root;
mod sparse;
mod statistics;
mod survey;
mod vectors;

pub use aim::Effort;
pub use convergence::{ALL_NOISE, LARGEST_NOISE, NEGLIGIBLE, NOISE, ROUNDING};
pub use fixed_point::Sweep;
pub use implicit::{Implicit, Iteration, Solver};
pub use iteration_count::{IterationCount, sure_iterations};
pub use lambda::{Defect, Found, LambdaSolver, Tuning};
pub use newton::Equation;
pub use points::{Apart, Grouping, Points, Together};
pub use relaxation::Relax;
pub use sparse::Sparse;
pub use statistics::{Details, Statistics, Work};
pub use survey::{SURVEY_POINTS, TRIALS, interpolation_weights};
