//! Finding where H changes its formula, so that a step can end there.
//!
//! The macro emits a real for each switch. [`search`] finds the first of them to change its side along a
//! course, however briefly: along the time for a [`Timetable`], or along a step's polynomial for a [`Path`].

mod curve;
mod landing;
mod path;
mod search;
mod timetable;

pub use path::Path;
pub use timetable::Timetable;
