//! A trapped particle in a tokamak: the banana of its guiding centre, beside its full orbit.
//!
//! The mass, the charge, the major radius and the field on the axis are 1. The coordinates are R, Z and φ.

use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// The poloidal flux ψ = R·A_φ. The toroidal field comes from A_Z = −ln R.
    fn flux(r: f64, z: f64) -> f64 {
        ((r - 1.0).powi(2) + z * z) / 4.0
    }

    fn field(r: f64, z: f64) -> Vector3<f64> {
        Vector3::new(-z / 2.0, (r - 1.0) / 2.0, 1.0) / r
    }

    /// z is the place of the centre, and then its speed along the field.
    struct Centre { mu: f64 }

    impl Centre {
        fn energy(&self, z: [f64; 4]) -> f64 {
            0.5 * z[3] * z[3] + self.mu * field(z[0], z[1]).norm()
        }

        fn one_form(z: [f64; 4]) -> [f64; 4] {
            let [r, z, _, speed] = z;
            let along = speed * field(r, z).normalize();
            [along.x, along.y - r.ln(), r * along.z + flux(r, z), 0.0]
        }
    }

    struct Particle;

    impl Particle {
        fn energy(p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            0.5 * Vector3::new(p.x, p.y + q.x.ln(), (p.z - flux(q.x, q.y)) / q.x).norm_squared()
        }
    }
}

type Path = Vec<(f64, f64)>;

/// The paths in R and Z of the centre and of the particle through one bounce, for this `radius` of gyration.
fn paths(radius: f64) -> Result<[Path; 2], Error> {
    let (r, b) = (1.2, field(1.2, 0.0));
    let (along, across) = (0.45 * radius, radius * b.norm());
    let centre = Centre {
        mu: 0.5 * across * across / b.norm(),
    };
    let mut centre = Integrator::adaptive(centre, PoissonState::new([r, 0.0, 0.0, along]))?;

    // The particle starts one radius further out. R, φ and Z are right-handed.
    let (r, b) = (r + radius, field(r + radius, 0.0).normalize());
    let v = along * b + across * Vector3::new(0.0, b.z, -b.y);
    let p = Vector3::new(v.x, v.y - r.ln(), r * v.z + flux(r, 0.0));
    let mut particle = Integrator::adaptive(
        Particle,
        State {
            p,
            q: Vector3::new(r, 0.0, 0.0),
        },
    )?;

    let mut paths = [Path::new(), Path::new()];
    for k in 0..=3000 {
        let time = f64::from(k) / 3000.0 * 60.0 / radius;
        centre.advance_to(time)?;
        particle.advance_to(time)?;
        paths[0].push((centre.state().z[0], centre.state().z[1]));
        paths[1].push((particle.state().q.x, particle.state().q.y));
    }
    Ok(paths)
}

fn main() -> Result<(), Error> {
    // The theory is of first order in the radius, so the particle stays one radius from its centre.
    for radius in [4e-3, 1e-3] {
        let [centre, particle] = paths(radius)?;
        let gaps = centre
            .iter()
            .zip(&particle)
            .map(|(a, b)| (a.0 - b.0).hypot(a.1 - b.1));
        let gap = gaps.fold(0.0, f64::max) / radius;
        println!(
            "With a radius of {radius}, the particle is at most {gap:.2} radii from its guiding centre."
        );
        assert!(gap < 1.1);
        if radius == 4e-3 {
            let plot = Plot::new()
                .title("A banana orbit")
                .labels("R", "Z")
                .equal_axes();
            plot.dots("particle", particle)
                .line("guiding centre", centre)
                .save("plots/banana.svg")?;
        }
    }
    println!("Wrote plots/banana.svg.");
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
