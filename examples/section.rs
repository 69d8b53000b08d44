//! The Poincaré section of Hénon–Heiles at E = 1/8: islands of order in a chaotic sea.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::HenonHeiles;

/// Values of (y, p_y) on the section, each with the time for which its orbit is followed.
const ORBITS: [(f64, f64, f64); 14] = [
    (-0.15, 0.0, 150_000.0),
    (0.27, 0.0, 4000.0),
    (0.2, 0.0, 4000.0),
    (0.15, 0.0, 4000.0),
    (0.1, 0.0, 4000.0),
    (-0.2, 0.0, 4000.0),
    (-0.25, 0.0, 4000.0),
    (-0.3, 0.0, 4000.0),
    (0.0, 0.2, 4000.0),
    (0.0, -0.2, 4000.0),
    (0.0, 0.27, 4000.0),
    (0.0, -0.27, 4000.0),
    (0.55, 0.0, 4000.0),
    (-0.1, 0.0, 4000.0),
];

fn main() -> Result<(), Error> {
    let surface = Event::new(|_, state: &State<[f64; 2]>| state.q[0]).rising();
    let (mut regular, mut chaotic) = (Vec::new(), Vec::new());
    for (y, momentum, end) in ORBITS {
        let mut run = Integrator::new(
            HenonHeiles,
            Gauss::new(16),
            HenonHeiles::on_section(0.125, y, momentum),
            0.5,
        )?;
        let kind = if run.megno(4000.0)? > 4.0 {
            &mut chaotic
        } else {
            &mut regular
        };
        kind.extend(
            run.section(&surface, end)?
                .iter()
                .map(|hit| (hit.state.q[1], hit.state.p[1])),
        );
    }
    println!(
        "{} points on regular orbits, and {} on chaotic ones",
        regular.len(),
        chaotic.len()
    );
    let plot = Plot::new()
        .title("Hénon–Heiles at E = 1/8, on x = 0")
        .labels("y", "dy/dt");
    plot.dots("chaotic", chaotic)
        .dots("regular", regular)
        .save("plots/section.svg")?;
    println!("Wrote plots/section.svg.");
    Ok(())
}
