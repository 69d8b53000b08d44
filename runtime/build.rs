//! Spares the library's own tests the code for AVX-512 on a machine that cannot run it. That is a quarter of their build.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(without_avx512)");
    // Benchmarks must be plain release builds, so a release build has to ask.
    println!("cargo::rerun-if-env-changed=HAMILTONIAN_OWN_LEVELS");
    let is_wanted = env::var("PROFILE").as_deref() == Ok("debug")
        || env::var_os("HAMILTONIAN_OWN_LEVELS").is_some();
    if cfg!(feature = "_own-levels") && is_wanted && lacks_avx512() {
        println!("cargo::rustc-cfg=without_avx512");
    }
}

fn lacks_avx512() -> bool {
    #[cfg(target_arch = "x86_64")]
    return !is_x86_feature_detected!("avx512f");
    #[cfg(not(target_arch = "x86_64"))]
    false
}
