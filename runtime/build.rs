//! Spares the library's own tests the code for AVX-512 on a machine that cannot run it. That is a quarter of their build.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(without_avx512)");
    #[cfg(all(feature = "_own-levels", target_arch = "x86_64"))]
    if std::env::var("PROFILE").as_deref() == Ok("debug") && !is_x86_feature_detected!("avx512f") {
        println!("cargo::rustc-cfg=without_avx512");
    }
}
