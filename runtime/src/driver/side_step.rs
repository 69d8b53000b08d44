//! Reaching a time off a fixed grid.
//!
//! The stepper always stands on a grid point. A *side step* is a shorter step of the same scheme from the
//! anchor, after which the stepper is put back. It starts from the solution of the whole step.

use super::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::stepping::Snapshot;
use crate::system::Interval;

#[derive(Clone, Default)]
pub struct SideSteps {
    /// The stepper at the anchor of the last leg, and a spare.
    before: Snapshot,
    after: Snapshot,
    /// The whole step that the stepper has rehearsed, by the steps before it and its size, and whether
    /// that has given it guesses.
    rehearsed: Option<((u64, f64), bool)>,
}

impl SideSteps {
    pub fn forget(&mut self) {
        self.rehearsed = None;
    }
}

pub fn open_leg(engine: &mut Engine) {
    engine.show();
    engine.side_steps.before.save(&mut *engine.stepper);
}

/// See [`Engine::stop`].
pub fn stop(engine: &mut Engine, leg: Leg, offset: f64) -> Result<(), Error> {
    let mut here = std::mem::take(&mut engine.here);
    let result = take(engine, leg, offset, &mut here);
    (engine.anchor, engine.here, engine.details) =
        (leg.anchor, here, engine.stepper.work().details);
    engine.side_steps.before.restore(&mut *engine.stepper);
    result.inspect_err(|_| engine.arrive(leg.anchor.index))
}

/// See [`Engine::probe`].
pub fn probe(
    engine: &mut Engine,
    leg: Leg,
    offset: f64,
    position: &mut Position,
) -> Result<(), Error> {
    engine.side_steps.after.save(&mut *engine.stepper);
    let result = take(engine, leg, offset, position);
    engine.side_steps.after.restore(&mut *engine.stepper);
    result
}

fn take(engine: &mut Engine, leg: Leg, offset: f64, position: &mut Position) -> Result<(), Error> {
    let (
        SideSteps {
            before, rehearsed, ..
        },
        stepper,
    ) = (&mut engine.side_steps, &mut *engine.stepper);
    before.restore(stepper);
    if offset != 0.0 {
        let (t, h) = (
            engine.grid.time(leg.anchor.index),
            engine.grid.h.copysign(offset),
        );
        let whole = (leg.anchor.steps, h);
        if rehearsed.is_none_or(|(known, _)| known != whole) {
            *rehearsed = Some((whole, stepper.rehearse(Interval { t, h })));
            before.restore(stepper);
        }
        if *rehearsed == Some((whole, true)) {
            stepper.guess_part(offset, offset / h);
        }
        let result = engine.take_one(t, offset);
        result.map_err(|fault| fault.at(engine.grid.t0 + leg.anchor.elapsed))?;
    }
    engine.stepper.read(&mut position.z);
    (position.offset, position.time) = (offset, engine.time_at(leg, offset, &position.z));
    Ok(())
}
