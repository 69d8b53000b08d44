//! The checkpoint file: one JSON object.
//!
//! A field that changes its meaning needs a new [`VERSION`] and a migration in [`File::parse`], since
//! every file that a release has written must keep opening. A new field needs only a default.

use serde::{Deserialize, Serialize};

use crate::driver::Bookmark;
use crate::output::hash;
use crate::stepping::Grid;

const FORMAT: &str = "hamiltonian checkpoint";
const VERSION: u64 = 1;

/// The most that rounding can have kept out of a state, as a share of its largest number.
const LARGEST_CARRY: f64 = 1e-12;

/// The edition of [`Internals`]. Raise it whenever a stepper's memory, the order of the parameters or
/// the hash of the code changes. Files of other editions then resume without their starting guesses.
pub const EDITION: u64 = 2;

/// What every version of the format begins with.
#[derive(Serialize, Deserialize)]
pub struct Header {
    format: String,
    version: u64,
}

impl Default for Header {
    fn default() -> Header {
        Header {
            format: FORMAT.to_owned(),
            version: VERSION,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct File {
    #[serde(flatten)]
    pub header: Header,
    pub setup: Identity,
    /// The point from which the energy is measured.
    pub start: Point,
    /// The time from which the grid counts, if not that of the start.
    pub origin: Option<f64>,
    /// The grid point from which the run continues, and its index.
    pub anchor: Point,
    pub index: i64,
    /// What rounding has kept out of the anchor's state.
    pub carry: Vec<f64>,
    /// The point that the user saw, and the side step that led there.
    pub here: Point,
    pub offset: f64,
    /// The first six fields of `Statistics`, in their order.
    pub statistics: [u64; 6],
    #[serde(default)]
    pub rejected_steps: u64,
    pub internals: Internals,
    /// Where a search for events has ended, if one has at the time shown.
    pub search: Option<Bookmark>,
    /// See [`File::digest`]. The first two releases wrote none.
    pub checksum: Option<u64>,
}

/// What the resuming run must have been given too.
#[derive(Serialize, Deserialize)]
pub struct Identity {
    pub system: String,
    pub degrees_of_freedom: usize,
    pub scheme: String,
    pub step: f64,
    /// The step with which the run was made, if that has been changed.
    pub first_step: Option<f64>,
    pub variable_steps: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Point {
    pub time: f64,
    /// p and then q. With variable steps they end in pₜ and t.
    pub z: Vec<f64>,
    /// H there, by which any release can tell another system or a damaged state.
    pub energy: f64,
}

/// What only the same edition of the library understands.
#[derive(Serialize, Deserialize)]
pub struct Internals {
    pub edition: u64,
    /// The first release's files have none, and are known by their energies alone.
    pub system: Option<Fingerprint>,
    /// With variable steps, the time since the origin: at the anchor, its carry, at the point shown, and at
    /// the start. The times in the points are rounded to the size of the origin.
    pub elapsed: Option<[f64; 4]>,
    /// The bits of the stepper's starting guesses.
    pub memory: Vec<u64>,
    /// Their hash. A damaged guess only costs time, but an adaptive run also remembers its last step.
    pub hash: Option<u64>,
}

/// What tells a system from others of its name.
#[derive(Serialize, Deserialize)]
pub struct Fingerprint {
    /// A hash of its functions and its integers.
    pub code: u64,
    /// The bits of its real parameters as the user gave them. What is worked out from them may differ
    /// between processors.
    pub parameters: Vec<u64>,
}

impl File {
    pub fn grid(&self) -> Grid {
        Grid {
            t0: self.origin.unwrap_or(self.start.time),
            h: self.setup.step,
        }
    }

    /// A hash of the bits of its numbers, so that it does not depend on how they are printed. It leaves out the
    /// stepper's memory, which has its own and which a run can do without.
    pub fn digest(&self) -> u64 {
        let (setup, internals) = (&self.setup, &self.internals);
        let points = [&self.start, &self.anchor, &self.here].into_iter();
        let reals = (points.flat_map(|point| point.z.iter().chain([&point.time, &point.energy])))
            .chain(&self.carry)
            .chain([&setup.step, &self.offset])
            .chain(&setup.first_step)
            .chain(&self.origin)
            .chain(internals.elapsed.iter().flatten());
        let system =
            (internals.system.iter()).flat_map(|own| own.parameters.iter().chain([&own.code]));
        let words = (reals.map(|x| x.to_bits()))
            .chain(system.copied())
            .chain(self.search.iter().flat_map(Bookmark::words))
            .chain(self.statistics)
            .chain([self.rejected_steps, self.index as u64]);
        hash(VERSION, words)
    }

    /// Whether its numbers are those that were written. Without a checksum, what can be told is that the carry is of
    /// the size of rounding.
    pub fn is_intact(&self) -> bool {
        let size =
            (self.start.z.iter().chain(&self.anchor.z)).fold(0.0, |size, z| z.abs().max(size));
        match self.checksum {
            Some(checksum) => checksum == self.digest(),
            None => (self.carry.iter()).all(|carry| carry.abs() <= LARGEST_CARRY * size),
        }
    }

    pub fn parse(bytes: &[u8]) -> Result<File, String> {
        let damaged = |error: serde_json::Error| {
            let state = if error.is_eof()
                || (bytes.starts_with(b"{") && !bytes.trim_ascii_end().ends_with(b"}"))
            {
                "is cut short"
            } else {
                "is damaged or is no checkpoint"
            };
            format!("it {state} ({error}); use an earlier checkpoint")
        };
        let Header { format, version } = serde_json::from_slice(bytes).map_err(damaged)?;
        match version {
            _ if format != FORMAT => Err(format!(
                "its format is {format:?}; give a file written by `save_checkpoint`"
            )),
            VERSION => serde_json::from_slice(bytes).map_err(damaged),
            _ => Err(format!(
                "it has format version {version}, and this release reads version {VERSION}; upgrade hamiltonian-runtime"
            )),
        }
    }
}
