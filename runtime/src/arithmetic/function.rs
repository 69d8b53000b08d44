//! The table of elementary functions: for each, its value and its slope.
//!
//! Dual numbers, rounding estimates and power series all follow from the slope, so a new function
//! needs one row here and its name in [`Real`].

use super::Real;

/// An elementary function of one argument.
pub trait Function: 'static {
    /// This function as a run-time value.
    const NAME: Name;
    /// f(x).
    fn value(x: f64) -> f64;
    /// f(x) through the method of [`Real`], which a type may have made faster than `apply`.
    fn of<T: Real>(x: T) -> T;
    /// f′(x), given y = f(x).
    fn slope<T: Real>(x: T, y: T) -> T;
}

macro_rules! table {
    ($($name:ident = $method:ident, |$x:pat_param, $y:pat_param, $one:pat_param| $slope:expr;)*) => {
        /// A row of the table, chosen at run time.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Name {
            $(#[doc = concat!("[`", stringify!($name), "`].")] $name,)*
        }

        impl Name {
            /// f(x).
            #[cfg_attr(not(debug_assertions), inline(always))]
            #[cfg_attr(debug_assertions, inline)]
            pub fn of<T: Real>(self, x: T) -> T {
                match self {
                    $(Self::$name => $name::of(x),)*
                }
            }
        }

        $(
            #[doc = concat!("[`Real::", stringify!($method), "`].")]
            pub struct $name;

            impl Function for $name {
                const NAME: Name = Name::$name;

                #[inline(always)]
                fn value(x: f64) -> f64 {
                    x.$method()
                }

                #[inline(always)]
                fn of<T: Real>(x: T) -> T {
                    x.$method()
                }

                #[inline(always)]
                fn slope<T: Real>($x: T, $y: T) -> T {
                    let $one = T::from(1.0);
                    $slope
                }
            }
        )*
    };
}

table! {
    Cbrt = cbrt, |_, y, one| one / ((one + one + one) * y * y);
    Exp = exp, |_, y, _| y;
    ExpM1 = exp_m1, |x, _, _| x.exp();
    Ln = ln, |x, _, one| one / x;
    Ln1p = ln_1p, |x, _, one| one / (one + x);
    Sin = sin, |x, _, _| x.cos();
    Cos = cos, |x, _, _| -x.sin();
    Tan = tan, |_, y, one| y.mul_add(y, one);
    Asin = asin, |x, _, one| ((one - x) * (one + x)).rsqrt();
    Acos = acos, |x, _, one| -((one - x) * (one + x)).rsqrt();
    Atan = atan, |x, _, one| one / x.mul_add(x, one);
    Sinh = sinh, |x, _, _| x.cosh();
    Cosh = cosh, |x, _, _| x.sinh();
    Tanh = tanh, |_, y, one| (one - y) * (one + y);
    Asinh = asinh, |x, _, one| x.mul_add(x, one).rsqrt();
    Acosh = acosh, |x, _, one| ((x - one) * (x + one)).rsqrt();
    Atanh = atanh, |x, _, one| one / ((one - x) * (one + x));
    Floor = floor, |_, _, _| 0.0.into();
    Round = round, |_, _, _| 0.0.into();
    Nearest = nearest, |_, _, _| 0.0.into();
    Confine = confine, |_, _, one| one;
}
