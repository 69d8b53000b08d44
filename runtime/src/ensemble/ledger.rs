//! The account of the members that have ended: on a progress bar, and in a journal.

#[cfg(feature = "checkpoint")]
use std::sync::Mutex;

use super::member::Job;
use super::settings::Settings;
use super::summary::Summary;
#[cfg(feature = "checkpoint")]
use super::{batches::lock, journal::Journal, record};
use crate::error::Error;
use crate::system::Facts;

pub struct Ledger<'e> {
    #[cfg_attr(not(any(feature = "checkpoint", feature = "mpi")), expect(dead_code))]
    pub settings: &'e Settings<'e>,
    #[cfg(feature = "checkpoint")]
    pub journal: Option<Mutex<Journal>>,
    #[cfg(feature = "progress")]
    pub bar: indicatif::ProgressBar,
}

#[cfg_attr(not(feature = "checkpoint"), expect(unused_variables))]
impl<'e> Ledger<'e> {
    /// For members with these `facts`, which come from an iterator with this size hint.
    #[cfg_attr(not(feature = "progress"), allow(unused_variables))]
    pub fn open(
        settings: &'e Settings<'e>,
        facts: &Facts,
        size_hint: (usize, Option<usize>),
    ) -> Result<Self, Error> {
        Ok(Ledger {
            settings,
            #[cfg(feature = "checkpoint")]
            journal: (settings.journal.as_ref())
                .map(|path| Journal::open(path, &record::identity(settings, facts)).map(Into::into))
                .transpose()?,
            #[cfg(feature = "progress")]
            bar: crate::output::progress::members(settings.has_progress, size_hint),
        })
    }

    /// Counts a member that has ended.
    pub fn count(&self) {
        #[cfg(feature = "progress")]
        self.bar.inc(1);
    }

    /// The outcome of a job, if an earlier run has it. Jobs must be asked for in their order.
    pub fn recall(&self, job: &Job) -> Result<Option<Summary>, Error> {
        #[cfg(feature = "checkpoint")]
        if let Some(journal) = &self.journal {
            let known = lock(journal).recall(self.settings, job)?;
            return Ok(known.inspect(|_| self.count()));
        }
        Ok(None)
    }

    /// Takes in the outcome of a job.
    pub fn enter(&self, job: &Job, summary: &Summary) -> Result<(), Error> {
        #[cfg(feature = "checkpoint")]
        if self.journal.is_some() {
            return self.enter_record(&record::encode(self.settings, job, summary));
        }
        self.enter_record(&[])
    }

    /// The same for one that is a record already.
    pub fn enter_record(&self, record: &[u8]) -> Result<(), Error> {
        self.count();
        #[cfg(feature = "checkpoint")]
        if let Some(journal) = &self.journal {
            lock(journal).append(record)?;
        }
        Ok(())
    }

    /// Waits until all that it has taken in is on the disk.
    pub fn close(&self) -> Result<(), Error> {
        #[cfg(feature = "checkpoint")]
        if let Some(journal) = &self.journal {
            lock(journal).close()?;
        }
        Ok(())
    }
}
