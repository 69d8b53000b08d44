//! Events and Poincaré sections.

use std::fmt;

use super::function::{Function, Points, Typed};
use super::watch::Watch;
use crate::arithmetic::Row;
use crate::driver::{Integrator, Run, Sample, until_error};
use crate::error::Error;
use crate::system::{Coordinates, Flat, FlatState, Hamiltonian, State};

type Action<'a, C> = dyn Fn(f64, &mut State<C>) + Send + Sync + 'a;

/// A condition that a run watches for: a change of sign of a function of time and state.
///
/// The sign must change by more than rounding, so a zero that is only touched is no hit. A zero within rounding of the
/// end of a search is a hit of that search, and one at the start is not.
///
/// The function is sampled in each step, and more closely wherever it comes near zero or is not smooth. So a distance
/// less a radius finds a target of any size. A function that is constant away from its target gives no such sign, and
/// is sampled a thousand times while p, q or t changes by its own size. A target between those samples needs the distance.
#[must_use]
pub struct Event<'a, C> {
    pub(super) function: Box<dyn Function<C> + 'a>,
    /// For an angle, the value that it is to pass.
    pub(crate) angle: Option<f64>,
    /// The one direction that counts, if not both.
    pub(crate) rising: Option<bool>,
    pub(crate) terminal: bool,
    action: Option<Box<Action<'a, C>>>,
}

impl<'a, C> Event<'a, C> {
    /// The times at which `function(t, state)` crosses zero, in either direction.
    pub fn new(function: impl Fn(f64, &State<C>) -> f64 + Send + Sync + 'a) -> Self {
        Event {
            function: Box::new(function),
            angle: None,
            rising: None,
            terminal: false,
            action: None,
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

    /// Lets `action(t, state)` change the state at each hit, as [`Integrator::set_state`] does. The [`Hit`] has
    /// the state before that, and the run the state after it.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// let ball = hamiltonian!(|p: f64, q: f64| 0.5 * p * p + 2.0 * q);
    /// let mut run = Integrator::adaptive(ball, State { p: 0.0, q: 1.0 })?;
    /// let floor = Event::new(|_, state: &State<f64>| state.q).falling().then(|_, state| state.p *= -0.5);
    /// let bounces = run.section(&floor, 2.6)?;
    /// assert_eq!(bounces.len(), 3);
    /// assert!((bounces[2].time - 2.5).abs() < 1e-14);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// Bounces that pile up, as those of this ball do at t = 3, end the search with an error.
    pub fn then(self, action: impl Fn(f64, &mut State<C>) + Send + Sync + 'a) -> Self {
        Event {
            action: Some(Box::new(action)),
            ..self
        }
    }
}

impl<'a, C: Coordinates> Event<'a, C> {
    /// The same for states whose type is forgotten.
    pub(crate) fn flat(self) -> Event<'a, Flat> {
        let action = self.action.map(|action| -> Box<Action<'a, Flat>> {
            Box::new(move |t, flat: &mut FlatState| {
                let mut state = State::of(flat);
                action(t, &mut state);
                *flat = state.flat();
            })
        });
        Event {
            function: Box::new(Typed(self.function)),
            angle: self.angle,
            rising: self.rising,
            terminal: self.terminal,
            action,
        }
    }

    pub(crate) fn acts(&self) -> bool {
        self.action.is_some()
    }

    /// Does to `state` what the event does at a hit.
    pub(crate) fn act(&self, t: f64, state: &mut State<C>) {
        self.action.iter().for_each(|action| action(t, state));
    }

    /// An angle is watched through the sine of its distance from the value, which has no jump. The
    /// cosine tells its true zero from the one opposite.
    #[inline(always)]
    fn watched(&self, value: f64) -> f64 {
        self.angle.map_or(value, |angle| (value - angle).sin())
    }

    /// The number whose sign is watched.
    #[inline(always)]
    pub(crate) fn at(&self, t: f64, state: &State<C>) -> f64 {
        self.watched(self.function.at(t, state))
    }

    /// The same at many points. `state` is scratch.
    pub(crate) fn at_points(&self, points: Points<'_>, state: &mut State<C>, values: &mut [Row]) {
        self.function.at_points(points, state, values);
        for row in values.iter_mut().filter(|_| self.angle.is_some()) {
            row.0 = row.0.map(|value| self.watched(value));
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

impl<H: Hamiltonian, S> Integrator<H, S> {
    /// Runs towards `end`, and yields each hit of `events` in the order met.
    ///
    /// The run stands at each hit as it is yielded. The search can be left there, and a later one from that time
    /// goes on with no hit lost or repeated, also in a clone or from a checkpoint. It ends at `end`, at the hit of a terminal event, or at an
    /// error, which comes after any hits in the part of its step that can be taken. Watching does not
    /// change the trajectory, unless an event [acts](Event::then).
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
        self.note_columns();
        let mut watch = self.run.watch(events, &self.state, end);
        watch.take_up(&self.run.engine, &mut self.run.bookmark);
        let mut search = EventSearch {
            run: &mut self.run,
            state: &mut self.state,
            watch,
            is_stopped: false,
        };
        until_error(move || search.next_hit().transpose())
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

impl Run {
    /// A new search from where the run stands.
    pub fn watch<'a, C: Coordinates>(
        &mut self,
        events: &'a [Event<'a, C>],
        state: &State<C>,
        end: f64,
    ) -> Watch<'a, C> {
        self.engine.show();
        let is_given = self.start.0 == self.time();
        Watch::new(events, state.clone(), &self.engine, end, is_given)
    }

    /// The next hit that is due where the run stands, after which its event acts. It keeps the run's `own` state up to date.
    pub fn report<C: Coordinates>(
        &mut self,
        watch: &mut Watch<'_, C>,
        own: &mut State<C>,
    ) -> Result<Option<Hit<C>>, Error> {
        let Some((event, rising)) = watch.next_due(&self.engine)? else {
            return Ok(None);
        };
        self.engine.extract(own.blocks_mut());
        let sample = self.finite_sample(own)?;
        if watch.events()[event].acts() {
            watch.before_action(&self.engine);
            let mut state = sample.state.clone();
            watch.events()[event].act(sample.time, &mut state);
            self.set_state(state.point(), own.blocks_mut())?;
        }
        Ok(Some(Hit {
            event,
            rising,
            sample,
        }))
    }
}

/// A search that has a run in hand, and leaves its bookmark there.
struct EventSearch<'a, C: Coordinates> {
    run: &'a mut Run,
    state: &'a mut State<C>,
    watch: Watch<'a, C>,
    /// Whether a terminal event has had a hit. Those that coincide with it still come.
    is_stopped: bool,
}

impl<C: Coordinates> EventSearch<'_, C> {
    fn next_hit(&mut self) -> Result<Option<Hit<C>>, Error> {
        if !self.is_stopped {
            self.run
                .travel(self.state.blocks_mut(), |engine| self.watch.seek(engine))?;
        }
        let hit = self.run.report(&mut self.watch, self.state)?;
        self.is_stopped |=
            (hit.as_ref()).is_some_and(|hit| self.watch.events()[hit.event].terminal);
        Ok(hit)
    }
}

impl<C: Coordinates> Drop for EventSearch<'_, C> {
    fn drop(&mut self) {
        // It calls the user's functions, which may be what has panicked.
        if !std::thread::panicking() {
            self.watch.leave(&self.run.engine, &mut self.run.bookmark);
        }
    }
}
