//! Problems and reference values that the examples, tests and benchmarks share.

pub mod paper;
pub mod problems;
pub mod reference;
pub mod timing;
