//! Where a step keeps its vectors: in registers for small systems, on the heap for the rest.

/// The storage of a phase-space vector, p followed by q.
pub trait Shape: Send + Sync + 'static {
    /// Whether kernels are short enough to inline into every scheme.
    const SMALL: bool;
    /// A vector of 2n numbers.
    type Vector<T: Copy + Send + Sync + 'static>: AsRef<[T]>
        + AsMut<[T]>
        + Clone
        + Send
        + Sync
        + 'static;

    /// A vector for `n` degrees of freedom, full of `value`.
    fn filled<T: Copy + Send + Sync + 'static>(n: usize, value: T) -> Self::Vector<T>;

    /// Moves a vector into a local variable, where a small one can live in registers. Assign it
    /// back afterwards, or [`release`](Shape::release) it if its content is of no more use.
    fn take<T: Copy + Send + Sync + 'static>(home: &mut Self::Vector<T>) -> Self::Vector<T>;

    /// Gives back the storage of a taken vector, without its content.
    fn release<T: Copy + Send + Sync + 'static>(
        home: &mut Self::Vector<T>,
        vector: Self::Vector<T>,
    );
}

/// A system of `LENGTH` = 2n ≤ 64 numbers, whose gradient's code has a few hundred operations at most.
pub struct Small<const LENGTH: usize>;

impl<const LENGTH: usize> Shape for Small<LENGTH> {
    const SMALL: bool = true;
    type Vector<T: Copy + Send + Sync + 'static> = [T; LENGTH];

    #[inline(always)]
    fn filled<T: Copy + Send + Sync + 'static>(_: usize, value: T) -> [T; LENGTH] {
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
pub struct Large;

impl Shape for Large {
    const SMALL: bool = false;
    type Vector<T: Copy + Send + Sync + 'static> = Vec<T>;

    fn filled<T: Copy + Send + Sync + 'static>(n: usize, value: T) -> Vec<T> {
        vec![value; 2 * n]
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
