"""The time to keep the energy within a bound through a million periods.

Each side is credited with its fastest setting that keeps the bound through the whole run. The two are then timed in turns, on the
first stretch of it.
"""

import math
import sys
from collections.abc import Callable
from statistics import geometric_mean
from time import perf_counter

import heyoka as hy
import numpy as np

import problems
import side_heyoka
import side_rust
from measure import Record
from problems import Problem
from tables import figure, power, table

PERIODS, SAMPLES, BOUND = 1_000_000, 10_000, 1e-10
# The run has this many equal stretches. heyoka's orders are ranked by the least of this many times for the first.
STRETCHES, RANKINGS = 100, 2

# A setting with its error, and the function that gives its seconds for the first stretch.
Winner = tuple[Record, Callable[[], float]]


def henon_heiles_box(px: np.ndarray, py: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return (px**2 + py**2 + x**2 + y**2) / 2 + x**2 * y - y**3 / 3


def perturbed_kepler(px: np.ndarray, py: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    r = np.hypot(x, y)
    return (px**2 + py**2) / 2 - 1 / r - 0.0025 / r**3


def double_pendulum(p0: np.ndarray, p1: np.ndarray, q0: np.ndarray, q1: np.ndarray) -> np.ndarray:
    kinetic = (p0**2 + 2 * p1**2 - 2 * p0 * p1 * np.cos(q0 - q1)) / (2 + 2 * np.sin(q0 - q1) ** 2)
    return kinetic - 2 * np.cos(q0) - np.cos(q1)


# Each energy with its period: that of the unperturbed orbit, or of the slowest small oscillation.
SYSTEMS = {
    energy.__name__: (energy, 2 * math.pi / frequency)
    for energy, frequency in [(henon_heiles_box, 1), (perturbed_kepler, 1), (double_pendulum, math.sqrt(2 - math.sqrt(2)))]
}


def ours(problem: Problem, bound: float) -> Winner | None:
    def run(periods: int, samples: int, *setting: object) -> Record | None:
        return side_rust.result("structure", problem.name, bound, SYSTEMS[problem.name][1], periods, samples, *setting, level="avx2")

    if not (best := run(PERIODS, SAMPLES)):
        return None
    return best, lambda: run(PERIODS // STRETCHES, SAMPLES // STRETCHES, best["scheme"], best["steps"])["seconds"]


def heyoka(problem: Problem, bound: float) -> Winner | None:
    """Its tolerance acts only through the order. The orders go beyond that of rounding, which is 20."""
    (energy, period), (equations, start, _) = SYSTEMS[problem.name], side_heyoka.formulations(problem)[""]
    times, first, size = np.linspace(0.0, PERIODS * period, SAMPLES + 1), energy(*start), SAMPLES // STRETCHES

    def run(order: int, stretches: int) -> tuple[float, float]:
        integrator = hy.taylor_adaptive(equations, start.copy(), tol=math.exp(3 - 2 * order), fast_math=True)
        seconds = error = 0.0
        for k in range(0, stretches * size, size):
            began = perf_counter()
            states = integrator.propagate_grid(times[k : k + size + 1])[-1]
            seconds += perf_counter() - began
            if not (error := max(np.abs(energy(*states.T) / first - 1).max(), error)) <= bound:
                break
        return seconds, error

    hopeful = [order for order in side_heyoka.ORDERS if run(order, 1)[1] <= bound]
    turns = [{order: run(order, 1)[0] for order in hopeful} for _ in range(RANKINGS)]
    for order in sorted(hopeful, key=lambda order: min(turn[order] for turn in turns)):
        if (error := run(order, STRETCHES)[1]) <= bound:
            return {"setting": f"order {order}", "error": error}, lambda order=order: run(order, 1)[0]
    return None


def measure(rounds: int) -> list[Record]:
    records = []
    for problem in map(problems.load().get, SYSTEMS):
        print(f"{problem.name}: the energy within {power(BOUND)}", file=sys.stderr)
        winners = {side.__name__: winner for side in (ours, heyoka) if (winner := side(problem, BOUND))}
        turns = [{side: timer() for side, (_, timer) in winners.items()} for _ in range(rounds)]
        sides = {side: best | {"seconds": STRETCHES * min(turn[side] for turn in turns)} for side, (best, _) in winners.items()}
        records.append({"problem": problem.name, "ours": None, "heyoka": None} | sides)
    return records


def report(records: list[Record]) -> str:
    def cell(result: Record | None) -> str:
        return f"{figure(result['seconds'])}: {result['setting']} ({result['error']:.0e})" if result else "not reached"

    def speed(record: Record) -> float | None:
        return record["heyoka"]["seconds"] / record["ours"]["seconds"] if record["ours"] and record["heyoka"] else None

    rows = [
        [r["problem"], cell(r["ours"]), cell(r["heyoka"]), f"{figure(speed(r))}×" if speed(r) else "–"]
        for r in records
    ]
    if speeds := list(filter(None, map(speed, records))):
        rows.append(["Geometric mean", "", "", f"{figure(geometric_mean(speeds))}×"])
    title = f"Seconds for {PERIODS:,} periods with a relative error in the energy below {power(BOUND)}: setting (error)"
    return table(title, ["Problem", "ours, AVX2", "heyoka", "Speed"], rows)
