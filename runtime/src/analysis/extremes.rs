//! The least and the greatest value of functions along an orbit, leg by leg.
//!
//! A function is sampled along the cubic of each leg. Where it may turn beyond its extremes so far, the turn
//! is located on true points of the orbit.

use super::crossing::{Node, PIECES, Watched, not_finite};
use super::events::Event;
use super::profile::Profile;
use super::watcher::Watchers;
use crate::driver::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::solvers::peak::peak;
use crate::solvers::root::Point;
use crate::system::{Coordinates, State};

/// The share of a step over which the slope at its end is taken.
pub const LAG: f64 = 1e-6;
/// A turn is located to this share of a step, which leaves the value of a smooth function at rounding.
const RESOLUTION: f64 = 2e-8;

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

    /// Takes in the `value` that the function has at `time`.
    fn include(&mut self, value: f64, time: f64) -> Result<f64, Error> {
        if !value.is_finite() {
            return Err(not_finite("the function of `extremes`", value, time));
        }
        (self.min, self.max) = (self.min.min(value), self.max.max(value));
        Ok(value)
    }
}

/// The search of a run for the extremes of a list of functions.
pub struct Ranges<'a, C> {
    functions: Watchers<'a, C>,
    ends: [Node; 2],
    scratch: Position,
}

impl<'a, C: Coordinates> Ranges<'a, C> {
    pub fn new(functions: &'a [Event<'a, C>], state: State<C>, engine: &Engine) -> Self {
        let node = Node::new(engine, engine.here.clone());
        Ranges {
            functions: Watchers {
                events: functions,
                space: engine.space,
                state,
            },
            ends: [node.clone(), node],
            scratch: engine.here.clone(),
        }
    }

    /// Takes in the engine's position, where the next leg begins.
    pub fn open(&mut self, engine: &Engine, known: &mut [Extremes]) -> Result<(), Error> {
        self.ends[0].follow(engine);
        let Position { time, z, .. } = &engine.here;
        for (index, known) in known.iter_mut().enumerate() {
            known.include(self.functions.get(index).value(*time, z), *time)?;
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
        self.ends[1].follow(engine);
        (self.ends[0].position.offset, self.ends[1].position.offset) = (leg.from, leg.to);
        for (index, known) in known.iter_mut().enumerate() {
            let ([a, b], function) = (&self.ends, &mut self.functions.get(index));
            let [first, last] =
                [a, b].map(|end| function.value(end.position.time, &end.position.z));
            known.include(last, b.position.time)?;
            let mut beside = |end: &Node, lag: f64| {
                let moved = end.position.z.iter().zip(&end.flow);
                let z = &mut self.scratch.z;
                (z.iter_mut().zip(moved)).for_each(|(z, (end, flow))| *z = end + lag * flow);
                let pace = engine.space.clock().map_or(1.0, |clock| end.flow[clock]);
                function.value(end.position.time + lag * pace, z)
            };
            let lag = LAG * (leg.to - leg.from);
            let slopes = [beside(a, lag) - first, last - beside(b, -lag)];
            let profile = Profile::of(first, function.along(a, b), last);
            if profile.may_exceed([known.min, known.max], slopes) {
                let scratch = &mut self.scratch;
                climb([first, last], known, |x| {
                    engine.probe(leg, leg.from + x * (leg.to - leg.from), scratch)?;
                    Ok((function.value(scratch.time, &scratch.z), scratch.time))
                })?;
            }
        }
        Ok(())
    }
}

/// Follows each turn that may go beyond the `known` extremes to its top. `at(x)` is the value and the time at
/// that share of the leg.
fn climb(
    [first, last]: [f64; 2],
    known: &mut Extremes,
    mut at: impl FnMut(f64) -> Result<(f64, f64), Error>,
) -> Result<(), Error> {
    let mut value =
        |x: f64, known: &mut Extremes| at(x).and_then(|(y, time)| known.include(y, time));
    let (share, mut inner) = (|k: usize| k as f64 / PIECES as f64, [0.0; PIECES - 1]);
    for (k, inner) in inner.iter_mut().enumerate() {
        *inner = value(share(k + 1), known)?;
    }
    let profile = Profile::of(first, inner, last);
    let margin = profile.margin([known.min, known.max]);
    for (sign, k) in [-1.0, 1.0]
        .into_iter()
        .flat_map(|sign| (0..=PIECES).map(move |k| (sign, k)))
    {
        let mut points = [k.saturating_sub(1), k, PIECES.min(k + 1)].map(|k| Point {
            x: share(k),
            y: sign * profile.0[k],
        });
        let ([left, middle, right], record) =
            (points, f64::max(sign * known.min, sign * known.max));
        if middle.y < left.y.max(right.y) || middle.y + margin <= record {
            continue;
        }
        if k == 0 || k == PIECES {
            let x = middle.x.clamp(LAG, 1.0 - LAG);
            points[1] = Point {
                x,
                y: sign * value(x, known)?,
            };
        }
        if points[1].y >= middle.y {
            peak(points, RESOLUTION, |x| {
                Ok::<_, Error>(sign * value(x, known)?)
            })?;
        }
    }
    Ok(())
}
