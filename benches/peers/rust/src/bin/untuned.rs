//! Our side at its defaults, through the public interface. The time includes making the integrator.
//!
//! It takes a problem, and then `end`, `samples <count>` or `section <index into q or z>`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::catalogue::Study;
use hamiltonian_workspace::reference::Trajectory;

/// The time for repeats.
const BUDGET: Duration = Duration::from_millis(20);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (name, job) = match &arguments[..] {
        [name, job] if job == "end" => (name.as_str(), Job::End),
        [name, job, count] if job == "samples" => (name.as_str(), Job::Samples(count.parse()?)),
        [name, job, index] if job == "section" => (name.as_str(), Job::Section(index.parse()?)),
        _ => {
            return Err(
                "give a problem, and then `end`, `samples <count>` or `section <index>`".into(),
            );
        }
    };
    Ok(job
        .named(name)
        .ok_or(format!("no problem is called {name}"))??)
}

#[derive(Clone, Copy)]
enum Job {
    End,
    /// The states at this many equal intervals.
    Samples(u32),
    /// The states at which this position rises through zero.
    Section(usize),
}

impl Study for Job {
    type Output = Result<(), Error>;

    /// Prints the least time, the error at the end, and the number of states put out.
    fn of<H: Hamiltonian>(self, system: H, orbit: Trajectory<H::Coordinates>) -> Self::Output {
        let (began, mut least) = (Instant::now(), Duration::MAX);
        loop {
            let (now, mut states) = (Instant::now(), Vec::new());
            let mut run = Integrator::adaptive(system.clone(), black_box(orbit.start.clone()))?;
            match self {
                Job::End => run.advance_to(orbit.time)?,
                Job::Samples(count) => {
                    states.reserve(count as usize);
                    let times = (1..=count).map(|k| orbit.time * (f64::from(k) / f64::from(count)));
                    for sample in run.sample_at(times) {
                        states.push(sample?.state);
                    }
                }
                Job::Section(i) => {
                    let surface =
                        Event::new(|_, state: &State<H::Coordinates>| state.q.as_flat()[i]);
                    let hits = run.section(&surface.rising(), orbit.time)?;
                    states.extend(hits.into_iter().map(|hit| hit.state));
                }
            }
            least = least.min(now.elapsed());
            if began.elapsed() > BUDGET {
                let line = serde_json::json!({
                    "seconds": least.as_secs_f64(),
                    "error": orbit.error(run.state()),
                    "states": black_box(states).len(),
                });
                println!("{line}");
                return Ok(());
            }
        }
    }
}
