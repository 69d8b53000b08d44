//! Our side of one study of planets, with one setting. It takes a `Job` as JSON and the path of its members, and prints the time, which
//! includes making the runs. With it come the relative error of each member's energy, and where the bodies of a single one end.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::Bodies;
use models::Gravity;
use serde::Deserialize;

/// The steps after which a member of a map is asked whether it has escaped.
const ESCAPE_PERIOD: u64 = 16;

type Phase = State<Vec<Vector3<f64>>>;
/// The errors, and the positions.
type Ends = Result<(Vec<f64>, Vec<f64>), Error>;

/// In units with G = 1.
#[derive(Clone, Copy, Deserialize)]
struct Job {
    system: Kind,
    order: usize,
    step: f64,
    steps: u32,
    /// The looks at the energy. The run ends at one whose error is beyond the `bound`.
    samples: u32,
    bound: f64,
    /// The speed of light, and the distance at which a planet has escaped.
    light: f64,
    far: f64,
}

#[derive(Clone, Copy, Deserialize)]
enum Kind {
    Gravity,
    Relativity,
    /// An H as a user would write it, on arrays.
    Own,
    Map,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [job, path] = &arguments[..] else {
        return Err("give a job as JSON, and a file of masses, positions and velocities".into());
    };
    let job: Job = serde_json::from_str(job)?;
    let mut members = Vec::new();
    for bodies in
        serde_json::from_slice::<Vec<Vec<(f64, [f64; 3], [f64; 3])>>>(&std::fs::read(path)?)?
    {
        let gravity = Gravity::new(1.0, Vec::from_iter(bodies.iter().map(|body| body.0)));
        let (q, v): (Vec<_>, Vec<_>) = bodies
            .iter()
            .map(|&(_, q, v)| (Vector3::from(q), Vector3::from(v)))
            .unzip();
        let start = gravity.state(&q, &v)?;
        members.push((gravity, start));
    }
    // The first run of a process works out the tables, and starts the pool.
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()?;
    let _ = Job {
        steps: job.samples,
        ..job
    }
    .run(&members);
    let began = Instant::now();
    let ends = job.run(&members);
    let seconds = began.elapsed().as_secs_f64();
    // They are null if the run fails.
    let (errors, q) = ends.ok().unzip();
    let positions = q.as_ref().map(|q| q.as_chunks::<3>().0);
    println!(
        "{}",
        serde_json::json!({ "seconds": seconds, "errors": errors, "positions": positions })
    );
    Ok(())
}

impl Job {
    fn run(&self, members: &[(Gravity, Phase)]) -> Ends {
        let (gravity, start) = members[0].clone();
        match self.system {
            Kind::Gravity => self.follow(gravity, start),
            Kind::Relativity => self.follow(gravity.relativity(self.light), start),
            Kind::Own if start.q.len() == 5 => self.own::<5>(&gravity.masses, &start),
            Kind::Own => self.own::<7>(&gravity.masses, &start),
            Kind::Map => self.map(members),
        }
    }

    fn own<const N: usize>(&self, masses: &[f64], start: &Phase) -> Ends {
        let m = std::array::from_fn(|i| masses[i]);
        let [p, q] = [&start.p, &start.q].map(|list| std::array::from_fn(|i| list[i]));
        self.follow(Bodies::<N> { g: 1.0, m }, State { p, q })
    }

    fn follow<H: Hamiltonian>(&self, system: H, start: State<H::Coordinates>) -> Ends {
        let mut run =
            Integrator::new(system, WisdomHolman::new(self.order, 1.0), start, self.step)?;
        let (energy, mut error) = (run.energy(), 0.0);
        for sample in 1..=self.samples {
            run.advance_to(f64::from(sample * (self.steps / self.samples)) * self.step)?;
            error = f64::max(error, (run.energy_error() / energy).abs());
            // A step that is too long may still keep the bound, by adaptive steps. That is slower than one that fits.
            if run.statistics().iterations > 0 {
                return Err(Error::custom("the step is too long"));
            } else if error > self.bound {
                break;
            }
        }
        Ok((vec![error], run.state().q.as_flat().to_vec()))
    }

    fn map(&self, members: &[(Gravity, Phase)]) -> Ends {
        let (scheme, end) = (
            WisdomHolman::new(self.order, 1.0),
            f64::from(self.steps) * self.step,
        );
        let escaped = |_, state: &Phase| state.q.iter().any(|q| q.norm() > self.far);
        let ensemble = Ensemble::new(scheme, self.step, end).escape_when(ESCAPE_PERIOD, escaped);
        let outcomes = ensemble.with_chaos().run(members.iter().cloned())?;
        let errors = (outcomes.iter().zip(members)).map(|(outcome, (gravity, start))| {
            (outcome.energy_error / gravity.energy(&start.p, &start.q)).abs()
        });
        Ok((errors.collect(), Vec::new()))
    }
}
