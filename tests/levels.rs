//! The other tests are built for the best instruction set alone. `.ci/run` repeats these telling ones on the rest.

#[macro_use]
#[allow(dead_code, unused_macros)] // These are only some of its users.
#[path = "runtime/common.rs"]
mod common;

#[path = "runtime/ensemble.rs"]
mod ensemble;
#[path = "runtime/references.rs"]
mod references;
#[path = "runtime/solves.rs"]
mod solves;
#[path = "runtime/stating.rs"]
mod stating;
#[path = "runtime/structure.rs"]
mod structure;
#[path = "runtime/terms.rs"]
mod terms;
