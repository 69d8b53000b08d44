//! The rules of differentiation, shared by the types that carry a first-order change with a value.

use super::{Outside, Real};

/// A value with something that passes through an operation by its partial derivatives.
pub(super) trait ChainRule: Copy {
    type Base: Real;

    /// The derivative of an outside function in an argument for which it has none.
    const UNSTATED: f64 = 0.0;

    /// The result `value` of an operation with these operands, each beside its partial derivative.
    /// An operand that does not change adds nothing, even if its derivative is infinite or NaN.
    fn chain<const N: usize>(value: Self::Base, operands: [(Self, Self::Base); N]) -> Self;

    /// What it has to add as the result of `f` at `x`.
    #[inline(always)]
    fn after_call<F: Outside<N>, const N: usize>(self, _f: &F, _x: [Self; N]) -> Self {
        self
    }

    /// What it has to add as the branch that is taken in place of `other`.
    #[inline(always)]
    fn in_place_of(self, _other: Self) -> Self {
        self
    }
}

/// a·b, but zero if a is zero and b is not finite.
///
/// Only a NaN is replaced: a zero `a` may be a series or a dual number whose other parts count.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline)]
pub(super) fn zero_wins<T: Real>(a: T, b: T) -> T {
    let (product, zero) = (a * b, T::from(0.0));
    T::select(a.eq(zero) & !product.eq(product), zero, product)
}

/// The methods of [`Real`] that follow from [`ChainRule`], for a type whose field `value` is a `$base`.
macro_rules! chain_rules {
    ($base:ty) => {
        type Mask = <$base as Real>::Mask;

        #[inline(always)]
        fn extent(self) -> Option<[f64; 2]> {
            self.value.extent()
        }
        #[inline(always)]
        fn lt(self, other: Self) -> Self::Mask {
            Real::lt(self.value, other.value)
        }
        #[inline(always)]
        fn le(self, other: Self) -> Self::Mask {
            Real::le(self.value, other.value)
        }
        #[inline(always)]
        fn eq(self, other: Self) -> Self::Mask {
            Real::eq(self.value, other.value)
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn abs(self) -> Self {
            let signed = Self::select(self.lt(0.0.into()), -self, self);
            let value = self.value.abs();
            Self { value, ..signed }
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn sqrt(self) -> Self {
            let y = self.value.sqrt();
            Self::chain(y, [(self, <$base>::from(0.5) / y)])
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn rsqrt(self) -> Self {
            let y = self.value.rsqrt();
            Self::chain(y, [(self, <$base>::from(-0.5) * y * (y * y))])
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn powf(self, exponent: Self) -> Self {
            use super::chain_rule::zero_wins;
            let (x, a) = (self.value, exponent.value);
            let y = x.powf(a);
            let by_base = zero_wins(a, x.powf(a - <$base>::from(1.0)));
            Self::chain(y, [(self, by_base), (exponent, zero_wins(y, x.ln()))])
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn atan2(self, other: Self) -> Self {
            let (y, x) = (self.value, other.value);
            let square = x * x + y * y;
            Self::chain(y.atan2(x), [(self, x / square), (other, -y / square)])
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn hypot(self, other: Self) -> Self {
            let r = self.value.hypot(other.value);
            Self::chain(r, [(self, self.value / r), (other, other.value / r)])
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn sin_cos(self) -> (Self, Self) {
            let (sin, cos) = self.value.sin_cos();
            (
                Self::chain(sin, [(self, cos)]),
                Self::chain(cos, [(self, -sin)]),
            )
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn sin_cos_beside(self, other: Self) -> (Self, Self, Self, Self) {
            let (sin_a, cos_a, sin_b, cos_b) = self.value.sin_cos_beside(other.value);
            (
                Self::chain(sin_a, [(self, cos_a)]),
                Self::chain(cos_a, [(self, -sin_a)]),
                Self::chain(sin_b, [(other, cos_b)]),
                Self::chain(cos_b, [(other, -sin_b)]),
            )
        }
        #[inline(always)]
        fn sin(self) -> Self {
            self.sin_cos().0
        }
        #[inline(always)]
        fn cos(self) -> Self {
            self.sin_cos().1
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn apply<F: super::function::Function>(self) -> Self {
            let y = F::of(self.value);
            Self::chain(y, [(self, F::slope(self.value, y))])
        }
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[cfg_attr(debug_assertions, inline)]
        fn outside<F: super::Outside<N>, const N: usize>(f: &F, x: [Self; N]) -> Self {
            let (mut values, mut operands) = ([x[0].value; N], [(x[0], x[0].value); N]);
            for i in 0..N {
                values[i] = x[i].value;
            }
            let partials = f.partials(values);
            for i in 0..N {
                let partial = if f.varies()[i] {
                    partials[i]
                } else {
                    Self::UNSTATED.into()
                };
                operands[i] = (x[i], partial);
            }
            Self::chain(Real::outside(f, values), operands).after_call(f, x)
        }
    };
}

/// [`Real`] for such a type whose value is an `f64`.
macro_rules! real_by_chain_rules {
    ($type:ty) => {
        impl Real for $type {
            super::chain_rule::chain_rules!(f64);

            #[inline]
            fn mul_add(self, a: Self, b: Self) -> Self {
                self * a + b
            }
            #[inline]
            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask {
                    yes.in_place_of(no)
                } else {
                    no.in_place_of(yes)
                }
            }
        }
    };
}

pub(super) use {chain_rules, real_by_chain_rules};
