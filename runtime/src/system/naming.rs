//! What one block needs in order to use the types of another.

use super::support::{Scalar, Typed};

/// A type whose block lets others call its methods.
#[diagnostic::on_unimplemented(
    message = "this method of `{Self}` cannot be differentiated, because its body is not visible",
    label = "no `hamiltonian!` block of this crate defines `{Self}`",
    note = "define the type and its methods inside one, or call a function of `f64`s and state its derivative with `#[derivative(of = …)]`"
)]
pub trait HasBlock {}

/// Compiles only for such a type.
pub const fn has_block<T: HasBlock + ?Sized>() {}

/// A constant that a block names, as a number. One that is none reads as NaN.
#[derive(Clone, Copy)]
pub struct NumberFromOutsideThePartsBlock(f64, Typed);

/// The same, for short.
pub type Named = NumberFromOutsideThePartsBlock;

impl Scalar for Named {
    const ZERO: Typed = i64::ZERO;

    #[inline(always)]
    fn to_real(&self) -> f64 {
        self.0
    }
    #[inline(always)]
    fn to_integer(&self) -> i64 {
        self.1.to_integer()
    }
    #[inline(always)]
    fn to_typed(&self) -> Typed {
        self.1
    }
}

/// A constant of any type. Its own `number` goes before that of [`NoNumber`], where it has one.
pub struct Naming<'a, T: ?Sized>(pub &'a T);

impl<T: Scalar> Naming<'_, T> {
    /// The constant.
    #[inline(always)]
    pub fn number(self) -> Named {
        NumberFromOutsideThePartsBlock(self.0.to_real(), self.0.to_typed())
    }
}

/// See [`Naming`].
pub trait NoNumber: Sized {
    /// NaN.
    fn number(self) -> Named {
        NumberFromOutsideThePartsBlock(f64::NAN, i64::ZERO)
    }
}

impl<T: ?Sized> NoNumber for Naming<'_, T> {}
