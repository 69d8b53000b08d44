//! An [`Outcome`] as it is gathered, whatever the type of its states.

use std::any::Any;

use super::outcome::{Outcome, Status};
use crate::analysis::{Extremes, Hit};
use crate::driver::Sample;
use crate::system::{Coordinates, Flat, FlatState, Space, State};

/// It has the fields of an outcome.
pub struct Summary {
    pub status: Status,
    pub time: f64,
    pub state: FlatState,
    pub energy_error: f64,
    pub samples: Box<dyn Samples>,
    pub first_sample: usize,
    pub hits: Vec<Hit<Flat>>,
    pub extremes: Vec<Extremes>,
    pub megno: Option<f64>,
    pub lyapunov: Option<f64>,
}

/// A list of states. They may be many, and so are kept in the user's type from the start.
pub trait Samples: Any + Send {
    fn count(&self) -> usize;

    /// The p and the q of one.
    #[cfg(any(feature = "checkpoint", feature = "mpi", feature = "npy"))]
    fn blocks(&self, index: usize) -> [&[f64]; 2];

    /// Adds the point `z` of `space`.
    fn add(&mut self, space: Space, z: &[f64]);

    /// Keeps the first so many, and no room for more.
    fn keep(&mut self, count: usize);
}

impl<C: Coordinates> Samples for Vec<State<C>> {
    fn count(&self) -> usize {
        self.len()
    }

    #[cfg(any(feature = "checkpoint", feature = "mpi", feature = "npy"))]
    fn blocks(&self, index: usize) -> [&[f64]; 2] {
        self[index].blocks().into()
    }

    fn add(&mut self, space: Space, z: &[f64]) {
        let (p, q) = space.physical(z);
        let mut state = State::zeros(p.len(), q.len());
        state.fill(|i| z[space.index(i)]);
        self.push(state);
    }

    fn keep(&mut self, count: usize) {
        self.truncate(count);
        self.shrink_to_fit();
    }
}

impl Summary {
    /// Moves its end to the point `z` of `space`.
    pub fn place(&mut self, space: Space, time: f64, z: &[f64]) {
        space.extract(z, self.state.blocks_mut());
        self.time = time;
    }

    /// `C` is the type of its samples.
    pub fn typed<C: Coordinates>(self) -> Outcome<C> {
        let hit = |Hit {
                       event,
                       rising,
                       sample,
                   }| {
            let Sample {
                time,
                state,
                energy,
                energy_error,
                invariants,
            } = sample;
            let sample = Sample {
                time,
                state: State::of(&state),
                energy,
                energy_error,
                invariants,
            };
            Hit {
                event,
                rising,
                sample,
            }
        };
        let samples: Box<dyn Any> = self.samples;
        Outcome {
            status: self.status,
            time: self.time,
            state: State::of(&self.state),
            energy_error: self.energy_error,
            samples: *samples.downcast().expect("the ensemble's own type"),
            first_sample: self.first_sample,
            hits: self.hits.into_iter().map(hit).collect(),
            extremes: self.extremes,
            megno: self.megno,
            lyapunov: self.lyapunov,
        }
    }
}
