"""Writes potentials.json: each of the library's potentials and its force at some points, by galpy."""

import json
from pathlib import Path

import galpy
import numpy as np
from galpy import potential as of
from scipy.special import gamma

TIME = 0.7
POINTS = [[1.0, 0.0, 0.0], [0.3, -0.4, 0.1], [-0.02, 0.01, -0.03], [-4.0, 7.0, 3.0]]
# In the order of the fields. galpy's `amp` is twice a Hernquist sphere's GM, v² of a logarithmic halo, and a power law's density at r = 1.
POTENTIALS = {
    "Kepler": ([1.3], of.KeplerPotential(amp=1.3)),
    "Plummer": ([1.3, 0.4], of.PlummerPotential(amp=1.3, b=0.4)),
    "Hernquist": ([1.3, 0.4], of.HernquistPotential(amp=2.6, a=0.4)),
    "Isochrone": ([1.3, 0.4], of.IsochronePotential(amp=1.3, b=0.4)),
    "NFW": ([1.3, 2.1], of.NFWPotential(amp=1.3, a=2.1)),
    "MiyamotoNagai": ([1.3, 0.4, 0.05], of.MiyamotoNagaiPotential(amp=1.3, a=0.4, b=0.05)),
    "Logarithmic": ([1.1, 0.2, 0.8], of.LogarithmicHaloPotential(amp=1.1**2, core=0.2, q=0.8)),
    "PowerLawCutoff": ([1.3, 1.2, 0.6], of.PowerSphericalPotentialwCutoff(amp=1.3 / (2 * np.pi * 0.6**1.8 * gamma(0.9)), alpha=1.2, rc=0.6)),
    "Bar": ([1.3, 0.5, 0.1, 0.15, 1.8, 0.4], of.SoftenedNeedleBarPotential(amp=1.3, a=0.5, b=0.1, c=0.15, omegab=1.8, pa=0.4)),
    "MWPotential2014": ([], of.MWPotential2014),
}
# galpy has the potential of a power law zero at its centre. Here it is zero at infinity, and this far out it is that to rounding.
ZEROS = {"PowerLawCutoff": POTENTIALS["PowerLawCutoff"][1], "MWPotential2014": of.MWPotential2014[0]}
FAR = 1e20


def readings(name: str, x: float, y: float, z: float) -> list[float]:
    """Φ, and its gradient."""
    radius, phi = np.hypot(x, y), np.arctan2(y, x)
    functions = (of.evaluatePotentials, of.evaluateRforces, of.evaluatephitorques, of.evaluatezforces)
    value, outwards, torque, upwards = (function(POTENTIALS[name][1], radius, z, phi=phi, t=TIME) for function in functions)
    level = (outwards + 1j * torque / radius) * np.exp(1j * phi)
    return [value - (ZEROS[name](FAR, 0.0) if name in ZEROS else 0.0), -level.real, -level.imag, -upwards]


found = {"galpy": galpy.__version__, "time": TIME, "points": POINTS}
found |= {name: {"fields": fields, "readings": [readings(name, *point) for point in POINTS]} for name, (fields, _) in POTENTIALS.items()}
lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
Path(__file__).with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")
