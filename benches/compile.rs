//! The seconds to rebuild, in release, a user's crate with one system and one scheme.
//!
//! `cargo bench --bench compile -- <checkout>` also times the library of another checkout, in turn
//! with this one.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

const ROUNDS: usize = 3;
const SCHEMES: [&str; 4] = [
    "Gauss::new(16)",
    "scheme_ii(0.3)",
    "Composition::new(6, 0.3)",
    "Equip::new(4)",
];

/// A name, a system and a start.
const SYSTEMS: [[&str; 3]; 2] = [
    [
        "Kepler",
        "|p: Vector2<f64>, q: Vector2<f64>| 0.5 * p.norm_squared() - 1.0 / q.norm()",
        "State { p: Vector2::new(0.0, 2.0), q: Vector2::new(0.4, 0.0) }",
    ],
    [
        "six bodies",
        "|p: [Vector3<f64>; 6], q: [Vector3<f64>; 6]| (0..6).map(|i| 0.5 * p[i].norm_squared()
            - (0..i).map(|j| 1.0 / (q[i] - q[j]).norm()).sum::<f64>()).sum::<f64>()",
        "State { p: [Vector3::zeros(); 6], q: std::array::from_fn(|i| Vector3::x() * i as f64) }",
    ],
];

/// Makes a crate that depends on the library in `checkout`.
fn user_of(checkout: &Path, name: &str) -> std::io::Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("compile")
        .join(name);
    fs::create_dir_all(folder.join("src"))?;
    fs::copy(checkout.join("Cargo.lock"), folder.join("Cargo.lock"))?;
    let runtime = checkout.canonicalize()?.join("runtime");
    let manifest = format!(
        "[package]\nname = {name:?}\nedition = \"2024\"\n[workspace]\n\
         [dependencies]\nhamiltonian-runtime = {{ path = {runtime:?} }}\n"
    );
    fs::write(folder.join("Cargo.toml"), manifest).map(|()| folder)
}

fn rebuild(user: &Path, program: &str) -> std::io::Result<f64> {
    fs::write(user.join("src/main.rs"), program)?;
    let began = Instant::now();
    let status = Command::new(env!("CARGO"))
        .args(["build", "--quiet", "--release", "--target-dir", "../target"])
        .current_dir(user)
        .status()?;
    assert!(status.success(), "the program must build");
    Ok(began.elapsed().as_secs_f64())
}

fn main() -> std::io::Result<()> {
    let mut users = vec![user_of(Path::new(env!("CARGO_MANIFEST_DIR")), "this")?];
    if let Some(other) = std::env::args()
        .skip(1)
        .find(|argument| argument != "--bench")
    {
        users.push(user_of(Path::new(&other), "other")?);
    }
    println!(
        "| System | `{}` |\n|---|---|---|---|---|",
        SCHEMES.join("` | `")
    );
    for [name, system, start] in SYSTEMS {
        print!("| {name} |");
        for scheme in SCHEMES {
            let program = format!(
                "use hamiltonian_runtime::prelude::*;
                 fn main() -> Result<(), Error> {{
                     Integrator::new(hamiltonian!({system}), {scheme}, {start}, 0.01)?.advance_to(1.0)
                 }}"
            );
            let mut least = vec![f64::INFINITY; users.len()];
            for _ in 0..ROUNDS {
                for (user, least) in users.iter().zip(&mut least) {
                    *least = least.min(rebuild(user, &program)?);
                }
            }
            let cells: Vec<String> = least
                .iter()
                .map(|seconds| format!("{seconds:.2}"))
                .collect();
            print!(" {} |", cells.join(" against "));
        }
        println!();
    }
    Ok(())
}
