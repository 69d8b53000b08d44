//! The space that a method steps: its length, its blocks, its clock, and the map to the user's state.

use std::ops::Range;

use super::{Blocks, Structure};

/// The layout of a point z: a block of momenta, and then a block of positions.
///
/// With a clock, the momenta end in pₜ and the positions in the time since the start. A Poisson system has no momenta, and
/// all its coordinates count as positions.
///
/// A run that has a force, a heat bath or integrals carries their sums after those blocks, and the work comes first.
///
/// A gradient is laid out as kernels give it: the rates of the positions, ∂H/∂p, and then minus those of the momenta, ∂H/∂q.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    width: usize,
    // Counts, not flags. A copy would read those as one word with their padding, which stalls the processor and hides a
    // constant length from the compiler.
    clocks: usize,
    filled_blocks: usize,
    integrals: usize,
}

impl Space {
    /// The number of blocks, of which the first may be empty.
    pub const BLOCKS: usize = 2;

    /// The canonical space whose blocks have `width` numbers each, a clock's included.
    #[inline(always)]
    pub const fn new(width: usize, clocked: bool) -> Space {
        Space {
            width,
            clocks: clocked as usize,
            filled_blocks: 2,
            integrals: 0,
        }
    }

    /// That of a Poisson system with this many coordinates.
    #[inline(always)]
    pub const fn poisson(width: usize) -> Space {
        Space {
            width,
            clocks: 0,
            filled_blocks: 1,
            integrals: 0,
        }
    }

    /// That of a system with this `structure`.
    #[inline(always)]
    pub const fn of(structure: Structure, width: usize) -> Space {
        match structure.poisson {
            true => Space::poisson(width),
            false => Space::new(width, structure.clocked),
        }
    }

    /// The same with so many integrals.
    pub const fn with_integrals(self, integrals: usize) -> Space {
        Space { integrals, ..self }
    }

    /// The same with one more number in each block, and with a clock if it is to be `clocked`.
    #[inline(always)]
    pub fn widened(self, clocked: bool) -> Space {
        Space {
            width: self.width + 1,
            clocks: clocked.into(),
            ..self
        }
    }

    /// The indices of all but the first so many numbers of each block.
    pub fn beyond(self, first: usize) -> impl Iterator<Item = usize> {
        self.blocks()
            .into_iter()
            .flat_map(move |block| block.skip(first))
            .chain(self.integrals())
    }

    /// The positions in a point.
    #[inline(always)]
    pub fn width(self) -> usize {
        self.width
    }

    /// The momenta in a point.
    #[inline(always)]
    pub fn momenta(self) -> usize {
        (self.filled_blocks - 1) * self.width
    }

    /// The blocks that are not empty.
    #[inline(always)]
    pub const fn filled_blocks(self) -> usize {
        self.filled_blocks
    }

    /// Whether no coordinate may be held against the size of another. A Poisson system has no momenta by which to tell a small one
    /// from one in other units. But a long one is a lattice, where the front of a wave would have to be resolved down to underflow.
    #[inline(always)]
    pub fn has_mixed_units(self) -> bool {
        self.filled_blocks == 1 && self.width <= 16
    }

    /// The numbers in both blocks.
    #[inline(always)]
    pub fn dimension(self) -> usize {
        self.momenta() + self.width
    }

    /// The numbers in a point.
    #[inline(always)]
    pub fn length(self) -> usize {
        self.dimension() + self.integrals
    }

    /// The indices of the integrals.
    #[inline(always)]
    pub fn integrals(self) -> Range<usize> {
        self.dimension()..self.length()
    }

    /// The work in a point, or 0 if it carries none.
    #[inline(always)]
    pub fn work(self, z: &[f64]) -> f64 {
        *z[self.integrals()].first().unwrap_or(&0.0)
    }

    /// The indices of the momenta, and of the positions.
    #[inline(always)]
    pub fn blocks(self) -> [Range<usize>; Self::BLOCKS] {
        [0..self.momenta(), self.momenta()..self.dimension()]
    }

    /// The index of the time coordinate, if there is one.
    #[inline(always)]
    pub fn clock(self) -> Option<usize> {
        (self.clocks > 0).then(|| self.dimension() - 1)
    }

    /// The momenta and the positions.
    #[inline(always)]
    pub fn split<T>(self, z: &[T]) -> (&[T], &[T]) {
        z[..self.dimension()].split_at(self.momenta())
    }

    /// The same, to be changed.
    #[inline(always)]
    pub fn split_mut<T>(self, z: &mut [T]) -> (&mut [T], &mut [T]) {
        z[..self.dimension()].split_at_mut(self.momenta())
    }

    /// The same for a measure that takes them in pairs. A coordinate without a momentum stands in for that.
    #[inline(always)]
    pub fn pairs<T>(self, z: &[T]) -> (&[T], &[T]) {
        (&z[..self.width], &z[self.momenta()..self.dimension()])
    }

    /// The two parts of a gradient.
    #[inline(always)]
    pub fn split_gradient<T>(self, gradient: &[T]) -> (&[T], &[T]) {
        gradient[..self.dimension()].split_at(self.width)
    }

    /// The same, to be changed.
    #[inline(always)]
    pub fn split_gradient_mut<T>(self, gradient: &mut [T]) -> (&mut [T], &mut [T]) {
        gradient[..self.dimension()].split_at_mut(self.width)
    }

    /// Puts the parts of a gradient in the order of the flow, with their signs as they are.
    pub fn swap_blocks<T>(self, gradient: &mut [T]) {
        gradient[..self.dimension()].rotate_left(self.width);
    }

    /// Turns a gradient into the flow that it gives.
    pub fn turn(self, vector: &mut [f64]) {
        let (p, q) = self.split_mut(vector);
        p.iter_mut().zip(q).for_each(|(p, q)| (*p, *q) = (-*q, *p));
    }

    /// The user's p and q.
    #[inline(always)]
    pub fn physical<T>(self, z: &[T]) -> (&[T], &[T]) {
        let ((p, q), clock) = (self.split(z), self.clocks);
        (&p[..p.len() - clock], &q[..q.len() - clock])
    }

    /// The index in a point of number `k` in the user's p and q.
    #[inline(always)]
    pub fn index(self, k: usize) -> usize {
        k + usize::from(self.clocks > 0 && k + 1 >= self.width)
    }

    /// Writes the user's p and q to `z`. A clock keeps its time, and gets pₜ = −`energy`. The work starts afresh.
    #[inline]
    pub fn embed(self, (p, q): (&[f64], &[f64]), energy: f64, z: &mut [f64]) {
        z[..p.len()].copy_from_slice(p);
        z[self.momenta()..][..q.len()].copy_from_slice(q);
        if self.clocks > 0 {
            z[self.width - 1] = -energy;
        }
        if self.integrals > 0 {
            z[self.dimension()] = 0.0;
        }
    }

    /// Writes the user's part of `z` to p and q.
    #[inline(always)]
    pub fn extract(self, z: &[f64], (p, q): Blocks<'_>) {
        p.copy_from_slice(&z[..p.len()]);
        q.copy_from_slice(&z[self.momenta()..][..q.len()]);
    }
}
