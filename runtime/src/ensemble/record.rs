//! An outcome as bytes, for a journal and for other ranks.
//!
//! A record holds the member's number, its [`mark`], and the fields of its outcome, each as it is [`Stored`]. For a journal,
//! what `witness` writes may follow.

use super::member::Job;
use super::outcome::Outcome;
use super::plan::Plan;
use super::stored::{Reader, Stored, write_state};
use crate::analysis::{Extremes, Hit};
use crate::driver::Sample;
use crate::output::hash;
use crate::system::{Coordinates, Hamiltonian, layout_of};

/// Whether the user's functions may be called at the start of `job`.
pub fn can_start<H: Hamiltonian>(plan: &Plan<'_, H::Coordinates>, job: &Job<H>) -> bool {
    let (start, n) = (&job.start, job.start.q.as_flat().len());
    let is_finite = start.check_finite(plan.options.start_time).is_ok();
    n > 0 && start.has_width(n) && job.system.check(n).is_ok() && is_finite
}

/// A hash of what decides a job's outcome: its start, its parameters in any order, and the user's functions there.
pub fn mark<H: Hamiltonian>(plan: &Plan<'_, H::Coordinates>, job: &Job<H>) -> u64 {
    // Processors differ in the sign of a NaN.
    let bits = |x: f64| if x.is_nan() { u64::MAX } else { x.to_bits() };
    let (start, t0, mut parameters) = (&job.start, plan.options.start_time, 0_u64);
    job.system.parameters(&mut |parameter| {
        let name = parameter.label.bytes().map(u64::from);
        let place = parameter.indices.iter().map(|&index| index as u64);
        parameters ^= hash(1, name.chain(place).chain([bits(parameter.value)]));
    });
    let (can_start, layout) = (can_start(plan, job), layout_of(&job.system));
    let functions = (plan.events.iter().chain(&plan.ranged)).filter(|_| can_start);
    let numbers =
        (start.to_flat().into_iter()).chain(functions.map(|function| function.at(t0, start)));
    hash(
        parameters,
        numbers
            .map(bits)
            .chain(layout.into_iter().map(|x| x as u64)),
    )
}

pub fn encode<H: Hamiltonian>(
    plan: &Plan<'_, H::Coordinates>,
    job: &Job<H>,
    outcome: &Outcome<H::Coordinates>,
) -> Vec<u8> {
    let states = 1 + outcome.samples.len() + outcome.hits.len();
    let mut record = Vec::with_capacity(256 + states * 2 * size_of_val(job.start.q.as_flat()));
    let bytes = &mut record;
    [job.number, mark(plan, job)]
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
    if plan.needs_witness::<H>() {
        super::witness::write(plan, job, outcome, bytes);
    }
    record
}

/// The number of the member whose record this is.
pub fn number(record: &[u8]) -> Option<u64> {
    Reader(record).read()
}

/// The outcome in `record`, if that is one of `job`, and the bytes after it.
pub fn decode<'r, H: Hamiltonian>(
    plan: &Plan<'_, H::Coordinates>,
    job: &Job<H>,
    record: &'r [u8],
) -> Option<(Outcome<H::Coordinates>, Reader<'r>)> {
    let (reader, like) = (&mut Reader(record), &job.start);
    if [reader.read::<u64>()?, reader.read()?] != [job.number, mark(plan, job)] {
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
                invariants: (H::INVARIANTS.iter())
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
pub fn identity<H: Hamiltonian>(
    plan: &Plan<'_, H::Coordinates>,
    kind: [String; 2],
) -> Vec<(String, String)> {
    let ([scheme, chaos], options) = (kind, plan.options);
    let text = |value: &dyn std::fmt::Debug| format!("{value:?}");
    let events =
        (plan.events.iter()).map(|event| (event.angle, event.rising, event.terminal, event.acts()));
    let times = hash(1, plan.times.iter().map(|time| time.to_bits()));
    let lines = [
        ("system", H::NAME.to_owned()),
        ("code", format!("{:016x}", H::FINGERPRINT)),
        ("scheme", scheme),
        ("step", text(&plan.step)),
        ("start time", text(&options.start_time)),
        ("end time", text(&plan.end)),
        ("solver", text(&(options.solver, options.max_iterations))),
        ("tolerance", text(&options.tolerance)),
        ("max_step", text(&options.max_step)),
        ("energy guard", text(&options.energy_guard)),
        ("energy tolerance", text(&plan.energy_tolerance)),
        (
            "steps between checks for escape",
            text(&plan.escape.as_ref().map(|escape| escape.0)),
        ),
        (
            "list of sample times",
            format!("{} with the hash {times:016x}", plan.times.len()),
        ),
        ("list of events", text(&Vec::from_iter(events))),
        ("number of extremes", text(&plan.ranged.len())),
        ("use of chaos indicators", chaos),
    ];
    lines.map(|(name, value)| (name.to_owned(), value)).into()
}
