"""heyoka's Taylor integrators, scalar and batch."""

import functools
import math
from collections.abc import Callable
from time import perf_counter

import heyoka as hy
import numpy as np

from measure import TARGETS, Point, Record, Results, Run, call_overhead, timed
from problems import ENSEMBLE_PROBLEMS, EQUATIONS, MEMBERS, Problem

# The tolerance acts only through the order ⌈1 − ln(tol)/2⌉, so one tolerance an order covers it.
ORDERS = range(6, 25)

# Changes to try, one after another, at the best order. Each stays if it helps.
OPTIONS = [{"compact_mode": True}, {"slp_vectorize": True}, {"force_avx512": True}, {"fast_math": False}]
BATCH_SIZES = [{"batch": size} for size in (4, 8, 32, 64)]

# The equations, their start, and the function from their state to (p, q).
Formulation = tuple[list[tuple[hy.expression, hy.expression]], np.ndarray, Callable[[np.ndarray], np.ndarray]]


def formulations(problem: Problem) -> dict[str, Formulation]:
    """The ways to state the problem, by their names."""
    if problem.gravity is None:
        state = hy.make_vars(*(f"z{i}" for i in range(len(problem.start))))
        rates = EQUATIONS[problem.name](hy, hy.time, np.array(state, dtype=object))
        return {"": (list(zip(state, rates)), problem.start, lambda state: state)}

    def from_heliocentric(state: np.ndarray) -> np.ndarray:
        bodies = np.vstack([np.zeros(6), state.reshape(-1, 6)])
        return problem.state_of(problem.about_barycentre(bodies))

    bodies = problem.bodies()
    model = {"n": len(bodies), "masses": list(problem.masses), "Gconst": problem.gravity}
    return {
        "nbody": (hy.model.nbody(**model), bodies.ravel(), lambda state: problem.state_of(state.reshape(-1, 6))),
        "np1body": (hy.model.np1body(**model), (bodies[1:] - bodies[0]).ravel(), from_heliocentric),
    }


def compiled(problem: Problem, formulation: Formulation, order: int, batch: int | None = None, **options: bool) -> tuple[Run, float]:
    """The function that runs one setting, and the seconds that it took to compile."""
    equations, start, to_canonical = formulation
    starts = np.hsplit(problem.members(), MEMBERS // batch) if batch else [start]
    build = hy.taylor_adaptive_batch if batch else hy.taylor_adaptive
    began = perf_counter()
    integrator = build(equations, starts[0].copy(), tol=math.exp(3 - 2 * order), **options)
    compile_seconds = perf_counter() - began
    assert integrator.order == order
    overhead = call_overhead(integrator.propagate_until, 0.0)

    def propagate(start: np.ndarray) -> float:
        integrator.state[:] = start
        if batch:
            integrator.set_time(0.0)
        else:
            integrator.time = 0.0
        return timed(integrator.propagate_until, problem.end_time) - overhead

    def run() -> tuple[float, float]:
        # The reference orbit comes last, and is left in the state.
        seconds = sum(propagate(start) for start in reversed(starts))
        end = integrator.state[:, 0] if batch else to_canonical(integrator.state)
        return seconds / (MEMBERS if batch else 1), problem.error(end)

    return run, compile_seconds


def search(results: Results, side: str, problem: Problem, first: Record, changes: list[Record]) -> None:
    """Sweeps the order with the options `first`, then tries the changes at each target."""
    # Compile times are those of a first run.
    hy.llvm_state.set_diskcache_enabled(False)
    hy.llvm_state.set_memcache_limit(0)
    forms = formulations(problem)
    tried = []

    @functools.cache
    def trial(form: str, order: int, **options: int) -> Point:
        flags = [name if value is True else f"{name} {value}" for name, value in options.items() if value]
        setting = ", ".join(filter(None, [form, f"order {order}", *flags]))
        point = results.measure(side, problem, setting, *compiled(problem, forms[form], order, **options))
        tried.append((point, form, order, options))
        return point

    for form in forms:
        results.climb(trial(form, order, **first) for order in ORDERS)
    for target in TARGETS:
        for change in changes:
            if meeting := [entry for entry in tried if entry[0].error <= target]:
                _, form, order, options = min(meeting, key=lambda entry: entry[0].seconds)
                trial(form, order, **options | change)


def sweep(results: Results, problem: Problem) -> None:
    search(results, "heyoka", problem, {"fast_math": True}, OPTIONS)


def sweep_batch(results: Results, problem: Problem) -> None:
    if problem.name in ENSEMBLE_PROBLEMS:
        search(results, "heyoka batch", problem, {"batch": 16, "fast_math": True}, BATCH_SIZES + OPTIONS)
