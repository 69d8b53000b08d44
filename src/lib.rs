//! Problems and reference values that the examples, tests and benchmarks share.
