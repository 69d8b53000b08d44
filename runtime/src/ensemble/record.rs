//! An outcome as bytes, for a journal and for other ranks.
//!
//! A record holds the member's number, its [`mark`], and the fields of its outcome, each as it is [`Stored`]. For a journal,
//! what `witness` writes may follow.

use super::member::Job;
use super::outcome::Outcome;
use super::settings::Settings;
use super::stored::{Reader, Stored, write_state};
use crate::analysis::{Extremes, Hit};
use crate::driver::Sample;
use crate::output::hash;
use crate::system::{Coordinates, Facts};

/// Whether the user's functions may be called at the start of `job`.
pub fn can_start<C: Coordinates>(settings: &Settings<'_, C>, job: &Job<C>) -> bool {
    let (start, n) = (&job.start, job.start.q.as_flat().len());
    let is_finite = start
        .point()
        .check_finite(settings.options.start_time)
        .is_ok();
    n > 0 && start.point().has_width(n) && job.source.check(n).is_ok() && is_finite
}

/// A hash of what decides a job's outcome: its start, its parameters in any order, and the user's functions there.
pub fn mark<C: Coordinates>(settings: &Settings<'_, C>, job: &Job<C>) -> u64 {
    // Processors differ in the sign of a NaN.
    let bits = |x: f64| if x.is_nan() { u64::MAX } else { x.to_bits() };
    let (start, t0, mut parameters) = (&job.start, settings.options.start_time, 0_u64);
    job.source.parameters(&mut |parameter| {
        let name = parameter.label.bytes().map(u64::from);
        let place = parameter.indices.iter().map(|&index| index as u64);
        parameters ^= hash(1, name.chain(place).chain([bits(parameter.value)]));
    });
    let (can_start, layout) = (can_start(settings, job), job.source.integers());
    let functions = (settings.events.iter().chain(&settings.ranged)).filter(|_| can_start);
    let numbers =
        (start.to_flat().into_iter()).chain(functions.map(|function| function.at(t0, start)));
    hash(
        parameters,
        numbers
            .map(bits)
            .chain(layout.into_iter().map(|x| x as u64)),
    )
}

pub fn encode<C: Coordinates>(
    settings: &Settings<'_, C>,
    job: &Job<C>,
    outcome: &Outcome<C>,
) -> Vec<u8> {
    let states = 1 + outcome.samples.len() + outcome.hits.len();
    let mut record = Vec::with_capacity(256 + states * 2 * size_of_val(job.start.q.as_flat()));
    let bytes = &mut record;
    [job.number, mark(settings, job)]
        .iter()
        .for_each(|word| word.write(bytes));
    outcome.status.write(bytes);
    outcome.time.write(bytes);
    write_state(&outcome.state, bytes);
    outcome.energy_error.write(bytes);
    outcome.samples.len().write(bytes);
    (outcome.samples.iter()).for_each(|state| write_state(state, bytes));
    outcome.hits.len().write(bytes);
    for Hit {
        event,
        rising,
        sample,
    } in &outcome.hits
    {
        event.write(bytes);
        rising.write(bytes);
        sample.time.write(bytes);
        write_state(&sample.state, bytes);
        let invariants = sample.invariants.iter().map(|(_, value)| value);
        ([&sample.energy, &sample.energy_error]
            .into_iter()
            .chain(invariants))
        .for_each(|x| x.write(bytes));
    }
    outcome.extremes.len().write(bytes);
    (outcome
        .extremes
        .iter()
        .flat_map(|range| [range.min, range.max]))
    .for_each(|x| x.write(bytes));
    outcome.megno.write(bytes);
    outcome.lyapunov.write(bytes);
    #[cfg(feature = "checkpoint")]
    if settings.needs_witness(job.source.facts()) {
        super::witness::write(settings, job, outcome, bytes);
    }
    record
}

/// The number of the member whose record this is.
pub fn number(record: &[u8]) -> Option<u64> {
    Reader(record).read()
}

/// The outcome in `record`, if that is one of `job`, and the bytes after it.
pub fn decode<'r, C: Coordinates>(
    settings: &Settings<'_, C>,
    job: &Job<C>,
    record: &'r [u8],
) -> Option<(Outcome<C>, Reader<'r>)> {
    let (reader, like) = (&mut Reader(record), &job.start);
    if [reader.read::<u64>()?, reader.read()?] != [job.number, mark(settings, job)] {
        return None;
    }
    let hit = |reader: &mut Reader<'_>| {
        Some(Hit {
            event: reader.read()?,
            rising: reader.read()?,
            sample: Sample {
                time: reader.read()?,
                state: reader.state(like)?,
                energy: reader.read()?,
                energy_error: reader.read()?,
                invariants: (job.source.facts().invariants.iter())
                    .map(|&name| Some((name, reader.read()?)))
                    .collect::<Option<_>>()?,
            },
        })
    };
    let outcome = Outcome {
        status: reader.read()?,
        time: reader.read()?,
        state: reader.state(like)?,
        energy_error: reader.read()?,
        samples: reader.list(|reader| reader.state(like))?,
        hits: reader.list(hit)?,
        extremes: reader.list(|reader| {
            Some(Extremes {
                min: reader.read()?,
                max: reader.read()?,
            })
        })?,
        megno: reader.read()?,
        lyapunov: reader.read()?,
    };
    Some((outcome, *reader))
}

/// All else that decides the outcomes of an ensemble, as lines of a name and a value. Its `kind` is its scheme
/// and whether it has chaos indicators.
pub fn identity<C: Coordinates>(
    settings: &Settings<'_, C>,
    facts: &Facts,
    kind: [String; 2],
) -> Vec<(String, String)> {
    let ([scheme, chaos], options) = (kind, settings.options);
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
        ("use of chaos indicators", chaos),
    ];
    lines.map(|(name, value)| (name.to_owned(), value)).into()
}
