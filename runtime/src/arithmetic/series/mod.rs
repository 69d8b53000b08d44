//! Power series of any computation, one coefficient at a time.
//!
//! A kernel runs once on [`Trace`], which records its operations. [`Tape`] drops the dead ones and
//! gives each value a place. It is then walked once for each coefficient, with
//! the Taylor recurrence of each operation.

mod calls;
mod expansion;
mod operation;
mod recorder;
mod tape;
mod trace;

pub use expansion::Expansion;
pub use tape::Tape;
pub use trace::Trace;
