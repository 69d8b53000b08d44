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
use serde_json::json;

const SIDES: [usize; 8] = [8, 16, 27, 32, 64, 128, 250, 300];
const STEP: f64 = 0.125;
const MASSES: usize = 10_000;

/// One run for each size. A round takes a `span` of time on the largest, and as much work on the others.
fn field<S: Scheme>(
    rounds: usize,
    span: f64,
    start: impl Fn(Phi4, State<Vec<f64>>) -> Result<Integrator<Phi4, S>, Error>,
) -> Result<(), Error> {
    for side in SIDES {
        let sites = side * side;
        let mut run = start(Phi4 { side }, Chain::ragged(sites))?;
        let (span, mut least) = (span * (300 / side) as f64, f64::INFINITY);
        for _ in 0..=rounds {
            let (before, began) = (run.statistics().steps, Instant::now());
            run.advance_to(run.time() + span)?;
            let steps = run.statistics().steps - before;
            least = least.min(began.elapsed().as_secs_f64() / steps as f64);
        }
        let (scheme, time) = (run.scheme().to_string(), 1e9 * least / sites as f64);
        let line = json!({ "system": "φ⁴", "side": scheme, "sites": sites, "nanoseconds": time });
        println!("{line}");
    }
    Ok(())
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

fn chain(rounds: usize) -> Result<(), Error> {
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
    for (side, seconds) in ["ours", "plain loop"].into_iter().zip(seconds) {
        let time = 1e9 * seconds / (MASSES as f64 * f64::from(STEPS));
        let line = json!({ "system": "Toda", "side": side, "sites": MASSES, "nanoseconds": time });
        println!("{line}");
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rounds = std::env::args().nth(1).ok_or("give the rounds")?.parse()?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    chain(rounds)?;
    field(rounds, 32.0 * STEP, |system, start| {
        Integrator::new(system, Splitting::new(2), start, STEP)
    })?;
    for order in [4, 16] {
        field(rounds, 2.0 * STEP, |system, start| {
            Integrator::new(system, Gauss::new(order), start, STEP)
        })?;
    }
    field(rounds, 2.0, Integrator::adaptive)?;
    Ok(())
}
