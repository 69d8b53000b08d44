//! The space that a method steps: its length, its blocks, its clock, and the map to the user's state.

use std::ops::Range;

use super::{Coordinates, State};

/// The layout of a point z: a block of momenta, and then a block of positions.
///
/// With a clock, the momenta end in pₜ and the positions in the time since the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    width: usize,
    clocked: bool,
}

impl Space {
    /// The number of blocks.
    pub const BLOCKS: usize = 2;

    /// The space whose blocks have `width` numbers each, a clock's included.
    #[inline(always)]
    pub const fn new(width: usize, clocked: bool) -> Space {
        Space { width, clocked }
    }

    /// The numbers in one block.
    #[inline(always)]
    pub fn width(self) -> usize {
        self.width
    }

    /// The numbers in a point.
    #[inline(always)]
    pub fn length(self) -> usize {
        Self::BLOCKS * self.width
    }

    /// The indices of the momenta, and of the positions.
    #[inline(always)]
    pub fn blocks(self) -> [Range<usize>; Self::BLOCKS] {
        [0..self.width, self.width..self.length()]
    }

    /// The index of the time coordinate, if there is one.
    #[inline(always)]
    pub fn clock(self) -> Option<usize> {
        self.clocked.then(|| self.length() - 1)
    }

    /// The momenta and the positions.
    #[inline(always)]
    pub fn split<T>(self, z: &[T]) -> (&[T], &[T]) {
        z[..self.length()].split_at(self.width)
    }

    /// The same, to be changed.
    #[inline(always)]
    pub fn split_mut<T>(self, z: &mut [T]) -> (&mut [T], &mut [T]) {
        z[..self.length()].split_at_mut(self.width)
    }

    /// The user's p and q.
    #[inline(always)]
    pub fn physical<T>(self, z: &[T]) -> (&[T], &[T]) {
        let ((p, q), n) = (self.split(z), self.width - usize::from(self.clocked));
        (&p[..n], &q[..n])
    }

    /// Writes `state` to `z`. A clock keeps its time, and gets pₜ = −`energy`.
    #[inline]
    pub fn embed<C: Coordinates>(self, state: &State<C>, energy: f64, z: &mut [f64]) {
        let (p, q) = (state.p.as_flat(), state.q.as_flat());
        z[..p.len()].copy_from_slice(p);
        z[self.width..][..q.len()].copy_from_slice(q);
        if self.clocked {
            z[self.width - 1] = -energy;
        }
    }

    /// Writes the user's part of `z` to `state`.
    #[inline]
    pub fn extract<C: Coordinates>(self, z: &[f64], state: &mut State<C>) {
        let (p, q) = (state.p.as_flat_mut(), state.q.as_flat_mut());
        p.copy_from_slice(&z[..p.len()]);
        q.copy_from_slice(&z[self.width..][..q.len()]);
    }
}
