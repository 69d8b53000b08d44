//! The clock of adaptive runs.
//!
//! The anchor is the start of the last step. Steps take no notice of the target: the one that passes it is
//! the last, and the target is read from its polynomial.

use super::clock::Clock;
use super::engine::{Anchor, Engine, Leg, Position};
use crate::error::Error;
use crate::safeguards::{Fault, Headway, Progress};
use crate::stepping::adaptive::Controller;
use crate::stepping::{Grid, Stepper};

pub struct OwnSteps;

#[inline]
fn controller(stepper: &mut Box<dyn Stepper>) -> &mut Controller {
    stepper
        .adaptive()
        .expect("this clock goes with that stepper")
}

/// Takes up to `limit` steps in this `direction`, until one holds `target`, and shows the point reached.
/// Tells whether that is the target.
#[inline]
fn run(engine: &mut Engine, target: f64, direction: f64, limit: u64) -> Result<bool, Error> {
    let (controller, mut steps, mut outcome) = (controller(&mut engine.stepper), 0, Ok(()));
    let mut found = controller.cell.locate(target);
    while found.is_none() && steps < limit && outcome.is_ok() {
        if engine
            .headway
            .is_due(engine.anchor.steps + steps, direction)
        {
            outcome = check_headway(
                controller,
                &mut engine.headway,
                engine.anchor.steps + steps,
                target,
            );
        }
        outcome = outcome.and_then(|()| controller.take(direction));
        steps += u64::from(outcome.is_ok());
        found = controller.cell.locate(target);
    }
    let (offset, time) = found.map_or(controller.cell.edge(direction), |offset| (offset, target));
    controller.point(offset, &mut engine.here.z);
    (engine.here.offset, engine.here.time) = (offset, time);
    (engine.grid, engine.anchor) = place(controller, engine.anchor.steps + steps);
    outcome
        .map(|()| found.is_some())
        .map_err(|fault| fault.at(time))
}

/// Checks that the steps of a `controller`, which has taken this many, will reach `target`.
#[cold]
fn check_headway(
    controller: &Controller,
    headway: &mut Headway,
    steps: u64,
    target: f64,
) -> Result<(), Fault> {
    let (cell, rejected) = (
        &controller.cell,
        controller.work().statistics.rejected_steps,
    );
    let largest = |x: &[f64]| x.iter().fold(0.0, |largest, x| x.abs().max(largest));
    // The halves are p and q, but for a Poisson system or a tangent vector.
    let half = cell.z.len().div_ceil(2);
    let shares = (cell.delta.chunks(half).zip(cell.z.chunks(half)))
        .map(|(delta, z)| largest(delta) / largest(z));
    let time = [cell.end.high, cell.end.low];
    headway.check(
        Progress {
            steps,
            rejected,
            time,
        },
        target,
        shares.fold(0.0, f64::max),
    )
}

/// The grid and the anchor of the controller's cell. Their two numbers hold all the digits of its time.
#[inline]
fn place(controller: &Controller, steps: u64) -> (Grid, Anchor) {
    let start = controller.cell.start;
    (
        Grid {
            t0: start.high,
            h: controller.next_step(),
        },
        Anchor {
            index: 0,
            elapsed: start.low,
            steps,
        },
    )
}

/// Whether some of the last step lies ahead in this `direction`.
#[inline]
fn has_rest(engine: &mut Engine, direction: f64) -> bool {
    engine.here.offset != controller(&mut engine.stepper).cell.edge(direction).0
}

impl Engine {
    /// The stepper of an adaptive run.
    pub fn controller(&mut self) -> &mut Controller {
        controller(&mut self.stepper)
    }

    /// Lets its controller [take over](Controller::take_over) the trial after this many `steps` towards `target`.
    pub fn take_over(&mut self, iterations: i64, steps: u64, target: f64) -> Result<(), Fault> {
        let controller = controller(&mut self.stepper);
        controller.take_over(iterations)?;
        match self.headway.is_due(steps, controller.cell.h) {
            true => check_headway(controller, &mut self.headway, steps, target),
            false => Ok(()),
        }
    }

    /// Shows the start of a cell that its controller has been lent, which ends this many `steps`.
    pub fn enter_cell(&mut self, steps: u64) {
        let controller = controller(&mut self.stepper);
        (self.grid, self.anchor) = place(controller, steps);
        self.here.z.copy_from_slice(&controller.cell.z);
        (self.here.offset, self.here.time) = (0.0, self.anchor_time());
    }
}

impl Clock for OwnSteps {
    fn describe(&self, h: f64) -> String {
        format!("steps of now {h:.2e}")
    }

    fn is_fixed_by_user(&self) -> bool {
        false
    }

    /// Its steps depend on the tangent vector, and one may end on a switch, where that is not defined.
    fn stretch(&self, engine: &Engine, end: f64, steps: u64) -> (f64, u64) {
        let (now, length) = (engine.here.time, steps as f64 * engine.grid.h.abs());
        let target = now
            + length
                .max(4.0 * f64::EPSILON * now.abs())
                .copysign(end - now);
        (
            if length < 0.5 * (end - now).abs() {
                target
            } else {
                end
            },
            u64::MAX,
        )
    }

    /// A step of which little was used is shortened. Free fall between bounces would make it grow for ever.
    fn step_after_change(&self, engine: &Engine) -> f64 {
        let (h, used) = (engine.grid.h, engine.here.offset.abs());
        match used {
            0.0 => h,
            _ => (2.0 * used).min(h.abs()).max(0.25 * h.abs()).copysign(h),
        }
    }

    fn has_ended_step(&self, engine: &mut Engine, _: u64) -> bool {
        !has_rest(engine, engine.grid.h.signum())
    }

    fn regrid(&self, engine: &mut Engine, h: f64) {
        engine.start_grid_here(h);
    }

    /// Without its memory it does not know the step that it stands in, and goes on from the point shown.
    fn resume(&self, engine: &mut Engine, remembers: bool) {
        match remembers {
            true => {
                (engine.grid, engine.anchor) =
                    place(controller(&mut engine.stepper), engine.anchor.steps)
            }
            false => engine.go_on(engine.grid.h),
        }
    }

    fn step(&self, engine: &mut Engine) -> Result<(), Error> {
        let direction = engine.grid.h.signum();
        self.advance(engine, direction * f64::INFINITY, 1)
            .map(|_| ())
    }

    fn travel(&self, engine: &mut Engine, leg: &mut Leg, target: f64) -> Result<bool, Error> {
        let direction = (target - engine.here.time).signum();
        let stays = has_rest(engine, direction);
        let outcome = run(engine, target, direction, u64::from(!stays));
        let from = if stays { leg.from } else { 0.0 };
        *leg = Leg {
            anchor: engine.anchor,
            from,
            to: engine.here.offset,
        };
        outcome
    }

    fn advance(&self, engine: &mut Engine, target: f64, limit: u64) -> Result<bool, Error> {
        if engine.move_within_step(target) {
            return Ok(true);
        }
        let direction = (target - engine.here.time).signum();
        let limit = limit - u64::from(limit < u64::MAX && has_rest(engine, direction));
        run(engine, target, direction, limit)
    }

    fn open_leg(&self, _: &mut Engine) {}

    fn stop(&self, engine: &mut Engine, leg: Leg, offset: f64) -> Result<(), Error> {
        let mut here = std::mem::take(&mut engine.here);
        let outcome = self.probe(engine, leg, offset, &mut here);
        engine.here = here;
        outcome
    }

    fn probe(
        &self,
        engine: &mut Engine,
        leg: Leg,
        offset: f64,
        position: &mut Position,
    ) -> Result<(), Error> {
        controller(&mut engine.stepper).point(offset, &mut position.z);
        (position.offset, position.time) = (offset, engine.time_at(leg, offset, &position.z));
        Ok(())
    }
}
