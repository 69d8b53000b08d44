//! The map of Wisdom and Holman.

use std::fmt;

use super::{Scheme, check_order};
use crate::error::Error;
use crate::methods::wisdom_holman::Masses;
use crate::plan::Routine;
use crate::system::{Structure, System};

/// For bodies about a dominant one, such as planets: their Kepler motion is exact, and the rest of H kicks them.
///
/// H is Σ pᵢ²/2mᵢ + V(q, t), for bodies in space or in a plane. Body 0 is the central one, and the others are best listed from the inside
/// out. A body below 2⁻¹⁰⁰ of its mass is massless. V is their gravity, with any further terms that are small beside it.
///
/// Order 2 takes one force for a step, and a corrector of sixteen for each state that is shown. Order 4 takes eight, and needs no
/// corrector. A close encounter, or a pericentre that the step cannot resolve, is taken by adaptive steps. The switch is reversible in time.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// let m = [1.0, 1e-3, 3e-4];
/// let planets = hamiltonian!(|p: [Vector2<f64>; 3], q: [Vector2<f64>; 3]| {
///     let mut energy = 0.0;
///     for i in 0..3 {
///         energy += p[i].norm_squared() / (2.0 * m[i]);
///         for j in 0..i {
///             energy -= m[i] * m[j] / (q[i] - q[j]).norm();
///         }
///     }
///     energy
/// });
/// let p = [0.0, m[1], 0.7 * m[2]].map(|p| Vector2::new(0.0, p));
/// let q = [0.0, 1.0, 2.0].map(|x| Vector2::new(x, 0.0));
/// let mut run = Integrator::new(planets, WisdomHolman::new(4, 1.0), State { p, q }, 0.4)?;
/// run.advance_to(1000.0)?;
/// assert!((run.energy_error() / run.energy()).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WisdomHolman {
    order: usize,
    g: f64,
}

impl WisdomHolman {
    /// The scheme of order 2 or 4, for an H whose constant of gravity is `g`.
    pub fn new(order: usize, g: f64) -> WisdomHolman {
        WisdomHolman { order, g }
    }

    pub(super) fn routine(&self, structure: &Structure) -> Result<Routine, Error> {
        check_order(self, self.order, matches!(self.order, 2 | 4), "2 and 4")?;
        let reason = if !(self.g > 0.0 && self.g.is_finite()) {
            "g must be positive and finite; give the constant of gravity in the units of H"
        } else if structure.clocked {
            "it has no variable steps; give it a fixed one, and it takes close encounters by adaptive steps"
        } else if !structure.diagonal_kinetic {
            "this H is not of the form Σ pᵢ²/2mᵢ + V(q, t); write it for an inertial frame, or use `Gauss::new(order)`, which takes any H"
        } else {
            return Ok(Routine::WisdomHolman(self.order, self.g));
        };
        Err(Error::scheme(self, reason))
    }

    /// Checks that a `system` with the structure for it has bodies about body 0 at `q`.
    pub(super) fn check_start(&self, system: &System, t: f64, q: &[f64]) -> Result<(), Error> {
        if self.routine(system.structure()).is_err() {
            return Ok(());
        }
        let outcome =
            Masses::of(system).and_then(|masses| masses.check_gravity(system, self.g, t, q));
        outcome.map_err(|reason| Error::scheme(self, reason))
    }
}

impl Scheme for WisdomHolman {
    fn order(&self) -> usize {
        self.order
    }
}

impl fmt::Display for WisdomHolman {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "WisdomHolman::new({}, {:?})", self.order, self.g)
    }
}
