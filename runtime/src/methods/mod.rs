//! The numerical routines behind the schemes, each written once for every number type.
//!
//! | Scheme | Routine |
//! |---|---|
//! | I, II, order 3, and the step of any generating function S | [`generating`] |
//! | higher orders | [`series`] |
//! | III and its compositions | [`composition`] |
//! | IV, V, EQUIP of higher order and EQUIP on Gauss | [`equip`] |
//! | Gauss and AVF | [`runge_kutta`] |
//! | `Splitting`, and Schemes I and III where they are explicit | [`splitting`], with [`linear`] for the drifts of a gyroscopic system |
//! | `WisdomHolman` | [`wisdom_holman`] |
//! | `Langevin` | [`splitting`] or [`rattle`], around a [`bath`] |

pub mod bath;
pub mod composition;
pub mod equip;
pub mod generating;
mod linear;
pub mod rattle;
pub mod runge_kutta;
pub mod series;
pub mod splitting;
pub mod wisdom_holman;
