"""Symplectic and energy-preserving integrators from a Hamiltonian written in NumPy.

>>> import numpy as np
>>> import hamiltonian as hm
>>> @hm.system
... def pendulum(p, q, *, g=9.81):
...     return p**2 / 2 - g * np.cos(q)
>>> run = hm.Integrator(pendulum, p=0, q=1)
>>> run.advance_to(100)
>>> abs(run.energy_error) < 1e-13
True
"""

from . import _llvm, models  # noqa: F401  With the first, no run need wait for LLVM to load.
from ._native import IntegrationError
from .data import Cutoff, Table
from .derivatives import Derivatives, Hessian, Term, projected, symplecticity_defect
from .ensembles import Outcomes, Status, ensemble
from .events import Event, Hits, Samples
from .integrator import Integrator, Sensitivities, Solution, Statistics, Tuning, integrate
from .models import Elements
from .schemes import (
    Adaptive,
    Avf,
    Composition,
    Equip,
    Gauss,
    Generating,
    Langevin,
    Rattle,
    Scheme,
    Splitting,
    WisdomHolman,
    scheme_i,
    scheme_ii,
    scheme_iii,
    scheme_iv,
    scheme_v,
)
from .system import System, flow, lagrangian, system
from .tracing import TracingError

__all__ = [
    "Adaptive",
    "Avf",
    "Composition",
    "Cutoff",
    "Derivatives",
    "Elements",
    "Equip",
    "Event",
    "Gauss",
    "Generating",
    "Hessian",
    "Hits",
    "IntegrationError",
    "Integrator",
    "Langevin",
    "Outcomes",
    "Rattle",
    "Samples",
    "Scheme",
    "Sensitivities",
    "Solution",
    "Splitting",
    "Statistics",
    "Status",
    "System",
    "Table",
    "Term",
    "TracingError",
    "Tuning",
    "WisdomHolman",
    "ensemble",
    "flow",
    "integrate",
    "lagrangian",
    "models",
    "projected",
    "scheme_i",
    "scheme_ii",
    "scheme_iii",
    "scheme_iv",
    "scheme_v",
    "symplecticity_defect",
    "system",
]
