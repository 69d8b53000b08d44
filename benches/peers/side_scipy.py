"""SciPy's DOP853, through `scipy.integrate.ode`, whose stepping loop is compiled.

The right-hand side is a Python function, and its time is counted.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import ode

from measure import Results, timed
from problems import EQUATIONS, SOLAR_SYSTEM, Problem

TOLERANCES = [float(f"{10 ** (-i / 4):.1e}") for i in range(16, 68)]

Rates = Callable[[float, np.ndarray], ArrayLike]


def gravitation(problem: Problem) -> Rates:
    """The rates of a flat array of velocities, then positions."""
    pull = problem.gravity * problem.masses
    # Keeps a body's distance to itself from being 0. Its separation still is.
    diagonal = np.eye(len(pull))

    def rates(t: float, state: np.ndarray) -> np.ndarray:
        v, q = state.reshape(2, -1, 3)
        apart = q - q[:, None]
        strength = pull * (np.einsum("ijk,ijk->ij", apart, apart) + diagonal) ** -1.5
        return np.concatenate([np.einsum("ij,ijk->ik", strength, apart), v], axis=None)

    return rates


def formulation(problem: Problem) -> tuple[Rates, np.ndarray | float]:
    """The right-hand side, and the factors that turn its state into (p, q)."""
    if problem.name == SOLAR_SYSTEM:
        masses = np.repeat(problem.masses, 3)
        return gravitation(problem), np.concatenate([masses, np.ones_like(masses)])
    equations = EQUATIONS[problem.name]
    if len(problem.start) > 4:
        return partial(equations, np), 1.0
    # A few Python floats are quicker than NumPy's scalars.
    return lambda t, state: equations(math, t, state.tolist()), 1.0


def sweep(results: Results, problem: Problem) -> None:
    rates, scale = formulation(problem)

    def run(tolerance: float) -> tuple[float, float]:
        solver = ode(rates).set_integrator("dop853", rtol=tolerance, atol=tolerance, nsteps=10**7)
        solver.set_initial_value(problem.start / scale)
        seconds = timed(solver.integrate, problem.end_time)
        return seconds, problem.error(solver.y * scale) if solver.successful() else math.inf

    results.climb(
        results.measure("SciPy DOP853", problem, f"tolerance {tolerance:.1e}", partial(run, tolerance))
        for tolerance in TOLERANCES
    )
