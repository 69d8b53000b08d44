"""Each side at its defaults: to the end state, with samples, and with a section."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from time import perf_counter

import heyoka as hy
import numpy as np
import rebound

import side_heyoka
import side_rust
from measure import ROUND_BUDGET, Record, call_overhead, timed
from problems import POISSON_PROBLEMS, Problem
from tables import figure, table

SAMPLES = 10_000

# The position that rises through zero on each problem's section: the first, unless that stays at one sign.
SECTIONS = {"perturbed_kepler": 1, "kepler_0.99": 1, "kepler_0.9999": 1, "outer_solar_system": 4, "comet": 7, "fput_32": 15}
SECTIONS |= {"rigid_body": 1, "guiding_centre": 1, "kerr": 1, "restricted_three_bodies": 1}

JOBS = {"end": "to the end state", "samples": f"with {SAMPLES:,} samples", "section": "with a section"}


def repeated(run: Callable[[], Record]) -> Record:
    """The fastest result of `run` within the budget."""
    deadline = perf_counter() + 3 * ROUND_BUDGET
    results = [run()]
    while perf_counter() < deadline:
        results.append(run())
    return min(results, key=lambda result: result["seconds"])


def ours(level: str, problem: Problem, job: str) -> Callable[[], Record]:
    program, _ = side_rust.built("untuned")
    detail = {"end": [], "samples": [SAMPLES], "section": [SECTIONS.get(problem.name, 0)]}[job]
    command = [program, problem.name, job, *map(str, detail)]
    return lambda: json.loads(subprocess.check_output(command, env=os.environ | {"HAMILTONIAN_SIMD": level}))


def heyoka(problem: Problem, job: str) -> Callable[[], Record]:
    """A section is a terminal event, from which the run goes on: a callback would be timed as Python."""
    equations, start, to_canonical = next(iter(side_heyoka.formulations(problem).values()))
    index = SECTIONS.get(problem.name, 0)
    if problem.name not in POISSON_PROBLEMS:
        index = len(start) // 2 + index if problem.gravity is None else 6 * (index // 3) + index % 3
    events = [hy.t_event(equations[index][0], direction=hy.event_direction.positive)] * (job == "section")
    integrator = hy.taylor_adaptive(equations, start.copy(), t_events=events)
    overhead = call_overhead(integrator.propagate_until, 0.0)
    times = np.linspace(0.0, problem.end_time, SAMPLES + 1)

    def run() -> Record:
        integrator.state[:], integrator.time = start, 0.0
        if events:
            integrator.reset_cooldowns()
        seconds = timed(integrator.propagate_grid, times) if job == "samples" else 0.0
        while integrator.time != problem.end_time:
            seconds += timed(integrator.propagate_until, problem.end_time) - overhead
        return {"seconds": seconds, "error": problem.error(to_canonical(integrator.state))}

    return partial(repeated, run)


def ias15(problem: Problem, job: str) -> Callable[[], Record] | None:
    """Its output would be timed as Python, so it runs only to the end."""
    is_planar = problem.name.startswith("kepler")
    if job != "end" or not (is_planar or problem.gravity):
        return None

    def run() -> Record:
        simulation = rebound.Simulation()
        if is_planar:
            simulation.add(m=1.0)
            simulation.add(**dict(zip(["vx", "vy", "x", "y"], problem.start)))
        else:
            simulation.G = problem.gravity
            for mass, row in zip(problem.masses, problem.bodies()):
                simulation.add(m=mass, **dict(zip(["x", "y", "z", "vx", "vy", "vz"], row)))
        overhead = call_overhead(simulation.synchronize)
        seconds = timed(simulation.integrate, problem.end_time) - overhead
        rows = np.array([body.xyz + body.vxyz for body in simulation.particles])
        state = rows[1, [3, 4, 0, 1]] if is_planar else problem.state_of(rows)
        return {"seconds": seconds, "error": problem.error(state)}

    return partial(repeated, run)


SIDES = {"ours": partial(ours, ""), "ours, AVX2": partial(ours, "avx2"), "heyoka": heyoka, "IAS15": ias15}


def measure(problems: list[Problem], rounds: int) -> list[Record]:
    """The fastest run of each side on each problem and job. The sides take turns, and meet the same load."""
    records = []
    for problem in problems:
        print(f"{problem.name}: with no tuning", file=sys.stderr)
        runs = {(job, side): run for job in JOBS for side, make in SIDES.items() if (run := make(problem, job))}
        records += [({"problem": problem.name, "job": job, "side": side}, run) for (job, side), run in runs.items()]
    turns = [[run() for _, run in records] for _ in range(rounds)]
    return [key | min(results, key=lambda result: result["seconds"]) for (key, _), results in zip(records, zip(*turns))]


def report(records: list[Record]) -> str:
    def job_table(job: str, is_poisson: bool) -> str:
        chosen = (record for record in records if (record["problem"] in POISSON_PROBLEMS) == is_poisson)
        found = {(record["problem"], record["side"]): record for record in chosen if record["job"] == job}
        problems, sides = (list(dict.fromkeys(names)) for names in zip(*found))

        def speed(problem: str, side: str) -> float:
            return found[problem, "heyoka"]["seconds"] / found[problem, side]["seconds"]

        def cell(problem: str, side: str) -> str:
            if not (record := found.get((problem, side))):
                return "–"
            ratio = "" if side == "heyoka" else f" ({figure(speed(problem, side))}×)"
            return figure(record["seconds"] * 1e6) + ratio + (f", {record['error']:.0e}" if job == "end" else "")

        def mean(side: str) -> str:
            speeds = [speed(problem, side) for problem in problems if (problem, side) in found]
            part = f" on {len(speeds)} of {len(problems)}" if len(speeds) < len(problems) else ""
            return "" if side == "heyoka" else f"{figure(geometric_mean(speeds))}×{part}"

        rows = [[problem, *(cell(problem, side) for side in sides)] for problem in problems]
        title = f"With no tuning, {JOBS[job]}: µs (speed relative to heyoka)" + ", error" * (job == "end")
        return table(title, ["Problem", *sides], [*rows, ["Geometric mean", *map(mean, sides)]])

    kinds = sorted({record["problem"] in POISSON_PROBLEMS for record in records})
    return "\n\n".join(job_table(job, is_poisson) for is_poisson in kinds for job in JOBS)
