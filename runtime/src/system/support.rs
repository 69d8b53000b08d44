//! Small functions that generated code calls.
