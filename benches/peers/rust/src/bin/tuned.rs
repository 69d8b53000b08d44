//! Our quickest setting for an error of 1e-10, through the public interface and on one thread. The time includes making the integrator.
//!
//! It takes a problem, and then `single` or `ensemble`. If the number of a method and a rung of its ladder follow, it times only that setting.

use std::hint::black_box;
use std::time::{Duration, Instant};

use hamiltonian_runtime::Choice;
use hamiltonian_runtime::prelude::*;
use hamiltonian_workspace::catalogue::Study;
use hamiltonian_workspace::kinds::{RestrictedThreeBodies, Toda};
use hamiltonian_workspace::problems::*;
use hamiltonian_workspace::reference::{Trajectory, trajectory};
use serde_json::{Value, json};

const TARGET: f64 = 1e-10;
/// The members of an ensemble, and the share by which their positions differ from the reference's, as in problems.py.
const MEMBERS: (usize, f64) = (128, 0.05);
/// The rungs of a ladder, and those that a first look skips.
const RUNGS: (i32, usize) = (200, 8);
const BUDGET: Duration = Duration::from_millis(10);

/// A scheme with the tolerance of its solves, or adaptive steps.
type Method = Option<(Choice, Option<f64>)>;

/// A method on a rung of its ladder: 4 % more steps for each, or a tolerance that is an eighth of a decade lower.
#[derive(Clone, Copy)]
struct Setting(Method, i32);

impl Setting {
    fn steps(self) -> f64 {
        (25.0 * 1.04_f64.powi(self.1)).round()
    }

    fn options(self) -> Options {
        let tolerance = self.0.map_or(
            Some(10_f64.powf(-6.0 - f64::from(self.1) / 8.0)),
            |(_, tolerance)| tolerance,
        );
        tolerance.map_or(Options::new(), |tolerance| {
            Options::new().tolerance(tolerance)
        })
    }

    fn name(self) -> String {
        let Some((scheme, tolerance)) = self.0 else {
            return format!(
                "adaptive, tolerance {:.0e}",
                10_f64.powf(-6.0 - f64::from(self.1) / 8.0)
            );
        };
        let scheme = scheme.to_string().replace("::new(", " ").replace(')', "");
        scheme
            + &tolerance.map_or(String::new(), |tolerance| {
                format!(", tolerance {tolerance:e}")
            })
    }

    /// The error of the reference orbit, alone.
    fn single<H: Hamiltonian>(
        self,
        system: &H,
        orbit: &Trajectory<H::Coordinates>,
    ) -> Result<f64, Error> {
        let (system, start) = (system.clone(), black_box(orbit.start.clone()));
        let Some((scheme, _)) = self.0 else {
            let mut run = Integrator::adaptive_with_options(system, start, self.options())?;
            return run
                .advance_to(orbit.time)
                .map(|()| orbit.error(run.state()));
        };
        let mut run = Integrator::with_options(
            system,
            scheme,
            start,
            orbit.time / self.steps(),
            self.options(),
        )?;
        run.advance_to(orbit.time)
            .map(|()| orbit.error(run.state()))
    }

    /// The same as the first member of an ensemble, all of which must finish.
    fn ensemble<H: Hamiltonian>(
        self,
        system: &H,
        orbit: &Trajectory<H::Coordinates>,
    ) -> Result<f64, Error> {
        let members = (0..MEMBERS.0).map(|k| {
            let mut start = orbit.start.clone();
            (start.q.as_flat_mut().iter_mut())
                .for_each(|q| *q *= 1.0 + MEMBERS.1 * (k as f64).sin());
            (system.clone(), start)
        });
        let outcomes = match self.0 {
            Some((scheme, _)) => Ensemble::new(scheme, orbit.time / self.steps(), orbit.time)
                .options(self.options())
                .run(members),
            None => Ensemble::adaptive(orbit.time)
                .options(self.options())
                .run(members),
        }?;
        let have_finished = outcomes
            .iter()
            .all(|outcome| outcome.status == Status::Finished);
        Ok(if have_finished {
            orbit.error(&outcomes[0].state)
        } else {
            f64::INFINITY
        })
    }
}

/// The one setting to time, if there is no search.
struct Search(Option<(usize, i32)>);

impl Search {
    /// The quickest setting by `run`, among the lowest rungs on which the `single` orbit meets the target.
    fn best(
        &self,
        single: impl Fn(Setting) -> Result<f64, Error>,
        run: impl Fn(Setting) -> Result<f64, Error>,
    ) -> Value {
        let solves = [None, Some(1e-13), Some(1e-12), Some(1e-11), Some(1e-10)];
        let mut methods = Vec::from_iter(
            solves.map(|tolerance| Some((Choice::Gauss(Gauss::new(16)), tolerance))),
        );
        methods.extend([6, 8].map(|order| Some((Choice::Splitting(Splitting::new(order)), None))));
        methods.push(None);
        let lowest = |number: usize| {
            let meets = |&rung: &i32| {
                single(Setting(methods[number], rung)).is_ok_and(|error| error <= TARGET)
            };
            let enough = (0..RUNGS.0).step_by(RUNGS.1).find(meets)?;
            Some((
                number,
                ((enough - RUNGS.1 as i32).max(0)..=enough).find(meets)?,
            ))
        };
        let chosen = self.0.map_or_else(
            || (0..methods.len()).filter_map(lowest).collect(),
            |only| vec![only],
        );
        let timed = chosen.into_iter().filter_map(|(number, rung)| {
            let (setting, began, mut least) = (Setting(methods[number], rung), Instant::now(), Duration::MAX);
            while least == Duration::MAX || began.elapsed() < BUDGET {
                let now = Instant::now();
                run(setting).ok().filter(|&error| error <= TARGET)?;
                least = least.min(now.elapsed());
            }
            Some((least, json!({"seconds": least.as_secs_f64(), "setting": setting.name(), "place": [number, rung]})))
        });
        timed
            .min_by_key(|own| own.0)
            .map_or(Value::Null, |own| own.1)
    }

    fn of_ensemble<H: Hamiltonian>(&self, name: &str, system: H, like: H::Coordinates) -> Value {
        let orbit = trajectory(name, like);
        self.best(
            |setting| setting.single(&system, &orbit),
            |setting| setting.ensemble(&system, &orbit),
        )
    }
}

impl Study for Search {
    type Output = Value;

    fn of<H: Hamiltonian>(self, system: H, orbit: Trajectory<H::Coordinates>) -> Value {
        let single = |setting: Setting| setting.single(&system, &orbit);
        self.best(single, single)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (name, job, search) = match &arguments[..] {
        [name, job] => (name.as_str(), job, Search(None)),
        [name, job, number, rung] => (
            name.as_str(),
            job,
            Search(Some((number.parse()?, rung.parse()?))),
        ),
        _ => return Err("give a problem, and then `single` or `ensemble`".into()),
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    let best = match name {
        _ if job == "single" => search
            .named(name)
            .ok_or(format!("no problem is called {name}"))?,
        "henon_heiles_box" => search.of_ensemble(name, HenonHeiles, [0.0; 2]),
        "perturbed_kepler" => search.of_ensemble(name, Kepler { mu: 0.0075 }, [0.0; 2]),
        "double_pendulum" => search.of_ensemble(name, DoublePendulum, [0.0; 2]),
        "barred_galaxy" => search.of_ensemble(name, BARRED, [0.0; 2]),
        "toda" => search.of_ensemble(name, Toda, [0.0; 2]),
        "restricted_three_bodies" => {
            search.of_ensemble(name, RestrictedThreeBodies, Vector2::zeros())
        }
        _ => return Err(format!("{name} has no ensemble here").into()),
    };
    println!("{best}");
    Ok(())
}
