//! A run whose bodies come and go. Each change starts a new run of the same scheme, from the bodies that are left.

mod bodies;
#[cfg(feature = "checkpoint")]
mod checkpoint;
mod contacts;

use std::fmt;
use std::sync::Arc;

use nalgebra::Vector3;

pub use self::bodies::{Body, Collisions, Incident};
use self::contacts::{Contact, Search};
use super::{Elements, Frame, Gravity, GravityState};
use crate::driver::{Integrator, Run, Steps};
use crate::error::Error;
use crate::schemes::{AnyScheme, Scheme};
use crate::system::{Coordinates, Hamiltonian, State};

/// A user's H may make a velocity differ from p/m by this share of the greatest, as relativity does.
const VELOCITY_SLIP: f64 = 0.01;

type Build<H> = dyn Fn(Gravity, &[Body]) -> Result<H, Error> + Send + Sync;

/// All that has become of the bodies.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "checkpoint", derive(serde::Serialize, serde::Deserialize))]
struct Census {
    bodies: Vec<Body>,
    incidents: Vec<Incident>,
    next_id: usize,
    /// The energy error of the runs before this one.
    earlier_error: f64,
}

/// A run of bodies that can collide, escape, and be added or removed, with any scheme.
///
/// Collisions and escapes are found between the steps too. The run then goes on from that time, with the same scheme, step and options.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
/// use models::{Gravity, Simulation};
///
/// // Two bodies fall on each other.
/// let gravity = Gravity::new(1.0, [3.0, 1.0]);
/// let start = gravity.state(&[Vector3::zeros(), Vector3::x()], &[Vector3::zeros(); 2])?;
/// let mut simulation = Simulation::new(Integrator::adaptive(gravity, start)?)?.radii([0.1, 0.1])?;
/// simulation.advance_to(1.0)?;
/// assert_eq!(simulation.incidents()[0].other.unwrap().id, 1);
/// assert_eq!(simulation.bodies()[0].mass, 4.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Simulation<H: Hamiltonian, S> {
    run: Integrator<H, S>,
    gravity: Gravity,
    system: Arc<Build<H>>,
    census: Census,
    collisions: Collisions,
    escape: f64,
}

impl<S: Scheme> Simulation<Gravity, S> {
    /// Takes over a `run`. Its bodies get the ids 0, 1, …, and have no size yet.
    ///
    /// # Errors
    /// If body 0 has no mass.
    pub fn new(run: Integrator<Gravity, S>) -> Result<Self, Error> {
        let gravity = run.system().clone();
        Simulation::with_system(run, gravity, |gravity, _| Ok(gravity))
    }
}

impl<H: Hamiltonian, S: Scheme> Simulation<H, S> {
    /// The same for an H of your own that adds to `gravity`. After each change, `system` makes your H of the new gravity and bodies.
    ///
    /// # Errors
    /// If body 0 has no mass, or the run has other bodies than `gravity`.
    pub fn with_system(
        run: Integrator<H, S>,
        gravity: Gravity,
        system: impl Fn(Gravity, &[Body]) -> Result<H, Error> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let rates = run.state().velocity(run.system(), run.time())?;
        let census = Census::new(&gravity, run.state().blocks(), rates.as_flat())?;
        Ok(Simulation {
            run,
            gravity,
            system: Arc::new(system),
            census,
            collisions: Collisions::Merge,
            escape: f64::INFINITY,
        })
    }

    /// Gives each body its radius. Two collide when their surfaces touch, or at once if they overlap.
    ///
    /// # Errors
    /// Unless there is one for each body, and each is finite and not negative.
    pub fn radii(mut self, radii: impl AsRef<[f64]>) -> Result<Self, Error> {
        self.gravity.check("radii", radii.as_ref().len())?;
        for (body, &radius) in self.census.bodies.iter_mut().zip(radii.as_ref()) {
            *body = Body::new(body.id, radius, body.point())?;
        }
        Ok(self)
    }

    /// Says what a collision does. By default the bodies merge.
    ///
    /// # Errors
    /// If the restitution of a bounce is not between 0 and 1.
    pub fn collisions(self, collisions: Collisions) -> Result<Self, Error> {
        match collisions {
            Collisions::Bounce(share) if !(0.0..=1.0).contains(&share) => Err(Error::argument(
                "the restitution",
                share,
                "give 1 for an elastic bounce, or less down to 0",
            )),
            _ => Ok(Simulation { collisions, ..self }),
        }
    }

    /// Removes a body when it gets this far from body 0. One that is back within the same step stays.
    ///
    /// # Errors
    /// If the `distance` is not positive.
    pub fn escape_at(self, distance: f64) -> Result<Self, Error> {
        match distance > 0.0 {
            true => Ok(Simulation {
                escape: distance,
                ..self
            }),
            false => Err(Error::argument(
                "the distance of escape",
                distance,
                "give a positive length",
            )),
        }
    }

    /// Goes forwards or backwards to exactly `time`. Under [`Collisions::Stop`] it may end before, and returns that collision.
    ///
    /// # Errors
    /// As for [`Integrator::advance_to`], and if bouncing bodies come to rest on each other.
    pub fn advance_to(&mut self, time: f64) -> Result<Option<Incident>, Error> {
        loop {
            let stop = self.advance_towards(time, u64::MAX)?;
            if stop.is_some() || self.time() == time {
                return Ok(stop);
            }
        }
    }

    /// The same, but it pauses after so many `steps` or after one incident.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to).
    pub fn advance_towards(&mut self, time: f64, steps: u64) -> Result<Option<Incident>, Error> {
        let Census {
            bodies, incidents, ..
        } = &self.census;
        let found = if self.escape.is_finite() || bodies.iter().any(|body| body.radius > 0.0) {
            let search = Search {
                gravity: &self.gravity,
                bodies,
                incidents,
                collisions: self.collisions,
                escape: self.escape,
                direction: (time - self.time()).signum(),
            };
            let Integrator { run, state, .. } = &mut self.run;
            run.options.check_reach(time)?;
            run.travel(state.blocks_mut(), |engine| {
                search.seek(engine, time, steps.max(1))
            })
        } else {
            self.run.advance_towards(time, steps).map(|_| None)
        };
        self.census.follow(&self.gravity, self.run.state().blocks());
        let Some(contact) = found? else {
            return Ok(None);
        };
        let (incident, bodies) = self.census.after(contact, self.time(), self.collisions);
        if let Collisions::Bounce(_) = self.collisions {
            incident.check_headway(&self.census.incidents, self.run.step_size())?;
        }
        let stops = bodies.is_none();
        bodies.map_or(Ok(()), |bodies| self.go_on_with(bodies))?;
        self.census.incidents.push(incident);
        Ok(stops.then_some(incident))
    }

    /// Adds a body, and returns its id.
    ///
    /// # Errors
    /// If a number is not finite, the mass or the radius is negative, or another body is at that place.
    pub fn add(
        &mut self,
        mass: f64,
        radius: f64,
        position: Vector3<f64>,
        velocity: Vector3<f64>,
    ) -> Result<usize, Error> {
        let (body, mut bodies) = (
            Body::new(self.census.next_id, radius, (mass, position, velocity))?,
            self.bodies().to_vec(),
        );
        // The massless stay last, where they cost least.
        let massive = bodies.iter().rposition(|own| own.mass > 0.0 || mass == 0.0);
        bodies.insert(massive.map_or(0, |last| last + 1), body);
        self.go_on_with(bodies)?;
        self.census.next_id += 1;
        Ok(body.id)
    }

    /// The same for a body with these heliocentric elements.
    ///
    /// # Errors
    /// As for [`add`](Self::add) and [`Elements::to_cartesian`].
    pub fn add_in_orbit(
        &mut self,
        mass: f64,
        radius: f64,
        orbit: Elements,
    ) -> Result<usize, Error> {
        let (_, position, velocity) =
            self.gravity
                .in_orbit(self.bodies()[0].point(), mass, &orbit)?;
        self.add(mass, radius, position, velocity)
    }

    /// Removes the body with this `id`, and returns it.
    ///
    /// # Errors
    /// If there is none, or no body with a mass would be first.
    pub fn remove(&mut self, id: usize) -> Result<Body, Error> {
        let mut bodies = self.bodies().to_vec();
        let place = bodies.iter().position(|body| body.id == id);
        let body = bodies.remove(place.ok_or_else(|| {
            Error::argument("the id", id, "give that of a body that is still there")
        })?);
        self.go_on_with(bodies).map(|()| body)
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The bodies that are there now, in the order of the run's state.
    pub fn bodies(&self) -> &[Body] {
        &self.census.bodies
    }

    /// The osculating elements of all those but the first.
    ///
    /// # Errors
    /// As for [`Elements::from_cartesian`].
    pub fn elements(&self, frame: Frame) -> Result<Vec<Elements>, Error> {
        self.gravity
            .elements(&vectors(self.run.state().blocks()), frame)
    }

    /// The collisions and the escapes so far.
    pub fn incidents(&self) -> &[Incident] {
        &self.census.incidents
    }

    /// The error of H that the steps have made. What collisions and other changes have done to H is not in it.
    pub fn energy_error(&self) -> f64 {
        self.census.earlier_error + self.run.energy_error()
    }

    /// The run of the present bodies, for its energy, its statistics or its plan.
    pub fn run(&self) -> &Integrator<H, S> {
        &self.run
    }

    /// Changes nothing unless a run can start from these `bodies`.
    fn go_on_with(&mut self, bodies: Vec<Body>) -> Result<(), Error> {
        let error = self.energy_error();
        (self.gravity, self.run) = self.run_of(&bodies, self.time())?;
        (self.census.bodies, self.census.earlier_error) = (bodies, error);
        Ok(())
    }

    /// A run like the present one, of these `bodies` from this `time`.
    fn run_of(&self, bodies: &[Body], time: f64) -> Result<(Gravity, Integrator<H, S>), Error> {
        let (masses, q, v): (Vec<_>, Vec<_>, Vec<_>) = bodies.iter().map(Body::point).collect();
        let gravity = self.gravity.with_masses(&masses);
        let start = gravity.state(&q, &v)?.to_flat();
        let mut state = State::<H::Coordinates>::zeros(3 * q.len(), 3 * q.len());
        if state.q.as_flat().len() != 3 * q.len() {
            return Err(Error::argument(
                "the number of bodies",
                q.len(),
                "this H has room for another number; write it on slices",
            ));
        }
        state.fill(|i| start[i]);
        let (system, old) = ((self.system)(gravity.clone(), bodies)?, &self.run.run);
        let (scheme, options) = (self.run.scheme().clone(), old.options.start_time(time));
        let mut run = Integrator::start(system, scheme, state, steps_of(old), options)?;
        run.run.inherit_integrals(old);
        run.run.engine.anchor.steps = old.engine.anchor.steps;
        run.run.engine.stepper.work_mut().statistics = old.statistics();
        Ok((gravity, run))
    }
}

fn steps_of(run: &Run) -> Steps {
    match run.scheme {
        AnyScheme::Adaptive(_) => Steps::Own,
        _ if run.is_variable() => Steps::Variable(run.engine.grid.h),
        _ => Steps::Fixed(run.engine.grid.h),
    }
}

/// The numbers of p and of q, three to a body.
fn vectors((p, q): (&[f64], &[f64])) -> GravityState {
    let [p, q] =
        [p, q].map(|block| Vec::from_iter(block.as_chunks().0.iter().copied().map(Vector3::from)));
    State { p, q }
}

impl Census {
    /// The bodies of a state, at which H has these velocities.
    fn new(
        gravity: &Gravity,
        state: (&[f64], &[f64]),
        velocities: &[f64],
    ) -> Result<Census, Error> {
        let points = gravity.points(&vectors(state))?;
        let given = Vec::from_iter(points.iter().flat_map(|(_, _, v)| v.iter().copied()));
        let slip = VELOCITY_SLIP * given.iter().fold(0.0, |most, v| v.abs().max(most));
        if given.len() != velocities.len()
            || given
                .iter()
                .zip(velocities)
                .any(|(a, b)| (a - b).abs() > slip)
        {
            let remedy = "the run's H has not p = m v with these; give the gravity that it adds to";
            return Err(Error::argument("the masses", &gravity.masses, remedy));
        }
        let bodies = points
            .iter()
            .enumerate()
            .map(|(id, &point)| Body::new(id, 0.0, point));
        Ok(Census {
            bodies: bodies.collect::<Result<_, _>>()?,
            incidents: Vec::new(),
            next_id: points.len(),
            earlier_error: 0.0,
        })
    }

    /// Moves the bodies to a state.
    fn follow(&mut self, gravity: &Gravity, state: (&[f64], &[f64])) {
        let State { p, q } = vectors(state);
        for (k, body) in self.bodies.iter_mut().enumerate() {
            (body.position, body.velocity) = (q[k], p[k] / gravity.masses[k]);
        }
    }

    /// The incident of a `contact`, and the bodies after it unless the run is to stop.
    fn after(
        &self,
        contact: Contact,
        time: f64,
        collisions: Collisions,
    ) -> (Incident, Option<Vec<Body>>) {
        let mut bodies = self.bodies.clone();
        let (i, j) = match contact {
            Contact::Escape(k) => {
                return (
                    Incident {
                        time,
                        body: bodies.remove(k),
                        other: None,
                    },
                    Some(bodies),
                );
            }
            Contact::Pair(i, j) => (i, j),
        };
        let (a, b) = (bodies[i], bodies[j]);
        let (body, lighter) = if b.mass > a.mass { (b, a) } else { (a, b) };
        let incident = Incident {
            time,
            body,
            other: Some(lighter),
        };
        match collisions {
            Collisions::Merge => (bodies[i], _) = (body.merged(lighter), bodies.remove(j)),
            Collisions::Bounce(share) => {
                (bodies[i], bodies[j]) = (a.bounced(b, share), b.bounced(a, share))
            }
            Collisions::Stop => return (incident, None),
        }
        (incident, Some(bodies))
    }
}

impl<H: Hamiltonian, S: fmt::Debug> fmt::Debug for Simulation<H, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Simulation")
            .field("run", &self.run)
            .field("census", &self.census))
        .finish_non_exhaustive()
    }
}
