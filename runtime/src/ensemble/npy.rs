//! The outcomes of an ensemble as NumPy arrays: one record for each member, and in a second file one for each hit.

use std::path::{Path, PathBuf};

use super::batches::Stream;
use super::settings::Settings;
use super::summary::Summary;
use crate::driver::Quantities;
use crate::error::Error;
use crate::output::npy::{self, blocks, fields, hits_beside};
use crate::output::records::Records;
use crate::output::table::Columns;
use crate::system::Coordinates;

/// The columns of a hit that come before those of its sample.
pub const OF_HITS: [&str; 3] = ["member", "event", "rising"];

/// A file with its path.
type Named = (Records<'static>, PathBuf);

pub struct Arrays<'e> {
    settings: &'e Settings<'e>,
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

impl<'e> Arrays<'e> {
    /// Writes what `stream` hands to its sink. The `layout` has the columns of the first member's hits.
    pub fn write(
        settings: &'e Settings<'e>,
        layout: (Columns, Quantities),
        path: &Path,
        stream: &mut Stream<'_>,
    ) -> Result<(), Error> {
        let mut arrays = Arrays::create(settings, layout, path)?;
        let streamed = stream(&mut |summary| arrays.push(&summary));
        streamed.and(arrays.close())
    }

    fn create(
        settings: &'e Settings<'e>,
        (columns, quantities): (Columns, Quantities),
        path: &Path,
    ) -> Result<Self, Error> {
        let (k, m) = (settings.times.len(), settings.ranged.len());
        let (names, n, has_chaos) = (columns.blocks, columns.n, settings.has_chaos);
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
        if quantities.has_work {
            own += ", ('work', '<f8')";
        }
        for name in quantities.integrals {
            own += &format!(", ('integral_{name}', '<f8')");
            if k > 0 {
                own += &format!(", ('sample_integral_{name}', '<f8', ({k},))");
            }
        }
        let sampled = names.len() * n + quantities.integrals.len();
        let width = 3
            + sampled * (1 + k)
            + 2 * m
            + 2 * usize::from(has_chaos)
            + usize::from(quantities.has_work);
        let of_hits =
            OF_HITS.map(|name| format!("('{name}', '<i8'), ")).concat() + &fields(&columns);
        let hits = hits_beside(path, settings.events.is_empty())
            .map_err(|error| Error::file("write", path, error))?;
        Ok(Arrays {
            settings,
            members: create(path.to_owned(), own, width)?,
            hits: (!settings.events.is_empty())
                .then(|| create(hits, of_hits, OF_HITS.len() + columns.width()))
                .transpose()?,
            columns,
            count: 0,
        })
    }

    fn push(&mut self, summary: &Summary) -> Result<(), Error> {
        let (p, q) = (summary.state.p.as_flat(), summary.state.q.as_flat());
        let (columns, members, hits) = (&self.columns, &mut self.members, &mut self.hits);
        let (k, m) = (self.settings.times.len(), self.settings.ranged.len());
        let (n, samples) = (columns.n, &summary.samples);
        if !summary.state.point().has_width(n) {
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
        let block = |block: usize, n: usize| {
            let own = (0..samples.count()).flat_map(move |k| samples.blocks(k)[block]);
            padded(
                std::iter::repeat_n(f64::NAN, summary.first_sample * n).chain(own.copied()),
                k * n,
            )
        };
        let (ranges, chaos) = (
            summary.extremes.iter(),
            summary.megno.into_iter().chain(summary.lyapunov),
        );
        let integrals = (summary.integrals.iter().zip(&summary.sample_integrals)).flat_map(
            |(&(_, sum), (_, sampled))| {
                let before = std::iter::repeat_n(f64::NAN, summary.first_sample);
                [sum]
                    .into_iter()
                    .chain(padded(before.chain(sampled.iter().copied()), k))
            },
        );
        let numbers = ([summary.time].into_iter())
            .chain(p.iter().chain(q).copied())
            .chain([summary.energy_error])
            .chain(block(0, p.len()))
            .chain(block(1, n))
            .chain(padded(ranges.clone().map(|range| range.min), m))
            .chain(padded(ranges.map(|range| range.max), m))
            .chain(padded(chaos, 2 * usize::from(self.settings.has_chaos)))
            .chain(summary.work)
            .chain(integrals);
        push(members, &[summary.status.code()], numbers)?;
        if let Some(hits) = hits {
            for hit in &summary.hits {
                let counts = [self.count, hit.event as u64, hit.rising.into()];
                push(hits, &counts, columns.row(&hit.sample)?.into_iter())?;
            }
        }
        self.count += 1;
        Ok(())
    }

    /// Writes what is held back, and waits until all is on the disk.
    fn close(self) -> Result<(), Error> {
        let close = |(records, path): Named| {
            (records.close()).map_err(|error| Error::file("write", &path, error))
        };
        close(self.members).and(self.hits.map_or(Ok(()), close))
    }
}
