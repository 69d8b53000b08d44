//! Fits the mass and the core of a galaxy to the observed distances of a star, by the method of Gauss and Newton.

use hamiltonian_runtime::nalgebra::Matrix2;
use hamiltonian_runtime::prelude::*;

hamiltonian! {
    /// Hénon's isochrone.
    struct Isochrone { mass: f64, core: f64 }

    impl Isochrone {
        fn energy(&self, p: Vector2<f64>, q: Vector2<f64>) -> f64 {
            0.5 * p.norm_squared() - self.mass / (self.core + q.norm().hypot(self.core))
        }
    }
}

const TRUTH: Isochrone = Isochrone {
    mass: 1.3,
    core: 0.4,
};
/// The star is at its pericentre.
const START: State<Vector2<f64>> = State {
    p: Vector2::new(0.0, 0.9),
    q: Vector2::new(0.5, 0.0),
};

/// The time and the radius at the eccentric anomaly η, in closed form.
fn observation(eta: f64) -> (f64, f64) {
    let Isochrone { mass, core: b } = TRUTH;
    let energy = TRUTH.energy(START.p, START.q);
    let c = mass / (-2.0 * energy) - b;
    let e = 1.0 - (START.q.norm().hypot(b) - b) / c;
    let time = (eta - e * c / (c + b) * eta.sin()) * mass / (-2.0 * energy).powf(1.5);
    (
        time,
        ((b + c * (1.0 - e * eta.cos())).powi(2) - b * b).sqrt(),
    )
}

fn main() -> Result<(), Error> {
    let (times, radii): (Vec<f64>, Vec<f64>) =
        (1..=8).map(|k| observation(0.5 * f64::from(k))).unzip();
    let mut guess = Isochrone {
        mass: 1.2,
        core: 0.35,
    };
    for _ in 0..6 {
        let run = Integrator::adaptive(guess.clone(), START)?;
        let points =
            run.derivatives_at(|halo| vec![&mut halo.mass, &mut halo.core], times.clone())?;
        let (mut normal, mut pull) = (Matrix2::zeros(), Vector2::zeros());
        for (point, radius) in points.iter().zip(&radii) {
            let q = point.state.q;
            let slope = Vector2::from_fn(|k, _| q.dot(&point.by_parameters[k].q) / q.norm());
            normal += slope * slope.transpose();
            pull += slope * (radius - q.norm());
        }
        let change = normal
            .lu()
            .solve(&pull)
            .ok_or(Error::custom("the data do not fix both parameters"))?;
        (guess.mass, guess.core) = (guess.mass + change.x, guess.core + change.y);
        println!("{guess:?}");
    }
    assert!((guess.mass - TRUTH.mass).abs() + (guess.core - TRUTH.core).abs() < 1e-11);
    Ok(())
}

#[test]
fn agrees() -> Result<(), Error> {
    main()
}
