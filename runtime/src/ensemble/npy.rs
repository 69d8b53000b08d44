//! The outcomes of an ensemble as NumPy arrays: one record for each member, and in a second file one for each hit.

use std::path::{Path, PathBuf};

use super::outcome::Outcome;
use super::settings::Settings;
use crate::error::Error;
use crate::output::npy::{self, blocks, fields, hits_beside};
use crate::output::records::Records;
use crate::output::table::Columns;
use crate::system::{Coordinates, State};

/// The columns of a hit that come before those of its sample.
const OF_HITS: [&str; 3] = ["member", "event", "rising"];

/// A file with its path.
type Named = (Records<'static>, PathBuf);

pub struct Arrays<'e, C> {
    settings: &'e Settings<'e, C>,
    has_chaos: bool,
    columns: Columns,
    members: Named,
    hits: Option<Named>,
    count: u64,
}

fn create(path: PathBuf, fields: String, width: usize) -> Result<Named, Error> {
    match npy::create(&path, fields, width) {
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
    /// Makes the files for members with `n` numbers in q.
    pub fn create(
        settings: &'e Settings<'e, C>,
        invariants: &'static [&'static str],
        path: &Path,
        n: usize,
        has_chaos: bool,
    ) -> Result<Self, Error> {
        let (k, m) = (settings.times.len(), settings.ranged.len());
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
        if has_chaos {
            own += ", ('megno', '<f8'), ('lyapunov', '<f8')";
        }
        let width = 3 + names.len() * n * (1 + k) + 2 * m + 2 * usize::from(has_chaos);
        let columns = Columns::new::<C>(n, invariants, &OF_HITS);
        let of_hits =
            OF_HITS.map(|name| format!("('{name}', '<i8'), ")).concat() + &fields(&columns);
        let hits = hits_beside(path, settings.events.is_empty())
            .map_err(|error| Error::file("write", path, error))?;
        Ok(Arrays {
            settings,
            has_chaos,
            members: create(path.to_owned(), own, width)?,
            hits: (!settings.events.is_empty())
                .then(|| create(hits, of_hits, OF_HITS.len() + columns.width()))
                .transpose()?,
            columns,
            count: 0,
        })
    }

    pub fn push(&mut self, outcome: &Outcome<C>) -> Result<(), Error> {
        let (p, q) = (outcome.state.p.as_flat(), outcome.state.q.as_flat());
        let (columns, members, hits) = (&self.columns, &mut self.members, &mut self.hits);
        let (n, k, m) = (
            columns.n,
            self.settings.times.len(),
            self.settings.ranged.len(),
        );
        if !outcome.state.point().has_width(n) {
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

    /// Writes what is held back, and waits until all is on the disk.
    pub fn close(self) -> Result<(), Error> {
        let close = |(records, path): Named| {
            (records.close()).map_err(|error| Error::file("write", &path, error))
        };
        close(self.members).and(self.hits.map_or(Ok(()), close))
    }
}
