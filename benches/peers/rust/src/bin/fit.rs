//! Our side on one round of a fit: a satellite's orbit for a day, with its derivatives in the start and in J₂.
//!
//! It takes the number of times and the seconds to spend. It prints the least time, and the columns at the end of the day.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use serde_json::json;

const DAY: f64 = 107.0;
const START: State<Vector3<f64>> = State {
    p: Vector3::new(0.0, 0.62, 0.74),
    q: Vector3::new(1.1, 0.0, 0.05),
};

hamiltonian! {
    /// In its own radius, with GM = 1.
    struct Earth { j2: f64 }

    impl Earth {
        fn energy(&self, p: Vector3<f64>, q: Vector3<f64>) -> f64 {
            let r = q.norm();
            0.5 * p.norm_squared() - 1.0 / r + 0.5 * self.j2 * (3.0 * (q.z / r).powi(2) - 1.0) / r.powi(3)
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [samples, budget] = &arguments[..] else {
        return Err("give the number of times and the seconds to spend".into());
    };
    let (samples, budget): (u32, f64) = (samples.parse()?, budget.parse()?);
    let times = (0..=samples).map(|k| DAY * (f64::from(k) / f64::from(samples)));
    let (first, mut seconds) = (Instant::now(), f64::INFINITY);
    let last = loop {
        let began = Instant::now();
        let run = Integrator::adaptive(Earth { j2: 1.08263e-3 }, START)?;
        let mut points = run.derivatives_at(|earth| vec![&mut earth.j2], times.clone())?;
        seconds = seconds.min(began.elapsed().as_secs_f64());
        if first.elapsed().as_secs_f64() > budget {
            break points.pop().ok_or("there are no times")?;
        }
    };
    let flat = |state: &State<Vector3<f64>>| [state.p.as_slice(), state.q.as_slice()].concat();
    let numbers = [
        &flat(&last.state),
        last.by_start.as_slice(),
        &flat(&last.by_parameters[0]),
    ]
    .concat();
    let columns = Vec::from_iter(numbers.chunks(6));
    println!("{}", json!({ "seconds": seconds, "columns": columns }));
    Ok(())
}
