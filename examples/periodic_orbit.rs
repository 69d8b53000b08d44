//! Follows the periodic swing of a driven pendulum as the drive grows, and tells whether it is stable.
//!
//! Newton's method closes the orbit with the tangent map M. Then (1 − M)·dz/dF = ∂z(T)/∂F gives the guess for the next drive F.

use std::f64::consts::TAU;

use hamiltonian_runtime::nalgebra::Matrix2;
use hamiltonian_runtime::prelude::*;

hamiltonian! {
    struct Driven { force: f64 }

    impl Driven {
        fn energy(&self, p: f64, q: f64, t: f64) -> f64 {
            0.5 * p * p - q.cos() - self.force * q * (FREQUENCY * t).cos()
        }
    }
}

const FREQUENCY: f64 = 1.8;
const PERIOD: f64 = TAU / FREQUENCY;
const STRIDE: f64 = 0.5;

/// The angle at t = 0 and the trace of M for the last drive, by SciPy, from tests/reference/textbook.py.
const SCIPY: [f64; 2] = [-0.857749329977586, -1.9991000169474438];

fn main() -> Result<(), Error> {
    let (mut z, mut end) = (Vector2::zeros(), [0.0; 2]);
    for force in (0..=4).map(|k| STRIDE * f64::from(k)) {
        let (run, map, inverse) = loop {
            let run = Integrator::adaptive(Driven { force }, State { p: z.x, q: z.y })?;
            let (map, mut later) = (
                Matrix2::from_iterator(run.monodromy(PERIOD)?.iter().copied()),
                run.clone(),
            );
            let inverse = (Matrix2::identity() - map)
                .try_inverse()
                .ok_or(Error::custom("the family of orbits folds"))?;
            later.advance_to(PERIOD)?;
            let gap = Vector2::new(later.state().p, later.state().q) - z;
            if gap.norm() < 1e-13 {
                break (run, map, inverse);
            }
            z += inverse * gap;
        };
        let verdict = if map.trace().abs() < 2.0 {
            "stable"
        } else {
            "unstable"
        };
        println!(
            "F = {force:.1}: q(0) = {:+.12}, tr M = {:+.12}, {verdict}",
            z.y,
            map.trace()
        );
        end = [z.y, map.trace()];
        let slope = run.sensitivity(|pendulum| &mut pendulum.force, [PERIOD])?[0];
        z += STRIDE * inverse * Vector2::new(slope.p, slope.q);
    }
    assert!((end[0] - SCIPY[0]).abs() + (end[1] - SCIPY[1]).abs() < 1e-10);
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
