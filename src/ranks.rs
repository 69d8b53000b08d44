//! Starting a program on several ranks of this machine.

use std::process::Command;

/// The command that runs the present program on this many ranks, with one thread each. They talk through
/// shared memory, and use no network.
pub fn mpirun(ranks: usize) -> Command {
    let flags = "--allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
    let mut command = Command::new("mpirun");
    command
        .args(flags.split(' '))
        .args(["-n", &ranks.to_string()]);
    command.arg(std::env::current_exe().expect("the path of this program"));
    command.env("RAYON_NUM_THREADS", "1");
    command
}
