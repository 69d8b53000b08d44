//! Rank 0: it hands out the members, works on some itself, and puts all outcomes in order.

use std::collections::VecDeque;
use std::ops::Range;

use super::super::batches::Sink;
use super::super::ledger::Ledger;
use super::super::member::Job;
use super::super::record;
use super::super::setup::{Input, Setup};
use super::super::summary::Summary;
use super::post::{Patience, Post, Reply, Report};
use super::queue::staffed;
use crate::error::Error;
use crate::threads;

/// The outcomes that wait for their turn may take this many bytes, unless that would leave lanes empty.
const WINDOW_BYTES: usize = 1 << 30;

/// A job, and its outcome once that is known.
type Slot = (Job, Option<Summary>);

/// The members from the first whose outcome is missing to the last that has been handed out.
struct Window<'w> {
    ledger: &'w Ledger<'w>,
    members: &'w mut dyn Iterator<Item = Input>,
    is_exhausted: bool,
    slots: VecDeque<Slot>,
    /// The number of the first.
    first: u64,
    /// The ranks, and the lanes of one.
    ranks: usize,
    lanes: usize,
}

/// The error for a member that is not the same on `rank` as on the root.
pub fn differing(number: u64, rank: usize) -> Error {
    let remedy = format!(
        "rank {rank} has not the same one as rank 0; make the same members on every rank, with one seed for random ones"
    );
    Error::argument("the member", number, &remedy)
}

impl Window<'_> {
    fn is_full(&self) -> bool {
        self.slots.front().is_some_and(|(job, _)| {
            let settings = self.ledger.settings;
            let most = (self.ranks * settings.batch(&job.start, threads::count()))
                .min(WINDOW_BYTES / settings.bytes(&job.start));
            self.slots.len() >= most.max(4 * self.ranks * self.lanes)
        })
    }

    /// Hands up to `wanted` members whose outcomes are not known to `take`.
    fn hand_out(&mut self, mut wanted: usize, mut take: impl FnMut(&Job)) -> Result<(), Error> {
        while wanted > 0 && !self.is_exhausted && !self.is_full() {
            let Some(member) = self.members.next() else {
                self.is_exhausted = true;
                break;
            };
            let job = Job::new(
                self.ledger.settings,
                member,
                self.first + self.slots.len() as u64,
            )?;
            let known = self.ledger.recall(&job)?;
            if known.is_none() {
                take(&job);
                wanted -= 1;
            }
            self.slots.push_back((job, known));
        }
        Ok(())
    }

    fn slot(&mut self, number: u64) -> &mut Slot {
        &mut self.slots[(number - self.first) as usize]
    }

    /// Takes in the report of `rank`, and returns the members for it.
    fn answer(&mut self, rank: usize, report: Report) -> Result<Vec<Range<u64>>, Error> {
        for record in &report.records {
            let number = record::number(record).expect("all ranks run one program");
            let (ledger, (job, slot)) = (self.ledger, self.slot(number));
            let decoded = record::decode(ledger.settings, job, record);
            *slot = Some(decoded.ok_or_else(|| differing(number, rank))?.0);
            ledger.enter_record(record)?;
        }
        let mut ranges: Vec<Range<u64>> = Vec::new();
        report.failure.map_or(Ok(()), Err)?;
        self.hand_out(report.wanted, |job| match ranges.last_mut() {
            Some(range) if range.end == job.number => range.end += 1,
            _ => ranges.push(job.number..job.number + 1),
        })?;
        Ok(ranges)
    }

    /// Passes on the outcomes whose turn has come, and tells whether there were any.
    fn drain(&mut self, sink: &mut Sink<'_>) -> Result<bool, Error> {
        let first = self.first;
        while let Some(summary) = self
            .slots
            .front_mut()
            .and_then(|(_, summary)| summary.take())
        {
            self.slots.pop_front();
            self.first += 1;
            sink(summary)?;
        }
        Ok(self.first > first)
    }
}

/// Hands the outcome of each member to `sink`, in input order. The other ranks must then be [dismissed](dismiss).
pub fn lead(
    post: &Post,
    setup: &Setup<'_>,
    ledger: &Ledger<'_>,
    members: &mut dyn Iterator<Item = Input>,
    sink: &mut Sink<'_>,
) -> Result<(), Error> {
    staffed(post, setup, |queue| {
        let mut window = Window {
            ledger,
            members,
            is_exhausted: false,
            slots: VecDeque::new(),
            first: 0,
            ranks: post.size(),
            lanes: queue.lanes,
        };
        let mut patience = Patience::default();
        while !(window.is_exhausted && window.slots.is_empty()) {
            let mut own = Vec::new();
            window.hand_out(queue.wanted(), |job| own.push(job.clone()))?;
            queue.stock(own);
            let mut is_busy = false;
            if let Some((rank, report)) = post.try_receive() {
                let answer = window.answer(rank, report);
                post.send(rank, &Reply::Members(answer.clone().unwrap_or_default()));
                is_busy = answer.is_ok();
                answer?;
            }
            for (job, summary) in queue.collect()? {
                ledger.enter(&job, &summary)?;
                window.slot(job.number).1 = Some(summary);
            }
            if !(window.drain(sink)? || is_busy) {
                patience.wait();
            }
        }
        ledger.close()
    })
}

/// Tells each other rank that the ensemble has ended, with this `failure` or well.
pub fn dismiss(post: &Post, failure: Option<&Error>) {
    for _ in 1..post.size() {
        let (rank, Report { .. }) = post.receive();
        post.send(rank, &Reply::End(failure.cloned()));
    }
}
