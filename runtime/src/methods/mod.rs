//! The numerical routines behind the schemes, each written once for every number type.
//!
//! | Scheme | Routine |
//! |---|---|
//! | the step of any generating function S | [`generating`] |
//! | I, with S = Hh | [`scheme_i`] |
//! | II and order 3, with K₂ and K₃ in closed form | [`scheme_ii`] |
//! | higher orders | [`series`] |
//! | III and its compositions | [`composition`] |
//! | IV, V, EQUIP of higher order and EQUIP on Gauss | [`equip`] |
//! | Gauss and AVF | [`runge_kutta`] |
//! | `Splitting`, and Schemes I and III where they are explicit | [`splitting`], with [`linear`] for the drifts of a gyroscopic system |

pub mod composition;
pub mod equip;
pub mod generating;
mod linear;
pub mod rattle;
pub mod runge_kutta;
pub mod scheme_i;
pub mod scheme_ii;
pub mod series;
pub mod splitting;
