//! Many orbits at once.

use std::path::PathBuf;

use hamiltonian_runtime::{Coordinates, Ensemble, Error, Outcome, Scheme, State, Status, dynamic};
use indicatif::ProgressBar;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::Numbers;
use crate::errors::in_python;
use crate::events::{Columns, Function, Wanted, dict};
use crate::run::Stepping;
use crate::system::{Either, Flat, System, either};
use crate::waiting::{Watch, brief, on_pool, whole};

/// What is asked of each member, as the package hands it over.
#[derive(FromPyObject)]
pub struct Asked {
    end: f64,
    /// The start and the end of each member, unless all share them.
    spans: Option<(Vec<f64>, Vec<f64>)>,
    times: Vec<f64>,
    events: Vec<Wanted>,
    extremes: Vec<Py<Function>>,
    /// The steps between two checks, and a function that is positive once a member has escaped.
    escape: Option<(u64, Py<Function>)>,
    energy_tolerance: Option<f64>,
    chaos: bool,
    journal: Option<PathBuf>,
}

/// The outcomes, with a row for each member. What a member did not reach is NaN.
#[derive(Default)]
struct Table {
    status: Vec<u8>,
    t: Vec<f64>,
    p: Vec<f64>,
    q: Vec<f64>,
    energy_error: Vec<f64>,
    work: Vec<f64>,
    /// For each integral of a member, its value at the end and then at each time.
    integrals: Vec<f64>,
    sample_p: Vec<f64>,
    sample_q: Vec<f64>,
    min: Vec<f64>,
    max: Vec<f64>,
    megno: Vec<f64>,
    lyapunov: Vec<f64>,
    hits: Columns,
    errors: Vec<(usize, String)>,
}

impl Table {
    fn push<C: Coordinates>(&mut self, asked: &Asked, outcome: Outcome<C>) {
        let (member, rows) = (self.t.len(), self.t.len() + 1);
        self.status.push(match &outcome.status {
            Status::Finished => 0,
            Status::Escaped => 1,
            Status::Stopped => 3,
            Status::Inaccurate => 4,
            _ => 2,
        });
        if let Status::Failed(error) = &outcome.status {
            self.errors.push((member, in_python(error)));
        }
        self.t.push(outcome.time);
        self.p.extend(outcome.state.p.as_flat());
        self.q.extend(outcome.state.q.as_flat());
        self.energy_error.push(outcome.energy_error);
        self.work.push(outcome.work.unwrap_or(0.0));
        for ((_, sum), (_, sampled)) in outcome.integrals.iter().zip(&outcome.sample_integrals) {
            let at = |k: usize| {
                sampled
                    .get(k.wrapping_sub(outcome.first_sample))
                    .unwrap_or(&f64::NAN)
            };
            self.integrals
                .extend([sum].into_iter().chain((0..asked.times.len()).map(at)));
        }
        for (samples, block) in [
            (&mut self.sample_p, &outcome.state.p),
            (&mut self.sample_q, &outcome.state.q),
        ] {
            samples.extend(std::iter::repeat_n(
                f64::NAN,
                outcome.first_sample * block.as_flat().len(),
            ));
        }
        for State { p, q } in &outcome.samples {
            self.sample_p.extend(p.as_flat());
            self.sample_q.extend(q.as_flat());
        }
        self.sample_p
            .resize(self.p.len() * asked.times.len(), f64::NAN);
        self.sample_q
            .resize(self.q.len() * asked.times.len(), f64::NAN);
        self.min
            .extend(outcome.extremes.iter().map(|range| range.min));
        self.max
            .extend(outcome.extremes.iter().map(|range| range.max));
        self.min.resize(rows * asked.extremes.len(), f64::NAN);
        self.max.resize(rows * asked.extremes.len(), f64::NAN);
        self.megno.push(outcome.megno.unwrap_or(f64::NAN));
        self.lyapunov.push(outcome.lyapunov.unwrap_or(f64::NAN));
        (outcome.hits.iter()).for_each(|hit| self.hits.push_hit(hit, member));
    }
}

/// So many members, with a row for each in p, in q, and in each of the parameters that differ.
struct Members<'a> {
    count: usize,
    z: [&'a [f64]; 2],
    parameters: Vec<(&'a str, &'a [f64])>,
}

impl Members<'_> {
    fn of<C: Flat>(
        &self,
        system: &dynamic::Bound<C>,
    ) -> impl Iterator<Item = (dynamic::Bound<C>, State<C>)> {
        (0..self.count).map(|k| {
            let range =
                |list: &[f64]| k * (list.len() / self.count)..(k + 1) * (list.len() / self.count);
            let ([p, q], mut own) = (self.z, system.clone());
            for (label, all) in &self.parameters {
                own.reals_mut(label)
                    .into_iter()
                    .for_each(|reals| reals.copy_from_slice(&all[range(all)]));
            }
            (own, C::state(&p[range(p)], &q[range(q)]))
        })
    }
}

impl Asked {
    fn run<'a, C: Flat, S: Scheme, const VARIABLE: bool>(
        &'a self,
        mut ensemble: Ensemble<'a, C, S, VARIABLE>,
        members: impl Iterator<Item = (dynamic::Bound<C>, State<C>)>,
        bar: ProgressBar,
    ) -> Result<Table, Error> {
        ensemble = ensemble.sample_at(self.times.iter().copied());
        ensemble = self
            .events
            .iter()
            .fold(ensemble, |all, own| all.event(own.event()));
        ensemble = self
            .extremes
            .iter()
            .fold(ensemble, |all, own| all.extremes(own.get().closure()));
        if let Some((starts, ends)) = &self.spans {
            ensemble = ensemble.start_times(|k| starts[k]).end_times(|k| ends[k]);
        }
        if let Some((steps, function)) = &self.escape {
            let function = function.get().closure();
            ensemble = ensemble.escape_when(*steps, move |t, state| function(t, state) > 0.0);
        }
        if let Some(tolerance) = self.energy_tolerance {
            ensemble = ensemble.energy_tolerance(tolerance);
        }
        if let Some(path) = &self.journal {
            ensemble = ensemble.journal(path);
        }
        let mut table = Table::default();
        let take = |outcome| table.push(self, outcome);
        match self.chaos {
            true => ensemble.with_chaos().run_with_bar(members, bar, take)?,
            false => ensemble.run_with_bar(members, bar, take)?,
        }
        Ok(table)
    }
}

/// The columns of the outcomes and of the hits, and the messages of the members that have failed.
type Results<'py> = (Bound<'py, PyDict>, Bound<'py, PyDict>, Vec<(usize, String)>);

/// The first block of the starts holds velocities in place of momenta, if it says so.
#[pyfunction]
pub fn ensemble<'py>(
    system: &System,
    starts: (usize, Numbers<'py>, Numbers<'_>, bool),
    parameters: Vec<(String, Numbers<'_>)>,
    how: Stepping,
    asked: Asked,
    progress: Option<Py<PyAny>>,
) -> PyResult<Results<'py>> {
    let (count, p, q, has_velocities) = starts;
    let parameters = parameters
        .iter()
        .map(|(label, all)| Ok((&**label, all.as_slice()?)));
    let mut members = Members {
        count,
        z: [p.as_slice()?, q.as_slice()?],
        parameters: parameters.collect::<PyResult<_>>()?,
    };
    let (py, scheme, options, bar) = (p.py(), how.scheme()?, how.options()?, ProgressBar::hidden());
    let momenta;
    if let (true, Either::Canonical(system)) = (has_velocities, &system.bound) {
        let start = |k: usize| asked.spans.as_ref().map_or(how.t, |(starts, _)| starts[k]);
        let convert =
            |(k, (own, State { p: v, q }))| Ok(State::from_velocity_at(&own, start(k), q, v)?.p);
        let all: Vec<Vec<f64>> = brief(py, members.z[1].len() / count, || {
            members.of(system).enumerate().map(convert).collect()
        })?;
        momenta = all.concat();
        members.z[0] = &momenta;
    }
    let ended = || bar.position() as f64;
    let watch = Watch {
        n: 0,
        abort: &system.linker.abort,
        progress: progress.as_ref().map(|show| (show, &ended as _)),
    };
    let work = || {
        either!(&system.bound, system => {
            let (members, bar) = (members.of(system), bar.clone());
            match how.step {
                None => asked.run(Ensemble::adaptive(asked.end).options(options), members, bar),
                Some(step) if how.variable_steps => asked.run(Ensemble::with_variable_steps(scheme, step, asked.end).options(options), members, bar),
                Some(step) => asked.run(Ensemble::new(scheme, step, asked.end).options(options), members, bar),
            }
        })
    };
    let table = whole(py, watch, || on_pool(work))?;
    let outcomes = dict!(py, table: status, t, p, q, energy_error, work, integrals, sample_p, sample_q, min, max, megno, lyapunov)?;
    Ok((outcomes, table.hits.into_dict(py)?, table.errors))
}
