"""REBOUND's integrators, on the solar system."""

import math
import warnings
from functools import partial

import numpy as np
import rebound

from measure import Point, Record, Results, call_overhead, timed
from problems import SOLAR_SYSTEM, Problem

STEP_COUNTS = [round(50 * 1.05**i) for i in range(150)]
EPSILONS = [10 ** (-i / 4) for i in range(44)]

# With safe_mode off, neighbouring drifts merge and correctors run only at the two ends.
FIXED_STEP = [
    *(("saba", {"type": kind}) for kind in ["10_6_4", "8_6_4", "10_4", "CL_4", "CM_4", "2", "3", "4"]),
    *(
        ("whfast", {"kernel": kernel, "corrector": corrector})
        for kernel in ["lazy", "modifiedkick", "default"]
        for corrector in [17, 11, 5]
    ),
    ("whfast", {"kernel": "composition", "corrector": 17}),
    ("whfast", {"kernel": "lazy", "corrector": 17, "corrector2": 1}),
    *(("whfast512", {"corrector": corrector}) for corrector in [17, 0] if rebound.avx512_available),
]


def clear_vectors() -> None:
    """WHFast512 leaves the upper halves of the vector registers in use, which halves the speed of REBOUND's other integrators.

    NumPy's vector loops end with the `vzeroupper` that it lacks.
    """
    (np.ones(1000) + 1).sum()


def name_of(integrator: str, options: Record) -> str:
    return ", ".join([integrator, *(f"{name} {value}" for name, value in options.items())])


def run(problem: Problem, integrator: str, options: Record, steps: int | None = None) -> tuple[float, float]:
    """Integrates about the barycentre, in the time unit that makes G = 1, as WHFast512 needs."""
    unit = math.sqrt(problem.gravity)
    scale = np.repeat([1.0, unit], 3)
    simulation = rebound.Simulation()
    for mass, (x, y, z, vx, vy, vz) in zip(problem.masses, problem.bodies() / scale):
        simulation.add(m=mass, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz)
    simulation.move_to_com()
    overhead = call_overhead(simulation.synchronize)
    simulation.integrator = integrator
    for name, value in options.items():
        setattr(simulation.integrator, name, value)

    span = problem.end_time * unit
    if steps is None:
        seconds = timed(simulation.integrate, span)
    else:
        simulation.dt = span / steps
        simulation.exact_finish_time = 0
        if integrator == "whfast512":
            simulation.integrator.concatenate_steps = steps
            seconds = timed(simulation.steps, 1)
            clear_vectors()
        else:
            simulation.integrator.safe_mode = 0
            seconds = timed(simulation.steps, steps) + timed(simulation.synchronize) - overhead
    bodies = np.array([body.xyz + body.vxyz for body in simulation.particles]) * scale
    return seconds - overhead, problem.error(problem.state_of(problem.about_barycentre(bodies)))


def sweep(results: Results, problem: Problem) -> None:
    if problem.name != SOLAR_SYSTEM:
        return
    # The coarsest steps draw warnings. Their error rules them out.
    warnings.filterwarnings("ignore", category=RuntimeWarning, module="rebound")

    def trial(integrator: str, options: Record, steps: int | None = None) -> Point:
        setting = name_of(integrator, options) + f", {steps} steps" * bool(steps)
        return results.measure("REBOUND", problem, setting, partial(run, problem, integrator, options, steps))

    for integrator, options in FIXED_STEP:
        results.climb(trial(integrator, options, steps) for steps in STEP_COUNTS)
    results.climb(trial("ias15", {"epsilon": float(f"{epsilon:.1e}")}) for epsilon in EPSILONS)
