"""Timing, sweeps over settings, and the choice of each side's best."""

import math
from dataclasses import dataclass
from time import perf_counter

TARGETS = [1e-6, 1e-10]

# A sweep records errors below the first figure and ends below the second, as in rust/src/lib.rs.
COARSEST, FINEST = 1e-3, 2e-11

# Seconds spent on repeats of one setting, in the sweep and in each later round.
SWEEP_BUDGET, ROUND_BUDGET = 0.005, 0.01

# Load on the machine can slow a run by up to this factor, so a setting within it may be the best.
NOISE = 2.0

# The most settings of one side that go to the last rounds for each problem and target.
FINALISTS = 4


@dataclass
class Point:
    """One setting of one side on one problem. `seconds` is the least time seen for one orbit."""

    side: str
    problem: str
    setting: str
    seconds: float
    error: float
    compile_seconds: float | None = None


def timed(call, *args):
    start = perf_counter()
    call(*args)
    return perf_counter() - start


def call_overhead(call, *args):
    """The cost of reaching compiled code from Python, given a call that has no work to do."""
    return min(timed(call, *args) for _ in range(20))


def least_time(run, budget):
    """Repeats `run`, which returns (seconds, error), until the budget is spent."""
    deadline = perf_counter() + budget
    best = run()
    while perf_counter() < deadline:
        best = min(best, run())
    return best


def ranked(points, side, problem, target):
    """The settings that meet the target, fastest first."""
    meeting = (p for p in points if (p.side, p.problem) == (side, problem) and p.error <= target)
    return sorted(meeting, key=lambda point: point.seconds)


class Results:
    """The points measured so far, each with the means to time it again."""

    def __init__(self):
        self.points = []
        self._timers = {}

    def add(self, point, timer):
        """Records a point. `timer()` gives a new time for it."""
        self.points.append(point)
        self._timers[id(point)] = timer

    def measure(self, side, problem, setting, run, compile_seconds=None):
        """Times `run`, which returns (seconds, error), and records it if it is accurate at all."""
        seconds, error = run()
        point = Point(side, problem.name, setting, seconds, error, compile_seconds)
        if error <= COARSEST:
            point.seconds = min(seconds, least_time(run, SWEEP_BUDGET)[0])
            self.add(point, lambda: least_time(run, ROUND_BUDGET)[0])
        return point

    def climb(self, ladder):
        """Draws points of rising cost from a lazy sequence, until more of them would be of no use."""
        for point in ladder:
            best = ranked(self.points, point.side, point.problem, min(TARGETS))
            if point.error <= FINEST or point.seconds > 5 * (best[0].seconds if best else math.inf):
                return

    def contenders(self):
        """The points that no setting of the same side, as accurate or more, clearly beats."""
        leaders = (ranked(self.points, p.side, p.problem, p.error)[0] for p in self.points)
        return [p for p, leader in zip(self.points, leaders) if p.seconds <= NOISE * leader.seconds]

    def finalists(self):
        """The fastest few points of each side at each target."""
        chosen = {}
        for side, problem in dict.fromkeys((p.side, p.problem) for p in self.points):
            for target in TARGETS:
                best = ranked(self.points, side, problem, target)[:FINALISTS]
                chosen |= {id(p): p for p in best if p.seconds <= NOISE * best[0].seconds}
        return sorted(chosen.values(), key=lambda point: point.problem)

    def retime(self, points):
        """Times these points again, in turn, so that all sides meet the same load."""
        for point in points:
            point.seconds = min(point.seconds, self._timers[id(point)]())
