//! A chain in a heat bath: Andersen's thermostat, by `set_state`.
//!
//! Now and then a mass gets a new momentum from the Maxwell distribution. In equilibrium, both ⟨p²⟩ and ⟨q ∂H/∂q⟩
//! are then the temperature, whatever the potential.

use std::f64::consts::TAU;

use hamiltonian_runtime::prelude::*;

const SITES: usize = 64;
const TEMPERATURE: f64 = 0.7;
/// The chance that a mass meets the bath, in each unit of time.
const COUPLING: f64 = 0.1;

fn main() -> Result<(), Error> {
    let ring = hamiltonian!(|p: &[f64], q: &[f64]| {
        let site = |i: usize| {
            0.5 * p[i] * p[i] + 0.25 * q[i].powi(4) + 0.5 * (q[(i + 1) % q.len()] - q[i]).powi(2)
        };
        (0..q.len()).map(site).sum::<f64>()
    });
    let mut state = State {
        p: vec![0.0; SITES],
        q: vec![0.0; SITES],
    };
    let derivatives = Derivatives::new(ring.clone(), &state)?;
    let mut run = Integrator::new(ring, Splitting::new(4), state.clone(), 0.25)?;
    let mut random = fastrand::Rng::with_seed(1);
    let (mut kinetic, mut virial, mut error) = (Vec::new(), Vec::new(), 0.0_f64);
    for time in 1..=20_000 {
        run.advance_to(f64::from(time))?;
        // This counts from the last change, so it is the error of the steps and not the heat.
        error = error.max(run.energy_error().abs());
        state.clone_from(run.state());
        let slopes = derivatives.gradient(run.time(), &state)?;
        kinetic.push(state.p.iter().map(|p| p * p).sum::<f64>() / SITES as f64);
        virial.push(
            state
                .q
                .iter()
                .zip(&slopes.q)
                .map(|(q, slope)| q * slope)
                .sum::<f64>()
                / SITES as f64,
        );
        for p in &mut state.p {
            if random.f64() < COUPLING {
                *p = (-2.0 * TEMPERATURE * (1.0 - random.f64()).ln()).sqrt()
                    * (TAU * random.f64()).cos();
            }
        }
        run.set_state(&state)?;
    }
    let mean = |values: &[f64]| values[200..].iter().sum::<f64>() / (values.len() - 200) as f64;
    println!(
        "T = {TEMPERATURE}: ⟨p²⟩ = {:.3}, ⟨q ∂H/∂q⟩ = {:.3}",
        mean(&kinetic),
        mean(&virial)
    );
    println!("largest energy error between two collisions: {error:.1e}");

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
