//! Our side on the stars of the Milky Way, at its defaults and on one thread.
//!
//! It takes the number of stars and that of their samples, and prints the time and the end states.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::galaxy::{AGE, Galaxy};
use hamiltonian_workspace::reference::flat;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let counts = std::env::args().skip(1).map(|count| count.parse());
    let [stars, samples] = counts.collect::<Result<Vec<u32>, _>>()?[..] else {
        return Err("give the number of stars and that of their samples".into());
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    let began = Instant::now();
    let times = (1..=samples).map(|k| AGE * (f64::from(k) / f64::from(samples)));
    let stars = (0..stars).map(|number| (Galaxy::milky_way(), Galaxy::star(number)));
    let outcomes = Ensemble::adaptive(AGE).sample_at(times).run(stars)?;
    let seconds = began.elapsed().as_secs_f64();
    let ends: Vec<Vec<f64>> = outcomes
        .iter()
        .map(|outcome| flat(&outcome.state))
        .collect();
    println!(
        "{}",
        serde_json::json!({ "seconds": seconds, "ends": ends })
    );
    Ok(())
}
