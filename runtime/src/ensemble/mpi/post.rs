//! Messages between ranks.
//!
//! MPI's own waits keep a core busy, which the threads that do the work would miss. So every wait here polls and sleeps.

use std::ops::Range;
use std::time::Duration;

use mpi::request::{LocalScope, Request, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use super::super::stored::{Reader, Stored, write_bytes};
use crate::error::Error;

/// The first sleep of a wait, and the longest.
const SLEEP: (Duration, Duration) = (Duration::from_micros(20), Duration::from_millis(1));
/// The shortest time between two reports of a busy rank, and the ranks up to which that holds.
const PERIOD: (Duration, u32) = (Duration::from_millis(4), 8);

pub struct Post(pub SimpleCommunicator);

/// What a follower tells the root.
#[derive(Default)]
pub struct Report {
    /// How many more members it would take.
    pub wanted: usize,
    /// An error that ends the ensemble.
    pub failure: Option<Error>,
    pub records: Vec<Vec<u8>>,
}

/// What the root answers.
pub enum Reply {
    /// The numbers of members, of which there may be none for now.
    Members(Vec<Range<u64>>),
    End(Option<Error>),
}

impl Stored for Report {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.wanted.write(bytes);
        self.failure.write(bytes);
        self.records.len().write(bytes);
        self.records
            .iter()
            .for_each(|record| write_bytes(record, bytes));
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        Some(Report {
            wanted: reader.read()?,
            failure: reader.read()?,
            records: reader.list(|reader| reader.bytes().map(<[u8]>::to_vec))?,
        })
    }
}

impl Stored for Reply {
    fn write(&self, bytes: &mut Vec<u8>) {
        matches!(self, Reply::End(_)).write(bytes);
        match self {
            Reply::End(failure) => failure.write(bytes),
            Reply::Members(ranges) => {
                ranges.len().write(bytes);
                (ranges.iter().flat_map(|range| [range.start, range.end]))
                    .for_each(|end| end.write(bytes));
            }
        }
    }

    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        match reader.read()? {
            true => reader.read().map(Reply::End),
            false => reader
                .list(|reader| Some(reader.read()?..reader.read()?))
                .map(Reply::Members),
        }
    }
}

/// Sleeps that grow while nothing happens. Another thread can cut one short.
#[derive(Default)]
pub struct Patience(Duration);

impl Patience {
    pub fn wait(&mut self) {
        self.0 = (2 * self.0).clamp(SLEEP.0, SLEEP.1);
        std::thread::park_timeout(self.0);
    }
}

fn complete<'a, D: ?Sized>(mut request: Request<'a, D, &LocalScope<'a>>) {
    let mut patience = Patience::default();
    while let Err(pending) = request.test() {
        request = pending;
        patience.wait();
    }
}

/// Ends the whole job if it is dropped in a panic.
pub struct Sentry<'p>(&'p Post);

impl Drop for Sentry<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() && self.0.size() > 1 {
            self.0.0.abort(101);
        }
    }
}

impl Post {
    pub fn rank(&self) -> usize {
        self.0.rank() as usize
    }

    pub fn size(&self) -> usize {
        self.0.size() as usize
    }

    /// About how often a busy rank reports. It grows with their number, so that the root gets no more reports.
    pub fn period(&self) -> Duration {
        PERIOD.0 * (self.size() as u32).div_ceil(PERIOD.1)
    }

    pub fn sentry(&self) -> Sentry<'_> {
        Sentry(self)
    }

    /// The `own` number of each rank.
    pub fn gather_all(&self, own: u64) -> Vec<u64> {
        let mut all = vec![0; self.size()];
        scope(|scope| complete(self.0.immediate_all_gather_into(scope, &own, &mut all[..])));
        all
    }

    pub fn send(&self, rank: usize, message: &impl Stored) {
        let (mut bytes, process) = (Vec::new(), self.0.process_at_rank(rank as i32));
        message.write(&mut bytes);
        scope(|scope| complete(process.immediate_send(scope, &bytes[..])));
    }

    /// A message that has come, with its sender.
    pub fn try_receive<T: Stored>(&self) -> Option<(usize, T)> {
        // A probe that finds nothing may have fetched the message for the next.
        let probe = || self.0.any_process().immediate_matched_probe();
        let (message, status) = probe().or_else(probe)?;
        let mut bytes = vec![0_u8; status.count(u8::equivalent_datatype()) as usize];
        scope(|scope| complete(message.immediate_matched_receive_into(scope, &mut bytes[..])));
        let message = Reader(&bytes).read().expect("all ranks run one program");
        Some((status.source_rank() as usize, message))
    }

    pub fn receive<T: Stored>(&self) -> (usize, T) {
        let mut patience = Patience::default();
        loop {
            match self.try_receive() {
                Some(message) => return message,
                None => patience.wait(),
            }
        }
    }
}
