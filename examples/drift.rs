//! Rounding does not drift: Kepler orbits from 16 nearby starts, with fixed steps and with adaptive ones.
//!
//! Unbiased rounding makes the energy error a random walk, which grows like √t. Any bias in the
//! coefficients or the solves, or a truncation error that the choice of steps lets add up, would make it grow like t.

use std::f64::consts::TAU;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::Kepler;
use hamiltonian_workspace::reference::largest;
use rayon::prelude::*;

/// At this step the scheme's own error is below rounding, for e = 0.6.
const STEP: f64 = 0.06;
const STARTS: u32 = 16;

fn main() -> Result<(), Error> {
    let planet = Kepler { mu: 0.0 };
    let fixed = growth("10⁷ fixed steps, e = 0.6", 1e7 * STEP, |shift| {
        Integrator::new(
            planet.clone(),
            Gauss::new(16),
            Kepler::pericentre(0.6 + shift),
            STEP,
        )
    })?;
    let adaptive = growth(
        "10⁵ orbits with adaptive steps, e = 0.9",
        1e5 * TAU,
        |shift| Integrator::adaptive(planet.clone(), Kepler::pericentre(0.9 + shift)),
    )?;

    let ((t0, first), t1) = (fixed[0], fixed[fixed.len() - 1].0);
    let slope = |power: f64| [(t0, first), (t1, first * (t1 / t0).powf(power))];
    let plot = Plot::new()
        .title("Kepler: the root mean square of 16 runs")
        .labels("t", "|H − H₀|")
        .log_x()
        .log_y();
    plot.line("fixed steps, e = 0.6", fixed)
        .line("adaptive steps, e = 0.9", adaptive)
        .line("√t", slope(0.5))
        .line("t", slope(1.0))
        .save("plots/drift.svg")?;
    println!("Wrote plots/drift.svg.");
    Ok(())
}

/// The root mean square of the energy error over the four decades before `end`. `start` makes each run.
fn growth<S>(
    name: &str,
    end: f64,
    start: impl Fn(f64) -> Result<Integrator<Kepler, S>, Error> + Sync,
) -> Result<Vec<(f64, f64)>, Error> {
    let times: Vec<f64> = (-40..=0)
        .map(|k| end * 10_f64.powf(f64::from(k) / 10.0))
        .collect();
    let follow = |k: u32| {
        let mut run = start(1e-6 * f64::from(k))?;
        run.sample_at(times.clone())
            .map(|sample| Ok(sample?.energy_error))
            .collect()
    };
    let errors: Vec<Vec<f64>> = (0..STARTS)
        .into_par_iter()
        .map(follow)
        .collect::<Result<_, Error>>()?;

    let mean = |k: usize, power: i32| {
        errors.iter().map(|run| run[k].powi(power)).sum::<f64>() / f64::from(STARTS)
    };
    let rms: Vec<(f64, f64)> = (0..times.len())
        .map(|k| (times[k], mean(k, 2).sqrt()))
        .collect();
    let ((t0, first), (t1, last)) = (rms[0], rms[rms.len() - 1]);
    println!(
        "{name}:\n  largest |H − H₀|: {:.1e}",
        largest(errors.concat())
    );
    println!(
        "  at the end: root mean square {last:.1e}, mean {:.1e}",
        mean(rms.len() - 1, 1)
    );
    println!("  growth: t^{:.2}", (last / first).ln() / (t1 / t0).ln());
    Ok(rms)
}
