//! Sums over the pairs of particles that are near each other.
//!
//! A kernel runs over a [`List`] of candidates, and discards those beyond the cutoff. It adds the others in the
//! order of their indices, so no result depends on when the list was made. Lists are therefore a mere cache: runs
//! neither save nor restore them.

mod cells;
mod list;
mod period;

use std::fmt;

use nalgebra::SVector;

use crate::arithmetic::Real;
use crate::error::Error;
pub use list::Lease;
use list::Shelf;
use period::Period;

/// The range of a force between particles in `D` dimensions, and the box that they are in.
///
/// Give a system a field of this type, and sum over its [`pairs`](Self::pairs). The sum then costs O(N).
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// hamiltonian! {
///     struct SoftDiscs { near: Cutoff<2> }
///
///     impl SoftDiscs {
///         fn energy(&self, p: &[Vector2<f64>], q: &[Vector2<f64>]) -> f64 {
///             let overlaps = self.near.pairs(q).map(|(_, _, d)| (1.0 - d.norm_squared()).powi(3));
///             p.iter().map(|p| 0.5 * p.norm_squared()).sum::<f64>() + overlaps.sum::<f64>()
///         }
///     }
/// }
///
/// let discs = SoftDiscs { near: Cutoff::periodic(1.0, [10.0, 10.0])? };
/// // These two are 0.5 apart, through the wall.
/// let q = [Vector2::new(0.25, 3.0), Vector2::new(9.75, 3.0)];
/// assert_eq!(discs.energy(&[Vector2::zeros(); 2], &q), 0.75_f64.powi(3));
/// # Ok::<(), Error>(())
/// ```
pub struct Cutoff<const D: usize> {
    radius: f64,
    periods: [Period; D],
    shelf: Shelf,
}

impl<const D: usize> Cutoff<D> {
    /// The pairs closer than `radius`, in open space.
    ///
    /// # Errors
    /// If the radius is not positive and finite.
    pub fn open(radius: f64) -> Result<Self, Error> {
        Self::periodic(radius, [f64::INFINITY; D])
    }

    /// The same in a periodic box with these `sides`. An infinite side leaves its direction open, as for a slab.
    ///
    /// Positions need not lie in the box, and a run does not move them back into it.
    ///
    /// # Errors
    /// If the radius or a side is not positive, or the radius is more than half a side. A particle could then be
    /// near two images of another.
    pub fn periodic(radius: f64, sides: [f64; D]) -> Result<Self, Error> {
        const { assert!(1 <= D && D <= 3, "a `Cutoff` has 1, 2 or 3 dimensions") };
        if !(radius > 0.0 && (radius * radius).is_normal()) {
            let remedy = "give a positive radius whose square is finite and not zero";
            return Err(Error::argument("the cutoff", radius, remedy));
        }
        if !sides.iter().all(|&side| side > 0.0) {
            let remedy = "give positive sides, or `f64::INFINITY` for an open direction";
            return Err(Error::argument("the box", sides, remedy));
        }
        let half = 0.5 * sides.into_iter().fold(f64::INFINITY, f64::min);
        if radius > half {
            let remedy = format!(
                "a particle would meet two images of another in the box {sides:?}; give a cutoff of at most {half:?}, or a larger box"
            );
            return Err(Error::argument("the cutoff", radius, &remedy));
        }
        Ok(Cutoff {
            radius,
            periods: sides.map(Period::new),
            shelf: Shelf::default(),
        })
    }

    /// The distance below which a pair counts.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// Each pair closer than the radius once, as `(i, j, d)`. Here `i < j`, and `d` leads from `q[i]` to the
    /// nearest image of `q[j]`. A position that is not finite is near no other.
    pub fn pairs<'a>(
        &'a self,
        q: &'a [SVector<f64, D>],
    ) -> impl Iterator<Item = (usize, usize, SVector<f64, D>)> + 'a {
        let lease = self.__list::<f64>(bytemuck::cast_slice(q), 0, q.len() as i64);
        let (mut j, mut k) = (0, 0);
        let candidates = std::iter::from_fn(move || {
            let list = lease.view();
            while j < q.len() as i64 && k == list.count(j) {
                (j, k) = (j + 1, 0);
            }
            k += 1;
            (j < q.len() as i64).then(|| (list.partner(list.start(j) + k - 1) as usize, j as usize))
        });
        let separation = move |(i, j): (usize, usize)| {
            let d = SVector::<f64, D>::from_fn(|axis, _| {
                self.periods[axis].reduce(q[j][axis] - q[i][axis])
            });
            (i, j, d)
        };
        (candidates.fuse().map(separation))
            .filter(|(_, _, d)| d.norm_squared() < self.radius * self.radius)
    }

    /// A list for the `count` particles from `q[start]` on.
    #[doc(hidden)]
    #[inline(never)]
    pub fn __list<T: Real>(&self, q: &[T], start: i64, count: i64) -> Lease<'_> {
        let q: &[[T; D]] = q.get(start as usize..).unwrap_or_default().as_chunks().0;
        let q = &q[..q.len().min(count.max(0) as usize)];
        self.shelf.lend(self.radius, self.periods, q, start)
    }

    /// The side along an axis, or zero if it is open.
    #[doc(hidden)]
    pub fn __side(&self, axis: usize) -> f64 {
        self.periods.get(axis).map_or(0.0, |period| period.side)
    }
}

impl<const D: usize> Clone for Cutoff<D> {
    fn clone(&self) -> Self {
        Cutoff {
            shelf: Shelf::default(),
            ..*self
        }
    }
}

impl<const D: usize> PartialEq for Cutoff<D> {
    fn eq(&self, other: &Self) -> bool {
        (self.radius, self.periods) == (other.radius, other.periods)
    }
}

impl<const D: usize> fmt::Debug for Cutoff<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cutoff")
            .field("radius", &self.radius)
            .field("sides", &self.periods.map(|period| period.length()))
            .finish()
    }
}
