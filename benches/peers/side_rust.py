"""Builds and runs the programs of rust/, which time themselves and print JSON."""

import functools
import json
import os
import subprocess
from pathlib import Path

from measure import Record
from problems import ROOT

CRATE = Path(__file__).resolve().parent / "rust"
TARGET = ROOT / "target/peers"


@functools.cache
def built(name: str) -> Path:
    """The program, from a plain release build."""
    subprocess.run(["cargo", "build", "--quiet", "--release", "--target-dir", TARGET, "--bin", name], cwd=CRATE, check=True)
    return TARGET / "release" / name


def result(name: str, *arguments: object, level: str = "") -> Record:
    """What a program prints, with its instructions capped at `level`."""
    return json.loads(subprocess.check_output([built(name), *map(str, arguments)], env=os.environ | {"HAMILTONIAN_SIMD": level}))
