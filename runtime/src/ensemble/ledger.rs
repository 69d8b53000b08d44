//! The account of the members that have ended: on a progress bar, and in a journal.

#[cfg(feature = "checkpoint")]
use std::sync::Mutex;

use super::member::Job;
use super::outcome::Outcome;
use super::settings::Settings;
#[cfg(feature = "checkpoint")]
use super::{batches::lock, journal::Journal};
use crate::error::Error;
use crate::system::Coordinates;

pub struct Ledger<'e, C: Coordinates> {
    #[cfg_attr(not(any(feature = "checkpoint", feature = "mpi")), expect(dead_code))]
    pub settings: &'e Settings<'e, C>,
    #[cfg(feature = "checkpoint")]
    pub journal: Option<Mutex<Journal>>,
    #[cfg(feature = "progress")]
    pub bar: indicatif::ProgressBar,
}

#[cfg_attr(not(feature = "checkpoint"), expect(unused_variables))]
impl<C: Coordinates> Ledger<'_, C> {
    /// Counts a member that has ended.
    pub fn count(&self) {
        #[cfg(feature = "progress")]
        self.bar.inc(1);
    }

    /// The outcome of a job, if an earlier run has it. Jobs must be asked for in their order.
    pub fn recall(&self, job: &Job<C>) -> Result<Option<Outcome<C>>, Error> {
        #[cfg(feature = "checkpoint")]
        if let Some(journal) = &self.journal {
            let known = lock(journal).recall(self.settings, job)?;
            return Ok(known.inspect(|_| self.count()));
        }
        Ok(None)
    }

    /// Takes in the outcome of a job.
    pub fn enter(&self, job: &Job<C>, outcome: &Outcome<C>) -> Result<(), Error> {
        #[cfg(feature = "checkpoint")]
        if self.journal.is_some() {
            return self.enter_record(&super::record::encode(self.settings, job, outcome));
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
