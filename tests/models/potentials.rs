//! The potentials of galaxies against galpy, as parts of an H in another crate.

use hamiltonian_runtime::prelude::*;
use models::*;
use serde_json::Value;

use crate::rows;

hamiltonian! {
    /// All of them, each with its weight.
    struct Sum {
        weights: [f64; 10],
        spheres: (Kepler, Plummer, Hernquist, Isochrone, models::NFW),
        others: (MiyamotoNagai, Logarithmic, PowerLawCutoff, Bar, MWPotential2014),
    }

    impl Sum {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>, t: f64) -> f64 {
            let (a, b) = (&self.spheres, &self.others);
            let all = [
                a.0.potential(q), a.1.potential(q), a.2.potential(q), a.3.potential(q), a.4.potential(q),
                b.0.potential(q), b.1.potential(q), b.2.potential(q), b.3.potential(q, t), b.4.potential(q),
            ];
            0.5 * p.norm_squared() + (0..10).map(|k| self.weights[k] * all[k]).sum::<f64>()
        }
    }
}

#[test]
fn values_and_forces_are_those_of_galpy() -> Result<(), Error> {
    let galpy: Value = serde_json::from_str(include_str!("../reference/potentials.json")).unwrap();
    let names = "Kepler Plummer Hernquist Isochrone NFW MiyamotoNagai Logarithmic PowerLawCutoff Bar MWPotential2014";
    let (gm, time) = (1.3, galpy["time"].as_f64().unwrap());
    for (number, name) in names.split(' ').enumerate() {
        let sum = Sum {
            weights: std::array::from_fn(|k| f64::from(k == number)),
            spheres: (
                Kepler { gm },
                Plummer { gm, b: 0.4 },
                Hernquist { gm, a: 0.4 },
                Isochrone { gm, b: 0.4 },
                NFW { gm, a: 2.1 },
            ),
            others: (
                MiyamotoNagai {
                    gm,
                    a: 0.4,
                    b: 0.05,
                },
                Logarithmic {
                    speed: 1.1,
                    core: 0.2,
                    flattening: 0.8,
                },
                PowerLawCutoff {
                    gm,
                    alpha: 1.2,
                    cutoff: 0.6,
                },
                Bar {
                    gm,
                    a: 0.5,
                    b: 0.1,
                    c: 0.15,
                    omega: 1.8,
                    angle: 0.4,
                },
                MWPotential2014::new(),
            ),
        };
        for (point, row) in rows(&galpy["points"])
            .into_iter()
            .zip(rows(&galpy[name]["readings"]))
        {
            let state = State {
                p: Vector3::zeros(),
                q: Vector3::from_vec(point),
            };
            let (value, slope) = (
                sum.energy(state.p, state.q, time),
                Vector3::from_column_slice(&row[1..]),
            );
            let own = Derivatives::new(sum.clone(), &state)?
                .gradient(time, &state)?
                .q;
            assert!(
                (value / row[0] - 1.0).abs() < 1e-13,
                "{name}: {value} {row:?}"
            );
            assert!(
                (own - slope).norm() < 1e-12 * slope.norm(),
                "{name}: {own} {row:?}"
            );
        }
    }
    Ok(())
}
