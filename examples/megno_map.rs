//! A 256 × 256 map of the chaos indicator MEGNO over the section of Hénon–Heiles at E = 1/8.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::HenonHeiles;

const SIDE: usize = 256;

fn main() -> Result<(), Error> {
    let (y, momentum) = (-0.46..0.7, -0.52..0.52);
    let cell = |range: &std::ops::Range<f64>, k: usize| {
        range.start + (range.end - range.start) * (k as f64 + 0.5) / SIDE as f64
    };
    let members = (0..SIDE * SIDE).map(|k| {
        (
            HenonHeiles,
            HenonHeiles::on_section(0.125, cell(&y, k % SIDE), cell(&momentum, k / SIDE)),
        )
    });

    let outcomes = Ensemble::new(Splitting::new(6), 1.0, 1000.0)
        .with_chaos()
        .with_progress()
        .run(members)?;

    let mut values = Vec::new();
    for outcome in outcomes {
        values.push(match outcome.status {
            // Cells outside the energy surface have no start, and stay blank.
            Status::Failed(Error::InvalidStart { .. }) => f64::NAN,
            Status::Failed(error) => return Err(error),
            _ => outcome.megno.unwrap_or(f64::NAN),
        });
    }
    let (orbits, chaotic) = (
        values.iter().filter(|y| y.is_finite()).count(),
        values.iter().filter(|y| **y > 4.0).count(),
    );
    println!("{chaotic} of {orbits} orbits are chaotic by t = 1000.");
    let rows = values.chunks(SIDE).map(<[f64]>::to_vec).collect();
    let plot = Plot::new()
        .title("Hénon–Heiles at E = 1/8, on x = 0")
        .labels("y", "dy/dt");
    plot.color_map("MEGNO", y, momentum, rows, 0.0..16.0)
        .save("plots/megno_map.svg")?;
    println!("Wrote plots/megno_map.svg.");
    Ok(())
}
