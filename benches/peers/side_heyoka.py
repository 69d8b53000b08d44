"""The problems as heyoka gets them."""

from collections.abc import Callable

import heyoka as hy
import numpy as np

from problems import EQUATIONS, Problem

# The tolerance acts only through the order ⌈1 − ln(tol)/2⌉, so one tolerance an order covers it.
ORDERS = range(10, 25)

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
