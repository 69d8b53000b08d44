//! A scheme that is chosen at run time.

use std::fmt;

use super::{
    Adaptive, Avf, Build, Composition, Equip, Gauss, Generating, Langevin, Rattle, Scheme,
    Splitting, WisdomHolman,
};

macro_rules! any_scheme {
    ($(#[$doc:meta])* $($name:ident),*) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum AnyScheme {
            $(#[doc = concat!("[`", stringify!($name), "`].")] $name($name),)*
        }

        $(impl From<$name> for AnyScheme {
            fn from(scheme: $name) -> AnyScheme {
                AnyScheme::$name(scheme)
            }
        })*

        impl Scheme for AnyScheme {
            fn order(&self) -> usize {
                match self {
                    $(AnyScheme::$name(scheme) => scheme.order(),)*
                }
            }
        }

        $(impl Build for $name {
            fn to_any(&self) -> AnyScheme {
                self.clone().into()
            }
        })*

        impl Build for AnyScheme {
            fn to_any(&self) -> AnyScheme {
                self.clone()
            }
        }

        impl fmt::Display for AnyScheme {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(AnyScheme::$name(scheme) => scheme.fmt(f),)*
                }
            }
        }
    };
}

any_scheme! {
    /// Any of the schemes, as one type: for a list of them, or for one that is read from text.
    ///
    /// It parses what every scheme prints, which is the Rust that makes it. Its steps are those of the scheme
    /// itself, at the same speed.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// let schemes: Vec<AnyScheme> = vec![Gauss::new(8).into(), "Equip::new(4).strict()".parse()?];
    /// assert_eq!(schemes[1], Equip::new(4).strict().into());
    /// assert_eq!(schemes[0].to_string(), "Gauss::new(8)");
    /// # Ok::<(), Error>(())
    /// ```
    Adaptive,
    Avf,
    Composition,
    Equip,
    Gauss,
    Generating,
    Langevin,
    Rattle,
    Splitting,
    WisdomHolman
}
