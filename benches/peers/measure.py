"""Timing."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

# Seconds spent on repeats of one run in each round.
BUDGET = 0.02

# Our sides, with the cap on their instructions.
LEVELS = {"ours": "", "ours, AVX2": "avx2"}

# A result or a setting, as JSON holds it.
Record = dict[str, Any]

# Runs one setting, and gives its seconds and its error.
Run = Callable[[], tuple[float, float]]


def timed(call: Callable[..., object], *args: object) -> float:
    start = perf_counter()
    call(*args)
    return perf_counter() - start


def call_overhead(call: Callable[..., object], *args: object) -> float:
    """The cost of reaching compiled code from Python, given a call that has no work to do."""
    return min(timed(call, *args) for _ in range(20))


def repeated(run: Callable[[], Record]) -> Record:
    """The fastest result of `run` within the budget."""
    deadline = perf_counter() + BUDGET
    results = [run()]
    while perf_counter() < deadline:
        results.append(run())
    return min(results, key=lambda result: result["seconds"])


def in_turns(runs: list[tuple[Record, Callable[[], Record]]], rounds: int) -> list[Record]:
    """Each label with the fastest result of its run. The runs take turns, and so meet the same load."""
    turns = [[run() for _, run in runs] for _ in range(rounds)]
    return [label | min(results, key=lambda result: result["seconds"]) for (label, _), results in zip(runs, zip(*turns))]
