//! A few points of a member's orbit, at which a journal reads the user's functions.
//!
//! They are the outermost that are seen, where a changed limit shows first, and some that are spread over all steps.

use super::member::Job;
use crate::system::{Coordinates, FlatState};

/// A time and a state.
pub type Point = (f64, FlatState);

/// The spread points of most members, and of those whose number is a cube. Those stand for what is rare along an orbit.
const SPREAD: (usize, usize) = (4, 2048);
/// The measures whose least and greatest values are kept: |q|, |p| and the first numbers of the state.
const MEASURES: usize = 8;
/// A large system has fewer points of each kind, so that they hold about this many numbers.
const NUMBERS: usize = 1 << 14;

pub struct Trail {
    /// The steps after which it wants to see the member again.
    pub due: u64,
    /// The points at every `stride` steps, of which there are fewer than `room`.
    spread: Vec<Point>,
    stride: u64,
    room: usize,
    /// For each measure, the points at which it and its negative were greatest, with that value.
    outermost: Vec<[(f64, Point); 2]>,
}

impl Trail {
    pub fn new(job: &Job, time: f64) -> Self {
        let length = job.start.p.as_flat().len() + job.start.q.as_flat().len();
        let is_cube = ((job.number as f64).cbrt().round() as u64).pow(3) == job.number;
        let (wanted, fitting) = (if is_cube { SPREAD.1 } else { SPREAD.0 }, NUMBERS / length);
        let unseen = [(); 2].map(|()| (f64::NEG_INFINITY, (time, job.start.clone())));
        Trail {
            due: 1,
            spread: Vec::new(),
            stride: 1,
            room: 2 * (wanted.min(fitting) / 2).max(1),
            outermost: vec![unseen; (fitting / 2).clamp(1, MEASURES.min(2 + length))],
        }
    }

    /// Takes in the point after this many `steps`.
    pub fn see(&mut self, steps: u64, time: f64, state: &FlatState) {
        let (p, q) = (state.p.as_flat(), state.q.as_flat());
        let squares = [q, p].map(|block| block.iter().map(|x| x * x).sum::<f64>());
        for (ends, &measure) in (self.outermost.iter_mut()).zip(squares.iter().chain(q).chain(p)) {
            for ((greatest, point), value) in ends.iter_mut().zip([measure, -measure]) {
                if value > *greatest {
                    (*greatest, point.0) = (value, time);
                    point.1.p.as_flat_mut().copy_from_slice(p);
                    point.1.q.as_flat_mut().copy_from_slice(q);
                }
            }
        }
        if steps >= self.due {
            self.spread.push((time, state.clone()));
            if self.spread.len() == self.room {
                self.spread = self.spread.drain(..).skip(1).step_by(2).collect();
                self.stride *= 2;
            }
            self.due = steps + self.stride;
        }
    }

    /// Each point once.
    pub fn into_points(self) -> Vec<Point> {
        let mut points = self.spread;
        points.extend(self.outermost.into_iter().flatten().map(|(_, point)| point));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points.dedup();
        points
    }
}
