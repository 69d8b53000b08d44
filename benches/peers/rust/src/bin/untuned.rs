//! Our side at its defaults, through the public interface. The time includes making the integrator.
//!
//! It takes a problem, and then `end`, `samples <count>` or `section <index into q or z>`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::poisson::{BODY, TRAPPED};
use hamiltonian_workspace::problems::*;
use hamiltonian_workspace::reference::{bodies, orbit};
use peers::ROUND_BUDGET;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (name, job) = match &arguments[..] {
        [name, job] if job == "end" => (name.as_str(), Job::End),
        [name, job, count] if job == "samples" => (name.as_str(), Job::Samples(count.parse()?)),
        [name, job, index] if job == "section" => (name.as_str(), Job::Section(index.parse()?)),
        _ => {
            return Err(
                "give a problem, and then `end`, `samples <count>` or `section <index>`".into(),
            );
        }
    };
    match name {
        "henon_heiles_box" => time(name, job, HenonHeiles, twice([0.0; 2])),
        "perturbed_kepler" => time(name, job, Kepler { mu: 0.0075 }, twice([0.0; 2])),
        "kepler_0.99" | "kepler_0.9999" => time(name, job, TwoBodies, twice([0.0; 2])),
        "double_pendulum" => time(name, job, DoublePendulum, twice([0.0; 2])),
        "barred_galaxy" => time(name, job, BARRED, twice([0.0; 2])),
        "driven_pendulum" => time(name, job, DrivenPendulum, twice(0.0)),
        "fput_32" => time(name, job, Fput32, twice([0.0; 32])),
        "outer_solar_system" => time(name, job, bodies(name), twice([Vector3::zeros(); 6])),
        "comet" => time(name, job, bodies(name), twice([Vector3::zeros(); 3])),
        "rigid_body" => time(name, job, BODY, PoissonState::new(Vector3::zeros())),
        "guiding_centre" => time(name, job, TRAPPED, PoissonState::new([0.0; 4])),
        _ => return Err(format!("{name} has no Hamiltonian here").into()),
    }?;
    Ok(())
}

fn twice<C: Copy>(like: C) -> State<C> {
    State { p: like, q: like }
}

#[derive(Clone, Copy)]
enum Job {
    End,
    /// The states at this many equal intervals.
    Samples(u32),
    /// The states at which this position rises through zero.
    Section(usize),
}

/// Prints the least time, the error at the end, and the number of states put out.
fn time<H: Hamiltonian>(
    name: &str,
    job: Job,
    system: H,
    like: State<H::Coordinates>,
) -> Result<(), Error> {
    let orbit = orbit(name, like);
    let (began, mut least) = (Instant::now(), Duration::MAX);
    loop {
        let (now, mut states) = (Instant::now(), Vec::new());
        let mut run = Integrator::adaptive(system.clone(), black_box(orbit.start.clone()))?;
        match job {
            Job::End => run.advance_to(orbit.time)?,
            Job::Samples(count) => {
                states.reserve(count as usize);
                let times = (1..=count).map(|k| orbit.time * (f64::from(k) / f64::from(count)));
                for sample in run.sample_at(times) {
                    states.push(sample?.state);
                }
            }
            Job::Section(i) => {
                let surface = Event::new(|_, state: &State<H::Coordinates>| state.q.as_flat()[i]);
                let hits = run.section(&surface.rising(), orbit.time)?;
                states.extend(hits.into_iter().map(|hit| hit.state));
            }
        }
        least = least.min(now.elapsed());
        if began.elapsed() > 3 * ROUND_BUDGET {
            let line = serde_json::json!({
                "seconds": least.as_secs_f64(),
                "error": orbit.error(run.state()),
                "states": black_box(states).len(),
            });
            println!("{line}");
            return Ok(());
        }
    }
}
