//! One thread's share of an ensemble: it takes jobs from a source as its lanes become free.

use std::collections::VecDeque;

use super::lanes::Lanes;
use super::member::{Job, Member, SharingKey};
use super::outcome::Status;
use super::setup::Setup;
use super::summary::Summary;
use super::{on_grid, own_steps};
use crate::error::Error;
use crate::system::Coordinates;

/// Where a worker gets its jobs, and leaves their outcomes.
pub trait JobSource {
    /// Adds up to `most` jobs. An `idle` worker gets none only if none will come.
    fn take(&mut self, most: usize, idle: bool, jobs: &mut VecDeque<Job>);

    fn deliver(&mut self, job: Job, summary: Summary) -> Result<(), Error>;
}

/// A member that can take a lane.
type Candidate<'e> = (SharingKey, Box<Member<'e>>);

pub struct Worker<'e> {
    pub setup: &'e Setup<'e>,
    pub source: &'e mut dyn JobSource,
    jobs: VecDeque<Job>,
    /// Members that did not fit those in the lanes.
    waiting: VecDeque<Candidate<'e>>,
}

/// Runs the jobs of `source` until it has no more. An error is one that every member would have, or the source's.
pub fn work(setup: &Setup<'_>, source: &mut dyn JobSource) -> Result<(), Error> {
    let mut worker = Worker {
        setup,
        source,
        jobs: VecDeque::new(),
        waiting: VecDeque::new(),
    };
    loop {
        let first = match worker.waiting.pop_front() {
            None => worker.admit(1, true)?,
            first => first,
        };
        match first.map(|(key, first)| Lanes::new(&mut worker, key, first)) {
            Some(lanes) if setup.sharing.is_adaptive => own_steps::run(lanes)?,
            Some(lanes) => on_grid::run(lanes)?,
            None => return Ok(()),
        }
    }
}

impl<'e> Worker<'e> {
    /// A member with this `key`, if there is one at hand, for one of so many `free` lanes.
    pub fn next_like(
        &mut self,
        key: &SharingKey,
        free: usize,
    ) -> Result<Option<Box<Member<'e>>>, Error> {
        if let Some(place) = self.waiting.iter().position(|(own, _)| own == key) {
            return Ok(self.waiting.remove(place).map(|(_, member)| member));
        }
        while self.waiting.len() < self.setup.sharing.lanes {
            match self.admit(free, false)? {
                Some((own, member)) if own == *key => return Ok(Some(member)),
                Some(other) => self.waiting.push_back(other),
                None => break,
            }
        }
        Ok(None)
    }

    /// The next member that can take a lane. Those before it that cannot are run at once.
    fn admit(&mut self, most: usize, idle: bool) -> Result<Option<Candidate<'e>>, Error> {
        loop {
            if self.jobs.is_empty() {
                self.source.take(most, idle, &mut self.jobs);
            }
            let Some(job) = self.jobs.pop_front() else {
                return Ok(None);
            };
            let setup = self.setup;
            if setup.sharing.lanes == 1
                || job.start.q.as_flat().len() > setup.sharing.longest
                || job.span.end == job.span.start
            {
                self.run_alone(job)?;
                continue;
            }
            match Member::new(setup, job, false)? {
                Ok(member) if member.starts_at_rest() => self.run_alone(member.job)?,
                Ok(member) => return Ok(Some((member.sharing_key(), member))),
                Err((job, summary)) => self.source.deliver(job, summary)?,
            }
        }
    }

    /// Runs a job from its start. There Newton's method can rescue it, or it gets its exact error and last good state.
    pub fn run_alone(&mut self, job: Job) -> Result<(), Error> {
        match Member::new(self.setup, job, true)? {
            Ok(mut member) => {
                let status = member.go_on_alone();
                self.finish(member, status)
            }
            Err((job, summary)) => self.source.deliver(job, summary),
        }
    }

    /// Ends a member where it has been placed.
    pub fn finish(&mut self, member: Box<Member<'e>>, status: Status) -> Result<(), Error> {
        let (job, summary) = member.finish(status);
        self.source.deliver(job, summary)
    }
}
