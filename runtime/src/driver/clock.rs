//! Which step comes next, and how a time inside it is reached.

use super::engine::{Engine, Leg, Position};
use super::side_step;
use crate::error::Error;
use crate::solvers::root::{Bracket, Point, crosses};
use crate::stepping::Grid;

/// A time that moves by less than this share of itself in a step has stopped.
const SLOWEST: f64 = f64::EPSILON / 1e6;

/// How the grid of an [`Engine`] relates to time.
pub trait Clock: Sync {
    /// Its steps of `h`, in words.
    fn describe(&self, h: f64) -> String;

    /// Whether the user has chosen the steps, and so vouches that they resolve an event's function.
    fn is_fixed_by_user(&self) -> bool {
        true
    }

    /// As much of `duration` as whole steps make up, if that is known in advance. NaN if it is too long.
    fn whole_steps(&self, _: Grid, duration: f64) -> f64 {
        duration
    }

    /// The target and the limit that take the engine about this many `steps` towards `end`, and to the
    /// same time whatever tangent vector it carries.
    fn stretch(&self, _: &Engine, end: f64, steps: u64) -> (f64, u64) {
        (end, steps)
    }

    /// The step with which to go on after a change of the state or the system.
    fn step_after_change(&self, engine: &Engine) -> f64 {
        engine.grid.h
    }

    /// Takes up an engine whose parts have been read from a file, with its stepper's memory intact or not.
    #[cfg_attr(not(feature = "checkpoint"), expect(dead_code))]
    fn resume(&self, _: &mut Engine, _remembers: bool) {}

    /// Whether the engine stands at the end of a step, in the direction of h, after it had taken this many `steps`.
    fn has_ended_step(&self, engine: &mut Engine, steps: u64) -> bool {
        engine.anchor.steps > steps && engine.here.offset == 0.0
    }

    /// Gives the engine a grid with steps of `h`, anchored at the point that it shows.
    fn regrid(&self, engine: &mut Engine, h: f64);

    /// See [`Engine::step`].
    fn step(&self, engine: &mut Engine) -> Result<(), Error>;

    /// Goes along `leg`, which has just been opened, towards `target` but no further than the next grid
    /// point. Sets where the leg ends, or was to end, and tells whether that is the target.
    fn travel(&self, engine: &mut Engine, leg: &mut Leg, target: f64) -> Result<bool, Error>;

    /// See [`Engine::advance`].
    fn advance(&self, engine: &mut Engine, target: f64, limit: u64) -> Result<bool, Error> {
        let last = engine.anchor.steps.saturating_add(limit);
        while engine.anchor.steps < last {
            let mut leg = engine.open_leg();
            if self.travel(engine, &mut leg, target)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Prepares to come back into the leg that begins here.
    fn open_leg(&self, engine: &mut Engine) {
        side_step::open_leg(engine);
    }

    /// See [`Engine::stop`].
    fn stop(&self, engine: &mut Engine, leg: Leg, offset: f64) -> Result<(), Error> {
        side_step::stop(engine, leg, offset)
    }

    /// See [`Engine::probe`].
    fn probe(
        &self,
        engine: &mut Engine,
        leg: Leg,
        offset: f64,
        position: &mut Position,
    ) -> Result<(), Error> {
        side_step::probe(engine, leg, offset, position)
    }
}

/// How far the point shown lies behind the anchor, in the direction of h.
fn behind(engine: &Engine) -> f64 {
    -engine.here.offset * engine.grid.h.signum()
}

/// The grid is in t.
pub struct Fixed;

impl Clock for Fixed {
    fn describe(&self, h: f64) -> String {
        format!("steps of {h:?}")
    }

    fn whole_steps(&self, Grid { h, .. }: Grid, duration: f64) -> f64 {
        let located = Grid { t0: 0.0, h }.locate(0, duration);
        located.map_or(f64::NAN, |(steps, _)| steps as f64 * h)
    }

    /// A grid that fits is kept, so that its times gather no rounding.
    fn regrid(&self, engine: &mut Engine, h: f64) {
        if engine.here.offset != 0.0 || h != engine.grid.h {
            engine.start_grid_here(h);
        }
    }

    fn step(&self, engine: &mut Engine) -> Result<(), Error> {
        let is_behind =
            engine.here.offset != 0.0 && behind(engine) > engine.grid.slack(engine.here.time);
        engine.run_to(engine.anchor.index + i64::from(!is_behind))
    }

    fn travel(&self, engine: &mut Engine, leg: &mut Leg, target: f64) -> Result<bool, Error> {
        let (last, rest) = engine.grid.locate(leg.anchor.index, target)?;
        let direction = (last - leg.anchor.index).signum();
        let ahead = if direction == 0 {
            rest
        } else {
            direction as f64 * engine.grid.h
        };
        let arrives = if crosses(leg.from, ahead) {
            engine.run_to(leg.anchor.index)?;
            ahead == 0.0
        } else if direction == 0 {
            leg.to = ahead;
            engine.stop(*leg, rest)?;
            true
        } else {
            leg.to = ahead;
            engine.run_to(leg.anchor.index + direction)?;
            engine.anchor.index == last && rest == 0.0
        };
        if arrives {
            engine.here.time = target;
        }
        Ok(arrives)
    }

    /// The whole steps are known in advance, and are taken in one go.
    fn advance(&self, engine: &mut Engine, target: f64, limit: u64) -> Result<bool, Error> {
        let from = engine.anchor.index;
        let (last, rest) = engine.grid.locate(from, target)?;
        let count = last.abs_diff(from).min(limit);
        if count > 0 || rest == 0.0 {
            engine.run_to(from + count as i64 * (last - from).signum())?;
        }
        if engine.anchor.index != last || (count == limit && rest.abs() > engine.grid.slack(target))
        {
            return Ok(false);
        }
        if rest != 0.0 {
            let leg = engine.open_leg();
            engine.stop(leg, rest)?;
        }
        engine.here.time = target;
        Ok(true)
    }
}

/// The grid is in a fictitious time, and the time since the start is a coordinate.
pub struct Transformed;

impl Transformed {
    fn coordinate(engine: &Engine) -> usize {
        engine.space.clock().expect("a transformed system has one")
    }

    /// Takes the whole step of `leg` in this direction, unless the time does not follow.
    fn take(engine: &mut Engine, leg: Leg, direction: i64) -> Result<(), Error> {
        let clock = Self::coordinate(engine);
        let (before, carry) = (leg.anchor.elapsed, engine.stepper.carry(clock));
        engine.run_to(leg.anchor.index + direction)?;
        let gain = (engine.anchor.elapsed - before) + (engine.stepper.carry(clock) - carry);
        if gain * (direction as f64 * engine.grid.h).signum() > SLOWEST * before.abs() {
            return Ok(());
        }
        engine.stop(leg, 0.0)?;
        Err(Error::TimeStalled {
            time: engine.here.time,
        })
    }
}

impl Clock for Transformed {
    fn describe(&self, h: f64) -> String {
        format!("variable steps of {h:?}")
    }

    fn regrid(&self, engine: &mut Engine, h: f64) {
        engine.grid.h = h;
        engine.anchor = engine.anchor_at(0, &engine.here.z);
    }

    fn step(&self, engine: &mut Engine) -> Result<(), Error> {
        if behind(engine) > 0.0 {
            return engine.run_to(engine.anchor.index);
        }
        let leg = engine.open_leg();
        Self::take(engine, leg, 1)
    }

    /// Takes a whole step, and if that passes the target, solves for the side step that ends there.
    fn travel(&self, engine: &mut Engine, leg: &mut Leg, target: f64) -> Result<bool, Error> {
        let (goal, clock) = (target - engine.grid.t0, Self::coordinate(engine));
        let miss = |engine: &Engine, x: f64| Point {
            x,
            y: engine.here.z[clock] - goal,
        };
        let near = Point {
            x: 0.0,
            y: leg.anchor.elapsed - goal,
        };
        if near.y == 0.0 || crosses(leg.from, -near.y) {
            engine.run_to(leg.anchor.index)?;
        } else {
            (engine.check_headway(leg.anchor.steps, leg.anchor.elapsed, target))
                .map_err(|fault| fault.at(engine.here.time))?;
            leg.to = engine.grid.h.abs().copysign(-near.y);
            Self::take(engine, *leg, (leg.to / engine.grid.h) as i64)?;
        }
        let far = miss(engine, leg.to);
        if far.y != 0.0 {
            if !crosses(near.y, far.y) {
                return Ok(false);
            }
            let mut bracket = Bracket::new(near, far);
            while bracket.best().y.abs() > 0.5 * f64::EPSILON * goal.abs()
                && let Some(x) = bracket.proposal(f64::EPSILON * far.x.abs())
            {
                engine.stop(*leg, x)?;
                bracket.narrow(miss(engine, x));
            }
            leg.to = bracket.best().x;
            if engine.anchor.index != leg.anchor.index || engine.here.offset != leg.to {
                engine.stop(*leg, leg.to)?;
            }
        }
        engine.here.time = target;
        Ok(true)
    }
}
