//! An outcome as bytes, for a journal and for other ranks.
//!
//! A record holds the member's number, its [`mark`], and the fields of its outcome, each as it is [`Stored`]. For a journal,
//! what `witness` writes may follow.

use super::member::Job;
use super::settings::Settings;
use super::stored::{Reader, Stored, write_state};
use super::summary::Summary;
use crate::analysis::{Extremes, Hit};
use crate::driver::Quantities;
use crate::driver::Sample;
use crate::output::hash;
use crate::system::{Coordinates, Facts, Space};

/// Whether the user's functions may be called at the start of `job`.
pub fn can_start(job: &Job) -> bool {
    let (start, n) = (&job.start, job.start.q.as_flat().len());
    let is_finite = start.point().check_finite(job.span.start).is_ok();
    n > 0 && start.point().has_width(n) && job.source.check(n).is_ok() && is_finite
}

/// A hash of what decides a job's outcome: its start, any times of its own, its parameters in any order, and the user's functions there.
pub fn mark(settings: &Settings<'_>, job: &Job) -> u64 {
    // Processors differ in the sign of a NaN.
    let bits = |x: f64| if x.is_nan() { u64::MAX } else { x.to_bits() };
    let (start, t0, mut parameters) = (&job.start, job.span.start, 0_u64);
    job.source.parameters(&mut |parameter| {
        let name = parameter.label.bytes().map(u64::from);
        let place = parameter.indices.iter().map(|&index| index as u64);
        parameters ^= hash(1, name.chain(place).chain([bits(parameter.value)]));
    });
    let (can_start, layout) = (can_start(job), job.source.integers());
    let functions = (settings.events.iter().chain(&settings.ranged)).filter(|_| can_start);
    let numbers = (start.to_flat().into_iter())
        .chain(functions.map(|function| function.at(t0, start)))
        .chain(
            [t0, job.span.end]
                .into_iter()
                .filter(|_| settings.has_own_times()),
        );
    hash(
        parameters,
        numbers
            .map(bits)
            .chain(layout.into_iter().map(|x| x as u64)),
    )
}

pub fn encode(settings: &Settings<'_>, job: &Job, summary: &Summary) -> Vec<u8> {
    let states = 1 + summary.samples.count() + summary.hits.len();
    let mut record = Vec::with_capacity(256 + states * 2 * size_of_val(job.start.q.as_flat()));
    let bytes = &mut record;
    [job.number, mark(settings, job)]
        .iter()
        .for_each(|word| word.write(bytes));
    summary.status.write(bytes);
    summary.time.write(bytes);
    write_state(&summary.state, bytes);
    summary.energy_error.write(bytes);
    summary.samples.count().write(bytes);
    let samples = (0..summary.samples.count()).flat_map(|k| summary.samples.blocks(k));
    samples.flatten().for_each(|x| x.write(bytes));
    summary.hits.len().write(bytes);
    for hit in &summary.hits {
        let sample = &hit.sample;
        hit.event.write(bytes);
        hit.rising.write(bytes);
        sample.time.write(bytes);
        write_state(&sample.state, bytes);
        sample.energy.write(bytes);
        sample.energy_error.write(bytes);
        sample.invariants.iter().for_each(|(_, x)| x.write(bytes));
        write_sums(sample.work, &sample.integrals, bytes);
    }
    summary.extremes.len().write(bytes);
    for range in &summary.extremes {
        range.min.write(bytes);
        range.max.write(bytes);
    }
    summary.megno.write(bytes);
    summary.lyapunov.write(bytes);
    write_sums(summary.work, &summary.integrals, bytes);
    (summary.sample_integrals.iter().flat_map(|own| &own.1)).for_each(|x| x.write(bytes));
    #[cfg(feature = "checkpoint")]
    if settings.needs_witness(job.source.facts()) {
        super::witness::write(settings, job, summary, bytes);
    }
    record
}

/// A system that has neither work nor integrals gets no bytes for them.
fn write_sums(work: Option<f64>, integrals: &[(&str, f64)], bytes: &mut Vec<u8>) {
    (work.iter().chain(integrals.iter().map(|own| &own.1))).for_each(|x| x.write(bytes));
}

/// A value for each of these `names`.
fn read_named(reader: &mut Reader<'_>, names: &[&'static str]) -> Option<Vec<(&'static str, f64)>> {
    names
        .iter()
        .map(|&name| Some((name, reader.read()?)))
        .collect()
}

/// The number of the member whose record this is.
pub fn number(record: &[u8]) -> Option<u64> {
    Reader(record).read()
}

/// The outcome in `record`, if that is one of `job`, and the bytes after it.
pub fn decode<'r>(
    settings: &Settings<'_>,
    job: &Job,
    record: &'r [u8],
) -> Option<(Summary, Reader<'r>)> {
    let (reader, like) = (&mut Reader(record), &job.start);
    if [reader.read::<u64>()?, reader.read()?] != [job.number, mark(settings, job)] {
        return None;
    }
    let own = Quantities::of(job.source.facts(), &settings.scheme);
    let work = |reader: &mut Reader<'_>| {
        if own.has_work {
            reader.read().map(Some)
        } else {
            Some(None)
        }
    };
    let hit = |reader: &mut Reader<'_>| {
        Some(Hit {
            event: reader.read()?,
            rising: reader.read()?,
            sample: Sample {
                time: reader.read()?,
                state: reader.state(like)?,
                energy: reader.read()?,
                energy_error: reader.read()?,
                invariants: read_named(reader, own.invariants)?,
                work: work(reader)?,
                integrals: read_named(reader, own.integrals)?,
            },
        })
    };
    let samples = |reader: &mut Reader<'_>| {
        let space = Space::of(job.source.facts().structure, like.q.as_flat().len());
        let points = reader.list(|reader| Some(reader.state(like)?.to_flat()))?;
        let mut samples = (settings.new_samples)(points.len());
        points.iter().for_each(|z| samples.add(space, z));
        Some(samples)
    };
    let mut summary = Summary {
        status: reader.read()?,
        time: reader.read()?,
        state: reader.state(like)?,
        energy_error: reader.read()?,
        samples: samples(reader)?,
        first_sample: settings.samples_in(job.span).start,
        hits: reader.list(hit)?,
        extremes: reader.list(|reader| {
            Some(Extremes {
                min: reader.read()?,
                max: reader.read()?,
            })
        })?,
        megno: reader.read()?,
        lyapunov: reader.read()?,
        work: work(reader)?,
        integrals: read_named(reader, own.integrals)?,
        sample_integrals: Vec::new(),
    };
    for &name in own.integrals {
        let values = (0..summary.samples.count()).map(|_| reader.read());
        summary
            .sample_integrals
            .push((name, values.collect::<Option<_>>()?));
    }
    Some((summary, *reader))
}

/// All else that decides the outcomes of an ensemble, as lines of a name and a value.
pub fn identity(settings: &Settings<'_>, facts: &Facts) -> Vec<(String, String)> {
    let steps = if settings.is_variable {
        " with variable steps"
    } else {
        ""
    };
    let (scheme, options) = (format!("{}{steps}", settings.scheme), settings.options);
    let text = |value: &dyn std::fmt::Debug| format!("{value:?}");
    let events = (settings.events.iter())
        .map(|event| (event.angle, event.rising, event.terminal, event.acts()));
    let times = hash(1, settings.times.iter().map(|time| time.to_bits()));
    let lines = [
        ("system", facts.name.to_owned()),
        ("code", format!("{:016x}", facts.fingerprint)),
        ("scheme", scheme),
        ("step", text(&settings.step)),
        ("start time", text(&options.start_time)),
        ("end time", text(&settings.end)),
        ("solver", text(&(options.solver, options.max_iterations))),
        ("tolerance", text(&options.tolerance)),
        ("max_step", text(&options.max_step)),
        ("energy guard", text(&options.energy_guard)),
        ("energy tolerance", text(&settings.energy_tolerance)),
        (
            "steps between checks for escape",
            text(&settings.escape.as_ref().map(|escape| escape.0)),
        ),
        (
            "list of sample times",
            format!("{} with the hash {times:016x}", settings.times.len()),
        ),
        ("list of events", text(&Vec::from_iter(events))),
        ("number of extremes", text(&settings.ranged.len())),
        ("use of chaos indicators", text(&settings.has_chaos)),
    ];
    lines.map(|(name, value)| (name.to_owned(), value)).into()
}
