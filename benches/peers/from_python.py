"""The Python package: its time to the first step beside heyoka's, and its speed beside the macro's, on one thread."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter

import heyoka as hy

import problems
import side_heyoka
import side_rust
import untuned
from measure import Record
from problems import ROOT, Problem
from tables import figure, table

JOBS = [*untuned.JOBS, "ensemble"]
# Adaptive steps with a tolerance of 1e-14, as in side_python.py.
ENSEMBLE_SETTING = (7, 64)


def install() -> None:
    """From a plain release build."""
    environment = os.environ | {"CARGO_TARGET_DIR": str(side_rust.TARGET / "python")}
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", ROOT / "python"], env=environment, check=True)


def python(problem: Problem) -> dict[str, Record]:
    command = [sys.executable, Path(__file__).with_name("side_python.py"), problem.name, str(untuned.SECTIONS.get(problem.name, 0))]
    return json.loads(subprocess.check_output(command, env=os.environ | {"RAYON_NUM_THREADS": "1"}))


def macro(problem: Problem) -> dict[str, Record]:
    runs = {job: untuned.ours("", problem, job) for job in untuned.JOBS}
    if problem.name in problems.ENSEMBLE_PROBLEMS:
        runs["ensemble"] = partial(side_rust.result, "tuned", problem.name, "ensemble", *ENSEMBLE_SETTING)
    return {job: run() for job, run in runs.items()}


def heyoka(problem: Problem) -> dict[str, Record]:
    """The sooner of its two modes. Its caches of compiled code are off, as for a system that it has not met."""
    hy.llvm_state.set_diskcache_enabled(False)

    def first_step(is_compact: bool) -> float:
        hy.llvm_state.clear_memcache()
        began = perf_counter()
        equations, start, _ = next(iter(side_heyoka.formulations(problem).values()))
        hy.taylor_adaptive(equations, start.copy(), compact_mode=is_compact).step()
        return perf_counter() - began

    return {"first step": {"seconds": min(map(first_step, [False, True]))}}


def measure(rounds: int) -> list[Record]:
    """The fastest run of each side on each problem and job, in turns."""
    install()
    best: dict[tuple[str, str, str], Record] = {}
    for problem in problems.load().values():
        print(f"{problem.name}: from Python", file=sys.stderr)
        for side in [python, macro, heyoka] * rounds:
            for job, result in side(problem).items():
                key = (problem.name, job, side.__name__)
                record = dict(zip(["problem", "job", "side"], key)) | result
                best[key] = min(best.get(key, record), record, key=lambda own: own["seconds"])
    return list(best.values())


def report(records: list[Record]) -> str:
    found = {(record["problem"], record["job"], record["side"]): record for record in records}
    names = list(dict.fromkeys(name for name, _, _ in found))

    def speed(name: str, job: str) -> float | None:
        own = found.get((name, job, "python"))
        return own and found[name, job, "macro"]["seconds"] / own["seconds"]

    def row(name: str) -> list[str]:
        firsts = [figure(found[name, "first step", side]["seconds"] * 1e3) for side in ["python", "heyoka"]]
        return [name, *firsts, *(f"{speed(name, job):.2f}" if speed(name, job) else "–" for job in JOBS)]

    means = [f"{geometric_mean(filter(None, (speed(name, job) for name in names))):.2f}" for job in JOBS]
    rows = [*map(row, names), ["Geometric mean", "", "", *means]]
    title = "From Python: ms from the function to the first step, and speed over the macro's"
    return table(title, ["Problem", "First step", "heyoka's", *JOBS], rows)
