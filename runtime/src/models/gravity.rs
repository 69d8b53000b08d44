//! Bodies that attract each other, and their states from positions and velocities or from elements.

use nalgebra::Vector3;

use super::Elements;
use crate::error::Error;
use crate::system::State;

/// A massless body has about this share of the largest mass, as a power of two. No sum of masses or of forces can feel that.
const MASSLESS: i32 = -200;

/// The momentum and the position of each body.
pub type GravityState = State<Vec<Vector3<f64>>>;

/// A mass, a position and a velocity.
pub(super) type Point = (f64, Vector3<f64>, Vector3<f64>);

crate::hamiltonian! {
    #![export]

    /// Bodies under Newton's gravity: H = Σ |pᵢ|²/2mᵢ − Σ G mᵢmⱼ/rᵢⱼ, with p = m v.
    ///
    /// Body 0 is the star. A body of mass 0 feels the others and moves none. List those last, and each costs only its pairs with the massive ones.
    ///
    /// ```
    /// use hamiltonian_runtime::prelude::*;
    /// use models::{Frame, Gravity};
    ///
    /// let gravity = Gravity::new(1.0, [1.0, 1e-3, 0.0]);
    /// let orbits = [1.0, 2.0].map(|a| Elements { a, e: 0.1, ..Elements::default() });
    /// let start = gravity.state_from_elements(&orbits, Frame::Heliocentric)?;
    /// let mut run = Integrator::adaptive(gravity.clone(), start)?;
    /// run.advance_to(100.0)?;
    /// let asteroid = gravity.elements(run.state(), Frame::Heliocentric)?[1];
    /// assert!((asteroid.a - 2.0).abs() < 0.1);
    /// # Ok::<(), Error>(())
    /// ```
    #[derive(PartialEq)]
    pub struct Gravity {
        /// The constant of gravity.
        pub g: f64,
        /// The m of p = m v. For a massless body that is a power of two, about 10⁻⁶⁰ of the largest.
        pub masses: Vec<f64>,
        /// The bodies up to the last that has a mass.
        massive: usize,
        /// The speed of light, and J₂R². Each list is empty while its option is off, and so is the loop over it.
        light: Vec<f64>,
        oblateness: Vec<f64>,
    }

    fn are_positive(masses: &[f64]) -> bool {
        masses.iter().all(|&m| m > 0.0)
    }

    fn are_massless_from(first: usize, masses: &[f64]) -> bool {
        without_least(masses).iter().skip(first).all(|&m| m == 0.0)
    }

    impl Gravity {
        /// H. Your own can add to it.
        pub fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            assert!(are_positive(&self.masses));
            assert!(are_massless_from(self.massive, &self.masses));
            let (g, m, n, massive) = (self.g, &self.masses, q.len(), self.massive);
            let mut h: f64 = p.iter().zip(m).map(|(p, m)| p.norm_squared() / (2.0 * m)).sum();
            for i in 0..massive {
                for j in 0..i {
                    h -= g * m[i] * m[j] / (q[i] - q[j]).norm();
                }
            }
            for i in 0..if n > massive { massive } else { 0 } {
                for j in massive..n {
                    h -= g * m[i] * m[j] / (q[j] - q[i]).norm();
                }
            }
            for c in &self.light {
                for j in 1..n {
                    h -= 3.0 * (g * m[0] / c).powi(2) * m[j] / (q[j] - q[0]).norm_squared();
                }
            }
            for j2_r2 in &self.oblateness {
                for j in 1..n {
                    let d = q[j] - q[0];
                    h += 0.5 * g * m[0] * j2_r2 * m[j] * (3.0 * d.z * d.z - d.norm_squared()) / d.norm().powi(5);
                }
            }
            h
        }
    }
}

/// What the elements of a body refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// Body 0, with the masses of those two.
    Heliocentric,
    /// The centre of mass of all bodies before it, with their masses and its own.
    Jacobi,
}

/// Two bodies as one, at their centre of mass. The first must have a mass.
pub(super) fn joined((m, q, v): Point, (n, x, w): Point) -> Point {
    let share = n / (m + n);
    (m + n, q + share * (x - q), v + share * (w - v))
}

/// These m of p = m v, with 0 for those that stand for it.
fn without_least(masses: &[f64]) -> Vec<f64> {
    let least = libm::scalbn(masses.iter().copied().fold(0.0, f64::max), MASSLESS + 1);
    Vec::from_iter(
        masses
            .iter()
            .map(|&m| if m.abs() <= least { 0.0 } else { m }),
    )
}

impl Frame {
    /// The centre for the body after this one.
    fn next(self, centre: Point, body: Point) -> Point {
        match self {
            Frame::Heliocentric => centre,
            Frame::Jacobi => joined(centre, body),
        }
    }
}

impl Gravity {
    /// Bodies with these masses, where `g` is the constant of gravity in your units.
    pub fn new(g: f64, masses: impl AsRef<[f64]>) -> Gravity {
        let none = Gravity {
            g,
            masses: Vec::new(),
            massive: 0,
            light: Vec::new(),
            oblateness: Vec::new(),
        };
        none.with_masses(masses.as_ref())
    }

    /// The same with other bodies.
    pub(super) fn with_masses(&self, masses: &[f64]) -> Gravity {
        let (_, exponent) = libm::frexp(masses.iter().copied().fold(0.0, f64::max));
        let least = libm::scalbn(1.0, exponent + MASSLESS);
        Gravity {
            masses: Vec::from_iter(masses.iter().map(|&m| if m == 0.0 { least } else { m })),
            massive: without_least(masses)
                .iter()
                .rposition(|&m| m != 0.0)
                .map_or(0, |last| last + 1),
            ..self.clone()
        }
    }

    /// Adds the potential −3 (G M)² m / (c² r²) about body 0, where `c` is the speed of light.
    ///
    /// It gives the precession of general relativity. The mean motion is off by a share of the order of G M / (a c²).
    #[must_use]
    pub fn relativity(self, c: f64) -> Gravity {
        Gravity {
            light: vec![c],
            ..self
        }
    }

    /// Flattens body 0 along z, with the potential G M m J₂R² (3z² − r²) / 2r⁵.
    #[must_use]
    pub fn oblate(self, j2: f64, radius: f64) -> Gravity {
        Gravity {
            oblateness: vec![j2 * radius * radius],
            ..self
        }
    }

    /// The masses, with 0 for the massless.
    pub fn true_masses(&self) -> Vec<f64> {
        without_least(&self.masses)
    }

    /// The state with these positions and velocities.
    ///
    /// # Errors
    /// Unless there is one of each for each body, and the masses are finite, not negative, and positive for body 0.
    pub fn state(
        &self,
        positions: &[Vector3<f64>],
        velocities: &[Vector3<f64>],
    ) -> Result<GravityState, Error> {
        self.check("positions", positions.len())?;
        self.check("velocities", velocities.len())?;
        let p = Vec::from_iter(velocities.iter().zip(&self.masses).map(|(v, &m)| m * v));
        Ok(State {
            p,
            q: positions.to_vec(),
        })
    }

    /// The state in which bodies 1, 2, … have these `orbits`, and the centre of mass rests at the origin.
    ///
    /// # Errors
    /// As for [`state`](Self::state) and [`Elements::to_cartesian`].
    pub fn state_from_elements(
        &self,
        orbits: &[Elements],
        frame: Frame,
    ) -> Result<GravityState, Error> {
        self.check(
            "bodies in these orbits and at their centre",
            orbits.len() + 1,
        )?;
        let mut centre = (self.masses[0], Vector3::zeros(), Vector3::zeros());
        let (mut q, mut v) = (vec![centre.1], vec![centre.2]);
        for (orbit, &mass) in orbits.iter().zip(&self.masses[1..]) {
            let body = self.in_orbit(centre, mass, orbit)?;
            q.push(body.1);
            v.push(body.2);
            centre = frame.next(centre, body);
        }
        self.centred(&self.state(&q, &v)?)
    }

    /// This system and its `state` with more bodies, each a mass and its heliocentric elements.
    ///
    /// # Errors
    /// As for [`state_from_elements`](Self::state_from_elements).
    pub fn with_bodies(
        &self,
        state: &GravityState,
        bodies: impl IntoIterator<Item = (f64, Elements)>,
    ) -> Result<(Gravity, GravityState), Error> {
        let mut all = self.points(state)?;
        for (mass, orbit) in bodies {
            all.push(self.in_orbit(all[0], mass, &orbit)?);
        }
        let (masses, q, v): (Vec<_>, Vec<_>, Vec<_>) = all.into_iter().collect();
        let gravity = self.with_masses(&masses);
        gravity.state(&q, &v).map(|state| (gravity, state))
    }

    /// The velocity of each body.
    ///
    /// # Errors
    /// As for [`state`](Self::state).
    pub fn velocities(&self, state: &GravityState) -> Result<Vec<Vector3<f64>>, Error> {
        Ok(self.points(state)?.into_iter().map(|(_, _, v)| v).collect())
    }

    /// The same state as it is seen from its centre of mass.
    ///
    /// # Errors
    /// As for [`state`](Self::state).
    pub fn centred(&self, state: &GravityState) -> Result<GravityState, Error> {
        let bodies = self.points(state)?;
        let (_, origin, drift) = bodies[1..].iter().copied().fold(bodies[0], joined);
        let (q, v): (Vec<_>, Vec<_>) = bodies
            .iter()
            .map(|(_, q, v)| (q - origin, v - drift))
            .collect();
        self.state(&q, &v)
    }

    /// The osculating elements of bodies 1, 2, ….
    ///
    /// # Errors
    /// As for [`state`](Self::state) and [`Elements::from_cartesian`].
    pub fn elements(&self, state: &GravityState, frame: Frame) -> Result<Vec<Elements>, Error> {
        let bodies = self.points(state)?;
        let mut centre = bodies[0];
        let orbit = |&body: &Point| {
            let (mass, q, v) = centre;
            centre = frame.next(centre, body);
            Elements::from_cartesian(self.g * (mass + body.0), body.1 - q, body.2 - v)
        };
        bodies[1..].iter().map(orbit).collect()
    }

    /// The bodies of a state, with their true masses.
    pub(super) fn points(&self, State { p, q }: &GravityState) -> Result<Vec<Point>, Error> {
        self.check("positions", q.len())?;
        self.check("momenta", p.len())?;
        let point = |(k, mass): (usize, f64)| (mass, q[k], p[k] / self.masses[k]);
        Ok(self
            .true_masses()
            .into_iter()
            .enumerate()
            .map(point)
            .collect())
    }

    /// A body of this `mass` in an `orbit` about the `centre`.
    pub(super) fn in_orbit(
        &self,
        centre: Point,
        mass: f64,
        orbit: &Elements,
    ) -> Result<Point, Error> {
        let (q, v) = orbit.to_cartesian(self.g * (centre.0 + mass))?;
        Ok((mass, centre.1 + q, centre.2 + v))
    }

    /// Checks the masses, and that they are as many as `what` the user has given.
    pub(super) fn check(&self, what: &str, count: usize) -> Result<(), Error> {
        let masses = self.true_masses();
        if let Some(&mass) = self.masses.iter().find(|m| !(m.is_finite() && **m > 0.0)) {
            Err(Error::argument(
                "a mass",
                mass,
                "give a finite mass that is not negative",
            ))
        } else if self.massive == 0 || masses[0] == 0.0 {
            Err(Error::argument(
                "the mass of body 0",
                0.0,
                "list the star first",
            ))
        } else if count != masses.len() {
            let reason = format!(
                "there are {} masses and {count} {what}; give as many of each",
                masses.len()
            );
            Err(Error::SizeMismatch { reason })
        } else {
            Ok(())
        }
    }
}
