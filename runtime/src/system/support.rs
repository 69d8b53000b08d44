//! Small functions that generated code calls.
//!
//! Indices are `i64`, and none of these functions panics: outside a list, a read gives zero and a
//! write is dropped. That happens only on branches that are not taken, or where `check` fails.

use std::fmt::Arguments;

use super::kernels::{Mismatch, Time};
pub use super::typed::Typed;
use crate::arithmetic::{Mask, Outside, Real};

/// A field, constant or captured variable that is read as one number.
#[diagnostic::on_unimplemented(
    message = "`hamiltonian!` took this `{Self}` for a number",
    note = "give a vector or a list its type with `let x: {Self} = …` before using it; take an enum apart with `match`, and \
     turn anything else into an `f64` in a function whose arguments are fields"
)]
pub trait Scalar {
    /// The zero of the type.
    const ZERO: Typed;

    /// `self as f64`.
    fn to_real(&self) -> f64;
    /// `self as i64`.
    fn to_integer(&self) -> i64;
    /// The same with its type.
    fn to_typed(&self) -> Typed;
}

macro_rules! scalars {
    ($($ty:ty),* => $zero:expr, |$x:ident| $real:expr, $typed:expr) => {$(
        impl Scalar for $ty {
            const ZERO: Typed = $zero;

            #[inline(always)]
            fn to_real(&self) -> f64 {
                let $x = *self;
                $real
            }
            #[inline(always)]
            fn to_integer(&self) -> i64 {
                *self as i64
            }
            #[inline(always)]
            fn to_typed(&self) -> Typed {
                let $x = *self;
                $typed
            }
        }
    )*};
}

scalars!(i8, i16, i32, i64, i128, isize => Typed::zero(Self::BITS as i64, 1), |x| x as f64, Self::ZERO.with(x as i128));
scalars!(u8, u16, u32, u64, u128, usize => Typed::zero(Self::BITS as i64, 0), |x| x as f64, Self::ZERO.with(x as i128));
scalars!(f32, f64 => Typed::zero(128, 1), |x| x as f64, Typed::of_float(x as f64));
scalars!(bool => Typed::zero(1, 0), |x| x.into(), Self::ZERO.with(x));

/// A closure's copy of an integer.
impl Scalar for Typed {
    const ZERO: Typed = i64::ZERO;

    fn to_real(&self) -> f64 {
        self.real()
    }
    #[inline(always)]
    fn to_integer(&self) -> i64 {
        self.bits() as i64
    }
    #[inline(always)]
    fn to_typed(&self) -> Typed {
        *self
    }
}

impl<S: Scalar> Scalar for &S {
    const ZERO: Typed = S::ZERO;

    #[inline(always)]
    fn to_real(&self) -> f64 {
        S::to_real(self)
    }
    #[inline(always)]
    fn to_integer(&self) -> i64 {
        S::to_integer(self)
    }
    #[inline(always)]
    fn to_typed(&self) -> Typed {
        S::to_typed(self)
    }
}

/// A parameter as a real.
#[inline(always)]
pub fn real(value: &impl Scalar) -> f64 {
    value.to_real()
}

/// A parameter as an integer.
#[inline(always)]
pub fn integer(value: &impl Scalar) -> i64 {
    value.to_integer()
}

/// The same with its type.
#[inline(always)]
pub fn typed(value: &impl Scalar) -> Typed {
    value.to_typed()
}

/// The zero of a parameter's type.
#[inline(always)]
pub fn type_of<S: Scalar>(_read: impl FnOnce() -> S) -> Typed {
    S::ZERO
}

/// Whether a parameter of any type differs from itself.
pub fn is_nan<V: PartialEq + ?Sized>(value: &V) -> bool {
    value.ne(value)
}

/// A copy of a captured list.
pub fn tabulate<E>(length: usize, entry: impl FnMut(usize) -> E) -> Vec<E> {
    (0..length).map(entry).collect()
}

/// The values of a function as a list, which is as long as the shortest of some others.
pub struct Entries<const N: usize, F>(pub [usize; N], pub F);

#[allow(clippy::len_without_is_empty)] // Generated code asks only for the length.
impl<const N: usize, E, F: Fn(usize) -> E> Entries<N, F> {
    /// The length.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.into_iter().min().unwrap_or(0)
    }

    /// One value.
    #[inline(always)]
    pub fn entry(&self, index: usize) -> E {
        self.1(index)
    }
}

/// How many elements of `size` reals make up `length` reals, apart from `extra` at the end.
#[inline(always)]
pub fn elements(length: usize, extra: usize, size: usize) -> i64 {
    length.saturating_sub(extra).checked_div(size).unwrap_or(0) as i64
}

/// The number of iterations in `0..end`.
#[inline(always)]
pub fn count(end: i64) -> usize {
    end.max(0) as usize
}

/// `a % b`. An index that wraps once around a ring needs no division.
#[inline(always)]
pub fn rem(a: i64, b: i64) -> i64 {
    if (0..b).contains(&a) {
        a
    } else if b > 0 && a >= b && a - b < b {
        a - b
    } else {
        a.checked_rem(b).unwrap_or(0)
    }
}

/// `a.rem_euclid(b)`.
#[inline(always)]
pub fn rem_euclid(a: i64, b: i64) -> i64 {
    let rest = rem(a, b);
    if rest < 0 {
        rest.wrapping_add(b.wrapping_abs())
    } else {
        rest
    }
}

/// xᵏ by repeated squaring, which unlike `powf` suits power series at any x.
#[inline(always)]
pub fn powi<T: Real>(x: T, k: i64) -> T {
    let (mut power, mut square, mut bits) = (T::from(1.0), x, k.unsigned_abs());
    while bits != 0 {
        if bits & 1 == 1 {
            power = power * square;
        }
        bits >>= 1;
        if bits != 0 {
            square = square * square;
        }
    }
    if k < 0 { T::from(1.0) / power } else { power }
}

/// x/y for a positive y, but just below a whole number where the division has rounded up to that.
#[inline(always)]
pub fn periods<T: Real>(x: T, y: T) -> T {
    let (quotient, zero) = (x / y, T::from(0.0));
    let is_whole = quotient.eq(quotient.floor());
    if (!is_whole).is_sure() {
        return quotient;
    }
    // Dekker's product: those of the halves of two numbers are exact.
    let ((a, b), (c, d), product) = (halves(quotient), halves(y), quotient * y);
    let excess = product - x + (a * c - product + a * d + b * c + b * d);
    let is_beyond = zero.lt(excess) | quotient.eq(zero) & x.lt(zero);
    let step = quotient.abs() * f64::EPSILON.into() + f64::MIN_POSITIVE.into();
    T::select(is_whole & is_beyond, quotient - step, quotient)
}

/// The upper and the lower 26 bits.
#[inline(always)]
fn halves<T: Real>(x: T) -> (T, T) {
    let scaled = x * f64::from((1 << 27) + 1).into();
    let upper = scaled - (scaled - x);
    (upper, x - upper)
}

/// The time itself, and its side.
#[inline(always)]
pub fn times<T>(t: impl Into<Time<T>>) -> (T, T) {
    let Time { now, side } = t.into();
    (now, side)
}

/// A flag in every lane.
#[inline(always)]
pub fn mask<T: Real>(flag: bool) -> T::Mask {
    flag.into()
}

/// `list[index]`.
#[inline(always)]
pub fn load<T: Real>(list: &[T], index: i64) -> T {
    match list.get(index as usize) {
        Some(&value) => value,
        None => T::from(0.0),
    }
}

/// A derivative of a table, or zero if there is none at its place in a list. `x` has the orders, and then the point.
#[inline(always)]
pub fn tabulated<T: Real, F: Outside<N>, const N: usize>(table: Option<&F>, x: [T; N]) -> T {
    match table {
        Some(table) => T::outside(table, x),
        None => T::from(0.0),
    }
}

/// `list[index] += value`.
#[inline(always)]
pub fn scatter<T: Real>(list: &mut [T], index: i64, value: T) {
    if let Some(entry) = list.get_mut(index as usize) {
        *entry += value;
    }
}

/// Sets all entries to zero.
#[inline(always)]
pub fn clear<T: Real>(list: &mut [T]) {
    for entry in list {
        *entry = T::from(0.0);
    }
}

/// Sets all entries to zero but the `length` from `start`.
#[inline(always)]
pub fn clear_around<T: Real>(list: &mut [T], start: i64, length: usize) {
    let [start, end] =
        [start, start.saturating_add(length as i64)].map(|at| count(at).min(list.len()));
    clear(&mut list[..start]);
    clear(&mut list[end..]);
}

/// The entries from `start` to `end`, or none if the list lacks them.
pub fn slice<E>(list: &[E], start: i64, end: i64) -> &[E] {
    list.get(start as usize..end as usize).unwrap_or_default()
}

/// The first `length` entries, and the rest.
#[inline(always)]
pub fn split<E>(list: &[E], length: usize) -> (&[E], &[E]) {
    list.split_at(list.len().min(length))
}

/// The entries from `start` on, in rows of `N`.
#[inline(always)]
pub fn rows<E, const N: usize>(list: &[E], start: i64) -> &[[E; N]] {
    list.get(start as usize..).unwrap_or_default().as_chunks().0
}

/// The entries from `start` on, in rows of `N`, to be changed.
#[inline(always)]
pub fn rows_mut<E, const N: usize>(list: &mut [E], start: i64) -> &mut [[E; N]] {
    list.get_mut(start as usize..)
        .unwrap_or_default()
        .as_chunks_mut()
        .0
}

/// The failure of a `check`.
#[cold]
pub fn mismatch(message: Arguments<'_>) -> Result<(), Mismatch> {
    Err(Mismatch {
        message: message.to_string(),
    })
}

/// Checks that `n` reals make a `p` of the `expected` length, with elements of `size` reals.
pub fn check_length(n: usize, expected: Option<usize>, size: usize) -> Result<(), Mismatch> {
    match expected {
        Some(length) if n != length => mismatch(format_args!(
            "`p` and `q` hold {n} numbers each, but their type has {length}; give them that many"
        )),
        None if !n.is_multiple_of(size) => mismatch(format_args!(
            "`p` and `q` hold {n} numbers each, but their elements have {size}; give \
             them a multiple of that"
        )),
        _ => Ok(()),
    }
}
