//! Compiles every routine and every number type, for `.ci/inlining` to read. All their combinations would take too long.

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special;
use hamiltonian_workspace::large::LennardJones;
use hamiltonian_workspace::poisson::{Heisenberg, TRAPPED};
use hamiltonian_workspace::problems::{BARRED, Chain, DoublePendulum, Fput32, Kepler};

type Start<H> = State<<H as Hamiltonian>::Coordinates>;

fn orbit<H: Hamiltonian>(system: H, scheme: impl Scheme, start: Start<H>) -> Result<(), Error> {
    Integrator::new(system, scheme, start, 0.01)?.step()
}

/// The same, and an ensemble.
fn members<H: Hamiltonian>(system: H, scheme: impl Scheme, start: Start<H>) -> Result<(), Error> {
    orbit(system.clone(), scheme.clone(), start.clone())?;
    let outcomes = Ensemble::new(scheme, 0.01, 0.1).run([(system, start)])?;
    println!("{:?}", outcomes[0].status);
    Ok(())
}

hamiltonian! {
    struct Damped;

    impl Damped {
        fn energy(p: f64, q: f64) -> f64 { 0.5 * p * p - q.cos() }

        #[force]
        fn drag(v: f64) -> f64 { -v.tanh() }
    }
}

fn main() -> Result<(), Error> {
    let (planet, start) = (Kepler { mu: 0.0075 }, Kepler::pericentre(0.6));
    orbit(planet.clone(), Generating::new(2, 0.3), start)?;
    orbit(planet.clone(), Equip::new(2), start)?;
    members(planet.clone(), Gauss::new(16), start)?;
    members(DoublePendulum, Composition::new(4, 0.3), start)?;
    members(DoublePendulum, Gauss::new(16), start)?;
    members(BARRED, Splitting::new(4), start)?;
    orbit(BARRED, Gauss::new(16), start)?;
    members(
        Chain { stiffness: 1.0 },
        Splitting::new(4),
        Chain::ragged(9),
    )?;
    Integrator::new(DoublePendulum, Composition::new(4, 0.3), start, 0.01)?.tangent_map(0.1)?;

    let (atoms, crystal) = LennardJones::crystal([3; 3])?;
    orbit(atoms, Splitting::new(2), crystal)?;
    let (p, q) = ([0.1; 32], [0.0; 32]);
    orbit(Fput32, Splitting::new(2), State { p, q })?;

    let (giants, planets) = models::giant_planets();
    members(giants.clone(), WisdomHolman::new(2, giants.g), planets)?;
    members(Damped, Splitting::new(4), State { p: 0.0, q: 1.0 })?;
    Integrator::adaptive(Damped, State { p: 0.0, q: 1.0 })?.step()?;

    let wall = hamiltonian!(|p: f64, q: f64, t: f64| {
        let push = if t < 1.0 {
            q.max(0.0).powf(2.5)
        } else {
            q.abs().exp()
        };
        0.5 * p * p + push + q.ln() + q.tanh() + q.hypot(1.0) + special::erf(q).atan2(2.0)
    });
    Integrator::adaptive(wall.clone(), State { p: 0.0, q: 1.0 })?.tangent_map(0.1)?;
    Integrator::adaptive(DoublePendulum, start)?.advance_to(0.1)?;
    Integrator::adaptive(Chain { stiffness: 1.0 }, Chain::ragged(9))?.advance_to(0.1)?;
    members(wall, Splitting::new(4), State { p: 0.0, q: 1.0 })?;
    let studied = Ensemble::adaptive(0.1).sample_at([0.05]).extremes(|t, _| t);
    studied
        .energy_tolerance(1.0)
        .with_chaos()
        .run([(planet.clone(), start)])?;
    Ensemble::adaptive(0.1).run([(DoublePendulum, start)])?;
    Ensemble::adaptive(0.1).run([(TRAPPED, PoissonState::new([1.2, 0.0, 0.0, 1e-3]))])?;
    orbit(
        Heisenberg { anisotropy: 0.3 },
        Gauss::new(8),
        Heisenberg::disordered(3),
    )?;
    Integrator::with_variable_steps(planet, Gauss::new(16), start, 0.01, Options::new())?.step()
}
