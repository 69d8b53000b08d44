//! One thread's share of an ensemble: it takes jobs from a source as its lanes become free.

use std::collections::VecDeque;

use super::member::{Job, Member, SharingKey};
use super::outcome::{Outcome, Status};
use super::setup::Setup;
use super::{on_grid, own_steps};
use crate::error::Error;
use crate::system::Coordinates;

/// Where a worker gets its jobs, and leaves their outcomes.
pub trait JobSource<C: Coordinates> {
    /// Adds up to `most` jobs. An `idle` worker gets none only if none will come.
    fn take(&mut self, most: usize, idle: bool, jobs: &mut VecDeque<Job<C>>);

    fn deliver(&mut self, job: Job<C>, outcome: Outcome<C>) -> Result<(), Error>;
}

/// A member that can take a lane.
type Candidate<'e, C> = (SharingKey, Box<Member<'e, C>>);

pub struct Worker<'e, C: Coordinates> {
    pub setup: &'e Setup<'e, C>,
    job_source: &'e mut dyn JobSource<C>,
    jobs: VecDeque<Job<C>>,
    /// Members that did not fit those in the lanes.
    waiting: VecDeque<Candidate<'e, C>>,
}

/// Runs the jobs of `job_source` until it has no more. An error is one that every member would have, or the source's.
pub fn work<C: Coordinates>(
    setup: &Setup<'_, C>,
    job_source: &mut dyn JobSource<C>,
) -> Result<(), Error> {
    let mut worker = Worker {
        setup,
        job_source,
        jobs: VecDeque::new(),
        waiting: VecDeque::new(),
    };
    loop {
        let first = match worker.waiting.pop_front() {
            Some(first) => Some(first),
            None => worker.admit(1, true)?,
        };
        match first {
            Some((layout, first)) if setup.sharing.is_adaptive => {
                own_steps::run(&mut worker, &layout, first)?
            }
            Some((layout, first)) => on_grid::run(&mut worker, &layout, first)?,
            None => return Ok(()),
        }
    }
}

impl<'e, C: Coordinates> Worker<'e, C> {
    /// A member with this `layout`, if there is one at hand, for one of so many `free` lanes.
    pub fn next_like(
        &mut self,
        layout: &SharingKey,
        free: usize,
    ) -> Result<Option<Box<Member<'e, C>>>, Error> {
        if let Some(place) = self.waiting.iter().position(|(own, _)| own == layout) {
            return Ok(self.waiting.remove(place).map(|(_, member)| member));
        }
        while self.waiting.len() < self.setup.sharing.lanes {
            match self.admit(free, false)? {
                Some((own, member)) if own == *layout => return Ok(Some(member)),
                Some(other) => self.waiting.push_back(other),
                None => break,
            }
        }
        Ok(None)
    }

    /// The next member that can take a lane. Those before it that cannot are run at once.
    fn admit(&mut self, most: usize, idle: bool) -> Result<Option<Candidate<'e, C>>, Error> {
        loop {
            if self.jobs.is_empty() {
                self.job_source.take(most, idle, &mut self.jobs);
            }
            let Some(job) = self.jobs.pop_front() else {
                return Ok(None);
            };
            let setup = self.setup;
            if setup.sharing.lanes == 1
                || job.start.q.as_flat().len() > setup.sharing.longest
                || setup.settings.end == setup.settings.options.start_time
            {
                self.run_alone(job)?;
                continue;
            }
            match Member::new(setup, job, false)? {
                Ok(member) if member.starts_at_rest() => self.run_alone(member.job)?,
                Ok(member) => return Ok(Some((member.layout(), member))),
                Err((job, outcome)) => self.job_source.deliver(job, outcome)?,
            }
        }
    }

    /// Runs a job from its start. There Newton's method can rescue it, or it gets its exact error and last good state.
    pub fn run_alone(&mut self, job: Job<C>) -> Result<(), Error> {
        match Member::new(self.setup, job, true)? {
            Ok(mut member) => {
                let status = member.go_on_alone();
                self.finish(*member, status)
            }
            Err((job, outcome)) => self.job_source.deliver(job, outcome),
        }
    }

    /// Ends a member where it has been placed.
    pub fn finish(&mut self, member: Member<'e, C>, status: Status) -> Result<(), Error> {
        let (job, outcome) = member.finish(status);
        self.job_source.deliver(job, outcome)
    }

    /// The same for one in a lane of a grid, which tells nothing of why it has failed.
    pub fn finish_or_repeat(&mut self, member: Member<'e, C>, status: Status) -> Result<(), Error> {
        match member.finish(status) {
            (
                job,
                Outcome {
                    status: Status::Failed(_),
                    ..
                },
            ) => self.run_alone(job),
            (job, outcome) => self.job_source.deliver(job, outcome),
        }
    }
}
