//! Questions about an orbit: its derivatives, events, stability and the step that it needs.

mod automatic;
mod chaos;
mod crossing;
mod delays;
mod dependence;
mod derivatives;
mod differences;
mod events;
mod extremes;
#[cfg(feature = "compiler")]
mod formula;
mod function;
mod growth;
mod parameters;
mod passes;
mod pilot;
mod profile;
mod reactions;
mod sensitivity;
mod step_filter;
mod tangent;
mod variation;
mod velocities;
mod watch;
mod watcher;

pub use automatic::{Choice, Solution, integrate};
pub use derivatives::{Derivatives, Hessian, Term};
pub use events::{Event, Hit};
pub use extremes::{Extremes, Ranges};
pub use growth::Growth;
pub use sensitivity::Sensitivity;
pub use step_filter::StepFilter;
pub use tangent::symplecticity_defect;
pub use watch::Watch;
