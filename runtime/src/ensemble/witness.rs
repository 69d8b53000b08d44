//! How a journal tells that the user's functions are still those that gave an outcome.
//!
//! Nothing names a closure, or a function that H calls from outside its block. So each is read along every member's orbit: at
//! its start, its [trail](super::trail), its hits and its end. The record has the trail and a sum of each function's values.
//! No step is taken to check them, so neither chaos nor another instruction set can raise a false alarm.

use std::sync::Arc;

use super::member::Job;
use super::outcome::Status;
use super::record::can_start;
use super::settings::Settings;
use super::stored::{Reader, Stored, write_state};
use super::summary::Summary;
use super::trail::Point;
use crate::analysis::Event;
use crate::arithmetic::Rounded;
use crate::system::{Coordinates, FlatState, Job as Program, System};

/// Another machine or release may differ by this many roundings.
const ROUNDINGS: f64 = 1000.0;
/// The edge of escape is found by this many halvings.
const HALVINGS: i32 = 32;

/// A number, and its likely rounding error.
type Reading = (f64, f64);
type Seen<'p> = (f64, &'p FlatState);

fn plain(value: f64) -> Reading {
    (value, f64::EPSILON * value.abs())
}

/// The sum of the finite `readings`, with weights in no pattern, so that changes do not cancel.
fn sum(readings: impl IntoIterator<Item = Reading>) -> Reading {
    let finite = |(_, (value, error)): &(u32, Reading)| (value + error).is_finite();
    ((1..).zip(readings).filter(finite)).fold((0.0, 0.0), |sum, (k, (value, error))| {
        let weight = 0.5 + 0.5 * (f64::from(k) * std::f64::consts::E).fract();
        (sum.0 + weight * value, sum.1 + weight * error)
    })
}

fn is_alike(saved: f64, (value, error): Reading) -> bool {
    saved == value || (saved - value).abs() <= ROUNDINGS * error
}

/// Appends the trail of `job` and the readings along it.
pub fn write(settings: &Settings<'_>, job: &Job, summary: &Summary, bytes: &mut Vec<u8>) {
    job.trail.len().write(bytes);
    for (time, state) in &job.trail {
        time.write(bytes);
        write_state(state, bytes);
    }
    let readings = readings(settings, job, summary, &job.trail);
    readings.len().write(bytes);
    readings.iter().for_each(|(value, _)| value.write(bytes));
}

/// Whether some function is not what it was when these `bytes` were [written](write()).
pub fn has_changed(
    settings: &Settings<'_>,
    job: &Job,
    summary: &Summary,
    mut bytes: Reader<'_>,
) -> bool {
    if !settings.needs_witness(job.source.facts()) {
        return false;
    }
    let point = |bytes: &mut Reader<'_>| Some((bytes.read()?, bytes.state(&job.start)?));
    match (bytes.list(point), bytes.list(Reader::read::<f64>)) {
        (Some(trail), Some(saved)) => {
            let own = readings(settings, job, summary, &trail);
            saved.len() != own.len() || !saved.into_iter().zip(own).all(|(a, b)| is_alike(a, b))
        }
        _ => can_start(job) && !end_fits(settings, job, summary),
    }
}

fn readings(
    settings: &Settings<'_>,
    job: &Job,
    summary: &Summary,
    trail: &[Point],
) -> Vec<Reading> {
    if !can_start(job) {
        return Vec::new();
    }
    let mut points = vec![(job.span.start, &job.start)];
    points.extend(trail.iter().map(|(time, state)| (*time, state)));
    points.extend((summary.hits.iter()).map(|hit| (hit.sample.time, &hit.sample.state)));
    points.push((summary.time, &summary.state));

    let of = |function: &Event<'_, _>| sum(points.iter().map(|&(t, z)| plain(function.at(t, z))));
    let mut readings = Vec::from_iter(settings.events.iter().chain(&settings.ranged).map(of));
    let acted = Vec::from_iter(actions(settings, summary));
    for block in (0..2).filter(|_| !acted.is_empty()) {
        let numbers = (acted.iter()).flat_map(|(_, z)| [&z.p, &z.q][block].as_flat());
        readings.push(sum(numbers.copied().map(plain)));
    }
    readings.extend(
        settings
            .escape
            .iter()
            .flat_map(|_| of_escape(settings, &points)),
    );
    if job.source.facts().has_stated {
        readings.extend(of_system(&system(job), &points));
    }
    readings
}

fn system(job: &Job) -> Arc<System> {
    System::unchecked(Arc::clone(&job.source), job.start.q.as_flat().len())
}

/// The points to which the actions lead from their hits.
fn actions(settings: &Settings<'_>, summary: &Summary) -> impl Iterator<Item = Point> {
    summary.hits.iter().filter_map(|hit| {
        let event = settings
            .events
            .get(hit.event)
            .filter(|event| event.acts())?;
        let mut state = hit.sample.state.clone();
        event.act(hit.sample.time, &mut state);
        Some((hit.sample.time, state))
    })
}

/// Which points have escaped, and where the edge lies between one that has and one that has not.
fn of_escape(settings: &Settings<'_>, points: &[Seen<'_>]) -> [Reading; 2] {
    let answers = Vec::from_iter(points.iter().map(|&(t, z)| settings.escaped(t, z)));
    let last = |answer: bool| Some(points[answers.iter().rposition(|own| *own == answer)?]);
    let (mut edge, resolution) = (0.0, 0.5_f64.powi(HALVINGS));
    if let (Some((t0, inside)), Some((t1, outside))) = (last(false), last(true)) {
        let (mut state, z0, z1) = (inside.clone(), inside.to_flat(), outside.to_flat());
        for k in 1..=HALVINGS {
            let share = edge + 0.5_f64.powi(k);
            state.fill(|i| z0[i] + share * (z1[i] - z0[i]));
            if !settings.escaped(t0 + share * (t1 - t0), &state) {
                edge = share;
            }
        }
    }
    let answers = sum(answers.into_iter().map(|answer| (answer.into(), 0.0)));
    [answers, (edge, 2.0 * resolution / ROUNDINGS)]
}

/// H, the two parts of its gradient, the constraints and each invariant.
fn of_system(system: &System, points: &[Seen<'_>]) -> impl Iterator<Item = Reading> + use<> {
    let mut all = vec![Vec::new(); 4 + system.facts.invariants.len()];
    for &(t, state) in points {
        let (energy, gradient) = system.audit(t, &state.to_flat());
        let (dp, dq) = system.space().split_gradient(&gradient);
        for (all, part) in all.iter_mut().zip([&[energy], dp, dq]) {
            all.extend(part.iter().map(|x| (x.value, x.error())));
        }
        let [p, q] = [&state.p, &state.q]
            .map(|block| Vec::from_iter(block.as_flat().iter().copied().map(Rounded::input)));
        system.constraint_entries(Program::ConstraintValues, &q, &mut |_, _, g| {
            all[3].push((g.value, g.error()))
        });
        for (index, all) in all[4..].iter_mut().enumerate() {
            let invariant = system.value_in(Program::Invariant(index), Rounded::input(t), (&p, &q));
            all.push((invariant.value, invariant.error()));
        }
    }
    all.into_iter().map(sum)
}

/// For a record without readings: whether the functions give its status and its error of energy at its end.
fn end_fits(settings: &Settings<'_>, job: &Job, summary: &Summary) -> bool {
    let has_escaped = settings.escaped(summary.time, &summary.state);
    match summary.status {
        Status::Failed(_) => return true,
        Status::Finished if has_escaped => return false,
        Status::Escaped if !has_escaped => return false,
        _ => {}
    }
    let origin = match actions(settings, summary).last() {
        Some(acted) => acted,
        None if job.source.facts().has_stated => (job.span.start, job.start.clone()),
        None => return true,
    };
    let system = system(job);
    let [first, last] = [(origin.0, &origin.1), (summary.time, &summary.state)]
        .map(|(t, state)| system.audit(t, &state.to_flat()).0);
    let error = first.error() + last.error() + plain(first.value).1;
    is_alike(
        summary.energy_error + summary.work.unwrap_or(0.0),
        (last.value - first.value, error),
    )
}
