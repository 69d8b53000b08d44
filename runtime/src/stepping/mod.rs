//! What all schemes share: the problem that they are built for, the loop that adds up their
//! increments, and the checks on each step.
//!
//! A scheme supplies a [`Method`], which computes one increment. [`runner`] wraps it, compiled for
//! one system and one number type, as a [`Stepper`] trait object. Everything above this layer sees
//! only that object and plain `f64`.

mod grid;
mod guard;
mod memory;
mod options;
mod problem;
pub mod runner;

pub use grid::Grid;
pub use memory::{Memory, Snapshot};
pub use options::Options;
pub use problem::{Problem, Setup, level};

use crate::arithmetic::Number;
use crate::solvers::lambda::Tuning;
use crate::solvers::statistics::{Fault, Statistics, Work};
use crate::system::shape::Shape;

/// One step of a scheme, in the number type `T`.
pub trait Method<T: Number>: Send + Sync + 'static {
    /// Where its vectors live.
    type Shape: Shape;
    /// The widest numbers that it inlines, whose instructions the stepping loop must enable.
    type Widest: Number;
    /// Whether it solves equations.
    const IMPLICIT: bool;

    /// Adds the step from `z` + `delta` at time `t` to `delta`. On entry `delta` holds what rounding
    /// has kept out of `z`. A lane that fails gets NaN.
    fn increment<const NEWTON: bool>(
        &mut self,
        t: f64,
        h: f64,
        z: &[T],
        delta: &mut [T],
        work: &mut Work,
    );

    /// Drops what it remembers of earlier steps.
    fn forget(&mut self);

    /// Saves or restores what it remembers of earlier steps.
    fn remember(&mut self, memory: &mut Memory<'_>);

    /// Learns the state from which the run starts.
    fn begin(&mut self, _t: f64, _z: &[T]) {}

    /// The parameters of the last step, if it tunes any.
    fn tuning(&self) -> Option<Tuning> {
        None
    }
}

/// A scheme at work on one problem, or on one in each lane.
pub trait Stepper: Send + Sync {
    /// Steps from grid point `from` to grid point `to`. A failure leaves the state at the grid point
    /// that comes with it. With several lanes there is none: a lane that fails turns to NaN.
    fn advance(&mut self, grid: Grid, from: i64, to: i64) -> Result<(), (i64, Fault)>;

    /// Copies out one slot of each number of the state.
    fn read(&self, lane: usize, part: usize, z: &mut [f64]);

    /// Overwrites one slot of each number of the state, and forgets earlier steps.
    fn write(&mut self, lane: usize, part: usize, z: &[f64]);

    /// Takes the present state as the start of a run with step `h`. The energy is measured against it.
    fn begin(&mut self, t: f64, h: f64);

    /// Saves or restores all that the next steps depend on: first the state, then what rounding has
    /// kept out of it, and then the method's own memory.
    fn remember(&mut self, memory: &mut Memory<'_>);

    /// The work so far.
    fn statistics(&self) -> Statistics;

    /// Replaces the record of the work so far.
    fn set_statistics(&mut self, statistics: Statistics);

    /// The parameters of the last step, for EQUIP.
    fn tuning(&self) -> Option<Tuning>;

    /// One step of size `h` from time `t`.
    fn step(&mut self, t: f64, h: f64) -> Result<(), Fault> {
        self.advance(Grid { t0: t, h }, 0, 1)
            .map_err(|(_, fault)| fault)
    }
}
