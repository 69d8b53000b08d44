"""Writes planets.json: the Sun and the planets by JPL's DE421, at J2000 and ten years on, and orbits with their elements by REBOUND.

It needs `pip install de421 jplephem rebound`. The first part is also the table of runtime/src/models/solar_system.rs.
"""

import json
from pathlib import Path

import de421
import jplephem
import numpy as np
import rebound

J2000, LATER = 2451545.0, 3652.5
BODIES = {"sun": "GMS", "mercury": "GM1", "venus": "GM2", "earthmoon": "GMB", "mars": "GM4", "jupiter": "GM5", "saturn": "GM6"}
BODIES |= {"uranus": "GM7", "neptune": "GM8"}
OBLIQUITY = np.radians(84381.448 / 3600)
TO_ECLIPTIC = np.array([[1, 0, 0], [0, np.cos(OBLIQUITY), np.sin(OBLIQUITY)], [0, -np.sin(OBLIQUITY), np.cos(OBLIQUITY)]])
# a, e, inclination, node, periapsis and mean anomaly.
ORBITS = [[1.0, 0.1, 0.2, 0.3, 0.4, 0.5], [2.5, 0.95, 2.8, 4.0, 5.0, -0.2], [-3.0, 1.4, 1.0, 2.0, 6.0, 7.0], [0.6, 0.5, 1.6, 5.5, 1.0, 3.0]]
MASSES, G = [2.0, 0.01, 0.3, 0.0, 0.002], 1.5

ephemeris = jplephem.Ephemeris(de421)


def heliocentric(date: float) -> list[list[float]]:
    """Positions and velocities in au and days, in the ecliptic of J2000."""
    states = np.array([ephemeris.position_and_velocity(name, date) for name in BODIES])[..., 0] @ TO_ECLIPTIC.T / ephemeris.AU
    return (states - states[0]).reshape(-1, 6).tolist()


def by_rebound(*, jacobi: bool) -> list[list[float]]:
    """The bodies of those orbits, about their centre of mass."""
    simulation = rebound.Simulation()
    simulation.G = G
    simulation.add(m=MASSES[0])
    for m, (a, e, inc, node, periapsis, mean) in zip(MASSES[1:], ORBITS, strict=True):
        simulation.add(primary=None if jacobi else simulation.particles[0], m=m, a=a, e=e, inc=inc, Omega=node, omega=periapsis, M=mean)
    simulation.move_to_com()
    return [[*body.xyz, *body.vxyz] for body in simulation.particles]


found = {
    "gm": [getattr(ephemeris, name) for name in BODIES.values()],
    "light": ephemeris.CLIGHT * 86400 / ephemeris.AU,
    "j2000": heliocentric(J2000),
    "later": heliocentric(J2000 + LATER),
    "g": G,
    "masses": MASSES,
    "orbits": ORBITS,
    "heliocentric": by_rebound(jacobi=False),
    "jacobi": by_rebound(jacobi=True),
}
lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
Path(__file__).with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")
