//! The other tests run on the best instruction set. These repeat the telling ones on the rest.

use hamiltonian_runtime::__private::Level;
use hamiltonian_runtime::prelude::*;

use crate::common::*;

fn repeat_on(level: &str) {
    let filters = [
        "structure::",
        "references::",
        "terms::",
        "solves::",
        "stating::",
        "ensemble::",
        "table_",
    ];
    let output = this_program(&filters)
        .env("HAMILTONIAN_SIMD", level)
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && report.contains("references::double_pendulum ... ok"),
        "{report}"
    );
}

#[test]
fn portable() {
    repeat_on("portable");
}

#[test]
fn avx2() {
    if Level::usable() > Level::Avx2 {
        repeat_on("avx2");
    }
}

#[test]
fn an_unknown_level_is_refused() {
    if std::env::var("HAMILTONIAN_SIMD").is_ok_and(|level| level == "sse9") {
        return assert_refused(
            Integrator::new(OSCILLATOR, Gauss::new(4), RELEASED, 0.1),
            &["sse9", "portable, avx2 or avx512"],
        );
    }
    let output = this_program(&["an_unknown_level_is_refused"])
        .env("HAMILTONIAN_SIMD", "sse9")
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
}
