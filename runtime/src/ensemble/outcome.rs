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
    /// H − H₀ − work there.
    pub energy_error: f64,
    /// The [work](crate::Integrator::work) up to there, if it has a force or a heat bath.
    pub work: Option<f64>,
    /// The name and the value of each [integral](crate::Integrator::integral) up to there.
    pub integrals: Vec<(&'static str, f64)>,
    /// Its states at those times of [`sample_at`](super::Ensemble::sample_at) that it has reached.
    pub samples: Vec<State<C>>,
    /// The place of the first of them among those times. It is 0 unless members have their own start or end.
    pub first_sample: usize,
    /// The name of each integral, and its value at each of the samples.
    pub sample_integrals: Vec<(&'static str, Vec<f64>)>,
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

impl<C> Outcome<C> {
    /// The integral of the `#[integral]` function `name`, if there is one.
    pub fn integral(&self, name: &str) -> Option<f64> {
        crate::driver::named(&self.integrals, name)
    }
}
