//! The least and the greatest value of functions along an orbit, leg by leg.
//!
//! Where a smooth function may turn beyond its extremes so far, the turn is located on true points of the orbit. At
//! most kinks it is the [`Walk`] that closes in on it.

use std::convert::Infallible;

use super::events::Event;
use super::profile::walk::{Goal, Piece, Walk, finite};
use super::profile::{GAPS, Profile, share};
use super::watcher::{Node, Watched, Watchers, may_leap};
use crate::driver::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::solvers::peak::peak;
use crate::solvers::root::Point;
use crate::system::{Flat, FlatState};

/// The share of a piece over which the slope at its end is taken.
pub const LAG: f64 = 1e-6;
/// A turn is located to this share of a piece, which leaves the value of a smooth function at rounding.
const RESOLUTION: f64 = 2e-8;
/// A function that changes by this share of its range over that distance from the top has a kink there.
const KINKED: f64 = 1e-12;

/// The range of a function along an orbit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extremes {
    /// Its least value.
    pub min: f64,
    /// Its greatest.
    pub max: f64,
}

impl Extremes {
    /// The range of no value.
    pub(crate) const NONE: Extremes = Extremes {
        min: f64::INFINITY,
        max: f64::NEG_INFINITY,
    };

    fn include(&mut self, value: f64) -> f64 {
        (self.min, self.max) = (self.min.min(value), self.max.max(value));
        value
    }
}

/// The search of a run for the extremes of a list of functions.
pub struct Ranges<'a> {
    functions: Watchers<'a, Flat>,
    may_leap: bool,
    ends: [Node; 2],
    scratch: Position,
}

impl<'a> Ranges<'a> {
    pub fn new(functions: &'a [Event<'a, Flat>], state: FlatState, engine: &Engine) -> Self {
        let node = Node::new(engine, engine.here.clone());
        Ranges {
            functions: Watchers {
                events: functions,
                space: engine.space,
                state,
            },
            may_leap: may_leap(engine),
            ends: [node.clone(), node],
            scratch: engine.here.clone(),
        }
    }

    /// Takes in the engine's position, where the next leg begins.
    pub fn open(&mut self, engine: &Engine, known: &mut [Extremes]) -> Result<(), Error> {
        self.ends[0].follow(engine);
        for (index, known) in known.iter_mut().enumerate() {
            known.include(finite::<Climb<'_>>(
                &mut self.functions.get(index),
                &engine.here,
            )?);
        }
        Ok(())
    }

    /// Takes in that `leg`, at whose end the engine stands.
    pub fn close(
        &mut self,
        engine: &mut Engine,
        leg: Leg,
        known: &mut [Extremes],
    ) -> Result<(), Error> {
        if self.may_leap {
            self.ends[0].leap(engine, leg, &mut self.scratch)?;
        }
        self.ends[1].follow(engine);
        (self.ends[0].position.offset, self.ends[1].position.offset) = (leg.from, leg.to);
        for (index, known) in known.iter_mut().enumerate() {
            let ([a, b], mut function) = (&self.ends, self.functions.get(index));
            let first = known.include(finite::<Climb<'_>>(&mut function, &a.position)?);
            let mut walk = Walk::new(engine, leg, function, &mut self.scratch);
            walk.through(&mut Climb(known), [a, b], first)?;
        }
        Ok(())
    }
}

/// The search of a leg for values beyond these.
struct Climb<'a>(&'a mut Extremes);

impl Goal for Climb<'_> {
    const NAME: &'static str = "the function of `extremes`";
    type Found = Infallible;

    fn accepts(&self, profile: &Profile<f64>) -> bool {
        profile.is_resolved() || !profile.may_exceed([self.0.min, self.0.max])
    }

    fn take<W: Watched>(
        &mut self,
        walk: &mut Walk<'_, W>,
        piece: &Piece<'_>,
    ) -> Result<Option<Infallible>, Error> {
        let ([a, b], [first, .., last]) = (piece.ends, piece.profile.values);
        self.0.include(last);
        if piece.is_blank || !piece.profile.may_exceed([self.0.min, self.0.max]) {
            return Ok(None);
        }
        let (lag, mut gauge) = (LAG * (b.position.offset - a.position.offset), walk.gauge());
        let slopes = [gauge.beside(a, lag) - first, last - gauge.beside(b, -lag)];
        if !piece.profile.is_monotone(slopes) {
            let profile = walk.true_profile::<Self>(piece)?;
            climb(&profile, self.0, |x| walk.probe::<Self>(piece.offset(x)))?;
        }
        Ok(None)
    }
}

/// Follows each turn of `profile` that may go beyond the `known` extremes to its top. `at(x)` is the value at that
/// share of the piece.
fn climb(
    profile: &Profile<f64>,
    known: &mut Extremes,
    mut at: impl FnMut(f64) -> Result<f64, Error>,
) -> Result<(), Error> {
    let mut value = |x: f64, known: &mut Extremes| at(x).map(|y| known.include(y));
    for y in profile.values {
        known.include(y);
    }
    let margin = profile.margin([known.min, known.max]);
    for (sign, k) in [-1.0, 1.0]
        .into_iter()
        .flat_map(|sign| (0..=GAPS).map(move |k| (sign, k)))
    {
        let mut points = [k.saturating_sub(1), k, GAPS.min(k + 1)].map(|k| Point {
            x: share(k),
            y: sign * profile.values[k],
        });
        let ([left, middle, right], record) =
            (points, f64::max(sign * known.min, sign * known.max));
        if middle.y < left.y.max(right.y) || middle.y + margin <= record {
            continue;
        }
        if k == 0 || k == GAPS {
            let x = middle.x.clamp(LAG, 1.0 - LAG);
            points[1] = Point {
                x,
                y: sign * value(x, known)?,
            };
        }
        if points[1].y >= middle.y {
            let mut height = |x: f64| Ok::<_, Error>(sign * value(x, known)?);
            let top = peak(points, RESOLUTION, &mut height)?;
            let drop = top.y - height(top.x + RESOLUTION.copysign(0.5 - top.x))?;
            if drop.abs() > KINKED * profile.span() + 64.0 * f64::EPSILON * top.y.abs() {
                peak([points[0], top, points[2]], f64::EPSILON, height)?;
            }
        }
    }
    Ok(())
}
