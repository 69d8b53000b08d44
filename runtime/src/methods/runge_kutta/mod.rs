//! The step of an implicit Runge–Kutta method: Gauss collocation, and AVF.
//!
//! Its equations are in [`collocation`], and in a shorter form for T(p) = Σ pᵢ²/2mᵢ in [`nystrom`]. [`fixed`]
//! takes them with a fixed step, [`adaptive`] with steps that change, and [`members`] for eight runs that each
//! have their own. The last two [`screen`] their stages for narrow features, and read their output from [`dense`].

pub mod adaptive;
mod audit;
mod collocation;
mod dense;
mod fixed;
mod forecast;
mod linearised;
pub mod members;
mod nystrom;
mod resample;
mod screen;
mod solve;
mod stages;
pub mod variational;

pub use fixed::{FixedSteps, stepper};
pub use solve::RungeKutta;
use stages::Stages;

use crate::system::Structure;

/// The form of the stage equations, which follows from what is known of H.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// ∂H/∂p = Mp for a diagonal M, and the momenta drop out.
    Nystrom,
    /// The Pᵢ follow from the Qᵢ, and only those are iterated. The drifts take the new momenta at once.
    Separable,
    /// The same where a force or an integrand may read p, so that both blocks are iterated.
    Partitioned,
    /// H = A(p, q) + V(q, t). The linear terms of the flow get a second round.
    Gyroscopic,
    /// Any vector field.
    General,
}

impl Form {
    #[inline(always)]
    pub fn of(structure: &Structure) -> Form {
        match structure {
            Structure {
                integrals: 1..,
                separable: true,
                ..
            } => Form::Partitioned,
            Structure { forced: true, .. } => Form::General,
            Structure {
                diagonal_kinetic: true,
                ..
            } => Form::Nystrom,
            Structure {
                separable: true, ..
            } => Form::Separable,
            Structure {
                gyroscopic: true, ..
            } => Form::Gyroscopic,
            _ => Form::General,
        }
    }
}
