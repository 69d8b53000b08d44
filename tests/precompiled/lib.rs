//! Optimised steppers for the tests that take millions of steps.
//!
//! Optimising all the tests would cost more time than it saves. But a debug build reuses the generic
//! code that a crate before it has compiled. So the tests get the steppers named here from this crate,
//! which the workspace's profile optimises.

#![cfg(unoptimised)]

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::{DoublePendulum, HenonHeiles, Kepler, Oscillator};

/// Names the steppers. It need not be called.
pub fn steppers(start: State<[f64; 2]>) {
    let (planet, gauss, equip) = (Kepler { mu: 0.0 }, Gauss::new(16), Equip::new(2));
    _ = Integrator::new(planet.clone(), gauss, start, 1.0);
    _ = Integrator::with_variable_steps(planet.clone(), gauss, start, 1.0, Options::new());
    _ = Integrator::adaptive(planet.clone(), start);
    _ = Integrator::new(planet, equip.clone(), start, 1.0);
    _ = Integrator::new(HenonHeiles, equip.clone(), start, 1.0);
    _ = Integrator::new(DoublePendulum, equip, start, 1.0);
    let released = State { p: 0.0, q: 1.0 };
    _ = Integrator::new(Oscillator { omega: 1.0 }, scheme_i(1.0), released, 1.0);
}
