//! Solvers: the implicit equation of a step, the parameter of EQUIP, and scalar roots.
//!
//! A scheme states its equation as an [`implicit::Equation`]. [`implicit`] iterates on it until
//! [`convergence`] is satisfied, either as it stands or with the corrections of [`newton`].

mod convergence;
mod dense;
mod gmres;
pub mod implicit;
pub mod jacobian;
pub mod lambda;
mod newton;
pub mod root;
pub mod statistics;
mod survey;

pub use survey::{SURVEY_POINTS, TRIALS, interpolation_weights};
