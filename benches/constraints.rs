//! The cost of a bond as systems grow, and of a spin: `cargo bench --bench constraints`.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::linkages::{Molecules, Rods};
use hamiltonian_workspace::poisson::Heisenberg;
use hamiltonian_workspace::timing::fastest;

const SIZES: [usize; 4] = [10, 100, 1000, 10_000];
/// The items times the steps in one measurement.
const WORK: usize = 200_000;

/// A row of nanoseconds for each item in a step, and for making the run. `make` gets a size, which has so many `items`.
fn row<H: Hamiltonian, S: Clone>(
    name: &str,
    items: usize,
    make: impl Fn(usize) -> Result<Integrator<H, S>, Error>,
) {
    let cells = SIZES.map(|size| {
        let (run, steps) = (make(size).unwrap(), WORK / size / items);
        let [stepping, making] = fastest(
            5,
            [
                &mut || {
                    run.clone()
                        .advance_to(steps as f64 * run.step_size())
                        .unwrap()
                },
                &mut || drop(make(size)),
            ],
        );
        let each = 1e9 / (size * items) as f64;
        format!(
            "{:.0} ({:.0})",
            stepping * each / steps as f64,
            making * each
        )
    });
    println!("| {name} | {} |", cells.join(" | "));
}

fn main() {
    println!(
        "| Links, molecules or spins | {} |",
        SIZES.map(|size| size.to_string()).join(" | ")
    );
    println!("|---|---|---|---|---|");
    row("a chain, `Rattle::new(2)`", 1, |size| {
        let angles = Vec::from_iter((0..size).map(|k| 0.5 + 0.3 * (0.1 * k as f64).sin()));
        Integrator::new(
            Rods,
            Rattle::new(2),
            Rods::state(&angles, &vec![0.0; size]),
            0.002,
        )
    });
    row("rigid triangles, `Rattle::new(2)`", 3, |size| {
        Integrator::new(Molecules, Rattle::new(2), Molecules::scattered(size), 0.02)
    });
    for order in [4, 16] {
        row(
            &format!("a ring of spins, `Gauss::new({order})`"),
            1,
            |size| {
                Integrator::new(
                    Heisenberg { anisotropy: 0.3 },
                    Gauss::new(order),
                    Heisenberg::disordered(size),
                    0.05,
                )
            },
        );
    }
}
