//! The seconds that one core takes to build a user's crate in release: the first time, and again after a change.
//!
//! `cargo bench --bench compile -- <checkout>` also times the library of another checkout, in turn with this one.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{fs, io};

const ROUNDS: usize = 2;

/// Each system with its start.
const SYSTEMS: [[&str; 2]; 5] = [
    [
        "|p: [f64; 2], q: [f64; 2]| (p[0] * p[0] + p[1] * p[1] + q[0] * q[0] + q[1] * q[1]) / 2.0
            + q[0] * q[0] * q[1] - q[1].powi(3) / 3.0",
        "State { p: [0.5, 0.0], q: [0.0, 0.0] }",
    ],
    [
        "|p: Vector2<f64>, q: Vector2<f64>| 0.5 * p.norm_squared() - 1.0 / q.norm()",
        "State { p: Vector2::new(0.0, 2.0), q: Vector2::new(0.4, 0.0) }",
    ],
    [
        "|p: f64, q: f64, t: f64| 0.5 * p * p - q.cos() - 0.1 * q * t.sin()",
        "State { p: 0.0, q: 1.0 }",
    ],
    [
        "|p: &[f64], q: &[f64]| p.iter().map(|p| 0.5 * p * p).sum::<f64>()
            + q.windows(2).map(|w| (w[0] - w[1]).exp()).sum::<f64>()",
        "State { p: vec![0.1; 100], q: vec![0.0; 100] }",
    ],
    [
        "|p: [Vector3<f64>; 6], q: [Vector3<f64>; 6]| (0..6).map(|i| 0.5 * p[i].norm_squared()
            - (0..i).map(|j| 1.0 / (q[i] - q[j]).norm()).sum::<f64>()).sum::<f64>()",
        "State { p: [Vector3::zeros(); 6], q: std::array::from_fn(|i| Vector3::x() * i as f64) }",
    ],
];

/// A program that runs the first so many `systems` by each of the `schemes`, or else adaptively.
fn program(systems: usize, schemes: &[&str]) -> String {
    let mut body = String::new();
    for [system, start] in &SYSTEMS[..systems] {
        body += &format!("let system = hamiltonian!({system});");
        if schemes.is_empty() {
            body += &format!("Integrator::adaptive(system, {start})?.advance_to(1.0)?;");
        }
        for scheme in schemes {
            body += &format!(
                "Integrator::new(system.clone(), {scheme}, {start}, 0.01)?.advance_to(1.0)?;"
            );
        }
    }
    format!(
        "use hamiltonian_runtime::prelude::*; fn main() -> Result<(), Error> {{ {body} Ok(()) }}"
    )
}

/// Makes a new crate that depends on the library in `checkout`.
fn user_of(checkout: &Path, name: &str) -> io::Result<PathBuf> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("compile")
        .join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(folder.join("src"))?;
    fs::copy(checkout.join("Cargo.lock"), folder.join("Cargo.lock"))?;
    let runtime = checkout.canonicalize()?.join("runtime");
    let manifest = format!(
        "[package]\nname = {name:?}\nedition = \"2024\"\n[workspace]\n\
         [dependencies]\nhamiltonian-runtime = {{ path = {runtime:?} }}\n"
    );
    fs::write(folder.join("Cargo.toml"), manifest).map(|()| folder)
}

fn build(user: &Path, program: &str) -> io::Result<f64> {
    fs::write(user.join("src/main.rs"), program)?;
    let began = Instant::now();
    let status = Command::new(env!("CARGO"))
        .args([
            "build",
            "--quiet",
            "--release",
            "--jobs=1",
            "--target-dir=target",
        ])
        .current_dir(user)
        .status()?;
    assert!(status.success(), "the program must build");
    Ok(began.elapsed().as_secs_f64())
}

fn main() -> io::Result<()> {
    let mut users = vec![user_of(Path::new(env!("CARGO_MANIFEST_DIR")), "this")?];
    if let Some(other) = std::env::args()
        .skip(1)
        .find(|argument| argument != "--bench")
    {
        users.push(user_of(Path::new(&other), "other")?);
    }
    let schemes = [
        "Gauss::new(16)",
        "Splitting::new(6)",
        "Composition::new(6, 0.3)",
    ];
    let rows = [
        (
            "the README's program, with all that it depends on",
            program(1, &[]),
            1,
        ),
        ("the same program again", program(1, &[]), ROUNDS),
        (
            "five systems, each by `Gauss` and `Splitting`",
            program(5, &schemes[..2]),
            ROUNDS,
        ),
        (
            "the same, and by `Composition` too",
            program(5, &schemes),
            ROUNDS,
        ),
    ];
    println!("| Build | Seconds |\n|---|---|");
    for (name, program, rounds) in rows {
        let mut least = vec![f64::INFINITY; users.len()];
        for _ in 0..rounds {
            for (user, least) in users.iter().zip(&mut least) {
                *least = least.min(build(user, &program)?);
            }
        }
        let cells = Vec::from_iter(least.iter().map(|seconds| format!("{seconds:.1}")));
        println!("| {name} | {} |", cells.join(" against "));
    }
    Ok(())
}
