//! Plains whose parameters are numbers of the same kind, so that they can carry derivatives too.

use bytemuck::TransparentWrapper;

use super::function::Function;
use super::operators::operators;
use super::{Flaw, Outside, Plain, Real};

/// A `T` whose [`Parameter`](Real::Parameter) is a `T`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Free<T>(pub T);

// SAFETY: it is transparent. Kernels then get the scheme's vectors as they are, where four copies would take longer than they do.
unsafe impl<T> TransparentWrapper<T> for Free<T> {}

impl<T: Real> From<f64> for Free<T> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Free(value.into())
    }
}

operators! {
    [T: Real] Free<T>, |a, b|
    add: Free(a.0 + b.0),
    sub: Free(a.0 - b.0),
    mul: Free(a.0 * b.0),
    div: Free(a.0 / b.0),
    neg: Free(-a.0),
}

/// Methods that hand all their arguments, of type `Self`, to the inner number.
macro_rules! forward {
    ($output:ty, $wrap:expr; $($method:ident($($argument:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self $(, $argument: Self)*) -> $output {
            $wrap(self.0.$method($($argument.0),*))
        }
    )*};
}

impl<T: Real> Real for Free<T> {
    type Mask = T::Mask;
    type Parameter = T;

    forward!(Self, Free; mul_add(a, b), abs(), sqrt(), rsqrt(), recip_beside(r), powf(a), atan2(x), hypot(y));
    forward!(Self, Free; confine(), nearest(), exp(), ln(), sin(), cos());
    forward!(T::Mask, std::convert::identity; lt(b), le(b), eq(b));
    forward!(Option<[f64; 2]>, std::convert::identity; extent());

    #[inline(always)]
    fn parameter(value: T) -> Self {
        Free(value)
    }
    #[inline(always)]
    fn select(mask: T::Mask, yes: Self, no: Self) -> Self {
        Free(T::select(mask, yes.0, no.0))
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.0.sin_cos();
        (Free(sin), Free(cos))
    }
    #[inline(always)]
    fn apply<F: Function>(self) -> Self {
        Free(self.0.apply::<F>())
    }
    #[inline(always)]
    fn outside<F: Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
        let mut inner = [x[0].0; N];
        inner.copy_from_slice(Free::peel_slice(&x));
        Free(T::outside(Strict::wrap_ref(f), inner))
    }
    #[inline(always)]
    fn apart<R>(part: impl FnOnce() -> R) -> R {
        T::apart(part)
    }
}

/// A function whose slope is NaN in the arguments that are meant not to change, since now they may.
#[derive(Clone)]
#[repr(transparent)]
struct Strict<F>(F);

// SAFETY: it is transparent. A clone of a table in each call would make threads contend for its count.
unsafe impl<F> TransparentWrapper<F> for Strict<F> {}

impl<F: Outside<N>, const N: usize> Outside<N> for Strict<F> {
    #[inline(always)]
    fn varies(&self) -> [bool; N] {
        self.0.varies()
    }
    #[inline(always)]
    fn value(&self, x: [f64; N]) -> f64 {
        self.0.value(x)
    }
    #[inline(always)]
    fn in_lanes<T: Plain>(&self, x: [T; N]) -> Option<T> {
        self.0.in_lanes(x)
    }
    #[inline(always)]
    fn partials<T: Real>(&self, x: [T; N]) -> [T; N] {
        let mut partials = self.0.partials(x);
        for (partial, varies) in partials.iter_mut().zip(self.varies()) {
            *partial = if varies { *partial } else { f64::NAN.into() };
        }
        partials
    }
    fn identity(&self) -> usize {
        self.0.identity()
    }
    fn ripple(&self, x: [f64; N]) -> f64 {
        self.0.ripple(x)
    }
    fn flaw(&self, x: [f64; N]) -> Option<Flaw> {
        self.0.flaw(x)
    }
}
