//! The numerical routines behind the schemes, each written once for every number type.
//!
//! | Routine | Serves |
//! |---|---|
//! | [`chain`] of [`generator`]s or [`series`] | `Generating`, `Composition` |
//! | [`tuner`], on two chains | `Equip` |
//! | [`runge_kutta`] | `Gauss`, `Avf` |
//! | [`kick_drift`] | `Splitting`, and Schemes I and III where they are explicit |

pub mod chain;
pub mod generator;
pub mod kick_drift;
pub mod quantity;
pub mod runge_kutta;
pub mod series;
pub mod series_scheme;
mod stage_equation;
mod stages;
mod substep;
pub mod tuner;
