//! Turns a Hamiltonian into programs for its derivatives.
//!
//! A front end builds H in a `Graph` and hands it over as a `System`. It gets back the [`Structure`] that could be proved, and a
//! [`Program`](program::Program) for each [`Job`](program::Job), which it can print or interpret.
//!
//! ```
//! use hamiltonian_compiler::graph::{Function, Graph, Side};
//! use hamiltonian_compiler::{System, program::Job};
//!
//! // H = p²/2 − g cos q
//! let mut graph = Graph::new();
//! let [p, q] = Side::BOTH.map(|side| graph.coordinate(side, 0));
//! let (g, cos) = (graph.parameter("g"), graph.call(Function::Cos, q));
//! let (kinetic, height) = (graph.product(0.5, vec![(p, 2)]), graph.mul(g, cos));
//! let (energy, length) = (graph.sub(kinetic, height), graph.integer(1));
//!
//! let kernels = System::new(graph, length, energy).compile().kernels;
//! assert!(kernels.structure.separable);
//! assert!(kernels.programs.get(Job::Slope).is_some());
//! ```
//!
//! | Pass | Job |
//! |---|---|
//! | `graph` | expressions, simplified as they are built |
//! | `legendre`, `poisson`, `constraints` | Lagrangians, brackets and holonomic constraints |
//! | `forces`, `velocities` | forces beyond H, plain flows and integrals |
//! | `edges` | the places where H is not smooth |
//! | `differentiate`, `closed_forms` | the gradient and the Hessian; K₂ and K₃ |
//! | `proofs`, `quadratic` | the structure of H |
//! | `kernels` | a routine for each job |
//! | `lower` | machine operations for a routine |
//! | `constants` | what is worked out once |
//! | `schedule` | the order of a routine's operations and loops, as a program |
//!
//! The passes need the feature `compile`, which is on by default.

pub mod program;
mod structure;

pub use structure::{Sharp, Structure, Switch};

#[cfg(feature = "compile")]
mod closed_forms;
#[cfg(feature = "compile")]
mod constants;
#[cfg(feature = "compile")]
pub mod constraints;
#[cfg(feature = "compile")]
mod cost;
#[cfg(feature = "compile")]
mod differentiate;
#[cfg(feature = "compile")]
mod edges;
#[cfg(feature = "compile")]
pub mod forces;
#[cfg(feature = "compile")]
pub mod graph;
#[cfg(feature = "compile")]
mod kernels;
#[cfg(feature = "compile")]
pub mod legendre;
#[cfg(feature = "compile")]
pub mod limits;
#[cfg(feature = "compile")]
mod lower;
#[cfg(feature = "compile")]
mod parameters;
#[cfg(feature = "compile")]
pub mod poisson;
#[cfg(feature = "compile")]
mod proofs;
#[cfg(feature = "compile")]
mod quadratic;
#[cfg(feature = "compile")]
pub mod schedule;
#[cfg(feature = "compile")]
mod system;
#[cfg(feature = "compile")]
mod units;
#[cfg(feature = "compile")]
mod velocities;

#[cfg(feature = "compile")]
pub use {
    closed_forms::Formulas,
    cost::Cost,
    parameters::Parameter,
    system::{Compiled, Kernels, System},
};
