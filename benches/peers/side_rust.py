"""Builds and runs the programs of rust/, which time themselves and print JSON lines."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

from measure import Point, Record, Results, timed
from problems import ROOT, Problem

CRATE = Path(__file__).resolve().parent / "rust"
TARGET = ROOT / "target/peers"

# The cargo profile, features and RUSTFLAGS of each program. Only the peer's build is tuned.
BUILDS = {
    "ours": ("release", "ours", ""),
    "untuned": ("release", "ours", ""),
    "galaxy": ("release", "ours", ""),
    "planets": ("release", "ours", ""),
    "structure": ("release", "ours", ""),
    "large": ("release", "ours", ""),
    "ode_solvers": ("tuned", "ode_solvers", "-C target-cpu=native"),
}


@functools.cache
def built(name: str) -> tuple[Path, float]:
    """The program and the seconds of its last compilation, without dependencies."""
    profile, features, flags = BUILDS[name]
    command = ["cargo", "build", "--quiet", "--profile", profile, "--target-dir", TARGET]
    command += ["--no-default-features", "--features", features]

    def cargo(*target: str) -> None:
        if subprocess.run([*command, *target], cwd=CRATE, env=os.environ | {"RUSTFLAGS": flags}, check=False).returncode:
            sys.exit(f"{name} did not build. Mend the error above, or leave it out with --sides.")

    cargo("--lib")
    seconds = timed(cargo, "--bin", name)
    program = TARGET / profile / name
    record = program.with_suffix(".seconds")
    if not record.exists() or record.stat().st_mtime < program.stat().st_mtime:
        record.write_text(str(seconds))
    return program, float(record.read_text())


def lines(program: Path, *arguments: str) -> list[Record]:
    output = subprocess.run([program, *arguments], check=True, stdout=subprocess.PIPE, text=True)
    return [json.loads(line) for line in output.stdout.splitlines()]


def time_again(program: Path, point: Point) -> float:
    repeats = lines(program, point.problem, "--side", point.side, "--setting", point.setting)
    return min(line["seconds"] for line in repeats)


def sweep(name: str, results: Results, problem: Problem) -> None:
    program, compile_seconds = built(name)
    for line in lines(program, problem.name):
        point = Point(**line, compile_seconds=compile_seconds)
        results.add(point, functools.partial(time_again, program, point))
