//! One thread's share of an ensemble: it takes jobs from a desk as its lanes become free.

use std::collections::VecDeque;

use super::kit::{Kit, Steps};
use super::member::{Job, Layout, Member};
use super::outcome::{Outcome, Status};
use super::plan::fits_lanes;
use super::{on_grid, own_steps};
use crate::error::Error;
use crate::schemes::Scheme;
use crate::system::Hamiltonian;

/// Where a worker gets its jobs, and leaves their outcomes.
pub trait Desk<H: Hamiltonian> {
    /// Adds up to `most` jobs. An `idle` worker gets none only if none will come.
    fn take(&mut self, most: usize, idle: bool, jobs: &mut VecDeque<Job<H>>);

    fn deliver(&mut self, job: Job<H>, outcome: Outcome<H::Coordinates>) -> Result<(), Error>;
}

/// A member that can take a lane.
type Candidate<'e, H, S> = (Layout, Box<Member<'e, H, S>>);

pub struct Worker<'e, H: Hamiltonian, S> {
    pub kit: &'e Kit<'e, H, S>,
    desk: &'e mut dyn Desk<H>,
    jobs: VecDeque<Job<H>>,
    /// Members that did not fit those in the lanes.
    waiting: VecDeque<Candidate<'e, H, S>>,
}

/// Runs the jobs of `desk` until it has no more. An error is one that every member would have, or the desk's.
pub fn work<H: Hamiltonian, S: Scheme>(
    kit: &Kit<'_, H, S>,
    desk: &mut dyn Desk<H>,
) -> Result<(), Error> {
    let mut worker = Worker {
        kit,
        desk,
        jobs: VecDeque::new(),
        waiting: VecDeque::new(),
    };
    loop {
        let first = match worker.waiting.pop_front() {
            Some(first) => Some(first),
            None => worker.admit(1, true)?,
        };
        match first {
            Some((layout, first)) if kit.steps == Steps::Own => {
                own_steps::run(&mut worker, &layout, first)?
            }
            Some((layout, first)) => on_grid::run(&mut worker, &layout, first)?,
            None => return Ok(()),
        }
    }
}

impl<'e, H: Hamiltonian, S: Scheme> Worker<'e, H, S> {
    /// A member with this `layout`, if there is one at hand, for one of so many `free` lanes.
    pub fn next_like(
        &mut self,
        layout: &Layout,
        free: usize,
    ) -> Result<Option<Box<Member<'e, H, S>>>, Error> {
        if let Some(place) = self.waiting.iter().position(|(own, _)| own == layout) {
            return Ok(self.waiting.remove(place).map(|(_, member)| member));
        }
        while self.waiting.len() < self.kit.lanes {
            match self.admit(free, false)? {
                Some((own, member)) if own == *layout => return Ok(Some(member)),
                Some(other) => self.waiting.push_back(other),
                None => break,
            }
        }
        Ok(None)
    }

    /// The next member that can take a lane. Those before it that cannot are run at once.
    fn admit(&mut self, most: usize, idle: bool) -> Result<Option<Candidate<'e, H, S>>, Error> {
        loop {
            if self.jobs.is_empty() {
                self.desk.take(most, idle, &mut self.jobs);
            }
            let Some(job) = self.jobs.pop_front() else {
                return Ok(None);
            };
            let kit = self.kit;
            if kit.lanes == 1
                || !fits_lanes(&job.start)
                || kit.plan.end == kit.plan.options.start_time
            {
                self.run_alone(job)?;
                continue;
            }
            match Member::new(kit, job, false)? {
                Ok(member) if member.starts_at_rest() => self.run_alone(member.job)?,
                Ok(member) => return Ok(Some((member.layout(), member))),
                Err((job, outcome)) => self.desk.deliver(job, outcome)?,
            }
        }
    }

    /// Runs a job from its start. There Newton's method can rescue it, or it gets its exact error and last good state.
    pub fn run_alone(&mut self, job: Job<H>) -> Result<(), Error> {
        match Member::new(self.kit, job, true)? {
            Ok(mut member) => {
                let status = member.go_on_alone();
                self.finish(*member, status)
            }
            Err((job, outcome)) => self.desk.deliver(job, outcome),
        }
    }

    /// Ends a member where it has been placed.
    pub fn finish(&mut self, member: Member<'e, H, S>, status: Status) -> Result<(), Error> {
        let (job, outcome) = member.finish(status);
        self.desk.deliver(job, outcome)
    }

    /// The same for one in a lane of a grid, which tells nothing of why it has failed.
    pub fn finish_or_repeat(
        &mut self,
        member: Member<'e, H, S>,
        status: Status,
    ) -> Result<(), Error> {
        match member.finish(status) {
            (
                job,
                Outcome {
                    status: Status::Failed(_),
                    ..
                },
            ) => self.run_alone(job),
            (job, outcome) => self.desk.deliver(job, outcome),
        }
    }
}
