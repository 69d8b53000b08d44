//! Lattices on one thread: the φ⁴ field as it grows, and Verlet's method on Toda's chain beside a plain loop.
//!
//! It takes the rounds of timing, and prints the nanoseconds of a step for each site.

use std::hint::black_box;
use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::large::{Phi4, TodaChain};
use hamiltonian_workspace::problems::Chain;
use hamiltonian_workspace::reference::distance;
use hamiltonian_workspace::timing::fastest;
use serde_json::{Value, json};

const SIDES: [usize; 8] = [8, 16, 27, 32, 64, 128, 250, 300];
const STEP: f64 = 0.125;
const MASSES: usize = 10_000;

fn record(system: &str, side: &str, sites: usize, seconds: f64) -> Value {
    json!({ "system": system, "side": side, "sites": sites, "nanoseconds": 1e9 * seconds / sites as f64 })
}

/// One run for each size. A round takes a `span` of time, or several on the small ones.
fn field<S: Scheme>(
    rounds: usize,
    span: f64,
    start: impl Fn(Phi4, State<Vec<f64>>) -> Result<Integrator<Phi4, S>, Error>,
) -> Result<Vec<Value>, Error> {
    let mut records = Vec::new();
    for side in SIDES {
        let sites = side * side;
        let mut run = start(Phi4 { side }, Chain::ragged(sites))?;
        let (span, mut least) = (span * 100_usize.div_ceil(side) as f64, f64::INFINITY);
        for _ in 0..=rounds {
            let (before, began) = (run.statistics().steps, Instant::now());
            run.advance_to(run.time() + span)?;
            let steps = run.statistics().steps - before;
            least = least.min(began.elapsed().as_secs_f64() / steps as f64);
        }
        records.push(record("φ⁴", &run.scheme().to_string(), sites, least));
    }
    Ok(records)
}

/// Verlet's method as one would write it: one `exp` for each spring, and no care for rounding or the energy.
fn plain_verlet(State { p, q }: &mut State<Vec<f64>>, steps: u32) {
    let kick = |p: &mut [f64], q: &[f64], h: f64| {
        let mut left = 0.0;
        for (p, pair) in p.iter_mut().zip(q.windows(2)) {
            let right = (pair[0] - pair[1]).exp() - 1.0;
            *p += h * (left - right);
            left = right;
        }
        p[p.len() - 1] += h * left;
    };
    kick(p, q, 0.5 * STEP);
    for step in 1..=steps {
        q.iter_mut().zip(&*p).for_each(|(q, p)| *q += STEP * p);
        kick(p, q, if step < steps { STEP } else { 0.5 * STEP });
    }
}

fn chain(rounds: usize) -> Result<Vec<Value>, Error> {
    const STEPS: u32 = 100;
    let mut state = Chain::ragged(MASSES);
    let mut run = Integrator::new(TodaChain, Splitting::new(2), state.clone(), STEP)?;
    let mut ours = || {
        let end = run.time() + STEP * f64::from(STEPS);
        run.advance_to(end).expect("good steps");
    };
    let mut plain = || plain_verlet(black_box(&mut state), STEPS);
    let seconds = fastest(10 * rounds, [&mut ours, &mut plain]);
    assert!(
        distance(run.state(), &state) < 1e-6,
        "both take the same steps"
    );
    let [ours, plain] = seconds.map(|seconds| seconds / f64::from(STEPS));
    Ok(vec![
        record("Toda", "ours", MASSES, ours),
        record("Toda", "plain loop", MASSES, plain),
    ])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rounds = std::env::args().nth(1).ok_or("give the rounds")?.parse()?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    let mut records = chain(rounds)?;
    let verlet = |system, start| Integrator::new(system, Splitting::new(2), start, STEP);
    records.extend(field(rounds, 32.0 * STEP, verlet)?);
    for order in [4, 16] {
        let gauss = |system, start| Integrator::new(system, Gauss::new(order), start, STEP);
        records.extend(field(rounds, 2.0 * STEP, gauss)?);
    }
    records.extend(field(rounds, 2.0, Integrator::adaptive)?);
    println!("{}", json!({ "records": records }));
    Ok(())
}
