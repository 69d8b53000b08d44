//! The Fermi–Pasta–Ulam–Tsingou recurrence: energy leaves the lowest mode of a chain, and comes back.

use std::f64::consts::PI;

use hamiltonian_runtime::prelude::*;

const N: usize = 32;

hamiltonian! {
    struct Chain { alpha: f64 }

    impl Chain {
        fn energy(&self, p: [f64; N], q: [f64; N]) -> f64 {
            let mut energy: f64 = p.iter().map(|p| p * p / 2.0).sum();
            for i in 0..=N {
                // Both ends are fixed.
                let left = if i > 0 { q[i - 1] } else { 0.0 };
                let right = if i < N { q[i] } else { 0.0 };
                energy += (right - left).powi(2) / 2.0 + self.alpha * (right - left).powi(3) / 3.0;
            }
            energy
        }
    }
}

fn shape(mode: usize) -> [f64; N] {
    std::array::from_fn(|i| (PI * (mode * (i + 1)) as f64 / (N + 1) as f64).sin())
}

/// The energy in one mode of the linear chain.
fn mode_energy(mode: usize, state: &State<[f64; N]>) -> f64 {
    let project = |x: &[f64; N]| {
        x.iter()
            .zip(shape(mode))
            .map(|(x, shape)| x * shape)
            .sum::<f64>()
    };
    let omega = 2.0 * (PI * mode as f64 / (2 * N + 2) as f64).sin();
    (project(&state.p).powi(2) + (omega * project(&state.q)).powi(2)) / (N + 1) as f64
}

fn main() -> Result<(), Error> {
    let mut run = Integrator::new(
        Chain { alpha: 0.25 },
        Splitting::new(6),
        State {
            p: [0.0; N],
            q: shape(1),
        },
        0.5,
    )?;
    let samples: Vec<_> = run.sample_every(20, 25_000.0).collect::<Result<_, _>>()?;
    let share = |mode: usize| {
        samples.iter().map(move |sample| {
            (
                sample.time,
                mode_energy(mode, &sample.state) / sample.energy,
            )
        })
    };

    let (time, back) = share(1)
        .filter(|(t, _)| (5000.0..15_000.0).contains(t))
        .fold(
            (0.0, 0.0),
            |best, point| if point.1 > best.1 { point } else { best },
        );
    println!(
        "{run}\nAt t = {time}, {:.0} % of the energy is back in the first mode.",
        100.0 * back
    );
    let plot = Plot::new()
        .title("FPUT recurrence")
        .labels("t", "share of the energy");
    (1..=4)
        .fold(plot, |plot, mode| {
            plot.line(format!("mode {mode}"), share(mode))
        })
        .save("plots/fput.svg")?;
    println!("Wrote plots/fput.svg.");
    Ok(())
}
