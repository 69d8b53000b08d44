//! A bound orbit around a spinning black hole, from its metric. The run's time is the proper time, and G = c = M = 1.

use hamiltonian_runtime::nalgebra::{Matrix4, Vector4};
use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// A hole of spin `a`, in Boyer and Lindquist's coordinates (t, r, θ, φ).
    struct Kerr { a: f64 }

    impl Kerr {
        fn metric(&self, r: f64, theta: f64) -> Matrix4<f64> {
            let (a, sin2) = (self.a, theta.sin().powi(2));
            let (sigma, delta) = (r * r + (a * theta.cos()).powi(2), r * r - 2.0 * r + a * a);
            let drag = -2.0 * a * r * sin2 / sigma;
            Matrix4::new(
                2.0 * r / sigma - 1.0, 0.0, 0.0, drag,
                0.0, sigma / delta, 0.0, 0.0,
                0.0, 0.0, sigma, 0.0,
                drag, 0.0, 0.0, (r * r + a * a - a * drag) * sin2,
            )
        }

        fn energy(&self, p: Vector4<f64>, q: Vector4<f64>) -> f64 {
            0.5 * p.dot(&(self.metric(q[1], q[2]).try_inverse().unwrap() * p))
        }

        #[invariant]
        fn carter(&self, p: Vector4<f64>, q: Vector4<f64>) -> f64 {
            let (mass_squared, (sin, cos)) = (-2.0 * self.energy(p, q), q[2].sin_cos());
            p[2] * p[2] + cos * cos * (self.a * self.a * (mass_squared - p[0] * p[0]) + (p[3] / sin).powi(2))
        }
    }
}

/// The end by heyoka, from tests/reference/textbook.py.
const HEYOKA: [f64; 4] = [
    1315.3389612857588,
    8.597214869878187,
    2.182767915931794,
    71.7187361646218,
];

fn main() -> Result<(), Error> {
    let hole = Kerr { a: 0.9 };
    let (p, q) = (
        Vector4::new(-0.95, 0.0, 1.5, 2.4),
        Vector4::new(0.0, 10.0, 1.2, 0.0),
    );
    let carter = hole.carter(p, q);
    let mut run = Integrator::adaptive(hole, State { p, q })?;
    run.advance_to(1000.0)?;
    let drift = run.invariant("carter").map_or(f64::NAN, |now| now - carter);
    let gap = (run.state().q - Vector4::from(HEYOKA)).amax();
    println!(
        "{run}\nCarter's constant {carter:.6} has changed by {drift:.0e}, and the end is {gap:.0e} from heyoka's."
    );
    assert!(drift.abs() < 1e-12 && gap < 1e-10);
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
