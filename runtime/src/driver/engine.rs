//! Moving along the grid, and to the times between its points.
//!
//! The stepper always stands on a grid point, the *anchor*. A time off the grid is reached by a side
//! step, after which the stepper is put back, so asking for output never changes the trajectory.
//!
//! With variable steps the grid is in the fictitious time s, and t is the last number of the state.

use std::sync::Arc;

use crate::error::Error;
use crate::solvers::lambda::Tuning;
use crate::solvers::root::{Bracket, Point, crosses};
use crate::stepping::{Grid, Snapshot, Stepper};
use crate::system::field::Field;

/// A point of the orbit, on the grid or off it.
#[derive(Clone, Default)]
pub struct Position {
    /// The size of the side step from the anchor.
    pub offset: f64,
    pub time: f64,
    pub z: Vec<f64>,
}

/// A move within one cell of the grid, between two offsets from the grid point `anchor`.
#[derive(Clone, Copy)]
pub struct Leg {
    anchor: i64,
    anchor_time: f64,
    steps: u64,
    pub from: f64,
    pub to: f64,
}

pub struct Engine {
    pub stepper: Box<dyn Stepper>,
    /// The system that is stepped.
    pub field: Arc<dyn Field>,
    pub grid: Grid,
    pub variable: bool,
    pub anchor: i64,
    pub anchor_time: f64,
    pub steps: u64,
    /// What the user sees.
    pub here: Position,
    /// The parameters of the step that led `here`.
    pub tuning: Option<Tuning>,
    /// The stepper at the anchor of the last leg, and a spare.
    before: Snapshot,
    after: Snapshot,
}

impl Engine {
    /// An engine at `z` and `time`, if H and its gradient are finite there.
    pub fn new(
        mut stepper: Box<dyn Stepper>,
        field: Arc<dyn Field>,
        z: Vec<f64>,
        time: f64,
        h: f64,
        variable: bool,
    ) -> Result<Engine, Error> {
        let grid = Grid {
            t0: if variable { 0.0 } else { time },
            h,
        };
        let mut flow = vec![0.0; z.len()];
        field.flow(grid.t0, &z, &mut flow);
        if !(field.energy(grid.t0, &z).is_finite() && flow.iter().all(|f| f.is_finite())) {
            return Err(Error::Singularity { time });
        }
        if variable && flow[z.len() - 1] <= 0.0 {
            return Err(Error::TimeStalled { time });
        }
        stepper.write(0, 0, &z);
        stepper.begin(grid.t0, h);
        let (here, before, after) = (
            Position {
                offset: 0.0,
                time,
                z,
            },
            Snapshot::default(),
            Snapshot::default(),
        );
        Ok(Engine {
            stepper,
            field,
            grid,
            variable,
            anchor: 0,
            anchor_time: time,
            steps: 0,
            here,
            tuning: None,
            before,
            after,
        })
    }

    /// Goes to the next grid point in the direction of h.
    pub fn step(&mut self) -> Result<(), Error> {
        if self.here.offset * self.grid.h.signum() < 0.0 {
            return self.run_to(self.anchor);
        }
        if self.variable {
            self.before.save(&mut *self.stepper);
        }
        self.run_to(self.anchor + 1)
    }

    /// Goes towards `target` past at most `limit` grid points, and tells whether it has arrived.
    pub fn advance(&mut self, target: f64, limit: u64) -> Result<bool, Error> {
        let mut left = limit;
        if !self.variable {
            let (last, _) = self.grid.locate(self.anchor, target)?;
            let count = last.abs_diff(self.anchor).min(limit);
            if count > 0 {
                self.run_to(self.anchor + count as i64 * (last - self.anchor).signum())?;
            }
            left -= count;
        }
        while self.here.time != target && (left > 0 || self.is_at(target)) {
            let anchor = self.anchor;
            self.leg(target)?;
            left -= self.anchor.abs_diff(anchor);
        }
        Ok(self.here.time == target)
    }

    /// Whether `target` is the anchor, to rounding.
    fn is_at(&self, target: f64) -> bool {
        !self.variable && self.grid.locate(self.anchor, target) == Ok((self.anchor, 0.0))
    }

    /// Goes towards `target`, but no further than the next grid point.
    pub fn leg(&mut self, target: f64) -> Result<Leg, Error> {
        if !target.is_finite() {
            return Err(Error::argument(
                "the target time",
                target,
                "give a finite time",
            ));
        }
        self.before.save(&mut *self.stepper);
        let mut leg = Leg {
            anchor: self.anchor,
            anchor_time: self.anchor_time,
            steps: self.steps,
            from: self.here.offset,
            to: 0.0,
        };
        let behind =
            leg.from != 0.0 && crosses(self.here.time - leg.anchor_time, target - leg.anchor_time);
        if behind || self.is_at(target) || target == leg.anchor_time {
            self.run_to(self.anchor)?;
        } else if self.variable {
            leg.to = self.variable_leg(leg, target)?;
        } else {
            let (last, rest) = self.grid.locate(self.anchor, target)?;
            let direction = (last - self.anchor).signum();
            if direction == 0 {
                self.stop(leg, rest)?;
                self.here.time = target;
                return Ok(Leg { to: rest, ..leg });
            }
            self.run_to(self.anchor + direction)?;
            leg.to = direction as f64 * self.grid.h;
        }
        if self.is_at(target) {
            self.here.time = target;
        }
        Ok(leg)
    }

    /// Takes a whole step, and if that passes `target`, solves for the side step that ends there.
    fn variable_leg(&mut self, leg: Leg, target: f64) -> Result<f64, Error> {
        let direction = if (target > leg.anchor_time) == (self.grid.h > 0.0) {
            1
        } else {
            -1
        };
        self.run_to(self.anchor + direction)?;
        let near = Point {
            x: 0.0,
            y: leg.anchor_time - target,
        };
        let far = Point {
            x: direction as f64 * self.grid.h,
            y: self.here.time - target,
        };
        if far.y == 0.0 || !crosses(near.y, far.y) {
            return Ok(far.x);
        }
        let mut bracket = Bracket::new(near, far);
        let unsolved =
            |bracket: &Bracket| bracket.best().y.abs() > 0.5 * f64::EPSILON * target.abs();
        while let Some(x) = bracket
            .proposal(f64::EPSILON * far.x.abs())
            .filter(|_| unsolved(&bracket))
        {
            self.stop(leg, x)?;
            bracket.narrow(Point {
                x,
                y: self.here.time - target,
            });
        }
        let offset = bracket.best().x;
        if self.anchor != leg.anchor || self.here.offset != offset {
            self.stop(leg, offset)?;
        }
        self.here.time = target;
        Ok(offset)
    }

    /// Steps to a grid point and shows it, or the last one reached. With variable steps it may be
    /// one step away at most, and `before` must hold the anchor.
    fn run_to(&mut self, index: i64) -> Result<(), Error> {
        let (anchor, time) = (self.anchor, self.anchor_time);
        let result = self.stepper.advance(self.grid, anchor, index);
        self.anchor = result.err().map_or(index, |(reached, _)| reached);
        self.show_anchor();
        let direction = (self.anchor - anchor) as f64 * self.grid.h;
        if self.variable
            && direction != 0.0
            && (self.anchor_time - time) * direction.signum() <= 0.0
        {
            self.before.restore(&mut *self.stepper);
            self.anchor = anchor;
            self.show_anchor();
            return Err(Error::TimeStalled { time });
        }
        self.steps += self.anchor.abs_diff(anchor);
        result.map_err(|(_, fault)| fault.at(self.anchor_time))
    }

    /// Makes the anchor the position that the user sees.
    pub fn show_anchor(&mut self) {
        self.stepper.read(0, 0, &mut self.here.z);
        self.anchor_time = if self.variable {
            self.here.z[self.here.z.len() - 1]
        } else {
            self.grid.time(self.anchor)
        };
        (self.here.offset, self.here.time) = (0.0, self.anchor_time);
        self.tuning = self.stepper.tuning();
    }

    /// Undoes `leg`, which must be the last, and stops at `offset` instead.
    pub fn stop(&mut self, leg: Leg, offset: f64) -> Result<(), Error> {
        (self.anchor, self.anchor_time, self.steps) = (leg.anchor, leg.anchor_time, leg.steps);
        let mut here = std::mem::take(&mut self.here);
        let result = self.side_step(leg, offset, &mut here);
        (self.here, self.tuning) = (here, self.stepper.tuning());
        self.before.restore(&mut *self.stepper);
        result.inspect_err(|_| self.show_anchor())
    }

    /// The position at `offset` in `leg`, which must be the last. The engine stays where it is.
    pub fn probe(&mut self, leg: Leg, offset: f64, position: &mut Position) -> Result<(), Error> {
        self.after.save(&mut *self.stepper);
        let result = self.side_step(leg, offset, position);
        self.after.restore(&mut *self.stepper);
        result
    }

    fn side_step(&mut self, leg: Leg, offset: f64, position: &mut Position) -> Result<(), Error> {
        self.before.restore(&mut *self.stepper);
        if offset != 0.0 {
            self.stepper
                .step(self.grid.time(leg.anchor), offset)
                .map_err(|fault| fault.at(leg.anchor_time))?;
        }
        self.stepper.read(0, 0, &mut position.z);
        (position.offset, position.time) = (offset, self.time_at(leg, offset, &position.z));
        Ok(())
    }

    /// The physical time at `offset` in `leg`, where the state is `z`.
    pub fn time_at(&self, leg: Leg, offset: f64, z: &[f64]) -> f64 {
        if self.variable {
            z[z.len() - 1]
        } else {
            leg.anchor_time + offset
        }
    }
}
