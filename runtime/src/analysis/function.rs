//! A user's function of time and state, at one point or at many.

use super::profile::GAPS;
use crate::arithmetic::{ROW, Row, lanes_of};
use crate::system::{Coordinates, Flat, FlatState, State};

/// The points that are shown at once.
pub const POINTS: usize = GAPS + 1;

/// Those points for each of eight members.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub times: &'a [Row; POINTS],
    /// The user's p and q, with all the points of one component together.
    pub z: &'a [[Row; POINTS]],
    /// The lanes that have a member with finite points, as bits. The function is not shown the others.
    pub lanes: u64,
}

pub trait Function<C>: Send + Sync {
    fn at(&self, t: f64, state: &State<C>) -> f64;

    /// The same for a state whose type is forgotten. It copies only what the function reads.
    fn at_flat(&self, t: f64, state: &FlatState) -> f64
    where
        C: Coordinates,
    {
        State::shown(state, |state| self.at(t, state))
    }

    /// One row of `values` for each point. This loop is compiled with the function inside it, and so a short
    /// function runs in vector lanes too.
    fn at_points(&self, points: Points<'_>, state: &mut State<C>, values: &mut [Row])
    where
        C: Coordinates;
}

impl<C, F: Fn(f64, &State<C>) -> f64 + Send + Sync> Function<C> for F {
    fn at(&self, t: f64, state: &State<C>) -> f64 {
        self(t, state)
    }

    fn at_points(&self, points: Points<'_>, state: &mut State<C>, values: &mut [Row])
    where
        C: Coordinates,
    {
        let z = &points.z[..State::<C>::NAMES.len() * state.q.as_flat().len()];
        for (k, values) in values.iter_mut().enumerate().take(POINTS) {
            if points.lanes == (1 << ROW) - 1 {
                let mut all = Row::default();
                for lane in 0..ROW {
                    state.fill(|i| z[i][k].0[lane]);
                    all.0[lane] = self(points.times[k].0[lane], state);
                }
                *values = all;
            } else {
                for lane in lanes_of(points.lanes) {
                    state.fill(|i| z[i][k].0[lane]);
                    values.0[lane] = self(points.times[k].0[lane], state);
                }
            }
        }
    }
}

/// A function of the user's type of state, for code that has forgotten that type.
pub struct Typed<'a, C>(pub Box<dyn Function<C> + 'a>);

impl<C: Coordinates> Function<Flat> for Typed<'_, C> {
    fn at(&self, t: f64, state: &FlatState) -> f64 {
        self.0.at_flat(t, state)
    }

    fn at_points(&self, points: Points<'_>, state: &mut FlatState, values: &mut [Row]) {
        State::shown(state, |state| self.0.at_points(points, state, values));
    }
}
