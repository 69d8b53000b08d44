"""Times this library and its peers to the reference end states, and reports tables and plots."""

import argparse
import json
import os
import platform
import subprocess
import sys
import tomllib
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from pathlib import Path

import galaxy
import large
import planets
import plots
import problems
import side_heyoka
import side_rebound
import side_rust
import side_scipy
import structure
import tables
import untuned
from measure import Point, Record, Results

SWEEPS = {
    "ours": partial(side_rust.sweep, "ours"),
    "heyoka": side_heyoka.sweep,
    "heyoka-batch": side_heyoka.sweep_batch,
    "rebound": side_rebound.sweep,
    "scipy": side_scipy.sweep,
    "ode_solvers": partial(side_rust.sweep, "ode_solvers"),
}


PARTS = ["untuned", "galaxy", "tuned", "planets", "structure", "large"]


def arguments(names: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/peers/run", description=__doc__)
    add = parser.add_argument
    add("--problems", nargs="+", choices=names, default=names, metavar="NAME", help="of %(choices)s")
    add("--sides", nargs="+", choices=SWEEPS, default=list(SWEEPS), metavar="SIDE", help="to tune, of %(choices)s")
    add("--parts", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help="of %(choices)s")
    add("--rounds", type=int, default=12, help="rounds that time the best settings again (%(default)s)")
    add("--json", type=Path, default=side_rust.TARGET / "results.json", help="where the points are saved")
    add("--replot", action="store_true", help="measure nothing, and report the saved points")
    add("--figures", type=Path, help="folder for plots (docs/figures; target/peers for a partial run)")
    options = parser.parse_args()
    if options.replot and not options.json.is_file():
        parser.error(f"there is no {options.json} to plot: run without --replot first")
    return options


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    if "model name" not in fields:
        return platform.machine()
    vectors = [flag for flag in ["avx2", "avx512f"] if flag in fields.get("flags", "").split()]
    model = [f"{key} {fields[key]}" for key in ["cpu family", "model"] if key in fields]
    return ", ".join([fields["model name"], *model, *vectors])


def environment() -> dict[str, str]:
    locked = tomllib.loads((side_rust.CRATE / "Cargo.lock").read_text())["package"]
    return {
        "Processor": f"{processor()}, {os.cpu_count()} cores",
        "System": f"{platform.system()} {platform.machine()}",
        "Rust": subprocess.check_output(["rustc", "--version"], text=True).split()[1],
        "Python": platform.python_version(),
        **{name: version(name) for name in ["galpy", "heyoka", "REBOUND", "SciPy"]},
        **{crate["name"]: crate["version"] for crate in locked if crate["name"] == "ode_solvers"},
    }


def measure(chosen: list[problems.Problem], sides: list[str], rounds: int) -> list[Record]:
    results = Results()
    for problem in chosen:
        for side in sides:
            print(f"{problem.name}: {side}", file=sys.stderr)
            SWEEPS[side](results, problem)
    for done in range(rounds):
        print(f"round {done + 1} of {rounds}", file=sys.stderr)
        # The first rounds steady the whole curves, and the rest the figures in the tables.
        results.retime(results.contenders() if done < 2 else results.finalists())
    return [asdict(point) for point in results.points]


def main() -> None:
    known = problems.load()
    options = arguments(list(known))
    if not options.replot:
        chosen = [problem for name, problem in known.items() if name in options.problems]
        tuned = [problem for problem in chosen if problem.name not in problems.HARD_PROBLEMS + problems.POISSON_PROBLEMS]
        saved = {
            "complete": len(chosen) == len(known) and set(options.sides) == set(SWEEPS),
            "untuned": untuned.measure(chosen, options.rounds) if "untuned" in options.parts else [],
            "galaxy": galaxy.measure(options.rounds) if "galaxy" in options.parts else [],
            "points": measure(tuned, options.sides, options.rounds) if "tuned" in options.parts else [],
            "planets": planets.measure(options.rounds) if "planets" in options.parts else [],
            "structure": structure.measure(chosen, options.rounds) if "structure" in options.parts else [],
            "large": large.measure(options.rounds) if "large" in options.parts else [],
            "environment": environment(),
        }
        options.json.parent.mkdir(parents=True, exist_ok=True)
        options.json.write_text(json.dumps(saved, indent=1))

    saved = json.loads(options.json.read_text())
    points = [Point(**point) for point in saved["points"]]
    reports = {"untuned": untuned, "galaxy": galaxy, "planets": planets, "structure": structure, "large": large}
    if not points and not any(saved.get(part) for part in reports):
        sys.exit("None of these sides runs these problems. Choose others with --sides or --problems.")
    for part, module in reports.items():
        if saved.get(part):
            print(module.report(saved[part]), end="\n\n")
    print(tables.report(points, saved["environment"]))
    if not points:
        return
    default = problems.ROOT / "docs/figures" if saved["complete"] else side_rust.TARGET
    for path in plots.draw(points, options.figures or default):
        print(f"wrote {path}", file=sys.stderr)


if __name__ == "__main__":
    main()
