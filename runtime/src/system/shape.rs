//! Where a step keeps its vectors: in registers for small systems, on the heap for the rest.

use super::space::Space;
use crate::arithmetic::Number;

/// The storage of a phase-space vector, p followed by q.
pub trait Shape: Clone + Send + Sync + 'static {
    /// Whether kernels are short enough to inline into every scheme.
    const SMALL: bool;
    /// The numbers of a point.
    type Vector<T: Copy + Send + Sync + 'static>: AsRef<[T]>
        + AsMut<[T]>
        + Clone
        + Send
        + Sync
        + 'static;

    /// A point of `space`, full of `value`.
    fn filled<T: Copy + Send + Sync + 'static>(space: Space, value: T) -> Self::Vector<T>;

    /// Moves a vector into a local variable, where a small one can live in registers. Assign it
    /// back afterwards, or [`release`](Shape::release) it if its content is of no more use.
    fn take<T: Copy + Send + Sync + 'static>(home: &mut Self::Vector<T>) -> Self::Vector<T>;

    /// Gives back the storage of a taken vector, without its content.
    fn release<T: Copy + Send + Sync + 'static>(
        home: &mut Self::Vector<T>,
        vector: Self::Vector<T>,
    );

    /// Calls `body` with copies of the blocks of an input and of an output, each joined in one vector,
    /// and copies the output back. The blocks themselves can then stay in registers. An empty block
    /// counts as zeros.
    #[inline(always)]
    fn joined<T: Number>(
        space: Space,
        [p, q]: [&[T]; 2],
        [dp, dq]: [&mut [T]; 2],
        body: impl FnOnce(&[T], &mut [T]),
    ) {
        let (mut input, n) = (Self::filled(space, T::from(0.0)), space.width());
        let mut output = input.clone();
        input.as_mut()[..p.len()].copy_from_slice(p);
        input.as_mut()[space.momenta()..][..q.len()].copy_from_slice(q);
        output.as_mut()[..dp.len()].copy_from_slice(dp);
        output.as_mut()[n..][..dq.len()].copy_from_slice(dq);
        body(input.as_ref(), output.as_mut());
        dp.copy_from_slice(&output.as_ref()[..dp.len()]);
        dq.copy_from_slice(&output.as_ref()[n..][..dq.len()]);
    }
}

/// A system of `LENGTH` ≤ 64 numbers, whose gradient's code has a few hundred operations at most.
#[derive(Clone)]
pub struct Small<const LENGTH: usize>;

impl<const LENGTH: usize> Shape for Small<LENGTH> {
    const SMALL: bool = true;
    type Vector<T: Copy + Send + Sync + 'static> = [T; LENGTH];

    #[inline(always)]
    fn filled<T: Copy + Send + Sync + 'static>(_: Space, value: T) -> [T; LENGTH] {
        [value; LENGTH]
    }

    #[inline(always)]
    fn take<T: Copy + Send + Sync + 'static>(home: &mut [T; LENGTH]) -> [T; LENGTH] {
        *home
    }

    #[inline(always)]
    fn release<T: Copy + Send + Sync + 'static>(_: &mut [T; LENGTH], _: [T; LENGTH]) {}
}

/// Any other system.
#[derive(Clone)]
pub struct Large;

impl Shape for Large {
    const SMALL: bool = false;
    type Vector<T: Copy + Send + Sync + 'static> = Vec<T>;

    fn filled<T: Copy + Send + Sync + 'static>(space: Space, value: T) -> Vec<T> {
        vec![value; space.length()]
    }

    #[inline(always)]
    fn take<T: Copy + Send + Sync + 'static>(home: &mut Vec<T>) -> Vec<T> {
        std::mem::take(home)
    }

    #[inline(always)]
    fn release<T: Copy + Send + Sync + 'static>(home: &mut Vec<T>, vector: Vec<T>) {
        *home = vector;
    }
}

/// The phase-space vector of a shape.
pub(crate) type Vector<S, T> = <S as Shape>::Vector<T>;
