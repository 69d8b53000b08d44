//! Where a step keeps its vectors: in registers for small systems, on the heap for the rest.

use std::borrow::BorrowMut;

/// The storage of a phase-space vector, p followed by q.
pub trait Shape: 'static {
    /// Whether kernels are short enough to inline into every scheme.
    const SMALL: bool;
    /// A vector of 2n numbers.
    type Vector<T: Copy + Send + Sync + 'static>: BorrowMut<[T]> + Clone + Send + Sync + 'static;

    /// A vector for `n` degrees of freedom, full of `value`.
    fn filled<T: Copy + Send + Sync + 'static>(n: usize, value: T) -> Self::Vector<T>;
}

/// A loop-free system of `LENGTH` = 2n ≤ 16 numbers and a few hundred operations at most.
pub struct Small<const LENGTH: usize>;

impl<const LENGTH: usize> Shape for Small<LENGTH> {
    const SMALL: bool = true;
    type Vector<T: Copy + Send + Sync + 'static> = [T; LENGTH];

    #[inline(always)]
    fn filled<T: Copy + Send + Sync + 'static>(_: usize, value: T) -> [T; LENGTH] {
        [value; LENGTH]
    }
}

/// Any other system.
pub struct Large;

impl Shape for Large {
    const SMALL: bool = false;
    type Vector<T: Copy + Send + Sync + 'static> = Vec<T>;

    fn filled<T: Copy + Send + Sync + 'static>(n: usize, value: T) -> Vec<T> {
        vec![value; 2 * n]
    }
}
