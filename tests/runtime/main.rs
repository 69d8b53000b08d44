//! Tests of the runtime. They form one program, so that each scheme is compiled once for each system.

#[macro_use]
mod common;

mod adaptive;
mod allocation;
mod any_scheme;
mod automatic;
mod changes;
mod checkpoint;
mod constraints;
mod edges;
mod ensemble;
mod ensemble_files;
mod ensemble_output;
mod ensemble_steps;
mod equip;
mod equip_gauss;
mod errors;
mod events;
mod guard;
mod gyroscopic;
mod journal_functions;
mod large;
mod limits;
mod orders;
mod output;
mod pairs;
mod paper;
mod parameters;
mod poisson;
mod poisson_output;
mod rattle;
mod references;
mod releases;
mod sensitivity;
mod shortcuts;
mod solves;
mod stating;
mod structure;
mod switches;
mod tables;
mod tangent;
mod terms;
mod textbook;
mod time;
mod variable;
