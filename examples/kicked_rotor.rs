//! A rotor that is kicked once in each unit of time: a run whose state is set.
//!
//! From kick to kick it is Chirikov's standard map, p ← p + K sin q and q ← q + p. With K = 0.97 it has
//! islands in a chaotic sea.

use std::f64::consts::TAU;

use hamiltonian_runtime::prelude::*;

const K: f64 = 0.97;

fn main() -> Result<(), Error> {
    let rotor = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + 0.0 * q);
    let mut run = Integrator::new(rotor, Splitting::new(2), State::default(), 1.0)?;
    let mut points = Vec::new();
    for orbit in 0..40 {
        run.set_state(State {
            p: TAU * (f64::from(orbit) + 0.5) / 40.0,
            q: 0.5 * TAU,
        })?;
        for _ in 0..500 {
            run.step()?;
            let State { p, q } = *run.state();
            run.set_state(State {
                p: p + K * q.sin(),
                q,
            })?;
            points.push((q.rem_euclid(TAU), p.rem_euclid(TAU)));
        }
    }
    println!("{} kicks by t = {}", points.len(), run.time());

    Plot::new()
        .title("The standard map, K = 0.97")
        .labels("q", "p")
        .dots("", points)
        .save("plots/kicked_rotor.svg")?;
    println!("Wrote plots/kicked_rotor.svg.");
    Ok(())
}
