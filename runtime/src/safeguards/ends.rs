//! The two ends of a step, which are copied out of the stepper only when a guard needs them.

use super::motion::SCRATCH_VECTORS;
use super::pole::{LONGEST_SEARCHED, SEARCH_VECTORS};
use crate::arithmetic::Number;
use crate::system::{Interval, System};

/// Up to this length of z, all room is made in advance. Larger systems may never need it.
const LARGEST_PREPARED: usize = 1 << 15;

/// One end of a step.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    Before,
    After,
}

/// H at one end of the step from z by Δ, if its method can tell that with no copy of the point.
pub type Energy<'a, T> = Option<&'a dyn Fn(End, &[T], &[T]) -> f64>;

/// Room for one end, and for what is worked out there.
#[derive(Clone)]
pub(super) struct Room {
    point: Vec<f64>,
    scratch: Vec<f64>,
}

impl Room {
    /// Room for points of this `length`. Unless the method `has_energy`, every inspection copies one.
    pub fn new(length: usize, has_energy: bool) -> Room {
        let prepared = match length {
            ..=LARGEST_PREPARED => length,
            _ => 0,
        };
        let vectors = match length {
            ..=LONGEST_SEARCHED => SEARCH_VECTORS + 1,
            _ => SCRATCH_VECTORS,
        };
        Room {
            point: vec![0.0; if has_energy { prepared } else { length }],
            scratch: Vec::with_capacity(vectors * prepared),
        }
    }
}

/// A step of one orbit, in any number type.
trait Increment {
    /// Writes one of its ends to `out`.
    fn copy(&self, end: End, out: &mut [f64]);
    /// Whether it begins at `point`.
    fn begins_at(&self, point: &[f64]) -> bool;
    /// See [`Energy`].
    fn energy(&self, end: End) -> Option<f64>;
}

/// One lane of the step from `z` by `delta`.
pub(super) struct Lane<'a, T> {
    pub z: &'a [T],
    pub delta: &'a [T],
    pub lane: usize,
    pub energy: Energy<'a, T>,
}

impl<T: Number> Lane<'_, T> {
    #[inline(always)]
    fn after(&self) -> impl Iterator<Item = f64> {
        let pairs = self.z.iter().zip(self.delta);
        pairs.map(|(z, delta)| z.slot(self.lane, 0) + delta.slot(self.lane, 0))
    }
}

impl<T: Number> Increment for Lane<'_, T> {
    fn copy(&self, end: End, out: &mut [f64]) {
        let out = out.iter_mut();
        match end {
            End::Before => (out.zip(self.z)).for_each(|(out, z)| *out = z.slot(self.lane, 0)),
            End::After => out.zip(self.after()).for_each(|(out, z)| *out = z),
        }
    }

    fn begins_at(&self, point: &[f64]) -> bool {
        (self.z.iter().zip(point)).all(|(z, &x)| z.slot(self.lane, 0) == x)
    }

    fn energy(&self, end: End) -> Option<f64> {
        self.energy.map(|energy| energy(end, self.z, self.delta))
    }
}

/// What a guard may ask about the ends of a step.
pub(super) struct Ends<'a> {
    increment: &'a dyn Increment,
    /// The length of a point.
    length: usize,
    room: &'a mut Room,
    /// The end that is in the room.
    held: Option<End>,
}

impl<'a> Ends<'a> {
    /// The ends of the step in `lane`, if they are finite.
    #[inline(always)]
    pub fn of<T: Number>(lane: &'a Lane<T>, room: &'a mut Room) -> Option<Ends<'a>> {
        let (mut is_finite, held) = (true, lane.energy.is_none().then_some(End::After));
        if held.is_some() {
            for (out, x) in room.point.iter_mut().zip(lane.after()) {
                (*out, is_finite) = (x, is_finite & x.is_finite());
            }
        } else {
            lane.after().for_each(|x| is_finite &= x.is_finite());
        }
        is_finite.then_some(Ends {
            increment: lane,
            length: lane.z.len(),
            room,
            held,
        })
    }

    /// Whether the step begins at `point`.
    #[inline(always)]
    pub fn begin_at(&self, point: &[f64]) -> bool {
        self.increment.begins_at(point)
    }

    #[inline(always)]
    pub fn point(&mut self, end: End) -> &[f64] {
        if self.held.replace(end) != Some(end) {
            self.fetch(end);
        }
        &self.room.point
    }

    #[inline(never)]
    fn fetch(&mut self, end: End) {
        self.room.point.resize(self.length, 0.0);
        self.increment.copy(end, &mut self.room.point);
    }

    /// H at one end of the step `time`.
    #[inline(always)]
    pub fn energy(&mut self, system: &System, time: Interval, end: End) -> f64 {
        if self.held != Some(end)
            && let Some(energy) = self.increment.energy(end)
        {
            return energy;
        }
        let t = match end {
            End::Before => time.t,
            End::After => time.end(),
        };
        system.energy(t, self.point(end))
    }

    /// One end of the step, and so many `vectors` more.
    pub fn with_scratch(&mut self, end: End, vectors: usize) -> (&[f64], &mut [f64]) {
        self.point(end);
        self.room.scratch.resize(vectors * self.length, 0.0);
        (&self.room.point, &mut self.room.scratch)
    }

    /// The same with both ends.
    pub fn both_with_scratch(&mut self, vectors: usize) -> ([&[f64]; 2], &mut [f64]) {
        let increment = self.increment;
        let (after, scratch) = self.with_scratch(End::After, vectors + 1);
        let (before, scratch) = scratch.split_at_mut(after.len());
        increment.copy(End::Before, before);
        ([before, after], scratch)
    }
}
