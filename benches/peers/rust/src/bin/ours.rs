//! Our side, through the public interface. The time includes making the integrator.

use hamiltonian_runtime::Choice;
use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::problems::*;
use hamiltonian_workspace::reference::{outer_solar_system, trajectory};
use peers::{Bench, Phase, Problem};
use rayon::ThreadPoolBuilder;

/// The members of an ensemble, for each thread.
const MEMBERS: usize = 128;
/// Their positions are up to this share larger or smaller than the reference's.
const SPREAD: f64 = 0.05;

/// The tolerances at which solves may end.
const TOLERANCES: [f64; 8] = [1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5];

fn main() -> Result<(), String> {
    let bench = Bench::from_args()?;
    for problem in &bench.problems {
        let name = problem.name.as_str();
        match name {
            "henon_heiles_box" => small(&bench, problem, HenonHeiles),
            "perturbed_kepler" => small(&bench, problem, Kepler { mu: 0.0075 }),
            "double_pendulum" => small(&bench, problem, DoublePendulum),
            "barred_galaxy" => small(&bench, problem, BARRED),
            "driven_pendulum" => single(&bench, problem, DrivenPendulum, 0.0),
            "fput_32" => single(&bench, problem, Fput32, [0.0; 32]),
            "outer_solar_system" => single(
                &bench,
                problem,
                outer_solar_system().0,
                [Vector3::zeros(); 6],
            ),
            _ => return Err(format!("{name} has no Hamiltonian here")),
        }
    }
    Ok(())
}

/// Step counts that grow by 4 % at a time, with the options for a `tolerance`.
fn ladder(
    scheme: &impl Scheme,
    tolerance: Option<f64>,
) -> impl Iterator<Item = (String, (f64, Options))> {
    let mut name = scheme.to_string().replace("::new(", " ").replace(')', "");
    let mut options = Options::new();
    if let Some(tolerance) = tolerance {
        (name, options) = (
            format!("{name}, tolerance {tolerance:e}"),
            options.tolerance(tolerance),
        );
    }
    (0..180)
        .map(|k| (25.0 * 1.04_f64.powi(k)).round())
        .map(move |steps| (format!("{name}, {steps} steps"), (steps, options)))
}

fn phase<C: Coordinates>(state: &State<C>) -> Phase {
    Phase {
        p: state.p.as_flat().to_vec(),
        q: state.q.as_flat().to_vec(),
    }
}

fn single<H: Hamiltonian>(bench: &Bench, problem: &Problem, system: H, like: H::Coordinates) {
    let start = trajectory(&problem.name, like).start;
    let sweep = |side: &str, scheme: Choice, tolerance: Option<f64>| {
        bench.sweep(
            side,
            problem,
            1,
            ladder(&scheme, tolerance),
            |(steps, options)| {
                let step = problem.end_time / steps;
                let mut run =
                    Integrator::with_options(system.clone(), scheme, start.clone(), step, options)
                        .ok()?;
                run.advance_to(problem.end_time).ok()?;
                Some(phase(run.state()))
            },
        );
    };
    for side in ["ours", "ours, exact solves"] {
        for order in [16, 32] {
            sweep(side, Choice::Gauss(Gauss::new(order)), None);
        }
        for order in [6, 8] {
            sweep(side, Choice::Splitting(Splitting::new(order)), None);
        }
    }
    for tolerance in TOLERANCES {
        sweep("ours", Choice::Gauss(Gauss::new(16)), Some(tolerance));
    }
}

fn small<H: Hamiltonian<Coordinates = [f64; 2]>>(bench: &Bench, problem: &Problem, system: H) {
    single(bench, problem, system.clone(), [0.0; 2]);
    for order in [8, 6] {
        ensemble(bench, problem, &system, Splitting::new(order), None);
    }
    for tolerance in TOLERANCES {
        ensemble(bench, problem, &system, Gauss::new(16), Some(tolerance));
    }
}

/// The members are those of `Problem.members` in problems.py. The first is the reference orbit.
fn ensemble<H: Hamiltonian<Coordinates = [f64; 2]>>(
    bench: &Bench,
    problem: &Problem,
    system: &H,
    scheme: impl Scheme,
    tolerance: Option<f64>,
) {
    let start = trajectory(&problem.name, [0.0; 2]).start;
    let member = |k: usize| {
        let scale = 1.0 + SPREAD * ((k % MEMBERS) as f64).sin();
        (
            system.clone(),
            State {
                q: start.q.map(|q| q * scale),
                ..start
            },
        )
    };
    for (side, threads) in [("ours ensemble", 1), ("ours ensemble, 2 threads", 2)] {
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .expect("a pool");
        bench.sweep(
            side,
            problem,
            MEMBERS * threads,
            ladder(&scheme, tolerance).skip(64),
            |(steps, options)| {
                let ensemble =
                    Ensemble::new(scheme.clone(), problem.end_time / steps, problem.end_time)
                        .options(options);
                let outcomes = pool
                    .install(|| ensemble.run((0..MEMBERS * threads).map(member)))
                    .ok()?;
                outcomes
                    .iter()
                    .all(|outcome| outcome.status == Status::Finished)
                    .then(|| phase(&outcomes[0].state))
            },
        );
    }
}
