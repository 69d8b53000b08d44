//! A scheme that is chosen at run time.

use std::fmt;

use super::{
    Adaptive, Avf, Build, Composition, Equip, Gauss, Generating, Rattle, Scheme, Splitting,
};
use crate::arithmetic::Number;
use crate::error::Error;
use crate::stepping::adaptive::Fleet;
use crate::stepping::{Problem, Stepper};
use crate::system::{Hamiltonian, Kernels, Structure};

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

        impl Build for AnyScheme {
            const TAKES_POISSON: bool = true;
            const TAKES_CONSTRAINTS: bool = true;

            fn build<K: Kernels, H: Hamiltonian, W: Number>(
                &self,
                problem: &Problem<'_, K, H>,
            ) -> Result<Box<dyn Stepper>, Error> {
                match self {
                    $(AnyScheme::$name(scheme) => scheme.build_if_fit::<K, H, W>(problem),)*
                }
            }

            fn fleet<K: Kernels, H: Hamiltonian, W: Number<Item = W>>(
                &self,
                problem: &Problem<'_, K, H>,
            ) -> Option<Box<dyn Fleet>> {
                match self {
                    $(AnyScheme::$name(scheme) => scheme.fleet::<K, H, W>(problem),)*
                }
            }

            fn takes_members(&self, structure: Structure) -> bool {
                match self {
                    $(AnyScheme::$name(scheme) => scheme.takes_members(structure),)*
                }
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
    /// itself, at the same speed. But a program that uses it compiles all the schemes for its system.
    ///
    /// ```
    /// # use hamiltonian_runtime::prelude::*;
    /// let schemes: Vec<AnyScheme> = vec![Gauss::new(8).into(), "Equip::new(4).strict()".parse()?];
    /// assert_eq!(schemes[1], Equip::new(4).strict().into());
    /// assert_eq!(schemes[0].to_string(), "Gauss::new(8)");
    /// # Ok::<(), Error>(())
    /// ```
    Adaptive, Avf, Composition, Equip, Gauss, Generating, Rattle, Splitting
}
