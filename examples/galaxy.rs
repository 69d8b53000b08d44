//! 10,000 disc and halo stars in the Milky Way for ten billion years, with their pericentres and apocentres.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::galaxy::{AGE, Galaxy};
use hamiltonian_workspace::reference::{Star, largest};

const STARS: u32 = 10_000;
/// The unit of length, in kpc.
const KPC: f64 = 8.0;

fn main() -> Result<(), Error> {
    let stars = (0..STARS).map(|number| (Galaxy::milky_way(), Galaxy::star(number)));
    let outcomes = Ensemble::adaptive(AGE)
        .extremes(|_, star: &State<Vector3<f64>>| star.q.norm())
        .with_progress()
        .run(stars)?;

    let (mut disc, mut halo) = (Vec::new(), Vec::new());
    for (number, outcome) in (0..).zip(&outcomes) {
        if let Status::Failed(error) = &outcome.status {
            return Err(error.clone());
        }
        let (near, far) = (outcome.extremes[0].min, outcome.extremes[0].max);
        let part = if Galaxy::is_in_halo(number) {
            &mut halo
        } else {
            &mut disc
        };
        part.push((KPC * near, KPC * far));
    }
    let energy_error = largest(outcomes.iter().map(|outcome| outcome.energy_error));
    println!(
        "{} disc and {} halo stars, with |H − H₀| ≤ {energy_error:.1e}.",
        disc.len(),
        halo.len()
    );

    let known = Star::all();
    let gap = largest(
        known
            .iter()
            .map(|star| star.distance(&outcomes[star.number as usize])),
    );
    println!(
        "On {} regular orbits, end states and radii are within {gap:.1e} of galpy's.",
        known.len()
    );

    let plot = Plot::new().title("Stars of the Milky Way over 10 Gyr");
    (plot.labels("pericentre (kpc)", "apocentre (kpc)").log_y())
        .dots("halo", halo)
        .dots("disc", disc)
        .save("plots/galaxy.svg")?;
    println!("Wrote plots/galaxy.svg.");
    Ok(())
}
