//! The language of `hamiltonian!`, tested through the kernels that it generates.

#![deny(warnings)]
#![forbid(unsafe_code)]

#[macro_use]
mod oracle;

mod carried;
mod checks;
mod closed_forms;
mod compiler;
mod control;
mod drawn;
mod edges;
mod functions;
mod hygiene;
mod interpreter;
mod listings;
mod loops;
mod manual;
mod matrices;
mod meaning;
mod operations;
mod pairs;
mod parameters;
mod parts;
mod random;
mod run_time;
mod special;
mod strips;
mod structure;
mod tables;
mod ui;
mod verbatim;
