//! A chain in a heat bath.
//!
//! In equilibrium, both ⟨p²⟩ and ⟨q ∂H/∂q⟩ are the temperature, whatever the potential.

use hamiltonian_runtime::prelude::*;

const SITES: usize = 64;
const TEMPERATURE: f64 = 0.7;
const FRICTION: f64 = 0.1;

fn main() -> Result<(), Error> {
    let ring = hamiltonian!(|p: &[f64], q: &[f64]| {
        let site = |i: usize| {
            0.5 * p[i] * p[i] + 0.25 * q[i].powi(4) + 0.5 * (q[(i + 1) % q.len()] - q[i]).powi(2)
        };
        (0..q.len()).map(site).sum::<f64>()
    });
    let start = State {
        p: vec![0.0; SITES],
        q: vec![0.0; SITES],
    };
    let derivatives = Derivatives::new(ring.clone(), &start)?;
    let mut run = Integrator::new(ring, Langevin::new(FRICTION, TEMPERATURE, 1), start, 0.0625)?;
    let per_site =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / SITES as f64;
    let (mut kinetic, mut virial) = (Vec::new(), Vec::new());
    for sample in run.sample_at((1..=20_000).map(f64::from)) {
        let Sample { time, state, .. } = sample?;
        kinetic.push(per_site(&state.p, &state.p));
        virial.push(per_site(&state.q, &derivatives.gradient(time, &state)?.q));
    }
    let mean = |values: &[f64]| values[200..].iter().sum::<f64>() / (values.len() - 200) as f64;
    println!(
        "T = {TEMPERATURE}: ⟨p²⟩ = {:.3}, ⟨q ∂H/∂q⟩ = {:.3}",
        mean(&kinetic),
        mean(&virial)
    );

    let warming = (1..=300).map(f64::from).zip(kinetic);
    let plot = Plot::new()
        .title("A chain in a heat bath")
        .labels("t", "⟨p²⟩")
        .line("the chain", warming);
    plot.line("the bath", [(0.0, TEMPERATURE), (300.0, TEMPERATURE)])
        .save("plots/thermostat.svg")?;
    println!("Wrote plots/thermostat.svg.");
    Ok(())
}
