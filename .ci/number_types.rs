//! Compiles every routine for every number type, for `.ci/inlining` to read.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::large::LennardJones;
use hamiltonian_workspace::problems::{BARRED, Chain, DoublePendulum, Fput32, Kepler};

/// One orbit, its tangent map, and an ensemble.
fn three_ways<H: Hamiltonian>(
    system: H,
    scheme: impl Scheme,
    start: State<H::Coordinates>,
) -> Result<(), Error> {
    let mut run = Integrator::new(system.clone(), scheme.clone(), start.clone(), 0.01)?;
    run.step()?;
    let has_map = run.tangent_map(0.1).is_ok();
    let outcomes = Ensemble::new(scheme, 0.01, 0.1).run([(system, start)])?;
    println!("{run}: {has_map}, {:?}", outcomes[0].status);
    Ok(())
}

fn main() -> Result<(), Error> {
    let (planet, start) = (Kepler { mu: 0.0075 }, Kepler::pericentre(0.6));
    three_ways(planet.clone(), Generating::new(2, 0.3), start)?;
    three_ways(planet.clone(), Equip::new(2), start)?;
    three_ways(planet.clone(), Gauss::new(16), start)?;
    three_ways(DoublePendulum, Composition::new(4, 0.3), start)?;
    three_ways(DoublePendulum, Gauss::new(16), start)?;
    three_ways(BARRED, Splitting::new(4), start)?;
    three_ways(BARRED, Gauss::new(16), start)?;
    three_ways(
        Chain { stiffness: 1.0 },
        Splitting::new(4),
        Chain::ragged(9),
    )?;

    let (atoms, crystal) = LennardJones::crystal([3; 3])?;
    Integrator::new(atoms, Splitting::new(2), crystal, 0.01)?.step()?;
    Integrator::new(
        Fput32,
        Splitting::new(2),
        State {
            p: [0.1; 32],
            q: [0.0; 32],
        },
        0.01,
    )?
    .step()?;

    let wall = hamiltonian!(|p: f64, q: f64, t: f64| {
        let push = if t < 1.0 {
            q.max(0.0).powf(2.5)
        } else {
            q.abs().exp()
        };
        0.5 * p * p + push + q.ln() + q.tanh() + q.hypot(1.0) + q.atan2(2.0)
    });
    Integrator::adaptive(wall.clone(), State { p: 0.0, q: 1.0 })?.tangent_map(0.1)?;
    Integrator::adaptive(DoublePendulum, start)?.advance_to(0.1)?;
    Integrator::adaptive(Chain { stiffness: 1.0 }, Chain::ragged(9))?.advance_to(0.1)?;
    three_ways(wall, Splitting::new(4), State { p: 0.0, q: 1.0 })?;
    let studied = Ensemble::adaptive(0.1).sample_at([0.05]).extremes(|t, _| t);
    studied
        .energy_tolerance(1.0)
        .with_chaos()
        .run([(planet.clone(), start)])?;
    Ensemble::adaptive(0.1).run([(DoublePendulum, start)])?;
    Integrator::with_variable_steps(planet, Gauss::new(16), start, 0.01, Options::new())?.step()
}
