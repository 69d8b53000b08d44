//! What the Rust programs of the comparison share: the problems, the timing and the output.
//!
//! A program takes problem names (none means all), `--side <text>` and `--setting <text>`, and
//! prints one JSON line for each setting that it measures.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use serde::Deserialize;

const REFERENCE: &str = include_str!("../../../../tests/reference/trajectories.json");

/// A sweep prints errors below this.
const COARSEST: f64 = 1e-3;
/// A sweep ends at an error below this.
const FINEST: f64 = 2e-11;
/// A sweep also ends at a printed setting that takes longer than this. Steps that are far too large can
/// be as slow, in Newton's method, and are no reason to stop.
const SLOWEST: Duration = Duration::from_millis(500);
/// Or at one that takes this many times as long as another of its side, which is as accurate as any target.
const OUTCLASSED: u32 = 3;
const TARGET: f64 = 1e-10;
/// The time for repeats of each setting in a sweep.
const SWEEP_BUDGET: Duration = Duration::from_millis(5);
/// The time for repeats of a setting that was asked for by name.
pub const ROUND_BUDGET: Duration = Duration::from_millis(10);

/// Momenta and positions.
#[derive(Clone, Debug, Deserialize)]
pub struct Phase {
    /// The momenta.
    pub p: Vec<f64>,
    /// The positions.
    pub q: Vec<f64>,
}

/// One entry of the reference file.
#[derive(Clone, Debug, Deserialize)]
pub struct Problem {
    /// Its key in the file.
    #[serde(skip)]
    pub name: String,
    /// The state at t = 0.
    pub start: Phase,
    /// The time to reach.
    pub end_time: f64,
    end: Phase,
    /// The masses of an N-body problem.
    #[serde(default)]
    pub masses: Vec<f64>,
    /// The gravitational constant of an N-body problem.
    #[serde(default, rename = "G")]
    pub gravity: f64,
}

impl Problem {
    /// The max-norm error over p and q, divided by the largest component of the reference. It is
    /// NaN if any component is.
    pub fn error(&self, end: &Phase) -> f64 {
        let [found, exact] = [end, &self.end].map(|state| [&state.p[..], &state.q].concat());
        assert_eq!(found.len(), exact.len(), "the size of {}", self.name);
        let largest = |a: f64, b: f64| std::cmp::max_by(a, b.abs(), f64::total_cmp);
        let differences = found.iter().zip(&exact).map(|(x, y)| x - y);
        differences.fold(0.0, largest) / exact.into_iter().fold(0.0, largest)
    }
}

/// What the command line asks for.
#[derive(Debug, Default)]
pub struct Bench {
    /// The problems to run.
    pub problems: Vec<Problem>,
    side: Option<String>,
    setting: Option<String>,
    /// For each side and problem, the least time that has met the `TARGET`.
    records: RefCell<BTreeMap<[String; 2], Duration>>,
}

impl Bench {
    /// Reads the command line.
    ///
    /// # Errors
    /// If it names an unknown problem, or a flag lacks its text.
    pub fn from_args() -> Result<Self, String> {
        let known: BTreeMap<String, Problem> =
            serde_json::from_str(REFERENCE).map_err(|error| error.to_string())?;
        let all: Vec<String> = known.keys().cloned().collect();
        let (mut bench, mut names) = (Self::default(), Vec::new());
        let mut arguments = std::env::args().skip(1);
        while let Some(argument) = arguments.next() {
            let mut text = || {
                arguments
                    .next()
                    .ok_or(format!("{argument} needs a text after it"))
            };
            match argument.as_str() {
                "--side" => bench.side = Some(text()?),
                "--setting" => bench.setting = Some(text()?),
                name if known.contains_key(name) => names.push(argument),
                name => {
                    return Err(format!(
                        "no problem is called {name}: choose from {}",
                        all.join(", ")
                    ));
                }
            }
        }
        let chosen = if names.is_empty() { all } else { names };
        let named = |name: String| Problem {
            name: name.clone(),
            ..known[&name].clone()
        };
        bench.problems = chosen.into_iter().map(named).collect();
        Ok(bench)
    }

    /// Measures one method along a ladder of rising effort, such as step counts or tolerances,
    /// until it is more accurate than any target.
    ///
    /// Each rung is the text of the setting, unique for its side and problem, and a value for
    /// `run`. All of `run` is timed. It integrates this many `orbits`, and returns the end state
    /// of one from the reference start, or `None` if it failed.
    pub fn sweep<Effort: Copy>(
        &self,
        side: &str,
        problem: &Problem,
        orbits: usize,
        ladder: impl IntoIterator<Item = (String, Effort)>,
        mut run: impl FnMut(Effort) -> Option<Phase>,
    ) {
        let allows =
            |filter: &Option<String>, text: &str| filter.as_ref().is_none_or(|only| only == text);
        let budget = if self.setting.is_some() {
            ROUND_BUDGET
        } else {
            SWEEP_BUDGET
        };
        for (setting, effort) in ladder {
            if !allows(&self.side, side) || !allows(&self.setting, &setting) {
                continue;
            }
            let mut timed = || {
                let began = Instant::now();
                let end = black_box(run(black_box(effort)));
                (began.elapsed(), end)
            };
            let (mut least, end) = timed();
            let error = end.map_or(f64::INFINITY, |end| problem.error(&end));
            if error <= COARSEST {
                let began = Instant::now();
                while began.elapsed() < budget {
                    least = least.min(timed().0);
                }
                let line = serde_json::json!({
                    "side": side,
                    "problem": problem.name,
                    "setting": setting,
                    "seconds": least.as_secs_f64() / orbits as f64,
                    "error": error,
                });
                println!("{line}");
            }
            let mut records = self.records.borrow_mut();
            let key = [side, &problem.name].map(str::to_owned);
            let record = records.entry(key).or_insert(SLOWEST);
            if error <= TARGET {
                *record = least.min(*record);
            }
            if error <= FINEST || (error <= COARSEST && least > SLOWEST.min(OUTCLASSED * *record)) {
                return;
            }
        }
    }
}
