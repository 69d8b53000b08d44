//! Events and Poincaré sections.

use std::collections::VecDeque;
use std::fmt;

use super::crossing::{Crossing, Node, Search, Watched};
use crate::driver::engine::{Engine, Position};
use crate::driver::{Integrator, Sample, until_error};
use crate::error::Error;
use crate::solvers::root::crosses;
use crate::system::{Coordinates, Hamiltonian, State};

type Function<'a, C> = dyn Fn(f64, &State<C>) -> f64 + Send + Sync + 'a;

/// A condition that a run watches for: a change of sign of a function of time and state.
///
/// A zero at the point from which the search starts does not count. A zero that is only touched may
/// be reported twice or not at all.
#[must_use]
pub struct Event<'a, C> {
    function: Box<Function<'a, C>>,
    /// For an angle, the value that it is to pass.
    angle: Option<f64>,
    /// The one direction that counts, if not both.
    rising: Option<bool>,
    terminal: bool,
}

impl<'a, C> Event<'a, C> {
    /// The times at which `function(t, state)` crosses zero, in either direction.
    pub fn new(function: impl Fn(f64, &State<C>) -> f64 + Send + Sync + 'a) -> Self {
        Event {
            function: Box::new(function),
            angle: None,
            rising: None,
            terminal: false,
        }
    }

    /// The times at which `angle(t, state)` passes `value` modulo 2π. The angle may wrap or grow
    /// without bound: there is one hit a turn, and none where it wraps.
    pub fn angle(angle: impl Fn(f64, &State<C>) -> f64 + Send + Sync + 'a, value: f64) -> Self {
        Event {
            angle: Some(value),
            ..Event::new(angle)
        }
    }

    /// Counts only the crossings at which the function grows with time.
    pub fn rising(self) -> Self {
        Event {
            rising: Some(true),
            ..self
        }
    }

    /// Counts only the crossings at which the function falls with time.
    pub fn falling(self) -> Self {
        Event {
            rising: Some(false),
            ..self
        }
    }

    /// Ends the search at the first hit, and leaves the run there.
    pub fn terminal(self) -> Self {
        Event {
            terminal: true,
            ..self
        }
    }
}

impl<C> fmt::Debug for Event<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("angle", &self.angle)
            .field("rising", &self.rising)
            .field("terminal", &self.terminal)
            .finish_non_exhaustive()
    }
}

/// One occurrence of an [`Event`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit<C> {
    /// The position of the event in the list that was given.
    pub event: usize,
    /// Whether its function was growing with time.
    pub rising: bool,
    /// The point of the orbit.
    pub sample: Sample<C>,
}

/// An event, with a state in the user's type to hand to its function.
struct Watcher<'a, C> {
    event: &'a Event<'a, C>,
    state: &'a mut State<C>,
}

impl<C: Coordinates> Watcher<'_, C> {
    fn call(&mut self, t: f64, z: &[f64]) -> f64 {
        self.state.set_flat(z);
        (self.event.function)(t, self.state)
    }
}

/// An angle is watched through the sine of its distance from the value, which has no jump. The
/// cosine tells its true zero from the one opposite.
impl<C: Coordinates> Watched for Watcher<'_, C> {
    fn value(&mut self, t: f64, z: &[f64]) -> f64 {
        let value = self.call(t, z);
        self.event
            .angle
            .map_or(value, |angle| (value - angle).sin())
    }

    fn counts(&self, rising: bool) -> bool {
        self.event.rising.is_none_or(|wanted| wanted == rising)
    }

    fn confirms(&mut self, t: f64, z: &[f64]) -> bool {
        self.event
            .angle
            .is_none_or(|angle| (self.call(t, z) - angle).cos() > 0.0)
    }
}

/// The search of a run for a list of events.
struct Watch<'a, C> {
    events: &'a [Event<'a, C>],
    state: State<C>,
    ends: [Node; 2],
    scratch: Position,
    /// The events at the run's present point that are still to be reported.
    due: VecDeque<(usize, Crossing)>,
}

impl<C: Coordinates> Watch<'_, C> {
    /// Moves the engine to the next hit, or to `end` if there is none.
    fn seek(&mut self, engine: &mut Engine, end: f64) -> Result<(), Error> {
        self.ends[1].follow(engine);
        while self.due.is_empty() && engine.here.time != end {
            let leg = engine.leg(end)?;
            self.ends.swap(0, 1);
            let [from, to] = &mut self.ends;
            to.follow(engine);
            (from.position.offset, to.position.offset) = (leg.from, leg.to);
            for (index, event) in self.events.iter().enumerate() {
                let mut watcher = Watcher {
                    event,
                    state: &mut self.state,
                };
                let found =
                    Search::new(engine, leg, &mut watcher, &mut self.scratch).first(from, to, 0)?;
                self.due.extend(found.map(|crossing| (index, crossing)));
            }

            let distance = |offset: &f64| (offset - leg.from).abs();
            let Some(first) = self
                .due
                .iter()
                .map(|(_, crossing)| crossing.offset)
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            else {
                continue;
            };
            if first != leg.to {
                engine.stop(leg, first)?;
            }
            // Later crossings are found again from here, except those that rounding has put behind.
            let close = 1e-9 * (leg.to - leg.from).abs();
            self.due.retain(|&(index, crossing)| {
                let value = Watcher {
                    event: &self.events[index],
                    state: &mut self.state,
                }
                .value(engine.here.time, &engine.here.z);
                crossing.offset == first
                    || ((crossing.offset - first).abs() <= close && crosses(crossing.before, value))
            });
        }
        Ok(())
    }
}

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// Runs towards `end`, and yields each hit of `events` in the order met.
    ///
    /// The run stands at each hit as it is yielded, so the search can be left and taken up again. It
    /// ends at `end`, at the hit of a terminal event, or at an error. Watching does not change the
    /// trajectory.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// # let oscillator = hamiltonian!(|p: f64, q: f64| 0.5 * (p * p + q * q));
    /// let mut run = Integrator::new(oscillator, Gauss::new(8), State { p: 0.0, q: 1.0 }, 0.1)?;
    /// let ground = Event::new(|_, state: &State<f64>| state.q).falling().terminal();
    /// for hit in run.events(&[ground], 10.0) {
    ///     println!("q = 0 at t = {}", hit?.sample.time);
    /// }
    /// assert!((run.time() - std::f64::consts::FRAC_PI_2).abs() < 1e-13);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn events<'a>(
        &'a mut self,
        events: &'a [Event<'a, H::Coordinates>],
        end: f64,
    ) -> impl Iterator<Item = Result<Hit<H::Coordinates>, Error>> {
        let here = self.engine.here.clone();
        let node = Node::new(&self.engine, here.clone());
        let mut watch = Watch {
            events,
            state: self.state().clone(),
            ends: [node.clone(), node],
            scratch: here,
            due: VecDeque::new(),
        };
        let mut stopped = false;
        until_error(move || {
            if watch.due.is_empty()
                && !stopped
                && let Err(error) = self.drive(|engine| watch.seek(engine, end))
            {
                return Some(Err(error));
            }
            let (event, Crossing { rising, .. }) = watch.due.pop_front()?;
            stopped |= events[event].terminal;
            Some(self.finite_sample().map(|sample| Hit {
                event,
                rising,
                sample,
            }))
        })
    }

    /// Runs to `end`, and returns the Poincaré section on `surface`: the point at each of its hits.
    ///
    /// # Errors
    /// If a step fails. [`events`](Self::events) gives the points up to there.
    pub fn section(
        &mut self,
        surface: &Event<'_, H::Coordinates>,
        end: f64,
    ) -> Result<Vec<Sample<H::Coordinates>>, Error> {
        self.events(std::slice::from_ref(surface), end)
            .map(|hit| Ok(hit?.sample))
            .collect()
    }
}
