//! Rounding does not drift: 10⁷ steps of Gauss of order 16 on Kepler, from 16 nearby starts.
//!
//! Unbiased rounding makes the energy error a random walk, which grows like √t. Any bias in the
//! coefficients or the solves would make it grow like t.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::Kepler;
use hamiltonian_workspace::reference::largest;

/// At this step the scheme's own error is below rounding.
const STEP: f64 = 0.06;
const STARTS: u32 = 16;

fn main() -> Result<(), Error> {
    let times: Vec<f64> = (30..=70)
        .map(|k| 10_f64.powf(f64::from(k) / 10.0).round() * STEP)
        .collect();
    let members = (0..STARTS).map(|k| {
        (
            Kepler { mu: 0.0 },
            Kepler::pericentre(0.6 + 1e-6 * f64::from(k)),
        )
    });
    let runs = Ensemble::new(Gauss::new(16), STEP, 1e7 * STEP)
        .with_progress()
        .map(members, |run, _| {
            run.sample_at(times.clone())
                .map(|sample| Ok(sample?.energy_error))
                .collect::<Result<Vec<f64>, Error>>()
        })?;
    let errors: Vec<Vec<f64>> = runs.into_iter().collect::<Result<_, _>>()?;

    let mean = |k: usize, power: i32| {
        errors.iter().map(|run| run[k].powi(power)).sum::<f64>() / f64::from(STARTS)
    };
    let rms: Vec<(f64, f64)> = times
        .iter()
        .enumerate()
        .map(|(k, &t)| (t, mean(k, 2).sqrt()))
        .collect();
    let ((t0, first), (t1, last)) = (rms[0], rms[rms.len() - 1]);
    println!("largest |H − H₀|: {:.1e}", largest(errors.concat()));
    println!(
        "at the end: root mean square {last:.1e}, mean {:.1e}",
        mean(rms.len() - 1, 1)
    );
    println!(
        "growth from 10³ to 10⁷ steps: t^{:.2}",
        (last / first).ln() / (t1 / t0).ln()
    );

    let slope = |power: f64| [(t0, first), (t1, first * (t1 / t0).powf(power))];
    let plot = Plot::new()
        .title("Kepler, e = 0.6, Gauss of order 16")
        .labels("t", "|H − H₀|")
        .log_x()
        .log_y();
    plot.line("root mean square of 16 runs", rms)
        .line("√t", slope(0.5))
        .line("t", slope(1.0))
        .save("plots/drift.svg")?;
    println!("Wrote plots/drift.svg.");
    Ok(())
}
