//! The problems that have a reference orbit, by their names.

use hamiltonian_runtime::prelude::*;

use crate::kinds::*;
use crate::poisson::{BODY, TRAPPED};
use crate::problems::*;
use crate::reference::{Trajectory, bodies, orbit};

/// Something to do with a problem of any type.
pub trait Study: Sized {
    /// What it gives.
    type Output;

    /// Does it.
    fn of<H: Hamiltonian>(self, system: H, orbit: Trajectory<H::Coordinates>) -> Self::Output;

    /// Does it for the problem with this `name`, if there is one.
    fn named(self, name: &str) -> Option<Self::Output> {
        fn twice<C: Coordinates + Copy>(name: &str, like: C) -> Trajectory<C> {
            orbit(name, State { p: like, q: like })
        }
        let (plane, space) = (Vector2::zeros(), Vector3::zeros());
        Some(match name {
            "henon_heiles_box" => self.of(HenonHeiles, twice(name, [0.0; 2])),
            "perturbed_kepler" => self.of(Kepler { mu: 0.0075 }, twice(name, [0.0; 2])),
            "kepler_0.99" | "kepler_0.9999" => self.of(TwoBodies, twice(name, [0.0; 2])),
            "double_pendulum" => self.of(DoublePendulum, twice(name, [0.0; 2])),
            "barred_galaxy" => self.of(BARRED, twice(name, [0.0; 2])),
            "driven_pendulum" => self.of(DrivenPendulum, twice(name, 0.0)),
            "fput_32" => self.of(Fput32, twice(name, [0.0; 32])),
            "outer_solar_system" => self.of(bodies(name), twice(name, [space; 6])),
            "comet" => self.of(bodies(name), twice(name, [space; 3])),
            "toda" => self.of(Toda, twice(name, [0.0; 2])),
            "halo" => self.of(Halo, twice(name, space)),
            "tabulated_halo" => self.of(TabulatedHalo::default(), twice(name, space)),
            "gaussian_cloud" => self.of(Cloud, twice(name, plane)),
            "sommerfeld" => self.of(Sommerfeld, twice(name, plane)),
            "kerr" => self.of(Kerr, twice(name, [0.0; 2])),
            "restricted_three_bodies" => self.of(RestrictedThreeBodies, twice(name, plane)),
            "rigid_body" => self.of(BODY, orbit(name, PoissonState::new(space))),
            "guiding_centre" => self.of(TRAPPED, orbit(name, PoissonState::new([0.0; 4]))),
            _ => return None,
        })
    }
}
