//! Our side on large systems, on one thread. The steps are Verlet's, or for a `bath` Langevin's.
//!
//! It takes `gravity`, the bodies and the steps, or `argon` or `bath`, the cells along each axis and the steps. It prints the
//! start and the positions after those steps, and the time for each of as many more.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::large::{LennardJones, Particles, Softened};
use serde_json::{Value, json};

fn run<H: Hamiltonian<Coordinates = Vec<Vector3<f64>>>>(
    (system, start): (H, Particles),
    scheme: impl Scheme,
    step: f64,
    steps: usize,
) -> Result<Value, Error> {
    let mut run = Integrator::new(system, scheme, start.clone(), step)?;
    run.advance_to(steps as f64 * step)?;
    let (end, began) = (run.state().q.as_flat().to_vec(), Instant::now());
    run.advance_to(2.0 * steps as f64 * step)?;
    let seconds = began.elapsed().as_secs_f64() / steps as f64;
    Ok(
        json!({ "seconds": seconds, "step": step, "p": start.p.as_flat(), "q": start.q.as_flat(), "end": end }),
    )
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    let counts = std::env::args().skip(2).map(|count| count.parse());
    let counts = counts.collect::<Result<Vec<usize>, _>>()?;
    let result = match (std::env::args().nth(1).as_deref(), &counts[..]) {
        (Some("gravity"), &[bodies, steps]) => run(Softened::cloud(bodies), Splitting::new(2), 1e-3, steps)?,
        (Some("argon"), &[x, y, z, steps]) => run(LennardJones::crystal([x, y, z])?, Splitting::new(2), 0.005, steps)?,
(Some("bath"), &[x, y, z, steps]) => run(LennardJones::crystal([x, y, z])?, Langevin::new(1.0, 0.72, 1), 0.005, steps)?,
        _ => return Err("give `gravity`, the bodies and the steps, or `argon` or `bath`, three numbers of cells and the steps".into()),
    };
    println!("{result}");
    Ok(())
}
