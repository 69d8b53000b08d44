//! Questions about an orbit: its derivatives, events, stability and the step that it needs.

mod automatic;
mod chaos;
mod crossing;
mod derivatives;
mod events;
mod pilot;
mod tangent;
mod variation;
mod watch;

pub use automatic::{Choice, Solution, integrate};
pub use derivatives::{Derivatives, Hessian, Term};
pub use events::{Event, Hit};
pub use tangent::symplecticity_defect;
