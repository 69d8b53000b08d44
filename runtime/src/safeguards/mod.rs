//! What keeps a wrong step from passing, and what names the cause when a step fails.
//!
//! | File | Job |
//! |---|---|
//! | [`guard`], [`motion`], [`lanes`] | refuse a step whose energy error rivals the energy of the motion |
//! | [`account`] | adds that error up where H has t or a cutoff |
//! | [`pole`] | looks for a singularity between the ends of a step |
//! | [`ends`] | copies out as little of a step as they ask for |
//! | [`domain`] | notices a step past the end of H's domain |
//! | [`headway`] | ends a run that would never arrive |
//! | [`diagnosis`], [`fault`] | find out why a step failed, and say it |

mod account;
mod bracket;
mod claims;
mod diagnosis;
mod domain;
mod ends;
mod fault;
mod guard;
mod headway;
mod lanes;
mod motion;
mod pole;

pub use domain::Domain;
pub use ends::{End, Energy};
pub use fault::{Fault, Obstacle};
pub use guard::Guard;
pub use headway::{Headway, Progress};
pub use lanes::Guards;
