//! Who is who, and what becomes of bodies that meet.

use nalgebra::Vector3;

use crate::error::Error;
use crate::models::gravity::{Point, joined};

/// A pair that bounces this often within this share of a step has come to rest.
const RESTING: (usize, f64) = (100, 0.01);

/// One body of a [`Simulation`](super::Simulation).
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "checkpoint", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Body {
    /// Its place at the start, or the next free number if it was added. No other body ever gets it.
    pub id: usize,
    /// Its mass, which may be 0.
    pub mass: f64,
    /// Its radius.
    pub radius: f64,
    /// Its position.
    #[cfg_attr(feature = "checkpoint", serde(with = "super::checkpoint::vector"))]
    pub position: Vector3<f64>,
    /// Its velocity.
    #[cfg_attr(feature = "checkpoint", serde(with = "super::checkpoint::vector"))]
    pub velocity: Vector3<f64>,
}

/// What two bodies do when they touch. Two massless ones pass through each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Collisions {
    /// They become one, with their mass, momentum and volume, and with the id of the heavier. A massless body just goes.
    Merge,
    /// They part with this share of the speed at which they approached, from 0 to 1.
    Bounce(f64),
    /// The run stops there. If it goes on with both, they pass through each other.
    Stop,
}

/// A collision or an escape, with the bodies as they were just before.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "checkpoint", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Incident {
    /// Its time.
    pub time: f64,
    /// The body that has escaped, or the heavier of the two that have collided.
    pub body: Body,
    /// The lighter of those two. An escape has none.
    pub other: Option<Body>,
}

impl Body {
    pub(super) fn new(
        id: usize,
        radius: f64,
        (mass, position, velocity): Point,
    ) -> Result<Body, Error> {
        match radius >= 0.0 && radius.is_finite() {
            true => Ok(Body {
                id,
                mass,
                radius,
                position,
                velocity,
            }),
            false => Err(Error::argument(
                "a radius",
                radius,
                "give a finite length that is not negative",
            )),
        }
    }

    pub(super) fn point(&self) -> Point {
        (self.mass, self.position, self.velocity)
    }

    /// This one with a `lighter` in it.
    pub(super) fn merged(self, lighter: Body) -> Body {
        let (mass, position, velocity) = joined(self.point(), lighter.point());
        let radius = if lighter.mass > 0.0 {
            (self.radius.powi(3) + lighter.radius.powi(3)).cbrt()
        } else {
            self.radius
        };
        Body {
            mass,
            radius,
            position,
            velocity,
            ..self
        }
    }

    /// This one after it has bounced off the `other`.
    pub(super) fn bounced(self, other: Body, restitution: f64) -> Body {
        let normal = (self.position - other.position).normalize();
        let (approach, share) = (
            (other.velocity - self.velocity).dot(&normal),
            other.mass / (self.mass + other.mass),
        );
        Body {
            velocity: self.velocity + (1.0 + restitution) * share * approach * normal,
            ..self
        }
    }
}

impl Incident {
    /// Whether it is a collision of the bodies with these ids.
    pub(super) fn is_between(&self, ids: [usize; 2]) -> bool {
        self.other
            .is_some_and(|other| ids.contains(&other.id) && ids.contains(&self.body.id))
    }

    /// Checks that this bounce is not one of an endless row, after these `earlier` incidents of a run with this `step`.
    pub(super) fn check_headway(&self, earlier: &[Incident], step: f64) -> Result<(), Error> {
        let ids = [self.body.id, self.other.unwrap_or(self.body).id];
        let recent = earlier
            .iter()
            .rev()
            .take_while(|own| (own.time - self.time).abs() <= RESTING.1 * step.abs());
        if recent.filter(|own| own.is_between(ids)).count() < RESTING.0 {
            return Ok(());
        }
        let reason = format!(
            "the bodies {ids:?} have come to rest on each other; let them merge, or raise the restitution"
        );
        Err(Error::NoHeadway {
            time: self.time,
            step,
            reason,
        })
    }
}
