//! Spares the library's own tests the instruction sets that they do not run on. Those are nearly half of their build.

use std::env;

const LEVELS: [&str; 3] = ["portable", "avx2", "avx512"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!(
        "cargo::rustc-check-cfg=cfg(own_level, values(none(), \"portable\", \"avx2\", \"avx512\"))"
    );
    if !cfg!(feature = "_own-levels") {
        return;
    }
    // Benchmarks must be plain release builds, so a release build has to ask. An emulator may run any level.
    println!("cargo::rerun-if-env-changed=HAMILTONIAN_OWN_LEVELS");
    let is_wanted = match env::var("HAMILTONIAN_OWN_LEVELS") {
        Ok(wish) => wish != "0",
        Err(_) => env::var("PROFILE").as_deref() == Ok("debug"),
    };
    if is_wanted && env::var("TARGET") == env::var("HOST") {
        println!("cargo::rerun-if-env-changed=HAMILTONIAN_SIMD");
        let cap = env::var("HAMILTONIAN_SIMD").unwrap_or_default();
        let cap = LEVELS
            .iter()
            .position(|name| name.eq_ignore_ascii_case(&cap));
        let level = LEVELS[best().min(cap.unwrap_or(usize::MAX))];
        println!("cargo::rustc-cfg=own_level\ncargo::rustc-cfg=own_level=\"{level}\"");
    }
}

/// The place in [`LEVELS`] of this machine's.
fn best() -> usize {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::is_x86_feature_detected as has;
        if has!("avx2") && has!("fma") {
            return 1 + usize::from(has!("avx512f") && has!("avx512dq") && has!("avx512vl"));
        }
    }
    0
}
