"""Each side at its quickest setting for an error of 1e-10: single orbits, and ensembles beside heyoka's batch mode."""

import math
import sys
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

import heyoka as hy
import numpy as np

import problems
import side_heyoka
import side_rust
from measure import LEVELS, Record, call_overhead, in_turns, repeated, timed
from problems import MEMBERS, Problem
from tables import figure, table

TARGET = 1e-10
# Changes that heyoka tries at its best order, one after another. Each stays if it helps.
OPTIONS = {"single": [{"slp_vectorize": True}], "ensemble": [{"batch": 4}, {"batch": 16}, {"force_avx512": True}]}


def taylor(problem: Problem, form: str, order: int, batch: int = 0, **options: bool) -> Callable[[], Record]:
    equations, start, to_canonical = side_heyoka.formulations(problem)[form]
    starts = np.hsplit(problem.members(), MEMBERS // batch) if batch else [start]
    build = hy.taylor_adaptive_batch if batch else hy.taylor_adaptive
    integrator = build(equations, starts[0].copy(), tol=math.exp(3 - 2 * order), fast_math=True, **options)
    overhead = call_overhead(integrator.propagate_until, 0.0)

    def propagate(start: np.ndarray) -> float:
        integrator.state[:] = start
        if batch:
            integrator.set_time(0.0)
        else:
            integrator.time = 0.0
        return timed(integrator.propagate_until, problem.end_time) - overhead

    def run() -> Record:
        # The reference orbit comes last, and is left in the state.
        seconds = sum(propagate(start) for start in reversed(starts))
        end = integrator.state[:, 0] if batch else to_canonical(integrator.state)
        return {"seconds": seconds, "error": problem.error(end), "setting": f"order {order}" + f", batch {batch}" * bool(batch)}

    return partial(repeated, run)


def heyoka(problem: Problem, job: str) -> Callable[[], Record]:
    """The lowest order that meets the target is found in compact mode, which compiles quickly."""
    form = list(side_heyoka.formulations(problem))[-1]
    lowest = next(order for order in side_heyoka.ORDERS if taylor(problem, form, order, compact_mode=True)()["error"] <= TARGET)

    def trial(setting: Record) -> tuple[float, Record, Callable[[], Record]]:
        result = (run := taylor(problem, form, **setting))()
        return result["seconds"] if result["error"] <= TARGET else math.inf, setting, run

    best = min((trial({"order": order, "batch": 8 * (job == "ensemble")}) for order in (lowest, lowest + 1)), key=lambda own: own[0])
    for change in OPTIONS[job]:
        best = min(best, trial(best[1] | change), key=lambda own: own[0])
    return best[2]


def measure(rounds: int) -> list[Record]:
    known, runs = problems.load(), []
    singles = [name for name in known if name not in problems.UNTUNED]
    for job, name in [*(("single", name) for name in singles), *(("ensemble", name) for name in problems.ENSEMBLE_PROBLEMS)]:
        print(f"{name}: tuned, {job}", file=sys.stderr)
        label = {"problem": name, "job": job}
        for side, level in LEVELS.items():
            search = partial(side_rust.result, "tuned", name, job, level=level)
            runs.append((label | {"side": side}, partial(search, *search()["place"])))
        runs.append((label | {"side": "heyoka"}, heyoka(known[name], job)))
    return in_turns(runs, rounds)


def report(records: list[Record]) -> str:
    def job_table(job: str, title: str, orbits: int) -> str:
        found = {(record["problem"], record["side"]): record for record in records if record["job"] == job}
        names = list(dict.fromkeys(name for name, _ in found))
        speeds = {side: [found[name, "heyoka"]["seconds"] / found[name, side]["seconds"] for name in names] for side in LEVELS}
        rows = [
            [name, *(f"{figure(speeds[side][k])}×" for side in LEVELS), found[name, "ours, AVX2"]["setting"]]
            + [f"{figure(found[name, 'heyoka']['seconds'] * 1e6 / orbits)} µs, {found[name, 'heyoka']['setting']}"]
            for k, name in enumerate(names)
        ]
        rows.append(["Geometric mean", *(f"{figure(geometric_mean(speeds[side]))}×" for side in LEVELS), "", ""])
        return table(title, ["Problem", *LEVELS, "Our setting with AVX2", "heyoka, for an orbit"], rows)

    singles = job_table("single", "Single orbits: our speed over heyoka's", 1)
    return singles + "\n\n" + job_table("ensemble", "Ensembles: our speed over that of heyoka's batch mode", MEMBERS)
