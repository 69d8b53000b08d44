//! Stars of the Milky Way on a cluster, with their orbits in a NumPy file. Run it again to resume after a kill.
//!
//! ```sh
//! cargo build --release --features mpi --example cluster
//! mpirun -n 2 target/release/examples/cluster
//! ```

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::galaxy::{AGE, Galaxy};

fn main() -> Result<(), Error> {
    let ranks = Mpi::start()?;
    let stars = (0..20_000).map(|number| (Galaxy::milky_way(), Galaxy::star(number)));
    let ensemble = Ensemble::adaptive(AGE)
        .sample_at((1..=10).map(|k| AGE * f64::from(k) / 10.0))
        .extremes(|_, star: &State<Vector3<f64>>| star.q.norm())
        .journal("plots/stars.journal")
        .with_progress();
    ranks.write_npy(&ensemble, "plots/stars.npy", stars)?;
    if ranks.rank() == 0 {
        println!("{} ranks wrote plots/stars.npy.", ranks.size());
    }
    Ok(())
}
