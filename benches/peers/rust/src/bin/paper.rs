//! The paper's schemes at high order beside Gauss 16: the least time to an error of 1e-10, with exact solves.
//!
//! It takes the rounds of timing, and prints a record for each problem and scheme.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::{DoublePendulum, HenonHeiles, Kepler};
use hamiltonian_workspace::reference::trajectory;
use hamiltonian_workspace::timing::fastest;
use serde_json::{Value, json};

const TARGET: f64 = 1e-10;
/// Each rung of the ladder has so many times the steps of the one before.
const RUNG: f64 = 1.06;
const LAMBDAS: [f64; 2] = [0.3, 0.5];

/// A scheme at the longest step that is accurate enough. `run` gives its error.
struct Entry {
    scheme: String,
    steps: u32,
    run: Box<dyn Fn() -> f64>,
}

/// Goes down the ladder from many steps, so that no error which is small by chance counts.
fn tuned<H: Hamiltonian<Coordinates = [f64; 2]>>(
    (name, system): (&str, &H),
    scheme: impl Scheme + 'static,
) -> Entry {
    let (orbit, system, text) = (
        trajectory(name, [0.0; 2]),
        system.clone(),
        scheme.to_string(),
    );
    let error = move |steps| (orbit.error_of(system.clone(), scheme.clone(), steps)).unwrap_or(1.0);
    let mut steps = 500;
    while error(steps) > TARGET && steps < 100_000 {
        steps *= 2;
    }
    let fewer = |steps: u32| (f64::from(steps) / RUNG) as u32;
    while error(fewer(steps)) <= TARGET {
        steps = fewer(steps);
    }
    Entry {
        scheme: text,
        steps,
        run: Box::new(move || error(steps)),
    }
}

fn measure<H: Hamiltonian<Coordinates = [f64; 2]>>(
    name: &str,
    system: H,
    rounds: usize,
) -> Vec<Value> {
    let problem = (name, &system);
    let mut entries = vec![tuned(problem, Gauss::new(16))];
    for lambda in LAMBDAS {
        entries.extend([12, 14, 16, 18, 20].map(|r| tuned(problem, Generating::new(r, lambda))));
        entries.extend([8, 10].map(|r| tuned(problem, Composition::new(r, lambda))));
    }
    let mut least = vec![f64::INFINITY; entries.len()];
    for _ in 0..rounds {
        for (entry, least) in entries.iter().zip(&mut least) {
            *least = least.min(fastest(2, [&mut || _ = (entry.run)()])[0]);
        }
    }
    let record = |(Entry { scheme, steps, run }, seconds): (Entry, f64)| json!({ "problem": name, "scheme": scheme, "steps": steps, "seconds": seconds, "error": run() });
    entries.into_iter().zip(least).map(record).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rounds = std::env::args().nth(1).ok_or("give the rounds")?.parse()?;
    let records = [
        measure("henon_heiles_box", HenonHeiles, rounds),
        measure("perturbed_kepler", Kepler { mu: 0.0075 }, rounds),
        measure("double_pendulum", DoublePendulum, rounds),
    ];
    println!("{}", json!({ "records": records.concat() }));
    Ok(())
}
