"""Writes galaxy.json: the first stars of src/galaxy.rs after 10 Gyr, by galpy."""

import json
import sys
from pathlib import Path

import galpy
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "benches/peers"))
from galaxy import AGE, galpy_orbits, galpy_potential, galpy_states, stars

STARS, POINTS = 100, 100_001
# An orbit is regular if a change of its start by the first number grows to no more than the second.
NUDGE, SPREAD = 1e-9, 1e-5


def integrated(starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    orbits = galpy_orbits(starts)
    orbits.integrate(times, galpy_potential(), method="dop853_c", rtol=1e-15, atol=1e-15, progressbar=False)
    return galpy_states(orbits)


def greatest(values: np.ndarray) -> float:
    """With each turn taken from the polynomial through the nine points around it."""
    best = values.max()
    inner = np.arange(4, len(values) - 4)
    for k in inner[(values[inner] >= values[inner - 1]) & (values[inner] >= values[inner + 1])]:
        curve = np.polynomial.Polynomial.fit(np.arange(-4, 5), values[k - 4 : k + 5], 8)
        turn = min(curve.deriv().roots(), key=abs).real
        best = max(best, curve(turn))
    return best


times, regular = np.linspace(0.0, AGE, POINTS), []
for number, start in enumerate(stars(STARS)):
    orbit, neighbour = integrated(np.array([start, start + NUDGE]), times)
    if abs(orbit - neighbour).max() <= SPREAD:
        radii = np.linalg.norm(orbit[:, 3:], axis=1)
        regular.append({"star": number, "end": list(orbit[-1]), "radii": [-greatest(-radii), greatest(radii)]})
lines = ",\n".join(map(json.dumps, regular))
Path(__file__).with_suffix(".json").write_text(f'{{"galpy": "{galpy.__version__}", "regular": [\n{lines}\n]}}\n')
