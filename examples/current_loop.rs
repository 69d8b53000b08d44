//! A charged particle that is trapped in the field of a circular current.

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::{elliptic_e, elliptic_k};

hamiltonian! {
    /// Unit mass and charge, near a loop of unit radius around the z axis. `current` is μ₀I/4π.
    struct CurrentLoop { current: f64 }

    impl CurrentLoop {
        fn vector_potential(&self, q: Vector3<f64>) -> Vector3<f64> {
            let rho = q.xy().norm();
            let far = (1.0 + rho).powi(2) + q.z * q.z;
            let m = 4.0 * rho / far;
            let size = 4.0 * self.current / far.sqrt() * ((2.0 - m) * elliptic_k(m) - 2.0 * elliptic_e(m)) / m;
            size / rho * Vector3::new(-q.y, q.x, 0.0)
        }

        fn lagrangian(&self, q: Vector3<f64>, v: Vector3<f64>) -> f64 {
            0.5 * v.norm_squared() + v.dot(&self.vector_potential(q))
        }
    }
}

/// The end by SciPy, with the field of Biot and Savart, from tests/reference/textbook.py.
const SCIPY: [f64; 3] = [
    1.4945235719106875,
    0.17730819063002434,
    -0.21404539838190814,
];

fn main() -> Result<(), Error> {
    let wire = CurrentLoop { current: 1.0 };
    let start = State::from_velocity(
        &wire,
        Vector3::new(1.6, 0.0, 0.0),
        Vector3::new(0.03, 0.02, 0.04),
    )?;
    let mut run = Integrator::adaptive(wire, start)?;
    run.advance_to(50.0)?;
    let gap = (run.state().q - Vector3::from(SCIPY)).norm();
    println!("{run}\nThe end is {gap:.0e} from that of the Lorentz force.");
    assert!(gap < 1e-11);
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
