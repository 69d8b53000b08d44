//! Optimised runs for the tests that take millions of steps.
//!
//! Optimising all the tests would cost more time than it saves. But a stepper is compiled where its run is made, and
//! the workspace's profile optimises this crate. A release build inlines these functions, and so compiles none in vain.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::linkages::{Molecules, Rods};
use hamiltonian_workspace::problems::{DoublePendulum, HenonHeiles, Kepler, Oscillator};

hamiltonian! {
    /// An oscillator of frequency ω/(1 − t/end)², with a constant time scale.
    pub struct Chirp {
        /// The frequency at t = 0.
        pub omega: f64,
        /// The time at which it is infinite.
        pub end: f64,
        /// The time scale.
        pub scale: f64,
    }

    impl Chirp {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            0.5 * self.omega * (p * p + q * q) / (1.0 - t / self.end).powi(2)
        }

        #[time_scale]
        fn g(&self, _q: f64) -> f64 {
            self.scale
        }
    }
}

/// The state of one system, and what becomes of making its run.
type Start<H> = State<<H as Hamiltonian>::Coordinates>;
type Run<H, S> = Result<Integrator<H, S>, Error>;

/// Names [`Integrator::new`] for these types.
macro_rules! runs {
    ($($name:ident: $system:ty, $scheme:ty;)*) => {$(
        /// [`Integrator::new`].
        #[cfg_attr(not(unoptimised), inline)]
        #[cfg_attr(unoptimised, inline(never))]
        pub fn $name(system: $system, scheme: $scheme, start: Start<$system>, step: f64) -> Run<$system, $scheme> {
            Integrator::new(system, scheme, start, step)
        }
    )*};
}

runs! {
    kepler_gauss: Kepler, Gauss;
    kepler_equip: Kepler, Equip;
    henon_heiles_equip: HenonHeiles, Equip;
    double_pendulum_equip: DoublePendulum, Equip;
    rods_rattle: Rods, Rattle;
    molecules_rattle: Molecules, Rattle;
    oscillator_generating: Oscillator, Generating;
}

/// [`Integrator::with_variable_steps`].
#[cfg_attr(not(unoptimised), inline)]
#[cfg_attr(unoptimised, inline(never))]
pub fn kepler_variable(
    system: Kepler,
    scheme: Gauss,
    start: Start<Kepler>,
    step: f64,
) -> Run<Kepler, Gauss> {
    Integrator::with_variable_steps(system, scheme, start, step, Options::new())
}

/// [`Integrator::adaptive`].
#[cfg_attr(not(unoptimised), inline)]
#[cfg_attr(unoptimised, inline(never))]
pub fn kepler_adaptive(system: Kepler, start: Start<Kepler>) -> Run<Kepler, Adaptive> {
    Integrator::adaptive(system, start)
}

/// [`Integrator::adaptive`].
#[cfg_attr(not(unoptimised), inline)]
#[cfg_attr(unoptimised, inline(never))]
pub fn chirp_adaptive(system: Chirp, start: Start<Chirp>) -> Run<Chirp, Adaptive> {
    Integrator::adaptive(system, start)
}
