//! The members of an ensemble in one process: batch by batch, on rayon's threads.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(feature = "threads")]
use rayon::prelude::*;

use super::ledger::Ledger;
use super::member::Job;
use super::setup::{Input, Setup};
use super::summary::Summary;
use super::worker::{JobSource, work};
use crate::error::Error;
use crate::threads;

/// Takes the summaries in input order.
pub type Sink<'s> = dyn FnMut(Summary) -> Result<(), Error> + 's;
/// Runs the members, and hands those to a sink.
pub type Stream<'s> = dyn FnMut(&mut Sink<'_>) -> Result<(), Error> + 's;

/// `each` of these `items`, on those threads.
pub fn in_parallel<T: Sync, R: Send>(items: &[T], each: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    #[cfg(feature = "threads")]
    return items.par_iter().with_max_len(1).map(each).collect();
    #[cfg(not(feature = "threads"))]
    items.iter().map(each).collect()
}

/// A panic of one thread reaches the caller anyway.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One thread's view of a batch.
struct Share<'b> {
    jobs: &'b Mutex<VecDeque<Job>>,
    ledger: &'b Ledger<'b>,
    done: Vec<(u64, Summary)>,
}

impl JobSource for Share<'_> {
    fn take(&mut self, most: usize, _: bool, jobs: &mut VecDeque<Job>) {
        let mut left = lock(self.jobs);
        let count = most.min(left.len());
        jobs.extend(left.drain(..count));
    }

    fn deliver(&mut self, job: Job, summary: Summary) -> Result<(), Error> {
        self.ledger.enter(&job, &summary)?;
        self.done.push((job.number, summary));
        Ok(())
    }
}

/// Hands the summary of each member to `sink`, in input order.
pub fn stream(
    setup: &Setup<'_>,
    ledger: &Ledger<'_>,
    members: &mut dyn Iterator<Item = Input>,
    sink: &mut Sink<'_>,
) -> Result<(), Error> {
    let mut members = members.zip(0..).peekable();
    let (mut summaries, threads) = (Vec::new(), threads::count());
    while let Some(&((_, ref start), first)) = members.peek() {
        let size = setup.settings.batch(start, threads);
        let mut open = VecDeque::new();
        for (member, number) in members.by_ref().take(size) {
            let job = Job::new(setup.settings, member, number)?;
            let known = ledger.recall(&job)?;
            open.extend(known.is_none().then_some(job));
            summaries.push(known);
        }
        let (workers, open) = (vec![(); threads.min(open.len())], Mutex::new(open));
        let share = |(): &()| {
            let mut share = Share {
                jobs: &open,
                ledger,
                done: Vec::new(),
            };
            let worked = work(setup, &mut share).inspect_err(|_| lock(&open).clear());
            worked.map(|()| share.done)
        };
        for done in in_parallel(&workers, share) {
            for (number, summary) in done? {
                summaries[(number - first) as usize] = Some(summary);
            }
        }
        summaries.drain(..).flatten().try_for_each(&mut *sink)?;
    }
    ledger.close()
}
