//! The search for all pairs within a distance, in O(N).
//!
//! Space is cut into cells at least that wide, so a particle's partners are in the 3ᴰ cells around its own. The
//! cells are folded onto a grid of O(N), which an open box and a stray particle therefore cannot enlarge.

use super::period::Period;
use crate::arithmetic::{Isa, Lanes, Level, STRIP, Strip, Task, lanes_of};
use crate::system::model::outline;
use crate::threads;

/// The particles that are worth a thread.
const LEAST_PARTICLES: usize = 500;

/// Storage that one search leaves for the next.
#[derive(Default)]
pub struct Scratch {
    /// The cell of each particle, or `None` if its position is not finite.
    cells: Vec<Option<[usize; 3]>>,
    /// The particles by cell and then by index, and where each cell's begin.
    sorted: Vec<u32>,
    bounds: Vec<usize>,
    parts: Vec<Found>,
}

/// What one thread finds in a range of cells.
#[derive(Default)]
struct Found {
    /// Each particle, and how many of the `partners` are its own.
    counts: Vec<(u32, u32)>,
    partners: Vec<u32>,
    /// The particles around one cell in ascending order, and their coordinates.
    candidates: Vec<u32>,
    coordinates: [Vec<f64>; 3],
}

/// The cells along one axis.
#[derive(Clone, Copy)]
struct Axis {
    /// The cells in a unit of length.
    density: f64,
    /// Cells this many apart are one cell of the grid. In a periodic box, it divides their number.
    length: usize,
}

impl Axis {
    const FLAT: Axis = Axis {
        density: 0.0,
        length: 1,
    };

    fn cell(self, x: f64) -> usize {
        ((x * self.density).floor() as i64).rem_euclid(self.length as i64) as usize
    }

    /// A cell and those beside it, each once.
    fn around(self, cell: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.length.min(3)).map(move |k| (cell + self.length - 1 + k) % self.length)
    }
}

struct Grid([Axis; 3]);

impl Grid {
    fn new<const D: usize>(reach: f64, periods: [Period; D], q: &[[f64; D]]) -> Grid {
        let most = 2 * q.len() + 1;
        let mut axes = [Axis::FLAT; 3];
        for (k, period) in periods.into_iter().enumerate() {
            let coordinates = || {
                q.iter()
                    .map(|position| position[k])
                    .filter(|x| x.is_finite())
            };
            let span = match period.is_open() {
                true => {
                    coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
                        + reach
                }
                false => period.side,
            };
            axes[k].length = ((span / reach) as usize).clamp(1, most);
        }
        while axes.iter().map(|axis| axis.length as f64).product::<f64>() > most as f64 {
            if let Some(longest) = axes.iter_mut().max_by_key(|axis| axis.length) {
                longest.length -= longest.length.div_ceil(4);
            }
        }
        for (axis, period) in axes.iter_mut().zip(periods) {
            let length = axis.length as f64;
            axis.density = match period.is_open() {
                true => reach.recip(),
                false => (period.side / reach / length).floor() * length / period.side,
            };
        }
        Grid(axes)
    }

    fn length(&self) -> usize {
        self.0.iter().map(|axis| axis.length).product()
    }

    fn number(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.0[0].length * (y + self.0[1].length * z)
    }

    /// The numbers of a cell and of those around it.
    fn around(&self, cell: [usize; 3]) -> impl Iterator<Item = usize> {
        let [xs, ys, zs] = [0, 1, 2].map(|k| self.0[k].around(cell[k]));
        let planes = zs.flat_map(move |z| ys.clone().map(move |y| (y, z)));
        planes.flat_map(move |(y, z)| xs.clone().map(move |x| self.number([x, y, z])))
    }
}

/// Fills the rows and the partners of a [`List`](super::list::List) with the pairs within `reach`, and a few more.
pub fn find_pairs<const D: usize>(
    reach: f64,
    periods: [Period; D],
    q: &[[f64; D]],
    (rows, partners): (&mut Vec<[usize; 2]>, &mut Vec<u32>),
    scratch: &mut Scratch,
) {
    // Cells and distances are off by a few roundings of a coordinate. The bound is met only where those rival the
    // reach itself, and keeps a stray particle from making partners of all the others.
    let farthest = (q.as_flattened().iter()).fold(0.0, |far: f64, x| far.max(x.abs()));
    let reach = reach + (16.0 * f64::EPSILON * (reach + farthest)).min(0.5 * reach);
    let grid = Grid::new(reach, periods, q);
    scratch.sort(&grid, q);

    let parts = match q.len() / LEAST_PARTICLES {
        0 | 1 => 1,
        parts => parts.min(4 * threads::count()),
    };
    scratch.parts.resize_with(parts, Found::default);
    let search = PairSearch {
        reach,
        periods,
        q,
        grid: &grid,
        cells: &scratch.cells,
        sorted: &scratch.sorted,
        bounds: &scratch.bounds,
    };
    threads::for_each(scratch.parts.iter_mut().enumerate(), |(k, part)| {
        let cells = k * grid.length() / parts..(k + 1) * grid.length() / parts;
        Level::usable().dispatch(Job(&search, cells, part));
    });

    // In the order of the particles, as kernels will read them.
    rows.clear();
    rows.resize(q.len(), [0; 2]);
    for &(j, count) in scratch.parts.iter().flat_map(|part| &part.counts) {
        rows[j as usize][1] = count as usize;
    }
    let total = rows.iter_mut().fold(0, |start, row| {
        row[0] = start;
        start + row[1]
    });
    partners.resize(total, 0);
    for part in &scratch.parts {
        let mut rest = &part.partners[..];
        for &(j, _) in &part.counts {
            let [start, count] = rows[j as usize];
            partners[start..][..count].copy_from_slice(&rest[..count]);
            rest = &rest[count..];
        }
    }
}

impl Scratch {
    /// Sorts the particles into the cells, by counting.
    fn sort<const D: usize>(&mut self, grid: &Grid, q: &[[f64; D]]) {
        self.cells.clear();
        self.cells.extend(q.iter().map(|position| {
            let cell = |k: usize| position.get(k).map_or(0, |&x| grid.0[k].cell(x));
            (position.iter().all(|x| x.is_finite())).then(|| [0, 1, 2].map(cell))
        }));
        self.bounds.clear();
        self.bounds.resize(grid.length() + 1, 0);
        for &cell in self.cells.iter().flatten() {
            self.bounds[grid.number(cell)] += 1;
        }
        let total = self.bounds.iter_mut().fold(0, |before, bound| {
            *bound += before;
            *bound
        });
        self.sorted.resize(total, 0);
        for (i, cell) in self.cells.iter().enumerate().rev() {
            if let Some(cell) = *cell {
                let bound = &mut self.bounds[grid.number(cell)];
                *bound -= 1;
                self.sorted[*bound] = i as u32;
            }
        }
    }
}

/// The sorted particles.
struct PairSearch<'a, const D: usize> {
    reach: f64,
    periods: [Period; D],
    q: &'a [[f64; D]],
    grid: &'a Grid,
    cells: &'a [Option<[usize; 3]>],
    sorted: &'a [u32],
    bounds: &'a [usize],
}

struct Job<'a, const D: usize>(&'a PairSearch<'a, D>, std::ops::Range<usize>, &'a mut Found);

impl<const D: usize> Task for Job<'_, D> {
    type Output = ();

    fn run<I: Isa>(self) {
        let Job(search, cells, part) = self;
        part.counts.clear();
        part.partners.clear();
        for residents in cells.map(|cell| search.residents(cell)) {
            if let Some(&last) = residents.last() {
                search.list_candidates(last, part);
                outline!(Lanes<I>, search.scan::<Lanes<I>>(residents, part));
            }
        }
    }
}

impl<const D: usize> PairSearch<'_, D> {
    fn residents(&self, cell: usize) -> &[u32] {
        &self.sorted[self.bounds[cell]..self.bounds[cell + 1]]
    }

    /// Lists the particles before `last` that are around its cell.
    fn list_candidates(&self, last: u32, part: &mut Found) {
        part.candidates.clear();
        for cell in self
            .grid
            .around(self.cells[last as usize].unwrap_or_default())
        {
            let residents = self.residents(cell).iter();
            part.candidates.extend(residents.take_while(|&&i| i < last));
        }
        part.candidates.sort_unstable();
        for (axis, coordinates) in part.coordinates[..D].iter_mut().enumerate() {
            coordinates.clear();
            coordinates.extend(part.candidates.iter().map(|&i| self.q[i as usize][axis]));
            coordinates.resize(part.candidates.len().next_multiple_of(STRIP), 0.0);
        }
    }

    /// Finds the partners of a cell's `residents` among the candidates.
    #[inline(always)]
    fn scan<V: Strip>(&self, residents: &[u32], part: &mut Found) {
        for &j in residents {
            let (position, before) = (self.q[j as usize], part.partners.len());
            let earlier = part.candidates.partition_point(|&i| i < j);
            for first in (0..earlier).step_by(64) {
                let (length, mut near) = ((earlier - first).min(64), 0);
                for offset in (0..length).step_by(STRIP) {
                    let mut square = V::from(0.0);
                    for (axis, &x) in position.iter().enumerate() {
                        let others = V::load(&part.coordinates[axis][first + offset..]);
                        let d = self.periods[axis].reduce(V::from(x) - others);
                        square = d.mul_add(d, square);
                    }
                    near |= V::bits(square.lt(V::from(self.reach * self.reach))) << offset;
                }
                let near = lanes_of(near & u64::MAX >> (64 - length));
                part.partners
                    .extend(near.map(|lane| part.candidates[first + lane]));
            }
            part.counts.push((j, (part.partners.len() - before) as u32));
        }
    }
}
