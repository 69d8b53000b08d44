"""A ring of planetesimals that merge, beside REBOUND's TRACE: the time for a like error of the energy.

The orbits are chaotic, so each setting runs several rings. Its time is their sum, and its error their median. In these units G = 1,
and a year is 2π.
"""

import json
import math
import statistics
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import rebound

import side_rust
from measure import LEVELS, Record, timed
from tables import figure, power, table

# A hundred bodies of the mass of Mars, with 25 times its radius.
BODIES, MASS, RADIUS = 100, 3.2e-7, 5.7e-4
YEARS, RINGS = 50, 7
# In days.
TRACE_STEPS, OUR_STEPS = [16, 8], [19, 16, 13, 11, 8]


def ring(seed: int) -> rebound.Simulation:
    random, simulation = np.random.default_rng(seed), rebound.Simulation()
    simulation.add(m=1.0, r=0.005)
    for a in np.sort(random.uniform(0.7, 1.3, BODIES)):
        angles = dict(zip(["Omega", "omega", "M"], random.uniform(0, math.tau, 3), strict=True))
        simulation.add(m=MASS, r=RADIUS, a=a, e=random.rayleigh(0.01), inc=random.rayleigh(0.005), **angles)
    simulation.move_to_com()
    return simulation


def by_trace(days: float, seed: int) -> Record:
    simulation = ring(seed)
    simulation.integrator, simulation.dt = "trace", math.tau * days / 365.25
    simulation.collision, simulation.collision_resolve, simulation.track_energy_offset = "direct", "merge", 1
    energy, seconds = simulation.energy(), timed(simulation.integrate, math.tau * YEARS)
    return {"seconds": seconds, "error": abs(simulation.energy() / energy - 1), "mergers": BODIES + 1 - simulation.N}


def ours(level: str, days: float, seed: int) -> Record:
    simulation = ring(seed)
    bodies = [[body.m, body.r, body.xyz, body.vxyz] for body in simulation.particles]
    job = {"bodies": bodies, "step": math.tau * days / 365.25, "end": math.tau * YEARS}
    return side_rust.result("planetesimals", json.dumps(job), level=level)


def measure(rounds: int) -> list[Record]:
    print("planetesimals with mergers", file=sys.stderr)
    settings: list[tuple[str, str, Callable[[int], Record]]] = [("TRACE", f"{days} days", partial(by_trace, days)) for days in TRACE_STEPS]
    for side, level in LEVELS.items():
        settings += [(side, f"{days} days", partial(ours, level, days)) for days in OUR_STEPS]
    # The runs are long, and two turns are enough.
    turns = [[[run(seed) for seed in range(RINGS)] for *_, run in settings] for _ in range(min(rounds, 2))]
    return [
        {
            "side": side,
            "setting": setting,
            "seconds": sum(min(result["seconds"] for result in repeats) for repeats in zip(*rings, strict=True)),
            "error": statistics.median(result["error"] for result in rings[0]),
            "mergers": sum(result["mergers"] for result in rings[0]),
        }
        for (side, setting, _), *rings in zip(settings, *turns, strict=True)
    ]


def report(records: list[Record]) -> str:
    """Each setting of TRACE, and the fastest of ours whose error is no larger."""
    rows = []
    for trace in (record for record in records if record["side"] == "TRACE"):
        alike = ([own for own in records if own["side"] == side and own["error"] <= trace["error"]] for side in LEVELS)
        for own in [trace, *(min(found, key=lambda own: own["seconds"]) for found in alike if found)]:
            speed = f"{figure(trace['seconds'] / own['seconds'])}×"
            rows.append([own["side"], own["setting"], power(own["error"]), str(own["mergers"]), figure(own["seconds"]), speed])
    title = f"{RINGS} rings of {BODIES} planetesimals for {YEARS} years, with mergers"
    return table(title, ["Side", "Step", "Energy error", "Mergers", "Seconds", "Speed beside TRACE"], rows)
