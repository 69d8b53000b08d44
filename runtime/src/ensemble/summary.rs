//! An [`Outcome`] as it is gathered, whatever the type of its states.

use std::any::Any;

use super::member::Job;
use super::outcome::{Outcome, Status};
use super::settings::Settings;
use crate::analysis::{Extremes, Hit};
use crate::driver::Quantities;
use crate::driver::Sample;
use crate::system::{Coordinates, Flat, FlatState, Space, State};

/// It has the fields of an outcome.
pub struct Summary {
    pub status: Status,
    pub time: f64,
    pub state: FlatState,
    pub energy_error: f64,
    pub work: Option<f64>,
    pub integrals: Vec<(&'static str, f64)>,
    pub samples: Box<dyn Samples>,
    pub first_sample: usize,
    pub sample_integrals: Vec<(&'static str, Vec<f64>)>,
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
    /// That of a member which has yet to start.
    pub fn new(settings: &Settings<'_>, job: &Job) -> Summary {
        let (sampled, own) = (
            settings.samples_in(job.span),
            Quantities::of(job.source.facts(), &settings.scheme),
        );
        Summary {
            status: Status::Finished,
            time: job.span.start,
            state: job.start.clone(),
            energy_error: 0.0,
            work: own.has_work.then_some(0.0),
            integrals: own.integrals.iter().map(|&name| (name, 0.0)).collect(),
            samples: (settings.new_samples)(sampled.len()),
            first_sample: sampled.start,
            sample_integrals: own
                .integrals
                .iter()
                .map(|&name| (name, Vec::new()))
                .collect(),
            hits: Vec::new(),
            extremes: Vec::new(),
            megno: None,
            lyapunov: None,
        }
    }

    /// Adds the point `z` of `space` to its samples.
    pub fn sample(&mut self, space: Space, z: &[f64]) {
        self.samples.add(space, z);
        for ((_, values), i) in self
            .sample_integrals
            .iter_mut()
            .zip(space.integrals().skip(1))
        {
            values.push(z[i]);
        }
    }

    /// Keeps the first so many of those.
    pub fn keep_samples(&mut self, count: usize) {
        self.samples.keep(count);
        self.sample_integrals
            .iter_mut()
            .for_each(|own| own.1.truncate(count));
    }

    /// Takes its work and its integrals from the numbers `z` of a point in `space`.
    pub fn read_integrals(&mut self, space: Space, z: impl Fn(usize) -> f64) {
        self.work = self.work.map(|_| z(space.dimension()));
        for ((_, sum), i) in self.integrals.iter_mut().zip(space.integrals().skip(1)) {
            *sum = z(i);
        }
    }

    /// Moves its end to the point `z` of `space`.
    pub fn place(&mut self, space: Space, time: f64, z: &[f64]) {
        space.extract(z, self.state.blocks_mut());
        self.read_integrals(space, |i| z[i]);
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
                work,
                integrals,
            } = sample;
            let sample = Sample {
                time,
                state: State::of(&state),
                energy,
                energy_error,
                invariants,
                work,
                integrals,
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
            work: self.work,
            integrals: self.integrals,
            samples: *samples.downcast().expect("the ensemble's own type"),
            first_sample: self.first_sample,
            sample_integrals: self.sample_integrals,
            hits: self.hits.into_iter().map(hit).collect(),
            extremes: self.extremes,
            megno: self.megno,
            lyapunov: self.lyapunov,
        }
    }
}
