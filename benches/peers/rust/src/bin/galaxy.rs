//! Our side on the stars of the Milky Way, at its defaults and on one thread.
//!
//! It takes the potential, the number of stars and that of their samples, and prints the time and the end states.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::galaxy::{AGE, Galaxy};
use hamiltonian_workspace::reference::flat;
use serde_json::{Value, json};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [potential, stars, samples] = &arguments[..] else {
        return Err("give the potential, the number of stars and that of their samples".into());
    };
    let (stars, samples) = (stars.parse()?, samples.parse()?);
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    let line = match potential.as_str() {
        "Hernquist" => time(Galaxy::milky_way(), stars, samples)?,
        "MWPotential2014" => time(models::MWPotential2014::new(), stars, samples)?,
        _ => return Err(format!("{potential} is neither Hernquist nor MWPotential2014").into()),
    };
    println!("{line}");
    Ok(())
}

fn time<H: Hamiltonian<Coordinates = Vector3<f64>>>(
    galaxy: H,
    stars: u32,
    samples: u32,
) -> Result<Value, Error> {
    // The first run of a process works out the tables of the scheme.
    Ensemble::adaptive(1.0).run([(galaxy.clone(), Galaxy::star(0))])?;
    let began = Instant::now();
    let times = (1..=samples).map(|k| AGE * (f64::from(k) / f64::from(samples)));
    let stars = (0..stars).map(|number| (galaxy.clone(), Galaxy::star(number)));
    let outcomes = Ensemble::adaptive(AGE).sample_at(times).run(stars)?;
    let seconds = began.elapsed().as_secs_f64();
    let ends: Vec<Vec<f64>> = outcomes
        .iter()
        .map(|outcome| flat(&outcome.state))
        .collect();
    Ok(json!({ "seconds": seconds, "ends": ends }))
}
