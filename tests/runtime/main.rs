//! Tests of the runtime. They form one program, so that each scheme is compiled once for each system.

#[macro_use]
mod common;

mod allocation;
mod automatic;
mod checkpoint;
mod ensemble;
mod equip;
mod errors;
mod events;
mod large;
mod levels;
mod orders;
mod output;
mod paper;
mod references;
mod solves;
mod stating;
mod structure;
mod tangent;
mod terms;
mod time;
mod variable;
