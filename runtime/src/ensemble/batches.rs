//! The members of an ensemble in one process: batch by batch, on rayon's threads.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(feature = "threads")]
use rayon::prelude::*;

use super::ledger::Ledger;
use super::member::Job;
use super::outcome::Outcome;
use super::results::Sink;
use super::setup::{Input, Setup};
use super::worker::{JobSource, work};
use crate::error::Error;
use crate::system::Coordinates;
use crate::threads;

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
struct Share<'b, C: Coordinates> {
    jobs: &'b Mutex<VecDeque<Job<C>>>,
    ledger: &'b Ledger<'b, C>,
    done: Vec<(u64, Outcome<C>)>,
}

impl<C: Coordinates> JobSource<C> for Share<'_, C> {
    fn take(&mut self, most: usize, _: bool, jobs: &mut VecDeque<Job<C>>) {
        let mut left = lock(self.jobs);
        let count = most.min(left.len());
        jobs.extend(left.drain(..count));
    }

    fn deliver(&mut self, job: Job<C>, outcome: Outcome<C>) -> Result<(), Error> {
        self.ledger.enter(&job, &outcome)?;
        self.done.push((job.number, outcome));
        Ok(())
    }
}

/// Hands the outcome of each member to `sink`, in input order.
pub fn stream<C: Coordinates>(
    setup: &Setup<'_, C>,
    ledger: &Ledger<'_, C>,
    members: &mut dyn Iterator<Item = Input<C>>,
    sink: &mut Sink<'_, C>,
) -> Result<(), Error> {
    let mut jobs = members.zip(0..).map(Job::from).peekable();
    let (mut outcomes, threads) = (Vec::new(), threads::count());
    while let Some(first) = jobs.peek() {
        let (size, first, mut open) = (
            setup.settings.batch(&first.start, threads),
            first.number,
            VecDeque::new(),
        );
        for job in jobs.by_ref().take(size) {
            let known = ledger.recall(&job)?;
            open.extend(known.is_none().then_some(job));
            outcomes.push(known);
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
            for (number, outcome) in done? {
                outcomes[(number - first) as usize] = Some(outcome);
            }
        }
        outcomes.drain(..).flatten().try_for_each(&mut *sink)?;
    }
    ledger.close()
}
