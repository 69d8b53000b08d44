//! Sizes that no run could cope with. They are refused at once, before memory or patience runs out.

use crate::error::Error;

/// The most times, points or collected members in one call.
const LONGEST_LIST: usize = 100_000_000;
/// The most numbers in one matrix, or in the samples of one orbit: 8 GiB.
const MOST_NUMBERS: usize = 1 << 30;
/// No time is so short, in any units.
const SHORTEST_STEP: f64 = 1e-100;

/// The most coordinates of a system with a `Cutoff` whose switches are read, for all its pairs.
const MOST_PAIRED: usize = 10_000;

/// Checks that the switches of so many `coordinates` in pairs can be read.
pub fn check_pairs(coordinates: usize) -> Result<(), Error> {
    let remedy = "adaptive steps and jumps of H are for up to 10,000 with a `Cutoff`, as they look at all pairs; take a fixed step, and write each term of a pair without a jump, with `max` or `min`";
    match coordinates <= MOST_PAIRED {
        true => Ok(()),
        false => Err(Error::argument(
            "the number of coordinates",
            coordinates,
            remedy,
        )),
    }
}

/// Checks a list of at least `length` items.
pub fn check_length(name: &'static str, length: usize, remedy: &str) -> Result<(), Error> {
    if length <= LONGEST_LIST {
        return Ok(());
    }
    let remedy = format!("the limit is 10⁸: {remedy}");
    Err(Error::argument(
        name,
        format_args!("{length} or more"),
        &remedy,
    ))
}

/// The `items`, unless they are too many or have no end.
pub fn list<T>(name: &'static str, items: impl IntoIterator<Item = T>) -> Result<Vec<T>, Error> {
    let (items, remedy) = (items.into_iter(), "give fewer, from an iterator that ends");
    check_length(name, items.size_hint().0, remedy)?;
    let list = Vec::from_iter(items.take(LONGEST_LIST + 1));
    check_length(name, list.len(), remedy).map(|()| list)
}

/// Checks that a result of this `shape` is within the limit, and that the machine would grant its memory.
pub fn check_size(name: &'static str, shape: [usize; 2], remedy: &str) -> Result<(), Error> {
    let numbers = shape[0].saturating_mul(shape[1]);
    let reason = if numbers > MOST_NUMBERS {
        "the limit is 2³⁰ numbers, or 8 GiB"
    } else if numbers > 1 << 24 && Vec::<f64>::new().try_reserve_exact(numbers).is_err() {
        "this machine has not the memory"
    } else {
        return Ok(());
    };
    let remedy = format!("{reason}: {remedy}");
    Err(Error::argument(
        name,
        format_args!("{} × {}", shape[0], shape[1]),
        &remedy,
    ))
}

/// Checks a time of which a run takes as many as it needs.
pub fn check_step(name: &'static str, step: f64) -> Result<(), Error> {
    match step.abs() >= SHORTEST_STEP {
        true => Ok(()),
        false => Err(Error::argument(
            name,
            step,
            "the run would never end; give one above 1e-100",
        )),
    }
}
