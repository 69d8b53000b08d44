//! Where H stops being smooth, and what the kernels do about it.
//!
//! | Edge | Treatment |
//! |---|---|
//! | [`kinks`] that meet at one point | all take the same side of it |
//! | [`switches`] | kernels tell the runtime where they are, so that steps can end there |
//! | [`jumps`] of H or of its force | those switches are marked, and the runtime gives the impulse |
//! | the [`exits`] of a series | one that tests convergence is no switch |
//! | the [`sides`] of a switch in time | each step sees its own |
//! | a [`sharp`] function, which is smooth only on a small scale | a kernel gives its argument, so that no step strides over it |
//! | the end of the [`domain`] | a kernel tells the runtime when a step has crossed it |
//! | [`special`] points, where a derivative reads 0·∞ | the runtime takes the limit |

pub mod domain;
pub mod exits;
mod identity;
pub mod jumps;
pub mod kinks;
pub mod sharp;
pub mod sides;
pub mod special;
pub mod switches;
