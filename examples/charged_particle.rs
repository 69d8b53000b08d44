//! A charged particle in a magnetic dipole field gyrates, bounces between the poles and drifts around.

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// A particle of unit mass and charge.
    struct Dipole { moment: Vector3<f64> }

    impl Dipole {
        fn vector_potential(&self, q: Vector3<f64>) -> Vector3<f64> {
            self.moment.cross(&q) / q.norm().powi(3)
        }

        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            0.5 * (p - self.vector_potential(q)).norm_squared()
        }

        #[invariant]
        fn canonical_angular_momentum(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            q.cross(&p).z
        }
    }
}

fn main() -> Result<(), Error> {
    let dipole = Dipole {
        moment: Vector3::new(0.0, 0.0, 1.0),
    };
    let (q, velocity) = (Vector3::new(1.0, 0.0, 0.0), Vector3::new(0.02, 0.0, 0.03));
    let start = State {
        p: velocity + dipole.vector_potential(q),
        q,
    };

    let mut run = Integrator::new(dipole, Gauss::new(16), start, 0.25)?;
    let samples: Vec<_> = run.sample_every(1, 3600.0).collect::<Result<_, _>>()?;
    println!(
        "{run}\n{:?} at the start, {:?} at the end",
        samples[0].invariants,
        run.sample().invariants
    );

    let above = Plot::orbit(&samples, Axis::Q(0), Axis::Q(1))?
        .title("From above")
        .labels("x", "y");
    let meridian = samples[..600]
        .iter()
        .map(|sample| (sample.state.q.xy().norm(), sample.state.q.z));
    let side = Plot::new()
        .title("One bounce")
        .labels("distance from the axis", "z")
        .equal_axes()
        .line("", meridian);
    Plot::save_panels(&[above, side], 2, "plots/charged_particle.svg")?;
    println!("Wrote plots/charged_particle.svg.");
    Ok(())
}
