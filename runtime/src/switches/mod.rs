//! Finding where H changes its formula, so that a step can end there.
//!
//! The macro emits a real for each switch. [`search`] finds the first of them to change its side along a
//! course, however briefly: along the time for a [`Timetable`], or along a step's polynomial for a [`Path`].
//! Where H jumps the orbit gets an [`impulse`], and on a kink it may [`rest`]. A force that would hold it by [`sticking`] is refused. A fixed step only asks how near it comes: its [`Approach`].

mod approach;
mod curve;
mod impulse;
mod landing;
mod path;
mod rest;
mod resting;
mod search;
pub mod sticking;
mod surface;
mod timetable;

pub use approach::Approach;
pub use impulse::{ARRIVED, Arrival};
pub use path::Path;
pub use rest::Rest;
pub use resting::{Departure, Rests};
pub use surface::Place;
pub use timetable::{Timetable, share_before_end};
