//! What keeps a wrong step from passing, and what names the cause when a step fails.
//!
//! | File | Job |
//! |---|---|
//! | [`guard`], [`motion`], [`lanes`] | refuse a step whose energy error rivals the energy of the motion |
//! | [`ends`] | copies out as little of a step as they ask for |
//! | [`fence`] | notices a step past the end of H's domain |
//! | [`diagnosis`], [`fault`] | find out why a step failed, and say it |

mod bracket;
mod claims;
mod diagnosis;
mod ends;
mod fault;
mod fence;
mod guard;
mod lanes;
mod motion;

pub use ends::{End, Energy};
pub use fault::{Fault, Obstacle};
pub use fence::{Domain, Fence};
pub use lanes::Guards;
