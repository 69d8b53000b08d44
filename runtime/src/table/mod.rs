//! Tabulated data as a smooth function.

mod axis;
mod phase;
mod spline;

use std::array::from_fn;
use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

use axis::Axis;
use phase::Phase;
use spline::{Basis, Piece, TERMS, Weights};

use crate::arithmetic::{Flaw, Outside, Plain, Real, Sharp};
use crate::error::Error;

/// In the place of a derivative's order, this asks for the [`Phase`] along that axis.
const PHASE: usize = u8::MAX as usize;

/// A smooth function through data in `D` = 1 or 2 dimensions, which H can read from a field of its system.
///
/// It is the quintic spline with not-a-knot ends, so it has four continuous derivatives. Fewer than seven points give one
/// polynomial. The cost of a value does not depend on the number of points, and a clone shares the data.
///
/// ```
/// use hamiltonian_runtime::prelude::*;
///
/// hamiltonian! {
///     struct Bond { potential: Table }
///
///     impl Bond {
///         fn energy(&self, p: f64, q: f64) -> f64 {
///             0.5 * p * p + self.potential.at(q)
///         }
///     }
/// }
///
/// let r = Vec::from_iter((0..400).map(|i| 0.5 + 0.01 * f64::from(i)));
/// let morse = Vec::from_iter(r.iter().map(|r| (1.0 - (1.0 - r).exp()).powi(2)));
/// let bond = Bond { potential: Table::new(&r, &morse)? };
/// let mut run = Integrator::adaptive(bond, State { p: 0.5, q: 1.0 })?;
/// run.advance_to(20.0)?;
/// assert!(run.energy_error().abs() < 1e-11);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Table<const D: usize = 1>(Arc<Data<D>>);

struct Data<const D: usize> {
    axes: [Axis; D],
    phases: [Option<Phase>; D],
    /// In one dimension, the polynomial of each cell.
    pieces: Vec<Piece>,
    /// In two, the B-splines of each axis, and the weights of their products.
    bases: Vec<Basis>,
    weights: Weights,
    /// The median size of the values.
    typical: f64,
    /// A hash of the data.
    mark: u64,
}

impl Table {
    /// The function that is `y[i]` at `x[i]`. The points need not be evenly spaced.
    ///
    /// # Errors
    /// Unless the lists have one length of at least 2, all numbers are finite, and `x` increases.
    pub fn new(x: &[f64], y: &[f64]) -> Result<Table, Error> {
        let axis = Axis::new("x", x)?;
        check_values("y", y, ("x", x.len()))?;
        let basis = Basis::new(x);
        let mut weights = y.to_vec();
        basis.interpolate(&mut weights, 1);
        let pieces = (0..x.len() - 1).map(|cell| basis.piece(cell, [x[cell], y[cell]], &weights));
        let typical = median_size(y);
        Table::checked(Data {
            axes: [axis],
            phases: [Phase::new(x, 1, |_, i| y[i], typical)],
            pieces: pieces.collect(),
            bases: Vec::new(),
            weights: Weights::default(),
            typical,
            mark: mark([x, y]),
        })
    }

    /// The value at `x`, or NaN outside the range of the data by more than rounding. A run that leaves the range ends in an error.
    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        self.derivative(0, x)
    }

    #[inline(always)]
    fn derivative<T: Plain>(&self, k: usize, x: T) -> T {
        if k == PHASE {
            return self.phase(0, x);
        }
        let Data {
            axes: [axis],
            pieces,
            ..
        } = &*self.0;
        let (cells, is_inside) = axis.cells(x);
        let (mut start, mut c, last) = (x, [x; TERMS], pieces.len().saturating_sub(1));
        for (lane, &cell) in cells[..x.lanes().len()].iter().enumerate() {
            let piece = &pieces[last.min(cell as usize)];
            start.lanes_mut()[lane] = piece.start;
            for (m, c) in c.iter_mut().enumerate() {
                c.lanes_mut()[lane] = piece.coefficients[m];
            }
        }
        T::select(
            is_inside,
            spline::derivative(c, k, x - start),
            f64::NAN.into(),
        )
    }
}

impl Table<2> {
    /// The function that is `values[i][j]` at (`x[i]`, `y[j]`).
    ///
    /// # Errors
    /// As for [`new`](Table::new), along each axis.
    pub fn grid(x: &[f64], y: &[f64], values: &[impl AsRef<[f64]>]) -> Result<Table<2>, Error> {
        let axes = [Axis::new("x", x)?, Axis::new("y", y)?];
        check_length("values", values.len(), ("x", x.len()))?;
        let mut weights = Vec::with_capacity(x.len() * y.len());
        for (i, row) in values.iter().enumerate() {
            check_values(&format!("values[{i}]"), row.as_ref(), ("y", y.len()))?;
            weights.extend(row.as_ref());
        }
        let (mark, bases) = (mark([x, y, &weights]), vec![Basis::new(x), Basis::new(y)]);
        let typical = median_size(&weights);
        let phases = [
            Phase::new(x, y.len(), |j, i| weights[i * y.len() + j], typical),
            Phase::new(y, x.len(), |i, j| weights[i * y.len() + j], typical),
        ];
        bases[0].interpolate(&mut weights, y.len());
        (weights.chunks_exact_mut(y.len())).for_each(|row| bases[1].interpolate(row, 1));
        Table::checked(Data {
            axes,
            phases,
            pieces: Vec::new(),
            bases,
            weights: Weights::new(&weights, y.len()),
            typical,
            mark,
        })
    }

    /// The value at (`x`, `y`), or NaN outside the grid. A run that leaves the grid ends in an error.
    #[inline]
    pub fn at(&self, x: f64, y: f64) -> f64 {
        self.derivative([0, 0], [x, y])
    }

    /// The lanes take turns, and vector registers hold the B-splines of one.
    #[inline(always)]
    fn derivative<T: Plain>(&self, [k, l]: [usize; 2], [x, y]: [T; 2]) -> T {
        match [k, l] {
            [PHASE, _] => return self.phase(0, x),
            [_, PHASE] => return self.phase(1, y),
            _ => {}
        }
        let Data {
            axes,
            bases,
            weights,
            ..
        } = &*self.0;
        let ((rows, is_in_x), (columns, is_in_y), mut values) =
            (axes[0].cells(x), axes[1].cells(y), x);
        for lane in 0..x.lanes().len() {
            let along_x = bases[0].at(rows[lane] as usize, k, x.lanes()[lane]);
            let along_y = bases[1].at(columns[lane] as usize, l, y.lanes()[lane]);
            values.lanes_mut()[lane] = weights.sum([along_x, along_y], [k, l]);
        }
        T::select(is_in_x & is_in_y, values, f64::NAN.into())
    }
}

impl<const D: usize> Table<D> {
    fn checked(data: Data<D>) -> Result<Self, Error> {
        let pieces = data.pieces.iter().flat_map(|piece| &piece.coefficients);
        let mut numbers = pieces.chain(&data.weights.rows).copied();
        let spoilt = numbers
            .find(|x| !x.is_finite())
            .or(data.bases.iter().find_map(Basis::spoilt));
        if let Some(number) = spoilt {
            let remedy =
                "the points lie too close together for the size of the values; rescale the units";
            return Err(Error::argument(
                "a coefficient of the table",
                number,
                remedy,
            ));
        }
        Ok(Table(Arc::new(data)))
    }

    /// Outside the range it is that of the nearest end.
    #[inline(always)]
    fn phase<T: Plain>(&self, along: usize, x: T) -> T {
        let (axis, Some(phase)) = (&self.0.axes[along], &self.0.phases[along]) else {
            return 0.0.into();
        };
        let [first, last] = axis.range().map(T::from);
        let mut x = T::select(x.lt(first), first, T::select(last.lt(x), last, x));
        let cells = axis.cells(x).0;
        for (x, &cell) in x.lanes_mut().iter_mut().zip(&cells) {
            *x = phase.at(cell as usize, *x);
        }
        x
    }

    /// Tells tables apart, for the layout of a system.
    #[doc(hidden)]
    pub fn __mark(&self) -> i64 {
        self.0.mark as i64
    }

    /// What the rounding δ of the data does to a derivative: δ·Π(π/h)ᵏ for cells of width h. An adaptive run that took this for a
    /// feature of the force would step from point to point.
    ///
    /// Data that are small by cancellation have the rounding of the `typical` ones. That counts as far as the jumps of the fifth
    /// derivative show it.
    fn noise(
        &self,
        orders: [f64; D],
        point: [f64; D],
        derivative: impl Fn([usize; D], [f64; D]) -> f64,
    ) -> f64 {
        let (mut shown, mut gain) = (0.0_f64, 1.0);
        for (i, axis) in self.0.axes.iter().enumerate() {
            let h = axis.width(point[i]);
            let fifth = |cells: f64| {
                derivative(
                    from_fn(|k| if k == i { 5 } else { 0 }),
                    from_fn(|k| point[k] + if k == i { cells * h } else { 0.0 }),
                )
            };
            let jumps = [-2.0, -1.0, 1.0, 2.0]
                .map(|cells| (fifth(cells) - fifth(0.0)).abs() * h.powi(5) / 100.0);
            (shown, gain) = (
                jumps.into_iter().fold(shown, f64::max),
                gain * (PI / h).powf(orders[i]),
            );
        }
        let own = f64::EPSILON * derivative([0; D], point).abs();
        gain * own.max(shown.min(f64::EPSILON * self.0.typical))
    }

    fn beyond(&self, point: &[f64]) -> Option<Flaw> {
        let mut axes = self.0.axes.iter().zip(point);
        let (axis, &value) = axes.find(|(axis, x)| x.is_finite() && !axis.cells(**x).1)?;
        let range = axis.range();
        Some(Flaw::Untabulated { value, range })
    }
}

/// Its derivatives as a function of their order k and of x.
impl Outside<2> for Table {
    #[inline(always)]
    fn varies(&self) -> [bool; 2] {
        [false, true]
    }
    #[inline(always)]
    fn value(&self, [k, x]: [f64; 2]) -> f64 {
        self.derivative(k as usize, x)
    }
    #[inline(always)]
    fn in_lanes<T: Plain>(&self, [k, x]: [T; 2]) -> Option<T> {
        Some(self.derivative(k.lanes()[0] as usize, x))
    }
    #[inline(always)]
    fn partials<T: Real>(&self, [k, x]: [T; 2]) -> [T; 2] {
        [0.0.into(), T::outside(self, [k + 1.0.into(), x])]
    }
    fn sharp_arguments(&self, [_, x]: [f64; 2], mut visit: impl FnMut(Sharp, f64)) {
        visit(Sharp::Phase, self.phase(0, x));
    }
    fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
    fn ripple(&self, [k, x]: [f64; 2]) -> f64 {
        self.noise([k], [x], |[k], [x]| self.derivative(k, x))
    }
    fn flaw(&self, x: [f64; 2]) -> Option<Flaw> {
        self.beyond(&x[1..])
    }
}

/// The same with two orders, for x and y.
impl Outside<4> for Table<2> {
    #[inline(always)]
    fn varies(&self) -> [bool; 4] {
        [false, false, true, true]
    }
    #[inline(always)]
    fn value(&self, [k, l, x, y]: [f64; 4]) -> f64 {
        self.derivative([k as usize, l as usize], [x, y])
    }
    #[inline(always)]
    fn in_lanes<T: Plain>(&self, [k, l, x, y]: [T; 4]) -> Option<T> {
        Some(self.derivative([k.lanes()[0] as usize, l.lanes()[0] as usize], [x, y]))
    }
    #[inline(always)]
    fn partials<T: Real>(&self, [k, l, x, y]: [T; 4]) -> [T; 4] {
        let (zero, one) = (T::from(0.0), T::from(1.0));
        [
            zero,
            zero,
            T::outside(self, [k + one, l, x, y]),
            T::outside(self, [k, l + one, x, y]),
        ]
    }
    fn sharp_arguments(&self, [_, _, x, y]: [f64; 4], mut visit: impl FnMut(Sharp, f64)) {
        visit(Sharp::Phase, self.phase(0, x));
        visit(Sharp::Phase, self.phase(1, y));
    }
    fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
    fn ripple(&self, [k, l, x, y]: [f64; 4]) -> f64 {
        self.noise([k, l], [x, y], |orders, point| {
            self.derivative(orders, point)
        })
    }
    fn flaw(&self, x: [f64; 4]) -> Option<Flaw> {
        self.beyond(&x[2..])
    }
}

impl<const D: usize> fmt::Debug for Table<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut axes = f.debug_tuple("Table");
        for axis in &self.0.axes {
            let [first, last] = axis.range();
            axes.field(&format_args!(
                "{} points from {first:?} to {last:?}",
                axis.points()
            ));
        }
        axes.finish()
    }
}

fn check_length(name: &str, length: usize, (axis, points): (&str, usize)) -> Result<(), Error> {
    if length == points {
        return Ok(());
    }
    let reason = format!(
        "the table's `{name}` has {length} entries and its `{axis}` has {points}; give one entry for each point"
    );
    Err(Error::SizeMismatch { reason })
}

fn check_values(name: &str, values: &[f64], axis: (&str, usize)) -> Result<(), Error> {
    check_length(name, values.len(), axis)?;
    match values.iter().position(|y| !y.is_finite()) {
        Some(i) => Err(Error::argument(
            "a value of the table",
            values[i],
            &format!("it is `{name}[{i}]`: give finite values"),
        )),
        None => Ok(()),
    }
}

fn median_size(values: &[f64]) -> f64 {
    let mut sizes = Vec::from_iter(values.iter().map(|y| y.abs()));
    *sizes
        .select_nth_unstable_by(values.len() / 2, f64::total_cmp)
        .1
}

/// FNV-1a on whole numbers, with a rotation that carries their signs and exponents down. It is part of stored layouts.
fn mark<const N: usize>(lists: [&[f64]; N]) -> u64 {
    let words = lists
        .into_iter()
        .flat_map(|list| list.iter().map(|x| x.to_bits()).chain([list.len() as u64]));
    words.fold(0xcbf2_9ce4_8422_2325, |hash, word| {
        (hash ^ word).wrapping_mul(0x100_0000_01b3).rotate_left(29)
    })
}
