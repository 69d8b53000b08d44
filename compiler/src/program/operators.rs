//! The names of operations, which graphs and programs share.

use super::encoded;

/// Defines an enum of methods, which knows their names.
macro_rules! methods {
    ($(#[$doc:meta])* $name:ident { $($(#[$own:meta])* $variant:ident = $method:ident),* $(,)? }) => {
        encoded! {
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub enum $name {
                $(#[doc = concat!("`", stringify!($method), "`.")] $(#[$own])* $variant,)*
            }
        }

        impl $name {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name of the runtime's method.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($method),)*
                }
            }
        }
    };
}

methods! {
    /// A function of one real that the runtime's arithmetic provides.
    Function {
        Abs = abs, Sqrt = sqrt, Cbrt = cbrt, Exp = exp, ExpM1 = exp_m1, Ln = ln, Ln1p = ln_1p,
        Sin = sin, Cos = cos, Tan = tan, Asin = asin, Acos = acos, Atan = atan,
        Sinh = sinh, Cosh = cosh, Tanh = tanh, Asinh = asinh, Acosh = acosh, Atanh = atanh,
        Floor = floor, Round = round,
        /// It multiplies the slope of its own argument, as in the derivative of r³. Its slope counts as 0 at 0, which is the
        /// limit of that product's. Only graphs have it.
        FlatSqrt = sqrt,
        /// The argument of `asin` or `acos`, taken back to ±1 where rounding has pushed it past.
        Confine = confine,
        /// The number of periods by which the nearest image of a particle is displaced. It changes only beyond the
        /// cutoff, so unlike `round` it is no switch.
        Nearest = nearest,
    }
}

methods! {
    /// A function of the runtime's `Typed`, which is an integer of any of Rust's types.
    Method {
        Zero = zero, With = with, WithHalves = with_halves, Unsigned = unsigned, Cast = cast,
        Plus = plus, Minus = minus, Times = times, Over = over, Modulo = modulo, RemEuclid = rem_euclid,
        And = and, Or = or, Xor = xor, Min = min, Max = max, ShiftedLeft = shifted_left, ShiftedRight = shifted_right,
        AbsDiff = abs_diff, DivCeil = div_ceil, SaturatingSub = saturating_sub,
        Confusion = confusion, Order = order, Overflow = overflow, Rounding = rounding, Saturated = saturated,
    }
}

encoded! {
    /// An operation on two integers. Each wraps around, and a division by zero gives zero.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    #[allow(missing_docs)] // They are named after the methods of `i64`.
    pub enum Operation { Add, Mul, Div, Rem, RemEuclid, Min, Max, And, Or, Xor, Shl, Shr, }
}

impl Operation {
    /// Its result.
    #[inline]
    pub fn apply(self, a: i64, b: i64) -> i64 {
        match self {
            Self::Add => a.wrapping_add(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div => a.checked_div(b).unwrap_or(0),
            Self::Rem => a.checked_rem(b).unwrap_or(0),
            Self::RemEuclid => a.checked_rem_euclid(b).unwrap_or(0),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Shl => a.wrapping_shl(b as u32),
            Self::Shr => a.wrapping_shr(b as u32),
        }
    }
}

encoded! {
    /// A comparison of two reals or two integers. With a NaN it fails.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum Comparison {
        /// a < b.
        Less,
        /// a ≤ b.
        AtMost,
        /// a = b.
        Equal,
    }
}

impl Comparison {
    /// Its result.
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Self::Less => a < b,
            Self::AtMost => a <= b,
            Self::Equal => a == b,
        }
    }
}

encoded! {
    /// What is asked of a list of candidate pairs.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum Lookup {
        /// The number of particles, which is the operand. As a node of its own it keeps their loop from being unrolled.
        Particles,
        /// The place of a particle's first partner.
        Start,
        /// The number of its partners, which all have lower indices.
        Count,
        /// The partner at a place.
        Partner,
    }
}

encoded! {
    /// The type of a value.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub enum Kind {
        /// A number of the type that the kernel runs in.
        Real,
        /// An `i64`.
        Integer,
        /// An integer that knows its type: the runtime's `Typed`.
        Typed,
        /// A condition on integers and flags, the same in every vector lane.
        Flag,
        /// A condition on reals, which can differ between lanes.
        Mask,
    }
}

encoded! {
    /// One half of phase space.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
    pub enum Side {
        /// The momenta.
        P,
        /// The positions.
        Q,
    }
}

impl Side {
    /// P and then Q.
    pub const BOTH: [Self; 2] = [Self::P, Self::Q];

    /// Its letter.
    pub fn name(self) -> &'static str {
        ["p", "q"][self as usize]
    }
}

/// The number of a source: data that the system holds, or that is a constant outside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceId(pub usize);

/// The number of a function from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutsideId(pub usize);
