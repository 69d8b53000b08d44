//! Our quickest symplectic scheme and step that keep the energy within a bound through a long run.
//!
//! It takes a problem, the bound on the relative error, the period, and the numbers of periods and of samples.
//! If a scheme and its steps for a period follow, it runs only that setting.

use std::time::Instant;

use hamiltonian_runtime::Choice;
use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::*;
use hamiltonian_workspace::reference::trajectory;
use serde_json::{Value, json};

struct Job {
    bound: f64,
    period: f64,
    periods: f64,
    samples: u32,
    only: Option<(String, f64)>,
}

/// How a run has ended.
enum End {
    /// With its seconds and its largest error.
    Within(f64, f64),
    Beyond,
    /// It was going to take longer than the best so far.
    Slower,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, bound, period, periods, samples, only @ ..] = &arguments[..] else {
        return Err(
            "give a problem, a bound, the period, and the numbers of periods and of samples".into(),
        );
    };
    let job = Job {
        bound: bound.parse()?,
        period: period.parse()?,
        periods: periods.parse()?,
        samples: samples.parse()?,
        only: match only {
            [] => None,
            [scheme, steps] => Some((scheme.clone(), steps.parse()?)),
            _ => return Err("a setting is a scheme and its steps for a period".into()),
        },
    };
    let best = match name.as_str() {
        "henon_heiles_box" => job.best(name, &HenonHeiles),
        "perturbed_kepler" => job.best(name, &Kepler { mu: 0.0075 }),
        "double_pendulum" => job.best(name, &DoublePendulum),
        _ => return Err(format!("{name} has no Hamiltonian here").into()),
    };
    println!("{best}");
    Ok(())
}

impl Job {
    /// EQUIP is left out, as it keeps the energy at any step, however wrong the orbit.
    fn best<H: Hamiltonian<Coordinates = [f64; 2]>>(&self, name: &str, system: &H) -> Value {
        let start = trajectory(name, [0.0; 2]).start;
        let (mut best, mut least) = (Value::Null, f64::INFINITY);
        let explicit = [8, 6, 4].map(|order| Choice::Splitting(Splitting::new(order)));
        for scheme in [Choice::Gauss(Gauss::new(16))].into_iter().chain(explicit) {
            let name = scheme.to_string().replace("::new(", " ").replace(')', "");
            let ladder = match &self.only {
                None => (0..80).map(|k| 2.0 * 1.07_f64.powi(k)).collect(),
                Some((only, steps)) if *only == name => vec![*steps],
                Some(_) => continue,
            };
            for steps in ladder {
                let Ok(run) = Integrator::new(system.clone(), scheme, start, self.period / steps)
                else {
                    break;
                };
                match self.follow(run, self.period / steps, least) {
                    End::Beyond => continue,
                    End::Within(seconds, error) if seconds < least => {
                        let setting = format!("{name}, {steps:.1} steps a period");
                        (best, least) = (
                            json!({"setting": setting, "scheme": name, "steps": steps, "seconds": seconds, "error": error}),
                            seconds,
                        );
                    }
                    End::Within(..) | End::Slower => {}
                }
                break;
            }
        }
        best
    }

    fn follow<H: Hamiltonian>(&self, mut run: Integrator<H, Choice>, step: f64, least: f64) -> End {
        let (began, energy, mut error) = (Instant::now(), run.energy(), 0.0);
        for sample in 1..=self.samples {
            let share = f64::from(sample) / f64::from(self.samples);
            let time = (share * self.periods * self.period / step).ceil() * step;
            if run.advance_to(time).is_err() {
                return End::Beyond;
            }
            error = f64::max(error, (run.energy_error() / energy).abs());
            if error > self.bound {
                return End::Beyond;
            } else if share > 0.05 && began.elapsed().as_secs_f64() > 1.5 * share * least {
                return End::Slower;
            }
        }
        End::Within(began.elapsed().as_secs_f64(), error)
    }
}
