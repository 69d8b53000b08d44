//! Samples as a NumPy array.
//!
//! The header holds the number of records, and is rewritten as they come. The crates for this format
//! write it only at the end, which leaves nothing that loads if the process is killed.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::records::Records;
use super::table::Columns;
use crate::driver::Sample;
use crate::error::Error;
use crate::system::Coordinates;

/// The data start at a multiple of this many bytes.
const ALIGNMENT: usize = 64;
/// NumPy keeps the size of a record in a C `int`.
const LARGEST_RECORD: usize = i32::MAX as usize;

/// The fields of a sample, as NumPy describes them.
pub fn fields(columns: &Columns) -> String {
    let field = |name| format!(", ('{name}', '<f8')");
    let quantities: String = columns.quantities.iter().map(field).collect();
    let state = blocks(columns.blocks, columns.n);
    format!("('t', '<f8'){state}{quantities}")
}

/// The fields of a state whose blocks have these `names` and `n` numbers each, behind commas.
pub fn blocks(names: &[&str], n: usize) -> String {
    let field = |name| format!(", ('{name}', '<f8', ({n},))");
    names.iter().map(field).collect()
}

/// The header for `count` records with these `fields`, of a length that does not depend on `count`.
fn header(fields: &str, count: usize) -> Vec<u8> {
    let shape = format!("({count},)");
    let text = format!("{{'descr': [{fields}], 'fortran_order': False, 'shape': {shape:23}}}");
    // Version 1 has two bytes for the length, and ASCII. Version 3 has four, and UTF-8.
    let is_plain = text.is_ascii() && text.len() + ALIGNMENT <= usize::from(u16::MAX);
    let (version, width) = if is_plain { (1, 2) } else { (3, 4) };
    let mut header = [b"\x93NUMPY".as_slice(), &[version, 0]].concat();
    let end = (header.len() + width + text.len() + 1).next_multiple_of(ALIGNMENT);
    header.extend(&(end - header.len() - width).to_le_bytes()[..width]);
    header.extend(text.bytes());
    header.resize(end - 1, b' ');
    header.push(b'\n');
    header
}

/// Begins a file of records with these `fields`, which have `width` numbers in all.
pub fn create(path: &Path, fields: String, width: usize) -> io::Result<Records<'static>> {
    if width > LARGEST_RECORD / 8 {
        return Err(io::Error::other(format!(
            "a record would hold {width} numbers, and NumPy loads none of 2 GiB or more; ask for fewer samples of each member, or write a part of the state"
        )));
    }
    Records::create(path, Some(Box::new(move |count| header(&fields, count))))
}

/// Whether `path` is an array whose fields begin with this `field` of integers.
fn begins_with(path: &Path, field: &str) -> bool {
    let mut start = [0; ALIGNMENT];
    path.is_file()
        && (File::open(path).and_then(|mut file| file.read_exact(&mut start))).is_ok()
        && String::from_utf8_lossy(&start).contains(&format!("[('{field}', '<i8')"))
}

/// The path of the hits that go with the array at `path`. If it `has_none`, those of an earlier array there are removed.
pub fn hits_beside(path: &Path, has_none: bool) -> io::Result<PathBuf> {
    let is_npy = path.extension() == Some("npy".as_ref());
    let stem = match is_npy {
        true => path.with_extension(""),
        false => path.to_owned(),
    };
    let [twin, hits] = [if is_npy { "" } else { ".npy" }, ".hits.npy"].map(|ending| {
        let mut path = stem.clone();
        path.as_mut_os_string().push(ending);
        path
    });
    let has_old = begins_with(&hits, "member");
    if (has_old || !has_none) && begins_with(&twin, "status") {
        return Err(io::Error::other(format!(
            "it would share {} with {}; give it another name, or remove that result",
            hits.display(),
            twin.display()
        )));
    } else if has_old && has_none {
        fs::remove_file(&hits)?;
    }
    Ok(hits)
}

/// Streams samples to a NumPy `.npy` file, as a structured array with one record a sample.
///
/// The fields are `t`, `p`, `q`, `energy`, and the other columns of a CSV file. So
/// `numpy.load(path)["q"][:, 0]` is the first position at all times.
///
/// # Errors
/// If the file cannot be written, a record would take 2 GiB, or the samples end in an error. The records before
/// it are kept, on a full disk too. If the process is killed, the file loads with all but the last few.
pub fn write_npy<C: Coordinates>(
    path: impl AsRef<Path>,
    samples: impl IntoIterator<Item = impl Into<Result<Sample<C>, Error>>>,
) -> Result<(), Error> {
    let failed = |error: std::io::Error| Error::file("write", path.as_ref(), error);
    let mut samples = samples.into_iter().map(Into::into).peekable();
    let columns = Columns::of(samples.peek());
    hits_beside(path.as_ref(), true).map_err(failed)?;
    let mut records = create(path.as_ref(), fields(&columns), columns.width()).map_err(failed)?;
    let written = samples.try_for_each(|sample| {
        let numbers = columns.row(&sample?)?.into_iter();
        let pushed = records.push(|bytes| bytes.extend(numbers.flat_map(f64::to_le_bytes)));
        pushed.map_err(failed)
    });
    written.and(records.close().map_err(failed))
}
