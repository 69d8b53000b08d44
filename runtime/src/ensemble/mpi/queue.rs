//! The jobs of one rank, between the thread that talks and those that work.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::super::batches::lock;
use super::super::member::Job;
use super::super::setup::Setup;
use super::super::summary::Summary;
use super::super::worker::{JobSource, work};
use super::post::Post;
use crate::error::Error;
use crate::threads;

pub type Done = Vec<(Job, Summary)>;

struct Shelves {
    jobs: VecDeque<Job>,
    done: Done,
    failure: Option<Error>,
    is_closed: bool,
    /// Below this many jobs the talking thread is woken.
    low: usize,
    /// How many jobs have been taken since a moment, and about how many are in the time of the `reserve`.
    taken: (usize, Instant),
    pace: usize,
}

pub struct Queue {
    shelves: Mutex<Shelves>,
    stocked: Condvar,
    talker: Thread,
    /// The rank asks for more while it still has work for this long, which covers the wait for an answer.
    reserve: Duration,
    /// The members that the rank's threads hold at a time.
    pub lanes: usize,
}

/// Runs `talk` while this rank's threads work on the queue. When it returns, they end what they have begun.
pub fn staffed<R>(post: &Post, setup: &Setup<'_>, talk: impl FnOnce(&Queue) -> R) -> R {
    let queue = Queue {
        shelves: Mutex::new(Shelves {
            jobs: VecDeque::new(),
            done: Vec::new(),
            failure: None,
            is_closed: false,
            low: 0,
            taken: (0, Instant::now()),
            pace: 0,
        }),
        stocked: Condvar::new(),
        talker: thread::current(),
        reserve: post.period(),
        lanes: threads::count() * setup.sharing.lanes,
    };
    thread::scope(|scope| {
        let _sentry = post.sentry();
        for _ in 0..threads::count() {
            scope.spawn(|| {
                // Only the talking thread may call MPI. A rank that dies ends the job just as well.
                let worked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                    work(setup, &mut &queue)
                }));
                if let Err(error) = worked.unwrap_or_else(|_| std::process::exit(101)) {
                    lock(&queue.shelves).failure.get_or_insert(error);
                }
            });
        }
        let result = talk(&queue);
        let mut shelves = lock(&queue.shelves);
        shelves.jobs.clear();
        shelves.is_closed = true;
        queue.stocked.notify_all();
        result
    })
}

impl Queue {
    /// How many more jobs it should have now. That is few where they take long, so that no rank hoards the last.
    pub fn wanted(&self) -> usize {
        let shelves = &mut *lock(&self.shelves);
        let (taken, elapsed) = (shelves.taken.0, shelves.taken.1.elapsed());
        if elapsed >= self.reserve || taken > 2 * (self.lanes + shelves.pace) {
            shelves.pace =
                (taken as f64 * self.reserve.div_duration_f64(elapsed.max(self.reserve))) as usize;
            shelves.taken = (0, Instant::now());
        }
        shelves.low = self.lanes + shelves.pace;
        match shelves.jobs.len() {
            length if length < shelves.low => shelves.low + shelves.pace - length,
            _ => 0,
        }
    }

    pub fn stock(&self, jobs: Vec<Job>) {
        if !jobs.is_empty() {
            lock(&self.shelves).jobs.extend(jobs);
            self.stocked.notify_all();
        }
    }

    /// The jobs that have ended since the last call, or the error that all would have.
    pub fn collect(&self) -> Result<Done, Error> {
        let mut shelves = lock(&self.shelves);
        shelves
            .failure
            .clone()
            .map_or_else(|| Ok(std::mem::take(&mut shelves.done)), Err)
    }
}

impl JobSource for &Queue {
    fn take(&mut self, most: usize, idle: bool, jobs: &mut VecDeque<Job>) {
        let is_bare = |shelves: &mut Shelves| idle && shelves.jobs.is_empty() && !shelves.is_closed;
        let waited = self.stocked.wait_while(lock(&self.shelves), is_bare);
        let mut shelves = waited.unwrap_or_else(PoisonError::into_inner);
        let (before, count) = (shelves.jobs.len(), most.min(shelves.jobs.len()));
        jobs.extend(shelves.jobs.drain(..count));
        shelves.taken.0 += count;
        if (before - count..before).contains(&shelves.low.wrapping_sub(1)) {
            drop(shelves);
            self.talker.unpark();
        }
    }

    fn deliver(&mut self, job: Job, summary: Summary) -> Result<(), Error> {
        lock(&self.shelves).done.push((job, summary));
        Ok(())
    }
}
