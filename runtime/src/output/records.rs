//! A file that grows by whole records, so that it can be read whenever its writer is stopped.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, Instant};

/// Records are held back until they fill this many bytes or are as many as those in the file, or until
/// one comes this long after the last write.
const HELD: (usize, Duration) = (8192, Duration::from_millis(10));

/// The header of a file with this many records. Its length must not depend on their number.
pub type Header<'a> = Box<dyn Fn(usize) -> Vec<u8> + 'a>;

pub struct Records<'a> {
    file: File,
    /// `None` for a header that does not change.
    header: Option<Header<'a>>,
    /// The bytes and the records in the file.
    length: u64,
    count: usize,
    /// The records that are held back, and where each ends.
    held: Vec<u8>,
    ends: Vec<usize>,
    last_write: Instant,
}

impl<'a> Records<'a> {
    pub fn create(path: &Path, header: Option<Header<'a>>) -> io::Result<Self> {
        super::make_folder(path)?;
        let mut file = File::create(path)?;
        let first = header.as_ref().map(|header| header(0)).unwrap_or_default();
        file.write_all(&first)?;
        Ok(Records {
            file,
            header,
            length: first.len() as u64,
            count: 0,
            held: Vec::new(),
            ends: Vec::new(),
            last_write: Instant::now(),
        })
    }

    /// Adds the record that `write` appends to the bytes.
    pub fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        write(&mut self.held);
        self.ends.push(self.held.len());
        let is_due = self.held.len() >= HELD.0
            || self.ends.len() > self.count
            || self.last_write.elapsed() >= HELD.1;
        if is_due { self.write_held() } else { Ok(()) }
    }

    /// Writes the rest, and waits until all is on the disk.
    pub fn close(mut self) -> io::Result<()> {
        self.write_held().and(super::sync(&self.file))
    }

    /// Writes the records that are held back, and then the header. On a full disk it keeps those that
    /// fitted whole.
    fn write_held(&mut self) -> io::Result<()> {
        let written = self.file.write_all(&self.held);
        if written.is_err() {
            let metadata = self.file.metadata();
            let fitted = metadata.map_or(0, |file| file.len().saturating_sub(self.length));
            self.ends.retain(|&end| end as u64 <= fitted);
        }
        self.length += self.ends.last().map_or(0, |&end| end as u64);
        self.count += self.ends.len();
        self.held.clear();
        self.ends.clear();
        self.last_write = Instant::now();
        let cut = match written {
            Ok(()) => Ok(()),
            Err(_) => self.file.set_len(self.length),
        };
        let counted = self.header.as_ref().map_or(Ok(()), |header| {
            self.file.rewind()?;
            self.file.write_all(&header(self.count))?;
            self.file.seek(SeekFrom::Start(self.length)).map(|_| ())
        });
        written.and(cut).and(counted)
    }
}

/// For a writer that flushes after each record, and at no other time.
impl Write for Records<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.held.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let is_whole = self.held.len() == self.ends.last().copied().unwrap_or(0);
        if is_whole { Ok(()) } else { self.push(|_| ()) }
    }
}

/// A panic in the user's iterator loses no record either.
impl Drop for Records<'_> {
    fn drop(&mut self) {
        if !self.ends.is_empty() {
            let _ = self.write_held();
        }
    }
}
