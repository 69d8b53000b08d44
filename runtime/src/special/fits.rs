//! Special functions in lanes, from polynomials that are fitted to them where they are needed.
//!
//! The line is cut into cells: eight to an octave below 8, and of length 1 above. When an argument first falls into a cell, the function is
//! interpolated there. A polynomial depends on its cell alone, so the history of a thread changes no bit. Where none is accurate to
//! rounding, as beside a pole, the function itself is called.

use std::array::from_fn;
use std::cell::RefCell;
use std::f64::consts::PI;

use crate::arithmetic::{Fused, Level, Number, Plain, Real};

/// A function of x, and of an order or a shape that it may ignore.
pub type Special = fn(f64, f64) -> f64;

const TERMS: usize = 13;
/// The cells reach from 2⁻⁴⁰ to this, on each side of zero.
const LARGEST: usize = 1024;
/// The leading bits of the first cell, and the cells below 8.
const FIRST: u64 = (1023 - 40) << 3;
const SHORT_CELLS: usize = 43 * 8;
const CELLS: usize = 2 * (SHORT_CELLS + LARGEST - 8);
/// A polynomial must agree with its function within this share of its largest value, at these places between its nodes.
const ACCURACY: f64 = 8.0 * f64::EPSILON;
const TESTS: [f64; 4] = [-1.0, -0.578125, 0.125, 1.0];
/// A thread that has more polynomials than this, or more functions, starts afresh. That keeps it below some 30 MB.
const MOST: (usize, usize) = (1 << 17, 1 << 10);

/// Σ cₖuᵏ, with u = (x − centre)·scale.
#[derive(Clone, Copy)]
struct Polynomial {
    centre: f64,
    scale: f64,
    c: [f64; TERMS],
}

impl Polynomial {
    const NONE: Polynomial = Polynomial {
        centre: 0.0,
        scale: 0.0,
        c: [f64::NAN; TERMS],
    };

    /// That of `f` in the cell of `x`.
    #[cold]
    fn fit(f: impl Fn(f64) -> f64, x: f64) -> Polynomial {
        let (centre, reach) = match x.abs() < 8.0 {
            true => {
                let start = x.abs().to_bits() >> 49 << 49;
                let centre = f64::from_bits(start | 1 << 48);
                (centre.copysign(x), centre - f64::from_bits(start))
            }
            false => (x.trunc() + 0.5_f64.copysign(x), 0.5),
        };
        // Chebyshev's nodes, cut short so that the arguments are exact.
        let nodes: [f64; TERMS] =
            from_fn(|k| ((PI * (k as f64 + 0.5) / TERMS as f64).cos() * 4096.0).round() / 4096.0);
        let mut c = nodes.map(|u| f(centre + reach * u));
        let (middle, largest) = (
            c[TERMS / 2],
            c.iter().fold(0.0, |largest, c| c.abs().max(largest)),
        );
        c = c.map(|c| c - middle);
        // Newton's divided differences, and then his form multiplied out.
        for k in 1..TERMS {
            (k..TERMS)
                .rev()
                .for_each(|i| c[i] = (c[i] - c[i - 1]) / (nodes[i] - nodes[i - k]));
        }
        for k in (0..TERMS - 1).rev() {
            (k..TERMS - 1).for_each(|i| c[i] -= nodes[k] * c[i + 1]);
        }
        c[0] += middle;
        let agrees = |&u: &f64| (value(&c, u) - f(centre + reach * u)).abs() <= ACCURACY * largest;
        match TESTS.iter().all(agrees) {
            true => Polynomial {
                centre,
                scale: 1.0 / reach,
                c,
            },
            false => Polynomial::NONE,
        }
    }
}

/// Σ cₖuᵏ, as a polynomial in u⁴.
#[inline(always)]
fn value<T: Real>(c: &[f64; TERMS], u: T) -> T {
    let (square, mut sum) = (u * u, T::from(c[TERMS - 1]));
    for k in (0..TERMS / 4).rev() {
        let low = u.mul_add(c[4 * k + 1].into(), c[4 * k].into());
        let high = u.mul_add(c[4 * k + 3].into(), c[4 * k + 2].into());
        sum = sum.mul_add(square * square, high.mul_add(square, low));
    }
    sum
}

/// The place of the polynomial of each cell, or 0.
type Places = Box<[u32; CELLS + 1]>;

/// What one thread has fitted.
struct Fits {
    /// Each function and shape, in order.
    functions: Vec<((usize, u64), Places)>,
    /// The first two are [`Polynomial::NONE`].
    polynomials: Vec<Polynomial>,
}

thread_local! {
    static FITS: RefCell<Fits> = const { RefCell::new(Fits { functions: Vec::new(), polynomials: Vec::new() }) };
}

impl Fits {
    /// Replaces each `x` by `f(x, shape)`, in the arithmetic `T`.
    #[inline(always)]
    fn apply<T: Number>(&mut self, f: Special, x: &mut [f64], shapes: &[f64]) {
        if self.polynomials.is_empty()
            || self.polynomials.len() > MOST.0
            || self.functions.len() > MOST.1
        {
            (self.functions, self.polynomials) = (Vec::new(), vec![Polynomial::NONE; 2]);
        }
        let mut lane = 0;
        while let Some(&shape) = shapes.get(lane) {
            let key = (f as usize, shape.to_bits());
            let at = self
                .functions
                .binary_search_by_key(&key, |own| own.0)
                .unwrap_or_else(|at| {
                    self.functions.insert(
                        at,
                        (key, Box::new(from_fn(|cell| u32::from(cell == CELLS)))),
                    );
                    at
                });
            let known = &mut *self.functions[at].1;
            while shapes.get(lane).is_some_and(|own| own.to_bits() == key.1) {
                let place = &mut known[cell(x[lane])];
                if *place == 0 {
                    *place = self.polynomials.len() as u32;
                    self.polynomials
                        .push(Polynomial::fit(|x| f(x, shape), x[lane]));
                }
                let own = &self.polynomials[*place as usize];
                let y = value(&own.c, T::from((x[lane] - own.centre) * own.scale)).plain();
                x[lane] = if y.is_nan() { f(x[lane], shape) } else { y };
                lane += 1;
            }
        }
    }
}

/// The number of the cell of `x`, or [`CELLS`] if it has none.
#[inline(always)]
fn cell(x: f64) -> usize {
    let short = (x.abs().to_bits() >> 49).wrapping_sub(FIRST) as usize;
    let long = SHORT_CELLS - 8 + x.abs() as u16 as usize;
    let number = std::hint::select_unpredictable(short < SHORT_CELLS, short, long);
    match short < SHORT_CELLS + 7 * 8 {
        true => 2 * number + usize::from(x < 0.0),
        false => CELLS,
    }
}

/// `f(x, shape)` in each lane.
#[inline(always)]
pub fn in_lanes<T: Plain>(f: Special, mut x: T, shape: T) -> T {
    apply(f, x.lanes_mut(), shape.lanes());
    x
}

/// The same in place.
#[inline(never)]
pub fn apply(f: Special, x: &mut [f64], shapes: &[f64]) {
    FITS.with_borrow_mut(|fits| match Level::usable() {
        Level::Portable => fits.apply::<f64>(f, x, shapes),
        _ => Fused::vectorized(
            #[inline(always)]
            || fits.apply::<Fused>(f, x, shapes),
        ),
    });
}

#[cfg(test)]
mod tests {
    use super::super::*;
    use super::*;

    /// The functions themselves are held against mpmath elsewhere. Near a zero, the error is held against the values beside it.
    #[test]
    fn polynomials_agree_with_their_functions() {
        let functions: [(Special, f64); 9] = [
            (|x, _| erf(x), 0.0),
            (|x, _| erfc(x), 0.0),
            (|x, _| gamma(x), 0.0),
            (|x, _| elliptic_k(x), 0.0),
            (|x, a| gamma_p(a, x), 0.6),
            (|x, a| gamma_q(a, x), 0.1),
            (|x, a| gamma_q(a, x), 30.0),
            (|x, n| bessel_j(n as i32, x), 1.0),
            (|x, n| bessel_k(n as i32, x), 0.0),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let sizes = (0..3000).map(|k| (random.f64() * if k < 500 { -45.0 } else { 11.0 }).exp2());
        let mut arguments = Vec::from_iter(sizes.flat_map(|x| [x, -x]));
        arguments.extend([0.0, 1.0, 8.0, -3.0, 1024.0, f64::INFINITY, f64::NAN]);
        for (number, (f, shape)) in functions.into_iter().enumerate() {
            let mut fitted = 0;
            for &x in &arguments {
                let (found, exact, reach) =
                    (in_lanes(f, x, shape), f(x, shape), 0.125 * x.abs().min(8.0));
                let size = [x - reach, x + reach]
                    .map(|x| f(x, shape).abs())
                    .into_iter()
                    .fold(exact.abs(), f64::max);
                let is_same = found == exact || (found.is_nan() && exact.is_nan());
                assert!(
                    is_same || (found - exact).abs() <= 1e-14 * size,
                    "{number} at {x}: {found:e} for {exact:e}"
                );
                fitted += usize::from(!is_same);
            }
            assert!(fitted > 20, "function {number} was never fitted");
        }
    }
}
