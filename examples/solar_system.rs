//! The Sun and the five outer planets for 200,000 days.

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::reference::{outer_solar_system, trajectory};

const NAMES: [&str; 5] = ["Jupiter", "Saturn", "Uranus", "Neptune", "Pluto"];

hamiltonian! {
    struct Gravity { g: f64, m: Vec<f64> }

    impl Gravity {
        fn energy(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            let (g, m) = (self.g, &self.m);
            let mut energy = 0.0;
            for i in 0..q.len() {
                energy += p[i].norm_squared() / (2.0 * m[i]);
                for j in 0..i {
                    energy += -g * m[i] * m[j] / (q[i] - q[j]).norm();
                }
            }
            energy
        }

        #[invariant]
        fn angular_momentum_z(&self, p: &[Vector3<f64>], q: &[Vector3<f64>]) -> f64 {
            q.iter().zip(p).map(|(q, p)| q.cross(p).z).sum()
        }
    }
}

fn main() -> Result<(), Error> {
    let (data, reference) = (
        outer_solar_system().1,
        trajectory("outer_solar_system", vec![Vector3::zeros(); 6]),
    );
    let mut run = Integrator::new(
        Gravity {
            g: data.g,
            m: data.m,
        },
        Gauss::new(16),
        reference.start.clone(),
        200.0,
    )?;
    let samples: Vec<_> = run
        .sample_at((0..=4000).map(|k| 50.0 * f64::from(k)))
        .collect::<Result<_, _>>()?;
    println!(
        "{run}\nerror against the reference: {:.1e}",
        reference.error(run.state())
    );
    println!(
        "angular momentum: {:?} at the start, {:?} at the end",
        samples[0].invariants[0].1,
        run.sample().invariants[0].1
    );

    let mut orbits = Plot::new()
        .title("The outer planets, seen from the Sun")
        .labels("x (AU)", "y (AU)")
        .equal_axes();
    for (planet, name) in (1..).zip(NAMES) {
        orbits = orbits.line(
            name,
            samples
                .iter()
                .map(|sample| sample.state.q[planet] - sample.state.q[0])
                .map(|r| (r.x, r.y)),
        );
    }
    let energy = Plot::energy_error(&samples)?
        .title("Energy error")
        .labels("t (days)", "H − H₀");
    Plot::save_panels(&[orbits, energy], 2, "plots/solar_system.svg")?;
    println!("Wrote plots/solar_system.svg.");
    Ok(())
}
