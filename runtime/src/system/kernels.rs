//! The contract between the macro and the schemes.

use std::fmt;

pub use hamiltonian_compiler::{Structure, Switch};

use super::interpreter::Data;
use crate::arithmetic::{Real, Sharp, Strip};

/// The kernels that [`Kernels::in_strips`] has.
pub mod job {
    /// H.
    pub const VALUE: u8 = 0;
    /// ∂H/∂p of a separable system.
    pub const VELOCITY: u8 = 1;
    /// ∂V/∂q of a separable or a gyroscopic system.
    pub const SLOPE: u8 = 2;
    /// ∇H of a system that is not separable.
    pub const GRADIENT: u8 = 3;
    /// The Hessian times (`vp`, `vq`).
    pub const PRODUCT: u8 = 4;
}

/// The time of an evaluation.
#[derive(Clone, Copy, Debug)]
pub struct Time<T> {
    /// The time itself.
    pub now: T,
    /// The time that decides each `if`, `abs`, `min`, `max` and `floor` of t alone.
    pub side: T,
}

impl<T: Copy> From<T> for Time<T> {
    #[inline(always)]
    fn from(now: T) -> Self {
        Time { now, side: now }
    }
}

impl<T> Time<T> {
    /// Both times in another number type.
    pub fn map<U>(self, convert: impl Fn(T) -> U) -> Time<U> {
        Time {
            now: convert(self.now),
            side: convert(self.side),
        }
    }
}

/// A real number that the user gave, as a field, a constant or a captured variable.
#[derive(Clone, Copy, Debug)]
pub struct Parameter<'a> {
    /// Its path, with `[]` for each of the `indices`.
    pub label: &'static str,
    /// Its place in the lists on that path.
    pub indices: &'a [usize],
    /// The number.
    pub value: f64,
    /// It is part of a divisor, or of the argument of a logarithm, that only parameters make up.
    pub divides: bool,
    /// What the conditions of H do with it.
    pub role: Role,
}

/// What the conditions of H do with a parameter.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    /// Nothing.
    Plain,
    /// They read it, and would hide that it is NaN.
    Compared,
    /// One leaves a loop when a term falls below it. That is no switch, so it may be this large at most.
    Tolerance(f64),
}

impl fmt::Display for Parameter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut indices = self.indices.iter();
        self.label
            .split("[]")
            .try_for_each(|piece| match indices.next() {
                Some(index) => write!(f, "{piece}[{index}]"),
                None => f.write_str(piece),
            })
    }
}

/// A number that the constants are worked out from.
#[derive(Clone, Copy)]
pub enum Datum<'a> {
    /// A constant from outside the system. Only the interpreter meets it.
    Constant(f64),
    /// A field, or an entry of one.
    Field(f64),
    /// The same in a closure, which has made another of its fields from the same variable.
    Duplicate(f64),
    /// What some Rust that the macro cannot follow makes of the fields.
    Call(&'a dyn Fn() -> f64),
}

impl Datum<'_> {
    /// The number.
    #[inline]
    pub fn value(self) -> f64 {
        match self {
            Datum::Constant(value) | Datum::Field(value) | Datum::Duplicate(value) => value,
            Datum::Call(call) => call(),
        }
    }
}

/// An index, length or integer operation that does not fit the sizes at hand.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    /// One sentence with the user's expression, the values at fault and the remedy.
    pub message: String,
}

/// What the macro tells of the user's system, beside its kernels.
pub trait Generated: super::Hamiltonian + Kernels {
    /// The autonomous system K = g·(H + pₜ), in which `p` and `q` end in one more number each: pₜ
    /// and t. Without a time scale g it is the system itself.
    type Transformed: Kernels;

    /// A hash of the block's functions, blind to comments and layout.
    const FINGERPRINT: u64;

    /// Whether it calls a function whose derivative the user has stated.
    const HAS_STATED: bool;

    /// Whether it was written as a Lagrangian, so that it has velocities.
    const HAS_LAGRANGIAN: bool = false;

    /// That system, with a last coordinate that counts from `epoch`.
    fn transform(self, epoch: f64) -> Self::Transformed;

    /// Checks every index, length and integer operation that the user's functions would meet when
    /// `p` and `q` hold `n` numbers each. Kernels are meaningful only after it has passed.
    fn check(&self, n: usize) -> Result<(), Mismatch>;

    /// Appends everything that kernels read from `self`: integers, flags and the lengths of lists.
    /// Two systems that agree here differ only in their constants.
    fn layout(&self, out: &mut Vec<i64>);

    /// Visits every real number of the user's that H, an invariant or the time scale reads.
    fn parameters(&self, visit: &mut dyn FnMut(Parameter<'_>));
}

/// H and its derivatives, generic over the arithmetic.
///
/// In every kernel, `c` holds the [constants](super::Interpreter::constants), and `p`, `q` and the outputs
/// are flat slices of equal length. Outputs are overwritten. Only a loop that carries values along the
/// state allocates, and the flow of a long Poisson system.
#[allow(clippy::too_many_arguments)] // Separate slices let the compiler assume that none overlap.
pub trait Kernels: Data + Clone {
    /// The sizes for which inner loops are compiled with these kernels: `Fixed`, `Sliced` or `Large`.
    type Size: crate::written::Size;

    /// The length of `p`, if its type fixes it.
    const LENGTH: Option<usize>;

    /// What the macro has proved about H.
    const STRUCTURE: Structure;

    /// Whether B is a Poisson structure by construction.
    const HAS_EXACT_BRACKET: bool = true;

    /// Whether the first position is a parameter.
    const IS_VARIED: bool = false;

    /// Whether it has [`hessian_product`](Self::hessian_product). A Poisson system whose flow takes two passes does not.
    const HAS_PRODUCT: bool = true;

    /// The names of the `#[constraint]` functions.
    const CONSTRAINTS: &'static [&'static str] = &[];

    /// The names of the `#[integral]` functions.
    const INTEGRALS: &'static [&'static str] = &[];

    /// H.
    fn value<T: Real>(&self, c: &[T], t: T, p: &[T], q: &[T]) -> T;

    /// The value of invariant number `index`.
    fn invariant<T: Real>(&self, c: &[T], t: T, p: &[T], q: &[T], index: usize) -> T;

    /// ∂H/∂p into `dp` and ∂H/∂q into `dq`, less any force if both `P` and `Q`.
    ///
    /// A separable system touches `p` and `dp` only if `P`, and `q` and `dq` only if `Q`, so the
    /// unused pair may be empty. Other systems ignore `P` and `Q`.
    fn gradient<T: Real, const P: bool, const Q: bool>(
        &self,
        c: &[T],
        t: impl Into<Time<T>>,
        p: &[T],
        q: &[T],
        dp: &mut [T],
        dq: &mut [T],
    );

    /// The force.
    fn force<T: Real>(&self, _c: &[T], _t: impl Into<Time<T>>, _p: &[T], _q: &[T], _dp: &mut [T]) {
        unreachable!("callers test `STRUCTURE.forced` first")
    }

    /// Calls `entry(k, 0, rate)` for the work and for each integral.
    fn rates<T: Real>(
        &self,
        _c: &[T],
        _t: impl Into<Time<T>>,
        _p: &[T],
        _q: &[T],
        _entry: impl FnMut(usize, usize, T),
    ) {
    }

    /// ∂A/∂p into `dp` and ∂A/∂q into `dq`.
    fn form_gradient<T: Real>(&self, _c: &[T], _p: &[T], _q: &[T], _dp: &mut [T], _dq: &mut [T]) {
        unreachable!("callers test `STRUCTURE.gyroscopic` first")
    }

    /// The Hessian of A times the vector (`vp`, `vq`).
    fn form_product<T: Real>(&self, _c: &[T], _vp: &[T], _vq: &[T], _dp: &mut [T], _dq: &mut [T]) {
        unreachable!("callers test `STRUCTURE.gyroscopic` first")
    }

    /// ∂V/∂q.
    fn potential_slope<T: Real>(&self, _c: &[T], _t: impl Into<Time<T>>, _q: &[T], _dq: &mut [T]) {
        unreachable!("callers test `STRUCTURE.gyroscopic` first")
    }

    /// B(z)·v.
    fn bracket_product<T: Real>(
        &self,
        _c: &[T],
        _t: impl Into<Time<T>>,
        _z: &[T],
        _v: &[T],
        _out: &mut [T],
    ) {
        unreachable!("callers test `STRUCTURE.poisson` first")
    }

    /// Calls `entry(k, function, gₖ)` once for each constraint k. Those of a function follow each other.
    fn constraint_values<T: Real>(&self, _c: &[T], _q: &[T], _entry: impl FnMut(usize, usize, T)) {}

    /// Calls `entry(k, i, term)` for the terms of each ∂gₖ/∂qᵢ, in an order that does not depend on `q`. Those with an i
    /// outside `q` do not count.
    fn constraint_slopes<T: Real>(&self, _c: &[T], _q: &[T], _entry: impl FnMut(usize, usize, T)) {}

    /// The Hessian of H in (p, q) times the vector (`vp`, `vq`).
    fn hessian_product<T: Real>(
        &self,
        _c: &[T],
        _t: T,
        _p: &[T],
        _q: &[T],
        _vp: &[T],
        _vq: &[T],
        _dp: &mut [T],
        _dq: &mut [T],
    ) {
        unreachable!("callers test `HAS_PRODUCT` first")
    }

    /// One [`job`] on plain numbers, with its innermost loops in strips of type `V` and its outermost ones on all
    /// threads. The inputs are `p`, `q`, `vp` and `vq`, and the outputs `dp` and `dq`. Those that the job does not
    /// use may be empty. All but [`job::VALUE`] return zero.
    fn in_strips<V: Strip, const JOB: u8>(
        &self,
        _c: &[f64],
        _t: Time<f64>,
        _inputs: [&[f64]; 4],
        _outputs: [&mut [f64]; 2],
    ) -> f64 {
        unreachable!("callers test `STRUCTURE.strips` first")
    }

    /// Zero where H is known to be defined, or else is sure to spoil the gradient.
    #[inline(always)]
    fn outside<T: Real>(&self, _c: &[T], _t: T, _p: &[T], _q: &[T]) -> T {
        T::from(0.0)
    }

    /// How many switches in t stand differently at the two times of `t`.
    #[inline(always)]
    fn sides_differ<T: Real>(&self, _c: &[T], _t: impl Into<Time<T>>, _p: &[T], _q: &[T]) -> T {
        T::from(0.0)
    }

    /// Visits the argument of each function that can make a narrow smooth feature.
    fn sharp_arguments<T: Real>(
        &self,
        _c: &[T],
        _t: impl Into<Time<T>>,
        _p: &[T],
        _q: &[T],
        _visit: impl FnMut(Sharp, T),
    ) {
    }

    /// Calls `entry(i, j, value)` once for each i ≤ j where the Hessian is not structurally zero.
    /// Indices run over p and then q.
    fn hessian_entries<T: Real>(
        &self,
        _c: &[T],
        _t: T,
        _p: &[T],
        _q: &[T],
        _entry: impl FnMut(usize, usize, T),
    ) {
        unreachable!("callers test `STRUCTURE.closed_forms` first")
    }

    /// Returns K_I(u, v) for `I` = 2 or 3, and writes its gradient. Time counts as one more
    /// coordinate, on whose momentum H depends with slope 1.
    fn term<T: Real, const I: usize>(
        &self,
        _c: &[T],
        _lambda: T,
        _t: T,
        _u: &[T],
        _v: &[T],
        _du: &mut [T],
        _dv: &mut [T],
    ) -> T {
        unreachable!("callers test `STRUCTURE.closed_forms` first")
    }

    /// The increment (−∂S/∂v, ∂S/∂u) of S = K₁h + … + K_R h^R, for `R` = 2 or 3.
    fn increment<T: Real, const R: usize>(
        &self,
        _c: &[T],
        _lambda: T,
        _h: T,
        _t: impl Into<Time<T>>,
        _u: &[T],
        _v: &[T],
        _dp: &mut [T],
        _dq: &mut [T],
    ) {
        unreachable!("callers test `STRUCTURE.closed_forms` first")
    }
}
