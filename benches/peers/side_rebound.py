"""REBOUND's integrators with a fixed step."""

from collections.abc import Callable

import numpy as np
import rebound

from measure import Record, timed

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


def stepping(simulation: rebound.Simulation, integrator: str, options: Record, step: float, steps: int) -> Callable[[], float]:
    """Sets the integrator, and gives a call that takes so many `steps`, ends the last, and tells its seconds."""
    simulation.integrator, simulation.exact_finish_time, simulation.dt = integrator, 0, step
    is_joined = integrator == "whfast512"
    for name, value in (({"concatenate_steps": steps} if is_joined else {"safe_mode": 0}) | options).items():
        setattr(simulation.integrator, name, value)
    return lambda: timed(simulation.steps, 1 if is_joined else steps) + timed(simulation.synchronize)


def clear_vectors() -> None:
    """WHFast512 leaves the upper halves of the vector registers in use, which halves the speed of REBOUND's other integrators.

    NumPy's vector loops end with the `vzeroupper` that it lacks.
    """
    (np.ones(1000) + 1).sum()


def name_of(integrator: str, options: Record) -> str:
    return ", ".join([integrator, *(f"{name} {value}" for name, value in options.items())])
