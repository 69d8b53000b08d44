"""The processor time that a user's crate takes to build in release: the first time, and again after a change.

With `LIBRARY` set to another checkout, it times the library there.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Record
from problems import ROOT
from tables import table

# Each system with its start.
SYSTEMS = [
    (
        """|p: [f64; 2], q: [f64; 2]| (p[0] * p[0] + p[1] * p[1] + q[0] * q[0] + q[1] * q[1]) / 2.0
            + q[0] * q[0] * q[1] - q[1].powi(3) / 3.0""",
        "State { p: [0.5, 0.0], q: [0.0, 0.0] }",
    ),
    (
        """|p: Vector2<f64>, q: Vector2<f64>| 0.5 * p.norm_squared() - 1.0 / q.norm()""",
        "State { p: Vector2::new(0.0, 2.0), q: Vector2::new(0.4, 0.0) }",
    ),
    (
        """|p: f64, q: f64, t: f64| 0.5 * p * p - q.cos() - 0.1 * q * t.sin()""",
        "State { p: 0.0, q: 1.0 }",
    ),
    (
        """|p: &[f64], q: &[f64]| p.iter().map(|p| 0.5 * p * p).sum::<f64>()
            + q.windows(2).map(|w| (w[0] - w[1]).exp()).sum::<f64>()""",
        "State { p: vec![0.1; 100], q: vec![0.0; 100] }",
    ),
    (
        """|p: [Vector3<f64>; 6], q: [Vector3<f64>; 6]| (0..6).map(|i| 0.5 * p[i].norm_squared()
            - (0..i).map(|j| 1.0 / (q[i] - q[j]).norm()).sum::<f64>()).sum::<f64>()""",
        "State { p: [Vector3::zeros(); 6], q: std::array::from_fn(|i| Vector3::x() * i as f64) }",
    ),
]
SCHEMES = ["Gauss::new(16)", "Splitting::new(6)", "Composition::new(6, 0.3)"]


def program(systems: int, schemes: list[str]) -> str:
    """One that runs the first so many systems by each of the schemes, or else adaptively."""
    body = ""
    for system, start in SYSTEMS[:systems]:
        runs = [f"new(system.clone(), {scheme}, {start}, 0.01)" for scheme in schemes] or [f"adaptive(system, {start})"]
        body += f"let system = hamiltonian!({system});" + "".join(f"Integrator::{run}?.advance_to(1.0)?;" for run in runs)
    return f"use hamiltonian_runtime::prelude::*; fn main() -> Result<(), Error> {{ {body} Ok(()) }}"


def seconds_to_build(crate: Path, source: str) -> float:
    (crate / "src/main.rs").write_text(source)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(["cargo", "build", "--quiet", "--release", "--jobs=1", "--target-dir=target"], cwd=crate, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(rounds: int) -> list[Record]:
    print("builds", file=sys.stderr)
    library, again = Path(os.environ.get("LIBRARY", ROOT)).resolve(), min(rounds, 2)
    builds = [
        ("the README's program, with all that it depends on", program(1, []), 1),
        ("the same program again", program(1, []), again),
        ("five systems, each by `Gauss` and `Splitting`", program(5, SCHEMES[:2]), again),
        ("the same, and by `Composition` too", program(5, SCHEMES), again),
    ]
    with tempfile.TemporaryDirectory() as folder:
        (crate := Path(folder)).joinpath("src").mkdir()
        shutil.copy(library / "Cargo.lock", crate)
        dependency = f"hamiltonian-runtime = {{ path = '{library / 'runtime'}' }}"
        (crate / "Cargo.toml").write_text(f'[package]\nname = "user"\nedition = "2024"\n[workspace]\n[dependencies]\n{dependency}\n')
        return [{"build": name, "seconds": min(seconds_to_build(crate, source) for _ in range(count))} for name, source, count in builds]


def report(records: list[Record]) -> str:
    rows = [[record["build"], f"{record['seconds']:.1f}"] for record in records]
    return table("Seconds of processor time for a release build", ["Build", "Seconds"], rows)
