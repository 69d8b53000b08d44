//! Samples as comma-separated values.

use std::path::Path;

use super::records::Records;
use super::table::Columns;
use crate::driver::Sample;
use crate::error::Error;
use crate::system::Coordinates;

/// Streams samples to a CSV file, with the shortest digits that read back as the same `f64`.
///
/// The columns are `t`, `p0`, `p1`, …, `q0`, `q1`, …, `energy`, `energy_error`, `work` if the run has any, each invariant
/// and each integral. One with the name of another column gets the prefix `invariant_` or `integral_`. With no sample there are no
/// rows, and the columns are those of the run that this thread has last asked for samples or hits.
///
/// ```no_run
/// # use hamiltonian_runtime::prelude::*;
/// # let oscillator = hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q));
/// # let mut run = Integrator::new(oscillator, Gauss::new(8), State { p: 0.0, q: 1.0 }, 0.1)?;
/// write_csv("orbit.csv", run.sample_every(10, 1000.0))?;
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// If the file cannot be written, or the samples end in an error. The rows before it are kept. If
/// the process is killed, the file has all but the last few, and ends with a whole row.
pub fn write_csv<C: Coordinates>(
    path: impl AsRef<Path>,
    samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
) -> Result<(), Error> {
    let failed = |error: std::io::Error| Error::file("write", path.as_ref(), error);
    let mut records = Records::create(path.as_ref(), None).map_err(failed)?;
    let mut samples = samples.into_iter().map(Into::into).peekable();
    let columns = Columns::of(samples.peek());
    let state =
        (columns.blocks.iter()).flat_map(|name| (0..columns.n).map(move |i| format!("{name}{i}")));
    let mut names = vec!["t".to_owned()];
    names.extend(state.chain(columns.quantities.clone()));
    let mut writer = csv::Writer::from_writer(&mut records);
    let mut write = |row: &dyn Fn(&mut csv::Writer<_>) -> csv::Result<()>| {
        row(&mut writer).map_err(|error| failed(error.into()))?;
        writer.flush().map_err(failed)
    };
    let written = write(&|writer| writer.write_record(&names)).and_then(|()| {
        samples.try_for_each(|sample| {
            let row = columns.row(&sample?)?;
            write(&|writer| writer.serialize(&row))
        })
    });
    drop(writer);
    written.and(records.close().map_err(failed))
}
