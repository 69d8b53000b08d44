"""Ready-made systems and potentials, for planets and galaxies.

>>> import hamiltonian as hm
>>> from hamiltonian import models
>>> gravity, p, q = models.solar_system()
>>> run = hm.Integrator(gravity, p, q)
>>> run.advance_to(365.25)
>>> gravity.elements(run.p, run.q).a[:3].round(3)
array([0.387, 0.723, 1.   ])
"""

from ._compiled import SPEED_OF_LIGHT, G
from .elements import Elements
from .gravity import Gravity, giant_planets, solar_system
from .potentials import (
    NFW,
    Bar,
    Hernquist,
    Isochrone,
    Kepler,
    Logarithmic,
    MiyamotoNagai,
    MWPotential2014,
    Plummer,
    Potential,
    PowerLawCutoff,
)
from .simulation import Bodies, Body, Incident, Simulation

__all__ = [
    "NFW",
    "SPEED_OF_LIGHT",
    "Bar",
    "Bodies",
    "Body",
    "Elements",
    "G",
    "Gravity",
    "Hernquist",
    "Incident",
    "Isochrone",
    "Kepler",
    "Logarithmic",
    "MWPotential2014",
    "MiyamotoNagai",
    "Plummer",
    "Potential",
    "PowerLawCutoff",
    "Simulation",
    "giant_planets",
    "solar_system",
]
