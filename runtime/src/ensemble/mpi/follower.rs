//! A rank other than the root: it asks for members, and sends back their outcomes.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

use super::super::member::Job;
use super::super::record;
use super::super::setup::{Input, Setup};
use super::post::{Patience, Post, Reply, Report};
use super::queue::staffed;
use crate::error::Error;

/// With nothing to tell, a rank still reports after this many periods, to learn of an error elsewhere.
const LONGEST_SILENCE: u32 = 250;
/// A report holds about this many bytes at most.
const LARGEST_REPORT: usize = 1 << 26;

pub fn follow(
    post: &Post,
    setup: &Setup<'_>,
    members: &mut dyn Iterator<Item = Input>,
) -> Result<(), Error> {
    staffed(post, setup, |queue| {
        let (mut next, mut records, mut failure) = (0, VecDeque::new(), None);
        let (mut last, mut was_served, mut patience) = (Instant::now(), true, Patience::default());
        loop {
            match queue.collect() {
                Ok(done) => records.extend(
                    done.iter()
                        .map(|(job, summary)| record::encode(setup.settings, job, summary)),
                ),
                Err(error) => failure = Some(error),
            }
            let wanted = queue.wanted();
            let has_news = wanted > 0 || !records.is_empty() || failure.is_some();
            // Outcomes wait a period for a request to go with, and so does a rank that has got nothing.
            let pause = post.period() * if has_news { 1 } else { LONGEST_SILENCE };
            if !(wanted > 0 && was_served) && last.elapsed() < pause {
                patience.wait();
                continue;
            }
            let mut bytes = 0;
            let has_room = |record: &&Vec<u8>| {
                bytes += record.len();
                bytes - record.len() < LARGEST_REPORT
            };
            let count = records.iter().take_while(has_room).count();
            let report = Report {
                wanted,
                failure: failure.clone(),
                records: records.drain(..count).collect(),
            };
            post.send(0, &report);
            match post.receive().1 {
                Reply::End(failure) => return failure.map_or(Ok(()), Err),
                Reply::Members(ranges) => {
                    (last, was_served) = (Instant::now(), wanted == 0 || !ranges.is_empty());
                    match pick(setup, members, &mut next, ranges) {
                        Ok(jobs) => queue.stock(jobs),
                        Err(number) => failure = Some(super::root::differing(number, post.rank())),
                    }
                }
            }
        }
    })
}

/// The jobs with these numbers, from `members` whose `next` has that number. Or else the first that it lacks.
fn pick(
    setup: &Setup<'_>,
    members: &mut dyn Iterator<Item = Input>,
    next: &mut u64,
    ranges: Vec<Range<u64>>,
) -> Result<Vec<Job>, u64> {
    let job = |number: u64| {
        let skipped = number - std::mem::replace(next, number + 1);
        let member = members.nth(skipped as usize).ok_or(number)?;
        Job::new(setup.settings, member, number).or(Err(number))
    };
    ranges.into_iter().flatten().map(job).collect()
}
