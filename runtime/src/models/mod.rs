//! Ready-made systems and potentials, for planets and galaxies.
//!
//! | For | Use |
//! |---|---|
//! | stars, planets and massless bodies | [`Gravity`](struct@Gravity), with starts from [`Elements`] or from [`solar_system()`] |
//! | bodies that collide, escape, come and go | [`Simulation`] |
//! | a star in a galaxy | [`MWPotential2014`](struct@MWPotential2014), or your own sum of [`NFW`](struct@NFW), [`MiyamotoNagai`](struct@MiyamotoNagai) and the others |
//!
//! All are written in [`hamiltonian!`](crate::hamiltonian). So your own H can hold them as fields and call their methods, at the cost of the same
//! formulas written out:
//!
//! ```
//! use hamiltonian_runtime::prelude::*;
//!
//! hamiltonian! {
//!     struct Galaxy { disc: models::MiyamotoNagai, halo: models::NFW }
//!
//!     impl Galaxy {
//!         fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
//!             0.5 * p.norm_squared() + self.disc.potential(q) + self.halo.potential(q)
//!         }
//!     }
//! }
//! ```

mod elements;
mod gravity;
mod potentials;
mod simulation;
mod solar_system;

pub use elements::Elements;
pub use gravity::{Frame, Gravity, GravityState};
pub use potentials::{
    Bar, Hernquist, Isochrone, Kepler, Logarithmic, MWPotential2014, MiyamotoNagai, NFW, Plummer,
    PowerLawCutoff,
};
pub use simulation::{Body, Collisions, Incident, Simulation};
pub use solar_system::{G, SPEED_OF_LIGHT, giant_planets, solar_system};
