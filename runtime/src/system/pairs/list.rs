//! Verlet lists, and when they are out of date.
//!
//! A list has all pairs that were within the radius plus a *skin* when it was made. It has missed none as long as
//! no two particles together have moved by the skin, which is tested before every use.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::cells;
use super::period::Period;
use crate::arithmetic::{Real, Rows};

/// The skin, as a part of the radius. A thicker one lasts longer, and costs more in each step.
const SKIN: f64 = 0.12;
/// The lists that a shelf keeps for runs that share a system, as clones do.
const SHELVED: usize = 4;

/// For each particle, its partners of lower index, in ascending order.
#[derive(Default)]
pub struct List {
    /// Where each particle's partners begin, and how many there are.
    pub rows: Vec<[usize; 2]>,
    pub partners: Vec<u32>,
    /// The place of the particles in q.
    start: i64,
    /// Their positions when the list was made.
    origins: Vec<f64>,
    skin: f64,
    scratch: cells::Scratch,
}

impl List {
    /// The list of all pairs.
    fn complete(count: usize) -> List {
        List {
            rows: (0..count).map(|j| [0, j]).collect(),
            partners: (0..count as u32).collect(),
            ..List::default()
        }
    }

    /// The two longest ways from the origins to `q`, added up, in skins.
    fn wear<T: Real, const D: usize>(&self, q: &[[T; D]], start: i64) -> f64 {
        if (start, D * q.len()) != (self.start, self.origins.len()) {
            return f64::INFINITY;
        }
        let (mut longest, mut second) = (0.0, 0.0);
        for (position, origin) in q.iter().zip(self.origins.as_chunks::<D>().0) {
            let mut square = 0.0;
            for axis in 0..D {
                let [low, high] = position[axis].extent().unwrap_or([f64::NAN; 2]);
                let (down, up) = (origin[axis] - low, high - origin[axis]);
                square += if down > up { down * down } else { up * up };
            }
            if square.is_nan() {
                return f64::INFINITY;
            }
            if square > second {
                (longest, second) = (square.max(longest), square.min(longest));
            }
        }
        (longest.sqrt() + second.sqrt()) / self.skin
    }

    /// Makes the list anew, unless the lanes of `q` are too far apart for one list to serve them all.
    fn renew<T: Real, const D: usize>(
        &mut self,
        radius: f64,
        periods: [Period; D],
        q: &[[T; D]],
    ) -> Option<()> {
        self.origins.clear();
        let mut widest: f64 = 0.0;
        for position in q {
            let mut square = 0.0;
            for x in position {
                let [low, high] = x.extent()?;
                self.origins.push(0.5 * low + 0.5 * high);
                square += (high - low) * (high - low);
            }
            widest = widest.max(square);
        }
        self.skin = SKIN * radius + 2.0 * widest.sqrt();
        (self.skin < radius).then_some(())?;
        let (origins, lists) = (
            self.origins.as_chunks().0,
            (&mut self.rows, &mut self.partners),
        );
        cells::find_pairs(
            radius + self.skin,
            periods,
            origins,
            lists,
            &mut self.scratch,
        );
        Some(())
    }
}

/// The lists that are not in use, the most recent last.
#[derive(Default)]
pub struct Shelf(Mutex<Vec<List>>);

impl Shelf {
    fn lists(&self) -> MutexGuard<'_, Vec<List>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A list with all the pairs of `q` that are within `radius`, in any of their lanes.
    pub fn lend<T: Real, const D: usize>(
        &self,
        radius: f64,
        periods: [Period; D],
        q: &[[T; D]],
        start: i64,
    ) -> Lease<'_> {
        let (mut list, wear) = self.least_worn(&|list| list.wear(q, start));
        list.start = start;
        match wear < 1.0 || list.renew(radius, periods, q).is_some() {
            true => Lease(list, Some(self)),
            false => Lease(List::complete(q.len()), None),
        }
    }

    /// Takes a list that is still good, or else the one to renew. One that is far out of date is another run's.
    fn least_worn(&self, wear: &dyn Fn(&List) -> f64) -> (List, f64) {
        let mut lists = self.lists();
        let mut best = (0, f64::INFINITY);
        for (at, list) in lists.iter().enumerate().rev() {
            match wear(list) {
                wear if wear < 1.0 => return (lists.remove(at), wear),
                wear if wear < best.1.min(2.0) => best = (at, wear),
                _ => {}
            }
        }
        match best.1.is_finite() || lists.len() >= SHELVED {
            true => (lists.remove(best.0), best.1),
            false => (List::default(), best.1),
        }
    }
}

/// A list in use, and the shelf to which it goes back.
pub struct Lease<'a>(List, Option<&'a Shelf>);

impl Lease<'_> {
    /// The list as a kernel reads it.
    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View(&self.0.rows, &self.0.partners)
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        if let Some(shelf) = self.1 {
            shelf.lists().push(std::mem::take(&mut self.0));
        }
    }
}

/// The rows and the partners of a list. Outside them, it gives no partners, or any particle.
#[derive(Clone, Copy)]
pub struct View<'a>(pub &'a [[usize; 2]], pub &'a [u32]);

impl View<'_> {
    /// The place of the first partner of particle `j`.
    #[inline(always)]
    pub fn start(self, j: i64) -> i64 {
        self.0.get(j as usize).map_or(0, |row| row[0] as i64)
    }

    /// The number of its partners.
    #[inline(always)]
    pub fn count(self, j: i64) -> i64 {
        self.0.get(j as usize).map_or(0, |row| row[1] as i64)
    }

    /// The partner at a place.
    #[inline(always)]
    pub fn partner(self, place: i64) -> i64 {
        Rows::<_, 1>::new(self.1).map_or(0, |rows| rows.nearest(place)[0].into())
    }
}
