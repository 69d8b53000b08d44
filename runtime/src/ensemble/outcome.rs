//! What an ensemble tells of each member.

use crate::analysis::{Extremes, Hit};
use crate::error::Error;
use crate::system::State;

/// How a member of an ensemble ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// It reached the end time.
    Finished,
    /// It met the condition of [`escape_when`](super::Ensemble::escape_when).
    Escaped,
    /// It could not start, or a step failed.
    Failed(Error),
    /// It met a [terminal](crate::Event::terminal) event.
    Stopped,
    /// Its energy error went beyond the [`energy_tolerance`](super::Ensemble::energy_tolerance).
    Inaccurate,
}

impl Status {
    /// Its number in files.
    #[cfg(any(feature = "checkpoint", feature = "mpi", feature = "npy"))]
    pub(super) fn code(&self) -> u64 {
        match self {
            Status::Finished => 0,
            Status::Escaped => 1,
            Status::Failed(_) => 2,
            Status::Stopped => 3,
            Status::Inaccurate => 4,
        }
    }
}

/// Where and how a member of an ensemble ended, and what was seen of it up to there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<C> {
    /// How it ended.
    pub status: Status,
    /// The time of its last good state.
    pub time: f64,
    /// That state.
    pub state: State<C>,
    /// H − H₀ there.
    pub energy_error: f64,
    /// Its states at those times of [`sample_at`](super::Ensemble::sample_at) that it has reached.
    pub samples: Vec<State<C>>,
    /// The place of the first of them among those times. It is 0 unless members have their own start or end.
    pub first_sample: usize,
    /// The hits of each [`event`](super::Ensemble::event), in the order met.
    pub hits: Vec<Hit<C>>,
    /// The range of each function of [`extremes`](super::Ensemble::extremes). It is empty for a member that could
    /// not start.
    pub extremes: Vec<Extremes>,
    /// [`with_chaos`](super::Ensemble::with_chaos), and after a step at least: ⟨Y⟩, as from
    /// [`Integrator::megno`](crate::Integrator::megno).
    pub megno: Option<f64>,
    /// Likewise, the largest Lyapunov exponent.
    pub lyapunov: Option<f64>,
}
