//! What all schemes share: the problem that they are built for, and the loop that adds up their
//! increments.
//!
//! A scheme supplies a [`Method`], which computes one increment. [`runner`] wraps it as a [`Stepper`]. Everything above
//! this layer sees only that trait object and plain `f64`.

pub mod adaptive;
mod attempts;
mod cruise;
pub mod detour;
mod grid;
mod memory;
mod options;
pub mod passes;
mod problem;
pub mod quadrature;
pub mod runner;

use dyn_clone::{DynClone, clone_trait_object};

pub use cruise::Cruise;
pub use grid::{FURTHEST, Grid};
pub use memory::{Memory, Snapshot};
pub use options::Options;
pub use problem::{Problem, level};

use self::passes::Sizes;
use crate::arithmetic::Number;
use crate::safeguards::{End, Fault, Guard};
use crate::solvers::Work;
use crate::system::model::outline;
use crate::system::{Frame, Interval, Space};

/// A step from `z` + `delta` that is to be added to `delta`. So on entry, `delta` holds what rounding has
/// kept out of `z`. A lane that fails gets NaN.
pub struct Step<'a, T> {
    pub time: Interval,
    pub z: &'a [T],
    pub delta: &'a mut [T],
    pub work: &'a mut Work,
}

impl<'a, T> Step<'a, T> {
    #[inline(always)]
    pub fn new(time: Interval, z: &'a [T], delta: &'a mut [T], work: &'a mut Work) -> Self {
        Step {
            time,
            z,
            delta,
            work,
        }
    }
}

/// Where a step lies in another, whose length counts as 1.
#[derive(Clone, Copy, PartialEq)]
pub struct Stretch {
    pub from: f64,
    pub ratio: f64,
}

/// One step of a scheme, in the number type `T`.
pub trait Method<T: Number>: DynClone + Send + Sync {
    /// Whether it solves equations.
    fn is_implicit(&self) -> bool {
        true
    }

    /// Takes the step, by fixed-point iteration if it is implicit.
    fn increment(&mut self, step: Step<'_, T>);

    /// The same by Newton's method, which is asked of implicit methods only. It leaves no guess.
    fn increment_by_newton(&mut self, step: Step<'_, T>) {
        step.delta.fill(f64::NAN.into());
    }

    /// Goes on a `cruise`, if it has a [`Loop`](crate::system::field::Loop) of the system's own for that.
    fn cruise(&mut self, _cruise: Cruise<'_, T>) -> Option<i64> {
        None
    }

    /// The sizes of the last increment, if it has measured them on its way. Unless H has an edge to its domain, it may
    /// then keep some of the increment back, until it is asked to [`complete`](Method::complete) or
    /// [`commit`](Method::commit) it.
    fn sizes(&self) -> Option<Sizes<T>> {
        None
    }

    /// Adds to `delta` what it has kept back.
    fn complete(&mut self, _delta: &mut [T]) {}

    /// Adds the last increment to `z`, and leaves the carry in `delta`. If the run `goes_on` at once with a step of
    /// the same size, it may begin that in the same pass. This is asked only of explicit methods.
    fn commit(&mut self, z: &mut [T], delta: &mut [T], _goes_on: bool) {
        outline!(T, passes::commit_in_place(z, delta));
    }

    /// Whether it has [`energy`](Method::energy).
    fn has_energy(&self) -> bool {
        false
    }

    /// H at one end of the last step, which is complete and not yet committed.
    fn energy(&self, _: End, _: Interval, _z: &[T], _delta: &[T]) -> f64 {
        unreachable!("callers test `has_energy` first")
    }

    /// Makes the last solution the guess for nearly the same step again.
    fn stay(&mut self) {}

    /// Whether the solution of a whole step is a good guess for any part of it.
    fn guesses_parts(&self) -> bool {
        false
    }

    /// Keeps the solution of the last step, outside its memory.
    fn keep_whole_step(&mut self) {}

    /// Makes of that the guess for a step of size `h`, which is this `ratio` of it.
    fn guess_part(&mut self, _h: f64, _ratio: f64) {}

    /// Drops what it remembers of earlier steps.
    fn forget(&mut self);

    /// Saves or restores what it remembers of earlier steps.
    fn remember(&mut self, memory: &mut Memory<'_>);

    /// Learns the size of the steps on the grid, of which it may be asked to take a part.
    fn regrid(&mut self, _h: f64) {}

    /// Learns the state from which the run starts.
    fn begin(&mut self, _t: f64, _z: &[T]) {}
}

clone_trait_object!(<T> Method<T> where T: Number);

/// A scheme at work on one problem, or on one in each lane.
pub trait Stepper: DynClone + Send + Sync {
    /// Steps from grid point `from` to grid point `to`. A failure leaves the state at the grid point
    /// that comes with it. With several lanes there is none: a lane that fails turns to NaN.
    fn advance(&mut self, grid: Grid, from: i64, to: i64) -> Result<(), (i64, Fault)>;

    /// Solves the step `whole` without taking it, and tells whether that has given guesses for its parts.
    /// Restore the stepper afterwards.
    fn rehearse(&mut self, _whole: Interval) -> bool {
        false
    }

    /// See [`Method::guess_part`].
    fn guess_part(&mut self, _h: f64, _ratio: f64) {}

    /// Lets the points that it shows lack a correction that is dear and small, as those for chaos may, or not. Tells whether they did.
    fn show_roughly(&mut self, _is_rough: bool) -> bool {
        false
    }

    /// Whether a `member` has had a close encounter in the last step that holds the time `t`. No cubic between its ends follows the orbit then.
    fn swerves(&self, _member: usize, _t: f64) -> bool {
        false
    }

    /// Copies out the state of each member, and then their tangent vectors if they have them, as many as fit in `z`.
    fn read(&self, z: &mut [f64]);

    /// Overwrites the same, before the step `next`, and forgets earlier steps.
    fn write(&mut self, next: Interval, z: &[f64]);

    /// What rounding has kept out of one component of a single orbit.
    fn carry(&self, index: usize) -> f64;

    /// As [`write`](Stepper::write), and from now on the energy is measured against these `starts`. A caller
    /// that has the `energy` of a single one spares it an evaluation.
    fn begin(&mut self, first: Interval, starts: &[f64], energy: Option<f64>);

    /// The last of those.
    fn starts(&self) -> &[f64];

    /// Saves or restores all that the next steps depend on: first the state, then what rounding has
    /// kept out of it, and then the method's own memory.
    fn remember(&mut self, memory: &mut Memory<'_>);

    /// Writes the point at the time `t`, if it can read that off its last step, and returns its offset there.
    fn read_at(&mut self, _t: f64, _z: &mut [f64]) -> Option<f64> {
        None
    }

    /// The stepper itself, if it chooses its own steps.
    fn adaptive(&mut self) -> Option<&mut adaptive::Controller> {
        None
    }

    /// The stepper itself, if it has a member in each lane.
    fn lanes(&mut self) -> Option<&mut dyn WithLanes> {
        None
    }

    /// The stepper itself, if it has one orbit on a fixed grid, whose point is large enough that copies count.
    fn bulk(&mut self) -> Option<&mut dyn Bulk> {
        None
    }

    /// The work so far.
    fn work(&self) -> &Work;

    /// The same, to be replaced.
    fn work_mut(&mut self) -> &mut Work;

    /// One step of size `h` from time `t`.
    fn step(&mut self, t: f64, h: f64) -> Result<(), Fault> {
        self.advance(Grid { t0: t, h }, 0, 1)
            .map_err(|(_, fault)| fault)
    }
}

clone_trait_object!(Stepper);

/// Ways into and out of a stepper that need no further copy of its point.
pub trait Bulk {
    /// As [`Stepper::begin`], from the start that `fill` leaves in the vector of the last one. That is empty at first.
    fn begin_in_place(
        &mut self,
        first: Interval,
        fill: &mut dyn FnMut(&mut Vec<f64>),
        energy: Option<f64>,
    );

    /// Copies out p and q.
    fn read_blocks(&self, blocks: [&mut [f64]; Space::BLOCKS]);
}

/// The lanes of a stepper, whose members come and go.
pub trait WithLanes {
    /// Copies out the points of all lanes, eight to a frame.
    fn show(&self, frames: &mut [Frame]);

    /// Drops what it remembers of earlier steps, which is all that its lanes share.
    fn forget_steps(&mut self);

    /// A copy of all that it holds for one `lane`, once it has forgotten.
    fn lane(&mut self, lane: usize) -> LaneState;

    /// The other way round.
    fn set_lane(&mut self, lane: usize, state: LaneState);

    /// Multiplies the tangent vector of a `lane`, likewise.
    fn scale_tangent(&mut self, lane: usize, factor: f64);
}

/// A member between two steps.
pub struct LaneState {
    /// Its state, as its stepper has it.
    pub slots: Vec<f64>,
    /// The records of its increments, its guard and its start, if it has those.
    pub guard: Option<([f64; Space::BLOCKS], Guard, Vec<f64>)>,
}
