//! Our side on the Sun and eight planets, with one setting. It takes a `Job` as JSON, and prints the time, which includes
//! making the integrator, and the largest relative error of the energy.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::Bodies;
use serde::Deserialize;

/// In units with G = 1.
#[derive(Deserialize)]
struct Job {
    masses: [f64; 9],
    p: [[f64; 3]; 9],
    q: [[f64; 3]; 9],
    scheme: Family,
    order: usize,
    tolerance: Option<f64>,
    step: f64,
    /// The steps from one sample of the energy to the next.
    stride: u32,
    samples: u32,
    /// The run ends at a sample whose error is beyond this.
    bound: f64,
}

#[derive(Deserialize)]
enum Family {
    Gauss,
    Splitting,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let job: Job = serde_json::from_str(&std::env::args().nth(1).ok_or("give a job as JSON")?)?;
    let line = match job.scheme {
        Family::Gauss => job.time(Gauss::new(job.order)),
        Family::Splitting => job.time(Splitting::new(job.order)),
    };
    println!("{line}");
    Ok(())
}

impl Job {
    /// The error is null if the run fails, as it may with a step that is far too long.
    fn time(&self, scheme: impl Scheme) -> serde_json::Value {
        // The first run of a process works out the scheme's tables.
        let _ = self.follow(scheme.clone(), 0);
        let began = Instant::now();
        let error = self.follow(scheme, self.samples).ok();
        serde_json::json!({ "seconds": began.elapsed().as_secs_f64(), "error": error })
    }

    fn follow(&self, scheme: impl Scheme, samples: u32) -> Result<f64, Error> {
        let system = Bodies {
            g: 1.0,
            m: self.masses,
        };
        let [p, q] = [self.p, self.q].map(|rows| rows.map(Vector3::from));
        let options = self.tolerance.map_or(Options::new(), |tolerance| {
            Options::new().tolerance(tolerance)
        });
        let mut run = Integrator::with_options(system, scheme, State { p, q }, self.step, options)?;
        let (energy, mut error) = (run.energy(), 0.0);
        for sample in 1..=samples {
            run.advance_to(f64::from(sample * self.stride) * self.step)?;
            error = f64::max(error, (run.energy_error() / energy).abs());
            if error > self.bound {
                break;
            }
        }
        Ok(error)
    }
}
