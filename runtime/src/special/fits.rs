//! Special functions in lanes, from polynomials that are fitted to them where they are needed.
//!
//! The line is cut into cells: eight to an octave below 8, and of length 1 above. When an argument first falls into a cell, the function is
//! interpolated there. A polynomial depends on its cell alone, so the history of a thread changes no bit. Where none is accurate to
//! rounding, as beside a pole, the function itself is called.

use std::array::from_fn;
use std::cell::RefCell;
use std::f64::consts::PI;

use crate::arithmetic::{Isa, Lanes, Level, Plain, Real, Row, STRIP, Strip, Task, lanes_of};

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

/// Σ cₖuᵏ with u = (x − centre)·scale, as two vectors: the cₖ, the centre, the scale and a spare number.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Polynomial([f64; 2 * STRIP]);

impl Polynomial {
    const NONE: Polynomial = Polynomial([f64::NAN; 2 * STRIP]);

    /// That of `f` in the cell of `x`.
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
        let mut own = Polynomial::NONE;
        own.0[..TERMS].copy_from_slice(&c);
        (own.0[TERMS], own.0[TERMS + 1]) = (centre, 1.0 / reach);
        let agrees = |x: f64| (value(&own.0, x) - f(x)).abs() <= ACCURACY * largest;
        match TESTS.iter().all(|u| agrees(centre + reach * u)) {
            true => own,
            false => Polynomial::NONE,
        }
    }
}

/// A [`Polynomial`] in each lane, as one in u⁴.
#[inline(always)]
fn value<T: Real>(c: &[T], x: T) -> T {
    let u = (x - c[TERMS]) * c[TERMS + 1];
    let (square, mut sum) = (u * u, c[TERMS - 1]);
    for k in (0..TERMS / 4).rev() {
        let low = u.mul_add(c[4 * k + 1], c[4 * k]);
        let high = u.mul_add(c[4 * k + 3], c[4 * k + 2]);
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
    /// Finds the `places` of the polynomials for these arguments.
    #[inline(always)]
    fn find(&mut self, f: Special, [x, shapes]: [&[f64]; 2], places: &mut [u32]) {
        if self.polynomials.is_empty()
            || self.polynomials.len() > MOST.0
            || self.functions.len() > MOST.1
        {
            self.start_afresh();
        }
        let mut known = (shapes[0], places_of(&mut self.functions, f, shapes[0]));
        for ((&x, &shape), found) in x.iter().zip(shapes).zip(places) {
            if shape != known.0 {
                known = (shape, places_of(&mut self.functions, f, shape));
            }
            let place = &mut known.1[cell(x)];
            if *place == 0 {
                *place = add(&mut self.polynomials, f, x, shape);
            }
            *found = *place;
        }
    }

    /// Replaces each `x` by `f(x, shape)`.
    #[inline(always)]
    fn apply<V: Strip>(&mut self, f: Special, x: &mut [f64; STRIP], shapes: &[f64; STRIP]) {
        let (mut places, mut rows) = ([0; STRIP], [[V::from(0.0); STRIP]; 2]);
        self.find(f, [x, shapes], &mut places);
        for (lane, &place) in places.iter().enumerate() {
            let own = &self.polynomials[place as usize].0;
            (rows[0][lane], rows[1][lane]) = (V::read(own), V::read(&own[STRIP..]));
        }
        let y = value(
            [V::columns(rows[0]), V::columns(rows[1])].as_flattened(),
            V::read(x),
        );
        let mut values = Row::of(y).0;
        for lane in lanes_of(V::bits(!y.eq(y))) {
            values[lane] = f(x[lane], shapes[lane]);
        }
        *x = values;
    }

    #[cold]
    fn start_afresh(&mut self) {
        (self.functions, self.polynomials) = (Vec::new(), vec![Polynomial::NONE; 2]);
    }
}

/// The places of one of the `functions`, which is added if it is new.
#[inline]
fn places_of(functions: &mut Vec<((usize, u64), Places)>, f: Special, shape: f64) -> &mut Places {
    let key = (f as usize, shape.to_bits());
    let at = functions
        .binary_search_by_key(&key, |own| own.0)
        .unwrap_or_else(|at| {
            functions.insert(
                at,
                (key, Box::new(from_fn(|cell| u32::from(cell == CELLS)))),
            );
            at
        });
    &mut functions[at].1
}

/// Adds the polynomial for `x` to the others, and returns its place.
#[cold]
fn add(polynomials: &mut Vec<Polynomial>, f: Special, x: f64, shape: f64) -> u32 {
    polynomials.push(Polynomial::fit(|x| f(x, shape), x));
    polynomials.len() as u32 - 1
}

/// The number of the cell of `x`, or [`CELLS`] if it has none.
#[inline(always)]
fn cell(x: f64) -> usize {
    let bits = x.abs().to_bits();
    let short = (bits >> 49).wrapping_sub(FIRST) as usize;
    // The whole part, by a shift. A cast would first test its range.
    let whole = (bits << 11 | 1 << 63).wrapping_shr(1086_u64.wrapping_sub(bits >> 52) as u32);
    let long = (SHORT_CELLS - 8).wrapping_add(whole as usize);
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
    FITS.with_borrow_mut(|fits| Level::usable().dispatch(Apply(fits, f, x, shapes)));
}

struct Apply<'a>(&'a mut Fits, Special, &'a mut [f64], &'a [f64]);

impl Task for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        let Apply(fits, f, x, shapes) = self;
        if let [x] = x {
            let mut place = [0];
            fits.find(f, [&[*x], shapes], &mut place);
            let y = value(&fits.polynomials[place[0] as usize].0, *x);
            *x = if y.is_nan() { f(*x, shapes[0]) } else { y };
        }
        I::vectorized(
            #[inline(always)]
            || {
                for (x, shapes) in x.as_chunks_mut().0.iter_mut().zip(shapes.as_chunks().0) {
                    fits.apply::<Lanes<I>>(f, x, shapes);
                }
            },
        );
    }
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
                let mut lanes = [1.0, 0.3, 20.0, x, -2.5, 1e-3, 700.0, f64::NAN];
                apply(f, &mut lanes, &[shape; STRIP]);
                let (alone, exact, reach) =
                    (in_lanes(f, x, shape), f(x, shape), 0.125 * x.abs().min(8.0));
                let size = [x - reach, x + reach]
                    .map(|x| f(x, shape).abs())
                    .into_iter()
                    .fold(exact.abs(), f64::max);
                for found in [alone, lanes[3]] {
                    let is_same = found == exact || (found.is_nan() && exact.is_nan());
                    assert!(
                        is_same || (found - exact).abs() <= 1e-14 * size,
                        "{number} at {x}: {found:e} for {exact:e}"
                    );
                    fitted += usize::from(!is_same);
                }
            }
            assert!(fitted > 20, "function {number} was never fitted");
        }
    }
}
