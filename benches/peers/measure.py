"""Timing, sweeps over settings, and the choice of each side's best."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from problems import Problem

TARGETS = [1e-6, 1e-10]

# A sweep records errors below the first figure and ends below the second, as in rust/src/lib.rs.
COARSEST, FINEST = 1e-3, 2e-11

# Seconds spent on repeats of one setting, in the sweep and in each later round.
SWEEP_BUDGET, ROUND_BUDGET = 0.005, 0.01

# Load on the machine can slow a run by up to this factor, so a setting within it may be the best.
NOISE = 2.0

# The most settings of one side that go to the last rounds for each problem and target.
FINALISTS = 4

# A result or a setting, as JSON holds it.
Record = dict[str, Any]

# Runs one setting, and gives its seconds and its error.
Run = Callable[[], tuple[float, float]]


@dataclass
class Point:
    """One setting of one side on one problem. `seconds` is the least time seen for one orbit."""

    side: str
    problem: str
    setting: str
    seconds: float
    error: float
    compile_seconds: float | None = None


def timed(call: Callable[..., object], *args: object) -> float:
    start = perf_counter()
    call(*args)
    return perf_counter() - start


def call_overhead(call: Callable[..., object], *args: object) -> float:
    """The cost of reaching compiled code from Python, given a call that has no work to do."""
    return min(timed(call, *args) for _ in range(20))


def least_time(run: Run, budget: float) -> tuple[float, float]:
    """Repeats `run`, which returns (seconds, error), until the budget is spent."""
    deadline = perf_counter() + budget
    best = run()
    while perf_counter() < deadline:
        best = min(best, run())
    return best


def ranked(points: list[Point], side: str, problem: str, target: float) -> list[Point]:
    """The settings that meet the target, fastest first."""
    meeting = (p for p in points if (p.side, p.problem) == (side, problem) and p.error <= target)
    return sorted(meeting, key=lambda point: point.seconds)


class Results:
    """The points measured so far, each with the means to time it again."""

    def __init__(self) -> None:
        self.points: list[Point] = []
        self._timers: dict[int, Callable[[], float]] = {}

    def add(self, point: Point, timer: Callable[[], float]) -> None:
        """Records a point. `timer()` gives a new time for it."""
        self.points.append(point)
        self._timers[id(point)] = timer

    def measure(self, side: str, problem: Problem, setting: str, run: Run, compile_seconds: float | None = None) -> Point:
        """Times `run`, which returns (seconds, error), and records it if it is accurate at all."""
        seconds, error = run()
        point = Point(side, problem.name, setting, seconds, error, compile_seconds)
        if error <= COARSEST:
            point.seconds = min(seconds, least_time(run, SWEEP_BUDGET)[0])
            self.add(point, lambda: least_time(run, ROUND_BUDGET)[0])
        return point

    def climb(self, ladder: Iterable[Point]) -> None:
        """Draws points of rising cost from a lazy sequence, until more of them would be of no use."""
        for point in ladder:
            best = ranked(self.points, point.side, point.problem, min(TARGETS))
            if point.error <= FINEST or point.seconds > 5 * (best[0].seconds if best else math.inf):
                return

    def contenders(self) -> list[Point]:
        """The points that no setting of the same side, as accurate or more, clearly beats."""
        leaders = (ranked(self.points, p.side, p.problem, p.error)[0] for p in self.points)
        return [p for p, leader in zip(self.points, leaders) if p.seconds <= NOISE * leader.seconds]

    def finalists(self) -> list[Point]:
        """The fastest few points of each side at each target."""
        chosen = {}
        for side, problem in dict.fromkeys((p.side, p.problem) for p in self.points):
            for target in TARGETS:
                best = ranked(self.points, side, problem, target)[:FINALISTS]
                chosen |= {id(p): p for p in best if p.seconds <= NOISE * best[0].seconds}
        return sorted(chosen.values(), key=lambda point: point.problem)

    def retime(self, points: list[Point]) -> None:
        """Times these points again, in turn, so that all sides meet the same load."""
        for point in points:
            point.seconds = min(point.seconds, self._timers[id(point)]())
