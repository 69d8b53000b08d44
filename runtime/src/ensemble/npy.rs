//! The outcomes of an ensemble as NumPy arrays: one record for each member, and in a second file one for each hit.

use std::path::{Path, PathBuf};

use super::outcome::Outcome;
use super::plan::Plan;
use crate::error::Error;
use crate::output::npy::{blocks, fields, header};
use crate::output::records::Records;
use crate::output::table::Columns;
use crate::system::{Coordinates, Hamiltonian, State};

/// The columns of a hit that come before those of its sample.
const OF_HITS: [&str; 3] = ["member", "event", "rising"];

/// A file with its path.
type Named = (Records<'static>, PathBuf);

pub struct Arrays<'e, C> {
    plan: &'e Plan<'e, C>,
    path: &'e Path,
    has_chaos: bool,
    invariants: &'static [&'static str],
    /// Made for the size of the first member.
    files: Option<(Columns, Named, Option<Named>)>,
    count: u64,
}

fn create(path: PathBuf, fields: String) -> Result<Named, Error> {
    match Records::create(&path, Some(Box::new(move |count| header(&fields, count)))) {
        Ok(records) => Ok((records, path)),
        Err(error) => Err(Error::file("write", &path, error)),
    }
}

fn push(
    (records, path): &mut Named,
    counts: &[u64],
    numbers: impl Iterator<Item = f64>,
) -> Result<(), Error> {
    let pushed = records.push(|bytes| {
        counts
            .iter()
            .for_each(|count| bytes.extend(count.to_le_bytes()));
        numbers.for_each(|x| bytes.extend(x.to_le_bytes()));
    });
    pushed.map_err(|error| Error::file("write", path, error))
}

/// The `numbers`, and NaN for those that are missing from this `length`.
fn padded(numbers: impl Iterator<Item = f64>, length: usize) -> impl Iterator<Item = f64> {
    numbers.chain(std::iter::repeat(f64::NAN)).take(length)
}

impl<'e, C: Coordinates> Arrays<'e, C> {
    /// Makes the files at once, so that a path that cannot be written costs no work.
    pub fn create<H: Hamiltonian>(
        plan: &'e Plan<'e, C>,
        path: &'e Path,
        has_chaos: bool,
    ) -> Result<Self, Error> {
        let mut arrays = Arrays {
            plan,
            path,
            has_chaos,
            invariants: H::INVARIANTS,
            files: None,
            count: 0,
        };
        arrays.files = Some(arrays.open(State::<C>::LENGTH)?);
        Ok(arrays)
    }

    fn open(&self, n: usize) -> Result<(Columns, Named, Option<Named>), Error> {
        let (k, m) = (self.plan.times.len(), self.plan.ranged.len());
        let names = State::<C>::NAMES;
        let mut own = format!(
            "('status', '<i8'), ('t', '<f8'){}, ('energy_error', '<f8')",
            blocks(names, n)
        );
        for name in names.iter().filter(|_| k > 0) {
            own += &format!(", ('sample_{name}', '<f8', ({k}, {n}))");
        }
        if m > 0 {
            own += &format!(", ('min', '<f8', ({m},)), ('max', '<f8', ({m},))");
        }
        if self.has_chaos {
            own += ", ('megno', '<f8'), ('lyapunov', '<f8')";
        }
        let columns = Columns::new::<C>(n, self.invariants, &OF_HITS);
        let of_hits =
            OF_HITS.map(|name| format!("('{name}', '<i8'), ")).concat() + &fields(&columns);
        let members = create(self.path.to_owned(), own)?;
        let hits = (!self.plan.events.is_empty())
            .then(|| create(self.path.with_extension("hits.npy"), of_hits));
        Ok((columns, members, hits.transpose()?))
    }

    pub fn push(&mut self, outcome: &Outcome<C>) -> Result<(), Error> {
        let (p, q) = (outcome.state.p.as_flat(), outcome.state.q.as_flat());
        let (columns, members, hits) = match self.files.take() {
            Some(files) if self.count > 0 || files.0.n == q.len() => self.files.insert(files),
            _ => self.files.insert(self.open(q.len())?),
        };
        let (n, k, m) = (columns.n, self.plan.times.len(), self.plan.ranged.len());
        if !outcome.state.has_width(n) {
            let lengths = match p.len() {
                0 => format!("{} coordinates, but the file has room for {n}", q.len()),
                _ => format!(
                    "{} momenta and {} positions, but the file has room for {n} of each",
                    p.len(),
                    q.len()
                ),
            };
            let reason = format!(
                "member {} has {lengths}; write each size to a file of its own",
                self.count
            );
            return Err(Error::SizeMismatch { reason });
        }
        let (samples, ranges) = (outcome.samples.iter(), outcome.extremes.iter());
        let numbers = ([outcome.time].into_iter())
            .chain(p.iter().chain(q).copied())
            .chain([outcome.energy_error])
            .chain(padded(
                samples.clone().flat_map(|state| state.p.as_flat()).copied(),
                k * p.len(),
            ))
            .chain(padded(
                samples.flat_map(|state| state.q.as_flat()).copied(),
                k * n,
            ))
            .chain(padded(ranges.clone().map(|range| range.min), m))
            .chain(padded(ranges.map(|range| range.max), m))
            .chain(padded(
                outcome.megno.into_iter().chain(outcome.lyapunov),
                2 * usize::from(self.has_chaos),
            ));
        push(members, &[outcome.status.code()], numbers)?;
        if let Some(hits) = hits {
            for hit in &outcome.hits {
                let counts = [self.count, hit.event as u64, hit.rising.into()];
                push(hits, &counts, columns.row(&hit.sample)?.into_iter())?;
            }
        }
        self.count += 1;
        Ok(())
    }

    /// Writes what is held back.
    pub fn close(self) -> Result<(), Error> {
        let files = self
            .files
            .into_iter()
            .flat_map(|(_, members, hits)| [Some(members), hits]);
        (files.flatten()).try_for_each(|(mut records, path)| {
            records
                .flush()
                .map_err(|error| Error::file("write", &path, error))
        })
    }
}
