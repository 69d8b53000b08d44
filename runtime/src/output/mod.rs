//! Files and displays. Each is a Cargo feature.

#[cfg(feature = "checkpoint")]
mod checkpoint;
#[cfg(feature = "csv")]
pub mod csv;
#[cfg(feature = "npy")]
pub mod npy;
#[cfg(feature = "plot")]
pub mod plot;
#[cfg(feature = "progress")]
pub mod progress;
#[cfg(any(feature = "csv", feature = "npy"))]
mod table;
