//! Finding the first collision or escape inside a step.
//!
//! The two ends of a step clear nearly all pairs: each body stays near its chord, and the chords stay apart. For the pairs that are left the
//! step is halved, with points of the run's own scheme, until each is cleared or is seen to touch.

use nalgebra::Vector3;

use super::bodies::{Body, Collisions, Incident};
use crate::driver::engine::{Engine, Leg, Position};
use crate::error::Error;
use crate::models::Gravity;
use crate::solvers::root::{Bracket, Point};

/// The time of a contact is found to this share of its step.
const RESOLUTION: f64 = 1e-13;

/// What ends a search, with the places of the bodies.
#[derive(Clone, Copy)]
pub enum Contact {
    Pair(usize, usize),
    Escape(usize),
}

/// The position and the velocity of each body, somewhere in a leg.
#[derive(Clone)]
struct Moment {
    offset: f64,
    time: f64,
    points: Vec<[Vector3<f64>; 2]>,
}

impl Moment {
    /// Those of body `j` as seen from body `i`.
    fn relative(&self, i: usize, j: usize) -> [Vector3<f64>; 2] {
        [0, 1].map(|k| self.points[j][k] - self.points[i][k])
    }
}

/// The straight line between two ends of a path.
#[derive(Clone, Copy)]
struct Chord {
    middle: Vector3<f64>,
    half: Vector3<f64>,
    /// How far the path may be from it: twice as far as one kick anywhere, or an even pull, would take it.
    slack: f64,
}

impl Chord {
    fn new([q0, v0]: [Vector3<f64>; 2], [q1, v1]: [Vector3<f64>; 2], h: f64) -> Chord {
        let whole = q1 - q0;
        Chord {
            middle: 0.5 * (q0 + q1),
            half: 0.5 * whole,
            slack: 0.5 * ((h * v0 - whole).norm() + (h * v1 - whole).norm()),
        }
    }

    /// The least distance of the path from the origin.
    fn clearance(&self) -> f64 {
        let along = self.middle.dot(&self.half) / self.half.norm_squared().max(f64::MIN_POSITIVE);
        (self.middle - along.clamp(-1.0, 1.0) * self.half).norm() - self.slack
    }
}

pub struct Search<'a> {
    pub gravity: &'a Gravity,
    pub bodies: &'a [Body],
    pub incidents: &'a [Incident],
    pub collisions: Collisions,
    /// The distance from body 0 at which a body leaves.
    pub escape: f64,
    /// 1 forwards, and −1 backwards.
    pub direction: f64,
}

/// A contact, and its offset in the leg.
type Found = Option<(Contact, f64)>;

impl Search<'_> {
    /// Goes towards `target` by at most so many `steps`, and stands at the first contact if there is one.
    pub fn seek(
        &self,
        engine: &mut Engine,
        target: f64,
        steps: u64,
    ) -> Result<Option<Contact>, Error> {
        engine.show();
        // A corrector would cost more than the step, and moves a body by far less than the slack of its chord.
        engine.stepper.show_roughly(true);
        let found = self.walk(engine, target, steps);
        engine.stepper.show_roughly(false);
        if engine.here.offset == 0.0 && engine.clock.is_fixed_by_user() {
            engine.stepper.read(&mut engine.here.z);
        }
        found
    }

    fn walk(&self, engine: &mut Engine, target: f64, steps: u64) -> Result<Option<Contact>, Error> {
        let mut before = self.moment(engine, &engine.here);
        let mut suspects = self.suspects(&before, &before).into_iter();
        if let Some(contact) = suspects.find(|&contact| self.gap(contact, &before) <= 0.0) {
            return Ok(Some(contact));
        }
        for _ in 0..steps {
            if engine.is_at(target)? {
                break;
            }
            let mut leg = engine.open_leg();
            let moved = engine.clock.travel(engine, &mut leg, target);
            let after = Moment {
                offset: leg.to,
                ..self.moment(engine, &engine.here)
            };
            before.offset = leg.from;
            let found = match moved.and_then(|_| {
                self.first(
                    engine,
                    leg,
                    [&before, &after],
                    self.suspects(&before, &after),
                )
            }) {
                Err(error) if engine.clock.is_fixed_by_user() => {
                    let found = self.before_failure(engine, leg, before);
                    engine.stop(leg, leg.from)?;
                    Some(found.ok_or(error)?)
                }
                found => found?,
            };
            if let Some((contact, offset)) = found {
                return engine.stop(leg, offset).map(|()| Some(contact));
            }
            before = after;
        }
        Ok(None)
    }

    /// A fixed step may fail because two centres meet in it. Their surfaces do so in the part that can be taken.
    fn before_failure(&self, engine: &mut Engine, leg: Leg, mut good: Moment) -> Found {
        let mut bad = leg.to;
        while (bad - good.offset).abs() > RESOLUTION * leg.to.abs().max(leg.from.abs()) {
            let middle = 0.5 * (good.offset + bad);
            match self.probe(engine, leg, middle) {
                Ok(next) => {
                    match self.first(engine, leg, [&good, &next], self.suspects(&good, &next)) {
                        Ok(None) => good = next,
                        Ok(found) => return found,
                        Err(_) => bad = middle,
                    }
                }
                Err(_) => bad = middle,
            }
        }
        None
    }

    fn moment(&self, engine: &Engine, position: &Position) -> Moment {
        let (p, q) = engine.space.physical(&position.z);
        let rows = q
            .as_chunks()
            .0
            .iter()
            .zip(p.as_chunks().0)
            .zip(&self.gravity.masses);
        let points = rows
            .map(|((&q, &p), &m)| [Vector3::from(q), Vector3::from(p) / m])
            .collect();
        Moment {
            offset: position.offset,
            time: position.time,
            points,
        }
    }

    fn probe(&self, engine: &mut Engine, leg: Leg, offset: f64) -> Result<Moment, Error> {
        let mut position = engine.here.clone();
        engine.probe(leg, offset, &mut position)?;
        Ok(self.moment(engine, &position))
    }

    /// The contacts that may lie between two moments, by a test that costs less than the force.
    fn suspects(&self, from: &Moment, to: &Moment) -> Vec<Contact> {
        let (h, n) = (to.time - from.time, self.bodies.len());
        let mut suspects = Vec::from_iter(
            (1..n)
                .map(Contact::Escape)
                .filter(|&own| self.gap(own, to) <= 0.0),
        );
        let chords = Vec::from_iter(self.bodies.iter().enumerate().map(|(k, body)| {
            let chord = Chord::new(from.points[k], to.points[k], h);
            Chord {
                slack: chord.slack + body.radius + (self.gravity.g * body.mass * h * h).cbrt(),
                ..chord
            }
        }));
        let massive = self
            .bodies
            .iter()
            .rposition(|body| body.mass > 0.0)
            .unwrap_or(0);
        for (i, a) in chords[..=massive].iter().enumerate() {
            for (j, b) in chords.iter().enumerate().skip(i + 1) {
                let reach = (a.half - b.half).norm_squared() + (a.slack + b.slack).powi(2);
                if (a.middle - b.middle).norm_squared() <= 2.0 * reach && self.can_touch(i, j, from)
                {
                    suspects.push(Contact::Pair(i, j));
                }
            }
        }
        suspects
    }

    /// Whether two bodies have a size and a mass, and are not passing through each other since they stopped the run.
    fn can_touch(&self, i: usize, j: usize, now: &Moment) -> bool {
        let (a, b) = (&self.bodies[i], &self.bodies[j]);
        let is_passing = || {
            self.gap(Contact::Pair(i, j), now) <= 0.0
                && self
                    .incidents
                    .iter()
                    .any(|own| own.is_between([a.id, b.id]))
        };
        a.radius + b.radius > 0.0
            && a.mass + b.mass > 0.0
            && !(self.collisions == Collisions::Stop && is_passing())
    }

    /// It is positive before the contact.
    fn gap(&self, contact: Contact, now: &Moment) -> f64 {
        match contact {
            Contact::Escape(k) => self.escape - now.relative(0, k)[0].norm(),
            Contact::Pair(i, j) => {
                let [d, w] = now.relative(i, j);
                let gap = d.norm() - self.bodies[i].radius - self.bodies[j].radius;
                let is_parting =
                    || self.direction * d.dot(&w) >= -16.0 * f64::EPSILON * d.norm() * w.norm();
                match self.collisions {
                    Collisions::Bounce(_) if gap <= 0.0 && is_parting() => {
                        d.norm().max(f64::MIN_POSITIVE)
                    }
                    _ => gap,
                }
            }
        }
    }

    /// Whether a pair that is apart at two moments may touch between them.
    fn may_hide(&self, contact: Contact, from: &Moment, to: &Moment) -> bool {
        let Contact::Pair(i, j) = contact else {
            return false;
        };
        let (a, b, h) = (&self.bodies[i], &self.bodies[j], to.time - from.time);
        let (radius, gm) = (a.radius + b.radius, self.gravity.g * (a.mass + b.mass));
        let [[d0, w0], [d1, w1]] = [from, to].map(|moment| moment.relative(i, j));
        if gm * h * h > d0.norm().max(d1.norm()).powi(3) {
            // They may have gone round each other, and the chord tells nothing. Too much angular momentum keeps them apart.
            let (spin, near) = (
                Chord::new([d0.cross(&w0), d0], [d1.cross(&w1), d1], 0.0),
                1.5 * radius,
            );
            let speed = |d: Vector3<f64>, w: Vector3<f64>| {
                (w.norm_squared() + 2.0 * gm * (1.0 / near - 1.0 / d.norm()).max(0.0)).sqrt()
            };
            return spin.clearance() <= near * speed(d0, w0).max(speed(d1, w1));
        }
        let turns = h * d0.dot(&w0) < 0.0 && h * d1.dot(&w1) > 0.0 || w0.dot(&w1) < 0.0;
        turns && Chord::new([d0, w0], [d1, w1], h).clearance() <= radius
    }

    /// The first contact of the `suspects` between two moments, at the first of which they have none.
    fn first(
        &self,
        engine: &mut Engine,
        leg: Leg,
        [from, to]: [&Moment; 2],
        mut suspects: Vec<Contact>,
    ) -> Result<Found, Error> {
        suspects.retain(|&own| self.gap(own, to) <= 0.0 || self.may_hide(own, from, to));
        let resolution = RESOLUTION * leg.to.abs().max(leg.from.abs());
        if let Some(&contact) = suspects.iter().find(|&&own| self.gap(own, to) <= 0.0) {
            let point = |moment: &Moment| Point::new(moment.offset, self.gap(contact, moment));
            let (mut bracket, mut near) = (Bracket::new(point(from), point(to)), from.clone());
            while let Some(offset) = bracket.proposal(resolution) {
                let moment = self.probe(engine, leg, offset)?;
                bracket.narrow(point(&moment));
                if bracket.near.x == offset {
                    near = moment;
                }
            }
            let earlier = self.first(engine, leg, [from, &near], suspects)?;
            return Ok(earlier.or(Some((contact, bracket.far.x))));
        } else if suspects.is_empty() || (to.offset - from.offset).abs() <= resolution {
            return Ok(None);
        }
        let middle = self.probe(engine, leg, 0.5 * (from.offset + to.offset))?;
        match self.first(engine, leg, [from, &middle], suspects.clone())? {
            None => self.first(engine, leg, [&middle, to], suspects),
            found => Ok(found),
        }
    }
}
