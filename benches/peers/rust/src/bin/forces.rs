//! Our side on orbits with forces beyond H, at its defaults.
//!
//! It takes the problem and the seconds to spend. It prints the least time, and the end state.

use std::f64::consts::PI;
use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_runtime::special::erf;
use hamiltonian_workspace::reference::flat;
use serde_json::{Value, json};

hamiltonian! {
    /// In the Earth's radius, with GM = 1. The air thins out by a factor e in each `height` above 1.
    struct Satellite { j2: f64, drag: f64, height: f64 }

    impl Satellite {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            let r = q.norm();
            0.5 * p.norm_squared() - 1.0 / r + 0.5 * self.j2 * (3.0 * (q.z / r).powi(2) - 1.0) / r.powi(3)
        }

        #[force]
        fn air(&self, q: Vector3<f64>, v: Vector3<f64>) -> Vector3<f64> {
            -self.drag * ((1.0 - q.norm()) / self.height).exp() * v.norm() * v
        }
    }
}

hamiltonian! {
    struct Lorenz;

    impl Lorenz {
        fn flow(z: [f64; 3]) -> [f64; 3] {
            let [x, y, z] = z;
            [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z]
        }
    }
}

hamiltonian! {
    /// A satellite in a logarithmic halo with a circular speed of 1, whose stars have σ² = ½. The `mass` is GM ln Λ.
    struct Sinking { core: f64, mass: f64 }

    impl Sinking {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            0.5 * (p.norm_squared() + (q.norm_squared() + self.core.powi(2)).ln())
        }

        #[force]
        fn chandrasekhar(&self, q: Vector3<f64>, v: Vector3<f64>) -> Vector3<f64> {
            let (square, core, speed) = (q.norm_squared(), self.core.powi(2), v.norm());
            let slower = erf(speed) - 2.0 / PI.sqrt() * speed * (-speed * speed).exp();
            -self.mass * (square + 3.0 * core) / (square + core).powi(2) * slower / speed.powi(3) * v
        }
    }
}

fn time<H: Hamiltonian>(
    system: H,
    start: State<H::Coordinates>,
    end: f64,
    budget: f64,
) -> Result<Value, Error> {
    let (first, mut seconds) = (Instant::now(), f64::INFINITY);
    loop {
        let began = Instant::now();
        let mut run = Integrator::adaptive(system.clone(), start.clone())?;
        run.advance_to(end)?;
        seconds = seconds.min(began.elapsed().as_secs_f64());
        if first.elapsed().as_secs_f64() > budget {
            return Ok(
                json!({ "seconds": seconds, "end": flat(run.state()), "statistics": format!("{:?}", run.statistics()) }),
            );
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [problem, budget] = &arguments[..] else {
        return Err("give the problem and the seconds to spend".into());
    };
    let state = |p: [f64; 3], q: [f64; 3]| State {
        p: Vector3::from(p),
        q: Vector3::from(q),
    };
    let (satellite, sinking) = (
        Satellite {
            j2: 1.08263e-3,
            drag: 1e-3,
            height: 0.01,
        },
        Sinking {
            core: 0.1,
            mass: 0.2,
        },
    );
    let line = match problem.as_str() {
        "satellite" => time(
            satellite,
            state([0.0, 0.62, 0.74], [1.1, 0.0, 0.05]),
            1070.0,
            budget.parse()?,
        )?,
        "Lorenz" => time(
            Lorenz,
            PoissonState::new([-8.0, 8.0, 27.0]),
            20.0,
            budget.parse()?,
        )?,
        "friction" => time(
            sinking,
            state([0.0, 0.6, 0.2], [12.0, 0.0, 0.0]),
            281.0,
            budget.parse()?,
        )?,
        _ => return Err(format!("{problem} is none of satellite, Lorenz and friction").into()),
    };
    println!("{line}");
    Ok(())
}
