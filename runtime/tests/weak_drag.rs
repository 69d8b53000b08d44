//! A weak drag over a million periods. It is a test of this package so that its kernels are optimised.

use std::f64::consts::TAU;

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    struct Damped { drag: f64 }

    impl Damped {
        fn energy(p: f64, q: f64) -> f64 { 0.5 * (p * p + q * q) }

        #[force]
        fn friction(&self, v: f64) -> f64 { -self.drag * v }
    }
}

/// The energy falls by a tenth. At these steps, the classical Runge–Kutta method would lose that much in one.
fn assert_not_swamped(scheme: impl Scheme) -> Result<(), Error> {
    let (duration, drag) = (1e6 * TAU, 0.1 / (1e6 * TAU));
    let mut run = Integrator::new(Damped { drag }, scheme, State { p: 0.0, q: 1.0 }, 1.5)?;
    run.advance_to(duration)?;
    let rate = -(2.0 * run.energy()).ln() / duration;
    assert!((rate / drag - 1.0).abs() < 0.01, "{rate:e}");
    assert!(
        run.energy_error().abs() < 1e-3 * run.work().abs(),
        "{:e}",
        run.energy_error()
    );
    Ok(())
}

#[test]
fn gauss_adds_no_drag_of_its_own() -> Result<(), Error> {
    assert_not_swamped(Gauss::new(8))
}

#[test]
fn a_splitting_adds_no_drag_of_its_own() -> Result<(), Error> {
    assert_not_swamped(Splitting::new(4))
}
