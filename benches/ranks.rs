//! Ensembles over MPI: two ranks against one, and what it costs the root to hand out a member.
//!
//! It starts itself under `mpirun`.

use std::time::Instant;

use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::Kepler;
use hamiltonian_workspace::ranks::mpirun;

const UNEQUAL: u32 = 10_000;
const ROUNDS: usize = 8;

/// Planets with periods from 1 to 1000 times 2π, in no order. The costliest tenth take half of all steps.
fn planets(count: u32) -> impl Iterator<Item = (Kepler, State<[f64; 2]>)> {
    (0..count).map(|k| {
        let size = 100_f64.powf((f64::from(k) * 2_f64.sqrt()).fract());
        let State { p, q } = Kepler::pericentre(0.6);
        let (p, q) = (p.map(|p| p / size.sqrt()), q.map(|q| q * size));
        (Kepler { mu: 0.0 }, State { p, q })
    })
}

/// The processor time of the calling thread, where Linux tells it.
fn thread_seconds() -> f64 {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanoseconds = text
        .split(' ')
        .next()
        .and_then(|word| word.parse::<f64>().ok());
    1e-9 * nanoseconds.unwrap_or(f64::NAN)
}

/// One rank's part. The root prints the seconds of the job, and those of its talking thread for each member,
/// of which half come from the other rank.
fn take_part(job: &str) -> Result<(), Error> {
    let ranks = Mpi::start()?;
    let samples = (1..=1000).map(|k| f64::from(k) / 10.0);
    let (ensemble, count) = match job {
        "unequal" => (Ensemble::adaptive(1000.0), UNEQUAL),
        "ends" => (Ensemble::adaptive(100.0), 20_000),
        _ => (Ensemble::adaptive(100.0).sample_at(samples), 5000),
    };
    ranks.run(&ensemble, planets(1))?;
    let (began, used) = (Instant::now(), thread_seconds());
    if ranks
        .fold(&ensemble, planets(count), (), |(), _| ())?
        .is_some()
    {
        let talk = (thread_seconds() - used) / f64::from(count);
        println!("{} {talk}", began.elapsed().as_secs_f64());
    }
    Ok(())
}

fn measure(job: &str, ranks: usize) -> [f64; 2] {
    let output = mpirun(ranks).env("JOB", job).output().expect("mpirun");
    let text = String::from_utf8_lossy(&output.stdout);
    let numbers: Vec<f64> = text.split_whitespace().flat_map(str::parse).collect();
    (numbers.try_into()).unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

fn main() -> Result<(), Error> {
    if let Ok(job) = std::env::var("JOB") {
        return take_part(&job);
    }
    let mut best = [f64::INFINITY; 4];
    for _ in 0..ROUNDS {
        let [one, two] = [1, 2].map(|ranks| measure("unequal", ranks)[0]);
        let [ends, samples] = ["ends", "samples"].map(|job| measure(job, 2)[1]);
        (best.iter_mut().zip([one, two, ends, samples]))
            .for_each(|(best, new)| *best = best.min(new));
    }
    let [one, two, ends, samples] = best;
    println!(
        "{UNEQUAL} unequal members: {one:.2} s on one rank, and {:.2} times as fast on two",
        one / two
    );
    println!(
        "the root spends {:.1} µs on a member, and {:.0} µs on one with 1,000 samples",
        ends * 1e6,
        samples * 1e6
    );
    Ok(())
}
