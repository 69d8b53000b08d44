//! Samples as a NumPy array.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use npyz::{
    AutoSerialize, DType, DTypeError, Field, Serialize, TypeWrite, WriteOptions, WriterBuilder,
};

use super::table::Columns;
use crate::driver::Sample;
use crate::error::Error;
use crate::system::Coordinates;

/// One record: all its fields are `f64`, so it is its numbers one after another.
struct Row(Vec<f64>);

struct RowWriter;

impl TypeWrite for RowWriter {
    type Value = Row;

    fn write_one<W: Write>(&self, mut writer: W, row: &Row) -> io::Result<()> {
        writer.write_all(bytemuck::cast_slice(&row.0))
    }
}

impl Serialize for Row {
    type TypeWriter = RowWriter;

    fn writer(_: &DType) -> Result<RowWriter, DTypeError> {
        Ok(RowWriter)
    }
}

fn record(columns: &Columns) -> DType {
    let number = f64::default_dtype;
    let vector = || DType::Array(columns.n as u64, Box::new(number()));
    let state = [("t", number()), ("p", vector()), ("q", vector())];
    let quantities = columns
        .quantities
        .iter()
        .map(|name| (name.as_str(), number()));
    DType::Record(
        state
            .into_iter()
            .chain(quantities)
            .map(|(name, dtype)| Field {
                name: name.to_owned(),
                dtype,
            })
            .collect(),
    )
}

/// Streams samples to a NumPy `.npy` file, as a structured array with one record a sample.
///
/// The fields are `t`, `p`, `q`, `energy`, `energy_error` and each invariant, named as in CSV. So
/// `numpy.load(path)["q"][:, 0]` is the first position at all times.
///
/// # Errors
/// If the file cannot be written, or the samples end in an error. The records before it are kept.
pub fn write_npy<C: Coordinates>(
    path: impl AsRef<Path>,
    samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
) -> Result<(), Error> {
    let failed = |error: io::Error| Error::file("write", path.as_ref(), error);
    super::make_folder(path.as_ref()).map_err(failed)?;
    let mut file = BufWriter::new(File::create(&path).map_err(failed)?);
    let mut samples = samples.into_iter().map(Into::into).peekable();
    let columns = match samples.peek() {
        Some(Ok(first)) => Columns::of(first),
        _ => Columns {
            n: 1,
            quantities: Vec::new(),
        },
    };
    let mut writer = WriteOptions::<Row>::new()
        .dtype(record(&columns))
        .writer(&mut file)
        .begin_1d()
        .map_err(failed)?;
    let written =
        samples.try_for_each(|sample| writer.push(&Row(columns.row(&sample?)?)).map_err(failed));
    writer.finish().map_err(failed)?;
    file.flush().map_err(failed)?;
    written
}
