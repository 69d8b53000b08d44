//! Samples as comma-separated values.

use std::path::Path;

use super::table::Columns;
use crate::driver::Sample;
use crate::error::Error;
use crate::system::Coordinates;

/// Streams samples to a CSV file, with the shortest digits that read back as the same `f64`.
///
/// The columns are `t`, `p0`, `p1`, …, `q0`, `q1`, …, `energy`, `energy_error` and each invariant. An
/// invariant with the name of another column gets the prefix `invariant_`.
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
/// If the file cannot be written, or the samples end in an error. The rows before it are kept.
pub fn write_csv<C: Coordinates>(
    path: impl AsRef<Path>,
    samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
) -> Result<(), Error> {
    let failed = |error: csv::Error| Error::file("write", path.as_ref(), error);
    super::make_folder(path.as_ref()).map_err(|error| failed(error.into()))?;
    let mut writer = csv::Writer::from_path(&path).map_err(failed)?;
    let mut columns = None;
    let written = samples.into_iter().try_for_each(|sample| {
        let sample = sample.into()?;
        let columns = match &columns {
            Some(columns) => columns,
            None => {
                let columns = &*columns.insert(Columns::of(&sample));
                let state = ["p", "q"]
                    .into_iter()
                    .flat_map(|name| (0..columns.n).map(move |i| format!("{name}{i}")));
                writer
                    .write_record(
                        ["t".to_owned()]
                            .into_iter()
                            .chain(state)
                            .chain(columns.quantities.clone()),
                    )
                    .map_err(failed)?;
                columns
            }
        };
        writer.serialize(columns.row(&sample)?).map_err(failed)
    });
    writer.flush().map_err(|error| failed(error.into()))?;
    written
}
