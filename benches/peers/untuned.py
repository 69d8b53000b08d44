"""Each side at its defaults: to the end state, with samples, and with a section."""

import sys
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

import heyoka as hy
import numpy as np
import rebound

import problems
import side_heyoka
import side_rust
from measure import LEVELS, Record, call_overhead, in_turns, repeated, timed
from problems import POISSON_PROBLEMS, Problem
from tables import figure, table

SAMPLES = 10_000

# The position that rises through zero on each problem's section: the first, unless that stays at one sign.
SECTIONS = {"perturbed_kepler": 1, "kepler_0.99": 1, "kepler_0.9999": 1, "outer_solar_system": 4, "comet": 7, "fput_32": 15}
SECTIONS |= {"rigid_body": 1, "guiding_centre": 1, "kerr": 1, "restricted_three_bodies": 1}

JOBS = ["end", "samples", "section"]


def ours(level: str, problem: Problem, job: str) -> Callable[[], Record]:
    detail = {"end": [], "samples": [SAMPLES], "section": [SECTIONS.get(problem.name, 0)]}[job]
    return partial(side_rust.result, "untuned", problem.name, job, *detail, level=level)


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


SIDES = {side: partial(ours, level) for side, level in LEVELS.items()} | {"heyoka": heyoka, "IAS15": ias15}


def measure(rounds: int) -> list[Record]:
    """The fastest run of each side on each problem and job."""
    runs = []
    for problem in problems.load().values():
        print(f"{problem.name}: with no tuning", file=sys.stderr)
        made = ((job, side, make(problem, job)) for job in JOBS for side, make in SIDES.items())
        runs += [({"problem": problem.name, "job": job, "side": side}, run) for job, side, run in made if run]
    return in_turns(runs, rounds)


def report(records: list[Record]) -> str:
    found = {(record["problem"], record["job"], record["side"]): record for record in records}
    names = list(dict.fromkeys(name for name, _, _ in found))
    columns = [(job, side) for job in JOBS for side in LEVELS]

    def speed(name: str, job: str, side: str) -> float:
        return found[name, job, "heyoka"]["seconds"] / found[name, job, side]["seconds"]

    def end(name: str, side: str) -> str:
        record = found.get((name, "end", side))
        return f"{figure(record['seconds'] * 1e6)}, {record['error']:.0e}" if record else "–"

    speeds = [[name, *(f"{speed(name, *column):.2f}" for column in columns)] for name in names]
    speeds.append(["Geometric mean", *(f"{geometric_mean(speed(name, *column) for name in names):.2f}" for column in columns)])
    head = ["Problem", *(f"{job}{side.removeprefix('ours')}" for job, side in columns)]
    title = f"Our speed over heyoka's: to the end state, with {SAMPLES:,} samples, and with a section"
    ends = table("Microseconds to the end state, and its error", ["Problem", *SIDES], [[name, *(end(name, side) for side in SIDES)] for name in names])
    return table(title, head, speeds) + "\n\n" + ends
