//! Our side on a ring of planetesimals that merge. It takes a `Job` as JSON, and prints the time, the relative error of the
//! energy at the end, and the number of mergers.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use models::{Gravity, Simulation};
use serde::Deserialize;

/// In units with G = 1.
#[derive(Deserialize)]
struct Job {
    /// The mass, the radius, the position and the velocity of each.
    bodies: Vec<(f64, f64, [f64; 3], [f64; 3])>,
    step: f64,
    end: f64,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let job: Job = serde_json::from_str(&std::env::args().nth(1).ok_or("give a job as JSON")?)?;
    let bodies = job
        .bodies
        .iter()
        .map(|&(m, r, q, v)| (m, r, Vector3::from(q), Vector3::from(v)));
    let (masses, radii, q, v): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) = bodies.collect();

    let (began, gravity) = (Instant::now(), Gravity::new(1.0, masses));
    let start = gravity.state(&q, &v)?;
    let run = Integrator::new(gravity, WisdomHolman::new(2, 1.0), start, job.step)?;
    let energy = run.energy();
    let mut simulation = Simulation::new(run)?.radii(radii)?;
    simulation.advance_to(job.end)?;
    let line = serde_json::json!({
        "seconds": began.elapsed().as_secs_f64(),
        "error": (simulation.energy_error() / energy).abs(),
        "mergers": simulation.incidents().len(),
    });
    println!("{line}");
    Ok(())
}
