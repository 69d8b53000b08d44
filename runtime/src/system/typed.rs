//! Integers that know their type, for generated code.
//!
//! The macro cannot see the type of a constant or a captured variable, and its indices are `i64`s. Whatever
//! may not fit those is worked out here, as Rust would. No operation panics.

use std::fmt;

/// An integer of any of Rust's types.
#[derive(Clone, Copy, Debug)]
pub struct Typed {
    /// Its bits, extended by the sign if it has one.
    bits: i128,
    width: u32,
    is_signed: bool,
    /// It stands for the whole part of a float, which saturates in a cast.
    is_float: bool,
    /// Rust would have panicked in the operation that made it.
    has_overflowed: bool,
}

/// The operations that may overflow, by the methods that say so.
macro_rules! overflowing {
    ($($name:ident = $method:ident),*) => {$(
        #[doc = concat!("As `", stringify!($method), "`.")]
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $name(self, other: Self) -> Self {
            let (unsigned, has_carried) = (self.bits as u128).$method(other.bits as u128);
            self.result(match self.is_signed {
                true => self.bits.$method(other.bits),
                false => (unsigned as i128, has_carried),
            })
        }
    )*};
}

/// The divisions, by the methods that give `None` in place of a panic.
macro_rules! dividing {
    ($($name:ident = $method:ident),*) => {$(
        #[doc = concat!("As `", stringify!($method), "`.")]
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $name(self, other: Self) -> Self {
            let bits = match self.is_signed {
                true => self.bits.$method(other.bits),
                false => (self.bits as u128).$method(other.bits as u128).map(|x| x as i128),
            };
            let has_no_opposite = self.bits == self.ends()[0].bits && other.is_negative() && other.bits == -1;
            self.result((bits.unwrap_or(0), bits.is_none() || has_no_opposite))
        }
    )*};
}

/// The operations that cannot overflow, by their formulas.
macro_rules! formulas {
    ($($name:ident = |$a:ident, $b:ident| $formula:expr;)*) => {$(
        #[doc = concat!("As `", stringify!($name), "` of the integers.")]
        #[cfg_attr(not(debug_assertions), inline(always))]
        pub fn $name(self, $b: Self) -> Self {
            let $a = self;
            $formula
        }
    )*};
}

impl Typed {
    /// The zero of a type.
    #[inline(always)]
    pub const fn zero(width: i64, is_signed: i64) -> Self {
        Self {
            bits: 0,
            width: width as u32,
            is_signed: is_signed != 0,
            is_float: false,
            has_overflowed: false,
        }
    }

    /// The whole part of a float.
    #[inline(always)]
    pub(super) fn of_float(x: f64) -> Self {
        let bits = match x < 0.0 {
            true => x as i128,
            false => x as u128 as i128,
        };
        Self {
            is_float: true,
            ..Self::zero(128, (x < 0.0).into()).with(bits)
        }
    }

    /// The number of this type that has the low bits of `bits`.
    #[inline(always)]
    pub fn with(self, bits: impl Into<i128>) -> Self {
        let (spare, bits) = (128 - self.width, bits.into());
        let bits = match self.is_signed {
            true => bits << spare >> spare,
            false => ((bits as u128) << spare >> spare) as i128,
        };
        Self {
            bits,
            has_overflowed: false,
            ..self
        }
    }

    /// The same for the two halves of the bits.
    #[inline(always)]
    pub fn with_halves(self, high: i64, low: i64) -> Self {
        self.with(i128::from(high) << 64 | i128::from(low as u64))
    }

    /// The zero of the unsigned type of this width.
    #[inline(always)]
    pub fn unsigned(self) -> Self {
        Self::zero(self.width.into(), 0)
    }

    #[inline(always)]
    fn result(self, (bits, has_overflowed): (i128, bool)) -> Self {
        let result = self.with(bits);
        Self {
            has_overflowed: has_overflowed || result.bits != bits || self.is_float,
            ..result
        }
    }

    #[inline(always)]
    fn is_negative(self) -> bool {
        self.is_signed && self.bits < 0
    }

    /// The least and the greatest number of the type.
    #[inline(always)]
    fn ends(self) -> [Self; 2] {
        let least = i128::from(self.is_signed) << (self.width - 1);
        [self.with(least), self.with(!least)]
    }

    overflowing!(
        plus = overflowing_add,
        minus = overflowing_sub,
        times = overflowing_mul
    );
    dividing!(
        over = checked_div,
        modulo = checked_rem,
        rem_euclid = checked_rem_euclid
    );
    formulas! {
        and = |a, b| a.with(a.bits & b.bits);
        or = |a, b| a.with(a.bits | b.bits);
        xor = |a, b| a.with(a.bits ^ b.bits);
        min = |a, b| a.with(if a.order(b) <= 0 { a.bits } else { b.bits });
        max = |a, b| a.with(if a.order(b) >= 0 { a.bits } else { b.bits });
        abs_diff = |a, b| a.unsigned().with(a.max(b).bits.wrapping_sub(a.min(b).bits));
        div_ceil = |a, b| a.over(b).plus(a.with(a.modulo(b).bits != 0));
        saturating_sub = |a, b| match a.minus(b) {
            difference if !difference.has_overflowed => difference,
            _ => a.ends()[usize::from(b.is_negative())],
        };
    }

    /// `self << count`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn shifted_left(self, count: Self) -> Self {
        self.shifted(self.bits.wrapping_shl(count.bits as u32), count)
    }

    /// `self >> count`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn shifted_right(self, count: Self) -> Self {
        let bits = match self.is_signed {
            true => self.bits.wrapping_shr(count.bits as u32),
            false => (self.bits as u128).wrapping_shr(count.bits as u32) as i128,
        };
        self.shifted(bits, count)
    }

    #[inline(always)]
    fn shifted(self, bits: i128, count: Self) -> Self {
        Self {
            has_overflowed: count.bits as u128 >= self.width.into(),
            ..self.with(bits)
        }
    }

    /// `self as T`, where `ty` is any number of the type `T`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn cast(self, ty: Self) -> Self {
        let [least, greatest] = ty.ends();
        match self.is_float {
            true if self.order(least) < 0 => least,
            true if self.order(greatest) > 0 => greatest,
            _ => ty.with(self.bits),
        }
    }

    /// −1, 0 or 1 as `self` is less than, equal to or greater than `other`.
    #[inline(always)]
    pub fn order(self, other: Self) -> i64 {
        let key = |x: Self| (!x.is_negative(), x.bits as u128);
        key(self).cmp(&key(other)) as i64
    }

    /// 1 if Rust would have panicked in the operation that made it, and else 0.
    #[inline(always)]
    pub fn overflow(self) -> i64 {
        self.has_overflowed.into()
    }

    /// 1 if `as f64` changes its value, and else 0.
    pub fn rounding(self) -> i64 {
        (!self.is_float && self.order(Self::of_float(self.real())) != 0).into()
    }

    /// 1 if two integers differ and their `f64`s do not, and else 0.
    pub fn confusion(self, other: Self) -> i64 {
        (self.order(other) != 0 && self.real() == other.real()).into()
    }

    /// The nearest number between −`limit` and `limit`.
    #[inline(always)]
    pub fn saturated(self, limit: i64) -> i64 {
        match self.is_signed {
            true => self.bits.max(-i128::from(limit)).min(limit.into()) as i64,
            false => (self.bits as u128).min(limit as u128) as i64,
        }
    }

    /// `self as i128`.
    #[inline(always)]
    pub fn bits(self) -> i128 {
        self.bits
    }

    /// `self as f64`.
    #[inline(always)]
    pub fn real(self) -> f64 {
        match (self.is_signed, self.width) {
            (true, ..=64) => self.bits as i64 as f64,
            (false, ..=64) => self.bits as u64 as f64,
            (true, _) => self.bits as f64,
            (false, _) => self.bits as u128 as f64,
        }
    }

    /// Its upper 64 bits, unless `as i64` tells them.
    pub fn excess(self) -> Option<i64> {
        let has_more = self.width > 64 && !self.is_float && i64::try_from(self.bits).is_err();
        has_more.then_some((self.bits >> 64) as i64)
    }
}

impl fmt::Display for Typed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_signed {
            true => self.bits.fmt(f),
            false => (self.bits as u128).fmt(f),
        }
    }
}
