"""The time to keep the energy within a bound through a million periods.

Each side climbs its settings from the coarsest, and gives one up as soon as a sample is beyond the bound.
"""

import json
import math
import subprocess
import sys
from statistics import geometric_mean
from time import perf_counter

import heyoka as hy
import numpy as np

import side_heyoka
import side_rust
from measure import TARGETS
from tables import figure, power, table

PERIODS, SAMPLES = 1_000_000, 10_000


def henon_heiles_box(px, py, x, y):
    return (px**2 + py**2 + x**2 + y**2) / 2 + x**2 * y - y**3 / 3


def perturbed_kepler(px, py, x, y):
    r = np.hypot(x, y)
    return (px**2 + py**2) / 2 - 1 / r - 0.0025 / r**3


def double_pendulum(p0, p1, q0, q1):
    kinetic = (p0**2 + 2 * p1**2 - 2 * p0 * p1 * np.cos(q0 - q1)) / (2 + 2 * np.sin(q0 - q1) ** 2)
    return kinetic - 2 * np.cos(q0) - np.cos(q1)


# Each energy with its period: that of the unperturbed orbit, or of the slowest small oscillation.
SYSTEMS = {
    energy.__name__: (energy, 2 * math.pi / frequency)
    for energy, frequency in [(henon_heiles_box, 1), (perturbed_kepler, 1), (double_pendulum, math.sqrt(2 - math.sqrt(2)))]
}


def ours(problem, bound):
    program, _ = side_rust.built("structure")
    numbers = [bound, SYSTEMS[problem.name][1], PERIODS, SAMPLES]
    return json.loads(subprocess.check_output([program, problem.name, *map(str, numbers)]))


def heyoka(problem, bound):
    """Its tolerance acts only through the order. The orders go beyond that of rounding, which is 20."""
    (energy, period), (equations, start, _) = SYSTEMS[problem.name], side_heyoka.formulations(problem)[""]
    times, first = np.linspace(0.0, PERIODS * period, SAMPLES + 1), energy(*start)
    for order in side_heyoka.ORDERS:
        integrator = hy.taylor_adaptive(equations, start.copy(), tol=math.exp(3 - 2 * order), fast_math=True)
        seconds = error = 0.0
        for k in range(0, SAMPLES, 100):
            began = perf_counter()
            states = integrator.propagate_grid(times[k : k + 101])[-1]
            seconds += perf_counter() - began
            if not (error := max(np.abs(energy(*states.T) / first - 1).max(), error)) <= bound:
                break
        else:
            return {"setting": f"order {order}", "seconds": seconds, "error": error}
    return None


def measure(problems):
    records = []
    for problem in (problem for problem in problems if problem.name in SYSTEMS):
        for bound in TARGETS:
            print(f"{problem.name}: the energy within {power(bound)}", file=sys.stderr)
            sides = {side.__name__: side(problem, bound) for side in (ours, heyoka)}
            records.append({"problem": problem.name, "bound": bound, **sides})
    return records


def report(records):
    def cell(result):
        return f"{figure(result['seconds'])}: {result['setting']} ({result['error']:.0e})" if result else "not reached"

    def speed(record):
        return record["heyoka"]["seconds"] / record["ours"]["seconds"] if record["ours"] and record["heyoka"] else None

    rows = [
        [r["problem"], power(r["bound"]), cell(r["ours"]), cell(r["heyoka"]), f"{figure(speed(r))}×" if speed(r) else "–"]
        for r in records
    ]
    if speeds := list(filter(None, map(speed, records))):
        rows.append(["Geometric mean", "", "", "", f"{figure(geometric_mean(speeds))}×"])
    title = f"Seconds for {PERIODS:,} periods with a bounded relative error in the energy: setting (error)"
    return table(title, ["Problem", "Bound", "ours", "heyoka", "Speed"], rows)
