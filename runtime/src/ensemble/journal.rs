//! The file in which an ensemble keeps each outcome as soon as it is known.
//!
//! It begins with [`MAGIC`], and goes on in entries: a length, that many bytes, and their CRC-32, with both numbers as
//! words of 64 bits. The first entry has the version, the edition and the ensemble's identity. Each other is the
//! [`record`] of one member.
//!
//! Members end in any order, but none more than a batch before its turn. So the file is read once, from the front, and
//! only a batch of it is held. The first member that it lacks takes the reader to its end, where the writer goes on.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{File, TryLockError};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::member::Job;
use super::outcome::Status;
use super::record;
use super::settings::Settings;
use super::stored::{Reader, Stored, write_bytes};
use super::summary::Summary;
use super::witness::has_changed;
use crate::error::Error;
use crate::output::{EDITION, make_folder, sync};

const MAGIC: &[u8] = b"hamiltonian ensemble\n";
const VERSION: u64 = 1;

pub struct Journal {
    path: PathBuf,
    file: BufReader<File>,
    /// The bytes of the whole entries that have been read or written, and those of the file when it was opened.
    length: u64,
    size: u64,
    /// Whether all entries have been read.
    is_at_end: bool,
    /// The records that have been read before their turn.
    early: BTreeMap<u64, Vec<u8>>,
    /// The members that are being run although it has them.
    repeated: BTreeSet<u64>,
}

fn entry(content: &[u8]) -> Vec<u8> {
    let mut entry = Vec::with_capacity(content.len() + 16);
    write_bytes(content, &mut entry);
    crc32fast::hash(content).write(&mut entry);
    entry
}

impl Journal {
    /// Opens the journal of the ensemble with this `identity`, or begins it.
    pub fn open(path: &Path, identity: &[(String, String)]) -> Result<Journal, Error> {
        let failed = |error: io::Error| Error::file("write", path, error);
        make_folder(path).map_err(failed)?;
        let file = (File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path))
        .map_err(failed)?;
        // Some file systems of clusters have no locks.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let reason =
                "another ensemble is writing to it; wait for that, or give each its own journal";
            return Err(Error::file("write", path, reason));
        }
        let mut journal = Journal {
            path: path.to_owned(),
            size: file.metadata().map_err(failed)?.len(),
            file: BufReader::new(file),
            length: 0,
            is_at_end: false,
            early: BTreeMap::new(),
            repeated: BTreeSet::new(),
        };
        let mut header = Vec::new();
        [VERSION, EDITION]
            .iter()
            .for_each(|word| word.write(&mut header));
        for (name, value) in identity {
            name.write(&mut header);
            value.write(&mut header);
        }
        let (head, mut found) = ([MAGIC, &entry(&header)].concat(), Vec::new());
        (journal
            .file
            .by_ref()
            .take(head.len() as u64)
            .read_to_end(&mut found))
        .map_err(failed)?;
        if found == head {
            journal.length = head.len() as u64;
        } else if (found.iter().zip(&head)).all(|(found, own)| found == own || *found == 0) {
            // It is new, or its header never reached the disk whole: a power cut leaves zeros there.
            (journal
                .add(&head)
                .and_then(|()| sync(journal.file.get_ref())))
            .map_err(failed)?;
            journal.is_at_end = true;
        } else if found.starts_with(MAGIC) {
            journal.length = journal
                .file
                .seek(SeekFrom::Start(MAGIC.len() as u64))
                .map_err(failed)?;
            let saved = journal.next_entry()?.unwrap_or_default();
            check(&saved, identity).map_err(|reason| journal.refuse(&reason))?;
        } else {
            return Err(journal.refuse("it is no journal of an ensemble"));
        }
        Ok(journal)
    }

    fn refuse(&self, reason: &str) -> Error {
        let remedy = "run the ensemble that wrote it, or give another path to start afresh";
        Error::file("resume from", &self.path, format!("{reason}; {remedy}"))
    }

    /// The content of the next entry, unless that is missing, cut short or damaged.
    fn next_entry(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let Some(room) = (self.size - self.length).checked_sub(16) else {
            return Ok(None);
        };
        let mut read = |length: u64| {
            let mut bytes = vec![0; length as usize];
            let read = self.file.read_exact(&mut bytes).map(|()| bytes);
            read.map_err(|error| Error::file("read", &self.path, error))
        };
        let Some(length) = Reader(&read(8)?).read().filter(|length| *length <= room) else {
            return Ok(None);
        };
        let content = read(length)?;
        let is_whole = Reader(&read(8)?).read() == Some(crc32fast::hash(&content));
        self.length += if is_whole { length + 16 } else { 0 };
        Ok(is_whole.then_some(content))
    }

    /// The outcome of `job`, if it has it. Jobs must be asked for in their order.
    pub fn recall(&mut self, settings: &Settings<'_>, job: &Job) -> Result<Option<Summary>, Error> {
        while !self.is_at_end && !self.early.contains_key(&job.number) {
            match self.next_entry()? {
                Some(record) => self
                    .early
                    .extend(record::number(&record).map(|number| (number, record))),
                None => self.is_at_end = true,
            }
        }
        let (number, Some(record)) = (job.number, self.early.remove(&job.number)) else {
            return Ok(None);
        };
        let reason = match record::decode(settings, job, &record) {
            Some((summary, rest)) if !has_changed(settings, job, &summary, rest) => {
                // A function may have failed it just beyond its last point, where nothing was read.
                if settings.needs_witness(job.source.facts())
                    && matches!(summary.status, Status::Failed(_))
                {
                    self.repeated.insert(number);
                    return Ok(None);
                }
                return Ok(Some(summary));
            }
            Some(_) => format!(
                "along its member {number}, a function gave other values than it does now: that of an event, an action, `extremes` or `escape_when`, or one that H calls from outside"
            ),
            None => format!(
                "its member {number} has another start, other times or other parameters, or a function of an event or of `extremes` has changed"
            ),
        };
        Err(self.refuse(&reason))
    }

    /// Adds a record. It is with the operating system on return, and so outlives the process.
    pub fn append(&mut self, record: &[u8]) -> Result<(), Error> {
        if record::number(record).is_some_and(|number| self.repeated.remove(&number)) {
            return Ok(());
        }
        (self.add(&entry(record))).map_err(|error| Error::file("write", &self.path, error))
    }

    fn add(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.file.get_ref();
        // What follows the last whole entry is of no use.
        if std::mem::replace(&mut self.size, u64::MAX) != self.length {
            file.set_len(self.length)?;
            file.seek(SeekFrom::Start(self.length))?;
        }
        file.write_all(bytes)?;
        self.length += bytes.len() as u64;
        self.size = self.length;
        Ok(())
    }

    /// Waits until all is on the disk.
    pub fn close(&self) -> Result<(), Error> {
        sync(self.file.get_ref()).map_err(|error| Error::file("write", &self.path, error))
    }
}

/// Whether the `saved` header is that of the ensemble with this `identity`, or else why not.
fn check(saved: &[u8], identity: &[(String, String)]) -> Result<(), String> {
    let mut reader = Reader(saved);
    let edition: u64 = match (reader.read(), reader.read()) {
        (Some(VERSION), Some(edition)) => edition,
        (Some(version @ VERSION..), _) => {
            return Err(format!("its format {version} is of a newer release"));
        }
        _ => return Err("its header is damaged".to_owned()),
    };
    while let (Some(name), Some(value)) = (reader.read::<String>(), reader.read::<String>()) {
        // Another edition hashes the same code differently.
        let own = identity
            .iter()
            .find(|own| own.0 == name && (edition == EDITION || name != "code"));
        match own.filter(|own| own.1 != value) {
            Some(_) if name == "code" => {
                return Err("its system has another energy function".to_owned());
            }
            Some((_, own)) => {
                return Err(format!(
                    "its {name} is {value}, but this ensemble's is {own}"
                ));
            }
            None => {}
        }
    }
    Ok(())
}
