//! The points of a table along one axis, and the cell that a number lies in.

use crate::arithmetic::{Plain, ROUNDER};
use crate::error::Error;

/// The most lanes of any number type.
const LANES: usize = 32;
/// Points count as even within this share of a cell. A spline that is read so far into the next cell is off by its fifth power.
const EVEN: f64 = 1e-6;
/// A number may lie beyond an end by this share of the larger end, as the time does when a last step is rounded.
const SLACK: f64 = 8.0 * f64::EPSILON;
/// The most buckets for each point of an uneven axis.
const BUCKETS: usize = 8;

pub struct Axis {
    points: Vec<f64>,
    range: [f64; 2],
    /// The same with its [`SLACK`].
    reach: [f64; 2],
    search: Lookup,
}

enum Lookup {
    /// With the number of cells in a unit.
    Even(f64),
    Uneven(Buckets),
}

/// Stretches of the axis whose numbers agree in the leading bits of (x − x₀) + `offset`. A large offset makes them even, and a small
/// one logarithmic.
struct Buckets {
    offset: f64,
    shift: u32,
    /// For each bucket, and one more, the first cell that reaches into it.
    cells: Vec<u32>,
}

impl Buckets {
    fn new(points: &[f64], offset: f64) -> Buckets {
        let spread = (points[points.len() - 1] - points[0] + offset).to_bits() - offset.to_bits();
        let shift = u64::BITS - (spread / (BUCKETS * points.len()) as u64).leading_zeros();
        let mut buckets = Buckets {
            offset,
            shift,
            cells: Vec::new(),
        };
        for (cell, end) in (0..).zip(&points[1..]) {
            buckets.cells.resize(buckets.of(end - points[0]) + 1, cell);
        }
        buckets.cells.push(points.len() as u32 - 2);
        buckets
    }

    #[inline(always)]
    fn of(&self, distance: f64) -> usize {
        (((distance + self.offset).to_bits() - self.offset.to_bits()) >> self.shift) as usize
    }

    #[inline(always)]
    fn cell(&self, points: &[f64], x: f64) -> usize {
        let bucket = self.of(x - points[0]);
        let (high, low) = (self.cells[bucket + 1] as usize, self.cells[bucket] as usize);
        match high - low {
            0 | 1 => (low + usize::from(points[low + 1] <= x)).min(high),
            _ => among(points, low, high, x),
        }
    }

    /// The most points in one bucket.
    fn crowd(&self) -> u32 {
        let counts = self.cells.windows(2).map(|pair| pair[1] - pair[0]);
        counts.max().unwrap_or(0)
    }
}

impl Axis {
    pub fn new(name: &str, points: &[f64]) -> Result<Axis, Error> {
        let cells = points.len().saturating_sub(1);
        if cells == 0 || u32::try_from(cells).is_err() {
            let remedy = format!("give `{name}` at least 2, and under 2³²");
            return Err(Error::argument(
                "the number of points in the table",
                points.len(),
                &remedy,
            ));
        }
        let refuse = |i: usize, reason: &str| {
            Err(Error::argument(
                "a point of the table",
                points[i],
                &format!("it is `{name}[{i}]`{reason}"),
            ))
        };
        if let Some(i) = points.iter().position(|x| !(4.0 * x).is_finite()) {
            return refuse(i, ": give finite points, below 4e307");
        }
        if let Some(i) = (1..=cells).find(|&i| points[i] <= points[i - 1]) {
            return refuse(
                i,
                &format!(
                    ", and follows {:?}: sort the points in increasing order, each once",
                    points[i - 1]
                ),
            );
        }
        let range = [points[0], points[cells]];
        let (length, density) = (range[1] - range[0], cells as f64 / (range[1] - range[0]));
        let is_even = |(i, x): (usize, &f64)| ((x - range[0]) * density - i as f64).abs() <= EVEN;
        let search = match points.iter().enumerate().all(is_even) {
            true => Lookup::Even(density),
            false => {
                let mut best = Buckets::new(points, length);
                for offset in (1..16).map(|k| length * 0.1_f64.powi(k)) {
                    if best.crowd() > 1 {
                        best = std::cmp::min_by_key(
                            best,
                            Buckets::new(points, offset),
                            Buckets::crowd,
                        );
                    }
                }
                Lookup::Uneven(best)
            }
        };
        let slack = |cell: usize| {
            let width = points[cell + 1] - points[cell];
            (SLACK * range[0].abs().max(range[1].abs())).min(EVEN * width)
        };
        Ok(Axis {
            reach: [range[0] - slack(0), range[1] + slack(cells - 1)],
            points: points.to_vec(),
            range,
            search,
        })
    }

    pub fn points(&self) -> usize {
        self.points.len()
    }

    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    /// The width of the cell of `x`.
    pub fn width(&self, x: f64) -> f64 {
        let cell = self.cells(x).0[0] as usize;
        self.points[cell + 1] - self.points[cell]
    }

    /// The cell of each lane, and where `x` is within reach at all. Elsewhere the cell is the first.
    #[inline(always)]
    pub fn cells<T: Plain>(&self, x: T) -> ([u32; LANES], T::Mask) {
        let (first, last, mut cells) = (T::from(self.reach[0]), T::from(self.reach[1]), [0; LANES]);
        let is_inside = first.le(x) & x.le(last);
        let x = T::select(is_inside, x, first);
        match &self.search {
            &Lookup::Even(density) => {
                // The sum has the nearest whole number in its last bits.
                let place = (x - first).mul_add(density.into(), (-0.5).into()) + ROUNDER.into();
                for (lane, cell) in cells[..x.lanes().len()].iter_mut().enumerate() {
                    *cell =
                        (place.lanes()[lane].to_bits() as u32).min(self.points.len() as u32 - 2);
                }
            }
            Lookup::Uneven(buckets) => {
                for (lane, cell) in cells[..x.lanes().len()].iter_mut().enumerate() {
                    let x = x.lanes()[lane].max(self.range[0]).min(self.range[1]);
                    *cell = buckets.cell(&self.points, x) as u32;
                }
            }
        }
        (cells, is_inside)
    }
}

/// The cell of `x`, from `low` to `high`. Only points that crowd far from the start of an axis need this.
#[inline(never)]
fn among(points: &[f64], low: usize, high: usize, x: f64) -> usize {
    low + points[low + 1..=high].partition_point(|&point| point <= x)
}

#[cfg(test)]
mod tests {
    use super::{Axis, Lookup};

    #[test]
    fn each_number_finds_its_cell_and_usual_axes_need_no_search() {
        let mut random = fastrand::Rng::with_seed(5);
        type Place = fn(f64) -> f64;
        let places: [(Place, bool); 5] = [
            (|s| 10_f64.powf(12.0 * s - 6.0), true),
            (|s| s * s - 3.0, true),
            (|s| 1e9 + s + 0.1 * (6.0 * s).sin(), true),
            (|s| (8.0 * s - 4.0).sinh(), false),
            (|s| -(10_f64.powf(-9.0 * s)), false),
        ];
        for (place, is_direct) in places {
            for n in [3, 7, 50, 2000] {
                let points = Vec::from_iter((0..n).map(|i| place(i as f64 / (n - 1) as f64)));
                let axis = Axis::new("x", &points).unwrap();
                let locate = |x: f64| {
                    Some(axis.cells(x))
                        .filter(|found| found.1)
                        .map(|found| found.0[0] as usize)
                };
                if let (Lookup::Uneven(buckets), true) = (&axis.search, is_direct) {
                    assert!(buckets.crowd() <= 2, "{} of {n}", buckets.crowd());
                }
                for (cell, ends) in points.windows(2).enumerate() {
                    for x in [
                        ends[0],
                        ends[0] + 0.9 * random.f64() * (ends[1] - ends[0]),
                        ends[1].next_down(),
                    ] {
                        // On an even axis a point may go to either of its cells.
                        let is_tie = matches!(axis.search, Lookup::Even(_))
                            && ends.iter().any(|end| (end - x).abs() < 1e-14);
                        assert!(locate(x).unwrap().abs_diff(cell) <= usize::from(is_tie));
                    }
                }
                assert_eq!(locate(points[n - 1]), Some(n - 2));
                let (first, last) = (points[0], points[n - 1]);
                if (points[1] - first).min(last - points[n - 2])
                    > 1e-9 * first.abs().max(last.abs())
                {
                    assert_eq!(locate(first.next_down()), Some(0));
                    assert_eq!(locate(last.next_up()), Some(n - 2));
                }
                let beyond = 1e-14 * first.abs().max(last.abs());
                for x in [first - beyond, last + beyond, f64::NAN] {
                    assert_eq!(locate(x), None);
                }
            }
        }
    }
}
