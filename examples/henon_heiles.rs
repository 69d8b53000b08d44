//! The box orbit and the chaotic orbit of Hénon–Heiles, and Table 1 of the paper.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::paper::{box_orbit, chaotic_orbit, print_table_1};

fn main() -> Result<(), Error> {
    let system = hamiltonian!(|p: [f64; 2], q: [f64; 2]| {
        let [x, y] = q;
        (p[0] * p[0] + p[1] * p[1]) / 2.0 + (x * x + y * y) / 2.0 + x * x * y - y.powi(3) / 3.0
    });

    let (mut orbits, mut energies) = (Vec::new(), Vec::new());
    for (name, start, end) in [
        ("Box orbit", box_orbit(), 1000.0),
        ("Chaotic orbit", chaotic_orbit(), 2000.0),
    ] {
        let mut run = Integrator::new(system.clone(), scheme_iii(1.0 / 3.0), start, 0.02)?;
        let samples: Vec<Sample<[f64; 2]>> = run.sample_every(2, end).collect::<Result<_, _>>()?;
        println!(
            "{name}: t = {}, {} steps of Scheme III, H − H₀ = {:.1e}",
            run.time(),
            run.statistics().steps,
            run.energy_error()
        );
        orbits.push(
            Plot::orbit(&samples, Axis::Q(0), Axis::Q(1))?
                .title(name)
                .labels("x", "y"),
        );
        energies.push(Plot::energy_error(&samples)?.title(name));
    }
    Plot::save_panels(&orbits, 2, "plots/henon_heiles_orbits.svg")?;
    Plot::save_panels(&energies, 2, "plots/henon_heiles_energy.svg")?;

    print_table_1()?;
    println!("\nWrote plots/henon_heiles_orbits.svg and plots/henon_heiles_energy.svg.");
    Ok(())
}
